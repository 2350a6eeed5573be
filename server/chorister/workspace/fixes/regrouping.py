"""The parentheses that a term may have been meant to have.

`.` binds tightest, then `;`, then `+`, then `|`. So `a . b + c` is `(a . b) + c`, though it is
often written for `a . (b + c)`. Likewise `a + b ; c` is written for `(a + b) ; c`.
"""

from collections.abc import Iterator
from typing import NamedTuple

from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.phrases import name_text, step_text
from chorister.syntax.tree import Action, Message, Term
from chorister.syntax.walk import children, leaves

Leaf = Action | Message | tree.End
"""How a branch starts. One that is `end` lets a choice of receives rest."""

_MOST_OPENINGS = 30
"""In one branch, counted from its end."""
_MOST_PLACINGS = 500


class Pair(NamedTuple):
    """A pair of parentheses, with offsets in its item."""

    start: int
    end: int
    firsts: tuple[Leaf, ...]
    """The first step of each branch or thread inside."""


class Regrouping(NamedTuple):
    pairs: list[Pair]
    before_sequel: bool = False
    """Whether they close before a `;`, so that what follows it follows the whole."""
    loop: tree.Rec | None = None
    """A loop whose `)` came too soon, and moves to the end of the choice."""


class _Opening(NamedTuple):
    """A place where a choice could start, with the branches that it has so far."""

    start: int
    firsts: tuple[Leaf, ...]
    opens_loop: bool = False

    def closed(self, end: int) -> Pair:
        return Pair(self.start, end, self.firsts)


class Regrouper:
    def __init__(self, program: Program, definition: Definition, enclosed: bool) -> None:
        """A choice that is `enclosed` in parentheses of its own was meant, and remains one."""
        self._enclosed = enclosed
        self._program = program
        self._definition = definition

    def regroupings(self, term: tree.Choice | tree.Parallel) -> Iterator[Regrouping]:
        """Other readings of a choice or of threads: the fewest pairs first, then the likeliest."""
        if isinstance(term, tree.Choice) and (cut := _cut_short(term)):
            loop, whole = cut
            yield Regrouping([], loop=loop)
            yield from (each._replace(loop=loop) for each in self._regroupings(whole))
        else:
            yield from self._regroupings(term)

    def _regroupings(self, term: tree.Choice | tree.Parallel) -> Iterator[Regrouping]:
        last = children(term)[-1]
        firsts = tuple(filter(None, map(self._first, children(term))))
        if len(firsts) < len(children(term)):
            return
        readings = self._choices if isinstance(term, tree.Choice) else self._threads
        for pairs, outermost in sorted(readings(term, firsts), key=lambda each: len(each[0])):
            if self._enclosed and not outermost[1:]:
                continue
            if isinstance(last, tree.Sequence):
                whole = [Pair(term.start, term.end, outermost)] if outermost[1:] else []
                end = last.parts[0].end
                early = [pair._replace(end=min(pair.end, end)) for pair in (*whole, *pairs)]
                yield Regrouping(early, before_sequel=True)
            if pairs:
                yield Regrouping(pairs)

    def _choices(
        self, choice: Term, firsts: tuple[Leaf, ...]
    ) -> Iterator[tuple[list[Pair], tuple[Leaf, ...]]]:
        """Make each branch an alternative to a step in front of it, where the two go together.

        Each reading comes with the guards that are left in the outermost choice.
        """
        assert isinstance(choice, tree.Choice)
        branches, signs = choice.branches, choice.operators
        outermost = _Opening(choice.start, firsts[:1])
        pending = [(1, [outermost, *self._openings(branches[0])], list[Pair]())]
        for _ in range(_MOST_PLACINGS):
            if not pending:
                return
            number, path, pairs = pending.pop()
            end = branches[number - 1].end
            if number == len(branches):
                yield sorted(pairs + _closed(path[1:], end)), path[0].firsts
                continue
            guard, inner = firsts[number], self._openings(branches[number])
            # A send that stands after `+` in such a choice reads as a timeout, so it stays there.
            stays = self._enclosed and _chooser(guard) is True and signs[number - 1].text == "+"
            fitting = (n for n in range(1 if stays else len(path)) if _fits(path, n, guard))
            for index in sorted(fitting, key=lambda index: _likelihood(path, index, guard)):
                joined = path[index]._replace(firsts=(*path[index].firsts, guard))
                closed = pairs + _closed(path[index + 1 :], end)
                pending.append((number + 1, [*path[:index], joined, *inner], closed))

    def _threads(
        self, threads: Term, firsts: tuple[Leaf, ...]
    ) -> Iterator[tuple[list[Pair], tuple[Leaf, ...]]]:
        """Leave in front of the threads all that the first shares with the others."""
        first, *others, last = children(threads)
        others.append(last.parts[0] if isinstance(last, tree.Sequence) else last)
        busy = {name for thread in others for step in leaves(thread) for name in _parties(step)}
        shared = [step.start for step in leaves(first) if not busy.isdisjoint(_parties(step))]
        if not shared:
            yield [], firsts
            return
        for opening in self._openings(first):
            if opening.start > shared[-1]:
                pair = opening.closed(threads.end)._replace(firsts=opening.firsts + firsts[1:])
                yield [pair], firsts[:1]
                return

    def _openings(self, branch: Term) -> list[_Opening]:
        """Where a `(` could go in a branch, but for its start and for what is in parentheses."""
        found: list[_Opening] = []
        pending, opens_loop = [branch], False
        while pending:
            term = pending.pop()
            if isinstance(term, tree.Rec) and not isinstance(term.body, tree.Group):
                opens_loop = True
            elif isinstance(term, tree.Chain):
                for step in term.steps:
                    found.append(_Opening(step.start, (step,), opens_loop))
                    opens_loop = False
            elif not isinstance(term, tree.Sequence):
                if first := self._first(term):
                    found.append(_Opening(term.start, (first,), opens_loop))
                opens_loop = False
                continue
            pending += reversed(children(term))
        return [each for each in found[-_MOST_OPENINGS:] if each.start > branch.start]

    def _first(self, term: Term) -> Leaf | None:
        """The step that a term starts with, in the part that it names if need be."""
        if isinstance(term, tree.End):
            return term
        first, user = next(leaves(term), None), self._definition
        if isinstance(first, tree.Reference):
            parts = self._program.resolve(user.path, user.namespace, first.name.text)
            first = next(leaves(parts[0].item.body), None) if parts else None
        return None if isinstance(first, tree.Reference) else first


def _cut_short(choice: tree.Choice) -> tuple[tree.Rec, tree.Choice] | None:
    """A loop whose variable is used in later branches, and the choice that it was meant to hold."""
    first, *later = choice.branches
    loop = first.rest if isinstance(first, tree.Chain) else first
    if not (isinstance(loop, tree.Rec) and isinstance(loop.body, tree.Group)):
        return None
    names = (
        each.name.text for t in later for each in leaves(t) if isinstance(each, tree.Reference)
    )
    if loop.variable.text not in names:
        return None
    body = loop.body.body
    inside = body.branches if isinstance(body, tree.Choice) else (body,)
    return loop, choice._replace(branches=(*inside, *later), start=body.start)


def _closed(openings: list[_Opening], end: int) -> list[Pair]:
    return [opening.closed(end) for opening in openings if len(opening.firsts) > 1]


def _fits(path: list[_Opening], index: int, new: Leaf) -> bool:
    """Whether a choice could have one more branch: one side chooses, and the guards differ.

    An `end` makes no new choice, as it would let a client rest that is waiting for its reply.
    """
    guards = path[index].firsts
    if isinstance(new, tree.End) and not _is_choice(path, index):
        return False
    return _chooser(guards[0]) == _chooser(new) and step_text(new) not in map(step_text, guards)


def _likelihood(path: list[_Opening], index: int, guard: Leaf) -> tuple[bool, bool, int]:
    """A guard goes best with its own channel, then with a choice that is there, then late."""
    return _channel(path[index].firsts[0]) == _channel(guard), _is_choice(path, index), index


def _is_choice(path: list[_Opening], index: int) -> bool:
    return index == 0 or path[index].opens_loop or len(path[index].firsts) > 1


def _chooser(step: Leaf) -> str | bool:
    """The sender of an interaction, or else whether the process sends."""
    return step.sender.text if isinstance(step, Message) else isinstance(step, Action) and step.send


def _channel(step: Leaf) -> str:
    return "" if isinstance(step, tree.End) else name_text(step.peer or step.channel)


def _parties(step: Leaf | tree.Reference) -> set[str]:
    return {step.sender.text, step.receiver.text} if isinstance(step, Message) else set()
