"""Sorts a stream of events into sessions, and judges each as soon as it is over."""

from collections.abc import Container, Hashable
from dataclasses import dataclass, field
from operator import attrgetter
from random import Random
from typing import NamedTuple

from chorister.base import work
from chorister.calculus.model.local import SILENT
from chorister.runtime.logs.events import Events
from chorister.runtime.replay.faults import LogFault, first_fault, undecided
from chorister.runtime.replay.identities import Identities, stray_request
from chorister.runtime.replay.model import Model
from chorister.runtime.replay.ordering import Ordering
from chorister.runtime.replay.readings import Logged, Misstep, readings_of
from chorister.runtime.spans.model import Lanes
from chorister.runtime.states import LinkedState, LinkedStep
from chorister.runtime.wording import expected_site

_BATCH = 4096
"""A longer session is played as it comes, this many events at a time."""
_LONGEST_REMEMBERED = 100
_MOST_REMEMBERED = 2000
"""Most sessions are like others, so the outcomes of so many short ones are remembered."""
_OUT_OF_REACH = 1 << 200
"""A count that no session gets to, or back from."""

_Refused = dict[str, Misstep]
_participant = attrgetter("move.participant")


@dataclass
class LikeFaults:
    """Sessions that have like faults, and the first of them that was found."""

    fault: LogFault
    session: str | None
    ordering: Ordering
    count: int = 0


@dataclass(slots=True)
class _Session:
    outstanding: int
    """Zero once everybody may stop and every message is read. See `_outstanding`."""
    batch: int
    states: dict[str, LinkedState] = field(default_factory=dict)
    """Where the events so far leave each participant that has any."""
    steps: list[LinkedStep] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)
    refused: _Refused | None = None
    """Each participant's first. The others go on, as the cause may lie with one of them."""
    ordering: Ordering | None = None


class _Fingerprints:
    """The sessions that are over, in eight bytes each. It may hold one that was never added."""

    def __init__(self) -> None:
        self._buckets = [bytearray() for _ in range(4096)]

    def add(self, session: str | None) -> bool:
        """False if it was there already."""
        number = hash(session)
        bucket, fingerprint = self._buckets[number & 4095], number.to_bytes(8, signed=True)
        if fingerprint in bucket:
            return False
        bucket += fingerprint
        return True


def _outstanding(model: Model) -> tuple[int, dict[LinkedStep, int]]:
    """A checksum of what is left to do at the start of a session, and how each step changes it.

    It counts the participants that may not stop, and the messages in flight, each weighted by a
    large random number for its channel. So one addition for each event shows when all is done.
    """
    random = Random(0)
    channels = [*(channel for channel, _ in model.channels.ends), *sorted(model.channels.queued)]
    weight = {channel: random.getrandbits(40) << 20 for channel in channels} | {SILENT: 0}
    start = sum(not state.may_stop for state in model.starts.values())
    start += sum(weight[channel] for channel, held in model.queues for _ in held)
    return start, {
        step: weight[step.move.channel] * (1 if step.move.send else -1)
        + step.source.may_stop
        - step.target.may_stop
        for step in model.steps
    }


class _Outcome(NamedTuple):
    failure: LikeFaults | None
    events: int = 0
    """How many it has, if it passes."""
    needs_failure: bool = False
    """Whether it passes only as something is declared to fail."""
    unsettled: bool = False
    """Whether it has receives that are alike, which may be of one message."""


class Tally:
    """One pass over the logs. To save memory, it judges a session as soon as that seems over, and
    plays a long one in batches. It does neither for those in `whole`, or for spans."""

    def __init__(self, model: Model, events: Events, whole: Container[str | None]) -> None:
        self.model, self.events, self._whole = model, events, whole
        self._outcomes: dict[tuple[LinkedStep, ...] | None, _Outcome] = {}
        self._seen = _Fingerprints()
        self.misjudged: set[str | None] = set()
        """The sessions that may have been judged too soon, or played in the wrong order."""
        self.failures: dict[Hashable, LikeFaults] = {}
        self.taken: set[LinkedStep] = set()
        self.sessions = self.passed_sessions = self.total_events = self.passed_events = 0
        self.with_failures = self.unsettled = 0
        self.recorded = model.everyone
        """Who has an event in any session. Until the logs end, that could be anybody."""
        self._streaming = True
        unfinished = self._stream()
        for name in [each for each in events.traced.strays if each not in unfinished]:
            unfinished[name] = self._open(name, _OUT_OF_REACH)
        work.stage("Checking the unfinished sessions")
        recorded = {step.move.participant for step in self.taken} | events.traced.polling
        for session in unfinished.values():
            recorded.update(session.states, session.refused or ())
        self.recorded, self._streaming = model.everyone & recorded, False
        self._outcomes.clear()
        for name, session in work.paced(unfinished.items()):
            self._judge(name, session)

    def _stream(self) -> dict[str | None, _Session]:
        sessions: dict[str | None, _Session] = {}
        starts = self.model.starts
        at_first, changes = _outstanding(self.model)
        count = 0
        for count, (offset, name, move) in enumerate(self.events, 1):  # noqa: B007
            session = sessions.get(name)
            if session is None:
                session = sessions[name] = self._open(name, at_first)
            participant, send, channel, sort, _, _ = move
            try:
                state = session.states.get(participant) or starts[participant]
                step = (state.sends if send else state.receives)[channel][sort]
            except KeyError:
                here = session.states.get(participant) or starts.get(participant)
                session.refused, session.outstanding = session.refused or {}, _OUT_OF_REACH
                session.refused.setdefault(participant, Misstep(offset, move, here))
                continue
            if session.refused and participant in session.refused:
                continue
            session.states[participant] = step.target
            session.steps.append(step)
            session.offsets.append(offset)
            session.outstanding += changes[step]
            if not session.outstanding:
                self._judge(name, sessions.pop(name))
            elif len(session.steps) > session.batch:
                ordering = self._ordering(session)
                ordering.advance()
                session.batch = max(_BATCH, ordering.backlog)
        self.total_events = count
        return sessions

    def _open(self, name: str | None, outstanding: int) -> _Session:
        if name not in self._whole and not self._seen.add(name):
            self.misjudged.add(name)
        if name in self._whole or name in self.events.traced.lanes:
            return _Session(_OUT_OF_REACH, _OUT_OF_REACH)
        return _Session(outstanding, _BATCH)

    def _ordering(self, session: _Session) -> Ordering:
        """The session's ordering, with all its events so far."""
        session.ordering = session.ordering or Ordering(self.model)
        session.ordering.add(zip(session.steps, session.offsets, strict=True))
        self.taken.update(session.steps)
        session.steps, session.offsets = [], []
        return session.ordering

    def _judge(self, name: str | None, session: _Session) -> None:
        steps, offsets, traced = session.steps, session.offsets, self.events.traced
        lanes, refused = traced.lanes.get(name, {}), session.refused or {}
        is_short = not (session.ordering or refused) and len(steps) <= _LONGEST_REMEMBERED
        key = tuple(sorted(steps, key=_participant)) if is_short else None
        if lanes and (self._streaming or session.ordering):
            self.misjudged.add(name)
        if (outcome := self._outcomes.get(key)) is None:
            outcome = self._outcome(name, self._ordering(session), refused)
            if key and name not in self.misjudged and not (lanes and outcome.failure):
                if len(self._outcomes) == _MOST_REMEMBERED:
                    self._outcomes.clear()
                self._outcomes[key] = outcome
        if lanes or name in traced.strays:
            logged = list(zip(steps, offsets, strict=True))
            if lanes and outcome.failure:
                outcome = self._reread(name, logged, refused, lanes) or outcome
            if not outcome.failure:
                outcome = self._identify(name, logged, outcome, lanes)
        self.sessions += 1
        if failure := outcome.failure:
            self.failures.setdefault(_likeness(failure.fault), failure).count += 1
        else:
            self.passed_sessions += 1
            self.passed_events += outcome.events
            self.with_failures += outcome.needs_failure
            self.unsettled += outcome.unsettled

    def _outcome(self, name: str | None, ordering: Ordering, refused: _Refused) -> _Outcome:
        fault, ordering = first_fault(ordering, list(refused.values()), self.recorded)
        played = ordering.played
        self.taken.update(step for step, _, _, _ in played)
        if fault is None:
            needs_failure = any(self.model.failures) and ordering.needs_failure()
            read = {id(sent): s.move[2:4] for s, _, sent, _ in played if sent and not s.move.send}
            guards = [each for each in read.values() if each[0] not in self.model.careless]
            unsettled = len(set(guards)) < len(guards) or bool(guards and ordering.forgotten)
            return _Outcome(None, ordering.forgotten + len(played), needs_failure, unsettled)
        may_differ = ordering.guessed and (ordering.backlog or ordering.queues.loose)
        # One who is absent is at fault only if it turns out to be recorded.
        is_absent = self._streaming and fault.participant not in ordering.last
        if (may_differ and not refused) or is_absent:
            self.misjudged.add(name)
        return _Outcome(self.failures.get(_likeness(fault)) or LikeFaults(fault, name, ordering))

    def _reread(
        self, name: str | None, logged: list[Logged], refused: _Refused, lanes: Lanes
    ) -> _Outcome | None:
        """Try all the readings of a session's spans. None if only one with no event will pass."""
        of_spans = {event.span.offset for lane in lanes.values() for event in lane}
        (ordering := Ordering(self.model)).add(each for each in logged if each[1] not in of_spans)
        events = ordering.backlog + sum(map(len, lanes.values()))
        refused = {
            who: each
            for who, each in refused.items()
            if each.offset not in of_spans or not each.state
        }
        for who, lane in [(who, lane) for who, lane in lanes.items() if who not in refused]:
            start = ordering.last[who][0].target if who in ordering.last else self.model.starts[who]
            if (found := readings_of(lane, start)) is None:
                fault = undecided(who, expected_site(start), lane[0].span.offset)
                return _Outcome(LikeFaults(fault, name, ordering))
            readings, misstep = found
            ordering.add_readings(who, readings)
            refused |= {who: misstep} if misstep else {}
        outcome = self._outcome(name, ordering, refused)
        return outcome._replace(events=events) if outcome.failure or outcome.events else None

    def _identify(
        self, name: str | None, logged: list[Logged], passed: _Outcome, lanes: Lanes
    ) -> _Outcome:
        """Hold a session that has passed to what else its spans say."""
        found = Identities(lanes, self.model, self.recorded)
        stray = self.events.traced.strays.get(name)
        if fault := found.fault or (stray and stray_request(*stray)):
            (ordering := Ordering(self.model)).add(logged)
            ordering.finish(self.recorded, search=False)
            return _Outcome(LikeFaults(fault, name, ordering))
        has_lines = passed.events > sum(map(len, lanes.values()))
        unsettled = found.unsettled or (has_lines and passed.unsettled)
        return _Outcome(None, passed.events, passed.needs_failure or found.duplicated, unsettled)


def _likeness(fault: LogFault) -> Hashable:
    return fault.likeness or (fault.site, fault.message)
