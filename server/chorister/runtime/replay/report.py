"""The outcome of a replay: diagnostics at the lines of the logs, and a summary."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Label, Span, TraceStep
from chorister.calculus.model.local import Move
from chorister.messages.phrases import counted
from chorister.runtime.contract import Contract
from chorister.runtime.logs.events import Log
from chorister.runtime.logs.excerpts import Excerpts
from chorister.runtime.logs.fields import Paths
from chorister.runtime.replay.model import Model
from chorister.runtime.replay.sessions import LikeFaults, Tally, tally
from chorister.runtime.replay.wording import describe
from chorister.workspace.imports import file_identity


class Summary(NamedTuple):
    sessions: int
    passed_sessions: int
    events: int
    passed_events: int
    """Those of the sessions that passed."""
    skipped: int
    untaken: list[TraceStep]
    """The branches that no session took, of the participants that took any step."""

    def __str__(self) -> str:
        skipped = f" Skipped {counted(self.skipped, 'other record')}." if self.skipped else ""
        return (
            f"Passed: {self.passed_sessions:,} of {counted(self.sessions, 'session')}, "
            f"with {self.passed_events:,} of {counted(self.events, 'event')}.{skipped}"
        )


class ReplayReport(NamedTuple):
    diagnostics: dict[str, list[Diagnostic]]
    """Those of each log, in its order."""
    texts: dict[str, Excerpts]
    """What their spans in the logs refer to."""
    failures: dict[Diagnostic, LikeFaults]
    summary: Summary


def replay_logs(contract: Contract, paths: Sequence[str], mapped: Paths) -> ReplayReport:
    """Check the logs against the contract. Raises `Unreadable`."""
    distinct = {file_identity(path): path for path in paths}
    result = tally(Model(contract), list(distinct.values()), mapped)
    logs = result.events.logs
    worded = {each: describe(each, contract) for each in result.failures.values()}
    marked: dict[Log, list[int]] = {log: [each.offset for each in log.unread] for log in logs}

    def log_at(offset: int) -> Log:
        return logs[bisect_right(logs, offset, key=lambda log: log.start) - 1]

    for words in worded.values():
        for offset, _ in words.marks:
            marked[log_at(offset)].append(offset - log_at(offset).start)
    texts = {log.path: Excerpts(log.path, offsets) for log, offsets in marked.items() if offsets}

    def span_at(offset: int) -> Span:
        log = log_at(offset)
        return texts[log.path].spans[offset - log.start]

    failures = {}
    for failure, words in worded.items():
        fault = failure.fault
        first, *others = (Label(span_at(offset), label) for offset, label in words.marks)
        expected = contract.span(fault.move.participant, fault.site)
        diagnostic = Diagnostic(
            fault.code,
            fault.severity,
            words.message,
            first.span,
            first.message,
            (*([Label(expected, words.expected)] if expected else ()), *others),
            words.help,
            _trace(failure, contract),
            fault=fault,
        )
        failures[diagnostic] = failure
    found = {log.path: list(_unread(log, texts)) for log in logs}
    for diagnostic in failures:
        found[diagnostic.span.path].append(diagnostic)
    in_order = {path: sorted(own, key=lambda each: each.span) for path, own in found.items()}
    return ReplayReport(in_order, texts, failures, _summary(result, contract))


def _unread(log: Log, texts: dict[str, Excerpts]) -> Iterator[Diagnostic]:
    for each in log.unread:
        message = each.message
        if log.more_unread and each is log.unread[-1]:
            message += f"; {counted(log.more_unread, 'later record')} cannot be read either"
        span = texts[log.path].spans[each.offset]
        yield Diagnostic("log-syntax", "error", message, span, help=each.help)


def _trace(failure: LikeFaults, contract: Contract) -> tuple[TraceStep, ...] | None:
    """The events that could be played, unless they are too many to have been kept."""
    if failure.ordering.forgotten:
        return None
    return tuple(_step(step.move, contract) for step, _, _ in failure.ordering.played)


def _step(move: Move, contract: Contract) -> TraceStep:
    return contract.sites[move.participant].step(move)


def _summary(result: Tally, contract: Contract) -> Summary:
    # A part that is used twice has two copies, whose moves are equal.
    taken = {step.move for step in result.taken}
    recorded = {move.participant for move in taken}
    branches = dict.fromkeys(step.move for step in result.model.steps if len(step.source.steps) > 1)
    untaken = [
        _step(move, contract)
        for move in branches
        if move.participant in recorded and move not in taken
    ]
    return Summary(
        result.sessions,
        result.passed_sessions,
        result.total_events,
        result.passed_events,
        result.events.skipped,
        sorted(untaken, key=lambda step: step.span or ()),
    )
