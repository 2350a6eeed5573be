"""Blanks out the comments of a foreign file, so that what is left keeps its offsets."""

import re

from chorister.base import limits
from chorister.base.diagnostics import Span
from chorister.formats.model import Refused, problem

_SCRIBBLE = re.compile(
    r"""@\s*(?:"[^"]*"|'[^']*')|"""
    r'"[^"\r\n]*"|(?P<line>(?://|\(\*\))[^\r\n]*)|(?P<flat>/\*)|(?P<ml>\(\*)|[{}]'
)
_KMC = re.compile(r"(?P<line>(?:--|//)[^\r\n]*)|(?P<nested>/\*)|[{}]")

_INSIDE = {
    "flat": re.compile(r"(?P<closes>\*/)"),
    "nested": re.compile(r"(?P<opens>/\*)|(?P<closes>\*/)"),
    "ml": re.compile(r"\(\*\)|(?P<opens>\(\*)|(?P<closes>\*\))"),
}
"""The marks that count inside each kind of block comment. In nuScr's, `(*)` is only text."""


def without_comments(text: str, path: str, is_scribble: bool) -> str:
    """Refuses a comment that is never closed, and braces that nest too deeply."""
    landmarks = _SCRIBBLE if is_scribble else _KMC
    pieces, copied, position, depth = [], 0, 0, 0
    while found := landmarks.search(text, position):
        position = found.end()
        if found.lastgroup in _INSIDE:
            if not (end := comment_end(text, position, found.lastgroup)):
                help = f"close it with `{'*/' if found[0] == '/*' else '*)'}`"
                if found.lastgroup != "flat":
                    help += f", and each `{found[0]}` inside it too"
                span = Span(path, *found.span())
                raise Refused([problem("syntax", "this comment is never closed", span, help)])
            position = end
        if found.lastgroup:
            pieces += [text[copied : found.start()], " " * (position - found.start())]
            copied = position
        depth = max(0, depth + (found[0] == "{") - (found[0] == "}"))
        if depth > limits.NESTING:
            message = f"braces are nested more than {limits.NESTING:,} deep"
            raise Refused([problem("limit", message, Span(path, *found.span()))])
    return "".join([*pieces, text[copied:]])


def comment_end(text: str, inside: int, kind: str) -> int | None:
    """The offset after a block comment whose text starts at `inside`, if it is ever closed."""
    depth = 1
    for mark in _INSIDE[kind].finditer(text, inside):
        depth += (mark.lastgroup == "opens") - (mark.lastgroup == "closes")
        if not depth:
            return mark.end()
    return None
