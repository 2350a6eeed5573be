"""Breaks a type into lines. The printer and the formatter both describe it to here as boxes.

A box that fits is written on one line. Otherwise its operators lead their lines:

    A -> B : a<order>
    . ( B -> A : b<yes>
        . A -> B : a<pay>
      + B -> A : b<no>)
"""

from __future__ import annotations

import re
from typing import Literal, NamedTuple, TypeAlias

INDENT = 2
SELECT_OPENER = "select ("
_SEAM = r"(?= (?:->|→|:) )|(?<=,)"
"""Where an interaction or a payload may be broken, as a last resort."""

Style = Literal["actions", "interactions", "sequence", "branches", "alternatives"]
Ending = Literal["", "word", "loop"]


class Comment(NamedTuple):
    text: str
    own_line: bool
    after_blank_line: bool = False


class Commented(str):
    """Punctuation with comments that end a line: after an opening bracket, or before any other."""

    comments: tuple[Comment, ...]


class Operands(NamedTuple):
    """Operands with operators between them. `flat` is its text on one line, if it has one."""

    flat: str | None
    style: Style
    operands: list[Box]
    operators: list[str]
    ending: Ending = ""
    """Whether a chain ends in a name or `end`, or in the bracket that follows a `rec`."""


class Bracket(NamedTuple):
    flat: str | None
    opener: str
    body: Box
    closer: str


class Headed(NamedTuple):
    """`if (…) body`, or `for (…) body`."""

    flat: str | None
    head: str
    body: Box


Box: TypeAlias = str | Operands | Bracket | Headed


def flat_text(box: Box) -> str | None:
    return box if isinstance(box, str) else box.flat


def on_one_line(boxes: list[Box], width: int, separator: str = " ") -> str | None:
    """The boxes side by side, unless they are too wide or a comment ends a line among them."""
    texts = []
    for box in boxes:
        text = box if isinstance(box, str) else box.flat
        if text is None or type(text) is Commented:
            return None
        texts.append(text)
    line = separator.join(texts)
    return line if len(line) <= width and "\n" not in line else None


def _shares_margin(run: Operands, operand: Box) -> bool:
    """An `else if` lines up with its `if`, and a chain with the sequence that it is in."""
    if run.style == "alternatives":
        return isinstance(operand, Headed)
    is_run = isinstance(operand, Operands) and operand.style != "alternatives"
    return is_run and run.style != "branches"


class Page:
    """Lines in the making. Indentation stops growing, so their size is linear in the input's."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.deepest = width * 3 // 5
        self.lines: list[str] = []
        self.line = ""

    def text(self) -> str:
        return "\n".join([*self.lines, self.line.rstrip(" ")])

    def new_line(self, indent: int) -> None:
        if line := self.line.rstrip(" "):
            self.lines.append(line)
        self.line = " " * indent

    def blank_line(self) -> None:
        self.new_line(0)
        if self.lines and self.lines[-1]:
            self.lines.append("")

    def put(self, text: str) -> None:
        """Adds a piece. One that is too long for the line goes on over the next ones."""
        if "\n" in text:
            *whole, self.line = (self.line + text).split("\n")
            self.lines += whole
            return
        # A comment stays with the piece that it follows, even past the margin.
        if self.fits(text.partition(" /*")[0]):
            self.line += text
            return
        indent = min(len(self.line) + INDENT, self.deepest)
        for piece in [text] if "/" in text or '"' in text else re.split(_SEAM, text):
            word = piece.lstrip(" ")
            if self.fits(piece) or len(word) > self.width:
                self.line += piece
            else:
                self.new_line(min(indent, self.width - len(word)))
                self.line += word

    def comments(self, comments: tuple[Comment, ...], indent: int) -> None:
        """Adds comments, and starts the line after them."""
        if comments:
            pieces = [self.line.rstrip(" ")]
            for text, own_line, after_blank_line in comments:
                pieces += ["\n" * after_blank_line, "\n" + " " * indent if own_line else " ", text]
            lines = "".join(pieces).split("\n")
            *whole, self.line = lines if lines[0] else lines[1:]
            self.lines += whole
        self.new_line(indent)

    def open(self, opener: str, indent: int) -> None:
        self.put(opener)
        if isinstance(opener, Commented):
            self.comments(opener.comments, indent)

    def lead(self, mark: str, indent: int) -> None:
        """Starts a line with an operator."""
        self.comments(mark.comments if isinstance(mark, Commented) else (), indent)
        self.line += mark

    def fits(self, text: str | None, spare: int = 0) -> bool:
        return text is not None and len(self.line) + len(text) + spare <= self.width

    def write(self, box: Box, spare: int = 0, indent: int | None = None) -> None:
        """Adds a box, leaving `spare` columns on its last line for the brackets that close.

        Its later lines start at `indent`, or by default under its first.
        """
        if isinstance(box, str):
            self.put(box)
        elif box.flat is not None and self.fits(box.flat, spare):
            self.line += box.flat
        else:
            if indent is None:
                if len(self.line) > self.deepest + 4:
                    self.new_line(self.deepest)
                indent = min(len(self.line), self.deepest)
            if isinstance(box, Bracket):
                self._bracket(box, indent, spare)
            elif isinstance(box, Headed):
                self.open(box.head, indent + INDENT)
                self.new_line(indent + INDENT)
                self.write(box.body, spare)
            else:
                self._run(box, indent, spare)

    def _bracket(self, bracket: Bracket, indent: int, spare: int) -> None:
        body, spare = bracket.body, min(spare + 1, 8)
        if bracket.opener == SELECT_OPENER:
            indent = min(indent + len(SELECT_OPENER) - 1, self.deepest)
        self.open(bracket.opener, indent + INDENT)
        is_bare = bracket.opener in ("(", SELECT_OPENER)
        if isinstance(body, Operands) and body.style == "branches" and is_bare:
            self.line += " "
            self._run(body, indent, spare)
        else:
            self.line += "" if self.line.endswith(" ") else " "
            self.write(body, spare)
        if isinstance(bracket.closer, Commented):
            self.comments(bracket.closer.comments, indent + INDENT)
            self.new_line(indent)
        self.put(bracket.closer)

    def _run(self, run: Operands, indent: int, spare: int) -> None:
        column = indent + min(max(map(len, run.operators)), 3) + 1 if run.style == "branches" else 0
        for index, operand in enumerate(run.operands):
            if index:
                operator = run.operators[index - 1]
                if type(operator) is not Commented and self._stays_on_line(run, index, spare):
                    self.line += " " + operator
                else:
                    self.lead(operator, indent)
                self.line += " "
            self.line = self.line.ljust(column)
            room = spare if index == len(run.operators) else 0
            self.write(operand, room, indent if _shares_margin(run, operand) else None)

    def _stays_on_line(self, run: Operands, index: int, spare: int) -> bool:
        """Actions fill their lines. Interactions have one each, shared with a final name."""
        to_come = len(run.operators) - index
        if run.style != "actions" and (to_come or not run.ending):
            return False
        text = flat_text(run.operands[index])
        if run.ending and to_come == 1 and text is not None:
            final = flat_text(run.operands[-1])
            text, to_come = final and f"{text} . {final}", 0
        if self.fits(text, len(run.operators[index - 1]) + 2 + (0 if to_come else spare)):
            return True
        is_loop = run.ending == "loop" and index == len(run.operators)
        return is_loop and len(self.line) <= self.deepest // 3
