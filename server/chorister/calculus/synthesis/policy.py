"""Scheduling: which ready sender goes when, and who has to wait for the next round."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from chorister.calculus.synthesis.state import Change


class Policy(NamedTuple):
    """The choices that the rules leave open. They affect the shape of the result, not its runs."""

    hold: Literal["any", "all", "none"] = "any"
    """An actor that takes a back edge is parked until nobody else can move, which keeps a pipeline
    to one round. This says how many parties to an exchange must be parked to hold it back."""
    fair: bool = False
    """Close a loop only if the same actors are parked, so that no held sender is forgotten."""
    whole_rounds: bool = True
    """Cut an ensemble where a round of a surrounding loop ends."""
    stages: int = 8
    """If joining takes more stages than this, join all the ensembles at once instead."""
    forks: bool = True
    by_queue: bool = False
    """In a jam, the sender whose queue is shortest sends ahead, not the one with fewest sends."""


class Round:
    """Who is parked, and who is to be looked at again when nobody else can move.

    Both only ever grow.
    """

    __slots__ = ("held", "key", "parked")

    def __init__(self) -> None:
        self.parked: dict[int, int] = {}
        self.held: list[int] = []
        self.key = 0

    def park(self, changes: Iterable[Change], codes: list[int]) -> None:
        for actor, _, back in changes:
            if back and actor not in self.parked:
                self.parked[actor] = self.key
                self.key ^= codes[actor]

    def rewind(self, parked: int, held: int) -> None:
        del self.held[held:]
        while len(self.parked) > parked:
            _, self.key = self.parked.popitem()
