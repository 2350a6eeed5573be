"""Damaged files never crash a converter, and whatever it prints can be read back."""

import random
import re

from chorister.syntax.parser import parse
from tests.support.formats import KMC_MACHINES, KMC_TYPES, SCRIBBLE, convert_text, scribble
from tests.support.generators import runs

SEEDS = [
    ("a.scr", SCRIBBLE),
    ("a.scr", scribble("par { a() from A to B; } and { rec X { do P(B, A, C); } }", "A B C")),
    ("a.scr", scribble("choice at A { a() from A to B; } or { a() from A to B; } () from B to A;")),
    ("a.txt", KMC_TYPES),
    ("a.txt", KMC_MACHINES),
    (
        "a.lt",
        "c[ rec X . (q!get(k) . r? . X (+) z!) ] s[ rec X . (q?get(k) . r! . X + z?) ] r : []",
    ),
    (
        "a.gt",
        "protocol P = (A -> B : a<x> | C -> D : c) ; rec X . (B -> D : b<y> . X + B -> D : e)",
    ),
]
ODDITIES = [
    *"{}()<>[];:,.!?@\"'_*\0\r\f\u2028\u0301µ客😀²–",
    *("end", "rec", "do", "or", "aux", "nested", "local", "import", "as", "calls", "connect", "0"),
    *("(*", "*)", "/*", "--", "a.b", "explicit", "protocol", "continue X;", "role", "sig", "@'a'"),
]


def damaged(rng, text):
    tokens = re.findall(r"\w+|\s+|.", text)
    words = [index for index, token in enumerate(tokens) if token[0].isalnum()]
    lines = text.splitlines(keepends=True)
    match rng.randrange(8):
        case 0:
            tokens.pop(rng.randrange(len(tokens)))
        case 1:
            tokens.insert(rng.randrange(len(tokens)), rng.choice(ODDITIES))
        case 2 | 3 if words:
            tokens[rng.choice(words)] = tokens[rng.choice(words)]
        case 4 if words:
            old, new = tokens[rng.choice(words)], rng.choice(ODDITIES)
            tokens = [new if token == old else token for token in tokens]
        case 5:
            lines.insert(rng.randrange(len(lines)), rng.choice(lines))
            tokens = lines
        case 6:
            lines.pop(rng.randrange(len(lines)))
            tokens = lines
        case _:
            tokens = tokens[: rng.randrange(len(tokens))] if rng.random() < 0.2 else tokens
    return "".join(tokens) or " "


def survives(path, text, to):
    """Whether it converts."""
    done = convert_text(text, path, to)
    for each in done.diagnostics:
        assert 0 <= each.span.start <= each.span.end <= len(done.texts[each.span.path])
    if done.text is None:
        assert done.reason or any(each.severity == "error" for each in done.diagnostics)
    elif to in ("lt", "gt"):
        assert not parse(done.text, to).diagnostics
    else:
        back = convert_text(done.text, "back.txt", "gt" if to == "scribble" else "lt")
        assert back.text, back.diagnostics
    return done.text is not None


def test_damaged_files():
    rng, count, converted = random.Random(7), runs(1000), 0
    for _ in range(count):
        path, text = rng.choice(SEEDS)
        for _ in range(rng.randint(1, 3)):
            text = damaged(rng, text)
        converted += survives(path, text, rng.choice(["lt", "gt", "scribble", "kmc", "fsm"]))
    assert count // 20 < converted < count
