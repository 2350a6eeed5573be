"""Generating an endpoint and replaying logs, through the server."""

import gzip
import html
import re

import pytest

from tests.lsp.test_actions import actions, run
from tests.support.cli import chorister
from tests.support.logs import events, lines
from tests.support.spans import jaeger, span

ASK = "A[ q!get . (r?yes + r?no) ]\nB[ q?get . (r!yes (+) r!no) ]\n"
TWO = "protocol P = A -> B : a<x>\nprotocol Q = A -> * : a<y> . Rest\nglobal Rest = * -> B : a<y>\n"
GENERATE = "Generate a Python endpoint for B in a new file"


def test_an_endpoint_goes_to_a_new_module(editor, tmp_path):
    source = tmp_path / "2 asks.lt"
    source.write_text(ASK)
    (tmp_path / "endpoint_2_asks_b.py").write_text("# mine")
    file = editor.open(source)
    assert GENERATE not in actions(file, "B[ ‸q")
    creation, content = actions(file, "‸B[")[GENERATE]["edit"]["documentChanges"]
    assert creation["uri"] == (tmp_path / "endpoint_2_asks_b_2.py").as_uri()
    expected = chorister("generate", source, "--to", "python", "--role", "B").out
    assert content["edits"][0]["newText"] == expected


def test_an_endpoint_is_of_the_protocol_at_the_cursor(other_editor, tmp_path):
    file = other_editor.open(tmp_path / "two.gt", TWO)
    assert not any("endpoint" in title for title in actions(file, "= ‸* -> B"))
    run(other_editor, actions(file, "* -> ‸B")[GENERATE])
    assert "def receive_y(" in (tmp_path / "two_b.py").read_text()


def test_a_file_with_an_error_offers_no_endpoint(editor, tmp_path):
    assert GENERATE not in actions(editor.open(tmp_path / "a.lt", "A[ a?x ] B[ b?y ]"), "‸B")


def replayed(editor, folder, text, log, **more):
    file = editor.open(folder / ("a.lt" if "[" in text else "a.gt"), text)
    (folder / "a.log").write_text(log, "utf-8")
    logs = [(folder / "a.log").as_uri()]
    return file, editor.command("chorister.server.replay", uri=file.uri, logs=logs, **more)


def words_in(picture):
    return html.unescape(" ".join(re.findall(r">([^<>]+)</t(?:ext|span)>", picture["svg"])))


def test_a_fault_is_marked_in_the_log_and_the_protocol_and_drawn(editor, tmp_path):
    log = lines(events("A q!get", "cut") + events("A q!get, A r?no, B q?get, B r!yes", "<b>"))
    file, answer = replayed(editor, tmp_path, ASK, log)
    assert answer["summary"].startswith("Failed: 1 of 2 sessions. Incomplete: 1 of 2 sessions.")
    marks = [(each["uri"], each["diagnostic"]) for each in answer["marks"]]
    assert [(uri == file.uri, each["code"]) for uri, each in marks] == [
        (False, "log-mismatch"),
        (False, "log-incomplete"),
        (True, "log-mismatch"),
        (True, "log-incomplete"),
    ]
    (log_uri, in_log), _, (_, in_protocol), _ = marks
    assert in_log["range"]["start"] == {"line": 2, "character": 0}
    assert file.text_at(in_protocol["range"]) == "r?no"
    location = in_protocol["relatedInformation"][0]["location"]
    assert location == {"uri": log_uri, "range": in_log["range"]}
    assert "<b>" not in answer["picture"]["svg"] and "<b>" in words_in(answer["picture"])
    assert {"q!get", "r!yes", "r?no"} <= {
        file.text_at(e["range"]) for e in answer["picture"]["links"]
    }


@pytest.mark.parametrize(
    ("script", "words"),
    [("B q?get, B r!maybe", "not recorded"), ("A q!get, C q?get", "unknown"), ("A q!get", "r?yes")],
)
def test_other_failures_are_drawn(editor, tmp_path, script, words):
    _, answer = replayed(editor, tmp_path, ASK, lines(events(script)))
    assert words in words_in(answer["picture"])


def test_a_failing_session_with_no_event_is_drawn(editor, tmp_path):
    served = [
        span("B", n, "server", n, name=s, parent=9, trace=n) for n, s in ((1, "get"), (2, "x"))
    ]
    text = "A[ q!get . r?ok ] B[ q?get . r!ok ]"
    _, answer = replayed(editor, tmp_path, text, jaeger(served), flags=["--calls"])
    assert "serves" in words_in(answer["picture"])


def test_the_end_of_a_long_session_is_drawn(editor, tmp_path):
    text = "A[ rec X . (a!x . X (+) a!y) ] B[ rec X . (a?x . X + a?y) ]"
    log = lines(events("A a!x, B a?x, " * 3_000 + "B a?y"))
    assert "Only the end" in words_in(replayed(editor, tmp_path, text, log)[1]["picture"])


def test_half_a_character_in_a_log_does_not_reach_the_editor(editor, tmp_path):
    _, answer = replayed(editor, tmp_path, ASK, lines(events("A q!odd")).replace("odd", r"\ud800"))
    assert "\ufffd" in answer["marks"][0]["diagnostic"]["message"]


def test_a_log_that_passes_with_mapped_fields(editor, tmp_path):
    log = lines(events("A a!y")).replace("participant", "who")
    assert replayed(editor, tmp_path, TWO, log)[1]["protocols"] == ["P", "Q"]
    editor.close_all()
    _, answer = replayed(editor, tmp_path, TWO, log, protocol="Q", map={"participant": "who"})
    summary = "Passed: 1 of 1 session, with 1 of 1 event. Not recorded, so taken on trust: B."
    assert answer == {"summary": summary, "marks": []}


def test_the_flags_of_the_command_line_and_a_folder(editor, tmp_path):
    text = """const N = 1
    A[ for (i in 1..N) (@B!get . @B?ok) ]
        B[ rec X . (@A?get . @A!ok . X + @A?x + end) ]"""
    file = editor.open(tmp_path / "a.lt", text)
    calls = [
        span(service, 2 * n + side, kind, 9 * n + side, name="GET /", parent=2 * n * side)
        for n in (1, 2)
        for side, (service, kind) in enumerate([("A", "client"), ("B", "server")])
    ]
    (tmp_path / "logs").mkdir()
    (tmp_path / "logs/a.gz").write_bytes(gzip.compress(jaeger(calls).encode()))
    (tmp_path / "flags").write_text("--alias 'GET *=get' --format json")

    def replay(*flags):
        flags, logs = ["--calls", f"@{tmp_path / 'flags'}", *flags], [(tmp_path / "logs").as_uri()]
        return editor.command("chorister.server.replay", uri=file.uri, logs=logs, flags=flags)

    assert replay()["marks"][0]["uri"] == (tmp_path / "logs/a.gz").as_uri()
    assert replay("--ignore", "log-mismatch")["marks"] == []
    passed = replay("--set", "N=2")
    assert passed["summary"].startswith("Passed") and passed["marks"] == []
    assert [file.text_at(each["range"]) for each in passed["untaken"]] == ["@A?x"]
    severities = [
        replay("--set", "N=3", *more)["marks"][0]["diagnostic"]["severity"]
        for more in ([], ["--strict"])
    ]
    assert severities == [2, 1]
    assert "no such constant" in replay("--set", "M=2")["reason"]


def test_an_absent_participant_is_marked_and_drawn(editor, tmp_path):
    log = lines(events("A q!get, B q?get, B r!no, A r?no", 1) + events("B q?get, B r!no", 2))
    file, answer = replayed(editor, tmp_path, ASK, log)
    assert file.text_at(answer["marks"][1]["diagnostic"]["range"]) == "q!get"
    assert "A has no event" in words_in(answer["picture"])


@pytest.mark.parametrize(
    ("text", "arguments", "words"),
    [
        (ASK, {"logs": []}, "`logs`"),
        (ASK, {"logs": ["untitled:1"]}, "`logs`"),
        (ASK, {}, "does not exist"),
        (ASK, {"map": {"who": "x"}}, "`map`"),
        (ASK, {"flags": "--calls"}, "`flags`"),
        (ASK, {"flags": ["--alias", "x"]}, "PATTERN=NAME"),
        (ASK, {"flags": ["--cals"]}, "--cals"),
        (ASK, {"flags": ["@gone"]}, "`gone` does not exist"),
        ("A[ a?x ] B[ b?y ]", {}, "has errors"),
    ],
)
def test_refusals(editor, tmp_path, text, arguments, words):
    file = editor.open(tmp_path / "a.lt", text)
    arguments = {"logs": [(tmp_path / "gone.log").as_uri()]} | arguments
    assert words in editor.command("chorister.server.replay", uri=file.uri, **arguments)["reason"]
