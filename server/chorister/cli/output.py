"""The standard streams: their encoding, their colours, and the status line of a terminal."""

import errno
import io
import os
import re
import sys
from time import monotonic
from typing import TextIO

from chorister.base import work

_COLOURS = {
    "error": "1;31",
    "warning": "1;33",
    "information": "1;34",
    "hint": "1;36",
    "margin": "1;34",
    "strong": "1",
}
_ERASE_LINE = "\r\x1b[K"
_HARMFUL = "[\0-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"
"""What could move the cursor, reorder the line or fail to encode."""
_CONTROL_PICTURES = 0x2400
_QUIET_SECONDS = 0.7
_FRAME_SECONDS = 0.1
_FRAMES = "|/-\\"


class Paint:
    """Colours text for one stream, if that is a terminal whose user has not said otherwise."""

    def __init__(self, stream: TextIO) -> None:
        self._on = is_terminal(stream) and not os.environ.get("NO_COLOR")

    def __call__(self, role: str, text: str) -> str:
        return f"\x1b[{_COLOURS[role]}m{text}\x1b[0m" if self._on else text


def is_terminal(stream: TextIO) -> bool:
    """Whether the stream understands escape sequences. Windows' old console does not."""
    if os.name == "nt" and not {"WT_SESSION", "TERM_PROGRAM", "TERM"} & os.environ.keys():
        return False
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def harmless(text: str) -> str:
    """The text with a visible character in place of each that would control the terminal."""
    return text if text.isprintable() else re.sub(_HARMFUL, _picture, text)


def _picture(match: re.Match[str]) -> str:
    return chr(_CONTROL_PICTURES + ord(match[0])) if match[0] < " " else "\ufffd"


def use_utf8() -> None:
    """Write the same bytes in every locale and on every system."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, io.StringIO())
        elif isinstance(stream, io.TextIOWrapper):
            if isinstance(stream.buffer, io.RawIOBase):
                # Under PYTHONUNBUFFERED, the rest of a write that is cut short would be lost.
                stream = io.TextIOWrapper(io.BufferedWriter(stream.buffer), line_buffering=True)
                setattr(sys, name, stream)
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")


def write(stream: TextIO, text: str) -> None:
    Spinner.hide()
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        if sys.platform == "win32" and error.errno == errno.EINVAL:
            raise BrokenPipeError from error  # That is how Windows says that the reader has gone.
        raise


def emit(text: str) -> None:
    """Print a result, just as it is."""
    write(sys.stdout, text)


def emit_json(**fields: object) -> None:
    import json

    emit(json.dumps(fields, ensure_ascii=False) + "\n")


def complain(message: str) -> None:
    """Report an error that has no place in a file."""
    write(sys.stderr, f"{Paint(sys.stderr)('error', 'error')}: {harmless(message)}\n")


def remark(message: str) -> None:
    write(sys.stderr, f"{harmless(message)}\n")


class Spinner(work.Supervisor):
    """Tells a terminal's user what a long run is doing, on a line that the next output erases."""

    _is_shown = False

    def __init__(self) -> None:
        self._title, self._share = "Working", ""
        self._started = monotonic()
        self._due = self._started + _QUIET_SECONDS
        self._frame = 0

    def stage(self, title: str) -> None:
        self._title, self._share = title, ""

    def progress(self, fraction: float) -> None:
        self._share = f"{fraction:.0%} of the budget, "

    def checkpoint(self) -> None:
        now = monotonic()
        if now >= self._due:
            self._due = now + _FRAME_SECONDS
            self._frame = (self._frame + 1) % len(_FRAMES)
            spent = f"{self._share}{now - self._started:.0f} s"
            Spinner._is_shown = True
            sys.stderr.write(f"{_ERASE_LINE}{_FRAMES[self._frame]} {self._title}… {spent}")
            sys.stderr.flush()

    @staticmethod
    def hide() -> None:
        if Spinner._is_shown:
            Spinner._is_shown = False
            write(sys.stderr, _ERASE_LINE)
