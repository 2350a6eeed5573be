"""How a diagnostic looks on a terminal."""

import io

import pytest

from chorister.base.diagnostics import Diagnostic, Label, Span, TraceStep
from chorister.cli.output import Paint
from chorister.cli.render import render
from tests.support.cli import chorister, codes


def span(text, piece, path="a.lt"):
    return Span(path, text.index(piece), text.index(piece) + len(piece))


def shown(text, piece, others=None, **fields):
    diagnostic = Diagnostic("race", "error", "what is wrong", span(text, piece))._replace(**fields)
    lines = render([diagnostic], {"a.lt": text, **(others or {})}, Paint(io.StringIO()))
    return lines.rstrip("\n").split("\n")


def test_labels_related_places_trace_and_help():
    text = "A[ a!x ]\nB[ a!y ]\n" + "\n" * 7 + "C[ a?x ]\n"
    other = "protocol P = A -> C : a<x>"
    assert shown(
        text,
        "a!y",
        {"p.gt": other},
        label="here",
        related=(
            Label(span(other, "A -> C", "p.gt"), "agreed"),
            Label(span(text, "a?x"), "taken"),
            Label(span(text, "a!x"), "and here"),
        ),
        trace=(TraceStep("A", "send", "a", "x"), TraceStep("C", "receive", "b", None)),
        help="what to do",
    ) == [
        "error[race]: what is wrong",
        "  --> a.lt:2:4",
        " 1 | A[ a!x ]",
        "   |    --- and here",
        " 2 | B[ a!y ]",
        "   |    ^^^ here",
        " … |",
        "10 | C[ a?x ]",
        "   |    --- taken",
        "  ::: p.gt:1:14",
        " 1 | protocol P = A -> C : a<x>",
        "   |              ------ agreed",
        "trace:",
        "  1. A sends `x` on `a`",
        "  2. C receives on `b`",
        "help: what to do",
    ]


@pytest.mark.parametrize(
    ("text", "piece", "source", "underline"),
    [
        ("\tA[\ta! ]", "a!", "    A[  a! ]", "        ^^"),
        ("客户[ 订单! ]", "订单!", "客户[ 订单! ]", "      ^^^^^"),
        ("e\u0301[ a! ]", "a!", "e\u0301[ a! ]", "   ^^"),
        ("/*\x1b[2J\u202e\x9b*/ a!", "a!", "/*␛[2J\ufffd\ufffd*/ a!", "           ^^"),
        ("A[ a! .\r\n b! ]", "a! .\r\n b!", "A[ a! .", "   ^^^^"),
    ],
)
def test_the_mark_stands_under_its_source(text, piece, source, underline):
    assert shown(text, piece)[2:] == [f"1 | {source}", f"  | {underline}"]


def test_an_empty_range_at_the_end_is_marked():
    assert shown("A[ a!", "a", span=Span("a.lt", 5, 5))[2:] == ["1 | A[ a!", "  |      ^"]


def test_a_long_line_is_shown_through_windows():
    text = "a! . " * 1000 + "first! . " + "a! . " * 1000 + "last!"
    lines = shown(text, "first!", related=(Label(span(text, "last!"), "there"),))
    assert lines[1] == " --> a.lt:1:5001"
    assert max(map(len, lines)) <= 110
    assert lines[2].index("first!") == lines[3].index("^^^^^^")
    assert lines[4].index("last!") == lines[5].index("----- there")
    assert lines[2].startswith("1 | … ")
    assert lines[2].endswith(" …")


def test_a_long_trace_is_shortened():
    trace = tuple(TraceStep("A", "send", "a", f"m{number}") for number in range(1, 5001))
    lines = shown("a!", "a!", trace=trace)
    assert len(lines) < 30
    assert lines[5] == "     1. A sends `m1` on `a` (left over)"
    assert "4,980 steps" in lines[8]
    assert lines[-2:] == [
        "  5000. A sends `m5000` on `a`",
        "  `check --full` lists all 5,000 steps",
    ]


def test_no_text_can_control_the_terminal():
    lines = shown("a!", "a!", message="\x1b]0;title\x07", label="\r", help="\x1b[2J\udc80")
    assert all(line.isprintable() for line in lines)


def test_like_diagnostics_are_folded_on_a_terminal_and_not_in_json(write):
    branches = "".join(f"\n + a?x{number}" for number in range(1000))
    path = write(
        "a.lt",
        f"A[ a!x (+) a!y ] B[ a?x (+) a?y ]\nC[ c!x ] D[ c?x{branches.replace('a?', 'c?')} ]",
    )
    shown = chorister("check", path).out
    assert shown.count("this branch is never taken") == 3
    assert shown.count("warning[choice-operator]") == 1
    assert shown.endswith(
        f"hint[unused-branch]: 997 more like this, at lines 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, … "
        f"of {path}\nhelp: `check --format json` lists them all\n\n"
    )
    assert codes(path).count("unused-branch") == 1000


@pytest.mark.parametrize(
    ("text", "count"),
    [("A[ a!x ] B[ a?x + a?1 + a?2 + a?3 + a?4 ]", 4), ("A[ P ] B[ Q ] C[ R ] D[ S ] E[ T ]", 5)],
    ids=["just one would be folded", "they say different things"],
)
def test_what_is_not_folded(write, text, count):
    assert chorister("check", write("a.lt", text)).out.count("-->") == count


def test_each_log_is_folded_by_itself(write):
    record = '{"participant": "A", "action": "send"}\n'
    logs = [write(name, record * 5) for name in ("a.jsonl", "b.jsonl")]
    shown = chorister("replay", write("a.lt", "A[ a!x ] B[ a?x ]"), *logs).out
    for log in logs:
        assert f"2 more like this, at lines 4, 5 of {log}\nhelp: `replay --format json`" in shown


def test_no_reason_for_refusing_a_conversion_is_folded(write):
    text = "".join(f"A{n}[ c{n}!x ] B{n}[ c{n}!x ] C{n}[ c{n}?x . c{n}?x ]\n" for n in range(6))
    shown = chorister("convert", write("a.lt", text), "--to", "kmc").err
    assert shown.count("error[unsupported]") == shown.count("-->") == 6
