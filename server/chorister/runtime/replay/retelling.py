"""A failing session as a run to draw."""

from chorister.calculus.model.local import Move
from chorister.calculus.model.semantics import Configuration, Run
from chorister.runtime.replay.faults import LogFault
from chorister.runtime.replay.ordering import Ordering


def retold(ordering: Ordering, fault: LogFault) -> Run:
    """The events that were played, and last the one that is a mismatch, if any is.

    A peer that was not recorded is taken to have done its half of each message.
    """
    moves: list[Move] = []
    partners: dict[int, int] = {}
    sent_at: dict[int, int] = {}

    def pair(send: int, receive: int) -> None:
        partners[send], partners[receive] = receive, send

    for step, offset, message in ordering.played:
        move, here = step.move, len(moves)
        if message is None and (peer := _unrecorded_peer(ordering, move)):
            other = Move(peer, not move.send, move.channel, move.sort)
            moves += (move, other) if move.send else (other, move)
            pair(here, here + 1)
            continue
        moves.append(move)
        if move.send:
            sent_at[offset] = here
        elif message and message.time in sent_at:
            pair(sent_at[message.time], here)
    if fault.code == "log-mismatch":
        moves.append(fault.move._replace(site=fault.site))
    return Run(moves, partners, Configuration((), ()))


def _unrecorded_peer(ordering: Ordering, move: Move) -> str | None:
    peers = list(ordering.model.channels.ends.get((move.channel, not move.send), ()))
    return peers[0] if len(peers) == 1 and peers[0] not in ordering.recorded else None
