"""The text of a log, unpacked and decoded, of which only a stretch is in memory."""

import codecs
import io
import json
import json.scanner
import os
import zlib
from collections.abc import Callable, Iterator
from itertools import accumulate
from re import Pattern
from typing import Any, BinaryIO

from chorister.base import work
from chorister.runtime.logs.fields import BadRecord
from chorister.syntax.reading import encoding_of

CHUNK = 1 << 17
_OVERLAP = 256
"""What a search keeps of one chunk, so that it finds a match that lies across two."""
_MOST_INFLATION = 600
"""A log of one line over and over inflates some 350 times, and gzip can manage 1,030."""
_SMALL = 1 << 16
_DEEPEST_IN_C = 200
_DEPTH_CHANGES = dict.fromkeys(b"[{", 1) | dict.fromkeys(b"]}", -1)
_OTHER_BYTES = bytes(byte for byte in range(256) if byte not in _DEPTH_CHANGES)

Decode = Callable[[str, int], tuple[Any, int]]
"""Gives the value at an offset of a text, and its end. Raises `ValueError` or `RecursionError`."""


def decoder_for(text: str) -> Decode:
    """The quick one for JSON, unless the text is deeply nested. That one recurses on the C stack,
    which may run out before our recursion limit does."""
    brackets = text.encode("ascii", "ignore").translate(None, _OTHER_BYTES).replace(b"{}", b"")
    depths = [0, *accumulate(map(_DEPTH_CHANGES.__getitem__, brackets))]
    decoder = json.JSONDecoder()
    if max(depths) - min(depths) > _DEEPEST_IN_C:
        decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    return decoder.raw_decode


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    """Read what is not UTF-8 as Windows-1252. One log may hold the lines of several programs."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("chorister-windows", _as_windows)


class Window:
    """Every line end reads as LF. Offsets count characters, and run on from one log to the next."""

    def __init__(self, file: BinaryIO, start: int) -> None:
        self._file = file
        self.text = ""
        self.start = start
        """The offset of `text`."""
        self.damage: BadRecord | None = None
        """Why the text ends before a gzipped file does."""
        is_packed = file.read(2) == b"\x1f\x8b"
        file.seek(0)
        self._pieces = self._inflated() if is_packed else iter(lambda: file.read(CHUNK), b"")
        head = self._read(CHUNK)
        bom, encoding = encoding_of(head[:CHUNK])
        errors = "chorister-windows" if encoding == "utf-8" else "replace"
        decoder = codecs.getincrementaldecoder(encoding)(errors)
        self._decoder = io.IncrementalNewlineDecoder(decoder, translate=True)
        self._append(head.removeprefix(bom), len(head) < CHUNK)

    def slide(self, dropped: int) -> None:
        """Drop so many characters, and read a chunk, or as much as is kept if that is more."""
        work.checkpoint()
        self.text, self.start = self.text[dropped:], self.start + dropped
        wanted = max(CHUNK, len(self.text))
        more = self._read(wanted)
        self._append(more, len(more) < wanted)

    def seek(self, pattern: Pattern[str], at: int) -> int:
        """Slide on to the next match, and give its end in the new `text`, or else the log's end."""
        while not (found := pattern.search(self.text, at)) and not self.ended:
            self.slide(max(at, len(self.text) - _OVERLAP))
            at = 0
        return found.end() if found else len(self.text)

    def percentage(self) -> int:
        """How much of the file has been read."""
        return 100 * self._file.tell() // max(1, os.fstat(self._file.fileno()).st_size)

    def _append(self, data: bytes, is_last: bool) -> None:
        self.text += self._decoder.decode(data, is_last)
        self.ended = is_last
        """Whether `text` reaches the end of the log."""
        self.decode = decoder_for(self.text)

    def _read(self, size: int) -> bytes:
        """At least so many bytes, unless the log ends first."""
        data = bytearray()
        while len(data) < size and (piece := next(self._pieces, None)) is not None:
            data += piece
        return bytes(data)

    def _inflated(self) -> Iterator[bytes]:
        """The bytes in a gzipped file, as far as they can be had."""
        member, size = zlib.decompressobj(wbits=31), 0
        while data := member.unused_data.lstrip(b"\0") or self._file.read(512):
            if member.eof:
                if not (data := data.lstrip(b"\0")):
                    continue
                member = zlib.decompressobj(wbits=31)
            try:
                piece = member.decompress(data)
            except zlib.error:
                self.damage = BadRecord("the gzipped file is damaged here", "copy it again")
                return
            if (size := size + len(piece)) > _SMALL + _MOST_INFLATION * self._file.tell():
                self.damage = BadRecord(
                    f"the gzipped file unpacks to over {_MOST_INFLATION} times its size",
                    "the rest was not read: if it is really a log, unpack it first",
                )
                return
            yield piece
        if not member.eof:
            self.damage = BadRecord("the gzipped file was cut short here", "copy it again")
