"""Regroups choices and threads. Forgotten parentheses show up under many codes.

`.` binds tightest, then `;`, then `+`, then `|`. So `a . b + c` is `(a . b) + c`, though it is
often written for `a . (b + c)`. Likewise `a + b ; c` is written for `(a + b) ; c`.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.lexer import scan
from chorister.syntax.phrases import name_text, step_text
from chorister.syntax.tree import Action, Choice, Message, Parallel, Term
from chorister.syntax.walk import children, leaves, terms_round
from chorister.workspace.fixes.edits import fix
from chorister.workspace.fixes.evidence import LAST_STEPS, Attempts, Evidence

_MOST_GUESSES = 6
_MOST_OPENINGS = 30
"""In one branch, counted from its end."""
_MOST_PLACINGS = 500

_Guard = Action | Message | tree.End
"""How a branch or a thread starts. One that is `end` lets a choice of receives rest."""


class _Pair(NamedTuple):
    """Parentheses round branches or threads, with offsets in their item. It may be still open."""

    start: int
    guards: tuple[_Guard, ...]
    is_choice: bool = False
    """Whether a choice is to be expected here: it has begun, or this is the body of a loop."""
    end: int = 0


def closed_sooner(evidence: Evidence) -> Iterator[Attempts]:
    """A `)` that is missing at the end may belong before any `+` or `;` since its `(`."""
    error = evidence.diagnostic
    for edit in (edit for each in error.fixes for edit in each.edits if edit.text == ")"):
        path, start, _ = error.related[0].span if error.related else edit.span
        tokens = scan(evidence.analysis.texts[path], start, edit.span.start)
        ends = [one.end for one, sign in pairwise(tokens) if sign.text in ("+", "(+)", "⊕", ";")]
        places = (Span(path, end, end) for end in ends[::-1][:_MOST_GUESSES])
        yield (fix("Insert an earlier `)`", Edit(place, ")")) for place in places)


def parentheses(evidence: Evidence) -> Iterator[Attempts]:
    """Regroup the choices and threads round the error's marks, and its trace's last steps."""
    last = (use.site.span for use in evidence.run[-LAST_STEPS:])
    guesses: dict[Span, Iterator[Fix]] = {}
    for spot in evidence.spots(*evidence.marked, *last):
        path = [*reversed(spot.around), None, None]
        for term, parent, outer in zip(path, path[1:], path[2:], strict=False):
            # To take a branch out of a `select` would delete a race.
            if isinstance(term, Choice | Parallel) and not isinstance(outer, tree.Select):
                is_enclosed = isinstance(parent, tree.Group) and not isinstance(outer, tree.Rec)
                regrouper = _Regrouper(evidence.analysis.program, spot.definition, is_enclosed)
                guesses.setdefault(spot.span(term), regrouper.fixes(term))
    yield islice((each for fixes in guesses.values() for each in fixes), _MOST_GUESSES)


class _Regrouper(NamedTuple):
    program: Program
    definition: Definition
    is_enclosed: bool
    """A choice in parentheses of its own was meant, and remains one."""

    def fixes(self, term: Choice | Parallel) -> Iterator[Fix]:
        if isinstance(term, Choice) and (cut := _cut_short(term)):
            loop, whole = cut
            title = f"Move the `)` of `rec {loop.variable.text}` to the end of the choice"
            removal = Edit(self.definition.span(loop.body.end - 1, loop.body.end), "")
            yield fix(title, removal, *self._edits([], term.end))
            for pairs, _ in self._readings(whole):
                yield fix(title, removal, *self._edits(pairs, term.end))
            return
        what = "the choice that starts" if isinstance(term, Choice) else "the threads that start"
        for pairs, extent in self._readings(term):
            title = f"Put parentheses round {what} at `{step_text(pairs[0].guards[0])}`{extent}"
            title += f", and {len(pairs) - 1:,} more" if pairs[1:] else ""
            yield fix(title, *self._edits(pairs))

    def _edits(self, pairs: list[_Pair], *more_ends: int) -> Iterator[Edit]:
        ends = [*(pair.end for pair in pairs), *more_ends]
        for sign, offsets in (("(", [pair.start for pair in pairs]), (")", ends)):
            for offset, count in Counter(offsets).items():
                yield Edit(self.definition.span(offset, offset), sign * count)

    def _readings(self, term: Choice | Parallel) -> Iterator[tuple[list[_Pair], str]]:
        """The fewest pairs first, then the likeliest. Each says how far they go, if not all."""
        last, guards = children(term)[-1], tuple(filter(None, map(self._first, children(term))))
        if len(guards) < len(children(term)):
            return
        ways = self._choices(term, guards) if isinstance(term, Choice) else self._fork(term, guards)
        for outermost, *pairs in sorted(ways, key=len):
            whole = _closed([outermost], term.end)
            if self.is_enclosed and not whole:
                continue
            if isinstance(last, tree.Sequence):
                early = [p._replace(end=min(p.end, last.parts[0].end)) for p in (*whole, *pairs)]
                yield early, ", up to the `;`"
            if pairs:
                yield pairs, ""

    def _choices(self, choice: Choice, guards: tuple[_Guard, ...]) -> Iterator[list[_Pair]]:
        """Make each branch an alternative to a step in front of it, where the two go together.
        Each reading starts with what is left of the outermost choice."""
        branches, outermost = choice.branches, _Pair(choice.start, guards[:1], True)
        pending = [(1, [outermost, *self._openings(branches[0])], list[_Pair]())]
        for _ in range(_MOST_PLACINGS):
            if not pending:
                return
            number, path, pairs = pending.pop()
            end = branches[number - 1].end
            if number == len(branches):
                yield [path[0], *sorted(pairs + _closed(path[1:], end))]
                continue
            guard, inner = guards[number], self._openings(branches[number])
            # A send that stands after `+` in such a choice reads as a timeout, so it stays there.
            is_timeout = _chooser(guard) is True and choice.operators[number - 1].text == "+"
            places = path[:1] if self.is_enclosed and is_timeout else path
            # A guard goes best with its own channel, then with a choice that is there, then late.
            for _, _, index in sorted(
                (_channel(pair.guards[0]) == _channel(guard), pair.is_choice, index)
                for index, pair in enumerate(places)
                if _fits(pair, guard)
            ):
                joined = _Pair(path[index].start, (*path[index].guards, guard), True)
                closed = pairs + _closed(path[index + 1 :], end)
                pending.append((number + 1, [*path[:index], joined, *inner], closed))

    def _fork(self, threads: Parallel, guards: tuple[_Guard, ...]) -> Iterator[list[_Pair]]:
        """Leave in front of the threads all that the first shares with the others."""
        first, *others, last = threads.threads
        others.append(last.parts[0] if isinstance(last, tree.Sequence) else last)
        busy = {name for thread in others for step in _messages(thread) for name in _parties(step)}
        shared = [step.start for step in _messages(first) if not busy.isdisjoint(_parties(step))]
        if not shared:
            yield [_Pair(threads.start, guards)]
        elif later := [pair for pair in self._openings(first) if pair.start > shared[-1]]:
            pair = _Pair(later[0].start, later[0].guards + guards[1:], end=threads.end)
            yield [_Pair(threads.start, guards[:1]), pair]

    def _openings(self, branch: Term) -> list[_Pair]:
        """Where a `(` could go in a branch, but for its start and for what is in parentheses."""
        found: list[_Pair] = []
        pending, bodies = [branch], set()
        while pending:
            term = pending.pop()
            if isinstance(term, tree.Rec) and not isinstance(term.body, tree.Group):
                bodies.add(term.body.start)
            elif isinstance(term, tree.Chain):
                found += [_Pair(step.start, (step,), step.start in bodies) for step in term.steps]
            elif not isinstance(term, tree.Sequence):
                if first := self._first(term):
                    found.append(_Pair(term.start, (first,), term.start in bodies))
                continue
            pending += reversed(children(term))
        return [each for each in found[-_MOST_OPENINGS:] if each.start > branch.start]

    def _first(self, term: Term) -> _Guard | None:
        """The step that a term starts with, in the part that it names if need be."""
        first = term if isinstance(term, tree.End) else next(leaves(term), None)
        if isinstance(first, tree.Reference):
            user = self.definition
            parts = self.program.resolve(user.path, user.namespace, first.name.text)
            first = next(leaves(parts[0].item.body), None) if parts else None
        return None if isinstance(first, tree.Reference) else first


def _cut_short(choice: Choice) -> tuple[tree.Rec, Choice] | None:
    """A loop whose variable is used in later branches, and the choice that it was meant to hold."""
    first, *later = choice.branches
    names = {
        each.name.text for t in later for each in leaves(t) if isinstance(each, tree.Reference)
    }
    match first.rest if isinstance(first, tree.Chain) else first:
        case tree.Rec(variable, tree.Group(body)) as loop if variable.text in names:
            inside = body.branches if isinstance(body, Choice) else (body,)
            signs = (body.operators if isinstance(body, Choice) else ()) + choice.operators
            return loop, Choice((*inside, *later), signs, body.start, choice.end)
    return None


def _closed(pairs: list[_Pair], end: int) -> list[_Pair]:
    return [pair._replace(end=end) for pair in pairs if len(pair.guards) > 1]


def _fits(pair: _Pair, new: _Guard) -> bool:
    """Whether a choice could have one more branch: one side chooses, and the guards differ.

    An `end` makes no new choice, as it would let a client rest that is waiting for its reply.
    """
    is_new = step_text(new) not in map(step_text, pair.guards)
    is_allowed = pair.is_choice or not isinstance(new, tree.End)
    return is_new and is_allowed and _chooser(pair.guards[0]) == _chooser(new)


def _chooser(step: _Guard) -> str | bool:
    """The sender of an interaction, or else whether the process sends."""
    return step.sender.text if isinstance(step, Message) else isinstance(step, Action) and step.send


def _channel(step: _Guard) -> str:
    return "" if isinstance(step, tree.End) else name_text(step.peer or step.channel)


def one_thread(evidence: Evidence) -> Iterator[Attempts]:
    """Threads that share a participant become messages that cross, or follow one another."""
    for definition, node in evidence.marked_messages[:1]:
        for term in reversed(list(terms_round(definition.item.body, node.start))):
            if isinstance(term, Parallel) and not any(isinstance(t, Choice) for t in term.threads):
                bars = (definition.span(bar.start, bar.end) for bar in term.operators)
                joints = list(map(Edit, bars, map(_joint, term.threads)))
                yield _crossing(evidence, definition, term, joints)
                yield [fix("Put the threads one after the other", *joints)]


def _crossing(
    evidence: Evidence, definition: Definition, threads: Parallel, joints: list[Edit]
) -> Iterator[Fix]:
    """Send the first thread's messages ahead, and receive them after the second thread."""
    (first, second, *others), span = threads.threads, definition.span
    steps, answers = _messages(first), {_parties(step)[::-1] for step in _messages(second)}
    routes = set(map(_parties, steps))
    if not others and _joint(first) == "." and len(routes) == 1 and routes <= answers:
        sends = (Edit(span(step.receiver.start, step.receiver.end), QUEUE) for step in steps)
        takes = " . ".join(QUEUE + evidence.text(span(step.sender.end, step.end)) for step in steps)
        sequel = Edit(span(threads.end, threads.end), f" {_joint(second)} {takes}")
        title = f"Have {steps[0].sender.text} send ahead, so that the messages cross"
        yield fix(title, *sends, sequel, *joints)


def _joint(before: Term) -> str:
    return "." if isinstance(before, tree.Chain) and before.rest is None else ";"


def _messages(term: Term) -> list[Message]:
    return [step for step in leaves(term) if isinstance(step, Message)]


def _parties(step: Message) -> tuple[str, str]:
    return step.sender.text, step.receiver.text
