"""Words for a system that has no choreography, and in which the search found no fault."""

from chorister.calculus.faults.runs import IntendedRace, NoChoreography
from chorister.messages.description import Description, wording
from chorister.messages.phrases import counted, listing, written

_LONG = 16
"""A queue that gets longer than this is probably why a search did not end."""


@wording.register
def _intended_race(race: IntendedRace) -> Description:
    name = race.participant
    if race.shared:
        doing = "send on" if race.shared.send else "receive from"
        what = f"{name} races with others to {doing} the shared channel `{race.shared.channel}`"
    else:
        branches = listing(written(*branch.action) for branch in race.branches)
        what = f"{name}'s `select` races between {branches}"
    return Description(f"{what}, and a global type cannot describe a race", "this race is meant")


@wording.register
def _no_choreography(fault: NoChoreography) -> Description:
    words, search = wording(fault.reason), fault.search
    advice = [words.help] if words.help else []
    text = f"there is no choreography: {reason_and_outcome(fault)}"
    if search.leak:
        leak = search.leak.send
        note = leak.site, f"each round of this loop leaves more on `{leak.channel}`"
        if leak.site != fault.site:
            words = words._replace(related=(*words.related, note))
        advice = [f"receive as many messages from `{leak.channel}` in each round as are sent on it"]
    elif search.safe:
        advice = [f"nothing has to change unless you want one: {text}" for text in advice]
    else:
        text = f"the {_unproved(fault)}. Nor has it a choreography: {words.message}"
        if search.longest_queue > _LONG:
            advice.append(
                f"if `{search.fullest_channel}` is filled faster than it is read, have its sender "
                "wait for a reply"
            )
        elif search.races:
            advice.append("try it with fewer rivals, as the orders in which they can win multiply")
    if search.exhausted:
        advice.append("a larger search budget may settle whether it is safe")
    sentences = [*advice[:1], *(text[0].upper() + text[1:] for text in advice[1:])]
    return words._replace(message=text, help=". ".join(sentences))


def reason_and_outcome(fault: NoChoreography) -> str:
    """Why there is no choreography, and then what the search showed."""
    reason, search = wording(fault.reason).message, fault.search
    if not search.safe:
        return f"{reason}. The {_unproved(fault)}"
    if search.leak:
        send, alternatives = search.leak
        channels = listing((f"`{name}`" for name in (send.channel, *alternatives)), "or")
        return (
            f"{reason}. The system is proved safe, but has a memory leak: the queue of {channels} "
            "grows for as long as a loop runs, however fast each participant is"
        )
    return f"{reason}. The system is proved safe all the same: the search covered every run"


def _unproved(fault: NoChoreography) -> str:
    search = fault.search
    count = counted(search.configurations, "configuration")
    start = f"system is not proved safe: the search found no fault in {count}, but"
    if search.longest_queue > _LONG:
        channel, length = search.fullest_channel, search.longest_queue
        return f"{start} stopped when `{channel}` had grown to {length:,} messages"
    outcome = f"{start} used up its budget of {fault.budget:,}"
    if search.configurations < fault.budget / 2:
        outcome += ", as a configuration that is large or has to be stored counts for several"
    return outcome
