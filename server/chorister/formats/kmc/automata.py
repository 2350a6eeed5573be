"""From the automata of either kmc format to a system with one channel for each ordered pair."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.sorts import Sort
from chorister.calculus.model.local import Machine, System, Transition
from chorister.formats import spelling
from chorister.formats.model import Local, Origin, problem, refuse_any, site_at
from chorister.formats.spelling import namespace
from chorister.lower.sites import Sites

_SERIAL = re.compile(r".{0,2}|.*\d.*")
"""A name like `x`, `q12` or `bob3`, which is not worth keeping."""


class Edge(NamedTuple):
    peer: str
    send: bool
    message: Sort
    target: int
    span: Span


class Automaton(NamedTuple):
    """It starts in state 0, from which every state is reachable."""

    name: str
    states: list[list[Edge]]
    span: Span
    names: dict[int, str]
    """Of its states, as the file has them."""


def system_of(automata: Sequence[Automaton], notes: Sequence[str] = ()) -> Local:
    refuse_any(_without_counterpart(automata))
    roles = namespace().rename((each.name for each in automata), spelling.chorister_name)

    def pair(name: str, edge: Edge) -> tuple[str, str]:
        return (roles[name], roles[edge.peer]) if edge.send else (roles[edge.peer], roles[name])

    edges = [(each.name, edge) for each in automata for state in each.states for edge in state]
    channels = spelling.chorister_channels(pair(name, edge) for name, edge in edges)
    sorts, renamed = spelling.chorister_sorts(edge.message for _, edge in edges)
    sites = Sites()

    def site(span: Span) -> int:
        if not len(sites) % 1000:
            work.checkpoint()
        sites.append(site_at(span))
        return len(sites) - 1

    def transition(name: str, edge: Edge) -> Transition:
        channel = channels[pair(name, edge)]
        return Transition(edge.send, channel, sorts[edge.message], edge.target, site(edge.span))

    machines = tuple(
        Machine(
            roles[name],
            tuple(tuple(transition(name, edge) for edge in state) for state in states),
            site(span),
            selecting=frozenset(n for n, state in enumerate(states) if _is_mixed(state)),
            names=tuple(
                (state, spelling.chorister_name(word))
                for state, word in names.items()
                if not _SERIAL.fullmatch(word)
            ),
        )
        for name, states, span, names in automata
    )
    all_notes = (*notes, *spelling.renamings(roles), *renamed)
    return Local(System(machines), Origin(sites, automata[0].span), all_notes)


def _is_mixed(state: list[Edge]) -> bool:
    """Whether it can both send and receive, as only a `select` can."""
    return len({edge.send for edge in state}) > 1


def _without_counterpart(automata: Sequence[Automaton]) -> Iterator[Diagnostic]:
    for automaton in automata:
        for state in automaton.states:
            if len(state) > 1:
                yield from _non_deterministic(automaton.name, state)
    if len(automata) == 1 and automata[0].states[0]:
        yield problem(
            "unsupported",
            f"`{automata[0].name}` is alone, and talks only to itself",
            automata[0].span,
            "a single process would be taken for an endpoint, and not checked; add its peers",
        )


def _non_deterministic(name: str, state: list[Edge]) -> Iterator[Diagnostic]:
    seen: dict[tuple[str, bool, Sort], Edge] = {}
    for edge in state:
        first = seen.setdefault((edge.peer, edge.send, edge.message), edge)
        if first is not edge:
            yield problem(
                "unsupported",
                f"`{name}` has a non-deterministic state: it {_verb(edge)} "
                f"`{edge.message.label}` in two branches",
                edge.span,
                "give the branches different labels, or write the message once and choose after it",
                "the second branch",
                [Label(first.span, "the first branch")],
            )


def _verb(edge: Edge) -> str:
    return "sends" if edge.send else "receives"
