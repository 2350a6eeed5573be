"""Words for what never happens: a wait that never ends, and a message that is never received."""

from typing import NamedTuple

from chorister.calculus.faults.runs import (
    RELATED,
    Circle,
    Deadlock,
    EndlessWait,
    NoPartner,
    NoRoom,
    OrphanMessage,
    Unreached,
)
from chorister.calculus.model.local import CRASH
from chorister.messages.description import Description, wording
from chorister.messages.phrases import counted, listing, message, messages, where, written
from chorister.messages.runs import Note, of_run

_BOTH_ENDS = "both ends of a message must name the same channel"


class _Explanation(NamedTuple):
    clause: str
    """What follows "but"."""
    notes: list[Note]
    rule: str


@wording.register
def _endless_wait(fault: EndlessWait) -> Description:
    name = fault.participant
    waits = "waits" if isinstance(fault, Deadlock) else "waits for ever"
    if isinstance(fault.reason, NoRoom):
        clause, notes, rule = _no_room(fault, fault.reason)
        text = f"{name} {waits} to send {messages(fault.awaited)}, but {clause}"
    else:
        clause, notes, rule = _unsent(fault)
        text = f"{name} {waits} for {messages(fault.awaited)}, but {clause}"
    return of_run(fault, text, f"{name} is stuck here", notes, rule)


def _no_room(fault: EndlessWait, reason: NoRoom) -> _Explanation:
    channel, notes = fault.channel, []
    for name, branches in reason.receivers[:RELATED]:
        if branches and name != fault.participant:
            doing = "to send" if branches[0].send else "for"
            notes.append((branches[0].site, f"{name} waits {doing} {messages(branches[:1])}"))
    readers = listing(name for name, _ in reason.receivers)
    unread = f"{readers} will never read it" if readers else "nobody reads it"
    if not reason.capacity:
        return _Explanation(unread, notes, f"a send on `{channel}` waits until it is received")
    rule = f"a send waits while `{channel}` holds {counted(reason.capacity, 'message')}"
    return _Explanation(f"the queue is full, and {unread}", notes, rule)


def _unsent(fault: EndlessWait) -> _Explanation:
    name, reason = fault.participant, fault.reason
    channels = listing((where(action.channel, True) for action in fault.awaited), "or")
    if isinstance(reason, Circle):
        return _circle(fault, reason)
    if isinstance(reason, NoPartner):
        nobody = "nobody else" if reason.but_itself else "nobody"
        return _Explanation(f"{nobody} sends {channels}", [], _BOTH_ENDS)
    if isinstance(reason, Unreached):
        return _unreached(reason)
    assert not isinstance(reason, NoRoom)

    who, last_chance, notes = reason.last, reason.last_chance, []
    if reason.crashed:
        closed = written(False, fault.channel, CRASH)
        rule = f"a crash is noticed only by a timeout, or by a branch {closed}"
        return _Explanation(f"{who} has crashed", [], rule)
    if reason.waits_back:
        clause = f"{who} is waiting for {name}, and will send nothing more {channels}"
    elif reason.finished and len(reason.partners) == 1:
        clause = f"{who} has finished"
    else:
        clause = f"{listing(reason.partners)} will send nothing more {channels}"
    if last_chance and reason.branched_off:
        notes.append((last_chance.site, f"once {who} takes this branch, it never sends that"))
    elif last_chance:
        notes.append((last_chance.site, f"{who}'s last send {where(last_chance.channel, True)}"))
    if reason.awaited:
        notes.append((reason.awaited[0].site, f"{who} waits for {messages(reason.awaited)}"))
    rule = f"nothing tells {name} that no more will come"
    if fault.shares_queue:
        rule = "a message on a shared channel reaches only one of its listeners"
    elif fault.idle:
        rule += ", and a process may be left waiting only where it has the branch `+ end`"
    return _Explanation(clause, notes, rule)


def _circle(fault: EndlessWait, circle: Circle) -> _Explanation:
    name, (others, owed) = fault.participant, circle
    names = [*(other for other, _ in others), name]
    notes = [
        (awaited[0].site, f"{other} waits for {messages(awaited)} from {sender}")
        for (other, awaited), sender in zip(others[:RELATED], names[1:], strict=False)
    ]
    if owed:
        notes.append((owed.site, f"{name} would send {message(owed.sort)} only afterwards"))
    rule = "somebody has to send first"
    if not others:
        return _Explanation(f"only {name} itself sends there, and only afterwards", notes, rule)
    clause = f"{names[0]} is waiting for {names[1]}"
    if len(others) == 2:
        clause += f", and {names[1]} for {name}"
    elif len(others) > 2:
        clause += f", and so on round a circle of {len(names):,} participants"
    return _Explanation(clause, notes, rule)


@wording.register
def _orphan(fault: OrphanMessage) -> Description:
    sender, channel, what = fault.participant, fault.channel, message(fault.sent.sort)
    clause, notes, rule = _unread(fault)
    subject = (
        f"{sender} sends {what} {where(channel, True)}" if sender else f"`{channel}` holds {what}"
    )
    return of_run(fault, f"{subject}, but {clause}", "this is never received", notes, rule)


def _unread(fault: OrphanMessage) -> _Explanation:
    channel, reason = fault.channel, fault.reason
    if isinstance(reason, Unreached):
        return _unreached(reason)
    if isinstance(reason, NoPartner):
        return _Explanation(f"nobody receives {where(channel)}", [], _BOTH_ENDS)

    name, notes = reason.last, []
    clause = f"{listing(reason.partners)} will receive nothing more {where(channel, False)}"
    if reason.finished and len(reason.partners) == 1:
        clause = f"{name} finishes without receiving it"
    if last := reason.last_chance:
        branch = f"once {name} takes this branch, it receives nothing more {where(channel, False)}"
        notes = [
            (
                last.site,
                branch if reason.branched_off else f"{name}'s last receive {where(channel, False)}",
            )
        ]
    return _Explanation(clause, notes, "a message stays in its queue until somebody receives it")


def _unreached(reason: Unreached) -> _Explanation:
    move = reason.action
    who, doing = move.participant, "sending" if move.send else "receiving"
    rule = f"from here on, nothing takes {who} to {written(*move.action)}"
    clause = f"{who} never gets as far as {doing} it"
    return _Explanation(clause, [(move.site, f"{who} never gets here")], rule)
