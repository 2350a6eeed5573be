"""What another notation cannot say: resting, races, sending ahead, silent steps and failures.

Each is refused where it matters, and otherwise left out with a note.
"""

from collections.abc import Iterable, Iterator

from chorister.calculus.faults.runs import EndlessWait
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import System
from chorister.calculus.verdict import judge
from chorister.formats.model import Global, Local, problem, refuse_any
from chorister.formats.pairs import Pairs
from chorister.lower.program import Definition
from chorister.syntax.printer import print_items

_UNSHARED = "Left out: `shared`, as each channel has one sender and one receiver."
_FAILURES = ("lossy", "duplicating", "unordered", "holds", "crashes")


def quoted(definition: Definition) -> str:
    return " ".join(print_items([definition.item]).split())


def unsaid(items: Iterable[Definition], model: Local | None) -> Iterator[str]:
    """Notes on the failures and assertions of a source. Only a `model` for SPIN keeps any."""
    checked = set()
    if model:
        safety = (each for each in model.system.assertions if each.mode in ("always", "never"))
        checked = {model.origin.sites[each.site].definition.key for each in safety}
    for each in items:
        if each.item.kind == "assert" and each.key not in checked:
            yield f"Left out, and so not checked: `{quoted(each)}`."
        elif each.item.kind in _FAILURES and not (model and any(model.system.failures)):
            yield f"Left out: `{quoted(each)}`. In these runs nothing fails, or waits for room."


def refuse_failures(items: Iterable[Definition]) -> None:
    message = "in kmc nothing fails and no queue has a size of its own, so runs would differ"
    help = "convert to `promela`, or remove this declaration"
    spans = (each.span(0, each.item.length) for each in items if each.item.kind in _FAILURES)
    refuse_any(problem("unsupported", message, span, help) for span in spans)


def notes_for_kmc(local: Local, pairs: Pairs) -> list[str]:
    """Refuses a system in which kmc would take a participant that rests for one that is stuck."""
    system, notes = local.system, []
    if resting := _resting(system):
        restless = (machine._replace(resting=frozenset()) for machine in system.machines)
        verdict = judge(system._replace(machines=tuple(restless)))
        if not verdict.safe:
            stuck = {each.site for each in verdict.faults if isinstance(each, EndlessWait)}
            site = next((site for site in resting if site in stuck), next(iter(resting)))
            _refuse_rest(local, resting[site], site, "kmc")
        notes.append("Left out: each `end` beside a receive, as nobody is ever left waiting there.")
    selects = [machine.states[at] for machine in system.machines for at in machine.selecting]
    # One that has only sends, or only one peer's messages, would not come back from an import.
    if any(len({each.send or pairs[each.channel] for each in state}) < 2 for state in selects):
        notes.append("Left out: `select`, as in kmc any branch that can go may always be taken.")
    if any(len({each.send for each in state}) > 1 for state in selects):
        notes.append(
            "Run kmc with `--noreduce`: where a state both sends and receives, its reduction can "
            "pass a deadlock or fail a safe system."
        )
    if system.shared:
        notes.append(_UNSHARED)
    return notes


def notes_for_scribble(protocol: Global) -> list[str]:
    """Refuses a protocol that races, sends ahead, or leaves a service waiting."""
    local, choreography = protocol.projections, protocol.choreography
    if choreography.races:
        steps = (choreography.nodes[node] for node in choreography.selecting)
        site = min(step[0].site for step in steps if isinstance(step, tuple) and step)
        message = "timing decides this choice, but in Scribble one role makes each choice"
        help = "convert to `kmc`, `fsm` or `promela`, which take the participants one by one"
        local.origin.refuse(site, message, help, "it races here")
    branches = (each for node in choreography.nodes if isinstance(node, tuple) for each in node)
    if ahead := [each for each in branches if each.receiver == QUEUE]:
        first = min(ahead, key=lambda each: each.site)
        local.origin.refuse(
            first.site,
            f"`{first.sender}` sends ahead on `{first.channel}`, but Scribble writes each message "
            "as one step, with nothing between its sending and its receiving",
            "convert to `kmc` or `fsm`, which have each participant's own order",
            "this message stays in flight",
        )
    for site, name in _resting(local.system).items():
        _refuse_rest(local, name, site, "Scribble")
    services = ", ".join(sorted(choreography.services))
    notes = [f"Left out, as nobody is left waiting: `{services} : service`."] if services else []
    return [*notes, _UNSHARED] if choreography.shared else notes


def _resting(system: System) -> dict[int, str]:
    """Who may rest, by the site of each receive that it may be left waiting for."""
    return {
        each.site: machine.name
        for machine in system.machines
        for state in sorted(machine.resting)
        for each in machine.states[state]
    }


def _refuse_rest(local: Local, name: str, site: int, tool: str) -> None:
    message = f"`{name}` may be left waiting here, but in {tool} whoever waits for ever is stuck"
    help = f"send `{name}` a last message, after which it ends"
    local.origin.refuse(site, message, help, "it rests here")
