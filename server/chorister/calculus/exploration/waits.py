"""The facts of what never happens: a wait that never ends, and a message never received."""

from collections.abc import Iterator

from chorister.base.graphs import reachable
from chorister.calculus.exploration.causes import Cause
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.network import LocalState, Step, receiving, sending
from chorister.calculus.faults.runs import (
    Ceased,
    Circle,
    EndlessWait,
    NoPartner,
    NoRoom,
    OrphanMessage,
    Trace,
    Unreached,
)


def endless_wait(
    kind: type[EndlessWait], cause: Cause, history: History, trace: Trace
) -> EndlessWait:
    if blocked := [state for state in cause.parties if _blocked_send(state)]:
        return _no_room(kind, history.latest(blocked), history, trace)
    # Whoever moved last is nearest to the slip: the others were waiting for it already.
    network, state = history.network, history.latest(cause.parties)
    circle = _circle(history, state, cause.parties)
    reason = _mutual(history, circle) if circle else _unsupplied(history, state)
    is_left = isinstance(reason, Unreached) or (
        isinstance(reason, Ceased) and not reason.waits_back
    )
    guard = network.move(state.steps[0])
    return kind.at(
        guard,
        trace,
        guard=guard,
        awaited=state.actions,
        reason=reason,
        shares_queue=any(
            channel in network.shared and len(network.users[receiving(channel)]) > 1
            for channel in state.inputs
        ),
        idle=is_left and (state.loop_head or state is network.states[state.owner][0]),
    )


def _blocked_send(state: LocalState) -> Step | None:
    """The send that keeps a participant who cannot move."""
    return state.held or next((step for step in state.steps if step.send), None)


def _no_room(
    kind: type[EndlessWait], state: LocalState, history: History, trace: Trace
) -> EndlessWait:
    network, send = history.network, _blocked_send(state)
    assert send
    others = (history.states[one] for one in network.users[receiving(send.channel)])
    receivers = tuple((history.name(s), (s.held.action,) if s.held else s.actions) for s in others)
    reason, guard = NoRoom(network.capacities[send.channel], receivers), network.move(send)
    facts = {"shares_queue": False, "idle": False}
    return kind.at(guard, trace, guard=guard, awaited=(send.action,), reason=reason, **facts)


def suppliers(history: History, state: LocalState) -> list[int]:
    """Everybody that sends, anywhere in its process, on a channel that the state listens on."""
    users = history.network.users
    return list(dict.fromkeys(one for c in state.inputs for one in users[sending(c)]))


def _circle(history: History, start: LocalState, group: tuple[LocalState, ...]) -> list[LocalState]:
    """A shortest list of participants from `start` on, each waiting for the next, and round."""
    network, members = history.network, {state.owner: state for state in group}
    waiter: dict[LocalState, LocalState] = {}
    pending, asked = [start], set()
    for state in pending:
        for port in map(sending, state.inputs):
            for one in () if port in asked else network.users[port]:
                other = members.get(one)
                if other and other not in waiter and network.may_use(other, port):
                    waiter[other] = state
                    pending.append(other)
            asked.add(port)
    if start not in waiter:
        return []
    circle = [waiter[start]]
    while circle[-1] is not start:
        circle.append(waiter[circle[-1]])
    return circle[::-1]


def _later_steps(state: LocalState) -> Iterator[Step]:
    """All that the participant may yet do, nearest first."""
    start = state.held.target if state.held else state
    for later in reachable([start], lambda each: (step.target for step in each.steps)):
        yield from later.steps


def _owed(sender: LocalState, waiter: LocalState) -> Step | None:
    """The nearest send of what `waiter` waits for, or else of anything on its channels."""
    sends = (step for step in _later_steps(sender) if step.send and step.channel in waiter.inputs)
    awaited = {action.guard for action in waiter.actions}
    return min(sends, key=lambda step: step.action.guard not in awaited, default=None)


def _mutual(history: History, circle: list[LocalState]) -> Circle:
    first, *others = circle
    owed = _owed(first, circle[-1])
    waiters = tuple((history.name(state), state.actions) for state in others)
    return Circle(waiters, history.network.move(owed) if owed else None)


def _unsupplied(history: History, state: LocalState) -> NoPartner | Unreached | Ceased:
    """Why nothing comes, where that is not because of a circle."""
    senders = [history.states[one] for one in suppliers(history, state) if one != state.owner]
    if not senders:
        return NoPartner(but_itself=bool(suppliers(history, state)))
    for other in senders:
        if owed := _owed(other, state):
            return Unreached(history.network.move(owed))
    ceased = history.ceased(senders, [sending(channel) for channel in state.inputs])
    last = history.latest(senders)
    if last.sends or any(history.queues[channel] for channel in last.inputs):
        return ceased
    return ceased._replace(awaited=last.actions, waits_back=state.owner in suppliers(history, last))


def orphan(cause: Cause, history: History, trace: Trace) -> OrphanMessage:
    (channel,) = cause.channels
    sent = history.first_message(channel)
    return OrphanMessage.at(sent, trace, sent=sent, reason=_unread(history, receiving(channel)))


def _unread(history: History, port: int) -> NoPartner | Unreached | Ceased:
    """Why nobody takes the first message at the port."""
    listeners = [history.states[one] for one in history.network.users[port]]
    for step in (step for listener in listeners for step in _later_steps(listener)):
        if step.port == port:
            return Unreached(history.network.move(step))
    return history.ceased(listeners, [port]) if listeners else NoPartner()
