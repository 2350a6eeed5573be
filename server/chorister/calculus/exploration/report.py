"""Turns what the searches saw into faults: one for each cause, with a trace of the whole."""

from collections.abc import Collection, Hashable, Sequence
from functools import cache, lru_cache

from chorister.base import work
from chorister.calculus.exploration import clashes
from chorister.calculus.exploration.causes import Cause
from chorister.calculus.exploration.collector import Occurrence
from chorister.calculus.exploration.endings import run_to_rest
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.keys import Key
from chorister.calculus.exploration.network import Network, Step, receiving, sending
from chorister.calculus.exploration.probe import Probe
from chorister.calculus.exploration.search import Search
from chorister.calculus.exploration.space import Space
from chorister.calculus.exploration.waits import endless_wait, orphan, suppliers
from chorister.calculus.faults.runs import RELATED, Deadlock, RunFault, SortMismatch, Starvation
from chorister.calculus.model.local import NO_SITE, Move, System

_EFFORT = 1_000_000
"""How many steps all the traces of a report may take to build. Later faults are only counted."""
_ALIKE = 5
"""How many faults may have the same code, participant and channel. The last lists the rest."""
_CLASHES = {
    "race": clashes.race,
    "choice-race": clashes.choice_race,
    "sort-mismatch": clashes.sort_mismatch,
}


class Report:
    def __init__(self, parts: Sequence[System], ignored: Collection[str]) -> None:
        self._parts, self._ignored = parts, ignored
        self._faults: list[RunFault] = []
        self._positions: dict[Hashable, int] = {}
        """For each thing that is blamed, the position of the fault that blames it."""
        self._alike: dict[tuple[str, str, str], list[int]] = {}
        self._effort = 0
        self._omitted = 0
        self._ending = cache(self._find_ending)

    def faults(self) -> tuple[RunFault, ...]:
        if self._omitted:
            return (*self._faults[:-1], self._faults[-1].replace(omitted=self._omitted))
        return tuple(self._faults)

    def add(self, part: int, search: Search) -> None:
        """Add the faults that the search of `parts[part]` saw."""
        network, racing = search.network, search.collector.racing

        @lru_cache(maxsize=1)
        def history_at(key: Key) -> History:
            run = search.run_to(key)
            self._effort += len(run) + len(network.states)
            return History(network, run)

        for occurrence in search.collector.occurrences():
            work.checkpoint()
            if self._effort > _EFFORT and any(f.code not in self._ignored for f in self._faults):
                self._omitted += 1
                continue
            cause, history = occurrence.cause, history_at(occurrence.key)
            steps = _leading_to(cause, history)
            self._effort += len(steps) + len(network.states) + network.size // 4
            passed = [*(step.source for step in steps), *cause.parties]
            if cause.kind in ("race", "choice-race") or racing.isdisjoint(passed):
                fault = self._fault(part, search, occurrence, history, steps)
                self._effort += len(fault.trace)
                self._keep(fault, [(part, blamed) for blamed in _blamed(cause, fault, history)])

    def _fault(
        self, part: int, search: Search, occurrence: Occurrence, history: History, steps: list[Step]
    ) -> RunFault:
        cause, network = occurrence.cause, history.network
        if cause.kind in _CLASHES:
            return _CLASHES[cause.kind](cause, history, _moves(network, steps))
        if cause.kind == "stuck" and (end := self._deadlock(part, occurrence, history)) is not None:
            return endless_wait(Deadlock, cause, history, end)
        trace = _moves(network, _shortened(cause, history, steps, search.collector.probing_space))
        if cause.kind == "stuck":
            return endless_wait(Starvation, cause, history, trace)
        return orphan(cause, history, trace)

    def _deadlock(
        self, part: int, occurrence: Occurrence, history: History
    ) -> tuple[Move, ...] | None:
        """A run of the whole system that leaves nobody able to move. Failing that, somebody can
        move after the run, and those who are stuck are starved."""
        others: list[Move] = []
        for other in range(len(self._parts)):
            if other != part:
                ending = self._ending(other)
                if ending is None:
                    return None
                others += ending
        rest: list[Step] | None = []
        if occurrence.moving:
            self._effort += 10 * history.network.size
            rest = run_to_rest(history.network, history.run)
        return None if rest is None else (*others, *_moves(history.network, [*history.run, *rest]))

    def _find_ending(self, part: int) -> tuple[Move, ...] | None:
        network = Network(self._parts[part])
        steps = run_to_rest(network)
        return None if steps is None else _moves(network, steps)

    def _keep(self, fault: RunFault, blamed: list[Hashable]) -> None:
        """Add a fault, or mention it in an earlier one that has the same cause."""
        blamed = [(fault.code, fault.participant, fault.channel, fault.site), *blamed]
        blamed = [(key, fault.code in self._ignored) for key in blamed]
        position = next((self._positions[key] for key in blamed if key in self._positions), None)
        alike = self._alike.setdefault((fault.code, fault.participant, fault.channel), [])
        if position is None and len(alike) == _ALIKE:
            position = alike[-1]
        if position is None:
            alike.append(len(self._faults))
            self._positions.update(dict.fromkeys(blamed, len(self._faults)))
            self._faults.append(fault)
            return
        first = self._faults[position]
        if len(first.likewise) <= RELATED and all(o.site != fault.site for o in first.likewise):
            self._faults[position] = first.replace(likewise=(*first.likewise, fault))


def _moves(network: Network, steps: Sequence[Step]) -> tuple[Move, ...]:
    return tuple(map(network.move, steps))


def _leading_to(cause: Cause, history: History) -> list[Step]:
    """The steps of the run that have a bearing on the fault."""
    users = history.network.users
    participants = [state.owner for state in cause.parties]
    if cause.kind == "stuck":
        awaited = {channel for state in cause.parties for channel in state.inputs}
        participants += [one for c in awaited for one in (*users[sending(c)], *users[receiving(c)])]
    elif cause.kind == "orphan-message":
        participants += users[receiving(cause.channels[0])]
    return history.leading_to(participants, () if cause.kind == "race" else cause.channels)


def _shortened(
    cause: Cause, history: History, relevant: list[Step], space: Space
) -> Sequence[Step]:
    """The shortest part of the run that provably has the starvation or the orphan already."""
    runs = [relevant]
    # If the other end may go on for ever, leave out its rounds. If it stops, the trace shows that.
    network = history.network
    ports = [port ^ 1 for state in cause.parties for port in state.ports]
    ports += map(receiving, cause.channels)
    if any(network.may_use(history.states[one], p) for p in ports for one in network.users[p]):
        runs.insert(0, history.leading_to((state.owner for state in cause.parties), cause.channels))
    for run in runs:
        if len(run) < len(history.run) and _is_doomed(cause, History(network, run), space):
            return run
    return history.run


def _is_doomed(cause: Cause, history: History, space: Space) -> bool:
    """Whether the wait or the orphan is provably there already, after a shorter run."""
    probe = Probe(space, history.states, history.symbols(), 500 + history.network.size)
    if cause.parties:
        return all(probe.never_moves(state.owner) for state in cause.parties[:RELATED])
    return probe.never_receives(cause.channels[0])


def _blamed(cause: Cause, fault: RunFault, history: History) -> list[Hashable]:
    """What a fault comes down to. Faults that share any of it are one slip."""
    if isinstance(fault, SortMismatch):
        site = fault.sent.site
        blamed: list[Hashable] = [] if site == NO_SITE else [("message", site)]
        # Once two ends are out of step, every later choice can go wrong.
        if fault.taken_elsewhere:
            blamed.append(("out of step", fault.channel))
        return blamed
    if cause.kind == "orphan-message":
        listeners = history.network.users[receiving(cause.channels[0])]
        return [("unread", tuple(listeners) or cause.channels[0])]
    if cause.kind == "stuck" and len(cause.parties) == 1:
        (state,) = cause.parties
        senders = (history.states[one] for one in suppliers(history, state))
        stances = tuple(sender if sender.steps else sender.owner for sender in senders)
        return [state, ("unsent", stances) if stances else ("unused", state.inputs)]
    return list(cause.parties) if cause.kind == "stuck" else []
