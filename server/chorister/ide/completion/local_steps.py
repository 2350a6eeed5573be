"""What a process is expected to do at the cursor: by its specification, or else by its peers."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from chorister.base.graphs import reachable
from chorister.base.limits import LimitError
from chorister.base.names import ends_of
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Action, Failures, Machine, Move, State, System
from chorister.calculus.model.semantics import Configuration, Replay
from chorister.calculus.wellformed.checked import check
from chorister.ide.completion.sketch import EFFORT, GAP, INDEX, Sketch
from chorister.lower.program import Program
from chorister.lower.protocols import lower_part
from chorister.lower.systems import lower_system
from chorister.syntax.tree import Rec

ChannelEnd = tuple[str, bool]
"""A channel, and whether it is sent on."""

_MOST_OWNERS = 8
_MOST_QUEUED = 64
_MOST_CHOSEN = 6
"""A sender with a choice waits sooner, as each message that it runs ahead doubles the cases."""


class Expected(NamedTuple):
    rank: int
    """A message that has come ranks first, then a peer in mid-talk, then one yet to start."""
    action: Action | None
    """None where the process is expected to finish."""
    reason: str
    state: int
    """The state of the process in which the cursor's step is one of the branches."""


def expected_actions(sketch: Sketch, end: ChannelEnd | None) -> list[Expected]:
    """The likely actions that are not written yet, as they are to be written, best first.

    `end` is what has been typed. What has no fixed index, and fits more instances, comes first.
    """
    system, sites, *_ = lower_system(sketch.program, lenient=True)
    projections, protocol = _specification(sketch.program)
    found: list[Expected] = []
    for me in [each for each in system.machines if any(map(_has_gap, each.states))][:_MOST_OWNERS]:
        if projection := projections.get(me.name):
            due = _specified(me, projection, protocol)
        else:
            due = _Simulation(system, me, end).expected()
        for each in sorted(dict.fromkeys(due), key=lambda each: each.rank):
            if _fits_choice(me, each):
                gap = sites[next(b.site for b in me.states[each.state] if b.channel == GAP)]
                if each.action:
                    send, channel, sort = each.action
                    action = send, sketch.channel(channel, send, gap), sketch.as_written(sort, gap)
                    each = each._replace(action=action)
                found.append(each)
    if all(isinstance(each.by, Rec) for each in sketch.scope):
        return found
    votes = Counter(each.action for each in found)
    return sorted(
        found, key=lambda each: (bool(INDEX.search(str(each.action))), -votes[each.action])
    )


def _fits_choice(me: Machine, expected: Expected) -> bool:
    new, state = expected.action, expected.state
    written = [branch.action for branch in me.states[state] if branch.channel != GAP]
    directions = {action[0] for action in (*written, new) if action}
    if new in written or (new is None and state in me.resting):
        return False
    if new is None or state in me.resting:  # Only a choice of receives may have an `end`.
        return True not in directions
    return state in me.selecting or len(directions) == 1


def _specification(program: Program) -> tuple[dict[str, Machine], str]:
    protocols = program.of_kind("protocol")
    try:
        graph = lower_part(program, protocols[0]).choreography if len(protocols) == 1 else None
        return (check(graph).projections, protocols[0].item.name.text) if graph else ({}, "")
    except LimitError:
        return {}, ""


def _specified(me: Machine, projection: Machine, protocol: str) -> Iterator[Expected]:
    def onward(pair: tuple[int, int]) -> list[tuple[int, int]]:
        targets = {branch.action: branch.target for branch in projection.states[pair[1]]}
        return [(b.target, targets[b.action]) for b in me.states[pair[0]] if b.action in targets]

    for state, allowed in reachable([(0, 0)], onward):
        if _has_gap(me.states[state]):
            actions = [branch.action for branch in projection.states[allowed]]
            for action in (*actions, *[None] * projection.may_stop(allowed)):
                yield Expected(0, action, f"expected by {protocol}", state)


def _has_gap(state: State) -> bool:
    return any(branch.channel == GAP for branch in state)


class _Simulation:
    """Runs a half-typed system, to see what the others want of the process with the cursor.

    The processes take turns. With no race, one order of moves shows as much as any other.
    """

    def __init__(self, system: System, me: Machine, typed: ChannelEnd | None) -> None:
        self._system, self._me = system._replace(failures=Failures()), me.name
        self._places = {machine.name: place for place, machine in enumerate(system.machines)}
        self._ends = ends = ChannelIndex(system).ends
        self._mine = {end for end in ends if me.name in ends[end]} | ({typed} if typed else set())
        loose = [(channel, not send) for channel, send in ends if (channel, not send) not in ends]
        self._peers = self._partners(
            [typed] if typed and (typed[0], not typed[1]) in ends else [*sorted(self._mine), *loose]
        )
        self._effort = EFFORT

    def expected(self) -> Iterator[Expected]:
        """Once the process `waits` at the cursor, it stays there while the others go on."""
        pending = [(self._settled(Replay(self._system)), False, 0)]
        seen = set(pending)
        for now, waits, turn in pending:
            player = Replay(self._system, now)
            yield from self._wanted(player) if waits else ()
            movers = list(self._movers(player, waits)) if self._effort > 0 else []
            if not movers:
                continue
            mover = min(movers, key=lambda name: (self._places[name] - turn) % len(self._places))
            turn = self._places[mover] + 1
            is_at_cursor = mover == self._me and _has_gap(player.branches(mover))
            onward = [(now, True, turn)] if is_at_cursor else []
            for move in self._enabled(player, mover, _MOST_CHOSEN):
                if self._effort > 0:
                    (after := Replay(self._system, now)).play(move)
                    onward.append((self._settled(after), waits, turn))
            pending += [each for each in onward if each not in seen]
            seen.update(onward)

    def _movers(self, player: Replay, waits: bool) -> Iterator[str]:
        """The processes that can move and are waited for. Others would only multiply the cases."""

        def can_move(name: str) -> bool:
            is_at_cursor = name == self._me and _has_gap(player.branches(name))
            return is_at_cursor or bool(self._enabled(player, name, _MOST_CHOSEN))

        def awaited(name: str) -> list[str]:
            blocked = () if can_move(name) else player.branches(name)
            return self._partners((branch.channel, branch.send) for branch in blocked)

        return filter(can_move, reachable(self._peers if waits else [self._me], awaited))

    def _settled(self, player: Replay) -> Configuration:
        """Takes the moves that leave no choice, up to once round each loop."""
        agenda, passed = list(self._places), set[tuple[str, int]]()
        waiters: dict[str, list[str]] = defaultdict(list)
        while agenda and self._effort > 0:
            self._effort -= 1
            branches = player.branches(name := agenda.pop())
            moves, here = self._enabled(player, name, _MOST_QUEUED), (name, player.states[name])
            for branch in () if moves else branches:
                waiters[branch.channel].append(name)
            if len(moves) != 1 or _has_gap(branches) or here in passed:
                continue
            selects = here[1] in self._system.machines[self._places[name]].selecting
            if len(branches) == 1 or not (moves[0].send or selects):
                passed.add(here)
                player.play(moves[0])
                agenda += [*waiters.pop(moves[0].channel, ()), name]
        self._effort -= sum(map(len, player.queues.values()))  # They are copied.
        return player.configuration()

    def _enabled(self, player: Replay, name: str, room: int) -> list[Move]:
        return [m for m in player.moves(name) if not m.send or len(player.queues[m.channel]) < room]

    def _wanted(self, player: Replay) -> Iterator[Expected]:
        here, queues = player.states[self._me], dict(player.configuration().queues)
        others = {name: player.branches(name) for name in self._places if name != self._me}
        ready = {(branch.channel, branch.send) for state in others.values() for branch in state}
        unheard = ((channel, False) for channel in queues if (channel, False) not in ready)
        inboxes = [end for end in unheard if self._is_mine(*end)]
        for channel, _ in inboxes:
            senders = self._partners([(channel, False)])
            reason = f"sent by {senders[0]}" if len(senders) == 1 else "on its way"
            yield Expected(0, (False, channel, queues[channel][0].sort), reason, here)
        unanswered = self._partners(inboxes)
        for name, state in others.items():
            for send, channel, sort, _, _ in () if name in unanswered else state:
                is_free = channel not in queues and (channel, True) not in ready
                if not send and is_free and self._is_mine(channel, True):
                    rank = 1 if player.states[name] else 2
                    yield Expected(rank, (True, channel, sort), f"expected by {name}", here)
        if others and not queues and not ready:
            yield Expected(3, None, "the others have finished", here)

    def _partners(self, ends: Iterable[ChannelEnd]) -> list[str]:
        """The other processes at the far end of any of these channels."""
        far = (name for channel, send in ends for name in self._ends.get((channel, not send), ()))
        return [name for name in dict.fromkeys(far) if name != self._me]

    def _is_mine(self, channel: str, send: bool) -> bool:
        """Whether the typed process has that end, or could be the one to take a loose end."""
        if ends := ends_of(channel):
            return ends[not send] == self._me
        is_loose = (channel, send) not in self._ends and (channel, not send) not in self._mine
        return channel not in (GAP, "") and ((channel, send) in self._mine or is_loose)
