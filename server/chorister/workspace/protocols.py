"""Checks the protocols of a program."""

from __future__ import annotations

from typing import TYPE_CHECKING

from chorister.base import work
from chorister.base.diagnostics import Diagnostic
from chorister.lower.sites import Sites
from chorister.workspace.model import ProtocolInfo
from chorister.workspace.reporting import within_limits

if TYPE_CHECKING:
    from chorister.lower.program import Program
    from chorister.lower.protocols import LoweredProtocol
    from chorister.workspace.queries import QueryCache

_WRONG_ANYWHERE = ("self-message", "parallel-participant", "parallel-channel", "linearity")


def analyse_protocols(
    program: Program, queries: QueryCache, budget: int, diagnostics: list[Diagnostic]
) -> list[ProtocolInfo]:
    """Every protocol of the program. What is wrong with them is added to `diagnostics`."""
    definitions = program.of_kind("protocol")
    written = definitions or program.of_kind("global")
    if not written:
        return []
    from chorister.lower.protocols import lower_protocols

    work.stage("Checking protocols")
    with within_limits(diagnostics, written[0].name_span):
        lowered = lower_protocols(program)
        diagnostics.extend(lowered.diagnostics)
        for part in lowered.unused:
            _check_unused_part(part, queries, diagnostics)
        return [_check(protocol, queries, budget, diagnostics) for protocol in lowered.protocols]
    return [ProtocolInfo(d.item.name.text, d, None, Sites(), None, False) for d in definitions]


def _check(
    protocol: LoweredProtocol, queries: QueryCache, budget: int, diagnostics: list[Diagnostic]
) -> ProtocolInfo:
    definition, choreography, sites = protocol.definition, protocol.choreography, protocol.sites
    checked = None
    if choreography is not None:
        with within_limits(diagnostics, definition.name_span):
            checked = queries.check(choreography, budget)
    if checked is not None and checked.findings:
        from chorister.workspace.hints import advised_on_protocol

        diagnostics.extend(advised_on_protocol(checked.findings, sites, definition.name_span))
    complete = protocol.sound and checked is not None
    ok = complete and checked is not None and checked.ok
    name = definition.item.name.text
    return ProtocolInfo(name, definition, choreography, sites, checked, ok, complete)


def _check_unused_part(
    part: LoweredProtocol, queries: QueryCache, diagnostics: list[Diagnostic]
) -> None:
    """Report only what no protocol could mend by putting the part among other interactions."""
    found: list[Diagnostic] = []
    _check(part, queries, 0, found)
    diagnostics.extend(each for each in found if each.code in _WRONG_ANYWHERE)
