import re

import pytest

from chorister.base import limits
from chorister.calculus.model.choreography import END, Fork
from chorister.lower.protocols import lower_part, lower_protocols
from tests.support.lowering import (
    check_marks,
    choreography,
    program,
    protocols,
    related_texts,
    shallow_stack,
)
from tests.support.shapes import assert_same_protocol


def spelt(short):
    """`a`, or `C.a`, stands for `A -> B : a`, or `C -> B : a`."""
    return re.sub(r"(?:([A-Z*])\.)?\b([a-h])\b", lambda m: f"{m[1] or 'A'} -> B : {m[2]}", short)


def interactions(graph):
    return sum(len(node) for node in graph.nodes if not isinstance(node, Fork))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("a ; b ; c", "a . b . c"),
        ("end ; a ; end", "a"),
        ("(a + b . c) ; d", "a . d + b . c . d"),
        ("(a ; b) + (c + d) ; e", "a . b + c . e + d . e"),
        ("(end | a | (end ; end)) ; b", "a . b"),
        ("a | (b | (c ; end))", "a | b | c"),
        ("a | P global P = b | Q | c global Q = end", "a | b | c"),
        ("a . (b | c) ; d", "a . ((b | c) ; d)"),
        ("rec X . (a ; X)", "rec X . a . X"),
        ("rec X . (a . X ; end)", "rec X . a . X"),
        ("rec X . (a . (X | end) ; P) global P = end", "rec X . a . X"),
        ("rec X . (a . X + b) ; c", "rec X . (a . X + b . c)"),
        ("P ; c global P = a . P + b", "rec X . (a . X + b . c)"),
        ("P ; P global P = a + b", "a . (a + b) + b . (a + b)"),
        ("P | c global P = a . P", "(rec X . a . X) | c"),
        ("protocol P = (a | b) ; P", "rec X . ((a | b) ; X)"),
        ("rec X . (rec Y . (a . Y + b) ; X)", "rec X . (a . X + b . X)"),
        ("rec X . a . (X + b)", "a . rec X . (a . X + b)"),
    ],
)
def test_congruence(text, plain):
    assert_same_protocol(spelt(text), spelt(plain), unrolling=True)


def test_a_part_in_two_threads_is_copied_and_keeps_its_site():
    graph = choreography(spelt("(P | P) ; P global P = a"))
    fork = graph.nodes[graph.start]
    copies = {*fork.threads, fork.target}
    assert len(copies) == 3 and END not in copies
    assert len({graph.nodes[copy][0].site for copy in copies}) == 1


@pytest.mark.parametrize(
    ("marked", "code", "related"),
    [
        ("a . «Nowhere»", "undefined-name", []),
        ("rec X . «X»", "unguarded-recursion", ["X"]),
        ("rec X . (end ; «X»)", "unguarded-recursion", ["X"]),
        ("rec X . («X» ; a)", "unguarded-recursion", ["X"]),
        ("rec X . (a | «X»)", "unguarded-recursion", ["X"]),
        ("a + «C.b»", "choice-sender", ["a"]),
        ("(a ; b) + «P» global P = rec X . C.c . X", "choice-sender", ["a", "C.c"]),
        ("a + «*.b»", "choice-sender", []),
        ("a + («b | C.c»)", "choice-sender", ["b", "C.c"]),
        ("a + («b | c»)", "parallel-participant", ["b", "c"]),
        ("a . b + «a» . c", "choice-guard", ["a"]),
        ("a + «end»", "choice-guard", ["a"]),
        ("(a + («end | end»)) ; b", "choice-guard", ["a"]),
        ("rec X . (a . «X» | b)", "parallel-recursion", ["|", "X"]),
        ("rec X . ((a . «X» | b) ; c)", "parallel-recursion", ["|", "X"]),
        ("protocol P = c . («Q» | b) global Q = a . P", "parallel-recursion", ["|", "Q"]),
        ("rec X . ((a . «X» + b) ; c)", "non-tail-recursion", [";", "X"]),
        ("rec X . (rec Y . (a . Y + b . «X» + c) ; d)", "non-tail-recursion", [";", "X"]),
        ("protocol P = (a . «P» + b) ; c", "non-tail-recursion", [";", "P"]),
        ("protocol P = «Q» ; c global Q = a . P + b", "non-tail-recursion", [";", "Q"]),
        ("(rec X . a . X) «;» b", "endless-sequence", ["X", "b"]),
        ("(a + b . rec X . c . X) «;» d ; e", "endless-sequence", ["X", "d"]),
        ("((P | c) «;» d) ; e global P = a . P", "endless-sequence", ["P", "d"]),
        ("((a ; P) «;» d) + e global P = b . P", "endless-sequence", ["P", "d"]),
    ],
)
def test_an_error_stands_at_its_place_with_the_other_party(marked, code, related):
    marked = spelt(marked)
    (error,) = check_marks(protocols, marked, code)
    assert related_texts(marked, error) == [spelt(text) for text in related]
    (protocol,) = protocols(marked.replace("«", "").replace("»", "")).protocols
    assert not protocol.sound
    assert protocol.choreography.flawed or code == "endless-sequence"


def test_an_error_in_a_part_is_reported_once_and_spoils_only_its_users():
    text = "protocol P = Q ; Q protocol R = Q protocol S = c global Q = a + «a» global U = «V»"
    check_marks(protocols, spelt(text), "choice-guard", "undefined-name")
    lowered = protocols(spelt(text).replace("«", "").replace("»", ""))
    assert [protocol.sound for protocol in lowered.protocols] == [False, False, True]


def test_a_broken_part_causes_no_further_error():
    lowered = protocols(spelt("protocol P = (a + Q) ; b\nglobal Q = c . . d\nprotocol R = + "))
    assert not lowered.diagnostics
    first, second = lowered.protocols
    assert not first.sound and first.choreography.flawed
    assert not second.sound and second.choreography is None


def test_duplicates():
    check_marks(protocols, spelt("protocol P = a global «P» = b"), "duplicate-name")
    check_marks(protocols, spelt("a protocol «Main» = b"), "duplicate-name")
    assert not protocols(spelt("a"), other=spelt("b")).diagnostics


@pytest.mark.parametrize("name", ["P", "Q"])
def test_a_system_has_one_specification(name):
    first, second = spelt("protocol P = a\n"), spelt(f"protocol {name} = b\n")
    for whole in (program(first + second, "lt"), program(first, "lt", other=second)):
        assert [error.code for error in lower_protocols(whole).diagnostics] == ["duplicate-name"]


def test_unused_parts_are_covered_by_the_fewest():
    text = (
        "protocol P = Q global Q = a global R = S global S = b . T global T = c . S global U = U2"
    )
    whole = program(spelt(text + " global U2 = d . U"), "gt")
    assert [each.definition.item.name.text for each in lower_protocols(whole).unused] == ["R", "U"]
    part = lower_part(whole, whole.of_kind("global")[2])
    assert part.sound and interactions(part.choreography) == 2


def row(count, body, last):
    parts = "".join(f"global P{i} = {body.format(f'P{i + 1}', i)}\n" for i in range(count))
    return f"protocol Row = P0\n{parts}global P{count} = {last}"


@pytest.mark.parametrize(
    "body", ["{0} ; A -> B : a", "A{1} -> B{1} : a{1} | {0}", "(A -> B : a<x{1}> + {0}) ; end"]
)
def test_a_long_row_of_parts(body):
    whole = program(row(500, body, "A -> B : z"), "gt")
    with shallow_stack():
        (protocol,) = lower_protocols(whole).protocols
    assert protocol.sound and interactions(protocol.choreography) == 501


def test_choices_nested_left_of_sequences_stay_linear():
    graph = choreography(row(2100, "(A -> B : a<x{1}> + {0}) ; B -> A : b", "A -> B : z"))
    assert interactions(graph) == 4201


def test_rejoining_choices_share_what_follows():
    assert interactions(choreography(" ; ".join([spelt("(a . c + b . d)")] * 1000))) == 4000


@pytest.mark.parametrize("body", ["{0} ; {0}", "{0} | {0}"])
@pytest.mark.parametrize("last", ["A -> B : a", "end"])
def test_parts_that_each_double_the_last(body, last):
    text = row(60, body, last)
    (error,) = protocols(text).diagnostics
    assert error.code == "limit"
    assert protocols(text).protocols[0].choreography is None
    (error,) = protocols(text.partition("\n")[2]).diagnostics
    assert error.code == "limit"


def test_doubling_in_branches_meets_the_limit_too(monkeypatch):
    monkeypatch.setattr(limits, "EXPANDED_SIZE", 2000)
    body = "(A -> B : l . {0} ; A -> B : x) + (A -> B : r . {0} ; A -> B : y)"
    assert [error.code for error in protocols(row(60, body, "end")).diagnostics] == ["limit"]


def test_threads_nested_through_names():
    body = "A{1} -> B{1} : a . (C{1} -> D{1} : c | {0})"
    choreography(row(limits.NESTING, body, "A -> B : z"))
    (error,) = protocols(row(limits.NESTING + 1, body, "A -> B : z")).diagnostics
    assert error.code == "limit" and "nested" in error.message


def test_many_protocols_that_each_use_the_next_are_refused_at_once():
    text = "".join(f"protocol P{i} = A -> B : a . P{i + 1}\n" for i in range(1500))
    (error,) = protocols(text + "protocol P1500 = end").diagnostics
    assert error.code == "limit" and "in all" in error.message
