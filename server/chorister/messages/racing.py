"""Words for a protocol that races, and for a system that races and has no choreography."""

from chorister.calculus.faults.racing import Backlog, RunsUncompared, TooManyScenarios, UnlistedRun
from chorister.messages.description import Description, wording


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
        help="give it a larger search budget, with `--budget` or the editor's setting, "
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
