"""What a replay checked, and all that it took on trust, allowed or skipped."""

from collections import Counter
from collections.abc import Iterator

from chorister.base.diagnostics import TraceStep
from chorister.calculus.model.local import SILENT
from chorister.messages.assertions import failure_words
from chorister.messages.phrases import counted, listing, quoted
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


class Summary:
    """Its attributes are the fields of `summary` in JSON."""

    def __init__(self, tally: Tally, contract: Contract) -> None:
        events, failures = tally.events, contract.system.failures
        self.sessions, self.passed_sessions = tally.sessions, tally.passed_sessions
        self.events, self.passed_events = tally.total_events, tally.passed_events
        self.skipped = events.skipped.total()
        self.untaken = _untaken(tally, contract)
        self.faulty_sessions: Counter[str] = Counter()
        """By the code of their fault."""
        for each in tally.failures.values():
            self.faulty_sessions[each.fault.code] += each.count
        reported = sum(len(log.unread) + log.more_unread for log in events.logs)
        self.unreadable_records, self.eventless_logs = reported - events.eventless, events.eventless
        self.skipped_by_reason = {why: n for why in _REASONS if (n := events.skipped[why])}
        self.foreign_services = list(events.traced.strangers)
        self.trusted = _trusted(tally) if tally.recorded else []
        self.allowed = failure_words(failures._replace(holds=()))
        self.sessions_with_failures = tally.with_failures
        self.unchecked = [counted(contract.assertions, "assertion")] if contract.assertions else []
        self.unchecked += ["how much a channel holds"] if failures.holds else []
        self.assumed = list(_assumed(tally))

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
        events = f"{self.passed_events:,} of {counted(self.events, 'event')}"
        if not self.sessions:
            yield "No session was checked."
        elif not self.faulty_sessions:
            yield f"Passed: {self.passed_sessions:,} of {sessions}, with {events}."
        elif self.passed_sessions:
            yield f"The rest passed, with {events}."
        if skipped := [(count, *_REASONS[why]) for why, count in self.skipped_by_reason.items()]:
            yield f"Skipped {', '.join(counted(n, noun) + rest for n, noun, rest in skipped)}."

    def _reservations(self) -> Iterator[str]:
        if self.foreign_services:
            yield f"Not in the file: {quoted(self.foreign_services)}."
        if self.trusted:
            yield f"Not recorded, so taken on trust: {listing(self.trusted)}."
        yield from (f"Taken on trust: {each}." for each in self.assumed)
        if self.allowed:
            count = counted(self.sessions_with_failures, "session")
            yield f"Allowed, as declared: {self.allowed}. {count} passed only for that."
        if self.unchecked:
            yield f"Not checked against the logs: {listing(self.unchecked)}."


def _trusted(tally: Tally) -> list[str]:
    """The participants that are never recorded, and the ends of channels that have none."""
    model = tally.model
    trust = model.trust(model.everyone)
    taken = (step.move for step in model.steps if step in tally.taken and step.move.channel)
    loose_ends = dict.fromkeys(
        f"the other end of `{move.channel}`"
        for move in taken
        if (move.channel, move.sort) in (trust.read if move.send else trust.sent)
    )
    return [*(name for name in model.starts if name not in tally.recorded), *loose_ends]


def _assumed(tally: Tally) -> Iterator[str]:
    """What the logs cannot settle."""
    if tally.unsettled:
        where = counted(tally.unsettled, "session")
        yield f"that no message came twice in place of another, in {where} where some look alike"
    if requests := tally.events.traced.from_outside:
        yield f"that {quoted(requests)} came from outside the file"


def _untaken(tally: Tally, contract: Contract) -> list[TraceStep]:
    """The branches that no session took, of the participants that took any step. A part that is
    used twice has two copies, whose moves are equal."""
    taken = {step.move for step in tally.taken}
    recorded = {move.participant for move in taken}
    branches = dict.fromkeys(step.move for step in tally.model.steps if len(step.source.steps) > 1)
    untaken = [
        contract.step(move)
        for move in branches
        if move.participant in recorded and move not in taken and move.channel != SILENT
    ]
    return sorted(untaken, key=lambda step: step.span or ())
