"""Words for a system that has no choreography, and in which no fault was found."""

from chorister.calculus.exploration.explorer import Exploration
from chorister.calculus.findings import Finding

_LONG = 16
"""A queue that gets longer than this is probably why a search did not end."""


def no_choreography(stopped: Finding, search: Exploration, budget: int) -> Finding:
    """Add to where synthesis stopped, and why, how far the search went."""
    count = f"{search.configurations:,} configuration{'' if search.configurations == 1 else 's'}"
    advice = [stopped.help] if stopped.help else []
    if search.safe:
        outcome = "The system is proved safe all the same: the search covered every run"
        advice = [f"nothing has to change unless you want one: {text}" for text in advice]
    elif search.longest_queue > _LONG:
        outcome = (
            f"The system is not proved safe: the search found no fault in {count}, but stopped "
            f"when `{search.fullest_channel}` had grown to {search.longest_queue:,} messages"
        )
        advice.append(
            f"if `{search.fullest_channel}` is filled faster than it is read, have its sender "
            "wait for a reply"
        )
    else:
        outcome = (
            f"The system is not proved safe: the search found no fault in {count}, but used up "
            f"its budget of {budget:,}"
        )
        if search.configurations < budget / 2:
            outcome += ", as a configuration that is large or has to be stored counts for several"
    if search.exhausted:
        advice.append("a larger search budget may settle whether it is safe")
    sentences = [advice[0], *(text[0].upper() + text[1:] for text in advice[1:])] if advice else []
    return stopped._replace(
        message=f"{stopped.message}. {outcome}", help=". ".join(sentences), proved_safe=search.safe
    )
