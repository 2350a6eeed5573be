"""Words for a search that found no fault: why there is no choreography, or no proof."""

from chorister.calculus.faults.runs import Exploration, IntendedRace, NoChoreography, NotProved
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
    return Description(what, "this race is meant")


@wording.register
def _not_proved(fault: NotProved) -> Description:
    text = f"safety is not proved: {ran_out(fault.search, fault.budget)}"
    return Description(text, "the search ran out", help=what_to_try(fault.search))


@wording.register
def _no_choreography(fault: NoChoreography) -> Description:
    words, search = wording(fault.reason), fault.search
    text = f"there is no choreography: {reason_and_outcome(fault)}"
    advice = words.help and f"nothing has to change unless you want one: {words.help}"
    if not search.safe:
        unproved = _not_proved(fault)
        if isinstance(fault.reason, IntendedRace):  # A proof is all that a race lacks.
            return unproved
        text = f"{unproved.message}. Nor is there a choreography: {words.message}"
        advice = unproved.help
    elif search.leak:
        leak = search.leak.send
        note = leak.site, f"each round of this loop leaves more on `{leak.channel}`"
        if leak.site != fault.site:
            words = words._replace(related=(*words.related, note))
        advice = f"receive as many messages from `{leak.channel}` in each round as are sent on it"
    return words._replace(message=text, help=advice)


def reason_and_outcome(fault: NoChoreography) -> str:
    """Why there is no choreography, and then what the search showed."""
    reason, search = wording(fault.reason).message, fault.search
    if not search.safe:
        return f"{reason}. Safety is not proved: {ran_out(search, fault.budget)}"
    if search.leak:
        send, alternatives = search.leak
        channels = listing((f"`{name}`" for name in sorted((send.channel, *alternatives))), "or")
        return (
            f"{reason}. The system is proved safe, but has a memory leak: the queue of {channels} "
            "grows for as long as a loop runs, however fast each participant is"
        )
    return f"{reason}. The system is proved safe all the same: the search covered every run"


def ran_out(search: Exploration, budget: int, sought: str = "deadlock, race or mismatch") -> str:
    """What a search covered, and where it stopped. A bound rules out only what is `sought`."""
    start = f"the search covered only {counted(search.configurations, 'configuration')}, and"
    if search.covered and sought:
        start = (
            f"no run with up to {counted(search.covered, 'message')} in a queue has "
            f"{'another' if search.faults else 'a'} {sought}, but the search"
        )
    if search.longest_queue > _LONG:
        channel, length = search.fullest_channel, search.longest_queue
        return f"{start} stopped when `{channel}` had grown to {length:,} messages"
    return f"{start} used up its budget of {budget:,}"


def what_to_try(search: Exploration) -> str:
    advice = []
    if search.exhausted:
        advice.append("give it a larger search budget, with `--budget` or the editor's setting")
    if search.longest_queue > _LONG:
        advice.append(
            f"if `{search.fullest_channel}` is filled faster than it is read, have its sender "
            "wait for a reply"
        )
    elif search.races:
        advice.append("try it with fewer rivals, as the orders in which they can win multiply")
    return "\n".join(advice) or "try it with fewer participants, or shorter loops"
