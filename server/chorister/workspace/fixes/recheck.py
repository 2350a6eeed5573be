"""Tries a fix on a copy of the program, and compares the errors before and after."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import islice, pairwise
from typing import NamedTuple, TypeVar

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Edit, Fix, Span
from chorister.base.guessing import near_names, nearest
from chorister.base.lazy import lazy
from chorister.base.names import family_of
from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.faults.runs import (
    ChoiceRace,
    EndlessWait,
    NoChoreography,
    OrphanMessage,
    Race,
    RunFault,
    SortMismatch,
)
from chorister.calculus.faults.synthesis import Oversized
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Action, System
from chorister.syntax.lexer import scan
from chorister.workspace.fixes.behaviour import Behaviour, behaviour_of
from chorister.workspace.model import Analysis

_FEWEST_TRIALS = 2
_TRIAL, _STEP = 100, 5
"""The effort of a trial, and of each step that it checks. That of a configuration is 1."""
_LITERAL_INDEX = re.compile(r"\[-?\d+\]")
_FAILURES = ("lossy", "duplicating", "unordered", "holds", "crashes")

_TEXT = frozenset(["syntax", "ambiguous-rec", "import"])
_SHAPES = frozenset(
    [
        "undefined-name",
        "duplicate-name",
        "unguarded-recursion",
        "mixed-choice",
        "choice-guard",
        "choice-sender",
        "parallel-recursion",
        "non-tail-recursion",
        "endless-sequence",
    ]
)
MISWRITTEN = _TEXT | _SHAPES
"""The errors that keep an item from being checked any further."""

Reanalyse = Callable[[dict[str, str]], Analysis]
"""Analyses the program again, with the text that is given for each path."""
_Key = TypeVar("_Key")


class _Identity(NamedTuple):
    """What tells one error from another, before a fix and after it."""

    kind: str
    span: Span
    message: str


class Outcome(NamedTuple):
    """What is wrong after a fix that works. The less, the likelier it is what was meant."""

    in_writing: int
    """The errors that still keep an item from being checked."""
    errors: int = 0
    """All the others."""
    uncovered: int = 0
    """The errors that were out of sight until the fix let the checks get that far."""
    unused: int = 0
    """The actions and branches that no run takes."""
    lost: int = 0
    """The sorts that no process has any more, other than misspellings."""
    warnings: int = 0
    tangle: int = 0
    """No flaw, but a tie-breaker: the edits, and the channels beyond one for each route."""

    @property
    def flaws(self) -> tuple[int, ...]:
        return self[:-1]


class Rechecker:
    def __init__(self, analysis: Analysis, reanalyse: Reanalyse, effort: int) -> None:
        """`effort` is for each error. Once it is spent no trial starts, but for the first few."""
        self.before = analysis
        self._reanalyse = reanalyse
        self._trials: dict[tuple[Edit, ...], Analysis] = {}
        self._effort = effort
        self._spent: list[int] = []

    @property
    def exhausted(self) -> bool:
        return sum(self._spent) > self._effort and len(self._spent) >= _FEWEST_TRIALS

    def renew(self) -> None:
        """Turn to another error. What has been tried already costs nothing."""
        self._spent.clear()

    def outcome(self, fix: Fix, target: Diagnostic | None) -> Outcome | None:
        """None unless the fix removes the target, brings no error and takes no behaviour away."""
        work.checkpoint()
        if target and any(_LITERAL_INDEX.search(edit.text) for edit in fix.edits):
            return None  # It would hold for today's constants only.
        edits, after = fix.edits, self._analyse(fix.edits)
        if after is None or _stops_checks(self.before, after):
            return None
        new = self._new_errors(target, after, edits)
        if new is None or not all(self._was_hidden(error, target, after, edits) for error in new):
            return None
        behaviour = behaviour_of(after)
        if not self._behaviour.is_kept_by(behaviour, lambda span: _moved(span, edits)):
            return None
        in_writing = sum(error.code in MISWRITTEN for error in after.errors)
        severities = Counter(each.severity for each in after.diagnostics)
        return Outcome(
            in_writing,
            len(after.errors) - in_writing,
            len(new),
            len(behaviour.dead) or severities["hint"],
            _sorts_lost(self.before, after),
            severities["warning"],
            _tangle(after) + len(edits),
        )

    @lazy
    def _behaviour(self) -> Behaviour:
        return behaviour_of(self.before)

    def _analyse(self, edits: tuple[Edit, ...]) -> Analysis | None:
        spans = sorted(edit.span for edit in edits)
        if any(a.path == b.path and a.end > b.start for a, b in pairwise(spans)):
            return None
        if not all(map(self._is_fair, edits)):
            return None
        if edits not in self._trials:
            texts = {
                path: applied(text, (edit for edit in edits if edit.span.path == path))
                for path, text in self.before.texts.items()
            }
            self._trials[edits] = after = self._reanalyse(texts)
            self._spent.append(_effort_of(after))
        return self._trials[edits]

    def _is_fair(self, edit: Edit) -> bool:
        """A fix leaves assertions and failures alone, and takes no message off a channel that may
        fail."""
        program, old = self.before.program, _text(self.before.texts, edit.span)
        stated = [each for each in program.definitions if each.item.kind in ("assert", *_FAILURES)]
        inside = edit.span._replace(start=edit.span.start + 1) if not old else edit.span
        return not (
            any(_touch(inside, each.span(0, each.item.length)) for each in stated)
            or any(family_of(old) == name.text for each in stated for name in each.item.declared)
        )

    def _new_errors(
        self, target: Diagnostic | None, after: Analysis, edits: tuple[Edit, ...]
    ) -> list[Diagnostic] | None:
        """The errors that were not there before, or None if the target still is.

        Each old error accounts for one at most: that with its place and words, or else either.
        """
        old = Counter(
            _identity(each, self.before, edits)
            for each in self.before.errors
            if not (target and _same(each, target))
        )
        changed = []
        for each in (*after.errors, *(d for d in after.diagnostics if d.severity != "error")):
            if not _take(old, key := _identity(each, after, ())):
                changed.append((each, key))
        places = Counter((key.kind, key.span.path, key.span.start) for key in old.elements())
        words = Counter((key.kind, key.message) for key in old.elements())
        changed = [(d, key) for d, key in changed if not _take(words, (key.kind, key.message))]
        if target:
            was = _identity(target, self.before, edits)
            if any(key.kind == was.kind and _touch(key.span, was.span) for _, key in changed):
                return None
        return [
            each
            for each, key in changed
            if each.severity == "error"
            and not _take(places, (key.kind, key.span.path, key.span.start))
        ]

    def _was_hidden(
        self, error: Diagnostic, target: Diagnostic | None, after: Analysis, edits: tuple[Edit, ...]
    ) -> bool:
        """Whether the target kept the checks from getting as far as this error."""
        if target is None or error.code == "limit":
            return False
        if target.code in _TEXT:
            return error.code != "syntax" or _is_read_past(_moved(target.span, edits), error, after)
        if target.code in _SHAPES:
            return error.code not in MISWRITTEN
        if isinstance(target.fault, RunFault) and isinstance(fault := error.fault, RunFault):
            if _actions(after) == _actions(self.before):
                # The runs are as they were. Any worse fault shows that the race is a real bug.
                is_idle = isinstance(fault, EndlessWait) and fault.idle
                return is_idle or isinstance(fault, Race | ChoiceRace)
            return _has_crossed(fault, target.fault) or self._is_behind_typo(error, after, edits)
        if isinstance(old := target.fault, NotTold) and isinstance(new := error.fault, NotTold):
            # Projection does not look past a place where the participant may have finished.
            was_finished, is_finished = (f.here.finished or f.there.finished for f in (old, new))
            return old.participant == new.participant and was_finished and not is_finished
        specification = self.before.system and self.before.system.specification
        return bool(error.code == "protocol-mismatch" and specification and not specification.ok)

    def _is_behind_typo(self, fault: Diagnostic, after: Analysis, edits: tuple[Edit, ...]) -> bool:
        """Whether the fault is among other names than a mended typo, which no run got past."""
        spellings = {(_text(self.before.texts, edit.span), edit.text) for edit in edits}
        if len(spellings) > 1:
            return False
        ((old, new),) = spellings
        marked = (fault.span, *(label.span for label in fault.related))
        words = {token.text for span in marked for token in scan(_text(after.texts, span))}
        return bool(near_names(old, [new])) and words.isdisjoint((old, new))


def applied(text: str, edits: Iterable[Edit]) -> str:
    """The text after edits that do not overlap."""
    pieces, position = [], 0
    for span, new in sorted(edits, key=lambda edit: edit.span):
        pieces += [text[position : span.start], new]
        position = span.end
    return "".join([*pieces, text[position:]])


def _has_crossed(new: RunFault, old: RunFault) -> bool:
    """Whether the new fault is about the other of two messages that cross."""
    if not (isinstance(old, SortMismatch) and old.raced and isinstance(new, OrphanMessage)):
        return False
    return new.participant == old.participant and any(m[:4] == new.sent[:4] for m in old.trace)


def _is_read_past(mended: Span, error: Diagnostic, after: Analysis) -> bool:
    """Whether the parser got well past the edit. A wrong fix fails again at once."""
    path, start, _ = error.span
    if path != mended.path or start <= mended.end:
        return False
    return len(list(islice(scan(after.texts[path], mended.end, start), 2))) == 2


def _actions(analysis: Analysis) -> list[list[Action]]:
    machines = analysis.system.system.machines if analysis.system else ()
    return [[move.action for move in state] for each in machines for state in each.states]


def _sorts_lost(before: Analysis, after: Analysis) -> int:
    if not (before.system and before.system.verdict and after.system) or after.protocols:
        return 0
    old, new = (
        {sort for state in _actions(each) for *_, sort in state} for each in (before, after)
    )
    return sum(nearest(sort, new) is None for sort in old - new - {""})


def _tangle(analysis: Analysis) -> int:
    index = ChannelIndex(analysis.system.system if analysis.system else System(()))
    channels = {channel for channel, _ in index.ends}
    routes = {(*index.senders(channel), "", *index.receivers(channel)) for channel in channels}
    return len(channels) - len(routes) + sum(len(users) - 1 for users in index.ends.values())


def _effort_of(analysis: Analysis) -> int:
    info = analysis.system
    steps = sum(len(each.sites) for each in (*analysis.protocols, info) if each)
    races = sum(bool(each.choreography and each.choreography.races) for each in analysis.protocols)
    effort = _TRIAL * (1 + 3 * races) + _STEP * steps
    if info and info.verdict:
        reasons = (f.reason for f in info.verdict.findings if isinstance(f, NoChoreography))
        gave_up = any(isinstance(reason, Oversized) for reason in reasons)
        # A fix that works is searched again, for its behaviour.
        effort += limits.SEARCH_BUDGET if gave_up else 2 * info.verdict.configurations
    return effort


def _text(texts: dict[str, str], span: Span) -> str:
    return texts.get(span.path, "")[span.start : span.end]


def _stops_checks(before: Analysis, after: Analysis) -> bool:
    """Whether the system is no longer judged, and so shows no fault without being mended."""
    was_judged, is_judged = (each.system and each.system.verdict for each in (before, after))
    return bool(was_judged and not is_judged)


def _identity(diagnostic: Diagnostic, analysis: Analysis, edits: tuple[Edit, ...]) -> _Identity:
    # A wait that never ends is the same fault whether or not others can go on.
    kind = "deadlock" if diagnostic.code == "starvation" else diagnostic.code
    span = diagnostic.span
    if diagnostic.related and kind != "import" and _is_on_import(span, analysis):
        span = diagnostic.related[0].span
    return _Identity(kind, _moved(span, edits), diagnostic.message)


def _is_on_import(span: Span, analysis: Analysis) -> bool:
    """An error in another file is shown there, with its real place as the first related one."""
    definition = analysis.program.definition_at(span.path, span.start)
    return definition is not None and definition.item.kind == "import"


def _same(one: Diagnostic, other: Diagnostic) -> bool:
    return (one.code, one.span, one.message) == (other.code, other.span, other.message)


def _take(counts: Counter[_Key], key: _Key) -> bool:
    if counts[key] > 0:
        counts[key] -= 1
        return True
    return False


def _touch(one: Span, other: Span) -> bool:
    return one.path == other.path and one.start <= other.end and other.start <= one.end


def _moved(span: Span, edits: tuple[Edit, ...]) -> Span:
    """Where a stretch of text is after the edits. It grows to cover those that cut into it."""
    start, end = span.start, span.end
    for (path, first, last), text in edits:
        if path == span.path:
            growth = len(text) - (last - first)
            start += growth if last <= span.start else min(first - span.start, 0)
            if last <= span.end:
                end += growth
            elif first < span.end:
                end += first + len(text) - span.end
    return Span(span.path, start, end)
