import re

import pytest

from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from chorister.unparse.local_types import machine_items, system_items
from chorister.unparse.outline import DEEPEST
from tests.support.lowering import choreography, system
from tests.support.shapes import assert_same_protocol, assert_same_system


def rewritten(short, taken=()):
    """Lower and write a protocol in which `a` stands for `A -> B : a`."""
    text = re.sub(r"\b([a-z]\d*)\b", r"A -> B : \1", short)
    printed = print_items(protocol_items("P", choreography(text), taken), width=10**9)
    assert_same_protocol(printed, text, unrolling=True)
    return " ".join(printed.replace("A -> B : ", "").removeprefix("protocol P =").split())


def rewritten_system(text):
    printed = print_items(system_items(system(text).system), width=10**9)
    assert_same_system(printed, text, unrolling=True)
    return " ".join(printed.split())


@pytest.mark.parametrize(
    "text",
    [
        "end",
        "a . b . c",
        "b + a . c",
        "a . (b | c) ; d . (e | f)",
        "(a | b) ; c | d",
        "rec X . a . X",
        "a . rec X . (b . X + c . d)",
        "rec X . (a . rec Y . (b . Y + c . X) + d)",
        "rec X . ((a | b) ; X)",
        "rec X . a . (b . X + c . X)",
        "(a + b . c) ; d",
        "a . (b + c) ; (d + e) ; f",
        "(a . (b + c) + d) ; e",
        "(a + b) ; c + d",
        "((a + b) ; c + d) ; e",
        "(a . (b | c) + d) ; e",
        "rec X . ((a + b) ; c . X + d)",
        "rec X . (a . X + (b + c) ; d + e)",
        "rec X . (a . (b . X + c) + d) ; e",
        "rec X . (a . X + b) ; rec X . (c . X + d)",
        "(a . rec X . (b . X + c) + d) ; e",
        "rec X . (e . rec Y . (a . (f . Y + b) + c) ; d . X)",
    ],
)
def test_what_a_person_would_write_comes_back_unchanged(text):
    assert rewritten(text) == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a . Q + b . Q global Q = c . d", "(a + b) ; c . d"),
        ("Q global Q = a . R global R = b . Q + c", "rec X . a . (b . X + c)"),
        # The branch `c` ends, or loops for ever, so no `;` can take the place of `Q`.
        ("a . Q + b . (c + d . Q) global Q = e . f", "a . e . f + b . (c + d . e . f)"),
        (
            "a . Q + b . (c . R + d . Q) global Q = e global R = f . R",
            "a . e + b . (c . rec X . (f . X) + d . e)",
        ),
        (
            "a . Q + b . (c + d . Q) global Q = e . f . g . h . i . j",
            "a . E + b . (c + d . E) global E = e . f . g . h . i . j",
        ),
        (
            "a . (b . Q + c . d . Q) + e . (f + g . Q) global Q = h . i",
            "a . (b + c . d) ; h . i + e . (f + g . h . i)",
        ),
        (
            "a . Q + b . R global Q = c . R + d global R = e . Q",
            "a . Loop + b . E global Loop = c . E + d global E = e . Loop",
        ),
    ],
)
def test_parts_are_kept_only_where_they_save_something(text, expected):
    assert rewritten(text) == expected


def test_a_part_left_of_a_sequence_leaves_the_loop_round_it_a_rec():
    tail = "e . f . g . h . i . j"
    text = f"rec X . ((a . Q + b . (c + d . Q)) ; k . X) global Q = {tail}"
    assert rewritten(text) == text.replace("Q", "E")


def test_no_name_is_one_that_is_taken():
    text = "rec X . (a . X + b . Q + c . (d + e . Q)) global Q = f . g . h . i . j . k"
    assert set(re.findall(r"[A-Z]\w*", rewritten(text, taken={"X", "F"}))) == {"Y", "F2"}


def nesting(text):
    depth = deepest = 0
    for character in text:
        depth += (character == "(") - (character == ")")
        deepest = max(deepest, depth)
    return deepest


@pytest.mark.parametrize("piece", ["(a . c + b . d)", "rec X . (a . X + b)", "(a | b)"])
def test_a_thousand_in_a_row_stay_flat(piece):
    text = " ; ".join([piece] * 1000)
    assert rewritten(text) == text


@pytest.mark.parametrize(
    "body",
    [
        "a . Q{next} + b",
        "a . Q{next} + b . Q0",
        "a . Q{next} + b . Q{previous} + c . d{here}",
        "a . Q{next} + b . Q{second}",
    ],
)
def test_deep_graphs_are_written_shallow_and_in_linear_size(body):
    count = 200
    parts = (
        f"global Q{i} = " + body.format(here=i, next=i + 1, second=i + 2, previous=max(i - 1, 0))
        for i in range(count)
    )
    text = f"Q0 {' '.join(parts)} global Q{count} = y global Q{count + 1} = z"
    written = rewritten(text)
    assert nesting(written) <= DEEPEST + 1
    assert len(written) < 2 * len(text)


def test_many_branches_that_enter_one_chain():
    count = 200
    branches = " + ".join(f"a{i} . Q{i}" for i in range(count))
    text = branches + "".join(f" global Q{i} = b . Q{i + 1}" for i in range(count))
    written = rewritten(f"{text} global Q{count} = end")
    assert nesting(written) < 10 and len(written) < 2 * len(text)


@pytest.mark.parametrize(
    "text",
    [
        "A[ end ]",
        "A[ a! . b? ] B[ a? . rec X . b! . c! . X ]",
        "A[ a!x . rec X . (b?y . X + b?z . (c! (+) d!)) ] B[ rec X . a?x . X ] a : [x, _]",
    ],
)
def test_a_system_comes_back_unchanged(text):
    assert rewritten_system(text) == text


def test_the_parts_of_processes_have_names_of_their_own():
    tail = "c!price . d! . e! . f! . g! . h!"
    text = f"A[ a? . Q + b? . Q ] APrice[ a? . Q + b? . Q ] local Q = {tail}"
    assert rewritten_system(text) == (
        f"A[ a? . APrice2 + b? . APrice2 ] local APrice2 = {tail} "
        f"APrice[ a? . APricePrice + b? . APricePrice ] local APricePrice = {tail}"
    )


def test_steps_carry_their_sites():
    (machine,) = system("A[ a! . b? ]").system.machines
    (item,) = machine_items(machine)
    assert [step.site for step in item.body.steps] == [s[0].site for s in machine.states[:2]]
    graph = choreography("A -> B : a . B -> A : b")
    (item,) = protocol_items("P", graph)
    assert [step.site for step in item.body.steps] == [n[0].site for n in graph.nodes[1:]]
