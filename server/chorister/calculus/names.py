"""Names in order, and names in messages."""

import re
from collections.abc import Sequence

_NUMBER = re.compile(r"[0-9]{1,18}")


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts `W2` before `W10`."""
    return _NUMBER.sub(lambda number: number[0].zfill(18), name), name


def listed(words: Sequence[str], conjunction: str = "and", most: int = 4) -> str:
    """`a`, `a and b`, `a, b and c`, or `a, b, c, d and 7 more`."""
    shown = [*words[:most], f"{len(words) - most} more"] if len(words) > most + 1 else words
    if len(shown) == 1:
        return shown[0]
    return f"{', '.join(shown[:-1])} {conjunction} {shown[-1]}"


def message_on(channel: str, sort: str) -> str:
    """A message as prose."""
    return f"`{sort}` on `{channel}`" if sort else f"a message on `{channel}`"
