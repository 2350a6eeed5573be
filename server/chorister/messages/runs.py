"""Words for races, choice races and mismatches.

The help here gives facts and rules. An edit is proposed only once it has been tried.
"""

from chorister.calculus.faults.runs import RELATED, ChoiceRace, Race, RunFault, SortMismatch
from chorister.calculus.model.local import Move
from chorister.messages.description import Description, wording
from chorister.messages.phrases import exact_message, listing, message_on, where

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
        advice = "messages keep their order only within one channel"
    else:
        text = (
            f"{name} listens on `{early}` and `{late}`, and both can hold a message at once, "
            "so the branch that it takes is up to chance"
        )
        advice = "only a choice that is written `select (…)` may be decided by a race"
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
    return of_run(fault, text, label, [note], _why_it_comes(fault))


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


def _origin(sent: Move) -> Note:
    if sent.participant:
        return (
            sent.site,
            f"{sent.participant} sends {message_on(sent.channel, sent.sort, True)} here",
        )
    return sent.site, f"`{sent.channel}` holds this from the start"
