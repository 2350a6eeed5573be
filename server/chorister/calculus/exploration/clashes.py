"""The facts of the faults that show in one configuration: races, choice races and mismatches."""

from chorister.base.guessing import nearest
from chorister.calculus.exploration.causes import Cause
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.network import LocalState, Step, receiving, sending
from chorister.calculus.faults.runs import ChoiceRace, Race, SortMismatch, Trace
from chorister.calculus.model.local import Move


def race(cause: Cause, history: History, trace: Trace) -> Race:
    network, (channel,) = history.network, cause.channels
    port = sending(channel) if cause.send else receiving(channel)
    # The intruder is the one with other options, or else the one that came last.
    intruder = max(cause.parties, key=lambda p: (len(p.ports) > 1, history.last_move[p.owner]))
    step = _on(intruder, port)[0]
    return Race.at(
        network.move(step),
        trace,
        racers=tuple(network.move(_on(state, port)[0]) for state in cause.parties),
        has_other_channels=len(intruder.ports) > 1,
        one_ended=not network.users[port ^ 1],
    )


def choice_race(cause: Cause, history: History, trace: Trace) -> ChoiceRace:
    (state,) = cause.parties

    def guard(channel: int) -> Move:
        guards, sort = _on(state, receiving(channel)), history.queues[channel][0].sort
        return history.network.move(next((g for g in guards if g.action.sort == sort), guards[0]))

    early, late = sorted(cause.channels, key=lambda channel: history.queues[channel][0].time)
    first, second = history.first_message(early), history.first_message(late)
    return ChoiceRace.at(guard(late), trace, rival=guard(early), first=first, second=second)


def sort_mismatch(cause: Cause, history: History, trace: Trace) -> SortMismatch:
    (state,), (channel,) = cause.parties, cause.channels
    sent, step = history.first_message(channel), history.sending_step(channel)
    inbound, outbound = receiving(channel), sending(channel)
    accepted = _on(state, inbound)
    offered = {each.action.sort for each in _on(step.source, outbound)} if step else set()
    # A guard that the sender has another branch for is not a misspelling of this message.
    spare = [each for each in accepted if each.action.sort not in offered]
    meant = nearest(sent.sort, [each.action.sort for each in spare])
    likeliest = next((each for each in spare if each.action.sort == meant), (spare or accepted)[0])
    guard = history.network.move(likeliest)
    missing_branch = len(spare) < len(accepted) and sent.participant != guard.participant
    states = history.network.states[state.owner]
    moves = (step, next(history.steps_of(state.owner), None))
    has_rivals = channel in history.network.shared and len(history.network.users[outbound]) > 1
    return SortMismatch.at(
        guard._replace(site=sent.site) if missing_branch else guard,
        trace,
        sent=sent,
        guard=guard,
        accepted=tuple(each.action.sort for each in accepted),
        missing_branch=missing_branch,
        guard_is_spare=bool(spare),
        raced=has_rivals or any(m and m.source.selecting and m.source.contested for m in moves),
        misspelt=meant is not None,
        taken_next=any(_does(each.target, inbound, sent.sort) for each in accepted),
        taken_elsewhere=any(_does(other, inbound, sent.sort) for other in states),
        guard_sent_next=step is not None and _does(step.target, outbound, guard.sort),
    )


def _does(state: LocalState, port: int, sort: str) -> bool:
    return any(step.action.sort == sort for step in _on(state, port))


def _on(state: LocalState, port: int) -> list[Step]:
    return [step for step in state.steps if step.port == port]
