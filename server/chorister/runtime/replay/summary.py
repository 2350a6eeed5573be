"""What a replay checked, and all that it took on trust, allowed or skipped."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from chorister.base.diagnostics import TraceStep
from chorister.calculus.model.local import SILENT
from chorister.messages.assertions import failure_words
from chorister.messages.phrases import counted, listing
from chorister.runtime.contract import Contract
from chorister.runtime.replay.sessions import Tally

_OUTCOMES = {"log-mismatch": "Failed", "limit": "Not decided", "log-incomplete": "Incomplete"}
_REASONS = {
    "other-records": ("other record", ""),
    "other-spans": ("other span", ""),
    "repeated-spans": ("span", " exported twice"),
    "second-spans": ("second span", " of a message"),
    "empty-batches": ("empty poll", ""),
    "calls": ("call", " (use `--calls` to check them)"),
    "foreign-calls": ("call", " with a service that the file does not have"),
    "unknown-calls": ("call", " that nobody in the file makes (an `--alias` may be missing)"),
    "files": ("file", " with no event"),
}


class Summary(NamedTuple):
    sessions: int
    passed_sessions: int
    events: int
    passed_events: int
    """Those of the sessions that passed."""
    skipped: int
    untaken: list[TraceStep]
    """The branches that no session took, of the participants that took any step."""
    faulty_sessions: dict[str, int]
    """By the code of their fault."""
    unreadable_records: int
    eventless_logs: int
    skipped_by_reason: dict[str, int]
    foreign_services: list[str]
    trusted: list[str]
    """The participants that are never recorded, and the ends of channels that have none."""
    allowed: str
    """The failures that are declared."""
    sessions_with_failures: int
    unchecked: list[str]

    def lines(self) -> list[str]:
        return [" ".join(self._outcomes()), *self._reservations()]

    def _outcomes(self) -> Iterator[str]:
        sessions = counted(self.sessions, "session")
        for code, word in _OUTCOMES.items():
            if code in self.faulty_sessions:
                yield f"{word}: {self.faulty_sessions[code]:,} of {sessions}."
        if self.unreadable_records:
            yield f"Failed to read {counted(self.unreadable_records, 'record')}."
        if self.eventless_logs:
            yield f"Failed to find an event in {counted(self.eventless_logs, 'log')}."
        if self.passed_sessions:
            events = f"{self.passed_events:,} of {counted(self.events, 'event')}"
            if self.faulty_sessions:
                yield f"The rest passed, with {events}."
            else:
                yield f"Passed: {self.passed_sessions:,} of {sessions}, with {events}."
        elif not self.sessions:
            yield "No session was checked."
        reasons = [
            counted(count, _REASONS[reason][0]) + _REASONS[reason][1]
            for reason, count in self.skipped_by_reason.items()
        ]
        if reasons:
            yield f"Skipped {', '.join(reasons)}."

    def _reservations(self) -> Iterator[str]:
        if self.foreign_services:
            yield f"Not in the file: {listing(f'`{each}`' for each in self.foreign_services)}."
        if self.trusted:
            yield f"Not recorded, so taken on trust: {listing(self.trusted)}."
        if self.allowed:
            count = counted(self.sessions_with_failures, "session")
            yield f"Allowed, as declared: {self.allowed}. {count} passed only for that."
        if self.unchecked:
            yield f"Not checked against the logs: {listing(self.unchecked)}."


def summary_of(tally: Tally, contract: Contract) -> Summary:
    events, failures = tally.events, contract.system.failures
    faulty: Counter[str] = Counter()
    for each in tally.failures.values():
        faulty[each.fault.code] += each.count
    unchecked = [counted(contract.assertions, "assertion")] if contract.assertions else []
    unchecked += ["how much a channel holds"] if failures.holds else []
    return Summary(
        tally.sessions,
        tally.passed_sessions,
        tally.total_events,
        tally.passed_events,
        events.skipped.total(),
        _untaken(tally, contract),
        dict(faulty),
        sum(len(log.unread) + log.more_unread for log in events.logs) - events.eventless,
        events.eventless,
        {reason: events.skipped[reason] for reason in _REASONS if events.skipped[reason]},
        list(events.from_spans.strangers),
        _trusted(tally) if tally.recorded else [],
        failure_words(failures._replace(holds=())),
        tally.with_failures,
        unchecked,
    )


def _trusted(tally: Tally) -> list[str]:
    model = tally.model
    trust = model.trust(model.everyone)
    taken = (step.move for step in model.steps if step in tally.taken and step.move.channel)
    loose_ends = (
        f"the other end of `{move.channel}`"
        for move in taken
        if (move.channel, move.sort) in (trust.read if move.send else trust.sent)
    )
    return [
        *(name for name in model.starts if name not in tally.recorded),
        *dict.fromkeys(loose_ends),
    ]


def _untaken(tally: Tally, contract: Contract) -> list[TraceStep]:
    """A part that is used twice has two copies, whose moves are equal."""
    taken = {step.move for step in tally.taken}
    recorded = {move.participant for move in taken}
    branches = dict.fromkeys(step.move for step in tally.model.steps if len(step.source.steps) > 1)
    untaken = [
        contract.step(move)
        for move in branches
        if move.participant in recorded and move not in taken and move.channel != SILENT
    ]
    return sorted(untaken, key=lambda step: step.span or ())
