"""The text of a log, of which only a stretch is in memory."""

import codecs
import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from re import Pattern
from typing import BinaryIO, TextIO

from chorister.base import work
from chorister.runtime.logs.decoding import decoder_for
from chorister.runtime.logs.fields import BadField
from chorister.runtime.logs.files import Inflated, LogFile
from chorister.syntax.reading import encoding_of, opened

CHUNK = 1 << 17
_OVERLAP = 256
"""What a search keeps of one chunk, so that it finds a match that lies across two."""


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Read what is not UTF-8 as Windows-1252. One log may hold the lines of several programs."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("chorister-windows", _as_windows)


class Window:
    """Every line end reads as LF. Offsets count characters from the start of the log."""

    def __init__(self, file: TextIO, stored: BinaryIO, inflated: Inflated | None) -> None:
        self._file = file
        self._stored = stored
        self._inflated = inflated
        self.text = ""
        self.start = 0
        """The offset of `text`."""
        self.ended = False
        """Whether `text` reaches the end of the log."""
        self.decode = decoder_for("")
        """For the JSON in `text`."""

    def slide(self, dropped: int) -> None:
        """Drop so many characters, and read a chunk, or as much as is kept if that is more."""
        work.checkpoint()
        kept = self.text[dropped:]
        wanted = max(CHUNK, len(kept))
        more = self._file.read(wanted)
        self.text, self.start, self.ended = kept + more, self.start + dropped, len(more) < wanted
        self.decode = decoder_for(self.text)

    def seek(self, pattern: Pattern[str], at: int) -> int:
        """Slide on to the next match, and give its end in the new `text`, or else the log's end."""
        while not (found := pattern.search(self.text, at)) and not self.ended:
            self.slide(max(at, len(self.text) - _OVERLAP))
            at = 0
        return found.end() if found else len(self.text)

    def percentage(self) -> int:
        """How much of the file has been read."""
        return 100 * self._stored.tell() // max(1, os.fstat(self._stored.fileno()).st_size)

    @property
    def damage(self) -> BadField | None:
        """Why the text ends before a gzipped file does."""
        return self._inflated.damage if self._inflated else None


@contextmanager
def window_on(log: LogFile) -> Iterator[Window]:
    """Raises `Unreadable`."""
    with opened(log.stored) as stored:
        gzipped = stored.read(2) == b"\x1f\x8b"

        def rewound() -> tuple[BinaryIO, Inflated | None]:
            stored.seek(0)
            inflated = Inflated(stored) if gzipped else None
            return io.BufferedReader(inflated) if inflated else stored, inflated

        bom, encoding = encoding_of(rewound()[0].read(CHUNK))
        file, inflated = rewound()
        file.read(len(bom))
        errors = "chorister-windows" if encoding == "utf-8" else "replace"
        with io.TextIOWrapper(file, encoding, errors) as text:
            yield Window(text, stored, inflated)
