"""Where a record keeps the fields of an event, and what their values mean."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from chorister.messages.phrases import quoted

FIELDS = ("session", "participant", "action", "channel", "sort")
REQUIRED = ("participant", "action", "channel")
SPELLINGS = {
    **dict.fromkeys(("send", "sent", "publish", "produce"), True),
    **dict.fromkeys(("receive", "received", "recv", "consume"), False),
}
"""Of an event's action. Each says whether it is a send."""

Record = dict[str, Any]
Paths = Mapping[str, str]
"""The path of each field."""


class BadRecord(Exception):
    """Why a record cannot be read."""

    def __init__(self, message: str, help: str = "") -> None:
        super().__init__(message)
        self.help = help


Report = Callable[[int, BadRecord], None]
"""Takes note of a bad record, at its offset in the logs."""


def value_at(record: object, path: str) -> Any:
    """The value at `a.b.c`, or None. A dot may go into an object, or be part of a key."""
    if not isinstance(record, dict):
        return None
    if path in record:
        return record[path]
    for at, character in enumerate(path):
        if character == "." and path[:at] in record:
            found = value_at(record[path[:at]], path[at + 1 :])
            if found is not None:
                return found
    return None


def text_of(value: object, path: str) -> str | None:
    """A field's value as text. A number will do, as in the sort `250`."""
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    raise BadRecord(f"the `{path}` of this event is neither text nor a whole number")


def lacking(names: Sequence[str], paths: Paths) -> BadRecord:
    return BadRecord(
        f"this event has no {quoted((paths[name] for name in names), 'or')}",
        f"if the log keeps {'them' if names[1:] else 'it'} elsewhere, say where with "
        f"`{' '.join(f'--map {name}=PATH' for name in names)}`",
    )
