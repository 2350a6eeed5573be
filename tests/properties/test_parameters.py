"""Seeded programs with parameters mean what they do when written out by plain substitution.

A term is a tuple here, and an expression is text that Python evaluates as Chorister should.
"""

import random
import re
from collections import Counter

import pytest

from chorister.workspace.workspace import Options, analyse_text, reanalyser
from tests.support.generators import runs
from tests.support.shapes import equal_when_unfolded, machine_graph, protocol_graph

PARTS = 3


class Generator:
    """Talk between A and B. A step is (whether A sends, channel or None, label, index)."""

    def __init__(self, rng):
        self.rng, self.labels = rng, 0

    def number(self, names, depth=1):
        if not depth or self.rng.random() < 0.5:
            return self.rng.choice([*names, *names, "0", "1", "2"])
        one, other = self.number(names, depth - 1), self.number(names, 0)
        forms = ["{} + {}", "{} - {} - 1", "({} + 1) * {} % 3", "-{} / 2 + {}"]
        return self.rng.choice(forms).format(one, other)

    def condition(self, names):
        sign = self.rng.choice(["==", "!=", "<", "<=", ">", ">="])
        simple = f"{self.number(names)} {sign} {self.number(names)}"
        if self.rng.random() < 0.7:
            return simple
        return f"not {simple} {self.rng.choice(['and', 'or'])} {self.condition(names)}"

    def range(self, names):
        variable = self.rng.choice("jk")
        where = self.condition([*names, variable]) if self.rng.random() < 0.2 else None
        low = self.rng.choice(["0", "1", "1", f"{self.number(names, 0)} % 2"])
        return variable, low, self.rng.choice(["1", "2", "N"]), where

    def step(self, names, sender):
        self.labels += 1
        index = self.rng.choice([None, self.number(names)])
        return sender, self.rng.choice([None, None, "c"]), f"m{self.labels}", index

    def branch(self, names, sender, size, part, last):
        kind, step = self.rng.choice(["step", "range", "if", "if"]), self.step(names, sender)
        if kind == "if":
            return "if", self.condition(names), self.branch(names, sender, size, part, last), None
        if kind == "step":
            return "step", step, self.term(names, size - 1, part, last, guarded=True)
        values = self.range(names)
        return "range", step, values, self.term([*names, values[0]], size - 1, part, last, True)

    def term(self, names, size, part, last, guarded=False):
        """Only what is `last` may use a part, and only after a step an earlier one."""
        rng = self.rng
        kind = rng.choice(["step", "choice", "if", "for", "then"] if size > 0 else ["use", "end"])
        sender = rng.random() < 0.5
        if kind == "step":
            return "step", self.step(names, sender), self.term(names, size - 1, part, last, True)
        if kind == "choice":
            return (
                kind,
                sender,
                [
                    self.branch(names, sender, size, part, last)
                    for _ in range(rng.choice([2, 3, 3]))
                ],
            )
        if kind == "if":
            one, other = (self.term(names, size - 1, part, last, guarded) for _ in range(2))
            return kind, self.condition(names), one, rng.choice([other, None])
        if kind in ("for", "then"):
            values = self.range(names) if kind == "for" else None
            body = self.term(
                [*names, values[0]] if values else names, min(size - 1, 1), part, False
            )
            return "then", values, body, self.term(names, size - 1, part, last, guarded)
        choices = range(0 if guarded else part + 1, PARTS)
        if kind == "use" and last and choices:
            return kind, rng.choice(choices), f"({self.number(names)}) % 3"
        return ("end",)


def step_text(step, index, side, me, plain):
    """`side` is A, B or None for the global type. `me` is the index of the pair."""
    a_sends, channel, label, _ = step
    spelt = "{}_{}" if plain else "{}[{}]"
    sort = label if index is None else spelt.format(label, index).replace("_-", "_m")
    sender, receiver = (spelt.format(each, me) for each in ("AB" if a_sends else "BA"))
    if channel:
        channel = spelt.format("ab" if a_sends else "ba", me)
    elif plain:
        channel = f"{sender}_to_{receiver}"
    if side is None:
        return f"{sender} -> {receiver} : {channel or ''}<{sort}>"
    if a_sends == (side == "A"):
        return f"{channel or '@' + receiver}!{sort}"
    return f"{channel or '@' + sender}?{sort}"


def sign(a_sends, side):
    return " (+) " if side and a_sends == (side == "A") else " + "


def written(term, side):
    def range_text(variable, low, high, where):
        return f"{variable} in {low}..{high}" + (f" where {where}" if where else "")

    match term:
        case "step", step, rest:
            return f"{step_text(step, step[3], side, 'me', False)} . ({written(rest, side)})"
        case "range", step, values, rest:
            first = step_text(step, range_text(*values), side, "me", False)
            return f"{first} . ({written(rest, side)})"
        case "choice", sender, branches:
            return sign(sender, side).join(written(each, side) for each in branches)
        case "if", condition, one, other:
            otherwise = f" else ({written(other, side)})" if other else ""
            return f"if ({condition}) ({written(one, side)}){otherwise}"
        case "then", values, body, rest:
            head = f"for ({range_text(*values)}) " if values else ""
            return f"{head}({written(body, side)}) ; ({written(rest, side)})"
        case "use", part, argument:
            return f"P{side or ''}{part}(me, {argument})"
    return "end"


class NoBranchLeft(Exception):
    pass


def value(expression, bound):
    return eval(expression.replace("/", "//"), {}, bound)


def each_of(values, bound):
    variable, low, high, where = values
    cases = [bound | {variable: n} for n in range(value(low, bound), value(high, bound) + 1)]
    return [case for case in cases if value(where or "1", case)]


def branches_of(term, bound, side, uses):
    match term:
        case "if", condition, one, _:
            return branches_of(one, bound, side, uses) if value(condition, bound) else []
        case "range", step, values, rest:
            cases = [(case[values[0]], case) for case in each_of(values, bound)]
        case "step", step, rest:
            cases = [(step[3] and value(step[3], bound), bound)]
    return [
        f"{step_text(step, index, side, bound['me'], True)} . ({plain(rest, case, side, uses)})"
        for index, case in cases
    ]


def plain(term, bound, side, uses):
    """The term in the language without parameters. The parts that it needs are put in `uses`."""
    match term:
        case "step", *_:
            return branches_of(term, bound, side, uses)[0]
        case "choice", sender, branches:
            if not (texts := [t for b in branches for t in branches_of(b, bound, side, uses)]):
                raise NoBranchLeft
            return sign(sender, side).join(texts)
        case "if", condition, one, other:
            return plain(one if value(condition, bound) else other, bound, side, uses)
        case "then", values, body, rest:
            rounds = [(body, case) for case in (each_of(values, bound) if values else [bound])]
            return " ; ".join(f"({plain(*each, side, uses)})" for each in [*rounds, (rest, bound)])
        case "use", part, argument:
            use = (side, part, bound["me"], value(argument, bound))
            uses += [use] * (use not in uses)
            return part_name(*use)
    return "end"


def part_name(side, part, me, argument):
    return f"P{side or ''}{part}_{me}_{argument}"


def programs(rng, language):
    """The text with parameters, the N to set, and the text without, or None if it has none."""
    generator, size = Generator(rng), rng.choice([1, 2, 3])
    own = [generator.term(["me", "n", "N"], 3, part, True) for part in range(PARTS)]
    parts = {side: list(own) for side in ("A", "B", None)}
    if rng.random() < 0.3:  # B is no longer the mirror of A.
        parts["B"][rng.randrange(PARTS)] = ("end",)
    sides, keyword = ("AB", "local") if language == "lt" else ([None], "global")
    pairs = range(1, size + 1)
    uses = [(side, 0, me, 0) for side in sides for me in pairs]
    if language == "lt":
        text = [f"{side}[i in 1..N][ P{side}0(i, 0) ]" for side in sides]
        out = [f"{use[0]}_{use[2]}[ {part_name(*use)} ]" for use in uses]
    else:
        text = ["protocol G = par (i in 1..N) P0(i, 0)"]
        out = ["protocol G = " + " | ".join(part_name(*use) for use in uses)]
    for side in sides:
        for number, part in enumerate(parts[side]):
            text.append(f"{keyword} P{side or ''}{number}(me, n) = {written(part, side)}")
    text = "\n".join(["const N = 7", *text])
    try:
        for side, part, me, n in uses:
            body = plain(parts[side][part], {"me": me, "n": n, "N": size}, side, uses)
            out.append(f"{keyword} {part_name(side, part, me, n)} = {body}")
    except NoBranchLeft:
        return text, size, None
    return text, size, "\n".join(out)


def flat(name):
    return re.sub(r"\[(-?\d+)\]", r"_\1", name).replace("_-", "_m").replace("->", "_to_")


def graphs(analysis):
    if analysis.system:
        machines = analysis.system.system.machines
        return {flat(each.name): machine_graph(each, move_label) for each in machines}
    return {"G": protocol_graph(analysis.protocols[0].choreography, interaction_label)}


def move_label(move):
    return move.send, flat(move.channel), flat(move.sort)


def interaction_label(step):
    return " ".join(map(flat, (step.sender, step.receiver, step.channel, step.sort)))


def analysed(text, language, **constants):
    """Without trying fixes, which would take most of the time."""
    options = Options(budget=2_000, constants=tuple(constants.items()))
    return reanalyser(analyse_text("", language), options)({"": text})


def codes(analysis):
    return {each.code for each in analysis.diagnostics if each.severity != "hint"}


@pytest.mark.parametrize("language", ["lt", "gt"])
def test_a_program_means_what_it_does_when_written_out(language, trying):
    seen = Counter()
    for seed in range(runs(100)):
        text, size, out = programs(random.Random(seed), language)
        with trying(f"// seed {seed}, N = {size}\n{text}\n// written out:\n{out}"):
            ours = analysed(text, language, N=size)
            if out is None:
                assert "choice-guard" in codes(ours)
                seen["no branch"] += 1
                continue
            theirs = analysed(out, language)
            assert codes(ours) == codes(theirs)
            seen["faulty" if theirs.errors else "sound"] += 1
            one, other = graphs(ours), graphs(theirs)
            assert one.keys() == other.keys()
            assert all(equal_when_unfolded(one[name], other[name]) for name in one)
    print(language, dict(seen))
    assert seen["sound"] > runs(100) / 3 and seen["no branch"]
