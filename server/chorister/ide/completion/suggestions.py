"""One thing that may be typed."""

from typing import Literal, NamedTuple

from chorister.ide.navigation.names import Kind

Category = Kind | Literal["step", "keyword", "file", "folder"]


class Suggestion(NamedTuple):
    text: str
    category: Category
    detail: str = ""
    expected: bool = False
    """The protocol calls for it here. The others are merely in scope."""
    after: str = ""
    """What to write after the text, which is no part of the label."""
    closing: str = ""
    """What to write after the cursor, if the editor can leave the cursor before it."""
