"""Works out why synthesis stopped."""

from chorister.calculus.faults import synthesis as faults
from chorister.calculus.faults.synthesis import Doing, Stopped
from chorister.calculus.synthesis.state import Exchange, SyncState


def rivalry(sync: SyncState, rivals: tuple[Exchange, Exchange]) -> Stopped:
    first, second = (Doing(sync.names[each.sender], each.send) for each in rivals)
    receiver = sync.names[rivals[0].receiver]
    return faults.RivalSenders(
        site=second.action.site, first=first, second=second, receiver=receiver
    )


def dead_end(sync: SyncState) -> Stopped:
    """Why nobody can move. A sender's reason tells most, so those are looked at first."""
    active = [actor for actor in range(len(sync.names)) if sync.state(actor)]
    active.sort(key=lambda actor: sync.at[actor] in sync.resting)
    for sender in [actor for actor in active if sync.state(actor)[0].send][:8]:
        for send in sync.state(sender)[:8]:
            listeners = sorted(sync.listeners(send.channel))
            if sync.exchange(sender, send) or (listeners and sync.holds_up(send.channel, sender)):
                continue
            doing = Doing(sync.names[sender], send)
            return faults.Unheard(site=send.site, send=doing, listeners=_doings(sync, listeners))
    waiting = _doings(sync, active[:4])
    return faults.AllWaiting(site=waiting[0].action.site, waiting=waiting)


def _doings(sync: SyncState, actors: list[int]) -> tuple[Doing, ...]:
    return tuple(Doing(sync.names[actor], sync.state(actor)[0]) for actor in actors)
