"""Measuring and wrapping text with no font at hand.

An SVG is shown in whichever fonts its reader has, so each width here is an upper bound over the
usual ones. DejaVu is the widest of them.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

SANS = "-apple-system,'Segoe UI',Helvetica,Arial,'Liberation Sans',sans-serif"
MONO = "ui-monospace,Menlo,Consolas,'DejaVu Sans Mono','Liberation Mono',monospace"

_BREAK_AFTER = " ,_<(!?"
_RIGHT_TO_LEFT_WORD = re.compile("[\u0590-\u08ff][\u0590-\u08ff0-9_]*")
_BROAD_SCRIPTS = (range(0x0B80, 0x0E00), range(0x1000, 0x10A0), range(0x1780, 0x1800))
"""South Indian scripts, Myanmar and Khmer, whose letters are often wider than they are tall."""


class Font(NamedTuple):
    size: int
    mono: bool = False
    bold: bool = False

    @property
    def line_height(self) -> int:
        """Enough for Chinese, Japanese and Korean fonts, which are the tallest."""
        return (self.size * 3 + 1) // 2

    def width(self, text: str) -> float:
        ems = sum(_ems(character, self.mono) for character in text)
        return ems * self.size * (1.14 if self.bold and not self.mono else 1)


TITLE = Font(16, bold=True)
PROSE = Font(13)
NAME = Font(13, bold=True)
TAG = Font(11, bold=True)
CODE = Font(12, mono=True)


class Lines(NamedTuple):
    """Text that has been wrapped. Joining the lines gives it back."""

    lines: tuple[str, ...]
    font: Font
    width: float

    @property
    def height(self) -> int:
        return len(self.lines) * self.font.line_height


@lru_cache(maxsize=4096)
def wrap(text: str, font: Font, width: float) -> Lines:
    """Break between words, those of a camelCase name too, or else anywhere."""
    lines = []
    start, chance, used = 0, 0, 0.0
    for index, character in enumerate(text):
        advance = font.width(character)
        if used + advance > width and index > start and not _is_mark(character):
            cut = chance if chance > start + (index - start) // 3 else index
            lines.append(text[start:cut])
            start, used = cut, font.width(text[cut:index])
        elif character.isupper() and text[index - 1 : index].islower():
            chance = index
        used += advance
        if character in (_BREAK_AFTER if font.mono else " _"):
            chance = index + 1
    lines.append(text[start:])
    return Lines(tuple(lines), font, max(map(font.width, lines)))


def name_lines(name: str) -> Lines:
    return wrap(name, NAME, 240)


def name_width(name: str) -> float:
    return max(64, name_lines(name).width + 20)


def printable(text: str) -> str:
    """The text, with U+FFFD for each character that XML cannot hold. A file's name may have one."""
    if text.isprintable():
        return text
    return "".join("\ufffd" if unicodedata.category(c) in ("Cc", "Cs", "Cn") else c for c in text)


def left_to_right(code: str) -> str:
    """Keep the punctuation of `channel<sort>` in its place beside Arabic or Hebrew names."""
    return code if code.isascii() else _RIGHT_TO_LEFT_WORD.sub("\\g<0>\u200e", code)


def _is_mark(character: str) -> bool:
    return unicodedata.category(character).startswith("M")


@lru_cache(maxsize=4096)
def _ems(character: str, mono: bool) -> float:
    code = ord(character)
    if code < 0x80:
        return 0.61 if mono else _ascii_ems(character)
    if unicodedata.category(character) == "Mn":
        return 0.1
    if unicodedata.east_asian_width(character) in "WF":
        return 1.25 if unicodedata.category(character) == "So" else 1.02
    if code < 0x180 or 0x386 <= code < 0x460:  # Latin, Greek and Cyrillic that every font has
        broad = character in "æœÆŒжшщюыфмЖШЩЮЫФМ"
        return 0.63 if mono else 1.12 if broad else 0.82 if character.isupper() else 0.68
    if 0x590 <= code < 0x700:  # Hebrew and Arabic
        return 0.9
    if code > 0xFFFF or any(code in script for script in _BROAD_SCRIPTS):
        return 1.5
    return 1.1


def _ascii_ems(character: str) -> float:
    if character in " iljI.,:;'|":
        return 0.33
    if character in "ftr()[]!-/`":
        return 0.45
    if character in "mwMW@%":
        return 1.0
    return 0.64 if character.islower() or character.isdigit() or character in "_?*" else 0.8
