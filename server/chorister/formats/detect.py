"""Tells the notation of a file: `.lt` and `.gt` by their names, and any other by its content."""

import os
import re

from chorister.diagnostics import Span
from chorister.formats import comments
from chorister.formats.model import Notation, Refused, problem
from chorister.syntax.reading import language_of

_SCRIBBLE_EXTENSIONS = (".scr", ".nuscr", ".spr", ".scribble")
_WORD = r"[^\s\[\]{}()<>:;=!?]+"
# An en or em dash is what a word processor makes of `--`. The reader says so.
_BLANK = re.compile(r"(?:[\s\u200b\ufeff]+|(?://|--|[–—]|\(\*\))[^\r\n]*|/\*.*?\*/)*+", re.DOTALL)
_OPENINGS: tuple[tuple[Notation, str], ...] = (
    ("fsm", r"\.(?:outputs|state)\b"),
    ("lt", rf"{_WORD}\s*(?::\s*)?\[|local\s+{_WORD}\s*="),
    ("gt", rf"(?:protocol|global)\s+{_WORD}\s*=|[\s(]*(?:rec\s|mu\s|μ|{_WORD}\s*(?:->|→))"),
    ("kmc", rf"{_WORD}\s*:"),
    (
        "scribble",
        r"\(\*|(?:module|package|import|from|type|data|sig|global|aux|explicit)\b(?! *\")",
    ),
    ("scribble", r"(?:local|nested|protocol)\b"),
)


def detect(path: str, text: str) -> Notation:
    if language := language_of(path):
        return language
    blank = _BLANK.match(text)
    start = blank.end() if blank else 0
    if start == len(text):
        message = "there is nothing to convert: this file is empty, or has only comments"
        raise Refused([problem("syntax", message, Span(path, 0, 0))])
    opening = text[start : start + 1000]
    for notation, pattern in _OPENINGS:
        if re.match(pattern, opening):
            return notation
    if os.path.splitext(path)[1].lower() in _SCRIBBLE_EXTENSIONS:
        return "scribble"
    comments.without_comments(text, path, comments.KMC)  # It may be one unclosed comment.
    help = (
        "Scribble starts with `module` or `global protocol`, kmc's types with `ROLE:`, and its "
        "machines with `.outputs`; the names of Chorister's own files end in `.lt` or `.gt`"
    )
    span = Span(path, start, start + len(opening.split(maxsplit=1)[0][:40]))
    raise Refused([problem("syntax", "this is in no notation that Chorister reads", span, help)])
