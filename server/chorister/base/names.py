"""Names in the order that people expect."""

import re

_NUMBER = re.compile(r"[0-9]{1,18}")


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts `W2` before `W10`."""
    return _NUMBER.sub(lambda number: number[0].zfill(18), name), name
