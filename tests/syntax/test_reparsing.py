"""An edit reparses only what it touched."""

import pytest

from chorister.syntax import parser
from chorister.syntax.parser import parse

TEXT = "".join(f"local L{n} = a!x . L{n + 1}\n" for n in range(50))


@pytest.fixture
def reparsed(monkeypatch):
    """`reparsed(new)` gives the number of items parsed and of items replaced after an edit."""
    old, calls, real = parse(TEXT, "lt"), [], parser._parse_stretch

    def after(text):
        fresh = parse(text, "lt")
        monkeypatch.setattr(parser, "_parse_stretch", lambda *a: calls.append(a) or real(*a))
        new = parse(text, "lt", previous=old)
        assert new == fresh
        kept = {id(item) for _, item in old.items}
        return len(calls), sum(id(item) not in kept for _, item in new.items)

    return after


@pytest.mark.parametrize(
    ("before", "after", "parsed", "replaced"),
    [
        ("x . L21", "y . L21", 1, 1),
        ("x . L21", "x . (L21", 1, 1),
        ("x . L21", "x /* . L21", 1, 1),
        ("local L20 ", "local M20 ", 2, 1),
        ("L21\n", "L21 // note\n", 2, 0),
        ("local L0 ", "A[ L0 ]\nlocal L0 ", 1, 1),
    ],
)
def test_other_items_are_kept(reparsed, before, after, parsed, replaced):
    count, new = reparsed(TEXT.replace(before, after))
    assert count <= parsed
    assert new == replaced


def test_items_between_two_edits_are_kept(reparsed):
    assert reparsed(TEXT.replace("x . L3\n", "y . L3\n").replace("x . L40", "y . L40"))[1] == 2


def test_closing_a_comment_swallows_earlier_items():
    opened = "A[ a! ] /* from here\nB[ a? ]\nC[ b! ]\nD[ b? ] to here *\nE[ end ]"
    closed = opened.replace("*\n", "*/\n")
    parsed = parse(closed, "lt", previous=parse(opened, "lt"))
    assert [item.name.text for _, item in parsed.items] == ["A", "E"]
    assert parse(opened, "lt", previous=parsed) == parse(opened, "lt")


def test_a_result_for_another_file_is_not_reused():
    previous = parse("A[", "lt", "a.lt")
    assert parse("A[", "lt", "b.lt", previous) == parse("A[", "lt", "b.lt")
    assert parse("A[", "gt", "a.lt", previous) == parse("A[", "gt", "a.lt")


def test_an_error_does_not_depend_on_line_ends_elsewhere():
    old = "A[ a!\r\n]\r\nB[ a? ]\r\nlocal X = a! C[ X ]"
    new = old.replace("\r", "", 1)
    assert parse(new, "lt", previous=parse(old, "lt")) == parse(new, "lt")
