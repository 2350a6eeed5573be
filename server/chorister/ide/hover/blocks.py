"""What a hover is made from and made of, and how it is kept short."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from chorister.base.diagnostics import Span
from chorister.calculus.model.local import Machine, State, Transition
from chorister.calculus.model.semantics import machine_from
from chorister.calculus.wellformed.checked import Checked
from chorister.lower.program import Program
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import machine_items
from chorister.workspace.model import Analysis, ProtocolInfo

_ACTIONS = 120
"""About as many as a hover shows, shared among its local types."""
_FEWEST_ACTIONS = 30
MOST_PARTICIPANTS = 12
_CHARACTERS = 8_000
_WIDTH = 80
_MOST_ROLLED = 1_000

ELLIPSIS = "…"
PENDING = "Chorister is still checking this file."
EARLIER = "This is from before your latest edits."
FLAWED = "There are errors, so this may be incomplete."


class Code(str):
    """Local types."""


Block = str | Code
"""A paragraph is plain text in which code stands in backticks."""


class Hover(NamedTuple):
    span: Span
    blocks: list[Block]


class Known(NamedTuple):
    """All that a hover may draw on."""

    program: Program
    analysis: Analysis | None
    """None while it is being made."""
    earlier: Analysis | None = None
    """That of the last version with nothing broken."""

    @property
    def may_fail(self) -> bool:
        info = self.analysis and self.analysis.system
        return bool(info and any(info.system.failures))


def projections_of(protocol: ProtocolInfo) -> Mapping[str, Machine]:
    return protocol.checked.projections if protocol.checked else {}


def capacity(checked: Checked, channel: str, protocol: str = "") -> list[str]:
    """The size of buffer that suffices for a channel, if the choreography uses it."""
    if (most := checked.capacities.get(channel)) is None:
        return []
    start = f"In `{protocol}`, a" if protocol else "A"
    end = "" if most else ": a rendezvous will do"
    return [f"{start} capacity of {most:,} suffices for `{channel}`{end}."]


def local_types(machines: Sequence[Machine]) -> list[Code]:
    if not machines:
        return []
    share = max(_ACTIONS // len(machines), _FEWEST_ACTIONS)
    return [Code("\n".join(excerpt(machine, share) for machine in machines))]


def bounded(blocks: list[Block]) -> Iterator[Block]:
    """The blocks, cut off after so many characters, as even one name may be of any length."""
    room = _CHARACTERS
    for block in blocks:
        yield type(block)(block[:room] + ELLIPSIS) if len(block) > room else block
        if (room := room - len(block)) <= 0:
            return


def excerpt(machine: Machine, actions: int) -> str:
    """The process with its first so many actions, and `…` wherever it goes on.

    The time that it takes does not depend on the size of the whole.
    """
    text = print_items(machine_items(_beginning(machine, actions)), _WIDTH)
    if ELLIPSIS in text and " in " in text:  # It rolls up, so the whole may be no longer.
        whole = print_items(machine_items(_beginning(machine, _MOST_ROLLED)), _WIDTH)
        text = whole if ELLIPSIS not in whole and whole.count(".") <= actions else text
    return re.sub(f"{ELLIPSIS}[!?]", ELLIPSIS, text).rstrip("\n")


def _beginning(machine: Machine, actions: int) -> Machine:
    if len(machine.states) <= actions + 1 and sum(map(len, machine.states)) <= actions:
        return machine
    finished = -1

    @cache
    def state_at(number: int) -> State:
        nonlocal actions
        whole = () if number == finished else machine.states[number]
        shown = whole[:actions]
        actions -= len(shown)
        more = [Transition(whole[0].send, ELLIPSIS, "", finished)] if shown != whole else []
        return (*shown, *more)

    return machine_from(machine, 0, state_at)
