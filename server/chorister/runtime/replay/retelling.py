"""A failing session as a run, with the failures that its events imply."""

from chorister.calculus.model.local import CRASH, SILENT, Failure, Move
from chorister.calculus.model.semantics import Configuration, QueuedMessage, Run
from chorister.runtime.replay.ordering import Ordering


def retold(ordering: Ordering) -> Run:
    """A peer that was not recorded is taken to have done its half of each message."""
    moves: list[Move] = []
    partners: dict[int, int] = {}
    sent_at: dict[int, int] = {}
    """By the identity of the message, as one span may send several."""

    def pair(send: int, receive: int) -> None:
        partners[send], partners[receive] = receive, send

    def befall(message: QueuedMessage, failure: Failure) -> None:
        if (send := sent_at.get(id(message))) is not None:
            moves[send] = moves[send]._replace(failure=failure)

    for step, _, message, delivered in ordering.played:
        move, is_closing = step.move, delivered and delivered.source == "crash"
        for name in ordering.model.channels.senders(move.channel) if is_closing else ():
            crash = Move(name, True, SILENT, CRASH, failure=Failure("crash"))
            moves += [] if crash in moves else [crash]
        here = len(moves)
        for lost in delivered.lost if delivered else ():
            befall(lost, Failure("lost"))
        if message and delivered and delivered.source == "duplicate":
            befall(message, Failure("duplicated", (0, 0)))
        if message is None and not is_closing and (peer := _unrecorded_peer(ordering, move)):
            other = Move(peer, not move.send, move.channel, move.sort)
            moves += (move, other) if move.send else (other, move)
            pair(here, here + 1)
            continue
        moves.append(move)
        if move.send:
            sent_at[id(message)] = here
        elif message and id(message) in sent_at:
            pair(sent_at[id(message)], here)
    return Run(moves, partners, Configuration((), ()))


def _unrecorded_peer(ordering: Ordering, move: Move) -> str | None:
    peers = list(ordering.model.channels.ends.get((move.channel, not move.send), ()))
    return peers[0] if len(peers) == 1 and peers[0] not in ordering.queues.trust.recorded else None
