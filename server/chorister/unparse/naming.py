"""Names for the parts and variables of a type that is written from its graph."""

from collections import Counter
from collections.abc import Collection, Iterable

from chorister.base.fresh import FreshNames
from chorister.base.names import GivenNames, is_placeholder, placeholders
from chorister.base.sorts import written_label
from chorister.syntax.lexer import is_name, normal_name


class FileNames:
    """What the types that are written to one file must agree on.

    Nothing is called anything in `taken`, and no part anything in `items`. No name that is made up
    is one of these, or a participant's, or one that the user gave to something else.
    """

    def __init__(
        self,
        taken: Collection[str],
        items: Iterable[str],
        participants: Iterable[str],
        given: Iterable[GivenNames],
    ) -> None:
        uses = Counter(name for names in given for name in set(dict(names).values()))
        self.taken = set(taken)
        self.avoided = {*taken, *items, *participants}
        self.contested = {*taken, *items, *(name for name, types in uses.items() if types > 1)}
        self.parts = FreshNames([*self.avoided, *uses])
        self.letter = next(each for each in placeholders() if each not in self.avoided)
        """The variable of a type that has one loop, and no name for it."""


class Naming:
    """A different name for each loop and part of one type: the user's, wherever that is free."""

    def __init__(self, file: FileNames, given: GivenNames, owner: str = "") -> None:
        self._file = file
        self._owner = owner
        self._unused = set(dict(given).values())
        self._variables = variables = FreshNames(self._unused)
        self._letters = (each for each in placeholders() if each not in variables.taken)

    def variable(self, wanted: str | None) -> str:
        if wanted and self._claim(wanted, self._file.taken):
            return wanted
        name = ""
        while not name or name in self._file.avoided:
            if wanted and not is_placeholder(wanted):
                name = self._variables.fresh(_joined([wanted]))
            else:
                name = self._variables.fresh(next(self._letters))
        self._file.parts.taken.add(name)
        return name

    def part(self, wanted: str | None, description: Iterable[str]) -> str:
        """Where several participants have a part of one name, each puts its own before it."""
        if wanted and self._claim(wanted, self._file.contested):
            return wanted
        words = [wanted] if wanted and not is_placeholder(wanted) else list(description)
        if not (wanted and wanted.startswith(self._owner)):
            words.insert(0, self._owner)
        name = self._file.parts.fresh(_joined(words))
        self._variables.taken.add(name)
        return name

    def _claim(self, name: str, forbidden: set[str]) -> bool:
        is_free = name in self._unused and name not in forbidden and is_name(name)
        self._unused.discard(name)
        return is_free


def _joined(words: Iterable[str]) -> str:
    """The words run together, as in `ClientLoop`."""
    name = normal_name("".join(word[:1].upper() + word[1:] for word in words))
    return name if is_name(name) else "Part"


def topic(channel: str, sort: str) -> str:
    """The word that says best what a message is about."""
    word = written_label(sort)
    return word if word[:1].isalpha() else channel + word
