"""Types as they stand in the middle of an edit get diagnostics from every command, never a crash.

For a longer run: CHORISTER_RUNS=5000 pytest tests/lower/test_half_typed.py
"""

import os
import random

import pytest

from tests.support.cli import chorister, codes

RUNS = int(os.environ.get("CHORISTER_RUNS", 100))
ENDINGS = ["end", "end", "end", "X", "Y", "Part", "Undefined", "Main"]


def interaction(rng):
    sender, receiver = rng.sample("ABCD", 2)
    odd = [(receiver, receiver), ("*", receiver), ("*", receiver), (sender, "*"), (sender, "*")]
    sender, receiver = rng.choice([(sender, receiver)] * 12 + odd)
    return f"{sender} -> {receiver} : {rng.choice('abcd')}{rng.choice(['', '<x>', '<y>'])}"


def action(rng):
    return rng.choice(["a!", "a!", "b?"]) + rng.choice("_xyz")


def term(rng, step, operators, depth):
    kind = rng.choice(["step", "ending"] + ["prefix", "rec", "joined", "joined"] * bool(depth))
    if kind == "step":
        return step(rng)
    if kind == "ending":
        return rng.choice(ENDINGS)
    first, second = (term(rng, step, operators, depth - 1) for _ in range(2))
    if kind == "joined":
        word = "select " * (step is action and rng.random() < 0.3)
        return f"{word}({first} {rng.choice(operators)} {second})"
    return f"{step(rng)} . {first}" if kind == "prefix" else f"rec {rng.choice('XY')} . ({first})"


def global_type(rng, depth=2):
    return term(rng, interaction, "+;||", depth)


def protocol(rng):
    threads = "(A -> B : a | C -> D : b)"
    parts = [rng.choice([threads, global_type(rng), global_type(rng)]) for _ in range(2)]
    setting = rng.choice(["a : [x]", "B, D : service", "A : pipelined", "", ""])
    return f"{setting}\nprotocol Main = {' ; '.join(parts)}\nglobal Part = {global_type(rng, 1)}\n"


def system(rng):
    a, b, part = (term(rng, action, ["+", "+", "(+)", ";"], depth) for depth in (2, 2, 0))
    b = rng.choice([b, *[a.translate(str.maketrans("!?", "?!"))] * 3])
    items = [f"A[ {a} ]\nB[ {b} ]\nlocal Part = {part}\n"]
    return "".join(items + rng.sample([protocol(rng), "a : [x]\n", "a : shared\n", "", ""], 2))


def cut_short(rng, text):
    """Now and then, with the end of a line not typed yet."""
    place = rng.randrange(len(text))
    return text if rng.random() < 0.8 else text[:place] + text[text.index("\n", place) :]


@pytest.mark.parametrize(("name", "make"), [("half.gt", protocol), ("half.lt", system)])
def test_no_command_crashes(write, name, make):
    for seed in range(RUNS):
        rng = random.Random(seed)
        text = cut_short(rng, make(rng))
        write(name, text)
        for command in ("check", "project", "synth", "diagram"):
            try:
                outcome = chorister(command, name)
            except Exception as error:
                raise AssertionError(f"`{command}` crashes on:\n{text}") from error
            assert outcome.status == 0 or outcome.out or outcome.err, text


def test_threads_that_are_all_undefined(write):
    name = write("p.gt", "(A -> B : a | C -> D : b) ; (X | Y)")
    assert codes(name) == ["undefined-name"] * 2
