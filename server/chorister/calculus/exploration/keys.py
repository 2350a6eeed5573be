"""How a configuration, which is a list of short strings, is stored as one value: its *key*."""

from collections.abc import Iterable
from itertools import compress, count
from operator import ne
from typing import Any

Key = str | tuple[str, ...]
_SEPARATOR = "\0"
_BLOCK = 48


class Changes(dict[int, str]):
    """A configuration, by the slots that were written since it was another."""

    def __init__(self, slots: list[str], written: Iterable[tuple[int, str]] = ()) -> None:
        super().__init__(written)
        self.slots = slots

    def __missing__(self, slot: int) -> str:
        return self.slots[slot]


class Keys:
    """For a small system, in which it is quickest to copy and join all the slots."""

    step_cost = 1 / 64
    """What the budget is charged for a look at one participant of a draft."""

    def of(self, slots: list[str]) -> Key:
        return _SEPARATOR.join(slots)

    def slots(self, key: Key) -> list[str]:
        return (key if isinstance(key, str) else _SEPARATOR.join(key)).split(_SEPARATOR)

    def draft(self, slots: list[str]) -> Any:
        """Something to write a successor's slots to."""
        return slots.copy()

    def after(self, key: Key, draft: Any) -> Key:
        """The key of a draft that was made from the slots of `key`."""
        return _SEPARATOR.join(draft)

    def move(self, slots: list[str], old: Any, new: Any, start: int = 0) -> list[int]:
        """Make the slots of one key those of another. Returns the slots that differ."""
        values = new.split(_SEPARATOR)
        stretch = slice(start, start + len(values))
        changed = list(compress(count(start), map(ne, slots[stretch], values)))
        slots[stretch] = values
        return changed


class BlockKeys(Keys):
    """For a large system. A key is a tuple of blocks of slots, and equal blocks are stored once, so
    that a move costs little more than in a small system."""

    step_cost = 1 / 16

    def __init__(self) -> None:
        self._blocks: dict[str, str] = {}

    def of(self, slots: list[str]) -> Key:
        starts = range(0, len(slots), _BLOCK)
        return tuple(self._block(slots[start : start + _BLOCK]) for start in starts)

    def draft(self, slots: list[str]) -> Any:
        return Changes(slots)

    def after(self, key: Key, draft: Any) -> Key:
        blocks = list(key)
        for start in {slot - slot % _BLOCK for slot in draft}:
            values = draft.slots[start : start + _BLOCK]
            blocks[start // _BLOCK] = self._block(map(draft.get, count(start), values))
        return tuple(blocks)

    def move(self, slots: list[str], old: Any, new: Any, start: int = 0) -> list[int]:
        changed = []
        for number in compress(count(), map(ne, old, new)):
            changed += super().move(slots, old[number], new[number], number * _BLOCK)
        return changed

    def _block(self, values: Iterable[str]) -> str:
        text = _SEPARATOR.join(values)
        return self._blocks.setdefault(text, text)


def keys_for(width: int) -> Keys:
    return BlockKeys() if width > 4 * _BLOCK else Keys()
