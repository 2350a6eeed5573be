"""The facts of the faults that show in one configuration: races, choice races and mismatches."""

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
    spare = [each for each in accepted if each.action.sort not in offered]
    guard = history.network.move((spare or accepted)[0])
    missing_branch = len(spare) < len(accepted) and sent.participant != guard.participant
    receives = (
        each for other in history.network.states[state.owner] for each in _on(other, inbound)
    )
    moves = (step, next(history.steps_of(state.owner), None))
    has_rivals = channel in history.network.shared and len(history.network.users[outbound]) > 1
    return SortMismatch.at(
        guard._replace(site=sent.site) if missing_branch else guard,
        trace,
        sent=sent,
        guard=guard,
        accepted=tuple(each.action.sort for each in accepted),
        missing_branch=missing_branch,
        raced=has_rivals or any(m and m.source.selecting and m.source.contested for m in moves),
        taken_elsewhere=any(each.action.sort == sent.sort for each in receives),
    )


def _on(state: LocalState, port: int) -> list[Step]:
    return [step for step in state.steps if step.port == port]
