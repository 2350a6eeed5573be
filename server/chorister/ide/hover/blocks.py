"""What a hover is made from and made of, and how it is kept short."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from chorister.base.diagnostics import Span
from chorister.calculus.model.local import Machine
from chorister.calculus.wellformed.checked import Checked
from chorister.ide.excerpts import ELLIPSIS, excerpt
from chorister.lower.program import Program
from chorister.messages.phrases import exact_message
from chorister.workspace.model import Analysis, ProtocolInfo

_ACTIONS = 120
"""About as many as a hover shows, shared among its local types."""
_FEWEST_ACTIONS = 30
MOST_PARTICIPANTS = 12
MOST_SORTS = 20
_CHARACTERS = 8_000

PENDING = "Chorister is still checking this file."
EARLIER = "This is from before your latest edits."
FLAWED = "There are errors, so this may be incomplete."


class Code(NamedTuple):
    """Local types."""

    text: str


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


def projections_of(protocol: ProtocolInfo) -> Mapping[str, Machine]:
    return protocol.checked.projections if protocol.checked else {}


def queued(channel: str, sorts: Sequence[str]) -> list[str]:
    more = f", {ELLIPSIS}" if len(sorts) > MOST_SORTS else ""
    return (
        [f"The queue of `{channel}` starts with {sort_list(sorts[:MOST_SORTS])}{more}"]
        if sorts
        else []
    )


def capacity(checked: Checked, channel: str, protocol: str = "") -> list[str]:
    """The size of buffer that suffices for a channel, if the choreography uses it."""
    if (most := checked.capacities.get(channel)) is None:
        return []
    start = f"In `{protocol}`, a" if protocol else "A"
    if not most:
        return [f"{start} capacity of 0 suffices for `{channel}`: a rendezvous will do."]
    return [f"{start} capacity of {most:,} suffices for `{channel}`."]


def sort_list(sorts: Sequence[str]) -> str:
    return ", ".join(map(exact_message, sorts))


def local_types(machines: Sequence[Machine]) -> list[Code]:
    if not machines:
        return []
    share = max(_ACTIONS // len(machines), _FEWEST_ACTIONS)
    return [Code("\n".join(excerpt(machine, share) for machine in machines))]


def bounded(blocks: list[Block]) -> Iterator[Block]:
    """The blocks, cut off after so many characters, as even one name may be of any length."""
    room = _CHARACTERS
    for block in blocks:
        text = block.text if isinstance(block, Code) else block
        if len(text) > room:
            text = text[:room] + ELLIPSIS
        yield Code(text) if isinstance(block, Code) else text
        if (room := room - len(text)) <= 0:
            return
