"""Logs as people save them, and as they get damaged."""

import json
import random
import sys

import pytest

from chorister.runtime.logs import excerpts, records, window
from tests.support.cli import chorister, chorister_process
from tests.support.logs import events, lines, marks, replay

SYSTEM = "Café[ q!thé . (r?yes + r?no) ] B[ q?thé . (r!yes (+) r!no) ]"
GOOD = events("Café q!thé, B q?thé, B r!yes, Café r?yes", "one")
RECORDS = GOOD + events("Café q!thé, B q?thé, B r!yes, Café r?no", "two")
PLAIN = "".join(json.dumps(each, ensure_ascii=False) + "\n" for each in RECORDS)
OTHERS = ["INFO ready", "[2024-05-01] up {3}", '{"level": "info", "session": "one"}', "42", "[]x"]
SAVED = {
    "plain": (PLAIN, 8),
    "utf-8 with a mark": (PLAIN.encode("utf-8-sig"), 8),
    "utf-16": (PLAIN.encode("utf-16"), 8),
    "utf-16 with no mark": (PLAIN.encode("utf-16-be"), 8),
    "windows-1252": (PLAIN.encode("cp1252"), 8),
    "crlf": (PLAIN.replace("\n", "\r\n"), 8),
    "cr": (PLAIN.replace("\n", "\r"), 8),
    "no last line end": (PLAIN.rstrip(), 8),
    "blank lines": (PLAIN.replace("\n", "\n \n"), 15),
    "other lines": (PLAIN.replace("\n", "\n" + "\n".join(OTHERS) + "\n"), 43),
    "a bracket first": (f"{OTHERS[1]}\n{PLAIN}", 9),
    "joined, with marks": (PLAIN.replace("\n", "\n\ufeff"), 8),
    "capitals": (PLAIN.replace('"send"', '"SEND"').replace('"receive"', '"Receive"'), 8),
    "past tense": (PLAIN.replace('"send"', '"sent"').replace('"receive"', '"received"'), 8),
    "sockets": (PLAIN.replace('"receive"', '"recv"'), 8),
    "brokers": (PLAIN.replace('"send"', '"publish"').replace('"receive"', '"consume"'), 8),
    "an array on a line": (json.dumps(RECORDS), 1),
    "an array over lines": (json.dumps(RECORDS, indent=2), 51),
    "objects over lines": ("\n".join(json.dumps(each, indent=2) for each in RECORDS), 50),
}


@pytest.fixture(params=[False, True], ids=["whole", "in small pieces"])
def _pieces(request, monkeypatch):
    if request.param:
        monkeypatch.setattr(window, "CHUNK", 46)
        monkeypatch.setattr(window, "_OVERLAP", 16)
        monkeypatch.setattr(records, "_LOOK_AHEAD", 8)
        monkeypatch.setattr(excerpts, "CHUNK", 200)


@pytest.mark.usefixtures("_pieces")
@pytest.mark.parametrize("way", SAVED)
def test_each_way_of_saving_gives_the_same_result(way):
    log, line = SAVED[way]
    report = replay(SYSTEM, log)
    assert marks(report) == [("log-mismatch", line)]
    assert (report["summary"]["events"], report["summary"]["passed_events"]) == (8, 4)
    shown = chorister("replay", "system.lt", "1.log").out
    assert '"session": "two", "participant": "Caf' in shown


def test_a_range_covers_its_record_in_utf_16():
    records = [each | {"note": "😀"} for each in RECORDS]
    log = json.dumps(records, ensure_ascii=False)
    place = replay(SYSTEM, log)["found"][0]["range"]
    start, end = (2 * place[side]["character"] for side in ("start", "end"))
    assert json.loads(log.encode("utf-16-le")[start:end].decode("utf-16-le")) == records[-1]


@pytest.mark.usefixtures("_pieces")
@pytest.mark.parametrize("kept", [1, 12, 15, 17, 18, 40, -2])
def test_a_last_line_that_is_cut_short(kept):
    report = replay(SYSTEM, lines(GOOD) + lines(GOOD[:1])[:kept])
    assert marks(report) == [("log-syntax", 5)]
    assert "cut short" in report["found"][0]["message"]
    assert (report["status"], report["summary"]["passed_events"]) == (1, 4)


@pytest.mark.parametrize("end", ["", ",", ', {"session": "tw'])
def test_an_array_that_is_cut_short(end):
    report = replay(SYSTEM, json.dumps(GOOD)[:-1] + end)
    (found,) = report["found"]
    assert "cut short" in found["message"] and report["summary"]["passed_events"] == 4


@pytest.mark.usefixtures("_pieces")
@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ('{"participant": "B", oops}', "not valid JSON"),
        ('{"participant": "B', "its line ends inside a string"),
        ('{"participant":', "not valid JSON"),
        ("{'participant': 'B'}", "double quotes"),
        ('{"participant": "B", "action": "send"}', "has no `channel`"),
        ('{"participant": "B", "action": "drop", "channel": "r"}', "not `drop`"),
        ('{"participant": ["B"], "action": "send", "channel": "r"}', "neither text nor"),
        (json.dumps(GOOD[0] | {"session": {}}), "neither text nor"),
        (f"12:00:01 {json.dumps(GOOD[0])[:-1]}", "not valid JSON"),
        pytest.param('{"a":' + "[" * 30_000, "nested too deeply", id="deep"),
        pytest.param('{"a":' + "1" * 5_000 + "}", "too long", id="long"),
    ],
)
def test_the_rest_is_checked_after_a_bad_record(bad, words):
    report = replay(SYSTEM, f"{lines(GOOD[:2])}{bad}\n{lines(GOOD[2:])}")
    assert marks(report) == [("log-syntax", 3)]
    assert words in report["found"][0]["message"]
    assert report["summary"]["passed_events"] == 4


@pytest.mark.parametrize("indent", [None, 2])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_the_rest_of_an_array_is_checked_after_a_bad_record(indent, place):
    log = json.dumps([*GOOD[:place], {"a": "bad"}, *GOOD[place:]], indent=indent)
    report = replay(SYSTEM, log.replace('"bad"', "bad"))
    assert [each["code"] for each in report["found"]] == ["log-syntax"]
    assert report["summary"]["passed_events"] == 4


@pytest.mark.parametrize("log", ["", "\n", "[]", "hello\n", '{"who": "B"}', b"\x1f\x08\xff"])
def test_a_log_with_no_event_is_an_error(log):
    report = replay(SYSTEM, lines(GOOD), log)
    assert [len(file["diagnostics"]) for file in report["files"]] == [0, 1]
    assert "no event" in report["found"][0]["message"]
    assert chorister("replay", "system.lt", "2.log").status == 1


@pytest.mark.skipif(sys.platform == "win32", reason="the stack is small there already")
def test_deep_nesting_on_a_small_stack(write):
    import resource

    def shrink():
        resource.setrlimit(resource.RLIMIT_STACK, (1 << 20, 1 << 20))

    nested = json.dumps(GOOD[0])[:-1] + f', "a": {"[" * 5_000}{"]" * 5_000}}}\n'
    log = write("deep.log", nested + '{"a":' * 30_000 + "\n" + lines(GOOD[1:]))
    done = chorister_process("replay", write("a.lt", SYSTEM), log, preexec_fn=shrink)
    assert done.status == 1 and "nested too deeply" in done.out and "4 of 4 events" in done.out


def test_many_bad_records_are_counted():
    report = replay(SYSTEM, "{oops}\n" * 1_000)
    assert len(report["found"]) == 20 and "980 later records" in report["found"][-1]["message"]


def test_mapped_fields():
    records = [
        {"service": {"name": e["participant"]}, "a.b": {"c": e["channel"]}, "op": e["action"]}
        | {"sort": e["sort"], "participant": "ignored"}
        for e in GOOD
    ]
    records.insert(1, {"service": {"name": "B"}, "op": "restart"})
    flags = ["--map", "participant=service.name", "--map=channel=a.b.c", "--map", "action=op"]
    report = replay(SYSTEM, lines(records), flags=flags)
    assert report["found"] == []
    assert (report["summary"]["passed_events"], report["summary"]["skipped"]) == (4, 1)


def test_a_logs_text_cannot_control_the_terminal():
    replay(SYSTEM, lines([GOOD[0] | {"session": "\x1b[2J", "sort": "\x1b[31m\ud800"}]))
    assert "\x1b" not in chorister("replay", "system.lt", "1.log").out


@pytest.mark.usefixtures("_pieces")
def test_no_damage_crashes_it():
    rng = random.Random(3)
    for log in [PLAIN, json.dumps(RECORDS), json.dumps(RECORDS, indent=1)] * 15:
        for _ in range(3):
            at = rng.randrange(len(log))
            log = log[:at] + rng.choice(["", *'{}[]",\n\\']) + log[at + rng.choice([0, 1, 30]) :]
        assert replay(SYSTEM, log)["found"]
        assert chorister("replay", "system.lt", "1.log").err == ""


def test_the_help_maps_every_field_that_is_missing():
    (error,) = replay(SYSTEM, '{"service": "B", "event": "send", "channel": "r"}')["found"]
    assert "`--map participant=PATH --map action=PATH`" in error["help"]


def test_a_log_that_is_named_before_its_protocol(write):
    status, _, err = chorister("replay", write("run.jsonl", PLAIN), write("tea.lt", SYSTEM))
    assert status == 2 and "comes before the logs" in err and "tea.lt` first" in err
