"""What a picture shows, before any layout or format."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Literal, NamedTuple, TypeAlias

from chorister.base.diagnostics import Span
from chorister.base.limits import LimitError
from chorister.base.names import ends_of
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import SILENT, Machine, Queue, Transition
from chorister.lower.sites import Sites
from chorister.messages.phrases import listing
from chorister.syntax.phrases import spell_sort


class TooLarge(LimitError):
    """A picture would be too large to read. The message says what to ask for instead."""

    def __init__(self, reason: str, advice: str) -> None:
        super().__init__(f"the picture would be too large to read: {reason}; {advice}")


def check_size(number: int, most: int, things: str, advice: str) -> None:
    if number > most:
        raise TooLarge(f"it has {number:,} {things}, and the most is {most:,}", advice)


Mark = Literal["", "fault", "race"]
"""Why a message stands out: it is at fault, or it wins a race."""
Half = Literal["", "send", "receive"]
Fate = Literal["", "lost", "dropped", "duplicate", "overtakes", "crash"]
"""What goes wrong. A message is dropped if its receivers have crashed. `crash` is both the crash
itself, and the receive that learns of it."""


class Arrow(NamedTuple):
    """A message, or half of one that waits in a queue. With no channel, a step on one lifeline."""

    sender: str
    receiver: str
    channel: str
    sort: str
    source: Span | None = None
    mark: Mark = ""
    fate: Fate = ""
    half: Half = ""
    """The end that it shows. It points to the other, which is `QUEUE` if that is not known."""
    flight: int = 0
    """The same in sends and in the receives that take them. It is 0 if no other half is drawn."""
    joined: bool = False
    """The flight is one send and one receive below it, which a slanted arrow can join."""
    implied: bool = False
    """Its ends say which channel it is on, so its label need not."""

    @property
    def participant(self) -> str:
        return self.receiver if self.half == "receive" else self.sender

    @property
    def peer(self) -> str:
        return self.sender if self.half == "receive" else self.receiver

    @property
    def actors(self) -> tuple[str, ...]:
        """Those whose lifelines it meets."""
        is_loose = self.half and not self.joined
        return (self.participant,) if is_loose else (self.sender, self.receiver)

    @property
    def emphasis(self) -> Mark:
        return "fault" if self.fate else self.mark

    @property
    def severed(self) -> bool:
        """Its other end is no queue and no participant, but a cross."""
        return self.fate in ("lost", "dropped", "crash")


class Jump(NamedTuple):
    """Back to the top of an enclosing loop, on to a part that is drawn elsewhere, or out."""

    kind: Literal["repeat", "see", "go to", "and so on", "end"]
    name: str = ""
    anchor: int = -1
    """That of the frame to which it leads."""

    @property
    def caption(self) -> str:
        return f"{self.kind} {self.name}".rstrip()


class Frame(NamedTuple):
    """The branches of a choice, some threads, or the one body of a loop, a part or a run."""

    kind: Literal["choice", "race", "threads", "loop", "part", "run"]
    name: str
    """Who chooses or races, or the name of the loop, part or run."""
    sections: tuple[Block, ...]
    anchor: int = -1
    """Tells a loop or a part from any other of its name."""

    @property
    def caption(self) -> str:
        if self.kind == "choice" and self.name == QUEUE:
            return "the queue decides"
        if self.kind == "choice":
            return f"{self.name} chooses" if self.name else "choice"
        return "in parallel" if self.kind == "threads" else f"{self.kind} {self.name}".rstrip()


class Remark(NamedTuple):
    """A line of prose across all the lifelines."""

    text: str


Row: TypeAlias = Arrow | Jump | Frame | Remark
Block: TypeAlias = tuple[Row, ...]


def rows_in(block: Iterable[Row]) -> list[Row]:
    """The rows, and then all those inside their frames."""
    rows = list(block)
    for row in rows:
        for section in row.sections if isinstance(row, Frame) else ():
            rows += section
    return rows


class Standing(NamedTuple):
    """Where a run leaves a participant."""

    participant: str
    state: str
    actions: tuple[str, ...] = ()
    at_fault: bool = False
    source: Span | None = None

    @property
    def caption(self) -> str:
        return f"{self.state} {' or '.join(self.actions)}".strip()


class Heading(NamedTuple):
    title: str
    detail: str = ""
    fault: bool = False

    def explained(self, *sentences: str) -> Heading:
        return self._replace(detail=" ".join(filter(None, (self.detail, *sentences))))


class SequenceDiagram(NamedTuple):
    heading: Heading
    participants: tuple[str, ...]
    rows: Block
    standings: tuple[Standing, ...] = ()


class MachineDiagram(NamedTuple):
    heading: Heading
    machines: tuple[Machine, ...]
    sites: Sites
    declarations: str = ""
    """In prose, what the machines do not show: the messages queued, and the shared channels."""


Diagram: TypeAlias = SequenceDiagram | MachineDiagram


def bundles(machine: Machine) -> dict[tuple[int, int], list[Transition]]:
    """The transitions by their origin and target. Each bundle is drawn as one line."""
    found: dict[tuple[int, int], list[Transition]] = {}
    for origin, state in enumerate(machine.states):
        for edge in state:
            found.setdefault((origin, edge.target), []).append(edge)
    return found


def implied_channels(
    arrows: Iterable[Arrow], ends: Iterable[tuple[str, str, bool]] = ()
) -> set[str]:
    """Each channel that is the only one from its only sender to its only receiver.

    `ends` are uses besides the arrows': a participant, a channel, and whether it sends there.
    """
    users: defaultdict[str, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    for participant, channel, send in ends:
        users[channel][not send].add(participant)
    for arrow in arrows:
        users[arrow.channel][arrow.half == "receive"].add(arrow.participant)
        if not arrow.half:
            users[arrow.channel][1].add(arrow.receiver)
    users.pop(SILENT, None)
    routes = Counter(route for ends in users.values() for route in product(*ends))
    return {
        channel
        for channel, (senders, receivers) in users.items()
        if [routes[route] for route in product(senders, receivers)] == [1] and senders != receivers
    }


def label(arrow: Arrow) -> str:
    """What stands beside an arrow, or in the box of a silent step. It has the channel only if that
    says something."""
    words, ends = spell_sort(arrow.sort), ends_of(arrow.channel)
    if not arrow.channel:
        return "✕ crashes" if arrow.fate else words or "silent step"
    if arrow.fate == "crash":
        return "learns of the crash"
    is_whole, sends = not arrow.half or arrow.flight or arrow.severed, arrow.half == "send"
    if ends and not is_whole:
        words += f" {'to' if sends else 'from'} {ends[sends]}"
    elif not ends and not (is_whole and arrow.implied and words):
        words = _held_text(arrow.channel, arrow.sort)
    return (f"{words} ({arrow.fate})" if arrow.fate else words).strip()


def _held_text(channel: str, sort: str) -> str:
    if ends := ends_of(channel):
        return f"{spell_sort(sort) or 'one'} from {ends[0]} to {ends[1]}"
    return f"{channel}<{spell_sort(sort)}>" if sort else channel


def messages_in(queues: Iterable[Queue]) -> list[str]:
    return [_held_text(queue.channel, each.sort) for queue in queues for each in queue.messages]


def queued_text(queues: Iterable[Queue]) -> str:
    """A sentence on what the queues hold at the start, or "" if they are empty."""
    held = messages_in(queues)
    return f"In flight at the start: {listing(held)}." if held else ""


def state_labels(machine: Machine) -> list[str]:
    """Each state by the name that the user gave it, or else by its number."""
    names = dict(machine.names)
    return [
        f"{names.get(state, state)}{' (select)' if state in machine.selecting else ''}"
        for state in range(len(machine.states))
    ]
