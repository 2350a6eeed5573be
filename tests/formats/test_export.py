"""Writing Scribble and kmc, and refusing to where the meaning would change."""

import re
from pathlib import Path

import pytest

from tests.support.formats import KMC_MACHINES, KMC_TYPES, flat, marked

CASES = Path(__file__).parent.parent / "cases"
TARGETS = ["kmc", "fsm", "scribble", "nuscr"]
ECHO = """
c[ rec X . (q!get(key) . r?value . X (+) q!quit) ]
s[ rec X . (q?get(key) . r!value . X + q?quit) ]
"""


def test_types(convert):
    assert convert(ECHO, "kmc", name="echo.lt") == (
        "-- Renamed: c as C, s as S.\n\n"
        "C: rec x . { S!get<key>; S?value; x, S!quit; end }\n"
        "S: rec x . { C?get<key>; C!value; x, C?quit; end }\n"
    )


def test_machines(convert):
    assert convert("a[ c!x(t) ] b[ c?x(t) ]", "fsm", name="a.lt") == (
        "-- a = 0\n.outputs\n.state graph\nq0 1 ! x<t> q1\n.marking q0\n.end\n\n"
        "-- b = 1\n.outputs\n.state graph\nq0 0 ? x<t> q1\n.marking q0\n.end\n"
    )


def test_scribble(convert):
    assert convert(ECHO, "scribble", name="echo.lt") == (
        "module Echo;\n\n"
        'type <java> "java.lang.Object" from "rt.jar" as key;\n\n'
        "global protocol Echo(role c, role s) {\n"
        "  rec X {\n"
        "    choice at c {\n"
        "      get(key) from c to s;\n"
        "      value() from s to c;\n"
        "      continue X;\n"
        "    } or {\n"
        "      quit() from c to s;\n"
        "    }\n"
        "  }\n"
        "}\n"
    )


def test_what_follows_a_choice_is_a_tail_call_with_only_its_own_roles(convert):
    text = (
        "protocol P = C -> A : c . (A -> B : a<l> + A -> B : a<r>) ; B -> A : b<x> . A -> B : a<y>"
    )
    assert flat(convert(text, "scribble", name="p.gt")) == (
        "module P; global protocol P(role C, role A, role B) { () from C to A; choice at A { "
        "l() from A to B; do PPart1(A, B); } or { r() from A to B; do PPart1(A, B); } } "
        "aux global protocol PPart1(role A, role B) { x() from B to A; y() from A to B; }"
    )


def test_several_protocols_make_one_module(convert):
    text = "protocol P = A -> B : a<x(int)>  protocol Q = B -> A : b<y(int)>"
    output = convert(text, "scribble", name="both.gt")
    assert output.count('"java.lang.Integer" from "rt.jar" as int;') == 1
    assert re.findall(r"(?:module|protocol) (\w+)", output) == ["Both", "P", "Q"]


@pytest.mark.parametrize("source", ["systems/two-buyers.lt", "global/two-buyers.gt"])
@pytest.mark.parametrize("to", TARGETS)
def test_the_two_buyers_go_there_and_back(convert, errors_after, source, to):
    exported = convert((CASES / source).read_text(), to, name=source)
    assert errors_after(exported, "lt") == []
    assert {"order", "price", "addr", "c1", "c2", "no1", "no2"} <= set(re.findall(r"\w+", exported))


@pytest.mark.parametrize("to", TARGETS)
@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("A -> B : a<x> . B -> C : b . C -> B : a<y>", "C -> B : a<y>", "several senders"),
        ("A -> B : a<x> . B -> C : b . A -> C : a<y>", "A -> C : a<y>", "several receivers"),
        ("* -> B : a<x> . B -> A : b", "* -> B : a<x>", "already holds a message"),
    ],
)
def test_channels_that_are_no_queue_of_a_pair(refusal, text, place, cause, to):
    assert marked(text, to, "p.gt") == [("unsupported", place)]
    assert cause in refusal(text, to, name="p.gt")


@pytest.mark.parametrize("to", ["kmc", "fsm"])
@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("A[ a!x . b!y ] B[ b?y . a?x ]", "b?y"),
        ("A[ rec X . (data! . X (+) stop!) ] B[ rec X . (data? . X + stop?) ]", "stop?"),
        ("A[ lost!x . b!y ] B[ b?y ]", "b?y"),
    ],
)
def test_messages_that_may_cross(refusal, text, place, to):
    assert marked(text, to, "p.lt") == [("unsupported", place)]
    assert "may cross" in refusal(text, to, name="p.lt")


def test_an_acknowledgement_keeps_two_channels_in_order(convert):
    text = "A[ rec X . (data! . ack? . X (+) stop!) ] B[ rec X . (data? . ack! . X + stop?) ]"
    assert flat(convert(text, "kmc", name="p.lt")) == (
        "A: rec x . { B!data; B?ack; x, B!stop; end } B: rec x . { A?data; A!ack; x, A?stop; end }"
    )


def test_a_later_message_may_not_get_in_the_way(refusal):
    text = """
        A[ go!no . first!x (+) go!yes . later! ]
        C[ go?no + go?yes . other! ]
        B[ first?x + other? . later? ]
    """
    assert "no longer known to be safe" in refusal(text, "kmc", name="p.lt")


def test_a_peer_must_be_known(convert):
    assert marked("A[ a!x . b!y ] B[ a?x ] C[ end ]", "kmc", "p.lt") == [("unsupported", "b!y")]
    assert "C!y" in convert("A[ a!x . A_C!y ] B[ a?x ] C[ end ]", "kmc", name="p.lt")
    assert marked("A[ a!x ]", "fsm", "p.lt") == [("unsupported", "a!x")]


def test_a_fault_survives_the_export(convert, errors_after):
    exported = convert("A[ a!x ] B[ b?x ]", "kmc", name="p.lt")
    assert flat(exported) == "A: B!aX; end B: A?bX; end"
    assert errors_after(exported, "lt") == ["sort-mismatch"]


def test_threads_are_written_in_turn_with_an_endless_one_last(convert):
    output = convert("rec X . A -> B : a<x> . X | C -> D : c<y>", "scribble", name="p.gt")
    assert "y() from C to D; rec X { x() from A to B; continue X; }" in flat(output)
    assert "threads of Main are written one after the other" in output
    both = "rec X . A -> B : a<x> . X | rec Y . C -> D : c<y> . Y"
    assert marked(both, "scribble", "p.gt") == [("unsupported", "C -> D : c<y>")]


def test_kmc_spelling(convert):
    sorts = ["Go", "go", "end", "250", "né", "客", "f(a, b)", "f(aB)", "_(t)"]
    sends, receives = (" . ".join(f"c{mark}{sort}" for sort in sorts) for mark in "!?")
    output = convert(f"b1[ {sends} ] BONE[ {receives} ] 客户[ end ]", "kmc", name="p.lt")
    assert flat(output).startswith(
        "BONETWO: BONE!go2; BONE!go; BONE!endMsg; BONE!m250; BONE!ne; BONE!msg; BONE!f<aB2>; "
        "BONE!f<aB>; BONE!c<t>; end BONE: BONETWO?go2;"
    )
    assert flat(output).endswith("ROLE: end")


def test_scribble_spelling(convert):
    text = "protocol role = from -> é' : a<to> . from -> é' : a<to_> . é' -> from : b<ping> "
    text += ". é' -> from : b<ping()> . é' -> from : b<_(role)>"
    assert flat(convert(text, "scribble", name="p.gt")) == (
        'module role_; type <java> "java.lang.Object" from "rt.jar" as role_; '
        "global protocol role__2(role from_, role e) { to__2() from from_ to e; "
        "to_() from from_ to e; ping() from e to from_; ping_2() from e to from_; "
        "(role_) from e to from_; }"
    )


def test_the_branches_of_a_choice_differ_in_more_than_their_payloads(convert):
    output = convert("A -> B : a<put(int)> + A -> B : a<put(str)>", "scribble", name="p.gt")
    assert "put(int) from A to B; } or { put_2(str) from A to B;" in flat(output)


@pytest.mark.parametrize("text", [KMC_TYPES, KMC_MACHINES])
def test_kmc_formats_convert_to_each_other(convert, text):
    there = convert(convert(text, "fsm"), "kmc")
    assert flat(convert(convert(there, "fsm"), "kmc")) == flat(there)


def test_loops_keep_their_names(convert):
    text = "A[ a!go . rec Retry . (a!try . Retry (+) a!stop . rec End . a!idle . End) ]"
    text += text.replace("A", "B").replace("!", "?").replace("(+)", "+")
    assert "rec loopRetry . { B!try; loopRetry, B!stop; rec loopEndMsg . B!idle;" in convert(
        text, "kmc", name="p.lt"
    )
    assert "q0 1 ! go Retry Retry 1 ! try Retry Retry 1 ! stop End End 1 ! idle End" in flat(
        convert(text, "fsm", name="p.lt")
    )


def test_loops_that_jump_into_one_another_are_aux_protocols_of_their_names(convert):
    text = """protocol P = Idle
    global Idle = C -> S : c<open> . Busy + C -> S : c<quit> . rec do . S -> C : s<bye> . do
    global Busy = C -> S : c<put> . Busy + C -> S : c<close> . S -> C : s<ok> . Idle"""
    assert flat(convert(text, "scribble", name="p.gt")).endswith(
        "global protocol P(role C, role S) { do Idle(C, S); } "
        "aux global protocol Idle(role C, role S) { choice at C { open() from C to S; "
        "do Busy(C, S); } or { quit() from C to S; "
        "rec do_ { bye() from S to C; continue do_; } } } "
        "aux global protocol Busy(role C, role S) { choice at C { put() from C to S; "
        "do Busy(C, S); } or { close() from C to S; ok() from S to C; do Idle(C, S); } }"
    )


def test_a_file_with_errors_is_not_exported():
    assert marked("A[ a!x + a?y ] B[ a?x ]", "kmc", "p.lt")[0][0] == "mixed-choice"
    assert marked("A[ a?x ] B[ b?x ]", "scribble", "p.lt")[0][0] == "deadlock"
    assert marked("A -> A : a", "scribble", "p.gt") == [("self-message", "A -> A : a")]


def test_a_system_or_its_specification(convert, refusal):
    text = "protocol Spec = A -> B : a<x> + A -> B : a<y>\nA[ a!x ] B[ a?x + a?y ]"
    assert "Left out: the protocol Spec" in convert(text, "kmc", name="p.lt")
    assert "y()" not in convert(text, "scribble", name="p.lt")
    assert "y()" in convert(text, "scribble", "--protocol", "Spec", name="p.lt")
    assert "add B" in refusal(text.partition(" B[")[0], "kmc", name="p.lt")


def test_between_our_own_notations(convert):
    assert convert("A -> B : a<x>", "lt", name="p.gt") == "A[ a!x ]\nB[ a?x ]\n"
    assert convert("A[ a!x ] B[ a?x ]", "gt", name="p.lt") == "protocol P = A -> B : a<x>\n"
    assert convert("A[ a!x ] // mine", "lt", name="p.lt") == "A[ a!x ] // mine"
