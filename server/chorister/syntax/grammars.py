"""Finds the lark grammars: inside the package once installed, at the top of a checkout."""

from __future__ import annotations

import os
from functools import cache
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lark import Lark


def grammar_path(file_name: str) -> str:
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    folder = os.path.join(package, "grammar")
    if not os.path.isdir(folder):
        folder = os.path.join(os.path.dirname(os.path.dirname(package)), "grammar")
    return os.path.join(folder, file_name)


def grammar_text(name: str) -> str:
    """The source of `name.lark`."""
    with open(grammar_path(f"{name}.lark"), encoding="utf-8") as file:
        return file.read()


@cache
def load_grammar(name: str, start: str | tuple[str, ...] = "start", **options: Any) -> Lark:
    """A stock lark parser for `name.lark`, built once. It is LALR unless the options differ."""
    from lark import Lark

    starts = [start] if isinstance(start, str) else list(start)
    return Lark(grammar_text(name), start=starts, **{"parser": "lalr", **options})
