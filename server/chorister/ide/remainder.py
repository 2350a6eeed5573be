"""What is left of a global type after a run, in the type's own words.

The actions of the run are struck out of its text. So its names, its parts and the order of its
branches stay as they are, and only a round of a loop that has begun is written out.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.base.fresh import FreshNames
from chorister.base.graphs import reachable
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import SILENT, Move
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.walk import children, leaves

_DEEPEST = 400
"""How many parts and rounds a run may have entered. A longer one is not followed."""
_MOST_COPIES = 5_000

_Pending = tuple[tuple[str, int], ...]
"""Those whose moves are not all struck out yet, each with how many of them are."""
_Left = tuple[tree.Term | None, set[_Pending]]
"""What is left of a term, and what is pending at its ends. A loop with no exit has none."""


class Unwritable(Exception):
    """What is left cannot be had by striking out."""


def remainder(
    program: Program,
    protocol: Definition,
    moves: Sequence[Move],
    site_of: Callable[[Definition, tree.Message], int],
) -> list[tree.Item]:
    """The protocol and the parts that are left after the moves. Messages get their `site_of`.

    The program must be expanded.
    """
    bodies = _Bodies(program, protocol, site_of)
    body = _Striker(bodies, moves).whole()
    return _Items(bodies, body).items()


def program_of(items: Sequence[tree.Item]) -> Program:
    """Global items that were built rather than read, as one file with no text."""
    placed = tuple(tree.Placed(index, item) for index, item in enumerate(items))
    return Program({"": tree.ParsedFile("", "gt", "", placed, ())})


class _Body(NamedTuple):
    name: str
    term: tree.Term
    original: str = ""
    """The key of the body that this is what is left of, if it is a copy."""


class _Bodies(dict[str, _Body]):
    """Each part and each `rec` by a key of its own, which references use in place of its name.

    The term of a `rec` is the `Rec` itself. The protocol's key is "0".
    """

    def __init__(
        self,
        program: Program,
        protocol: Definition,
        site_of: Callable[[Definition, tree.Message], int],
    ) -> None:
        self._program, self._site_of = program, site_of
        parts = list(program.reached_from([protocol]).values())
        parts[1:] = sorted(parts[1:], key=lambda part: part.key)
        self._keys = {part.key: self.add(part.item.name.text, tree.End()) for part in parts}
        self.parts = set(self)
        for part in parts:
            self.fill(self._keys[part.key], self._keyed(part, part.item.body or tree.End(), {}))

    def add(self, name: str, term: tree.Term, original: str = "") -> str:
        self[key := str(len(self))] = _Body(name, term, original)
        return key

    def fill(self, key: str, term: tree.Term) -> None:
        self[key] = self[key]._replace(term=term)

    def used_by(self, key: str) -> list[str]:
        return _references(self[key].term)

    def _keyed(self, part: Definition, term: tree.Term, variables: dict[str, str]) -> tree.Term:
        match term:
            case tree.Reference(tree.Name(name)):
                if name in variables:
                    return _reference(variables[name])
                return _reference(
                    self._keys[self._program.resolve(part.path, "global", name)[0].key]
                )
            case tree.Rec(tree.Name(name), body):
                key = self.add(name, term)
                self.fill(
                    key, tree.Rec(tree.Name(key), self._keyed(part, body, variables | {name: key}))
                )
                return self[key].term
            case tree.Chain():
                steps = (step._replace(site=self._site_of(part, step)) for step in _messages(term))
                term = term._replace(steps=tuple(steps))
        return _mapped(term, lambda child: self._keyed(part, child, variables))


class _Striker:
    def __init__(self, bodies: _Bodies, moves: Sequence[Move]) -> None:
        self._bodies = bodies
        self._moves: dict[str, list[Move]] = defaultdict(list)
        for move in moves:
            self._moves[move.participant].append(move)
        self._copies: dict[tuple[str, _Pending], _Left] = {}
        self._participants: dict[str, set[str]] = {}
        self._depth = 0

    def whole(self) -> tree.Term:
        return (
            self._left(_reference("0"), tuple((name, 0) for name in self._moves))[0] or tree.End()
        )

    def _left(self, term: tree.Term | None, pending: _Pending) -> _Left:
        if term is None or isinstance(term, tree.End):
            return None, {pending}
        if not pending:
            return term, {pending}
        work.checkpoint()
        match term:
            case tree.Chain():
                done = dict(pending)
                steps = tuple(filter(None, (self._step(step, done) for step in _messages(term))))
                rest, ends = self._left(term.rest, tuple(done.items()))
                return _chain(steps, rest), ends
            case tree.Choice():
                return self._choice(term, pending)
            case tree.Sequence() | tree.Parallel():
                return self._in_turn(term, pending)
            case tree.Rec(tree.Name(key)) | tree.Reference(tree.Name(key)):
                if self._taking_part(key).isdisjoint(dict(pending)):
                    return term, {pending}
                return self._copy(key, pending)
        raise Unwritable

    def _step(self, message: tree.Message, done: dict[str, int]) -> tree.Message | None:
        """What is left of an interaction: all of it, its receive, or nothing."""
        sender, receiver = message.sender.text, message.receiver.text
        is_sent = sender == QUEUE or self._strike(message, True, done)
        is_unheard = receiver == QUEUE or message.channel.text == SILENT
        if is_sent and (is_unheard or self._strike(message, False, done)):
            return None
        if not is_sent and receiver in done:
            raise Unwritable
        return message._replace(sender=tree.Name(QUEUE)) if is_sent else message

    def _strike(self, message: tree.Message, send: bool, done: dict[str, int]) -> bool:
        """Whether this end of the message has been done. If so, it is counted."""
        name = (message.sender if send else message.receiver).text
        if name not in done:
            return False
        if self._moves[name][done[name]].action != (send, message.channel.text, message.sort.text):
            raise Unwritable
        done[name] += 1
        if done[name] == len(self._moves[name]):
            del done[name]
        return True

    def _choice(self, choice: tree.Choice, pending: _Pending) -> _Left:
        done = dict(pending)
        for branch in choice.branches:
            for guard in self._guards(branch):
                send = guard.sender.text != QUEUE
                name = (guard.sender if send else guard.receiver).text
                action = send, guard.channel.text, guard.sort.text
                if name in done and self._moves[name][done[name]].action == action:
                    return self._left(branch, pending)
        # Nobody has chosen yet, so whoever has gone on did the same in every branch.
        left = [self._left(branch, pending) for branch in choice.branches]
        branches = tuple(branch or tree.End() for branch, _ in left)
        return choice._replace(branches=branches), {end for _, ends in left for end in ends}

    def _guards(self, term: tree.Term) -> list[tree.Message]:
        if isinstance(term, tree.Chain):
            return [_messages(term)[0]]
        if isinstance(term, tree.Reference):
            return self._guards(self._bodies[term.name.text].term)
        guards = []
        for child in children(term):
            guards += self._guards(child)
            if guards and isinstance(term, tree.Sequence):
                break
        return guards

    def _in_turn(self, term: tree.Sequence | tree.Parallel, pending: _Pending) -> _Left:
        """The parts of a sequence, or threads. Each goes on from where the one before ends."""
        kept, ends, outer = [], {pending}, self._copies
        inner = children(term)
        for index, part in enumerate(inner, 1):
            if len(ends) > 1:
                raise Unwritable
            pending = next(iter(ends), pending)
            # Only the last part of a sequence can jump out of it.
            is_tail = index == len(inner) and isinstance(term, tree.Sequence)
            self._copies = outer if is_tail else {}
            left, ends = self._left(part, pending)
            kept += [left] if left else []
        self._copies = outer
        return type(term)(tuple(kept)) if len(kept) > 1 else next(iter(kept), None), ends

    def _copy(self, key: str, pending: _Pending) -> _Left:
        """What is left of a part or a loop, as a reference to a body of its own."""
        copies, body = self._copies, self._bodies[key]
        if (key, pending) not in copies:
            if self._depth == _DEEPEST or len(copies) > _MOST_COPIES:
                raise Unwritable
            copy = self._bodies.add(body.name, body.term, key)
            copies[key, pending] = _reference(copy), set()
            self._depth += 1
            left, ends = self._left(
                body.term if key in self._bodies.parts else children(body.term)[0], pending
            )
            self._depth -= 1
            self._bodies.fill(copy, left or tree.End())
            is_passed = left is None or isinstance(left, tree.Reference)
            copies[key, pending] = left if is_passed else _reference(copy), ends
        return copies[key, pending]

    def _taking_part(self, key: str) -> set[str]:
        if key not in self._participants:
            terms = (self._bodies[each].term for each in reachable([key], self._bodies.used_by))
            messages = (m for term in terms for m in leaves(term) if isinstance(m, tree.Message))
            self._participants[key] = {end.text for m in messages for end in (m.sender, m.receiver)}
        return self._participants[key]


class _Items:
    """Gives each body that is still in use its name back, or writes it in its one place."""

    def __init__(self, bodies: _Bodies, whole: tree.Term) -> None:
        self._bodies = bodies
        is_whole = isinstance(whole, tree.Reference) and "0" in (
            whole.name.text,
            bodies[whole.name.text].original,
        )
        self._root = _references(whole)[0] if is_whole else bodies.add(bodies["0"].name, whole, "0")
        live = reachable([self._root], bodies.used_by)
        uses = Counter(used for key in live for used in bodies.used_by(key))
        # The first copy of a part takes its place, if the part itself is no longer in use.
        heirs = {bodies[key].original: key for key in reversed(live)}
        parts = {key for key in live if key in bodies.parts or uses[key] > 1} | {self._root}
        parts.update(
            key for original, key in heirs.items() if original in bodies.parts - live.keys()
        )
        names = FreshNames()
        self._names = {
            key: names.fresh(
                _plain(bodies[key].name) + ("Rest" if bodies[key].original in live else "")
            )
            for key in sorted(parts, key=lambda key: (int(bodies[key].original or key), int(key)))
        }

    def items(self) -> list[tree.Item]:
        items = []
        for key in (self._root, *(key for key in self._names if key != self._root)):
            _, term, original = self._bodies[key]
            is_rec = key not in self._bodies.parts and not original
            body = self._named(children(term)[0] if is_rec else term, frozenset())
            kind: tree.ItemKind = "protocol" if key == self._root else "global"
            items.append(tree.Item(kind, tree.Name(self._names[key]), body))
        return items

    def _named(self, term: tree.Term, bound: frozenset[str]) -> tree.Term:
        match term:
            case tree.Rec(tree.Name(key), body):
                return tree.Rec(tree.Name(self._bodies[key].name), self._named(body, bound | {key}))
            case tree.Reference(tree.Name(key)):
                if key in bound or key in self._names:
                    return _reference(self._bodies[key].name if key in bound else self._names[key])
                return self._named(self._bodies[key].term, bound)
            case tree.Chain(rest=rest) if rest is not None:
                return _chain(_messages(term), self._named(rest, bound)) or term
        return _mapped(term, lambda child: self._named(child, bound))


def _plain(name: str) -> str:
    """The name of an instance, such as `Try(A, 3)`, as that of a part: `Try_A_3`."""
    return re.sub(r"[][(), @-]+", "_", name).rstrip("_") if "(" in name else name


def _mapped(term: tree.Term, change: Callable[[tree.Term], tree.Term]) -> tree.Term:
    """A term other than a `rec`, with each of its children changed. Parentheses are dropped."""
    inner = tuple([change(child) for child in children(term)])
    match term:
        case tree.Chain() if inner:
            return term._replace(rest=inner[0])
        case tree.Choice():
            return tree.Choice(inner, term.operators)
        case tree.Sequence() | tree.Parallel():
            return type(term)(inner)
        case tree.Group():
            return inner[0]
        case tree.Select():
            raise Unwritable  # Moves that cross are a path only in another order.
    return term


def _chain(steps: tuple[tree.Message, ...], rest: tree.Term | None) -> tree.Term | None:
    if isinstance(rest, tree.Chain):
        return tree.Chain((*steps, *_messages(rest)), rest.rest)
    return tree.Chain(steps, rest) if steps else rest


def _messages(chain: tree.Chain) -> tuple[tree.Message, ...]:
    return tuple(step for step in chain.steps if isinstance(step, tree.Message))


def _reference(name: str) -> tree.Reference:
    return tree.Reference(tree.Name(name))


def _references(term: tree.Term) -> list[str]:
    return [leaf.name.text for leaf in leaves(term) if isinstance(leaf, tree.Reference)]
