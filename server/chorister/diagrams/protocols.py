"""A global type as a sequence diagram, in which every part is drawn once.

A part with one use stands in its place. A shared one stands at the foot of the diagram, and its
uses refer to it. A part that leads back to itself is a loop. Parts that jump into one another
stand at the foot too, one after another, as no nesting would do them justice.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.base.fresh import FreshNames
from chorister.base.graphs import back_edges, components
from chorister.base.names import family_of, natural
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.calculus.model.local import Queue, Queued
from chorister.diagrams.flights import Flights
from chorister.diagrams.model import (
    Arrow,
    Block,
    Frame,
    Half,
    Heading,
    Jump,
    Remark,
    Row,
    SequenceDiagram,
    TooLarge,
    check_size,
    implied_channels,
    queued_text,
    rows_in,
)
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Sites
from chorister.messages.phrases import listing
from chorister.syntax import tree
from chorister.syntax.walk import children, leaves, walk
from chorister.unparse.global_types import protocol_items
from chorister.workspace.model import ProtocolInfo

_MOST_ROWS = 5_000
_MOST_PARTICIPANTS = 200
_MOST_DEPTH = 100
_DEEPEST_PART = 8
"""Inside this many frames, a part moves to the foot even if it has one use."""
_ADVICE = "draw a smaller protocol, or the state machine of one participant"
_NUMBERED = "Messages wait at a number, and are taken oldest first."

Locate = Callable[[Definition, tree.Message], Span | None]


def draw_protocol(program: Program, protocol: ProtocolInfo, heading: Heading) -> SequenceDiagram:
    """A protocol of an expanded program, as it is written. Its names must all be defined."""
    definition = program.instances_of(protocol.definition)[0]
    drawing = _Drawing(program, definition, lambda part, at: part.span(at.start, at.end))
    graph = protocol.choreography
    return drawing.run(heading, graph.queues, graph.services) if graph else drawing.run(heading)


def draw_choreography(
    name: str, choreography: Choreography, sites: Sites, heading: Heading
) -> SequenceDiagram:
    """A synthesised choreography, with the loops and parts that its text has."""
    interactions = sum(len(node) for node in choreography.nodes if isinstance(node, tuple))
    check_size(interactions, _MOST_ROWS, "interactions", _ADVICE)
    return draw_items(protocol_items(name, choreography), sites, heading)


def draw_items(items: Sequence[tree.Item], sites: Sites, heading: Heading) -> SequenceDiagram:
    """The items of one protocol, built rather than read, whose interactions have their sites."""
    placed = tuple(tree.Placed(index, item) for index, item in enumerate(items))
    program = Program({"": tree.ParsedFile("", "gt", "", placed, ())})
    queues = [
        Queue(item.name.text, tuple(Queued(sort.text) for sort in item.messages))
        for item in items
        if item.kind == "queue"
    ]
    drawing = _Drawing(program, program.of_kind("protocol")[0], lambda _, at: sites.span(at.site))
    return drawing.run(heading, queues, program.declared("service"))


class _Drawing:
    """The parts that the protocol reaches are numbered from the protocol itself."""

    def __init__(self, program: Program, protocol: Definition, locate: Locate) -> None:
        self._program, self._locate = program, locate
        self._parts = parts = list(program.reached_from([protocol]).values())
        self._numbers = {part.key: number for number, part in enumerate(parts)}
        uses = [[self._numbers[part.key] for part in program.parts_named_in(p)] for p in parts]
        loops = back_edges(uses, 0)
        self._loops = {part for _, part in loops}
        self._uses = Counter(
            part for user, used in enumerate(uses) for part in used if (user, part) not in loops
        )
        self._tangles: dict[int, list[int]] = {}
        """Each part that is on a cycle with others, with all of those in their written order."""
        for members in components(uses, 0):
            if len(members) > 1:
                members.sort(key=lambda member: parts[member].key)
                self._tangles |= dict.fromkeys(members, members)
        names = FreshNames(numbered="{} ({})".format)  # Two files may each have a part of one name.
        self._names = [names.fresh(part.item.name.text) for part in parts]

        nodes = [node for part in parts if part.item.body for node in walk(part.item.body)]
        arrows = [_arrow(node) for node in nodes if isinstance(node, tree.Message)]
        check_size(len(arrows), _MOST_ROWS, "interactions", _ADVICE)
        self._races = any(isinstance(node, tree.Select) for node in nodes)
        sends_ahead = any(arrow.half == "send" for arrow in arrows)
        self._flights = Flights(program, protocol) if sends_ahead else None
        self._takers = {a.channel: a.receiver for a in reversed(arrows) if a.half == "receive"}
        """Who first takes a message from each queue. It stands next to whoever sends ahead."""
        self._implied = implied_channels(arrows)

        self._participants: dict[str, None] = {}
        self._placed = {0}
        self._postponed: list[int] = []
        self._open: list[int] = []
        """The parts that enclose the point being drawn."""
        self._variables: dict[str, int] = {}
        """The anchor of each variable in scope. A part's anchor is its number."""
        self._bodies = [part.item.body for part in parts]
        """By anchor, the body of each part and loop."""
        self._repeated: set[int] = set()
        self._depth = 0

    def run(
        self, heading: Heading, queues: Sequence[Queue] = (), services: Collection[str] = ()
    ) -> SequenceDiagram:
        frames = [self._part(0)]
        for number in self._postponed:  # Drawing one may postpone more.
            frames.append(self._part(number))
        if self._flights:
            frames = self._flights.pair_halves(frames, self._races)
            if any(isinstance(r, Arrow) and r.flight and not r.joined for r in rows_in(frames)):
                heading = heading.explained(_NUMBERED)
        whole, *others = frames
        rows = [whole] if 0 in self._loops else list(whole.sections[0])
        flat = [_ended(part) for part in others if part.anchor in self._tangles]
        shared = [part for part in others if part.anchor not in self._tangles]
        if flat and rows == [Jump("go to", flat[0].name, flat[0].anchor)]:
            rows = []  # It goes without saying that the picture starts at the top.
        rows += [*flat, *([Remark("The parts that are used above")] if shared else ()), *shared]
        check_size(len(self._participants), _MOST_PARTICIPANTS, "participants", _ADVICE)
        if not self._participants:
            rows = []
            heading = heading._replace(detail=heading.detail or "No message is sent.")
        heading = heading.explained(queued_text(queues))
        if idle := [name for name in self._participants if name in services]:
            are = "is a service: it" if len(idle) == 1 else "are services: they"
            heading = heading.explained(f"{listing(idle)} {are} may be left waiting.")
        return SequenceDiagram(heading, _lifelines(list(self._participants)), tuple(rows))

    def _part(self, number: int) -> Frame:
        outer, self._variables = self._variables, {}
        self._open.append(number)
        body = self._inside(self._bodies[number])
        self._open.pop()
        self._variables = outer
        is_loop = number in self._loops and number not in self._tangles
        return Frame("loop" if is_loop else "part", self._names[number], (body,), number)

    def _inside(self, term: tree.Term | None) -> Block:
        self._depth += 1
        if self._depth > _MOST_DEPTH:
            raise TooLarge(f"it has more than {_MOST_DEPTH} frames inside one another", _ADVICE)
        block = self._block(term)
        self._depth -= 1
        return block

    def _block(self, term: tree.Term | None) -> Block:
        work.checkpoint()
        match term:
            case tree.Chain():
                messages = (step for step in term.steps if isinstance(step, tree.Message))
                return (*map(self._message, messages), *self._block(term.rest))
            case tree.Choice():
                branches = _flattened("choice", [self._inside(each) for each in term.branches])
                senders = {arrow.sender for arrow in self._starts(branches)}
                chooser = senders.pop() if len(senders) == 1 else ""
                # Some branches of a `select` may be grouped, as in `(a + b) ; c`.
                if self._races and not chooser:
                    return self._race(branches)
                return (Frame("choice", chooser, branches),)
            case tree.Select():
                return self._race(_flattened("choice", [self._block(term.body)]))
            case tree.Parallel():
                threads = _flattened("threads", [self._inside(each) for each in term.threads])
                threads = tuple(filter(None, threads))
                return (Frame("threads", "", threads),) if len(threads) > 1 else sum(threads, ())
            case tree.Rec():
                return self._loop(term)
            case tree.Reference():
                return (self._reference(term.name.text),)
        return tuple([row for child in children(term) for row in self._block(child)])

    def _race(self, branches: Sequence[Block]) -> Block:
        branches = _flattened("race", branches)
        starts = list(self._starts(branches))
        names = {arrow.participant: None for arrow in starts}
        if len(names) == 1 and all(arrow.half != "receive" for arrow in starts):
            # It is the receivers that race, as on a shared channel.
            names = {arrow.receiver: None for arrow in starts if not arrow.half}
        racers = f"{'between' if len(names) > 1 else 'at'} {listing(names)}" if names else ""
        return (Frame("race", racers, branches),)

    def _starts(self, branches: Sequence[Block]) -> Iterator[Arrow]:
        """The first message of each branch. After a jump, it is that of the part or the loop."""
        for branch in branches:
            first = branch[0] if branch else None
            while isinstance(first, Frame) and first.sections[0]:
                first = first.sections[0][0]
            if isinstance(first, Jump):
                leaf = next(leaves(self._bodies[first.anchor]), None)
                first = _arrow(leaf) if isinstance(leaf, tree.Message) else None
            if isinstance(first, Arrow):
                yield first

    def _message(self, message: tree.Message) -> Arrow:
        arrow, part = _arrow(message), self._parts[self._open[-1]]
        receiver = self._takers.get(arrow.channel) if arrow.half == "send" else arrow.receiver
        self._participants |= {n: None for n in (arrow.sender, receiver) if n and n != QUEUE}
        return arrow._replace(
            source=self._locate(part, message),
            flight=self._flights.of(part, message) if self._flights and arrow.half else 0,
            implied=arrow.channel in self._implied,
        )

    def _loop(self, rec: tree.Rec) -> Block:
        name, anchor, outer = rec.variable.text, len(self._bodies), self._variables
        self._variables = outer | {name: anchor}
        self._bodies.append(rec.body)
        body = self._inside(rec.body)
        self._variables = outer
        return (Frame("loop", name, (body,), anchor),) if anchor in self._repeated else body

    def _reference(self, name: str) -> Row:
        if name in self._variables:
            self._repeated.add(self._variables[name])
            return Jump("repeat", name, self._variables[name])
        path = self._parts[self._open[-1]].path
        number = self._numbers[self._program.resolve(path, "global", name)[0].key]
        name, tangle = self._names[number], self._tangles.get(number)
        if number in self._open:
            return Jump("repeat", name, number)
        if number not in self._placed:
            if not tangle and self._uses[number] == 1 and self._depth < _DEEPEST_PART:
                self._placed.add(number)
                return self._part(number)
            self._postponed += [part for part in tangle or [number] if part not in self._placed]
            self._placed.update(tangle or [number])
        return Jump("go to" if tangle else "see", name, number)


def _arrow(message: tree.Message) -> Arrow:
    sender, receiver = message.sender.text, message.receiver.text
    half: Half = "receive" if sender == QUEUE else "send" if receiver == QUEUE else ""
    return Arrow(sender, receiver, message.channel.text, message.sort.text, half=half)


def _lifelines(names: list[str]) -> tuple[str, ...]:
    """In their order of appearance, but a lone family stands together, and counts up.

    Where there are several, it is their members with one index that work together.
    """
    members = [name for name in names if family_of(name) != name]
    if len(set(map(family_of, members))) != 1:
        return tuple(names)
    before = names[: names.index(members[0])]
    return tuple(dict.fromkeys([*before, *sorted(members, key=natural), *names]))


def _ended(frame: Frame) -> Frame:
    """With a mark on each path that jumps nowhere, which would seem to run on to the next part."""
    sections = []
    for block in frame.sections:
        last = block[-1] if block else None
        if isinstance(last, Frame) and last.kind != "threads":
            block = (*block[:-1], _ended(last))
        elif not isinstance(last, Jump) or last.kind == "see":
            block = (*block, Jump("end"))
        sections.append(block)
    return frame._replace(sections=tuple(sections))


def _flattened(kind: str, sections: Sequence[Block]) -> tuple[Block, ...]:
    """`(a + b) + c` is one choice of three, and threads are alike."""
    flat: list[Block] = []
    for section in sections:
        only = section[0] if len(section) == 1 else None
        flat += only.sections if isinstance(only, Frame) and only.kind == kind else [section]
    return tuple(flat)
