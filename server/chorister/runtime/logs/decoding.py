"""A JSON decoder that no depth of nesting can crash."""

import json
import json.scanner
from collections.abc import Callable
from itertools import accumulate
from typing import Any

Decode = Callable[[str, int], tuple[Any, int]]
"""Gives the value at an offset of a text, and its end. Raises `ValueError` or `RecursionError`."""

_DEEPEST_IN_C = 200
_DEPTH_CHANGES = dict.fromkeys(b"[{", 1) | dict.fromkeys(b"]}", -1)
_OTHER_BYTES = bytes(byte for byte in range(256) if byte not in _DEPTH_CHANGES)


def decoder_for(text: str) -> Decode:
    """The quick one, unless the text is deeply nested. That one recurses on the C stack, which
    may run out before our recursion limit does."""
    brackets = text.encode("ascii", "ignore").translate(None, _OTHER_BYTES).replace(b"{}", b"")
    depths = [0, *accumulate(map(_DEPTH_CHANGES.__getitem__, brackets))]
    decoder: Any = json.JSONDecoder()
    if max(depths) - min(depths) > _DEEPEST_IN_C:
        decoder.scan_once = json.scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    decode: Decode = decoder.raw_decode
    return decode
