"""Words for what never happens: a wait that never ends, and a message that is never received."""

from typing import NamedTuple

from chorister.calculus.faults.runs import (
    RELATED,
    Ceased,
    Circle,
    Deadlock,
    EndlessWait,
    NoPartner,
    OrphanMessage,
    Unanswered,
    Unreached,
)
from chorister.messages.description import Description, wording
from chorister.messages.phrases import listing, message, message_on, messages, written
from chorister.messages.runs import Note, of_run


class _Explanation(NamedTuple):
    clause: str
    """What follows "but"."""
    notes: list[Note]
    advice: str


@wording.register
def _endless_wait(fault: EndlessWait) -> Description:
    name, guard = fault.participant, fault.guard
    clause, notes, advice = _unsent(fault)
    if sent := fault.meant:
        notes.append((sent.site, f"{sent.participant} sends {message_on(sent.channel, sent.sort)}"))
        advice = (
            f"did you mean the same channel? Write {written(False, sent.channel, guard.sort)} "
            f"in {name}, or {written(True, guard.channel, sent.sort)} in {sent.participant}"
        )
    elif fault.may_rest:
        rest = f"if {name} is a server that may stay idle, give it the branch `+ end` here"
        # No message would end a loop that has no way out, so resting is the likelier cure.
        is_idle = isinstance(fault.reason, Ceased) and not fault.way_out
        advice = f"{rest}\notherwise, {advice}" if is_idle else f"{advice}\n{rest}"
    waits = "waits" if isinstance(fault, Deadlock) else "waits for ever"
    text = f"{name} {waits} for {messages(fault.awaited)}, but {clause}"
    return of_run(fault, text, f"{name} is stuck here", notes, advice)


def _unsent(fault: EndlessWait) -> _Explanation:
    name, reason = fault.participant, fault.reason
    channels = listing((f"`{action.channel}`" for action in fault.awaited), "or")
    send = written(True, *fault.awaited[0].guard)
    if isinstance(reason, Unanswered):
        request = reason.request
        server, asked = request.participant, written(*request.action)
        what = message(request.sort) if request.sort else f"the request on `{request.channel}`"
        note = request.site, f"{server} takes the request here, and goes back to waiting"
        advice = f"add {send} to {server} after {asked}, or have {name} not wait for a reply"
        return _Explanation(f"{server} never answers {what}", [note], advice)
    if isinstance(reason, Circle):
        return _circle(fault, reason)
    if isinstance(reason, NoPartner):
        nobody = "nobody else" if reason.but_itself else "nobody"
        advice = f"add {send} to the participant that should send it, or remove this receive"
        return _Explanation(f"{nobody} sends on {channels}", [], advice)
    if isinstance(reason, Unreached):
        return _unreached(reason, ", or remove this receive")

    who, last_chance, notes = reason.last, reason.last_chance, []
    if reason.waits_back:
        clause = f"{who} is waiting for {name}, and will send nothing more on {channels}"
    elif reason.finished and len(reason.partners) == 1:
        clause = f"{who} has finished"
    else:
        clause = f"{listing(reason.partners)} will send nothing more on {channels}"
    if last_chance and reason.branched_off:
        notes.append((last_chance.site, f"once {who} takes this branch, it never sends that"))
        advice = (
            f"have {who} send to {name} after {written(*last_chance.action)} too, if only to tell "
            f"it to stop, and give {name} a branch for that"
        )
    else:
        if last_chance:
            notes.append((last_chance.site, f"{who}'s last send on `{last_chance.channel}`"))
        advice = f"add {send} to {who}, or have {name} stop waiting for it"
        if fault.shares_queue:
            advice = (
                f"a message on a shared channel reaches one listener: have {who} send one to each"
            )
        elif fault.looped and fault.may_rest and fault.way_out:
            last = written(True, fault.way_out.channel, fault.way_out.sort)
            advice = f"have {who} end with {last}, which takes {name} out of its loop"
        elif fault.looped:
            advice = _unequal_loops(name, who)
    if reason.awaited:
        notes.append((reason.awaited[0].site, f"{who} waits for {messages(reason.awaited)}"))
    return _Explanation(clause, notes, advice)


def _circle(fault: EndlessWait, circle: Circle) -> _Explanation:
    name, (others, owed) = fault.participant, circle
    names = [*(other for other, _ in others), name]
    notes = [
        (awaited[0].site, f"{other} waits for {messages(awaited)} from {sender}")
        for (other, awaited), sender in zip(others[:RELATED], names[1:], strict=False)
    ]
    if owed:
        notes.append((owed.site, f"{name} would send {message(owed.sort)} only afterwards"))
    send = written(*owed.action) if owed else "its send"
    advice = f"somebody has to send first: for example, move {send} before `{fault.awaited[0]}`"
    if not others:
        return _Explanation(f"only {name} itself sends there, and only afterwards", notes, advice)
    clause = f"{names[0]} is waiting for {names[1]}"
    if len(others) == 2:
        clause += f", and {names[1]} for {name}"
    elif len(others) > 2:
        clause += f", and so on round a circle of {len(names):,} participants"
    return _Explanation(clause, notes, f"{advice} in {name}")


@wording.register
def _orphan(fault: OrphanMessage) -> Description:
    sender, channel, what = fault.participant, fault.channel, message(fault.sent.sort)
    clause, notes, advice = _unread(fault)
    if fault.outlasted:
        advice = _unequal_loops(sender, fault.outlasted)
    subject = f"{sender} sends {what} on `{channel}`" if sender else f"`{channel}` holds {what}"
    return of_run(fault, f"{subject}, but {clause}", "this is never received", notes, advice)


def _unread(fault: OrphanMessage) -> _Explanation:
    sender, channel, sort, reason = fault.participant, fault.channel, fault.sent.sort, fault.reason
    receive = written(False, channel, sort)
    or_drop = ", or remove this send" if sender else ", or take it out of the queue"
    if isinstance(reason, Unreached):
        return _unreached(reason, or_drop)
    if isinstance(reason, NoPartner):
        notes, advice = [], f"add {receive} to the participant that should get it{or_drop}"
        if meant := fault.meant:
            name = meant.participant
            notes = [(meant.site, f"{name} listens on `{meant.channel}`")]
            here = written(True, meant.channel, sort) if sender else f"`{meant.channel}`"
            advice = f"did you mean the same channel? Write {here} here, or {receive} in {name}"
        return _Explanation(f"nobody receives on `{channel}`", notes, advice)

    name = reason.last
    clause = f"{listing(reason.partners)} will receive nothing more on `{channel}`"
    if reason.finished and len(reason.partners) == 1:
        clause = f"{name} finishes without receiving it"
    if reason.last_chance is None:
        return _Explanation(clause, [], f"add {receive} to {name}{or_drop}")
    note = f"{name}'s last receive on `{channel}`"
    if reason.branched_off:
        note = f"once {name} takes this branch, it never listens on `{channel}`"
    advice = f"add {receive} to {name} after {written(*reason.last_chance.action)}{or_drop}"
    return _Explanation(clause, [(reason.last_chance.site, note)], advice)


def _unreached(reason: Unreached, otherwise: str) -> _Explanation:
    move = reason.action
    who, doing = move.participant, "sending" if move.send else "receiving"
    advice = f"send {who} the message that takes it to {written(*move.action)}{otherwise}"
    clause = f"{who} never gets as far as {doing} it"
    return _Explanation(clause, [(move.site, f"{who} never gets here")], advice)


def _unequal_loops(looping: str, stopped: str) -> str:
    return (
        f"{looping} goes round its loop more often than {stopped} does: "
        "give both the same loop, with a message that says when it is over"
    )
