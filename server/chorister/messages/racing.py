"""Words for a protocol that races, and for a system that races and has no choreography."""

from chorister.calculus.faults.racing import Backlog, RunsUncompared, TooManyScenarios, UnlistedRun
from chorister.messages.description import Description, wording
from chorister.messages.phrases import message_on


@wording.register
def _unlisted(fault: UnlistedRun) -> Description:
    last = fault.trace[-1]
    sent = next((move for move in fault.trace[-2:] if move.send), last)
    doing = f"{'send' if sent.send else 'take'} {message_on(sent.channel, sent.sort)}"
    doing = doing if sent.channel else f"take the step `{sent.sort}`"
    when = "after this run" if len(fault.trace) > 2 else "at the start"
    return Description(
        f"{sent.participant} can {doing} {when}, though no path of the protocol allows that",
        f"{sent.participant} cannot tell whether the protocol is here",
        help="the run is safe. If it is meant, add a branch for it\n"
        f"if not, have {sent.participant} wait for a message that says which way the race went",
        trace=fault.trace,
    )


@wording.register
def _uncompared(fault: RunsUncompared) -> Description:
    return Description(
        "the protocol is safe, but it is not proved to list every run: "
        f"comparing its paths with its participants' runs used up the budget of {fault.budget:,}",
        "there may be runs that this does not list",
        help="give it a larger search budget, with `--budget` or the editor's setting, "
        "or write loops that do not depend on each other as threads, with `|`",
    )


@wording.register
def _backlog(fault: Backlog) -> Description:
    return Description(
        f"any number of messages can be waiting on `{fault.channel}`, and a global type can "
        "follow only so many"
    )


@wording.register
def _too_many(_fault: TooManyScenarios) -> Description:
    return Description("its scenarios multiply, so a global type would be many times its size")
