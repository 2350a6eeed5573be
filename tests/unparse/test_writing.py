import re

import pytest

from chorister.syntax.printer import print_items
from chorister.unparse.global_types import protocol_items
from chorister.unparse.local_types import machine_items, system_items
from chorister.unparse.outline import DEEPEST
from tests.support.lowering import choreography, system
from tests.support.shapes import assert_same_protocol, assert_same_system


def rewritten(short, taken=(), named=False):
    """Lower and write a protocol in which `a` stands for `A -> B : a`, and forget its names."""
    text = re.sub(r"\b([a-z]\d*)\b", r"A -> B : \1", short)
    graph = choreography(text) if named else choreography(text)._replace(names=())
    printed = print_items(protocol_items("P", graph, taken), width=10**9)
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
        "rec X . (a . X + b) ; rec Y . (c . Y + d)",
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
            "a . CLoop + b . e . CLoop global CLoop = c . e . CLoop + d",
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
    assert re.sub(r"[XYZ]\d*", "X", rewritten(text)) == text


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
        "A[ rec Idle . (a?x . b! . Idle + end) ]",
        "A[ a! . (b? . (c? + end) + end) ]",
        "A[ rec X . select (a!ping . X + b?pong) ] B[ select (a?x + c? + end) ] a, c : shared",
        "A[ a! . b? ] B[ a? . rec X . b! . c! . X ]",
        "A[ a!x . rec X . (b?y . X + b?z . (c! (+) d!)) ] B[ rec X . a?x . X ] a : [x, _]",
    ],
)
def test_a_system_comes_back_unchanged(text):
    assert rewritten_system(text) == text


def test_the_parts_of_processes_have_names_of_their_own():
    tail = "c!price . d! . e! . f! . g! . h!"
    text = f"A[ a? . X + b? . X ] APrice[ a? . X + b? . X ] local X = {tail}"
    assert rewritten_system(text) == (
        f"A[ a? . APrice2 + b? . APrice2 ] local APrice2 = {tail} "
        f"APrice[ a? . APricePrice + b? . APricePrice ] local APricePrice = {tail}"
    )


def test_a_long_run_of_resting_states_is_written_shallow():
    parts = " ".join(f"local X{i} = a? . X{i + 1} + end" for i in range(200))
    written = rewritten_system(f"A[ X0 ] {parts} local X200 = end")
    assert nesting(written) <= DEEPEST + 1 and written.count("+ end") == 200


@pytest.mark.parametrize(
    "text",
    [
        "A -> * : a<x> . B -> A : b . * -> B : a<x>",
        "(A -> * : a<x> + A -> * : a<y>) ; B -> A : b . (* -> B : a<x> + * -> B : a<y>)",
        "rec X . A -> * : a . * -> B : a . X a : [_]",
        "C -> S2 : a + C -> S10 : b S2, S10 : service",
    ],
)
def test_queues_and_services_come_back_unchanged(text):
    printed = print_items(protocol_items("P", choreography(text)), width=10**9)
    assert " ".join(printed.split()) == f"protocol P = {text}"


@pytest.mark.parametrize(
    "text",
    [
        "a . rec Retry . b . (c . Retry + d)",
        "rec Y . (a . Y + b) ; rec X . (c . X + d)",
        "rec X . a . rec Y . (b . Y + c . X)",
        "rec Login . (a . Login + b) ; rec Work . (c . Work + d)",
        "a . Abort + b . (c + d . Abort) global Abort = e . f",
        "Session global Session = a . Work global Work = b . Work + c . Session",
        "X global X = a . Y + q global Y = b . Y + c . Z global Z = d . Z + e . X",
        # These are in no common loop, but each would stand inside the one before.
        "Login global Login = a . Login + b . Work + q global Work = c . Work + d . e",
        # The parts are in the order in which they were defined, not in that of their use.
        "Idle global Busy = b . Busy + c . Idle global Idle = a . Busy + d . e . Idle",
        "(Up | q) ; r global Up = a . Down + b global Down = c . Down + d . Up",
    ],
)
def test_the_names_and_parts_that_were_given_are_kept(text):
    assert rewritten(text, named=True) == text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("rec X . (a . X + b) ; rec X . (c . X + d)", "rec X . (a . X + b) ; rec Y . (c . Y + d)"),
        (
            "Try ; Try ; rec Try2 . e . Try2 global Try = a . Try + b",
            "rec Try . (a . Try + b) ; rec Try3 . (a . Try3 + b) ; rec Try2 . e . Try2",
        ),
        ("a . Ack + b . (c + d . Ack) global Ack = e", "a . e + b . (c + d . e)"),
        (
            "Up global Up = a . Down + b . Ok global Down = c . Down + d . Ok global Ok = e . Up",
            "Up global Up = a . Down + b . e . Up global Down = c . Down + d . e . Up",
        ),
    ],
)
def test_no_two_loops_share_a_name_and_no_part_is_one_interaction(text, expected):
    assert rewritten(text, named=True) == expected


def test_no_loop_is_made_just_to_share_one_interaction():
    text = "rec X . a . rec Y . (b . Y + c . X + d)"
    assert rewritten(text) == "a . rec X . (b . X + c . a . X + d)"


def test_an_interaction_stays_shared_where_a_copy_would_be_unordered():
    text = "rec X . C -> A : a . rec Y . (A -> B : b . Y + A -> B : c . B -> D : d . X)"
    printed = print_items(protocol_items("P", choreography(text)._replace(names=())), width=10**9)
    assert printed == f"protocol P = {text}\n"


def test_steps_carry_their_sites():
    (machine,) = system("A[ a! . b? ]").system.machines
    (item,) = machine_items(machine)
    assert [step.site for step in item.body.steps] == [s[0].site for s in machine.states[:2]]
    graph = choreography("A -> B : a . B -> A : b")
    (item,) = protocol_items("P", graph)
    assert [step.site for step in item.body.steps] == [n[0].site for n in graph.nodes[1:]]
