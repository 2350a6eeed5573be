"""Words for the faults of a run: races, mismatches, endless waits and unread messages.

The help here gives facts and rules. An edit is proposed only once it has been tried.
"""

from chorister.calculus.faults import runs
from chorister.calculus.faults.runs import RELATED, EndlessWait, OrphanMessage, SortMismatch
from chorister.calculus.model.local import CRASH, Move
from chorister.messages.description import Description, wording
from chorister.messages.phrases import (
    counted,
    exact_message,
    listing,
    message,
    message_on,
    messages,
    where,
    written,
)

_Note = tuple[int, str]
"""A site that a fault points at, with its label."""
_Explanation = tuple[str, list[_Note], str]
"""The clause that follows "but", its notes, and the rule that is broken."""
_BOTH_ENDS = "both ends of a message must name the same channel"


def _of_run(
    fault: runs.RunFault, text: str, label: str, notes: list[_Note], advice: str
) -> Description:
    """The description of a fault of a run, which also mentions those that come of the same slip."""
    marked = {fault.site, *(site for site, _ in notes)}
    others = [other for other in fault.likewise if other.site not in marked]
    more = [(other.site, f"likewise, {wording(other).message}") for other in others]
    if fault.omitted:
        advice += f" (up to {fault.omitted:,} more faults are not shown)"
    related = (*notes, *more[: max(0, RELATED - len(notes))])
    return Description(text, label, related, advice, fault.trace)


@wording.register
def _race(fault: runs.Race) -> Description:
    name, channel = fault.participant, fault.channel
    rivals = [racer for racer in fault.racers if racer.participant != name]
    everybody = listing(racer.participant for racer in fault.racers)
    each = "both" if len(rivals) == 1 else "all"
    if rivals[0].send:
        doing = "is ready to send"
        text = f"{everybody} can {each} send on `{channel}` at once, so their order is up to chance"
    else:
        doing = "listens"
        text = f"{everybody} {each} listen on `{channel}` at once, so who receives is up to chance"
    advice = "a channel has one sender and one listener at a time, unless it is declared `shared`"
    if fault.one_ended:
        other_end = "receives" if rivals[0].send else "sends"
        advice = f"nobody {other_end} on `{channel}`: `!` sends and `?` receives"
    notes = [(m.site, f"{m.participant} {doing} on `{channel}` too") for m in rivals[:RELATED]]
    return _of_run(fault, text, f"{name} {doing} on `{channel}` here", notes, advice)


@wording.register
def _choice_race(fault: runs.ChoiceRace) -> Description:
    name, first, second = fault.participant, fault.first, fault.second
    early, late = first.channel, second.channel
    if first.participant and first.participant == second.participant:
        text = (
            f"{name} listens on `{early}` and `{late}` at once, so what {first.participant} sends "
            f"on `{late}` can overtake what it sent on `{early}`"
        )
        advice = "messages keep their order only within one channel"
    else:
        text = (
            f"{name} listens on `{early}` and `{late}`, and both can hold a message at once, "
            "so the branch that it takes is up to chance"
        )
        advice = "only a choice that is written `select (…)` may be decided by a race"
    rival = fault.rival.site, f"{name} listens on `{early}` here"
    notes = [rival, _origin(first), _origin(second)]
    return _of_run(fault, text, f"{name} listens on `{late}` at the same time", notes, advice)


@wording.register
def _sort_mismatch(fault: SortMismatch) -> Description:
    name, channel, sender = fault.participant, fault.channel, fault.sent.participant
    got, wanted = exact_message(fault.sent.sort), listing(map(exact_message, fault.accepted), "or")
    source = where(channel, False)
    label, note = f"{name} accepts only {wanted} {source} here", _origin(fault.sent)
    if sender == name:
        text = f"{name} waits for {wanted} {source}, but finds {got} there, its own message"
    elif fault.missing_branch:
        text = f"{sender} can send {got} {where(channel, True)}, but {name} has no branch for it"
        (_, label), note = note, (fault.guard.site, label)
    else:
        instead = f"{sender} sends {got}" if sender else f"the queue holds {got}"
        text = f"{name} waits for {wanted} {source}, but {instead}"
    return _of_run(fault, text, label, [note], _why_it_comes(fault))


def _why_it_comes(fault: SortMismatch) -> str:
    name = fault.participant
    if fault.sent.participant == name:
        return "a channel is one queue, which gives a message to whoever listens first"
    if any(move.failure and move.channel == fault.channel for move in fault.trace):
        return f"after that failure this message can come here, so {name} needs a branch for it"
    if fault.raced:
        return f"in a race this message can come here, so {name} needs a branch for it"
    if fault.taken_elsewhere:
        return f"{name} takes that only at another point, and a channel keeps its messages in order"
    return f"{name} has no branch for {message_on(fault.channel, fault.sent.sort, False)} anywhere"


def _origin(sent: Move) -> _Note:
    if not sent.participant:
        return sent.site, f"`{sent.channel}` holds this from the start"
    return sent.site, f"{sent.participant} sends {message_on(sent.channel, sent.sort, True)} here"


@wording.register
def _endless_wait(fault: EndlessWait) -> Description:
    name, is_send = fault.participant, isinstance(fault.reason, runs.NoRoom)
    waits = "waits" if isinstance(fault, runs.Deadlock) else "waits for ever"
    clause, notes, rule = _why_it_waits(fault)
    text = (
        f"{name} {waits} {'to send' if is_send else 'for'} {messages(fault.awaited)}, but {clause}"
    )
    return _of_run(fault, text, f"{name} is stuck here", notes, rule)


def _no_room(fault: EndlessWait, reason: runs.NoRoom) -> _Explanation:
    channel, notes = fault.channel, []
    for name, branches in reason.receivers[:RELATED]:
        if branches and name != fault.participant:
            doing = "to send" if branches[0].send else "for"
            notes.append((branches[0].site, f"{name} waits {doing} {messages(branches[:1])}"))
    readers = listing(name for name, _ in reason.receivers)
    unread = f"{readers} will never read it" if readers else "nobody reads it"
    if not reason.capacity:
        return unread, notes, f"a send on `{channel}` waits until it is received"
    rule = f"a send waits while `{channel}` holds {counted(reason.capacity, 'message')}"
    return f"the queue is full, and {unread}", notes, rule


def _why_it_waits(fault: EndlessWait) -> _Explanation:
    name, reason = fault.participant, fault.reason
    channels = listing((where(action.channel, True) for action in fault.awaited), "or")
    if isinstance(reason, runs.Circle):
        return _circle(fault, reason)
    if isinstance(reason, runs.NoPartner):
        nobody = "nobody else" if reason.but_itself else "nobody"
        return f"{nobody} sends {channels}", [], _BOTH_ENDS
    if isinstance(reason, runs.Unreached):
        return _unreached(reason)
    if isinstance(reason, runs.NoRoom):
        return _no_room(fault, reason)
    who, last_chance, notes = reason.last, reason.last_chance, []
    if reason.crashed:
        closed = written(False, fault.channel, CRASH)
        rule = f"a crash is noticed only by a timeout, or by a branch {closed}"
        return f"{who} has crashed", [], rule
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
    return clause, notes, rule


def _circle(fault: EndlessWait, circle: runs.Circle) -> _Explanation:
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
        return f"only {name} itself sends there, and only afterwards", notes, rule
    clause = f"{names[0]} is waiting for {names[1]}"
    if len(others) == 2:
        clause += f", and {names[1]} for {name}"
    elif len(others) > 2:
        clause += f", and so on round a circle of {len(names):,} participants"
    return clause, notes, rule


@wording.register
def _orphan(fault: OrphanMessage) -> Description:
    sender, channel, what = fault.participant, fault.channel, message(fault.sent.sort)
    clause, notes, rule = _unread(fault)
    subject = (
        f"{sender} sends {what} {where(channel, True)}" if sender else f"`{channel}` holds {what}"
    )
    return _of_run(fault, f"{subject}, but {clause}", "this is never received", notes, rule)


def _unread(fault: OrphanMessage) -> _Explanation:
    channel, reason = fault.channel, fault.reason
    if isinstance(reason, runs.Unreached):
        return _unreached(reason)
    if isinstance(reason, runs.NoPartner):
        return f"nobody receives {where(channel)}", [], _BOTH_ENDS

    name, notes, source = reason.last, [], where(channel, False)
    clause = f"{listing(reason.partners)} will receive nothing more {source}"
    if reason.finished and len(reason.partners) == 1:
        clause = f"{name} finishes without receiving it"
    if last := reason.last_chance:
        branch = f"once {name} takes this branch, it receives nothing more {source}"
        notes = [(last.site, branch if reason.branched_off else f"{name}'s last receive {source}")]
    return clause, notes, "a message stays in its queue until somebody receives it"


def _unreached(reason: runs.Unreached) -> _Explanation:
    move = reason.action
    who, doing = move.participant, "sending" if move.send else "receiving"
    rule = f"from here on, nothing takes {who} to {written(*move.action)}"
    clause = f"{who} never gets as far as {doing} it"
    return clause, [(move.site, f"{who} never gets here")], rule
