"""Blanks out the comments of a foreign file, so that what is left keeps its offsets."""

import re

from chorister.base import limits
from chorister.base.diagnostics import Span
from chorister.formats.model import Refused, problem

SCRIBBLE = re.compile(r'"[^"\r\n]*"|(?P<line>(?://|\(\*\))[^\r\n]*)|(?P<block>/\*|\(\*)|[{}]')
KMC = re.compile(r"(?P<line>(?:--|//)[^\r\n]*)|(?P<block>/\*)|[{}]")

_NESTED = re.compile(r"\(\*(?!\))|\*\)")


def without_comments(text: str, path: str, landmarks: re.Pattern[str]) -> str:
    """Refuses a comment that is never closed, and braces that nest too deeply."""
    pieces, copied, position, depth = [], 0, 0, 0
    while found := landmarks.search(text, position):
        position = found.end()
        if found.lastgroup == "block":
            position = _comment_end(text, found, path)
        if found.lastgroup:
            pieces += [text[copied : found.start()], " " * (position - found.start())]
            copied = position
        depth = max(0, depth + (found[0] == "{") - (found[0] == "}"))
        if depth > limits.NESTING:
            message = f"braces are nested more than {limits.NESTING:,} deep"
            raise Refused([problem("limit", message, Span(path, *found.span()))])
    return "".join([*pieces, text[copied:]])


def _comment_end(text: str, opening: re.Match[str], path: str) -> int:
    if opening[0] == "/*":
        if (end := text.find("*/", opening.end())) >= 0:
            return end + 2
    else:
        depth = 1
        for mark in _NESTED.finditer(text, opening.end()):
            depth += 1 if mark[0] == "(*" else -1
            if not depth:
                return mark.end()
    closing = "*/" if opening[0] == "/*" else "*)"
    span = Span(path, *opening.span())
    help = f"close it with `{closing}`"
    raise Refused([problem("syntax", "this comment is never closed", span, help)])
