"""What differs only by an index that counts up is printed once, and expands to the same graph."""

import random
import re
from pathlib import Path

import pytest

import chorister
from chorister.ide.hover.blocks import excerpt
from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from chorister.unparse.local_types import system_items
from tests.support import lowering
from tests.support.cli import chorister as run
from tests.support.generators import runs
from tests.support.shapes import assert_same_protocol, assert_same_system

CASES = Path(__file__).parents[1] / "cases" / "parameters"


def rolled_system(text):
    lowered = lowering.system(text)
    assert not lowered.diagnostics, text
    return print_items(system_items(lowered.system))


def rolled_protocol(text):
    return print_items(protocol_items("P", lowering.choreography(text), rolled=True))


@pytest.mark.parametrize(
    "text",
    [
        "A[ for (i in 1..3) a[i]!x ; b?y ]",
        "A[ a[1]!x . a[2]!x ]",
        "A[ a[3]!x . a[2]!x . a[1]!x ]",
        "A[ for (i in 0..1) (a[i]!x . a[i + 1]?v[i - 2](id: int)) ]",
        "A[ for (i in 1..2) (for (j in 1..3) a[i][j]!x ; b[i]?y) ]",
        "A[ for (i in 1..3) for (j in 7..9) a[i]!x[j][j - (i + 1)] ]",
        "A[ for (j in 1..3) i[j]!x ]",
        "A[ rec X . (a[i in 1..3]?x . b[i]!y . X + end) ]",
        "A[ a!x . (b[i in 1..2][j in 1..3]!v[j]) ]",
        "A[ a[i in 1..2]?x . (for (j in 1..3) b[j]!y[i] ; c!z) ]",
        "N[i in 1..3][ @N[i + 1]!x ]\nlink[i in 1..3] : [x]\nlink[i in 1..3] : shared",
        "N[i in 1..2][j in 1..2][ a[i][j]!x ]",
    ],
)
def test_a_system_is_printed_as_it_is_written(text):
    assert rolled_system(text).split() == text.split()


@pytest.mark.parametrize(
    "text",
    [
        "par (i in 1..3) (A[i] -> B[i] : <x> . B[i] -> A[i] : <y>) | C -> D : <z>",
        "for (i in 1..3) A -> * : @B[i]<x> ; for (i in 1..3) * -> B[i] : @A<x>",
        "for (i in 1..3) (A[i] -> B : <yes> + A[i] -> B : <no>)",
        "A -> B : <v[i in 1..3]> . B -> A : <ok[i]>",
    ],
)
def test_a_protocol_is_printed_as_it_is_written(text):
    assert rolled_protocol(text).split() == ["protocol", "P", "=", *text.split()]


def test_the_parts_of_a_family_take_its_index():
    text = (
        "N[i in 1..2][ Idle{0}(i) ]\n"
        "local Idle{0}(i) = a[i]?x . Idle{0}(i) + a[i]?y . Busy{0}(i)\n"
        "local Busy{0}(i) = a[i]?x . Busy{0}(i) + a[i]?y . Idle{0}(i)\n"
    )
    assert rolled_system(text.format("")) == text.format("_1")


def test_many_clients_take_no_more_lines_than_four():
    four, many = (run("synth", CASES / "clients.lt", "--set", f"N={n}").out for n in (4, 9))
    assert len(four.splitlines()) == 3 and many == four.replace("1..4", "1..9")


def test_the_projections_of_a_family_are_a_family():
    text = (CASES / "scatter-gather.gt").read_text("utf-8")
    marked = "".join(re.findall(r"(?m)^//= (.*\n)", text))
    assert chorister.project("a.gt", text=text) == marked


def test_a_hover_shows_all_of_a_long_process_that_rolls_up():
    text = "Boss[ for (i in 1..90) job[i]!go ; for (i in 1..90) done[i]?ok ]"
    assert excerpt(lowering.system(text).system.machines[0], 40) == text


class Writer:
    """Writes types out in full, with runs of indices that are now and then broken."""

    def __init__(self, rng, is_global):
        self.rng, self.is_global = rng, is_global

    def template(self, depth, names):
        """A function from the values of the variables to a term that can end."""
        rng = self.rng
        kind = rng.choice(["step", "turn", "repeat", "choice", "loop", "threads"][: 6 * depth or 1])
        if kind == "step":
            return self.step(names)
        if kind == "turn":
            parts = [self.template(depth - 1, names) for _ in range(rng.randint(2, 3))]
            return lambda env: " ; ".join(f"({part(env)})" for part in parts)
        name = f"v{len(names)}"
        low, count = rng.randint(-1, 2), rng.randint(1, 4)
        values = [n + (rng.random() < 0.1) * 10 for n in range(low, low + count)]
        body, tag = self.template(depth - 1, [*names, name]), rng.choice("ab")
        if kind == "repeat":
            return lambda env: " ; ".join(f"({body(env | {name: n})})" for n in values)
        if kind == "threads" and self.is_global:
            return lambda env: " | ".join(f"({body(env | {name: n, 'who': n})})" for n in values)
        guard = "P[{who}] -> Q : {}<g[{}]>" if self.is_global else "{}?g[{}]"

        def choice(env):
            branches = [
                f"{guard.format(tag, n, who=env['who'])} . ({body(env | {name: n})})"
                for n in values
            ]
            if kind != "loop":
                return " + ".join(branches)
            return f"rec X . ({' + '.join(branches)} + {guard.format('c', 0, who=env['who'])} . X)"

        return choice

    def step(self, names):
        rng = self.rng
        picks = [(rng.choice([*names, "who", None]), rng.randint(-1, 1)) for _ in range(2)]
        forms = ["P[{who}] -> R[{}] : <m[{}]>", "R[{}] -> P[{who}] : i[{}]"]
        form = rng.choice(forms if self.is_global else ["@R[{}]!m[{}]", "i[{}][{}]?m", "c[{}]!"])
        return lambda env: form.format(*(env.get(v, 0) + by for v, by in picks), who=env["who"])


def test_rolled_up_systems_expand_to_the_graph_that_they_came_from():
    rng, rolled = random.Random(1), 0
    for _ in range(total := runs(40)):
        body = Writer(rng, is_global=False).template(rng.randint(1, 3), [])
        text = "\n".join(f"P[{who}][ {body({'who': who})} ]" for who in range(rng.randint(1, 3)))
        text += "\nR[i in -3..14][ end ]"
        printed = rolled_system(text)
        assert_same_system(printed, text, unrolling=True)
        rolled += printed.count(" in ") > 1
    assert rolled > total / 2


def test_rolled_up_protocols_expand_to_the_graph_that_they_came_from():
    rng, rolled = random.Random(2), 0
    for _ in range(total := runs(40)):
        text = Writer(rng, is_global=True).template(rng.randint(1, 3), [])({"who": 0})
        graph = lowering.choreography(text)
        plain = print_items(protocol_items("P", graph))
        printed = rolled_protocol(text)
        assert_same_protocol(printed, plain, unrolling=True)
        rolled += " in " in printed
    assert rolled > total / 4
