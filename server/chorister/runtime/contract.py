"""What running code is held to: each participant's process, or else its projection."""

from typing import NamedTuple

from chorister.base.diagnostics import Span, TraceStep
from chorister.base.guessing import nearest
from chorister.calculus.model.local import Machine, Move, System
from chorister.lower.sites import Sites
from chorister.messages.phrases import listing
from chorister.syntax.lexer import normal_name
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, checked_protocol, pick_protocol


class Contract(NamedTuple):
    system: System
    sites: dict[str, Sites]
    """For each participant, the table that its machine's sites refer to."""
    assertions: int = 0
    """How many the file has. They are about all its runs, so a log says nothing of them."""

    def machine(self, role: str) -> Machine:
        """The machine of a participant that the user has named. Raises `NoResult`."""
        name = normal_name(role)
        for machine in self.system.machines:
            if machine.name == name:
                return machine
        near = nearest(name, self.sites)
        advice = f"did you mean {near}?" if near else f"the file has {listing(self.sites)}"
        raise NoResult(f"there is no participant called {role}; {advice}")

    def span(self, participant: str, site: int) -> Span | None:
        return self.sites[participant].span(site) if participant in self.sites else None

    def step(self, move: Move) -> TraceStep:
        return self.sites[move.participant].step(move)


def contract_of(
    analysis: Analysis, protocol: str | None = None, role: str | None = None
) -> Contract:
    """The contract of a file that has no error. `role` helps to pick among several protocols.

    Raises `NoResult`.
    """
    if analysis.errors:
        raise NoResult(f"the file has errors: {analysis.errors[0].message}")
    info = analysis.system
    system = info.system if info else System(())
    sites = {machine.name: info.sites for machine in system.machines} if info else {}
    if analysis.protocols or protocol is not None or info is None:
        chosen = pick_protocol(analysis, protocol, role)
        projections = checked_protocol(chosen).system or System(())
        if others := [each for each in projections.machines if each.name not in sites]:
            written = {queue.channel for queue in system.queues if queue.messages}
            queues = [queue for queue in projections.queues if queue.channel not in written]
            system = system._replace(
                machines=(*system.machines, *others), queues=(*system.queues, *queues)
            )
            sites |= {machine.name: chosen.sites for machine in others}
    if not sites:
        raise NoResult("the file has no participants: write some, such as `A[ a!x ] B[ a?x ]`")
    return Contract(system, sites, len(analysis.program.of_kind("assert")))
