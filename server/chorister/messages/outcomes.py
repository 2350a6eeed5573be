"""Words for what has no fault in its runs: why there is no choreography, or no proof.

The reason why synthesis stopped is a clause, to follow a colon.
"""

from chorister.calculus.faults import synthesis as faults
from chorister.calculus.faults.racing import Backlog, RunsUncompared, TooManyScenarios, UnlistedRun
from chorister.calculus.faults.runs import Exploration, IntendedRace, NoChoreography, NotProved
from chorister.calculus.model.choreography import Actor, QueueOf
from chorister.calculus.model.local import Transition
from chorister.messages.description import Description, wording
from chorister.messages.phrases import LARGER_BUDGET, counted, message_on, quoted

_STOPPED = "synthesis stopped here"
_LONG = 16
"""A queue that gets longer than this is probably why a search did not end."""


@wording.register
def _intended_race(race: IntendedRace) -> Description:
    name = race.participant
    if race.shared:
        doing = "send on" if race.shared.send else "receive from"
        what = f"{name} races with others to {doing} the shared channel `{race.shared.channel}`"
    else:
        branches = quoted(race.branches)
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
        channels = quoted(sorted((send.channel, *alternatives)), "or")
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
        advice.append(LARGER_BUDGET)
    if search.longest_queue > _LONG:
        advice.append(
            f"if `{search.fullest_channel}` is filled faster than it is read, have its sender "
            "wait for a reply"
        )
    elif search.races:
        advice.append("try it with fewer rivals, as the orders in which they can win multiply")
    return "\n".join(advice) or "try it with fewer participants, or shorter loops"


@wording.register
def _stalled(fault: faults.Stalled) -> Description:
    text = f"synthesis cannot get past the point where {_doing(fault.actor, fault.action)}"
    advice = "make sure that each message has one receiver, and that no two race to it"
    return Description(text, _STOPPED, help=advice)


@wording.register
def _piles_up(fault: faults.PilesUp) -> Description:
    channels = quoted(fault.channels, "or")
    return Description(
        f"messages can pile up in {channels}, and a choreography must count those in flight",
        "a loop can send this more often than it is received",
        help="have the loop receive as many messages as it sends, or make the sender wait for an "
        "acknowledgement",
    )


@wording.register
def _left_out(fault: faults.LeftOut) -> Description:
    if fault.action is None:
        return Description(f"{_who(fault.actor)} has finished before its part is over")
    doing = _doing(fault.actor, fault.action)
    return Description(
        f"{doing}, but the others can go on without ever getting to that",
        _STOPPED,
        help="make sure that the other end gets to this in every branch and loop",
    )


@wording.register
def _ill_formed(fault: faults.IllFormed) -> Description:
    return wording(fault.error)


@wording.register
def _too_large(fault: faults.Oversized) -> Description:
    return Description(
        "it would be too large to write down",
        "synthesis started here",
        help="the participants can be in too many combinations of states: have each choice "
        "announced sooner, so that its branches rejoin, and give loops that run together the "
        "same length",
    )


@wording.register
def _weak(fault: faults.WeakChoreography) -> Description:
    warning = wording(fault.warning)
    return Description(
        f"the system is safe, but in its choreography {warning.message}",
        "this can happen sooner than the choreography shows",
        tuple((site, "the choreography shows this first") for site, _ in warning.related),
        "nothing needs to change if these may happen in either order; if the order "
        "matters, make the later sender wait for a message from the earlier receiver",
    )


@wording.register
def _unused_branch(fault: faults.UnusedBranch) -> Description:
    return Description(
        f"{fault.participant} never receives {message_on(fault.channel, fault.sort)} here",
        "this branch is never taken",
        help="remove the branch, unless it is meant for other partners",
    )


def _who(actor: Actor) -> str:
    return f"the queue of `{actor.channel}`" if isinstance(actor, QueueOf) else actor


def _doing(actor: Actor, action: Transition) -> str:
    verb = "holds" if isinstance(actor, QueueOf) else "sends" if action.send else "waits for"
    return f"{_who(actor)} {verb} {message_on(*action.guard)}"


@wording.register
def _unlisted(fault: UnlistedRun) -> Description:
    name = fault.participant
    return Description(
        f"{name} can take this step in a run that no path of the protocol lists",
        f"{name} cannot tell whether the protocol is here",
        help="the run is safe. If it is meant, add a branch for it\n"
        f"if not, have {name} wait for a message that says which way the race went",
        trace=fault.trace,
    )


@wording.register
def _uncompared(fault: RunsUncompared) -> Description:
    return Description(
        "the protocol is safe, but it is not proved to list every run: "
        f"comparing its paths with its participants' runs used up the budget of {fault.budget:,}",
        "there may be runs that this does not list",
        help=f"{LARGER_BUDGET}, "
        "or write loops that do not depend on each other as threads, with `|`",
    )


@wording.register
def _backlog(fault: Backlog) -> Description:
    return Description(
        f"any number of messages can be waiting on `{fault.channel}`, "
        "and a global type can follow only so many"
    )


@wording.register
def _too_many(_fault: TooManyScenarios) -> Description:
    return Description("its scenarios multiply, so a global type would be many times its size")
