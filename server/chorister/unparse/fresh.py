"""Makes up names that clash with nothing."""

from collections.abc import Collection
from itertools import count

from chorister.syntax.lexer import is_name, normal_name


class FreshNames:
    """Names for parts, each given once, and for variables, one for each depth of `rec`."""

    def __init__(self, taken: Collection[str]) -> None:
        self._taken = set(taken)
        self._next_number: dict[str, int] = {}
        self._variables: list[str] = []
        self._letters = (f"{letter}{lap or ''}" for lap in count() for letter in "XYZ")

    def part(self, *words: str) -> str:
        """The words run together, as in `ClientLoop`, with a number if that is taken."""
        stem = normal_name("".join(word[:1].upper() + word[1:] for word in words))
        stem = stem if is_name(stem) else "Part"
        name, number = stem, self._next_number.get(stem, 2)
        while name in self._taken:
            name = f"{stem}{'_' if stem[-1].isdigit() else ''}{number}"
            number += 1
        self._next_number[stem] = number
        self._taken.add(name)
        return name

    def variable(self, depth: int) -> str:
        while len(self._variables) <= depth:
            self._variables.append(next(name for name in self._letters if name not in self._taken))
            self._taken.add(self._variables[-1])
        return self._variables[depth]


def topic(channel: str, sort: str) -> str:
    """The word that says best what a message is about."""
    word = sort.partition("(")[0]
    return word if word[:1].isalpha() else channel + word
