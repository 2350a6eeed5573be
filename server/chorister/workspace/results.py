"""What an analysis yields besides diagnostics, as text, or the reason why there is nothing."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from chorister.base import work
from chorister.base.diagnostics import Fault
from chorister.base.guessing import nearest
from chorister.messages.phrases import listing, quoted
from chorister.syntax.lexer import is_name
from chorister.syntax.printer import print_items
from chorister.workspace.reporting import EXHAUSTION, limit_message

if TYPE_CHECKING:
    from chorister.calculus.model.local import Machine
    from chorister.calculus.synthesis import Synthesis
    from chorister.calculus.wellformed.checked import Checked
    from chorister.workspace.model import Analysis, ProtocolInfo, SystemInfo


class NoResult(Exception):
    """There is nothing to give. The message tells the user why."""


def choreography_text(analysis: Analysis) -> str:
    """The synthesised choreography as a `.gt` file."""
    from chorister.unparse.global_types import protocol_items

    synthesis = synthesis_of(analysis)
    with _working("Writing"):
        items = protocol_items(choreography_name(analysis), synthesis.choreography, rolled=True)
        return choreography_comments(analysis) + print_items(items)


def choreography_comments(analysis: Analysis) -> str:
    from chorister.unparse.capacities import comments

    assert analysis.system
    return comments(synthesis_of(analysis).checked, analysis.system.system.failures)


def projection_text(
    analysis: Analysis, role: str | None = None, protocol: str | None = None
) -> str:
    """The projections and queues of a protocol as a `.lt` file, or one participant's process."""
    from chorister.unparse.local_types import machine_items, system_items

    chosen = pick_protocol(analysis, protocol, role)
    with _working("Writing"):
        if role is not None:
            return print_items(machine_items(projection_of(chosen, role)))
        system = checked_protocol(chosen).system
        if system is None or not system.machines:
            raise NoResult(f"`{chosen.name}` has no participants, so there is nothing to project")
        return print_items(system_items(system))


def synthesis_of(analysis: Analysis) -> Synthesis:
    """The choreography of the system itself, whether or not it matches the specification. For one
    that races, the first call does the work."""
    info = analysis.system
    if info is None:
        raise NoResult(
            "a choreography is synthesised from the processes of a `.lt` file; "
            "this file holds global types, which can be projected"
        )
    if analysis.synthesis:
        return analysis.synthesis
    if info.racing is None:
        raise NoResult(_why_no_choreography(analysis, info))
    with _working("Synthesising"):
        outcome = info.racing()
    if isinstance(outcome, Fault):
        raise NoResult(_no_choreography(info, outcome))
    return outcome


def synthesis_if_any(analysis: Analysis | None) -> Synthesis | None:
    with suppress(NoResult):
        return synthesis_of(analysis) if analysis else None
    return None


def choreography_name(analysis: Analysis) -> str:
    """The name of the specification, or else one made from the file's."""
    specification = analysis.system.specification if analysis.system else None
    if specification and specification.name:
        return specification.name
    return name_for_file(analysis.program.main.path)


def name_for_file(path: str) -> str:
    """A protocol's name made from a file's: `TwoBuyers` from `two-buyers.lt`."""
    file = os.path.basename(path).removeprefix("untitled:")
    words = re.findall(r"[^\W_]+", unicodedata.normalize("NFC", os.path.splitext(file)[0]))
    name = unicodedata.normalize("NFC", "".join(word[0].upper() + word[1:] for word in words))
    return next(filter(is_name, (name, f"Protocol{name}" if name else "", "Main")))


def pick_protocol(
    analysis: Analysis, name: str | None = None, role: str | None = None
) -> ProtocolInfo:
    """The protocol of that name, or else the one that the user can only mean. It may have errors.

    Among several, that is the file's own rather than an imported one, one that no other builds
    on, one in which `role` takes part, and `Main`.
    """
    protocols = analysis.protocols
    if not protocols:
        raise NoResult(_why_no_protocol(analysis))
    if name is not None:
        name = unicodedata.normalize("NFC", name)
        if named := [each for each in protocols if each.name == name]:
            return named[0]
        names = [each.name for each in protocols]
        near = nearest(name, names)
        advice = f"did you mean `{near}`?" if near else f"choose {quoted(names, 'or')}"
        raise NoResult(f"there is no protocol `{name}`; {advice}")
    main = analysis.program.main.path
    protocols = [each for each in protocols if each.definition.path == main] or protocols
    if len(protocols) > 1:
        used, role = analysis.program.built_on(), role and unicodedata.normalize("NFC", role)
        protocols = [each for each in protocols if each.definition.key not in used] or protocols
        own = [each for each in protocols if each.checked and role in each.checked.participants]
        protocols = own or protocols
        protocols = [each for each in protocols if each.name == "Main"] or protocols
    if len(protocols) > 1:
        raise SeveralProtocols([each.name for each in protocols])
    return protocols[0]


class SeveralProtocols(NoResult):
    """The user must say which of `names` is meant."""

    def __init__(self, names: list[str]) -> None:
        super().__init__(f"there are several protocols: choose {quoted(names, 'or')}")
        self.names = names


def checked_protocol(protocol: ProtocolInfo) -> Checked:
    """The outcome of checking a protocol, provided that it has no error."""
    if not protocol.ok or protocol.checked is None:
        raise NoResult(f"`{protocol.name}` has errors, so it has no projections")
    return protocol.checked


def projection_of(protocol: ProtocolInfo, role: str) -> Machine:
    checked = checked_protocol(protocol)
    role = unicodedata.normalize("NFC", role)
    if role not in checked.projections:
        near, names = nearest(role, checked.participants), listing(checked.participants)
        advice = f"did you mean {near}?" if near else f"it has {names or 'none'}"
        raise NoResult(f"`{protocol.name}` has no participant called {role}; {advice}")
    return checked.projections[role]


@contextmanager
def _working(stage: str) -> Iterator[None]:
    work.stage(stage)
    try:
        yield
    except EXHAUSTION as error:
        raise NoResult(limit_message(error)) from None


def _why_no_choreography(analysis: Analysis, info: SystemInfo) -> str:
    if info.kind in ("endpoint", "partial") and info.missing and info.specification:
        verb, them = ("is", "it") if len(info.missing) == 1 else ("are", "them")
        return (
            f"{listing(info.missing)} of `{info.specification.name}` {verb} missing, and a "
            f"choreography needs the whole system: add or import {them}"
        )
    if info.kind == "endpoint":
        machine = info.system.machines[0]
        channels = quoted(move.channel for state in machine.states for move in state)
        others = f"whoever is at the other end of {channels}" if channels else "the others"
        lack = f"{machine.name} is a single endpoint, so the rest of the system is missing"
        return f"{lack}: add or import {others}"
    if info.kind == "empty":
        return "there are no processes to synthesise from: write some, such as `A[ a!x ] B[ a?x ]`"
    if info.verdict and (obstacle := info.verdict.obstacle):
        return _no_choreography(info, obstacle)
    cause = f": {analysis.errors[0].message}" if analysis.errors else ""
    return f"the system cannot be synthesised until its errors are fixed{cause}"


def _no_choreography(info: SystemInfo, obstacle: Fault) -> str:
    from chorister.messages.assertions import failure_words
    from chorister.messages.describe import why_no_choreography

    reason, failures = why_no_choreography(obstacle), failure_words(info.system.failures)
    if not (info.verdict and info.verdict.excuse):
        return f"the system has no choreography: {reason}"
    allowed = listing(filter(None, ["intended races" * bool(info.racing), failures]))
    return f"the system is safe with {allowed}, but has no choreography: {reason}"


def _why_no_protocol(analysis: Analysis) -> str:
    if analysis.program.main.language == "lt":
        return "this file has no protocol: write or import one, or synthesise it from the processes"
    if parts := analysis.program.of_kind("global"):
        example = f"protocol Whole = {parts[0].item.name.text}"
        return f"this file has no protocol, only `global` parts: add one, such as `{example}`"
    return "this file has no protocol: write one, such as `protocol Hello = A -> B : a<hello>`"
