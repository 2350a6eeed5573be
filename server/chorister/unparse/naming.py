"""Names for the parts and variables of a type that is written from its graph."""

from collections.abc import Iterable
from itertools import count

from chorister.base.fresh import FreshNames
from chorister.base.sorts import written_label
from chorister.syntax.lexer import is_name, normal_name


class Naming:
    """Names for parts, each given once, and for variables, one for each depth of `rec`."""

    def __init__(self, taken: Iterable[str]) -> None:
        self._names = FreshNames(taken)
        self._variables: list[str] = []
        letters = (f"{letter}{lap or ''}" for lap in count() for letter in "XYZ")
        self._letters = (name for name in letters if name not in self._names.taken)

    def part(self, *words: str) -> str:
        """The words run together, as in `ClientLoop`, with a number if that is taken."""
        stem = normal_name("".join(word[:1].upper() + word[1:] for word in words))
        return self._names.fresh(stem if is_name(stem) else "Part")

    def variable(self, depth: int) -> str:
        while len(self._variables) <= depth:
            self._variables.append(self._names.fresh(next(self._letters)))
        return self._variables[depth]


def topic(channel: str, sort: str) -> str:
    """The word that says best what a message is about."""
    word = written_label(sort)
    return word if word[:1].isalpha() else channel + word
