"""Peers, indices, parameters, failures and assertions: how they are read and laid out."""

import random

import pytest

from chorister.syntax.formatter import format_file
from chorister.syntax.parser import parse
from chorister.syntax.printer import print_items
from tests.syntax.fuzz import check_any_text, check_formatting, lark_accepts
from tests.syntax.generators import random_edit
from tests.syntax.helpers import body, clean, shape, shapes

LOCAL = """\
const N = 3
const Half = (N + 1) / 2 * -1 % 5
a, link[1], link[i in 2..N] : lossy
* : holds 0
a : holds N
b : duplicating
b : unordered
Node : crashes 1
A, B : crashes
link[i in 1..N] : [tok[i], tok[i + 1](id: int), _]
A -> Node[1] : [x]
Node[i in 1..N where i != 2 and not i > 5][ Open(in, out[i], i - 1) ]
Node[1][ @Node[2]!vote[1](id: int) . @A? . link[1][2]?* . !timeout ]
Grid[i in 1..N][j in 1..N][ for (k in 1..i) a[k]!x . for (k in 1..j) P(k) ; b?v[t in 1..3] . X ]
local Open(in, out, n) = if (n > 0 or in == out) a! else if (n == 0) !t else for (i in 1..n) (a!x)
local Nearest = if (N > 1) if (N > 2) a!x else a!y . else?z + if (N < 1) end
assert always (all (t in 1..N) (count (i in 1..N) (Node[i] at Leader(i, t)) <= 1))
assert never (A did @Node[1]?v[2](id) and not B did !timeout or A did a! and count at some)
"""
GLOBAL = """\
const N = 2
a : shared
A -> B : [x]
assert sometimes (A did @B!x)
for (i in 1..N) A -> W[i] : <job[i]> ; par (i in 1..N) (W[i] -> D[i] : c[i][1]) . Try(A, B, 3)
global Try(from, to, left) = select (from -> * : @to<get> . * -> to : @from + to -> to : <>)
protocol P = W[i in 1..N] -> A : c[i]<v[t in 0..1](id)> . if (t == 0) A -> W[i] : d[i] | end
"""
SAMPLES = [(LOCAL, "lt"), (GLOBAL, "gt")]


@pytest.mark.parametrize(("text", "language"), SAMPLES)
def test_each_form_is_read_formatted_and_printed(text, language):
    parsed = clean(text, language)
    assert len(parsed.items) == text.count("\n")
    assert format_file(parsed) == text
    for width in (20, 40, 60):
        check_formatting(parsed, width)
    printed = print_items(item for _, item in parsed.items)
    assert shapes(clean(printed, language)) == shapes(parsed)


@pytest.mark.parametrize(("text", "language"), SAMPLES)
def test_stock_lark_reads_each_form_from_the_grammar(text, language):
    lines = text.replace("! ", "!_ ").splitlines()  # Only our lexer knows `a! else`.
    assert [line for line in lines if not lark_accepts(line, language)] == []


@pytest.mark.parametrize(("text", "language"), SAMPLES)
def test_any_edit_is_handled_and_reparsed_alike(text, language, runs=150):
    for seed in range(runs):
        rng, edited, parsed = random.Random(seed), text, parse(text, language)
        for _ in range(3):
            edited = random_edit(rng, edited)
            parsed = parse(edited, language, previous=parsed)
            assert parsed == parse(edited, language), (seed, edited)
            check_any_text(parsed, against_lark=False)


@pytest.mark.parametrize(
    ("text", "language", "kinds"),
    [
        ("const[ if!for . else?par . assert ] Tight[Idle] B[X]", "lt", ["process"] * 3),
        ("local P = if (+) for\nlocal const = par const : []", "lt", ["local", "local", "queue"]),
        ("local P = a!x else[X] assert, always : service", "lt", ["local", "process", "service"]),
        ("A : service(A -> B : holds . A -> B : crashes<x>)", "gt", ["service", "protocol"]),
    ],
)
def test_no_word_is_reserved(text, language, kinds):
    items = [item for _, item in clean(text, language).items]
    assert [item.kind for item in items] == kinds
    assert all(item.plain for item in items)


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("if (1) a!x . b!y + c!z", "(if (1) (a!x . b!y)) + c!z"),
        ("if (1) if (2) a!x else b!y", "if (1) (if (2) a!x else b!y)"),
        ("if (1) rec X . a!x . X else P ; Q", "(if (1) (rec X . a!x . X) else P) ; Q"),
        ("for (i in 1..2) a!x . b!y ; P", "(for (i in 1..2) (a!x) . (b!y)) ; P"),
    ],
)
def test_how_far_if_and_for_reach(text, same):
    one, other = (shape(body(f"A[ {each} ]", "lt"), groups=False) for each in (text, same))
    assert one == other
