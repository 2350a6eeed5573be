"""Scheduling: which ready sender goes when, and who has to wait for the next round."""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.calculus.synthesis.state import Change


class Policy(NamedTuple):
    """The choices that the rules leave open. They affect the shape of the result, not its runs."""

    rounds: bool = True
    """An actor that takes a back edge is suspended until nobody else can move, which keeps a
    pipeline to one round."""
    fair: bool = False
    """Close a loop only if the same actors are suspended, so that no held sender is forgotten."""
    forks: bool = True
    by_queue: bool = False
    """In a jam, the sender whose queue is shortest sends ahead, not the one with fewest sends."""


class Round:
    """Who is suspended, and who is to be looked at again when nobody else can move.

    Both only ever grow.
    """

    __slots__ = ("held", "key", "suspended")

    def __init__(self) -> None:
        self.suspended: dict[int, int] = {}
        self.held: list[int] = []
        self.key = 0

    def suspend(self, changes: Iterable[Change], codes: list[int]) -> None:
        for actor, _, back in changes:
            if back and actor not in self.suspended:
                self.suspended[actor] = self.key
                self.key ^= codes[actor]

    def rewind(self, suspended: int, held: int) -> None:
        del self.held[held:]
        while len(self.suspended) > suspended:
            _, self.key = self.suspended.popitem()
