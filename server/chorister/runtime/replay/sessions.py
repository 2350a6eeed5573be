"""Sorts a stream of events into sessions, and judges each as soon as it is over."""

from collections.abc import Hashable, Iterable, Sequence
from operator import attrgetter
from random import Random

from chorister.base import work
from chorister.calculus.model.local import Move
from chorister.runtime.logs.events import Event, Events
from chorister.runtime.logs.fields import Paths
from chorister.runtime.replay.faults import LogFault, Misstep, first_fault
from chorister.runtime.replay.model import Model
from chorister.runtime.replay.ordering import Ordering
from chorister.runtime.states import LinkedState, LinkedStep

_BATCH = 4096
"""A longer session is played as it comes, this many events at a time."""
_LONGEST_REMEMBERED = 100
_MOST_REMEMBERED = 2000
"""Most sessions are like others, so the outcomes of so many short ones are remembered."""
_NEVER_PAID = 1 << 200

_participant = attrgetter("move.participant")


class LikeFaults:
    """Sessions that have like faults, and the first of them that was found."""

    def __init__(self, fault: LogFault, session: str | None, ordering: Ordering) -> None:
        self.fault = fault
        self.session = session
        self.ordering = ordering
        self.count = 0


class _Session:
    __slots__ = ("batch", "debt", "offsets", "ordering", "refused", "states", "steps")

    def __init__(self, debt: int, batch: int) -> None:
        self.states: dict[str, LinkedState] = {}
        """Where the events so far leave each participant that has any."""
        self.steps: list[LinkedStep] = []
        self.offsets: list[int] = []
        self.debt = debt
        """Zero once everybody may stop and every message is read. See `_debts`."""
        self.batch = batch
        self.refused: dict[str, Misstep] | None = None
        self.ordering: Ordering | None = None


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


def _debts(model: Model) -> tuple[int, dict[LinkedStep, int]]:
    """What a session owes at its start, and what each step adds to that.

    A participant that may not stop owes 1, and a message in flight a large number that is peculiar
    to its channel. So one addition for each event shows when a session is over.
    """
    random = Random(0)
    channels = [*(channel for channel, _ in model.channels.ends), *sorted(model.channels.queued)]
    price = {channel: random.getrandbits(40) << 20 for channel in channels}
    start = sum(not state.may_stop for state in model.starts.values())
    start += sum(price[channel] for channel, held in model.system.queues for _ in held)
    return start, {
        step: price[step.move.channel] * (1 if step.move.send else -1)
        + step.source.may_stop
        - step.target.may_stop
        for step in model.steps
    }


class Tally:
    """One reading of the logs. To save memory, it judges a session as soon as that seems over, and
    plays a long one in batches. It does neither for those in `whole`."""

    def __init__(self, model: Model, events: Events, whole: frozenset[str | None]) -> None:
        self.model = model
        self.events = events
        self._whole = whole
        self._outcomes: dict[tuple[LinkedStep, ...], LikeFaults | None] = {}
        self._seen = _Fingerprints()
        self.misjudged: set[str | None] = set()
        """The sessions for which that haste may have been wrong."""
        self.failures: dict[Hashable, LikeFaults] = {}
        self.taken: set[LinkedStep] = set()
        self.sessions = self.passed_sessions = self.total_events = self.passed_events = 0
        unfinished = self._stream(events)
        work.stage("Checking the unfinished sessions")
        for name, session in work.paced(unfinished.items()):
            self._judge(name, session)

    def _stream(self, events: Iterable[Event]) -> dict[str | None, _Session]:
        sessions: dict[str | None, _Session] = {}
        starts = self.model.starts
        first_debt, debts = _debts(self.model)
        count = 0
        for count, (offset, name, move) in enumerate(events, 1):  # noqa: B007
            session = sessions.get(name)
            if session is None:
                session = sessions[name] = self._open(name, first_debt)
            participant, send, channel, sort, _, _ = move
            try:
                state = session.states.get(participant) or starts[participant]
                step = (state.sends if send else state.receives)[channel][sort]
            except KeyError:
                self._refuse(session, offset, move)
                continue
            if session.refused and participant in session.refused:
                continue
            session.states[participant] = step.target
            session.steps.append(step)
            session.offsets.append(offset)
            session.debt += debts[step]
            if not session.debt:
                self._judge(name, sessions.pop(name))
            elif len(session.steps) > session.batch:
                ordering = self._ordering(session)
                ordering.advance()
                session.batch = max(_BATCH, ordering.backlog)
        self.total_events = count
        return sessions

    def _open(self, name: str | None, debt: int) -> _Session:
        if name in self._whole:
            return _Session(_NEVER_PAID, _NEVER_PAID)
        if not self._seen.add(name):
            self.misjudged.add(name)
        return _Session(debt, _BATCH)

    def _refuse(self, session: _Session, offset: int, move: Move) -> None:
        """Only the first is kept. The others go on, as the cause may lie with one of them."""
        state = session.states.get(move.participant) or self.model.starts.get(move.participant)
        session.refused = session.refused or {}
        session.refused.setdefault(move.participant, Misstep(offset, move, state))
        session.debt = _NEVER_PAID

    def _ordering(self, session: _Session) -> Ordering:
        """The session's ordering, with all its events so far."""
        session.ordering = session.ordering or Ordering(self.model)
        session.ordering.add(zip(session.steps, session.offsets, strict=True))
        self.taken.update(session.steps)
        session.steps, session.offsets = [], []
        return session.ordering

    def _judge(self, name: str | None, session: _Session) -> None:
        length = len(session.steps)
        if session.ordering or session.refused or length > _LONGEST_REMEMBERED:
            failure = self._failure(name, session)
            assert session.ordering
            length = session.ordering.forgotten + len(session.ordering.played)
        else:
            key = tuple(sorted(session.steps, key=_participant))
            if key not in self._outcomes:
                if len(self._outcomes) == _MOST_REMEMBERED:
                    self._outcomes.clear()
                self._outcomes[key] = self._failure(name, session)
            failure = self._outcomes[key]
        self.sessions += 1
        if failure:
            failure.count += 1
        else:
            self.passed_sessions += 1
            self.passed_events += length

    def _failure(self, name: str | None, session: _Session) -> LikeFaults | None:
        ordering, refused = self._ordering(session), session.refused or {}
        fault = first_fault(
            ordering, list(refused.values()), frozenset((*session.states, *refused))
        )
        if fault is None:
            return None
        if ordering.guessed and ordering.backlog and not refused:
            self.misjudged.add(name)
        return self.failures.setdefault(fault.likeness, LikeFaults(fault, name, ordering))


def tally(model: Model, logs: Sequence[str], mapped: Paths) -> Tally:
    """Replay the logs. They are read again if a session went on after it seemed over, or if a long
    one failed after a guess at who went first. Raises `Unreadable`."""
    whole: frozenset[str | None] = frozenset()
    while (result := Tally(model, Events(logs, mapped), whole)).misjudged:
        whole |= result.misjudged
    return result
