"""The outcome of a replay: diagnostics at the lines of the logs, and a summary."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Label, Span, TraceStep
from chorister.messages.phrases import counted
from chorister.runtime.contract import Contract
from chorister.runtime.logs.events import Events, Log
from chorister.runtime.logs.excerpts import Excerpts
from chorister.runtime.logs.files import log_files
from chorister.runtime.logs.names import Names
from chorister.runtime.logs.options import LogOptions
from chorister.runtime.replay.model import Model
from chorister.runtime.replay.retelling import retold
from chorister.runtime.replay.sessions import LikeFaults, Tally, tally
from chorister.runtime.replay.summary import Summary, summary_of
from chorister.runtime.replay.wording import describe


class ReplayReport(NamedTuple):
    diagnostics: dict[str, list[Diagnostic]]
    """Those of each log, in its order."""
    texts: dict[str, Excerpts]
    """What their spans in the logs refer to."""
    failures: list[LikeFaults]
    summary: Summary

    def left_after(self, ignored: Collection[str]) -> dict[str, list[Diagnostic]]:
        """A session that was not decided does not pass when `limit` is ignored."""

        def recoded(each: Diagnostic) -> Diagnostic:
            is_hidden = each.code == "limit" and each.code in ignored
            return each._replace(code="not-proved") if is_hidden else each

        return {
            path: [each for each in map(recoded, own) if each.code not in ignored]
            for path, own in self.diagnostics.items()
        }


def replay_logs(
    contract: Contract, paths: Sequence[str], options: LogOptions, pipes: bool = False
) -> ReplayReport:
    """Check the logs against the contract. Raises `Unreadable`."""
    names = Names(contract.system, options.aliases)
    with log_files(paths, pipes) as files:
        return _report(tally(Model(contract), lambda: Events(files, options, names)), contract)


def _report(result: Tally, contract: Contract) -> ReplayReport:
    logs, log_at = result.events.logs, result.events.log_at
    worded = {each: describe(each, result.events) for each in result.failures.values()}
    marked: dict[Log, list[int]] = {log: [each.offset for each in log.unread] for log in logs}
    for words in worded.values():
        for offset, _ in words.marks:
            marked[log_at(offset)].append(offset - log_at(offset).start)
    texts = {log.file.path: Excerpts(log.file, marks) for log, marks in marked.items() if marks}

    def span_at(offset: int) -> Span:
        log = log_at(offset)
        return texts[log.file.path].spans[offset - log.start]

    found = {log.file.path: list(_unread(log, texts)) for log in logs}
    for failure, words in worded.items():
        fault = failure.fault
        first, *others = (Label(span_at(offset), label) for offset, label in words.marks)
        expected = contract.span(fault.participant, fault.site)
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
        found[first.span.path].append(diagnostic)
    in_order = {path: sorted(own, key=lambda each: each.span) for path, own in found.items()}
    return ReplayReport(in_order, texts, list(worded), summary_of(result, contract))


def _unread(log: Log, texts: dict[str, Excerpts]) -> Iterator[Diagnostic]:
    for each in log.unread:
        message = each.message
        if log.more_unread and each is log.unread[-1]:
            message += f"; {counted(log.more_unread, 'later record')} cannot be read either"
        span = texts[log.file.path].spans[each.offset]
        yield Diagnostic("log-syntax", "error", message, span, help=each.help)


def _trace(failure: LikeFaults, contract: Contract) -> tuple[TraceStep, ...] | None:
    """The events that could be played, unless they are too many to have been kept."""
    if failure.ordering.forgotten:
        return None
    recorded, run = failure.ordering.queues.trust.recorded, retold(failure.ordering)
    return tuple(contract.step(move) for move in run.moves if move.participant in recorded)
