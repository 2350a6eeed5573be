"""A bounded cache that several threads may share."""

from _thread import allocate_lock
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")

_ALWAYS_KEPT = 2
"""So many of the latest entries stay however heavy they are, as they cost most to recompute."""


class Cache(Generic[Value]):
    """Forgets the least recently used values once it holds too many, or too much weight."""

    def __init__(self, entries: int, weight: int) -> None:
        self._most_entries = entries
        self._most_weight = weight
        self._weight = 0
        self._entries: dict[Hashable, tuple[Value, int]] = {}
        self._lock = allocate_lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            entry = self._entries.pop(key, None)
            if entry is None:
                return None
            self._entries[key] = entry
            return entry[0]

    def put(self, key: Hashable, value: Value, weight: int) -> None:
        with self._lock:
            self._remove(key)
            self._entries[key] = value, weight
            self._weight += weight
            while len(self._entries) > _ALWAYS_KEPT and self._is_overfull():
                self._remove(next(iter(self._entries)))

    def compute(self, key: Hashable, weight: int, make: Callable[[], Value]) -> Value:
        """The cached value, or else a new one. `make` runs unlocked, so it holds up nobody."""
        value = self.get(key)
        if value is None:
            value = make()
            self.put(key, value, weight)
        return value

    def discard(self, key: Hashable) -> None:
        with self._lock:
            self._remove(key)

    def _is_overfull(self) -> bool:
        return len(self._entries) > self._most_entries or self._weight > self._most_weight

    def _remove(self, key: Hashable) -> None:
        if entry := self._entries.pop(key, None):
            self._weight -= entry[1]
