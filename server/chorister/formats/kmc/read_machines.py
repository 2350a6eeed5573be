"""Reads kmc's communicating machines: `.outputs`, `.state graph`, transitions, `.marking`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from lark import Token

from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.graphs import reachable
from chorister.base.sorts import Sort
from chorister.formats import comments
from chorister.formats.kmc.automata import Automaton, Edge, message_of, system_of
from chorister.formats.model import Local, problem, refuse_any
from chorister.formats.parsing import Builder, name_of, parse
from chorister.formats.spelling import namespace
from chorister.syntax.tree import Name


class _Line(NamedTuple):
    source: Name
    peer: Name
    send: bool
    message: Sort
    target: Name


class _Machine(NamedTuple):
    heading: Name
    name: Name | None
    lines: tuple[_Line, ...]
    initial: Name


class _Trees(Builder):
    def machine(
        self, heading: Token, name: Token | None, lines: tuple[_Line, ...], initial: Token
    ) -> _Machine:
        return _Machine(name_of(heading), name_of(name) if name else None, lines, name_of(initial))

    def transition(
        self,
        source: Token,
        peer: Token,
        mark: Token,
        label: Token,
        payload: tuple[Token, ...] | None,
        target: Token,
    ) -> _Line:
        message = message_of(label, payload)
        return _Line(name_of(source), name_of(peer), mark == "!", message, name_of(target))


def read_machines(text: str, path: str) -> Local:
    machines: tuple[_Machine, ...] = parse("kmc_machines", _Trees, comments.KMC, text, path)
    names, peers = _names(machines)
    refuse_any(_undefined(machines, peers, path))
    notes: list[str] = []
    automata = [
        _automaton(name, machine, peers, path, notes)
        for name, machine in zip(names, machines, strict=True)
    ]
    return system_of(automata, notes)


def _names(machines: Sequence[_Machine]) -> tuple[list[str], dict[str, str]]:
    """What each machine is called, and which of them each way of writing a peer means."""
    namer = namespace()
    own = [namer.fresh(each.name.text) if each.name else "" for each in machines]
    names = [name or namer.fresh(f"M{number}") for number, name in enumerate(own)]
    by_name = {name: name for name in own if name}
    return names, by_name | {str(number): name for number, name in enumerate(names)}


def _undefined(
    machines: Sequence[_Machine], peers: dict[str, str], path: str
) -> Iterator[Diagnostic]:
    for machine in machines:
        for peer in (line.peer for line in machine.lines if line.peer.text not in peers):
            yield problem(
                "undefined-name",
                f"there is no machine `{peer.text}`",
                Span(path, peer.start, peer.end),
                f"machines are numbered by their position, from 0 to {len(machines) - 1}",
            )
        states = {name.text for line in machine.lines for name in (line.source, line.target)}
        if states and machine.initial.text not in states:
            yield problem(
                "undefined-name",
                f"this machine has no state `{machine.initial.text}` to start in",
                Span(path, machine.initial.start, machine.initial.end),
                f"did you mean `{machine.lines[0].source.text}`?",
            )


def _automaton(
    name: str, machine: _Machine, peers: dict[str, str], path: str, notes: list[str]
) -> Automaton:
    leaving: dict[str, list[_Line]] = {}
    for line in machine.lines:
        leaving.setdefault(line.source.text, []).append(line)
    numbers = reachable(
        [machine.initial.text], lambda state: [line.target.text for line in leaving.get(state, ())]
    )
    states = []
    for state in numbers:
        edges: dict[tuple[str, bool, Sort, int], Edge] = {}  # A line may be repeated.
        for source, peer, send, message, target in leaving.pop(state, ()):
            key = peers[peer.text], send, message, numbers[target.text]
            edges.setdefault(key, Edge(*key, Span(path, source.start, target.end)))
        states.append(list(edges.values()))
    if leaving:
        notes.append(f"Left out of {name}, as it can never get there: {', '.join(leaving)}.")
    span = Span(path, machine.heading.start, machine.heading.end)
    return Automaton(name, states, span, dict(enumerate(numbers)))
