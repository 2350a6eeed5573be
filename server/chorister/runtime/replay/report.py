"""The outcome of a replay: diagnostics at the lines of the logs, and a summary."""

import glob
import shlex
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Label, TraceStep
from chorister.base.guessing import nearest
from chorister.base.sorts import Sort
from chorister.calculus.model.local import CRASH, SILENT, Failure, Move
from chorister.calculus.model.semantics import Configuration, QueuedMessage, Run
from chorister.messages.phrases import counted, listing
from chorister.runtime.contract import Contract
from chorister.runtime.logs.events import Events
from chorister.runtime.logs.excerpts import Excerpts
from chorister.runtime.logs.files import log_files
from chorister.runtime.logs.names import Names
from chorister.runtime.logs.options import LogOptions
from chorister.runtime.replay.model import Model
from chorister.runtime.replay.ordering import Ordering
from chorister.runtime.replay.sessions import LikeFaults, Tally
from chorister.runtime.replay.summary import Summary

_LONGEST_NAME = 64
_LONGEST_PATTERN = 200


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
    """Check the logs against the contract. They are read again if a session went on after it seemed
    over, or if a long one failed after a guess at who went first. Raises `Unreadable`."""
    names, whole = Names(contract.system, options.aliases), set[str | None]()
    with log_files(paths, pipes) as files:
        model = Model(contract)
        while (tally := Tally(model, Events(files, options, names), whole)).misjudged:
            whole |= tally.misjudged
        return _report(tally, contract)


def _report(tally: Tally, contract: Contract) -> ReplayReport:
    events, failures = tally.events, list(tally.failures.values())
    marked = {log: {offset for offset, _ in log.unread} for log in events.logs}
    for offset, _ in (mark for each in failures for mark in each.fault.marks):
        marked[events.log_at(offset)].add(offset)
    texts = {log.file.path: Excerpts(log.file, log.start, at) for log, at in marked.items() if at}
    spans = {at: span for text in texts.values() for at, span in text.spans.items()}
    found: dict[str, list[Diagnostic]] = {log.file.path: [] for log in events.logs}
    for log in events.logs:
        for offset, bad in log.unread:
            message = str(bad)
            if log.more_unread and bad is log.unread[-1][1]:
                message += f"; {counted(log.more_unread, 'later record')} cannot be read either"
            diagnostic = Diagnostic("log-syntax", "error", message, spans[offset], help=bad.help)
            found[log.file.path].append(diagnostic)
    for failure in failures:
        fault = failure.fault
        first, *others = (Label(spans[offset], label) for offset, label in fault.marks)
        expected = contract.span(fault.participant, fault.site) if fault.expected else None
        diagnostic = Diagnostic(
            fault.code,
            fault.severity,
            fault.message + _sessions_of(failure),
            first.span,
            first.message,
            (*([Label(expected, fault.expected)] if expected else ()), *others),
            fault.help or _help(failure, events),
            _trace(failure.ordering, contract),
            fault=fault,
        )
        found[first.span.path].append(diagnostic)
    in_order = {path: sorted(own, key=lambda each: each.span) for path, own in found.items()}
    return ReplayReport(in_order, texts, failures, Summary(tally, contract))


def _sessions_of(failure: LikeFaults) -> str:
    if (name := failure.session) is None:
        return f" (in {counted(failure.count, 'session')})" if failure.count > 1 else ""
    shown = name if len(name) <= _LONGEST_NAME else f"{name[:_LONGEST_NAME]}…"
    others = f" and {counted(failure.count - 1, 'other')}" if failure.count > 1 else ""
    return f" (in session `{shown}`{others})"


def _help(failure: LikeFaults, events: Events) -> str:
    """For a search that gave up, an unknown participant, or a move that a state does not allow."""
    fault, ordering, names = failure.fault, failure.ordering, events.names
    if (move := fault.move) is None:
        if failure.session in events.traced.lanes:
            return "give each span its cause as its parent, or use a finer clock"
        return "merge the logs by time, or give each user of a shared channel sorts of its own"
    if (state := fault.state) is None:
        absent = (e for e in ordering.model.starts if e not in ordering.queues.trust.recorded)
        help = _alias_help("participant", move.participant, absent)
        return f"{help}\nif the name is in another field, say which with `--map participant=PATH`"
    own = [branch for branch in state.branches if branch.send == move.send and branch.channel]
    sorts = [Sort.of(branch.sort).label for branch in own if branch.channel == move.channel]
    lane = events.traced.lanes.get(failure.session, {}).get(move.participant, ())
    span = next((each.span for each in lane if each.span.offset == fault.marks[0][0]), None)
    is_call = span is not None and not span.operation
    if move.channel not in names.channels.names and move.channel and not is_call:
        return _alias_help("channel", move.channel, (branch.channel for branch in own))
    if move.sort and Sort.of(move.sort).label not in names.sorts.names and any(sorts):
        return _alias_help("sort", move.sort, filter(None, sorts))
    if not move.sort and sorts:
        help = "log the sort of each message, or say where it is with `--map sort=PATH`"
        if span and span.name:
            help += f"\nor let the span's name stand for it, with {_alias(span.name, sorts)}"
        return help
    if not state.steps and failure.session is None:
        return "if the log has several runs, give the events of each a `session` of its own"
    return f"mend {move.participant} or the protocol, unless the log has lost or repeated an event"


def _alias_help(kind: str, logged: str, candidates: Iterable[str]) -> str:
    logged = logged[:_LONGEST_PATTERN]
    flag = _alias(logged, candidates)
    return f"the file has no {kind} `{logged}`: if that is just another name, use {flag}"


def _alias(logged: str, candidates: Iterable[str]) -> str:
    """The flag to write. Its name is left to the user, unless there is little doubt."""
    names = list(dict.fromkeys(candidates))
    within = [each for each in names if each.lower() in logged.lower()]
    sole = next((each[0] for each in (names, within) if len(each) == 1), None)
    name = nearest(logged, names) or sole
    flag = "`--alias " + shlex.quote(f"{glob.escape(logged)}={name or 'NAME'}") + "`"
    return flag if name or not names else f"{flag}, where NAME is {listing(names, 'or')}"


def _trace(ordering: Ordering, contract: Contract) -> tuple[TraceStep, ...] | None:
    """The events that could be played, unless they are too many to have been kept."""
    if ordering.forgotten:
        return None
    recorded, run = ordering.queues.trust.recorded, retold(ordering)
    return tuple(contract.step(move) for move in run.moves if move.participant in recorded)


def retold(ordering: Ordering) -> Run:
    """A failing session as a run, with the failures that its events imply. A peer that was not
    recorded is taken to have done its half of each message."""
    channels, recorded = ordering.model.channels, ordering.queues.trust.recorded
    moves: list[Move] = []
    partners: dict[int, int] = {}
    sent_at: dict[int, int] = {}
    """By the identity of the message, as one span may send several."""

    def befall(message: QueuedMessage | None, failure: Failure) -> None:
        if message and (send := sent_at.get(id(message))) is not None:
            moves[send] = moves[send]._replace(failure=failure)

    for step, _, message, delivered in ordering.played:
        move, source = step.move, delivered and delivered.source
        peers = list(channels.ends.get((move.channel, not move.send), ()))
        for name in peers if source == "crash" else ():
            crash = Move(name, True, SILENT, CRASH, failure=Failure("crash"))
            moves += [] if crash in moves else [crash]
        for lost in delivered.lost if delivered else ():
            befall(lost, Failure("lost"))
        if source == "duplicate":
            befall(message, Failure("duplicated", (0, 0)))
        here = len(moves)
        moves.append(move)
        if message and move.send:
            sent_at[id(message)] = here
        elif (send := sent_at.get(id(message))) is not None:
            partners[send], partners[here] = here, send
        elif not message and source != "crash" and len(peers) == 1 and peers[0] not in recorded:
            moves.insert(here + move.send, Move(peers[0], not move.send, move.channel, move.sort))
            partners[here], partners[here + 1] = here + 1, here
    return Run(moves, partners, Configuration((), ()))
