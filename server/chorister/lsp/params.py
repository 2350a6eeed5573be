"""Reading the parameters of a message, which stay plain JSON.

Real editors send messages that are slightly wrong, and lsprotocol would refuse those whole. Here
nothing can be wrong in a part that the server does not read.
"""

from typing import Any, TypeVar

from pygls.exceptions import JsonRpcInvalidParams

T = TypeVar("T")
Json = dict[str, Any]

_LARGEST = 2**31 - 1


def field(data: object, path: str) -> Any:
    """What stands at a path such as "textDocument.uri", or None."""
    for key in path.split("."):
        data = data.get(key) if isinstance(data, dict) else None
    return data


def required(data: object, path: str, kind: type[T]) -> T:
    if not isinstance(value := field(data, path), kind):
        raise JsonRpcInvalidParams(f"`{path}` is missing, or of the wrong type")
    return value


def listed(data: object, path: str) -> list[Any]:
    return value if isinstance(value := field(data, path), list) else []


def text_in(data: object, path: str) -> str:
    return value if isinstance(value := field(data, path), str) else ""


def integer_in(data: object, path: str) -> int | None:
    """None unless it is an integer that LSP allows."""
    value = field(data, path)
    return int(value) if isinstance(value, int | float) and abs(value) <= _LARGEST else None


def line_and_column(position: object) -> tuple[int, int]:
    """A huge number is allowed, and means the end."""
    line, column = field(position, "line"), field(position, "character")
    if not all(isinstance(each, int | float) and each >= 0 for each in (line, column)):
        raise JsonRpcInvalidParams("`position` must have a `line` and a `character`.")
    return int(min(line, _LARGEST)), int(min(column, _LARGEST))
