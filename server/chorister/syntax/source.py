"""The text that is being parsed."""

from typing import NamedTuple

from chorister.syntax.tree import Language


class Source(NamedTuple):
    text: str
    language: Language
    path: str
