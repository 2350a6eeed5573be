"""Words for a move that a participant may not make, alike for a monitor and a log."""

from collections.abc import Sequence

from chorister.base.sorts import Sort
from chorister.calculus.model.local import Move, Transition
from chorister.messages.phrases import exact_message, listing, messages
from chorister.runtime.states import LinkedState


def deed(move: Move) -> str:
    """As in "Shop sends `charge` on `sb`"."""
    if not move.channel and move.send:
        return f"{move.participant} takes the silent step `{move.sort}`"
    message = messages([Transition(*move.action, 0)], exact=True)
    return f"{move.participant} {'sends' if move.send else 'receives'} {message}"


def expected_branches(state: LinkedState) -> Sequence[Transition]:
    """Silent steps need not be logged, so they are named only if there is nothing else."""
    return [branch for branch in state.branches if branch.channel] or state.branches


def duty(state: LinkedState) -> str:
    """What an unfinished participant does next, as in "send `yes` or `no` on `a`"."""
    branches = expected_branches(state)
    sends = [branch for branch in branches if branch.send]
    receives = [branch for branch in branches if not branch.send]
    ways = (("send", sends), ("receive", receives))
    return ", or ".join(f"{verb} {messages(some, exact=True)}" for verb, some in ways if some)


def refusal(move: Move, state: LinkedState) -> str:
    if state.may_stop and not any(branch.channel for branch in state.branches):
        return f"{deed(move)}, but its part in the protocol is over"
    rivals = (each.sort for each in state.branches if each.action[:2] == (move.send, move.channel))
    if len(alike := [sort for sort in rivals if Sort.of(sort).label == move.sort]) > 1:
        return f"{deed(move)}, which could be {listing(map(exact_message, alike), 'or')}"
    return f"{deed(move)}, but the protocol expects it to {duty(state)}"


def expected_site(state: LinkedState) -> int:
    """The site of what is due, or else of the last action, or else of the participant."""
    if state.branches:
        return expected_branches(state)[0].site
    machine = state.machine
    last = (each.site for row in machine.states for each in row if each.target == state.number)
    return next(last, machine.site)
