"""The facts of what never happens: a wait that never ends, and a message never received."""

from itertools import islice

from chorister.base.graphs import reachable
from chorister.base.guessing import nearest
from chorister.calculus.exploration.causes import Cause
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.loose_ends import COMPARED, LooseEnds, likeliest
from chorister.calculus.exploration.network import LocalState, Step, receiving, sending
from chorister.calculus.faults.runs import (
    RELATED,
    Ceased,
    Circle,
    EndlessWait,
    NoPartner,
    OrphanMessage,
    Trace,
    Unanswered,
    Unreached,
)
from chorister.calculus.model.local import Move


def endless_wait(
    kind: type[EndlessWait], cause: Cause, history: History, trace: Trace, loose_ends: LooseEnds
) -> EndlessWait:
    # Whoever moved last is nearest to the slip: the others were waiting for it already.
    state = history.latest(cause.parties)
    circle = _circle(history, state, cause.parties)
    guard, meant = history.network.move(state.steps[0]), None
    for position, member in enumerate(circle[:RELATED] or [state]):
        if guess := _misdirected(history, member, loose_ends):
            state, circle, (guard, meant) = member, circle[position:] + circle[:position], guess
            break
    reason: Unanswered | Circle | NoPartner | Unreached | Ceased
    if not meant and (unanswered := _unanswered(history, state)):
        state, reason = unanswered
        guard = history.network.move(state.steps[0])
    else:
        reason = _mutual(history, circle) if circle else _unsupplied(history, state)
    network = history.network
    start = network.states[state.owner][0]
    serves = state.loop_head or state is start
    if isinstance(reason, Ceased):
        serves = (serves or (reason.branched_off and not start.outputs)) and not reason.waits_back
    return kind.at(
        guard,
        trace,
        guard=guard,
        awaited=state.actions,
        reason=reason,
        meant=meant,
        shares_queue=any(
            channel in network.shared and len(network.users[receiving(channel)]) > 1
            for channel in state.inputs
        ),
        may_rest=serves and isinstance(reason, Ceased | Unreached),
        looped=any(step.source is state for step in history.steps_of(state.owner)),
        way_out=network.move(way_out) if (way_out := _way_out(history, state)) else None,
    )


def _way_out(history: History, state: LocalState) -> Step | None:
    sources: dict[LocalState, list[LocalState]] = {}
    for source in history.network.states[state.owner] if state.on_cycle else ():
        for step in source.steps:
            sources.setdefault(step.target, []).append(source)
    returning = reachable([state], lambda each: sources.get(each, ()))
    return next((step for step in state.steps if step.target not in returning), None)


def suppliers(history: History, state: LocalState) -> list[int]:
    """Everybody that sends, anywhere in its process, on a channel that the state listens on."""
    users = history.network.users
    return list(dict.fromkeys(one for c in state.inputs for one in users[sending(c)]))


def _unanswered(history: History, stuck: LocalState) -> tuple[LocalState, Unanswered] | None:
    """A client whose request got no reply, where `stuck` is that client or its only server."""
    for other in (history.states[one] for one in suppliers(history, stuck)[:RELATED]):
        for client, server in (stuck, other), (other, stuck):
            asked = next(history.steps_of(client.owner), None)
            if not (asked and asked.send and _waits_only_for(history, client, server)):
                continue
            for step in history.steps_of(server.owner):
                if step.send and step.channel in client.inputs:
                    break
                if not step.send and step.action.guard == asked.action.guard:
                    if step.source is server and not history.queues[step.channel]:
                        return client, Unanswered(history.network.move(step))
                    break
    return None


def _waits_only_for(history: History, client: LocalState, server: LocalState) -> bool:
    can_move = client.outputs or any(history.queues[channel] for channel in client.inputs)
    return not (can_move or client.may_stop) and suppliers(history, client) == [server.owner]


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


def _owed(history: History, sender: LocalState, waiter: LocalState) -> Step | None:
    """The nearest send of `sender` that would reach `waiter`."""
    steps = (history.network.next_use(sender, sending(channel)) for channel in waiter.inputs)
    return next(filter(None, steps), None)


def _mutual(history: History, circle: list[LocalState]) -> Circle:
    first, *others = circle
    owed = _owed(history, first, circle[-1])
    waiters = tuple((history.name(state), state.actions) for state in others)
    return Circle(waiters, history.network.move(owed) if owed else None)


def _unsupplied(history: History, state: LocalState) -> NoPartner | Unreached | Ceased:
    """Why nothing comes, where that is not because of a circle."""
    senders = [history.states[one] for one in suppliers(history, state) if one != state.owner]
    if not senders:
        return NoPartner(but_itself=bool(suppliers(history, state)))
    for other in senders:
        if owed := _owed(history, other, state):
            return Unreached(history.network.move(owed))
    ceased = history.ceased(senders, [sending(channel) for channel in state.inputs])
    last = history.latest(senders)
    if last.outputs or any(history.queues[channel] for channel in last.inputs):
        return ceased
    return ceased._replace(awaited=last.actions, waits_back=state.owner in suppliers(history, last))


def _misdirected(
    history: History, state: LocalState, loose_ends: LooseEnds
) -> tuple[Move, Move] | None:
    """A guard, and the send that was probably meant for it but is on another channel."""
    network = history.network
    strays = [
        network.move(step)
        for channel, queue in enumerate(history.queues)
        if queue
        and (step := history.sending_step(channel))
        and step.source.owner != state.owner
        and network.users[receiving(channel)].keys() <= {state.owner}
    ]
    for step in state.steps[:RELATED]:
        guard = network.move(step)
        if senders := {network.names[one] for one in network.users[sending(step.channel)]}:
            # The channel works elsewhere, so only a send that goes nowhere is suspect.
            theirs = (stray for stray in strays if stray.participant in senders)
            meant = likeliest(guard, filter(loose_ends.has, theirs))
        else:
            meant = loose_ends.counterpart(guard) or likeliest(guard, strays)
        if meant:
            return guard, meant
    return None


def orphan(cause: Cause, history: History, trace: Trace, loose_ends: LooseEnds) -> OrphanMessage:
    network, (channel,) = history.network, cause.channels
    sent, port = history.first_message(channel), receiving(channel)
    listeners = [history.states[one] for one in network.users[port]]
    if not listeners:
        meant = loose_ends.counterpart(sent) or _waiting_nearby(history, sent)
        return OrphanMessage.at(sent, trace, sent=sent, reason=NoPartner(), meant=meant)
    last, time = history.latest(listeners), history.queues[channel][0].time
    repeated = time > 0 and history.sending_step(channel) in history.run[:time]
    outlasted = history.name(last) if repeated and not network.may_use(last, port) else ""
    reason = _unread(history, listeners, port)
    return OrphanMessage.at(sent, trace, sent=sent, reason=reason, outlasted=outlasted)


def _waiting_nearby(history: History, sent: Move) -> Move | None:
    """Somebody who is waiting for the same sort, on a channel with almost the same name."""
    waits = {
        step.action.channel: history.network.move(step)
        for state in history.states
        if history.name(state) != sent.participant
        for step in state.steps
        if not step.send and step.action.sort == sent.sort and not history.queues[step.channel]
    }
    return waits.get(nearest(sent.channel, islice(waits, COMPARED)) or "")


def _unread(history: History, listeners: list[LocalState], port: int) -> Unreached | Ceased:
    """Why those that have a receive on the port do not take its first message."""
    for listener in listeners:
        if step := history.network.next_use(listener, port):
            return Unreached(history.network.move(step))
    return history.ceased(listeners, [port])
