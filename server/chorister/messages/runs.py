"""Words for races, choice races and mismatches."""

from chorister.calculus.faults.runs import RELATED, ChoiceRace, Race, RunFault, SortMismatch
from chorister.calculus.model.local import Move
from chorister.messages.description import Description, wording
from chorister.messages.phrases import exact_message, listing, message, message_on, written

Note = tuple[int, str]
"""A site that a fault points at, with its label."""


def of_run(fault: RunFault, text: str, label: str, notes: list[Note], advice: str) -> Description:
    """The description of a fault of a run, which also mentions those that come of the same slip."""
    marked = {fault.site, *(site for site, _ in notes)}
    others = [other for other in fault.likewise if other.site not in marked]
    more = [(other.site, f"likewise, {wording(other).message}") for other in others]
    if fault.omitted:
        advice += f" (up to {fault.omitted:,} more faults are not shown)"
    related = (*notes, *more[: max(0, RELATED - len(notes))])
    return Description(text, label, related, advice, fault.trace)


@wording.register
def _race(fault: Race) -> Description:
    name, channel = fault.participant, fault.channel
    rivals = [racer for racer in fault.racers if racer.participant != name]
    rival, own = rivals[0].participant, next(m for m in fault.racers if m.participant == name)
    everybody = listing(racer.participant for racer in fault.racers)
    each = "both" if len(rivals) == 1 else "all"
    if own.send:
        doing = "is ready to send"
        text = f"{everybody} can {each} send on `{channel}` at once, so their order is up to chance"
        advice = f"give {name} a channel of its own, or have it wait to hear that {rival} has sent"
    else:
        doing = "listens"
        text = f"{everybody} {each} listen on `{channel}` at once, so who receives is up to chance"
        advice = f"give {name} a channel of its own, or have it wait to hear that {rival} is served"
        if fault.has_other_channels:
            advice = f"remove this branch if {name} has no use for it, or give it its own channel"
    advice += f"\nif the race is meant, declare it: `{channel} : shared`"
    if fault.one_ended:
        advice = (
            f"nobody {'receives' if own.send else 'sends'} on `{channel}`: should one of them "
            f"be {written(not own.send, channel, own.sort)}? `!` sends and `?` receives"
        )
    notes = [(m.site, f"{m.participant} {doing} on `{channel}` too") for m in rivals[:RELATED]]
    return of_run(fault, text, f"{name} {doing} on `{channel}` here", notes, advice)


@wording.register
def _choice_race(fault: ChoiceRace) -> Description:
    name, first, second = fault.participant, fault.first, fault.second
    early, late = first.channel, second.channel
    if first.participant and first.participant == second.participant:
        text = (
            f"{name} listens on `{early}` and `{late}` at once, so what {first.participant} sends "
            f"on `{late}` can overtake what it sent on `{early}`"
        )
        sorts = (first.sort or early, second.sort or late)
        guards = " and ".join(written(False, early, s) for s in sorts)
        example = f", such as {guards}" if sorts[0] != sorts[1] else ""
        advice = f"put the guards on one channel, at both ends, and give each its own sort{example}"
    else:
        text = (
            f"{name} listens on `{early}` and `{late}`, and both can hold a message at once, "
            "so the branch that it takes is up to chance"
        )
        advice = (
            f"have {name} receive the two in a fixed order, or let one participant choose "
            f"and tell {name} on one channel\n"
            "if it is meant to serve whoever comes first, write the choice as `select (…)`"
        )
    notes = [
        (fault.rival.site, f"{name} listens on `{early}` here"),
        _origin(first),
        _origin(second),
    ]
    return of_run(fault, text, f"{name} listens on `{late}` at the same time", notes, advice)


@wording.register
def _sort_mismatch(fault: SortMismatch) -> Description:
    name, channel, sender = fault.participant, fault.channel, fault.sent.participant
    got, wanted = exact_message(fault.sent.sort), listing(map(exact_message, fault.accepted), "or")
    label, note = f"{name} accepts only {wanted} on `{channel}` here", _origin(fault.sent)
    if sender == name:
        text = f"{name} waits for {wanted} on `{channel}`, but finds {got} there, its own message"
    elif fault.missing_branch:
        text = f"{sender} can send {got} on `{channel}`, but {name} has no branch for it"
        (_, label), note = note, (fault.guard.site, label)
    else:
        instead = f"{sender} sends {got}" if sender else f"the queue holds {got}"
        text = f"{name} waits for {wanted} on `{channel}`, but {instead}"
    return of_run(fault, text, label, [note], _mismatch_advice(fault))


def _mismatch_advice(fault: SortMismatch) -> str:
    name, sender, guard = fault.participant, fault.sent.participant, fault.guard
    receive = written(False, fault.channel, fault.sent.sort)
    expected, misspelt = written(True, fault.channel, guard.sort), fault.misspelt
    if sender == name:
        return (
            "a channel is one queue, which gives a message to whoever listens first: "
            f"use one channel for what {name} sends, and another for what it receives"
        )
    if not fault.guard_is_spare:
        return f"give {name} a branch for it, `+ {receive[1:]}, or remove this one from {sender}"
    if fault.raced and not misspelt:
        return f"in a race this can come first, so give {name} a branch for it: `+ {receive[1:]}"
    if fault.taken_next and fault.guard_sent_next:
        return f"a channel keeps its messages in order: swap the two in {name} or in {sender}"
    if fault.taken_next and sender and not misspelt:
        remove = written(*guard.action)
        return f"{name} takes that only later: send {expected} first, or remove {remove}"
    if fault.guard_sent_next and not misspelt:
        return f"{sender} sends {message(guard.sort)} only later: have {name} do {receive} first"
    if sender and not misspelt and fault.taken_elsewhere:
        return (
            f"the two are out of step, as {name} takes that only at another point: "
            f"have {sender} do {expected} here, or give {name} a branch for {receive}"
        )
    there = f"{expected} in {sender}" if sender else f"`{guard.sort or '_'}` in the queue"
    start = "the two sorts differ only slightly" if misspelt else "both ends must use the same sort"
    return f"{start}: write {receive} in {name}, or {there}"


def _origin(sent: Move) -> Note:
    if sent.participant:
        return sent.site, f"{sent.participant} sends {message_on(sent.channel, sent.sort)} here"
    return sent.site, f"`{sent.channel}` holds this from the start"
