"""Which processes that differ from their projections only send earlier.

Such a process is safe against its *mirror*, which does the opposite of each action of the
projection, in the same order. So the mirror sends a message only once it has all that the
projection sends before receiving that one, and the process sends nothing later than it should.

That is not enough: the mirror is one peer with channels of its own, which may take any branch. Real
peers can race with an early message, or never take the branch in which it is read. So the process
must also show no fault among the other projections.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence

from chorister.calculus.exploration.explorer import explore
from chorister.calculus.faults import conformance as faults
from chorister.calculus.faults.conformance import Difference, Mismatch, ProcessMismatch
from chorister.calculus.faults.runs import (
    ChoiceRace,
    EndlessWait,
    OrphanMessage,
    Race,
    RunFault,
    SortMismatch,
)
from chorister.calculus.lockstep import Lockstep, differences, first_departure
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Action, Machine, Move, State, System, Transition
from chorister.calculus.model.semantics import Replay
from chorister.calculus.peers import foreign, unsafe_among_peers

_MIRROR = "<mirror>"
_LEAVE = Transition(True, "<leave>", "", 0)
"""Where the projection may rest, the mirror may send this, and stop."""
_DOOR = Machine("<door>", ((_LEAVE._replace(send=False),),), resting=frozenset({0}))


def reconsidered(
    differing: Mapping[str, Sequence[ProcessMismatch]],
    pairs: Sequence[Lockstep],
    projected: System,
    pipelined: Collection[str],
    budget: int,
) -> list[Mismatch]:
    """The mismatches that are left once those who are `pipelined` may send earlier."""
    peers, found = ChannelIndex(projected), dict(differing)
    # Where timing decides, to send earlier is to take another branch.
    projections = {each.name: each for each in projected.machines if not each.selecting}
    early, left = [], budget
    for machine in (pair.machine for pair in pairs):
        if (name := machine.name) in differing and name in pipelined and name in projections:
            mismatch, spent = _against_mirror(machine, projections[name], peers, max(left, 1))
            found[name] = [mismatch] if mismatch else []
            early += [] if mismatch else [machine]
            left -= spent
    if early and (mismatch := unsafe_among_peers(early, projected, budget)):
        if isinstance(mismatch, faults.UnsafeAmongPeers):
            cause, mismatch = mismatch.cause, mismatch.replace(pipelined=True)
            moves = (*cause.trace, *(cause.racers if isinstance(cause, Race) else ()))
            if first := first_departure(moves, projections):
                mismatch = mismatch.replace(participant=first[0].participant, site=first[0].site)
        found[mismatch.participant] = [mismatch]
    return [each for mismatches in found.values() for each in mismatches]


def _against_mirror(
    machine: Machine, projection: Machine, peers: ChannelIndex, budget: int
) -> tuple[ProcessMismatch | None, int]:
    """The mismatch, if there is one, and how many configurations it took to tell."""
    pair = _Pair(machine, projection, keep_order=False)
    search = explore(pair.system, budget)
    spent = search.configurations
    # One mirror stands for several peers. Where the projection chooses among channels, it can find
    # a message on each, as no peer would. It can tell which came first if all come in one queue.
    if search.faults and any(map(_chooses_a_channel, projection.states)):
        pair = _Pair(machine, projection, keep_order=True)
        search = explore(pair.system, budget)
        spent += search.configurations
    if search.safe:
        return None, spent
    if search.faults:
        return pair.mismatch(search.faults[0], peers), spent
    site, name = machine.site, machine.name
    return faults.MirrorUndecided(site=site, participant=name, search=search, budget=budget), spent


def _culprit(cause: RunFault) -> Move:
    """The message or the guard that a fault is about. Each queue has one sender, so none races."""
    if isinstance(cause, OrphanMessage | SortMismatch):
        return cause.sent
    if isinstance(cause, EndlessWait):
        return cause.guard
    assert isinstance(cause, ChoiceRace)
    return cause.rival


def _chooses_a_channel(state: State) -> bool:
    return len({branch.channel for branch in state if branch.send}) > 1


class _Pair:
    """A process and its mirror, as a system.

    Each direction of a channel is a queue of its own, or each could take what it sent itself. With
    `keep_order`, all that the process sends goes into one queue.
    """

    def __init__(self, machine: Machine, projection: Machine, keep_order: bool) -> None:
        self._machine, self._projection, self._keep_order = machine, projection, keep_order
        self._actions: dict[tuple[str, str], Action] = {}
        """For each queue and sort, the action as the process and its projection write it."""
        own = [tuple(map(self._routed, state)) for state in machine.states]
        opposite = [
            tuple(self._routed(b)._replace(send=not b.send, site=foreign(b.site)) for b in state)
            for state in projection.states
        ]
        for number in projection.resting:
            opposite[number] += (_LEAVE._replace(target=len(opposite)),)
        door, left = ([_DOOR], [()]) if projection.resting else ([], [])
        mirror = Machine(_MIRROR, (*opposite, *left))
        self.system = System((machine._replace(states=tuple(own)), mirror, *door))

    def _routed(self, branch: Transition) -> Transition:
        queue, sort = f"{'!' if branch.send else '?'}{branch.channel}", branch.sort
        if branch.send and self._keep_order:
            queue, sort = "!", str(branch)
        self._actions[queue, sort] = branch.action
        return branch._replace(channel=queue, sort=sort)

    def mismatch(self, cause: RunFault, peers: ChannelIndex) -> ProcessMismatch:
        """The fault of the pair, as the nearest thing to a difference from the projection."""
        run = [move for move in cause.trace if move.channel != _LEAVE.channel]
        named = (self._as_written(move, peers) for move in run)
        trace = tuple(move for move in named if move.participant)
        if difference := next(self._differences(cause, run), None):
            return difference.replace(trace=trace)
        move = _culprit(cause)
        is_own = move.participant != _MIRROR
        send, channel, sort = self._actions[move.channel, move.sort]
        return faults.OutOfStep(
            site=move.site if is_own else self._machine.site,
            expected_sites=[] if is_own else [foreign(move.site)],
            participant=self._machine.name,
            trace=trace,
            cause=type(cause),
            branch=Transition(send, channel, sort, 0),
        )

    def _as_written(self, move: Move, peers: ChannelIndex) -> Move:
        """A move of the mirror's goes to the peer that it stands for, or nobody if in doubt."""
        _, channel, sort = self._actions[move.channel, move.sort]
        name = self._machine.name
        if move.participant == _MIRROR:
            users = peers.ends.get((channel, move.send), {}).keys() - {name}
            name = users.pop() if len(users) == 1 else ""
        return Move(name, move.send, channel, sort, move.site)

    def _differences(self, cause: RunFault, run: list[Move]) -> Iterator[Difference]:
        """Compares the states that a run ends in, or those that sent the messages it leaves."""
        machine, projection = self._machine, self._projection
        player, origins, last = Replay(self.system), [], None
        for move in run:
            origins.append(player.states[move.participant])
            player.play(move)
            if move.participant != _MIRROR:
                last = Transition(*move.action, 0, move.site)
        own, other = player.states[machine.name], player.states[_MIRROR]
        state, expected = machine.states[own], projection.states[other]
        known = {branch.action for each in projection.states for branch in each}
        is_expecting = bool(expected) and not expected[0].send
        is_lost = known.isdisjoint(branch.action for branch in state)
        for time in sorted(queue[0].time for queue in player.queues.values() if queue):
            sent = run[time]
            misfits = isinstance(cause, SortMismatch) and cause.channel == sent.channel
            if sent.participant == _MIRROR:
                if misfits or (is_lost and own not in machine.resting):
                    yield from differences(machine, own, projection, origins[time], last)
            elif not is_expecting and (
                misfits or not expected or self._actions[sent.channel, sent.sort] not in known
            ):
                found = differences(machine, origins[time], projection, other, last)
                yield from sorted(found, key=lambda each: each.site != sent.site)
        is_sending = any(branch.send for branch in state)
        may_wait = not is_expecting or other in projection.resting
        if isinstance(cause, EndlessWait) and may_wait and not is_sending:
            yield from differences(machine, own, projection, other, last)
