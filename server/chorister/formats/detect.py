"""Tells the notation of a file by its content, and by its name only where that leaves a doubt."""

import os
import re

from chorister.base.diagnostics import Span
from chorister.formats.model import Notation, Refused, problem
from chorister.formats.parsing import comment_end, without_comments
from chorister.syntax.parser import parse
from chorister.syntax.reading import language_of
from chorister.syntax.tree import Language

_SCRIBBLE_EXTENSIONS = (".scr", ".nuscr", ".spr", ".scribble")
_WORD = r"[^\x00-\x20\s\[\]{}()<>:;=!?]+"
# An en or em dash is what a word processor makes of `--`. The reader says so.
_BLANK = re.compile(r"(?:[\s\u200b\ufeff]+|(?://|--|[–—]|\(\*\))[^\r\n]*)*+")
_OPENINGS: tuple[tuple[Notation, str], ...] = (
    ("fsm", r"\.(?:outputs|state)\b"),
    ("lt", rf"{_WORD}\s*(?::\s*)?\[|local\s+{_WORD}\s*="),
    ("gt", rf"(?:protocol|global)\s+{_WORD}\s*=|[\s(]*(?:rec\s|mu\s|μ|{_WORD}\s*(?:->|→))"),
    ("kmc", rf"{_WORD}\s*:"),
    (
        "scribble",
        r"\(\*|(?:module|package|import|from|type|data|sig|global|aux|explicit)\b(?! *\")",
    ),
    ("scribble", r"(?:local|nested|protocol|timed)\b"),
)


def detect(path: str, text: str) -> Notation:
    start, seeming = _opening(text, "nested")
    if seeming not in ("kmc", "fsm"):  # Only kmc's `/* */` comments nest.
        start, seeming = _opening(text, "flat")
    if language := language_of(path):
        is_foreign = seeming not in (None, "lt", "gt") and _fails_at(start, text, language)
        return seeming if seeming and is_foreign else language
    if seeming:
        return seeming
    if start == len(text):
        message = "there is nothing to convert: this file is empty, or has only comments"
        raise Refused([problem("syntax", message, Span(path, 0, 0))])
    if os.path.splitext(path)[1].lower() in _SCRIBBLE_EXTENSIONS:
        return "scribble"
    without_comments(text, path, is_scribble=False)  # It may be one unclosed comment.
    help = (
        "Scribble starts with `module` or `global protocol`, kmc's types with `ROLE:`, and its "
        "machines with `.outputs`; the names of Chorister's own files end in `.lt` or `.gt`"
    )
    span = Span(path, start, start + len(text[start : start + 40].split(maxsplit=1)[0]))
    raise Refused([problem("syntax", "this is in no notation that Chorister reads", span, help)])


def _opening(text: str, comment: str) -> tuple[int, Notation | None]:
    """Where the text starts after its comments, and the notation that it seems to be in."""
    start = 0
    while blank := _BLANK.match(text, start):
        start = blank.end()
        end = text.startswith("/*", start) and comment_end(text, start + 2, comment)
        if not end:
            break
        start = end
    opening = text[start : start + 1000]
    return start, next((name for name, pattern in _OPENINGS if re.match(pattern, opening)), None)


def _fails_at(start: int, text: str, language: Language) -> bool:
    """Whether the line at `start` has a syntax error already, when read as that language."""
    first_line = re.compile(r"[^\r\n]*").match(text, start)
    end = first_line.end() if first_line else start
    return any(each.span.start <= end for each in parse(text, language).diagnostics)
