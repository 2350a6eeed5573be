"""Offsets in a text, as the lines and columns of an editor."""

import re
from bisect import bisect_left, bisect_right
from itertools import accumulate

_LINE_END = re.compile(r"\r\n?|\n")
_STRIDE = 1024


def newline_of(text: str) -> str:
    """The first line end in a text, or LF if it has none."""
    found = _LINE_END.search(text)
    return found.group() if found else "\n"


def units(text: str, encoding: str) -> int:
    """The code units that a text takes up."""
    if encoding == "utf-32" or text.isascii():
        return len(text)
    if encoding == "utf-8":
        return len(text.encode("utf-8", "surrogatepass"))
    return len(text.encode("utf-16-le", "surrogatepass")) // 2


class LineIndex:
    """Lines end at LF, CRLF or CR, and nowhere else. Both lines and columns count from 0.

    A column counts the code units of an encoding: "utf-8", "utf-16" or "utf-32".
    """

    __slots__ = ("_ascii", "_milestones", "_starts", "text")

    def __init__(self, text: str) -> None:
        self.text = text
        self._ascii = text.isascii()
        self._milestones: dict[str, list[int]] = {}
        self._starts = [0, *(found.end() for found in _LINE_END.finditer(text))]

    def edited(self, start: int, end: int, text: str) -> "LineIndex":
        """The index of the text with a range replaced, made without reading the rest again."""
        index = object.__new__(LineIndex)
        index.text = self.text[:start] + text + self.text[end:]
        index._ascii = index.text.isascii()
        index._milestones = {}
        stop = start + len(text)
        # One character on each side is read too, as a CR and an LF may meet or part there.
        found = _LINE_END.finditer(index.text, max(start - 1, 0), stop + 1)
        index._starts = [
            *self._starts[: max(bisect_left(self._starts, start), 1)],
            *(line_end.end() for line_end in found if line_end.end() <= stop),
            *[each + stop - end for each in self._starts[bisect_right(self._starts, end) :]],
        ]
        return index

    def line_span(self, line: int) -> tuple[int, int]:
        """The offsets of a line, without its line end. Past the last line, the text's end."""
        line = max(line, 0)
        if line >= len(self._starts):
            return len(self.text), len(self.text)
        start = self._starts[line]
        if line + 1 == len(self._starts):
            return start, len(self.text)
        end = self._starts[line + 1]
        return start, end - (2 if self.text.endswith("\r\n", start, end) else 1)

    def position(self, offset: int, encoding: str = "utf-16") -> tuple[int, int]:
        offset = min(max(offset, 0), len(self.text))
        line = bisect_right(self._starts, offset) - 1
        start, end = self.line_span(line)
        offset = min(offset, end)
        if self._ascii or encoding == "utf-32":
            return line, offset - start
        if offset - start <= _STRIDE:
            return line, units(self.text[start:offset], encoding)
        return line, self._units_before(offset, encoding) - self._units_before(start, encoding)

    def _units_before(self, offset: int, encoding: str) -> int:
        """From the nearest milestone, so that many places on one long line cost little each."""
        if encoding not in self._milestones:
            pieces = (self.text[at : at + _STRIDE] for at in range(0, len(self.text), _STRIDE))
            self._milestones[encoding] = [0, *accumulate(units(each, encoding) for each in pieces)]
        passed, rest = divmod(offset, _STRIDE)
        beyond = units(self.text[offset - rest : offset], encoding)
        return self._milestones[encoding][passed] + beyond

    def offset(self, line: int, character: int, encoding: str = "utf-16") -> int:
        """A column past a line's end means that end; one inside a character means its start."""
        start, end = self.line_span(line)
        before = self.text[start : min(end, start + max(character, 0))]
        if units(before, encoding) == len(before):
            return start + len(before)
        counts = range(1, len(before) + 1)
        return start + bisect_right(counts, character, key=lambda n: units(before[:n], encoding))
