"""The facts of a message that is never received."""

from itertools import islice

from chorister.base.guessing import nearest
from chorister.calculus.exploration.causes import Cause
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.loose_ends import COMPARED, LooseEnds
from chorister.calculus.exploration.network import LocalState, receiving
from chorister.calculus.faults.runs import Ceased, NoPartner, OrphanMessage, Trace, Unreached
from chorister.calculus.model.local import Move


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
        if not state.send and history.name(state) != sent.participant
        for step in state.steps
        if step.action.sort == sent.sort and not history.queues[step.channel]
    }
    return waits.get(nearest(sent.channel, islice(waits, COMPARED)) or "")


def _unread(history: History, listeners: list[LocalState], port: int) -> Unreached | Ceased:
    """Why those that have a receive on the port do not take its first message."""
    for listener in listeners:
        if step := history.network.next_use(listener, port):
            return Unreached(history.network.move(step))
    return history.ceased(listeners, [port])
