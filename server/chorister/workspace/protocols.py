"""Checks the protocols of a program."""

from chorister.base import work
from chorister.base.diagnostics import Diagnostic
from chorister.lower import protocols as lowering
from chorister.lower.program import Program
from chorister.lower.sites import Sites
from chorister.workspace.model import ProtocolInfo
from chorister.workspace.queries import Queries
from chorister.workspace.reporting import within_limits

_WRONG_ANYWHERE = ("self-message", "parallel-participant", "parallel-channel", "linearity")
"""What no protocol could mend by putting a part among other interactions."""


def protocols_of(program: Program, queries: Queries, found: list[Diagnostic]) -> list[ProtocolInfo]:
    """Every protocol of a program that has global types. What is wrong is added to `found`."""
    definitions = program.of_kind("protocol")
    work.stage("Checking protocols")
    with within_limits(found, (definitions or program.of_kind("global"))[0].name_span):
        lowered = lowering.lower_protocols(program)
        found += lowered.diagnostics
        for part in lowered.unused:
            own: list[Diagnostic] = []
            _check(part, queries._replace(budget=0), own)
            found += (each for each in own if each.code in _WRONG_ANYWHERE)
        return [_check(protocol, queries, found) for protocol in lowered.protocols]
    return [ProtocolInfo(d.item.name.text, d, None, Sites(), None, False) for d in definitions]


def _check(
    protocol: lowering.LoweredProtocol, queries: Queries, found: list[Diagnostic]
) -> ProtocolInfo:
    definition, choreography, sites = protocol.definition, protocol.choreography, protocol.sites
    info = ProtocolInfo(definition.item.name.text, definition, choreography, sites, None, False)
    if choreography is not None:
        with within_limits(found, definition.name_span):
            checked = queries.check(choreography)
            if checked.findings:
                from chorister.workspace.hints import advised_on_protocol

                found += advised_on_protocol(checked.findings, sites, definition.name_span)
            ok = protocol.sound and checked.ok
            return info._replace(checked=checked, ok=ok, complete=protocol.sound)
    return info
