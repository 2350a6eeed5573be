"""Makes up names that clash with nothing."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)


def _numbered(name: str, number: int) -> str:
    """`Loop2` from `Loop`, but `s1_2` from `s1`."""
    return f"{name}{'_' if name[-1:].isdigit() else ''}{number}"


class FreshNames:
    """Hands out each name of a namespace once. `numbered` makes another out of one in use."""

    def __init__(
        self, taken: Iterable[str] = (), numbered: Callable[[str, int], str] = _numbered
    ) -> None:
        self.taken = set(taken)
        self._numbered = numbered
        self._counts: dict[str, int] = {}

    def fresh(self, wanted: str) -> str:
        """The wanted name, with a number from 2 up if it is taken."""
        name = wanted
        while name in self.taken:
            self._counts[wanted] = self._counts.get(wanted, 1) + 1
            name = self._numbered(wanted, self._counts[wanted])
        self.taken.add(name)
        return name

    def assign(self, wanted: Mapping[Key, str]) -> dict[Key, str]:
        """A name for each key. Keys that want their own spelling are served first."""
        order = sorted(wanted, key=lambda key: key != wanted[key])
        given = {key: self.fresh(wanted[key]) for key in order}
        return {key: given[key] for key in wanted}

    def rename(self, names: Iterable[str], spell: Callable[[str], str]) -> dict[str, str]:
        """A new spelling for each name. One that `spell` leaves alone is served first."""
        return self.assign({name: spell(name) for name in dict.fromkeys(names)})
