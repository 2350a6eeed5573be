"""The text that is being parsed."""

from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic
from chorister.syntax.tree import Item, Language

Parsed = tuple[Item | None, list[Diagnostic]]
"""What a stretch of tokens gives."""


class Source(NamedTuple):
    text: str
    language: Language
    path: str
