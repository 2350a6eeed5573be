"""Tries a fix on a copy of the program, and compares its errors and behaviour before and after."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from itertools import islice, pairwise
from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Edit, Fix, Span
from chorister.base.guessing import near_names, nearest
from chorister.base.lazy import lazy
from chorister.base.names import family_of
from chorister.calculus.exploration.coverage import Coverage, coverage
from chorister.calculus.faults import runs
from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.faults.synthesis import Oversized
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Action, Move, System
from chorister.lower.systems import FAILURE_TRAITS
from chorister.syntax.lexer import scan
from chorister.workspace.model import Analysis

_FEWEST_TRIALS = 2
_TRIAL, _STEP = 100, 5
"""The effort of a trial, and of each step that it checks. That of a configuration is 1."""
_COVERAGE_BUDGET = 2_500
_LITERAL_INDEX = re.compile(r"\[-?\d+\]")

_TEXT = frozenset(["syntax", "ambiguous-rec", "import"])
_NAMES = frozenset(["undefined-name", "duplicate-name"])
_CHOICES = frozenset(["mixed-choice", "choice-guard", "choice-sender"])
_LOOPS = {"unguarded-recursion", "parallel-recursion", "non-tail-recursion", "endless-sequence"}
MISWRITTEN = _TEXT | _NAMES | _CHOICES | _LOOPS
"""The errors that keep an item from being checked any further."""

Reanalyse = Callable[[dict[str, str]], Analysis]
"""Analyses the program again, with the text that is given for each path."""
_Edits = tuple[Edit, ...]
_Place = tuple[str, str, int]
"""A participant, and the file and offset at which an action of its is written."""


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


class Behaviour(NamedTuple):
    taken: set[_Place]
    dead: set[_Place]
    """The actions that no run was seen to take."""
    races: set[frozenset[_Place]]
    """Those that a `select` or a shared channel allows."""

    def is_kept_by(self, after: "Behaviour", edits: _Edits) -> bool:
        def place(old: _Place) -> _Place:
            name, path, start = old
            return name, path, _moved(Span(path, start, start + 1), edits).start

        races = {frozenset(map(place, race)) for race in self.races} - after.races
        written = after.taken | after.dead
        return after.dead.isdisjoint(map(place, self.taken)) and not any(
            r <= written for r in races
        )


class Rechecker:
    def __init__(self, analysis: Analysis, reanalyse: Reanalyse, effort: int) -> None:
        """`effort` is for each error. Once it is spent no trial starts, but for the first few."""
        self.before, self._reanalyse, self._effort = analysis, reanalyse, effort
        self._trials: dict[_Edits, Analysis] = {}
        self.spent: list[int] = []
        """On each new trial for the present error."""

    @property
    def exhausted(self) -> bool:
        return sum(self.spent) > self._effort and len(self.spent) >= _FEWEST_TRIALS

    def outcome(self, fix: Fix, target: Diagnostic | None) -> Outcome | None:
        """None unless the fix removes the target, brings no error and takes no behaviour away."""
        work.checkpoint()
        before, edits = self.before, fix.edits
        if target and any(_LITERAL_INDEX.search(edit.text) for edit in edits):
            return None  # It would hold for today's constants only.
        if not self._is_fair(edits):
            return None
        after = self._analyse(edits)
        if _is_judged(before) and not _is_judged(after):
            return None  # It shows no fault, without being mended.
        new = self._new_errors(target, after, edits)
        if new is None or not all(self._was_hidden(error, target, after, edits) for error in new):
            return None
        if not self._behaviour.is_kept_by(behaviour := behaviour_of(after), edits):
            return None
        in_writing = sum(error.code in MISWRITTEN for error in after.errors)
        severities = Counter(each.severity for each in after.diagnostics)
        return Outcome(
            in_writing,
            len(after.errors) - in_writing,
            len(new),
            len(behaviour.dead) or severities["hint"],
            _sorts_lost(before, after),
            severities["warning"],
            _tangle(after) + len(edits),
        )

    @lazy
    def _behaviour(self) -> Behaviour:
        return behaviour_of(self.before)

    def _analyse(self, edits: _Edits) -> Analysis:
        if edits not in self._trials:
            texts = {
                path: applied(text, (edit for edit in edits if edit.span.path == path))
                for path, text in self.before.texts.items()
            }
            self._trials[edits] = after = self._reanalyse(texts)
            self.spent.append(_effort_of(after))
        return self._trials[edits]

    def _is_fair(self, edits: _Edits) -> bool:
        """Edits must not overlap. They leave assertions and failures alone, and take no message off
        a channel that may fail."""
        spans, program = sorted(edit.span for edit in edits), self.before.program
        stated = [d for d in program.definitions if d.item.kind in ("assert", *FAILURE_TRAITS)]
        failing = {name.text for each in stated for name in each.item.declared}
        inside = [s._replace(start=s.start + 1) if s.start == s.end else s for s in spans]
        return not (
            any(a.path == b.path and a.end > b.start for a, b in pairwise(spans))
            or any(_touch(span, d.span(0, d.item.length)) for span in inside for d in stated)
            or any(family_of(_text(self.before, span)) in failing for span in spans)
        )

    def _new_errors(
        self, target: Diagnostic | None, after: Analysis, edits: _Edits
    ) -> list[Diagnostic] | None:
        """The errors that were not there before, or None if the target still is.

        Each old error accounts for one at most: that with its place and words, or else either.
        """
        was = target and _identity(target, self.before, edits)
        old = [key for e in self.before.errors if (key := _identity(e, self.before, edits)) != was]
        found = (*after.errors, *(each for each in after.diagnostics if each.severity != "error"))
        new = {_identity(each, after, ()): each for each in found}
        unmatched = [key for key in old if new.pop(key, None) is None]
        _pair_off(new, unmatched, lambda key: (key.kind, key.message))
        if was and any(key.kind == was.kind and _touch(key.span, was.span) for key in new):
            return None
        new = {key: each for key, each in new.items() if each.severity == "error"}
        _pair_off(new, unmatched, lambda key: (key.kind, key.span.path, key.span.start))
        return list(new.values())

    def _was_hidden(
        self, error: Diagnostic, target: Diagnostic | None, after: Analysis, edits: _Edits
    ) -> bool:
        """Whether the target kept the checks from getting as far as this error."""
        if target is None or error.code == "limit":
            return False
        if target.code in _TEXT:
            return error.code != "syntax" or _is_read_past(_moved(target.span, edits), error, after)
        if target.code in MISWRITTEN:
            return error.code not in MISWRITTEN
        old, new = target.fault, error.fault
        if isinstance(old, runs.RunFault) and isinstance(new, runs.RunFault):
            if _actions(after) == _actions(self.before):
                # The runs are as they were. Any worse fault shows that the race is a real bug.
                is_idle = isinstance(new, runs.EndlessWait) and new.idle
                return is_idle or isinstance(new, runs.Race | runs.ChoiceRace)
            return _has_crossed(new, old) or self._is_behind_typo(error, after, edits)
        if isinstance(old, NotTold) and isinstance(new, NotTold):
            # Projection does not look past a place where the participant may have finished.
            was_finished, is_finished = (f.here.finished or f.there.finished for f in (old, new))
            return old.participant == new.participant and was_finished and not is_finished
        specification = self.before.system and self.before.system.specification
        return bool(error.code == "protocol-mismatch" and specification and not specification.ok)

    def _is_behind_typo(self, fault: Diagnostic, after: Analysis, edits: _Edits) -> bool:
        """Whether the fault is among other names than a mended typo, which no run got past."""
        (old, new), *others = {(_text(self.before, edit.span), edit.text) for edit in edits}
        marked = (fault.span, *(label.span for label in fault.related))
        words = {token.text for span in marked for token in scan(_text(after, span))}
        return not others and bool(near_names(old, [new])) and words.isdisjoint((old, new))


def applied(text: str, edits: Iterable[Edit]) -> str:
    """The text after edits that do not overlap."""
    pieces, position = [], 0
    for span, new in sorted(edits, key=lambda edit: edit.span):
        pieces += [text[position : span.start], new]
        position = span.end
    return "".join([*pieces, text[position:]])


def behaviour_of(analysis: Analysis) -> Behaviour:
    """Runs go on through a race that is a fault, as either side of it was written to happen."""
    info = analysis.system
    if info is None or info.verdict is None:
        return Behaviour(set(), set(), set())
    system, sites = info.system, info.sites
    selects = {
        Move(machine.name, *each.action, each.site): number in machine.selecting
        for machine in system.machines
        for number, state in enumerate(machine.states)
        for each in state
    }
    if info.verdict.synthesis and not any(selects.values()):
        unused = {each.site for each in info.verdict.findings if each.code == "unused-branch"}
        seen = Coverage({move for move in selects if move.site not in unused}, set())
    else:
        seen = coverage(system, _COVERAGE_BUDGET)

    def place(move: Move) -> _Place:
        return move.participant, *sites[move.site].span[:2]

    def is_meant(one: Move, other: Move) -> bool:
        is_choice = one.participant == other.participant
        return selects.get(one, False) if is_choice else one.channel in system.shared

    taken = {place(move) for move in seen.taken if move.site >= 0}
    races = {frozenset(map(place, race)) for race in seen.rivals if is_meant(*race)}
    return Behaviour(taken, set(map(place, selects)) - taken, races)


class _Identity(NamedTuple):
    """What tells one error from another, before a fix and after it."""

    kind: str
    span: Span
    message: str


def _identity(diagnostic: Diagnostic, analysis: Analysis, edits: _Edits) -> _Identity:
    # A wait that never ends is the same fault whether or not others can go on.
    kind, span = "deadlock" if diagnostic.code == "starvation" else diagnostic.code, diagnostic.span
    home = analysis.program.definition_at(span.path, span.start)
    if home and home.item.kind == "import" and kind != "import" and diagnostic.related:
        span = diagnostic.related[0].span  # The real place of an error in another file.
    return _Identity(kind, _moved(span, edits), diagnostic.message)


def _pair_off(
    new: dict[_Identity, Diagnostic], old: list[_Identity], view: Callable[[_Identity], Hashable]
) -> None:
    """For each old error, remove a new one that looks the same in this view."""
    spare = Counter(map(view, old))
    for key in list(new):
        if spare[view(key)]:
            spare[view(key)] -= 1
            del new[key]


def _has_crossed(new: runs.RunFault, old: runs.RunFault) -> bool:
    """Whether the new fault is about the other of two messages that cross."""
    if not (
        isinstance(old, runs.SortMismatch) and old.raced and isinstance(new, runs.OrphanMessage)
    ):
        return False
    return new.participant == old.participant and any(m[:4] == new.sent[:4] for m in old.trace)


def _is_read_past(mended: Span, error: Diagnostic, after: Analysis) -> bool:
    """Whether the parser got well past the edit. A wrong fix fails again at once."""
    path, start, _ = error.span
    if path != mended.path or start <= mended.end:
        return False
    return len(list(islice(scan(after.texts[path], mended.end, start), 2))) == 2


def _is_judged(analysis: Analysis) -> bool:
    return bool(analysis.system and analysis.system.verdict)


def _actions(analysis: Analysis) -> list[list[Action]]:
    machines = analysis.system.system.machines if analysis.system else ()
    return [[move.action for move in state] for each in machines for state in each.states]


def _sorts_lost(before: Analysis, after: Analysis) -> int:
    if not _is_judged(before) or after.protocols:
        return 0
    old, new = ({sort for state in _actions(a) for *_, sort in state} for a in (before, after))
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
        reasons = (f.reason for f in info.verdict.findings if isinstance(f, runs.NoChoreography))
        gave_up = any(isinstance(reason, Oversized) for reason in reasons)
        # A fix that works is searched again, for its behaviour.
        effort += limits.SEARCH_BUDGET if gave_up else 2 * info.verdict.configurations
    return effort


def _text(analysis: Analysis, span: Span) -> str:
    return analysis.texts.get(span.path, "")[span.start : span.end]


def _touch(one: Span, other: Span) -> bool:
    return one.path == other.path and one.start <= other.end and other.start <= one.end


def _moved(span: Span, edits: _Edits) -> Span:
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
