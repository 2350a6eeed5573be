"""Reading kmc's types and machines."""

import pytest

from tests.support.formats import KMC_MACHINES, KMC_TYPES, flat, marked


def machines(*bodies):
    return "".join(f".outputs\n.state graph\n{body}\n.marking q0\n.end\n" for body in bodies)


def test_types_get_a_channel_for_each_pair(convert):
    assert flat(convert(KMC_TYPES, "lt")) == (
        "GUEST[ rec X . (GUEST_CAFE!order(cents) . CAFE_GUEST?thé . X (+) GUEST_CAFE!leave) ] "
        "CAFE[ rec X . (GUEST_CAFE?order(cents) . CAFE_GUEST!thé . X + GUEST_CAFE?leave . "
        "CAFE_BANK!bill) ] BANK[ CAFE_BANK?bill ]"
    )


def test_machines_are_numbered_by_position(convert):
    assert flat(convert(KMC_MACHINES, "lt")) == (
        "M0[ rec hungry . (M0_M1!order(cents) . M1_M0?thé . hungry (+) M0_M1!leave) ] "
        "M1[ rec open . (M0_M1?order(cents) . M1_M0!thé . open + M0_M1?leave) ]"
    )


@pytest.mark.parametrize(
    ("first", "second", "loop"),
    [
        ("closed1", "opening2", "closed1"),
        ("read2", "read", "read2"),
        ("bob0", "bob1", "X"),
        ("q1a", "s2", "X"),
    ],
)
def test_a_state_keeps_its_name_unless_that_is_a_serial_number(convert, first, second, loop):
    text = f".outputs .state graph {first} 1 ! a {second} {second} 1 ! b {first} .marking {first}"
    imported = convert(f"{text} .end\n" + machines("q0 0 ? a q1 q1 0 ? b q0"), "lt")
    assert f"M0[ rec {loop} . M0_M1!a . M0_M1!b . {loop} ]" in imported


def test_machines_may_have_names(convert):
    text = ".outputs Shop .state graph a M1 ! x b .marking a .end\n"
    text += ".outputs M1 .state graph a 0 ? x b .marking a .end"
    assert flat(convert(text, "lt")) == "Shop[ Shop_M1!x ] M1[ Shop_M1?x ]"


def test_a_choreography_is_synthesised_on_the_way(convert):
    text = "A: B!x; B?y; end  B: A?x; A!y; end"
    expected = "A -> B : A_B<x> . B -> A : B_A<y>"
    assert flat(convert(text, "gt", name="ping-pong.txt")) == f"protocol PingPong = {expected}"
    assert flat(convert(text, "gt", "--protocol", "Echo")) == f"protocol Echo = {expected}"


def test_a_fault_is_shown_in_the_kmc_file_when_a_choreography_is_wanted():
    assert marked("A: B!x; B?y; end  B: A?x; end") == [("deadlock", "B?y")]


def test_a_safe_system_may_have_no_choreography(refusal):
    said = refusal("A: rec x . B!a; B!a; B?b; x  B: rec x . A?a; A!b; x", "gt")
    assert "warning[no-choreography]" in said
    assert "convert it to `lt`" in said


def test_a_faulty_system_converts_and_check_explains_it(errors_after):
    assert errors_after("A: B?x; B!y; end  B: A?y; A!x; end", "lt") == ["deadlock"]


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        ("{B!a; end, {B!b; end, B!c; end}}", "A_B!a (+) A_B!b (+) A_B!c"),
        ("{rec x . B!a; x, B!b; end}", "A_B!a . rec X . (A_B!a . X) (+) A_B!b"),
        ("rec x . B!a; {x, B!b; end}", "A_B!a . rec X . (A_B!a . X (+) A_B!b)"),
        ("rec x . B!a; rec x . B!b; x", "A_B!a . rec X . A_B!b . X"),
        ("rec x . rec y . {B!a; x, B!b; y}", "rec X . (A_B!a . X (+) A_B!b . X)"),
        ("B!end; B!rec; B!250; end", "A_B!end . A_B!rec . A_B!250"),
    ],
)
def test_nesting_and_scope(convert, written, expected):
    assert flat(convert(f"A: {written} B: end", "lt")) == f"A[ {expected} ] B[ end ]"


@pytest.mark.parametrize(
    ("text", "code", "place"),
    [
        ("A: {B!a; end, B!a; B!b; end} B: end", "unsupported", "B!a"),
        ("A: {B!a; end, end} B: end", "unsupported", "end"),
        ("A: A?x; end", "unsupported", "A"),
        ("A: C!a; end B: end", "undefined-name", "C"),
        ("A: B!a; y B: end", "undefined-name", "y"),
        ("A: rec x . {B!a; end, x} B: end", "unguarded-recursion", "x"),
        ("A: end A: end", "duplicate-name", "A"),
        ("A: B!a end B: end", "syntax", "end"),
        ("A: B!a;", "syntax", ";"),
        ("A: end /* B: end", "syntax", "/*"),
        (machines("q0 1 ! a q1\nq0 1 ! a q2", ""), "unsupported", "q0 1 ! a q2"),
        (machines("q0 2 ! a q1", ""), "undefined-name", "2"),
        (machines("p0 1 ! a q1", ""), "undefined-name", "q0"),
        (machines("q0 1 a q1", ""), "syntax", "a"),
    ],
)
def test_refusals_are_located(text, code, place):
    assert marked(text, "lt") == [(code, place)]


def test_a_refusal_names_its_cause(refusal):
    assert "non-deterministic" in refusal("A: {B!a; end, B!a; B!b; end} B: end", "lt")
    assert "did you mean `end`?" in refusal("A: B!a; End B: end", "lt")
    assert "write `--` instead" in refusal("– a comment\nA: end", "lt")


def test_unreachable_states_are_noted_and_a_repeated_line_counts_once(convert):
    text = machines("q0 1 ! a q1\nq0 1 ! a q1\nlost 1 ! b q0\nlost 1 ? b q0", "q0 0 ? a q1")
    output = convert(text, "lt")
    assert output.startswith("// Left out of M0, as it can never get there: lost.\n")
    assert flat(output) == "M0[ M0_M1!a ] M1[ M0_M1?a ]"


def test_names_are_never_renamed_into_each_other(convert):
    output = convert(machines("q0 1 ! a-b q1\nq1 1 ! a_b q2\nq2 1 ! _ q3", ""), "lt")
    assert flat(output) == "M0[ M0_M1!a_b_2 . M0_M1!a_b . M0_M1!__ ] M1[ end ]"
    assert output.startswith("// Renamed: a-b as a_b_2, _ as __.\n")
    output = convert("A_B: C!x; end  A: B_C!x; end  B_C: end  C: end", "lt")
    assert flat(output).startswith("A_B[ A_B_C!x ] A[ A_B_C_2!x ]")
