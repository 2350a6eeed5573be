"""Endpoints, partial and whole systems, and their specification, through the command line."""

import pytest

from tests.support.cli import chorister, codes, diagnostics

SPECIFICATION = """\
protocol Shop =
  C -> S : q<order>
  . (S -> C : r<yes> . S -> W : w<ship> + S -> C : r<no> . S -> W : w<idle>)
"""
C = "C[ q!order . (r?yes + r?no) ]\n"
S = "S[ q?order . (r!yes . w!ship (+) r!no . w!idle) ]\n"
W = "W[ w?ship + w?idle ]\n"


@pytest.fixture
def specified(write):
    write("shop.gt", SPECIFICATION)
    return lambda processes: write("a.lt", f'import "shop.gt"\n{processes}')


@pytest.mark.parametrize(
    ("processes", "missing"), [(C, "S and W of `Shop` are"), (C + S, "W of `Shop` is")]
)
def test_part_of_a_system_passes_check_and_synth_says_what_is_missing(
    specified, processes, missing
):
    assert chorister("check", "--strict", specified(processes)) == (0, "", "")
    outcome = chorister("synth", "a.lt")
    assert (outcome.status, outcome.out) == (1, "")
    assert f"{missing} missing" in outcome.err


def test_an_endpoint_needs_no_specification(write):
    assert codes(write("a.lt", C)) == []
    outcome = chorister("synth", "a.lt")
    assert (outcome.status, outcome.out) == (1, "")
    assert "other end of `q` and `r`" in outcome.err


def test_an_endpoint_is_checked_for_names(write):
    assert codes(write("a.lt", "A[ a! . Nowhere ]")) == ["undefined-name"]


def test_one_process_with_a_queued_message_is_a_whole_system(write):
    assert codes(write("a.lt", "A[ a?x . a?x ]\na : [x]")) == ["deadlock"]
    assert codes(write("a.lt", "A[ a?x . a?x ]\na : []")) == []
    assert "* -> A : a<x>" in chorister("synth", write("a.lt", "A[ a?x ]\na : [x]")).out


@pytest.mark.parametrize(
    "process", ["S[ q?order . r!yes . w!ship ]", "C[ q!order . (r?yes + r?no + r?later) ]"]
)
def test_a_process_may_send_fewer_branches_and_listen_for_more(specified, process):
    assert codes(specified(process)) == []


def test_a_mismatch_is_marked_at_the_action_and_points_into_the_protocol(specified):
    (found,) = diagnostics(specified("C[ q!quote . (r?yes + r?no) ]"))
    assert found["code"] == "protocol-mismatch"
    assert found["range"]["start"] == {"line": 1, "character": 3}
    assert found["related"][0]["path"] == "shop.gt"
    assert found["related"][0]["range"]["start"] == {"line": 1, "character": 2}


def test_a_mismatch_in_an_imported_endpoint_is_not_blamed_on_the_protocol(write):
    write("c.lt", "C[ q!quote ]")
    (found,) = diagnostics(write("a.lt", f'{SPECIFICATION}import "c.lt"'))
    assert (found["code"], found["range"]["start"]["line"]) == ("protocol-mismatch", 3)


def test_a_participant_that_the_protocol_does_not_name_may_do_nothing(specified):
    assert codes(specified("Spy[ end ]")) == []
    assert codes(specified("Spy[ q?order ]")) == ["protocol-mismatch"]


def test_a_whole_system_that_conforms_is_checked_by_itself_too(write):
    protocol = "protocol P = rec X . (A -> B : a<more> . X + A -> B : a<stop> . B -> C : c)\n"
    processes = "A[ rec X . a!more . X ] B[ rec X . (a?more . X + a?stop . c!) ] C[ c? ]"
    assert codes(write("a.lt", protocol + processes)) == ["starvation"]


def test_an_error_in_the_specification_hides_no_fault_of_a_whole_system(write):
    text = "protocol P = A -> B : a . C -> B : a\nA[ a! ] B[ a? . c? ] C[ end ]"
    assert codes(write("a.lt", text)) == ["linearity", "deadlock"]


def test_queues_are_held_to_the_specification(write):
    text = "protocol P = * -> A : a<x>\nA[ a?x + a?y ]\na : [%s]"
    assert "protocol-mismatch" not in codes(write("a.lt", text % "x"))
    assert "protocol-mismatch" in codes(write("a.lt", text % "y"))
    assert "protocol-mismatch" in codes(write("a.lt", text % "x, x"))
    assert codes(write("a.lt", text % "")) == []


@pytest.mark.parametrize("name", ["Shop", "Other"])
def test_a_second_specification_is_one_duplicate_name(specified, write, name):
    second = f"protocol {name} = X -> Y : x\n"
    assert codes(specified(second + C + S)) == ["duplicate-name"]
    assert codes(write("b.lt", SPECIFICATION + second + C + S)) == ["duplicate-name"]


@pytest.mark.parametrize(
    ("third", "code"),
    [
        ("W[ w?ship + ]", "syntax"),
        ("W w?ship + w?idle ]", "syntax"),
        ("local L = end\nW w?ship + w?idle ]", "syntax"),
        ("local L = end /* unclosed\n" + W, "syntax"),
        ("W[ w?ship + w?idle . Lop ]", "undefined-name"),
        ("W[ w?ship + w!idle ]", "mixed-choice"),
        ("W[ rec X . w?ship . X + w?idle ]", "ambiguous-rec"),
    ],
)
def test_a_broken_process_causes_no_alarm_in_the_others(write, third, code):
    assert set(codes(write("a.lt", C + S + third))) == {code}
    assert chorister("synth", "a.lt")[:2] == (1, "")


def test_a_broken_process_hides_no_mismatch_in_another(specified):
    assert codes(specified("C[ q!quote ]\nS[ q?order . . ]")) == ["protocol-mismatch", "syntax"]


@pytest.mark.parametrize(
    "broken", ["local Spare = a! . . b!", "protocol P = A -> B : a . .", "local Spare = Nowhere"]
)
def test_a_broken_item_that_the_system_does_not_use_hides_no_deadlock(write, broken):
    assert "deadlock" in codes(write("a.lt", f"{broken}\nA[ b? . a! ]\nB[ a? . b! ]"))


@pytest.mark.parametrize(("rest", "code"), [("Rets", "undefined-name"), (". Rest", "syntax")])
def test_a_broken_specification_does_not_make_a_partial_system_whole(write, rest, code):
    text = f"protocol P = A -> B : a . {rest}\nglobal Rest = C -> B : c\nA[ a! ]\nB[ a? . c? ]"
    assert codes(write("a.lt", text)) == [code]


@pytest.mark.parametrize("definition", ["locl Rest = b!", "Rest = b!", "/* local Rest = b!"])
def test_a_name_whose_definition_cannot_be_read_is_not_called_undefined(write, definition):
    text = f"A[ a! . Rest ]\nB[ a? . b? . Lop ]\n{definition}"
    found = diagnostics(write("a.lt", text))
    assert [each["code"] for each in found] == ["undefined-name", "syntax"]
    assert "`Lop`" in found[0]["message"]


def test_an_unused_part_is_blamed_only_for_what_is_wrong_in_any_protocol(write):
    assert codes(write("a.gt", "global Part = A -> A : a")) == ["self-message"]
    optional = "global Part = A -> B : a<l> + A -> B : a<r> . A -> C : c<more>\n"
    assert codes(write("a.gt", optional)) == []
    assert codes(write("a.gt", optional + "protocol P = Part ; A -> C : c<done>")) == []
    assert codes(write("a.gt", optional + "protocol P = Part")) == ["not-projectable"]
