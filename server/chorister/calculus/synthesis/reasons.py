"""Why synthesis stopped, in the user's terms."""

from chorister.calculus.findings import Finding
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import NO_SITE, State, Transition
from chorister.calculus.phrases import listing, message_on
from chorister.calculus.synthesis.certificate import Straggler
from chorister.calculus.synthesis.state import Board, Exchange
from chorister.calculus.wellformed.threads import who

_ONE_AT_A_TIME = "a choreography shows each message being received straight after it is sent"


def _stopped(
    reason: str, site: int, label: str, related: list[tuple[int, str]], help_: str
) -> Finding:
    message = f"there is no choreography: {reason}"
    return Finding("no-choreography", message, site, label, tuple(related), help_)


def _doing(name: str, action: Transition) -> str:
    verb = "holds" if name.startswith(QUEUE) else "sends" if action.send else "waits for"
    return f"{who(name)} {verb} {message_on(action.channel, action.sort)}"


def rivalry(board: Board, rivals: tuple[Exchange, Exchange]) -> Finding:
    first, second = (board.names[exchange.sender[0]] for exchange in rivals)
    receiver = board.names[rivals[0].receiver[0]]
    return _stopped(
        f"{receiver} is ready for a message from both {who(first)} and {who(second)}, and "
        "nothing decides which comes first",
        rivals[1].send.site,
        _doing(second, rivals[1].send),
        [(rivals[0].send.site, _doing(first, rivals[0].send))],
        "let one participant make the choice, and have it tell the others",
    )


def dead_end(board: Board) -> Finding:
    """Nobody is ready. The most telling reason is a sender's, so look at those first."""
    active = [player for player in range(len(board.names)) if board.state(player)]
    reasons = [
        _unheard(board, player, send)
        for player in [player for player in active if board.state(player)[0].send][:8]
        for send in board.state(player)[:8]
    ]
    if found := [reason for reason in reasons if reason]:
        return min(found, key=lambda reason: reason[0])[1]
    (site, label), *others = [
        (board.state(player)[0].site, _doing(board.names[player], board.state(player)[0]))
        for player in active[:4]
    ]
    return _stopped(
        f"{label}, but nobody can go on from there",
        site,
        "synthesis stopped here",
        others,
        "make sure that somebody sends what is awaited, in every branch that leads here",
    )


def _unheard(board: Board, sender: int, send: Transition) -> tuple[int, Finding] | None:
    """Why nobody takes this message now, with a rank: the lower, the closer to the cause."""
    name, channel = board.names[sender], send.channel
    doing = _doing(name, send)
    peers = [p for p in board.receivers(channel) if board.state(p)]
    peers.sort(key=lambda peer: peer == sender)
    listeners = [p for p in peers if _listens(board.state(p), channel)]

    def stopped(reason: str, others: list[int], help_: str) -> Finding:
        related = [
            (board.state(p)[0].site, _doing(board.names[p], board.state(p)[0])) for p in others
        ]
        return _stopped(reason, send.site, "synthesis stopped here", related, help_)

    if len(listeners) > 1:
        names = listing([board.names[p] for p in listeners])
        help_ = "give each receiver a channel of its own"
        return 0, stopped(f"{doing} while {names} are listening there", listeners[:3], help_)
    if listeners:
        if board.holds_up(channel, sender) or any(
            receive[1:3] == send[1:3] for receive in board.state(listeners[0])
        ):
            return None
        peer = board.names[listeners[0]]
        help_ = f"add a branch for it to {peer}, or change the sort"
        return 0, stopped(f"{doing}, which {peer} does not accept here", listeners, help_)
    if not peers:
        return 1, stopped(f"{doing}, but nobody is left to receive it", [], "add the receive")
    if peers[0] == sender:
        help_ = "what a participant does alone is no part of a protocol: leave out both actions"
        return 1, stopped(f"{doing}, which only {name} itself receives", [], help_)
    peer, action = board.names[peers[0]], board.state(peers[0])[0]
    help_ = f"{_ONE_AT_A_TIME}, so have {peer} receive on `{channel}` first, or send it later"
    if not action.send:
        return 3, stopped(f"{doing}, but first {_doing(peer, action)}", peers[:1], help_)
    if sender in board.receivers(action.channel):
        reason = f"{name} and {peer} both send before they receive"
        return 1, stopped(reason, peers[:1], f"{_ONE_AT_A_TIME}, so let one of them receive first")
    return 2, stopped(f"{doing}, but first {_doing(peer, action)}", peers[:1], help_)


def _listens(state: State, channel: str) -> bool:
    return any(not action.send and action.channel == channel for action in state)


def left_out(straggler: Straggler) -> Finding:
    name, state = straggler
    if not state:
        reason = f"{who(name)} has finished before its part is over"
        return _stopped(reason, NO_SITE, "", [], "")
    return _stopped(
        f"{_doing(name, state[0])}, but the others can go on without ever getting to that",
        state[0].site,
        "synthesis stopped here",
        [],
        f"{_ONE_AT_A_TIME}, so make sure that the other end gets to this in every branch and loop",
    )


def ill_formed(error: Finding) -> Finding:
    """The only candidate breaks a rule for global types."""
    return _stopped(error.message, error.site, error.label, list(error.related), error.help)


def too_large(board: Board) -> Finding:
    site = next(state[0].site for state in board.states if state)
    return _stopped(
        "it would be too large to write down",
        site,
        "synthesis started here",
        [],
        "the participants can be in too many combinations of states: have each choice announced "
        "sooner, so that its branches rejoin, and give loops that run together the same length",
    )
