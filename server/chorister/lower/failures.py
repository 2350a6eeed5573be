"""What a program declares may go wrong, and the branches that `a?*` stands for."""

from collections.abc import Iterable

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Label
from chorister.base.graphs import reachable
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import CRASH, Crashes, Failures, State, System
from chorister.lower.places import Places
from chorister.lower.program import Definition, Program
from chorister.syntax.tree import WILDCARD, Action, Name, Number, Reference, Trait
from chorister.syntax.walk import leaves

Sorts = dict[str, dict[str, None]]
"""For each channel, the sorts that are sent on it, in order."""


def with_failures(
    system: System, program: Program, places: Places, diagnostics: list[Diagnostic]
) -> System:
    """The system with the failures that its program declares, and with `a?*` spelt out."""
    sent = _sorts_sent(program)
    failures = _declared(program, sent, diagnostics)
    mortal = {name for group in failures.crashes for name in group.participants}
    channels = ChannelIndex(system)
    closing = {channel for channel in sent if not mortal.isdisjoint(channels.senders(channel))}
    machines = []
    for machine in work.paced(system.machines):
        states = [_spelt_out(state, sent, closing) for state in machine.states]
        # A wildcard that stands for nothing may have been the only way to some states.
        successors = [[move.target for move in state] for state in states]
        kept = sorted(reachable([0], successors.__getitem__))
        numbers = {old: new for new, old in enumerate(kept)}
        moved = (tuple(m._replace(target=numbers[m.target]) for m in states[n]) for n in kept)
        machines.append(machine.renumbered(moved, kept))
        if points := places.points.get(machine.name):
            places.points[machine.name] = [points[state] for state in kept]
    return system._replace(machines=tuple(machines), failures=failures)


def _sorts_sent(program: Program) -> Sorts:
    """Every channel of an expanded program is there, whether or not anything is sent on it."""
    sent: Sorts = {}
    for _, _, item in program.definitions:
        if item.kind == "queue":
            sent.setdefault(item.name.text, {}).update((sort.text, None) for sort in item.messages)
        for step in leaves(item.body):
            if not isinstance(step, Reference) and step.channel.text:
                sorts = sent.setdefault(step.channel.text, {})
                if not isinstance(step, Action) or step.send:
                    sorts[step.sort.text] = None
    return sent


def _declared(program: Program, sent: Sorts, diagnostics: list[Diagnostic]) -> Failures:
    def channels(trait: Trait) -> frozenset[str]:
        named = program.declared(trait)
        return frozenset(sent) if WILDCARD in named else named

    capacities: dict[str, tuple[Definition, Name]] = {}
    for each in program.of_kind("holds"):
        for name in each.item.declared:
            first, at = capacities.setdefault(name.text, (each, name))
            if _amount(first) != _amount(each):
                diagnostics.append(_second_capacity(first, at, each, name))
    holds = {name: _amount(each) for name, (each, _) in capacities.items()}
    if WILDCARD in holds:
        holds = dict.fromkeys(sent, holds.pop(WILDCARD)) | holds
    crashes = (
        Crashes(frozenset(name.text for name in each.item.declared), _amount(each))
        for each in program.of_kind("crashes")
    )
    return Failures(
        channels("lossy"),
        channels("duplicating"),
        channels("unordered"),
        tuple(holds.items()),
        tuple(group for group in crashes if group.most and group.participants),
    )


def _amount(declaration: Definition) -> int:
    value = declaration.item.value
    return value.value if isinstance(value, Number) else len(declaration.item.declared)


def _second_capacity(first: Definition, at: Name, second: Definition, name: Name) -> Diagnostic:
    return Diagnostic(
        "duplicate-name",
        "error",
        f"`{name.text}` is declared to hold both {_amount(first)} and {_amount(second)}",
        second.span(name.start, name.end),
        "declared again here",
        (Label(first.span(at.start, at.end), "the other declaration"),),
        "a channel has one capacity, which overrides that of `*`: remove one of them",
    )


def _spelt_out(state: State, sent: Sorts, closing: set[str]) -> State:
    """On the `closing` channels a sender may crash, so `crash` is no ordinary sort."""

    def sorts(channel: str) -> Iterable[str]:
        taken = {move.sort for move in state if move.channel == channel and not move.send}
        others = [
            sort
            for sort in sent.get(channel, ())
            if sort not in taken and not (sort == CRASH and channel in closing)
        ]
        # With nothing to stand for it stays, as the participant still waits there.
        return others or ([WILDCARD] if taken == {WILDCARD} else [])

    return tuple(
        move._replace(sort=sort)
        for move in state
        for sort in (sorts(move.channel) if move.sort == WILDCARD else [move.sort])
    )
