"""What is left of a global type after a run, in the type's own words.

The moves of the run are struck out of its text, one by one. So its names, its parts and the order
of its branches stay as they are, and only a round of a loop that has begun is written out.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, cast

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.base.fresh import FreshNames
from chorister.base.graphs import reachable
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import SILENT, Move
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.tree import Message, Name, Reference, Term
from chorister.syntax.walk import children, leaves

_DEEPEST = 400
"""How many parts may lie on the way to a move. One that lies deeper is not followed."""
_MOST_BODIES = 20_000
"""Each move copies the bodies on its way, which are many if a sender has run far ahead."""

_Left = tuple[Term | None, set[bool]]
"""What is left of a term, and whether the move has been struck out, at each of its ends."""


class Unwritable(Exception):
    """What is left cannot be had by striking out."""


def remainder(
    program: Program, protocol: Definition, moves: Sequence[Move], sites: Mapping[Span, int]
) -> list[tree.Item]:
    """The protocol of an expanded program and its parts, as the moves leave them.

    The messages that are written at `sites` get those numbers.
    """
    bodies = _Bodies(program, protocol, sites)
    left: Term | None = Reference(Name("0"))
    for move in moves:
        left, _ = _Striker(bodies, move).left(left, {})
    return _items(bodies, left or tree.End())


class _Body(NamedTuple):
    name: str
    term: Term
    original: str
    """The key of the written body that this is what is left of, or else its own."""


class _Bodies(dict[str, _Body]):
    """Each part and each `rec` by a key of its own, which references use in place of its name.

    The term of a `rec` is the `Rec` itself. The protocol's key is "0".
    """

    def __init__(self, program: Program, protocol: Definition, sites: Mapping[Span, int]) -> None:
        self._program, self._sites = program, sites
        parts = list(program.reached_from([protocol]).values())
        parts[1:] = sorted(parts[1:], key=lambda part: part.key)
        self._keys = {part.key: self.add(part.item.name.text) for part in parts}
        self.parts = set(self)
        self._participants: dict[str, set[str]] = {}
        for part in parts:
            self.fill(self._keys[part.key], self._keyed(part, part.item.body or tree.End(), {}))

    def add(self, name: str, original: str = "") -> str:
        key = str(len(self))
        self[key] = _Body(name, tree.End(), original or key)
        return key

    def fill(self, key: str, term: Term) -> Term:
        self[key] = self[key]._replace(term=term)
        return term

    def inside(self, key: str) -> Term:
        """A body without the `rec` that it is."""
        _, term, original = self[key]
        return children(term)[0] if key == original and key not in self.parts else term

    def used_by(self, key: str) -> list[str]:
        return [leaf.name.text for leaf in leaves(self[key].term) if isinstance(leaf, Reference)]

    def taking_part(self, key: str) -> set[str]:
        """Who acts in the written body that this one comes from, or in those that it uses."""
        if (key := self[key].original) not in self._participants:
            terms = (self[each].term for each in reachable([key], self.used_by))
            messages = (m for term in terms for m in leaves(term) if isinstance(m, Message))
            self._participants[key] = {end.text for m in messages for end in (m.sender, m.receiver)}
        return self._participants[key]

    def _keyed(self, part: Definition, term: Term, variables: dict[str, str]) -> Term:
        match term:
            case Reference(Name(name)):
                parts = self._program.resolve(part.path, "global", name)
                return Reference(Name(variables.get(name) or self._keys[parts[0].key]))
            case tree.Rec(Name(name), body):
                key = self.add(name)
                body = self._keyed(part, body, variables | {name: key})
                return self.fill(key, tree.Rec(Name(key), body))
            case tree.Chain():
                steps = (
                    step._replace(site=self._sites.get(part.span(step.start, step.end), step.site))
                    for step in _messages(term)
                )
                term = term._replace(steps=tuple(steps))
        return _mapped(term, lambda child: self._keyed(part, child, variables))


class _Striker:
    """Strikes a move out where its participant first acts, on each way through a term."""

    def __init__(self, bodies: _Bodies, move: Move) -> None:
        self._bodies, self._move, self._depth = bodies, move, 0

    def left(self, term: Term | None, copies: dict[str, _Left]) -> _Left:
        """`copies` has what is left of the bodies that have been entered."""
        work.checkpoint()
        match term:
            case None | tree.End():
                return None, {False}
            case tree.Chain():
                steps = _messages(term)
                for index, step in enumerate(steps):
                    if self._move.participant in (step.sender.text, step.receiver.text):
                        kept = steps[:index] + self._step(step) + steps[index + 1 :]
                        return _chain(kept, term.rest), {True}
                rest, ends = self.left(term.rest, copies)
                return _chain(steps, rest), ends
            case tree.Choice():
                for branch in term.branches:
                    if self._move[:4] in map(_first_move, self._guards(branch)):
                        return self.left(branch, copies)
                # Nobody has chosen yet, so whoever has gone on did the same in every branch.
                left = [self.left(branch, copies) for branch in term.branches]
                branches = tuple(branch or tree.End() for branch, _ in left)
                return term._replace(branches=branches), {end for _, ends in left for end in ends}
            case tree.Sequence() | tree.Parallel():
                return self._in_turn(term, copies)
            case tree.Rec(Name(key)) | Reference(Name(key)):
                if self._move.participant not in self._bodies.taking_part(key):
                    return term, {False}
                return copies.get(key) or self._copy(key, copies)
        raise Unwritable

    def _step(self, message: Message) -> tuple[Message, ...]:
        """What is left of an interaction: its receive, or nothing."""
        if _first_move(message) != self._move[:4]:
            raise Unwritable
        is_unheard = message.receiver.text == QUEUE or message.channel.text == SILENT
        return (message._replace(sender=Name(QUEUE)),) if self._move.send and not is_unheard else ()

    def _guards(self, term: Term) -> list[Message]:
        if isinstance(term, tree.Chain):
            return [_messages(term)[0]]
        if isinstance(term, Reference):
            return self._guards(self._bodies[term.name.text].term)
        guards = []
        for child in children(term):
            guards += self._guards(child)
            if guards and isinstance(term, tree.Sequence):
                break
        return guards

    def _in_turn(self, term: tree.Sequence | tree.Parallel, copies: dict[str, _Left]) -> _Left:
        """The parts of a sequence, or threads, up to the one that has the move."""
        inner: list[Term | None] = list(children(term))
        for index, part in enumerate(inner):
            # Only the last part of a sequence can jump out of it.
            is_tail = index == len(inner) - 1 and isinstance(term, tree.Sequence)
            inner[index], ends = self.left(part, copies if is_tail else {})
            if len(ends) > 1 and not is_tail:
                raise Unwritable
            if True in ends:
                break
        kept = tuple(part for part in inner if part and not isinstance(part, tree.End))
        return type(term)(kept) if len(kept) > 1 else next(iter(kept), None), ends

    def _copy(self, key: str, copies: dict[str, _Left]) -> _Left:
        """What is left of a part or a loop, as a reference to a body of its own."""
        if self._depth == _DEEPEST or len(self._bodies) > _MOST_BODIES:
            raise Unwritable
        name, _, original = self._bodies[key]
        copy = Reference(Name(self._bodies.add(name, original)))
        copies[key] = copy, set()
        self._depth += 1
        left, ends = self.left(self._bodies.inside(key), copies)
        self._depth -= 1
        self._bodies.fill(copy.name.text, left or tree.End())
        is_passed = left is None or isinstance(left, Reference)
        copies[key] = left if is_passed else copy, ends
        return copies[key]


def _first_move(message: Message) -> tuple[str, bool, str, str]:
    """The send of an interaction or, if that has been done, its receive."""
    send = message.sender.text != QUEUE
    mover = message.sender if send else message.receiver
    return mover.text, send, message.channel.text, message.sort.text


def _items(bodies: _Bodies, whole: Term) -> list[tree.Item]:
    """Gives each body that is still in use its name back, or writes it in its one place."""
    if isinstance(whole, Reference) and bodies[whole.name.text].original == "0":
        root = whole.name.text
    else:
        bodies.fill(root := bodies.add(bodies["0"].name, "0"), whole)
    live = reachable([root], bodies.used_by)
    uses = Counter(used for key in live for used in bodies.used_by(key))
    parts = {key for key in live if key in bodies.parts or uses[key] > 1} | {root}
    # The first copy of a part takes its place, if the part itself is no longer in use.
    heirs = {bodies[key].original: key for key in reversed(live)}
    parts.update(heirs[key] for key in heirs.keys() & bodies.parts - live.keys())
    fresh, names = FreshNames(), {}
    for key in sorted(parts, key=lambda key: (int(bodies[key].original), int(key))):
        name, _, original = bodies[key]
        names[key] = fresh.fresh(_plain(name) + "Rest" * (original != key and original in live))

    def named(term: Term, bound: frozenset[str]) -> Term:
        match term:
            case tree.Rec(Name(key), body):
                return tree.Rec(Name(bodies[key].name), named(body, bound | {key}))
            case Reference(Name(key)) if key in bound or key in names:
                return Reference(Name(bodies[key].name if key in bound else names[key]))
            case Reference(Name(key)):
                return named(bodies[key].term, bound)
        return _mapped(term, lambda child: named(child, bound))

    def item(kind: tree.ItemKind, key: str) -> tree.Item:
        return tree.Item(kind, Name(names[key]), named(bodies.inside(key), frozenset()))

    return [item("protocol", root), *(item("global", key) for key in names if key != root)]


def _plain(name: str) -> str:
    """The name of an instance, such as `Try(A, 3)`, as that of a part: `Try_A_3`."""
    return re.sub(r"[][(), @-]+", "_", name).rstrip("_") if "(" in name else name


def _mapped(term: Term, change: Callable[[Term], Term]) -> Term:
    """A term other than a `rec`, with each of its children changed. Parentheses are dropped."""
    inner = tuple([change(child) for child in children(term)])
    match term:
        case tree.Chain() if inner:
            return _chain(_messages(term), inner[0]) or term
        case tree.Choice() | tree.Sequence() | tree.Parallel():
            return type(term)(inner, term.operators)
        case tree.Group():
            return inner[0]
        case tree.Select():
            raise Unwritable  # Moves that cross are a path only in another order.
    return term


def _chain(steps: tuple[Message, ...], rest: Term | None) -> Term | None:
    if isinstance(rest, tree.Chain):
        return tree.Chain(steps + _messages(rest), rest.rest)
    rest = None if isinstance(rest, tree.End) else rest
    return tree.Chain(steps, rest) if steps else rest


def _messages(chain: tree.Chain) -> tuple[Message, ...]:
    return cast(tuple[Message, ...], chain.steps)
