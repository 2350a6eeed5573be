"""What each command prints, on which stream, and how it exits."""

import json
import os
from pathlib import Path

import pytest

from chorister import __version__
from tests.support.cli import chorister, codes, diagnostics
from tests.support.shapes import assert_same_protocol, assert_same_system

SAFE = "A[ a!x ]\nB[ a?x ]\n"
DEADLOCK = "A[ b?x . a!y ]\nB[ a?y . b!x ]\n"
WARNED = "A[ a!x + a!y ]\nB[ a?x + a?y ]\n"
TWO_PROTOCOLS = "protocol Ping = A -> B : a<ping>\nprotocol Pong = C -> B : c<pong>\n"


def test_version():
    assert chorister("--version") == (0, f"chorister {__version__}\n", "")


@pytest.mark.parametrize("name", ["check", "synth", "project", "fmt", "diagram", "convert", "lsp"])
def test_help(name):
    assert name in chorister("--help").out
    outcome = chorister(name, "--help")
    assert outcome.status == 0
    assert f"usage: chorister {name}" in outcome.out
    assert chorister("help", name) == outcome


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("", "COMMAND"),
        ("chekc a.lt", "did you mean `check`?"),
        ("--strict check a.lt", "usage"),
        ("a.lt", "`chorister check a.lt`"),
        ("check -", "standard input"),
        ("check", "PATH"),
        ("check a.lt --format xml", "xml"),
        ("check a.lt --ignore deadlok", "did you mean `deadlock`?"),
        ("check a.lt --budget 0", "above zero"),
        ("check a.lt --budget many", "above zero"),
        ("check a.lt --str", "--str"),
        ("check absent.lt", "absent.lt"),
        ("check absent", "does not exist"),
        ("check notes.txt", "not a `.lt` or `.gt` file"),
        ("synth absent.lt", "absent.lt"),
        ("synth p.gt", "chorister project"),
        ("synth .", "is a folder"),
        ("project absent.gt", "absent.gt"),
        ("fmt absent.lt", "absent.lt"),
        ("convert a.lt", "--to"),
    ],
)
def test_bad_usage_exits_with_2(write, arguments, complaint):
    write("a.lt", SAFE), write("p.gt", "A -> B : a"), write("notes.txt", SAFE)
    outcome = chorister(*arguments.split())
    assert (outcome.status, outcome.out) == (2, "")
    assert complaint in outcome.err


@pytest.mark.parametrize("text", ["", "\n\n", "// nothing yet"])
@pytest.mark.parametrize(("name", "command"), [("a.lt", "synth"), ("a.gt", "project")])
def test_an_empty_file_is_no_error_but_has_no_result(write, text, name, command):
    assert chorister("check", "--strict", write(name, text)) == (0, "", "")
    outcome = chorister(command, name)
    assert (outcome.status, outcome.out) == (1, "")
    assert "no pro" in outcome.err


def test_diagnostics_go_to_standard_output_only_for_check(write):
    write("a.lt", DEADLOCK)
    checked = chorister("check", "a.lt")
    assert (checked.status, checked.err) == (1, "")
    assert checked.out.startswith("error[deadlock]")
    assert chorister("synth", "a.lt") == (1, "", checked.out)


def test_a_warning_fails_only_when_strict(write):
    write("a.lt", WARNED)
    assert chorister("check", "a.lt").status == 0
    assert chorister("check", "a.lt", "--strict").status == 1
    assert diagnostics("a.lt", "--strict")[0]["severity"] == "warning"
    assert chorister("check", "a.lt", "--strict", "--ignore", "choice-operator") == (0, "", "")


def test_a_warning_does_not_keep_synth_from_printing(write):
    outcome = chorister("synth", write("a.lt", WARNED))
    assert outcome.status == 0
    assert "warning[choice-operator]" in outcome.err
    assert_same_protocol(outcome.out, "A -> B : a<x> + A -> B : a<y>")


def test_ignore_may_be_repeated(write):
    write("a.lt", "A[ a!x + a!y ]\nB[ a?x ]\n")
    assert sorted(codes("a.lt")) == ["choice-operator", "sort-mismatch"]
    assert codes("a.lt", "--ignore", "sort-mismatch") == ["choice-operator"]
    assert codes("a.lt", "--ignore", "sort-mismatch", "--ignore", "choice-operator") == []
    assert codes("a.lt", "--ignore", "sort-mismatch,choice-operator") == []


def test_a_search_that_runs_out_of_budget_does_not_say_safe(write):
    write("a.lt", "A[ rec X . a! . a! . b? . X ] B[ rec X . b! . a? . X ]")
    assert [each["severity"] for each in diagnostics("a.lt")] == ["warning"]
    (cut_short,) = diagnostics("a.lt", "--budget", "1")
    assert (cut_short["code"], cut_short["severity"]) == ("no-choreography", "error")


def checked_paths(*arguments):
    report = json.loads(chorister("check", "--format", "json", *arguments).out)
    return [Path(file["path"]).as_posix() for file in report["files"]]


def test_files_come_in_the_order_given_and_folders_by_name(write):
    for name in ("z.lt", "d/b.lt", "d/a/c.GT", "d/c.gt", "d/x.txt", "d/.git/h.lt", "d/.#b.lt"):
        write(name, "")
    write("d/node_modules/n.lt", "")
    os.symlink("..", "d/up")
    assert checked_paths("z.lt", "--strict", "d", "d/b.lt") == [
        "z.lt",
        "d/a/c.GT",
        "d/b.lt",
        "d/c.gt",
    ]


def test_a_path_may_look_like_a_flag(write):
    assert checked_paths("--", write("-a.lt", SAFE)) == ["-a.lt"]


def test_an_empty_folder_is_remarked_on(write):
    os.mkdir("d")
    assert chorister("check", "d") == (0, "", "there are no `.lt` or `.gt` files in `d`\n")


def test_an_unreadable_file_hides_no_other(write):
    outcome = chorister("check", "absent.lt", write("a.lt", DEADLOCK))
    assert outcome.status == 2
    assert "absent.lt" in outcome.err
    assert "deadlock" in outcome.out


def test_json_has_utf16_ranges_and_a_trace(write):
    write("a.lt", "/* 😀 */ A[ a! . b!y ]\r\nB[ a? ]")
    (found,) = diagnostics("a.lt")
    assert list(found) == ["code", "severity", "message", "help", "range", "related", "trace"]
    assert (found["code"], found["severity"]) == ("orphan-message", "error")
    assert found["range"] == {
        "start": {"line": 0, "character": 17},
        "end": {"line": 0, "character": 20},
    }
    assert found["trace"][0] == {"participant": "A", "action": "send", "channel": "a", "sort": None}


def test_json_has_related_places_and_no_trace_where_none_applies(write):
    (found,) = diagnostics(write("a.gt", "A -> C : a<x>\n. C -> B : go . B -> D : a<y>"))
    assert (found["code"], found["trace"]) == ("linearity", None)
    assert list(found["related"][0]) == ["path", "range", "message"]
    assert found["related"][0]["path"] == "a.gt"


@pytest.mark.parametrize(
    ("file", "name"),
    [
        ("two-buyers.lt", "TwoBuyers"),
        ("my_httpAPI v2.LT", "MyHttpAPIV2"),
        ("2pc.lt", "Protocol2pc"),
        ("cafe\u0301.lt", "Café"),
        ("end.lt", "End"),
        ("+++.lt", "Main"),
    ],
)
def test_synth_names_the_choreography_after_the_file(write, file, name):
    printed = chorister("synth", write(file, SAFE)).out
    assert printed.startswith(f"protocol {name} =")
    assert codes(write("again.gt", printed)) == []


def test_synth_prefers_the_name_of_the_specification(write):
    write("a.lt", f"protocol Greet = A -> B : a<x>\n{SAFE}")
    assert chorister("synth", "a.lt").out.startswith("protocol Greet =")


def test_project_one_role(write):
    write("p.gt", "Client -> Server : q<get> . Server -> Client : r")
    assert_same_system(chorister("project", "p.gt", "--role", "Server").out, "Server[ q?get . r! ]")


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--protocol Ping --role a", "did you mean A?"),
        ("--protocol Ping --role Nobody", "it has A and B"),
        ("--protocol Pongg", "did you mean `Pong`?"),
        ("--protocol Other", "choose `Ping` or `Pong`"),
        ("", "choose `Ping` or `Pong` with `--protocol`"),
        ("--role B", "choose `Ping` or `Pong` with `--protocol`"),
    ],
)
def test_project_says_what_could_be_meant(write, flags, complaint):
    outcome = chorister("project", write("p.gt", TWO_PROTOCOLS), *flags.split())
    assert (outcome.status, outcome.out) == (1, "")
    assert complaint in outcome.err


@pytest.mark.parametrize(
    ("text", "flags", "expected"),
    [
        (TWO_PROTOCOLS, "--protocol Pong", "C[ c!pong ] B[ c?pong ]"),
        (TWO_PROTOCOLS, "--role C", "C[ c!pong ]"),
        (f"X -> Y : x\n{TWO_PROTOCOLS}", "", "X[ x! ] Y[ x? ]"),
        (f"{TWO_PROTOCOLS}protocol Both = Ping ; Pong", "--role B", "B[ a?ping . c?pong ]"),
        ('import "two.gt"\nprotocol Own = X -> Y : x', "", "X[ x! ] Y[ x? ]"),
    ],
)
def test_project_picks_among_several_protocols(write, text, flags, expected):
    write("two.gt", TWO_PROTOCOLS)
    outcome = chorister("project", write("p.gt", text), *flags.split())
    assert outcome.status == 0
    assert_same_system(outcome.out, expected)


def test_a_loop_named_like_a_protocol_is_no_use_of_it(write):
    text = "protocol Ping = A -> B : a\nprotocol Other = rec Ping . C -> D : b . Ping"
    outcome = chorister("project", write("p.gt", text))
    assert (outcome.status, outcome.out) == (1, "")
    assert "choose `Ping` or `Other`" in outcome.err


def test_project_prints_a_sound_protocol_beside_a_faulty_one(write):
    write("p.gt", "protocol Good = A -> B : a\nprotocol Bad = A -> A : a")
    outcome = chorister("project", "p.gt", "--protocol", "Good")
    assert outcome.status == 1
    assert "self-message" in outcome.err
    assert_same_system(outcome.out, "A[ a! ] B[ a? ]")
    assert chorister("project", "p.gt", "--protocol", "Bad")[:2] == (1, "")


def test_project_takes_the_specification_of_a_system_whatever_its_processes_do(write):
    outcome = chorister("project", write("a.lt", f"protocol P = A -> B : a<x>\n{DEADLOCK}"))
    assert (outcome.status, outcome.err) == (0, "")
    assert_same_system(outcome.out, SAFE)


def test_project_points_a_system_with_no_specification_to_synthesis(write):
    outcome = chorister("project", write("a.lt", SAFE))
    assert (outcome.status, outcome.out) == (1, "")
    assert "synthesise" in outcome.err
