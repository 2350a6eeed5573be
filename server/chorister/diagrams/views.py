"""Which picture a file gets."""

import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.base.names import natural
from chorister.calculus.exploration.samples import Samples, sample_runs
from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import Move, System
from chorister.calculus.model.minimise import minimal
from chorister.diagrams.model import Diagram, Heading, MachineDiagram, check_size, queued_text
from chorister.diagrams.protocols import draw_choreography, draw_protocol
from chorister.diagrams.runs import draw_counterexample
from chorister.diagrams.samples import draw_sample, draw_samples, outcome
from chorister.ide.stepping import faulty_projections, subject_of
from chorister.lower.sites import Sites
from chorister.messages.phrases import listing
from chorister.workspace import results
from chorister.workspace.model import Analysis, ProtocolInfo, SystemInfo
from chorister.workspace.results import NoResult

_MOST_TRANSITIONS = 10_000
_UNREADABLE = (
    "syntax",
    "ambiguous-rec",
    "bad-value",
    "import",
    "limit",
    "undefined-name",
    "duplicate-name",
    "unguarded-recursion",
)
"""The errors that leave it unknown what a file means. With any other it can still be drawn."""


class View(NamedTuple):
    """What the user asks to see. With nothing set, it is whatever says most about the file."""

    protocol: str | None = None
    role: str | None = None
    machines: bool = False
    """The state machines of all participants."""
    fault: int | None = None
    """Which of the counterexamples, of the protocol or else of the system."""
    choreography: bool = False
    """That of the system, even if it also has a counterexample, as with a broken assertion."""
    sample: int | None = None
    """One of the sample runs of a system, rather than all of them."""


def draw(analysis: Analysis, view: View) -> Diagram:
    """The picture of a view. Raises `NoResult` if there is none, or `TooLarge`."""
    work.stage("Drawing")
    refuse_if_broken(analysis)
    if view.role is not None:
        view = view._replace(role=unicodedata.normalize("NFC", view.role))
    if (info := analysis.system) and view.protocol is None:
        if info.kind != "empty" and _is_about_processes(info, view):
            return _system(analysis, info, view)
        if not analysis.protocols:
            raise NoResult("there is nothing to draw: write processes, such as `A[ a!x ] B[ a?x ]`")
    protocol = results.pick_protocol(analysis, view.protocol, view.role)
    wants_fault = view == View() or view.fault is not None
    if wants_fault and (faulty := faulty_projections(analysis, protocol)):
        return draw_counterexample(faulty.system, faulty.sites, faulty.faults[view.fault or 0])
    return _protocol(analysis, protocol, view)


def offered_views(analysis: Analysis) -> dict[str, View]:
    """All the pictures of a file, by title. The first is the one to begin with."""
    offered: dict[str, View] = {}
    info = analysis.system
    if info is not None and info.kind != "empty":
        faults = _faults(info)
        offered |= _counterexample_views("Counterexample", faults)
        if results.synthesis_if_any(analysis):
            offered["Choreography"] = View(choreography=True)
        elif runs := samples_of(analysis).runs:
            offered["Sample runs"] = View()
            for index, sample in enumerate(runs):
                offered[f"Run {index + 1}: {outcome(sample)}"] = View(sample=index)
        elif not faults and (info.verdict is not None or info.specification is None):
            offered["All participants"] = View()
        offered.setdefault("All participants", View(machines=True))
        for machine in info.system.machines:
            offered[f"Participant {machine.name}"] = View(role=machine.name)
    protocols = _protocol_views(analysis)
    specified = info is not None and info.verdict is None and info.specification is not None
    return protocols | offered if specified else offered | protocols


def _counterexample_views(
    title: str, faults: Sequence[RunFault], protocol: str | None = None
) -> dict[str, View]:
    return {
        f"{title}{f' {index + 1}' if faults[1:] else ''}: {fault.code}": View(protocol, fault=index)
        for index, fault in enumerate(faults)
    }


def _protocol_views(analysis: Analysis) -> dict[str, View]:
    if not analysis.protocols:
        return {}
    try:
        first = results.pick_protocol(analysis).name
    except results.SeveralProtocols as several:
        first = several.names[0]
    offered: dict[str, View] = {}
    for protocol in sorted(analysis.protocols, key=lambda each: each.name != first):
        name = protocol.name
        if faulty := faulty_projections(analysis, protocol):
            offered |= _counterexample_views(f"{name}: counterexample", faulty.faults, name)
        offered[f"Protocol {name}"] = View(name)
        if protocol.ok and protocol.checked is not None and protocol.checked.participants:
            offered[f"{name}: all participants"] = View(name, machines=True)
            for role in protocol.checked.participants:
                offered[f"{name}: participant {role}"] = View(name, role)
    return offered


def is_broken(analysis: Analysis) -> bool:
    if analysis.system is not None and analysis.system.kind == "broken":
        return True
    return any(error.code in _UNREADABLE for error in analysis.errors)


def refuse_if_broken(analysis: Analysis) -> None:
    if is_broken(analysis):
        errors = sorted(analysis.errors, key=lambda error: error.code not in _UNREADABLE)
        cause = f": {errors[0].message}" if errors else ""
        raise NoResult(f"the file has errors{cause}")


def _faults(info: SystemInfo) -> tuple[RunFault, ...]:
    return info.verdict.faults if info.verdict else ()


def samples_of(analysis: Analysis) -> Samples:
    """There are none if the system has a choreography, or a fault."""
    info = analysis.system
    if info is None or info.verdict is None or _faults(info) or results.synthesis_if_any(analysis):
        return Samples([], complete=True)
    return analysis.program.derived(Samples, lambda: sample_runs(info.system))


def trace_in(analysis: Analysis, view: View) -> Sequence[Move]:
    """The run that a view shows, if it shows one."""
    if view.sample is not None:
        return samples_of(analysis).runs[view.sample].moves
    if view.fault is not None:
        return subject_of(analysis, view.protocol).faults[view.fault].trace
    return ()


def _is_about_processes(info: SystemInfo, view: View) -> bool:
    """Whether a view is of the processes. If not, it is of their specification."""
    if view.role is not None:
        return view.role not in info.missing
    return view.machines or info.kind == "whole" or info.specification is None


def _system(analysis: Analysis, info: SystemInfo, view: View) -> Diagram:
    name = results.choreography_name(analysis)
    machines, heading = info.system.machines, Heading(name)
    if view.role is not None:
        machines = tuple(machine for machine in machines if machine.name == view.role)
        if not machines:
            names = listing(machine.name for machine in info.system.machines) or "none"
            raise NoResult(f"there is no participant called {view.role}; the system has {names}")
    elif view.machines:
        heading = Heading(name, "Each participant as it is written.")
    elif info.verdict is None:
        heading = Heading(name, "One endpoint. A choreography needs the other participants too.")
    elif (faults := info.verdict.faults) and not view.choreography:
        return draw_counterexample(info.system, info.sites, faults[view.fault or 0])
    elif synthesis := results.synthesis_if_any(analysis):
        if any(info.system.failures._replace(holds=())):
            heading = heading.explained("These are the runs in which nothing fails.")
        return draw_choreography(name, synthesis.choreography, info.sites, heading)
    else:
        safety = "is safe, but has" if info.verdict.safe else "is not proved safe, and has"
        heading = Heading(name, f"This system {safety} no choreography.")
        if (samples := samples_of(analysis)).runs:
            if view.sample is None:
                return draw_samples(info.system, info.sites, samples, heading)
            title = f"{name}, run {view.sample + 1}"
            return draw_sample(info.system, info.sites, samples.runs[view.sample], title)
        heading = heading.explained("These are its participants.")
    system = info.system._replace(machines=tuple(map(minimal, machines)))
    return _machines(system, info.sites, heading)


def _protocol(analysis: Analysis, protocol: ProtocolInfo, view: View) -> Diagram:
    heading = Heading(protocol.name)
    if view.role is not None or view.machines:
        checked = results.checked_protocol(protocol)
        roles = checked.participants if view.role is None else [view.role]
        machines = tuple(results.projection_of(protocol, role) for role in roles)
        _, queues, shared, *_ = checked.system or System(())
        return _machines(System(machines, queues, shared), protocol.sites, heading)
    if not protocol.ok:
        heading = Heading(protocol.name, "This protocol has errors. It is drawn as it is written.")
    elif analysis.system is not None and analysis.system.kind != "empty":
        heading = Heading(protocol.name, "The specification that the processes are to follow.")
    return draw_protocol(analysis.expanded, protocol, heading)


def _machines(system: System, sites: Sites, heading: Heading) -> MachineDiagram:
    machines = system.machines
    count = sum(len(state) for machine in machines for state in machine.states)
    smaller = "one participant" if len(machines) > 1 else "a participant that does less"
    check_size(count, _MOST_TRANSITIONS, "transitions", f"draw the state machine of {smaller}")
    used = {channel for channel, _ in ChannelIndex(system).ends}
    sentences = [queued_text(queue for queue in system.queues if queue.channel in used)]
    if shared := sorted(system.shared & used, key=natural):
        sentences.append(f"Shared channels: {listing(shared)}.")
    return MachineDiagram(heading, machines, sites, " ".join(filter(None, sentences)))
