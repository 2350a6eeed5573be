"""Works out why synthesis stopped."""

from chorister.calculus.faults import synthesis as faults
from chorister.calculus.faults.synthesis import Doing, Stopped, Unheard
from chorister.calculus.model.local import Transition
from chorister.calculus.synthesis.state import Exchange, SyncState


def rivalry(sync: SyncState, rivals: tuple[Exchange, Exchange]) -> Stopped:
    first, second = (Doing(sync.names[each.sender], each.send) for each in rivals)
    receiver = sync.names[rivals[0].receiver]
    return faults.RivalSenders(
        site=second.action.site, first=first, second=second, receiver=receiver
    )


def dead_end(sync: SyncState) -> Stopped:
    """Why nobody is ready. A sender's reason tells most, so those are looked at first."""
    active = [actor for actor in range(len(sync.names)) if sync.state(actor)]
    reasons = [
        _unheard(sync, actor, send)
        for actor in [actor for actor in active if sync.state(actor)[0].send][:8]
        for send in sync.state(actor)[:8]
    ]
    if found := [reason for reason in reasons if reason]:
        return min(found, key=lambda reason: reason[0])[1]
    waiting = _doings(sync, active[:4])
    return faults.AllWaiting(site=waiting[0].action.site, waiting=waiting)


def _doings(sync: SyncState, actors: list[int]) -> tuple[Doing, ...]:
    return tuple(Doing(sync.names[actor], sync.state(actor)[0]) for actor in actors)


def _unheard(sync: SyncState, sender: int, send: Transition) -> tuple[int, Unheard] | None:
    """Why nobody takes this message now, with a rank: the lower, the closer to the cause."""
    channel = send.channel
    peers = sorted((p for p in sync.receivers(channel) if sync.state(p)), key=sender.__eq__)
    listeners = [
        p for p in peers if any(not t.send and t.channel == channel for t in sync.state(p))
    ]

    def because(kind: type[Unheard], others: list[int]) -> Unheard:
        doing = Doing(sync.names[sender], send)
        return kind(site=send.site, send=doing, peers=_doings(sync, others))

    if len(listeners) > 1:
        return 0, because(faults.SeveralListeners, listeners)
    if listeners:
        accepted = any(receive.guard == send.guard for receive in sync.state(listeners[0]))
        if accepted or sync.holds_up(channel, sender):
            return None
        return 0, because(faults.SortNotAccepted, listeners)
    if not peers:
        return 1, because(faults.NobodyLeft, [])
    if peers[0] == sender:
        return 1, because(faults.SentToItself, [])
    action = sync.state(peers[0])[0]
    if action.send and sender in sync.receivers(action.channel):
        return 1, because(faults.BothSendFirst, peers[:1])
    return 2 if action.send else 3, because(faults.ReceiverBusy, peers[:1])
