"""From the automata of either kmc format to a system with one channel for each ordered pair."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.names import GivenNames
from chorister.base.sorts import Sort
from chorister.calculus.model.local import Machine, System, Transition
from chorister.formats import spelling
from chorister.formats.model import Local, Origin, problem, refuse_any, site_at
from chorister.lower.sites import Sites

_NUMBER = re.compile(r"\d.*")


class Edge(NamedTuple):
    peer: str
    send: bool
    message: Sort
    target: int
    span: Span

    def pair(self, name: str) -> tuple[str, str]:
        """The sender and the receiver, if it is an edge of `name`."""
        return (name, self.peer) if self.send else (self.peer, name)


class Automaton(NamedTuple):
    """It starts in state 0, from which every state is reachable."""

    name: str
    states: list[list[Edge]]
    span: Span
    names: dict[int, str]
    """Of its states, as the file has them."""


def system_of(automata: Sequence[Automaton], notes: Sequence[str]) -> Local:
    refuse_any(_without_counterpart(automata))
    edges = [(each.name, edge) for each in automata for state in each.states for edge in state]
    messages = [(*edge.pair(name), edge.message) for name, edge in edges]
    words = spelling.Vocabulary((each.name for each in automata), messages)
    sites = Sites()

    def site(span: Span) -> int:
        sites.append(site_at(span))
        return len(sites) - 1

    def transition(name: str, edge: Edge) -> Transition:
        channel, sort = words.channels[edge.pair(name)], words.sorts[edge.message]
        return Transition(edge.send, channel, sort, edge.target, site(edge.span))

    machines = tuple(
        Machine(
            words.roles[name],
            tuple(tuple(transition(name, edge) for edge in state) for state in work.paced(states)),
            site(span),
            selecting=frozenset(n for n, state in enumerate(states) if _selects(state)),
            names=_telling(names),
        )
        for name, states, span, names in automata
    )
    all_notes = (*notes, *spelling.renamings(words.roles), *words.notes)
    return Local(System(machines), Origin(sites, automata[0].span), all_notes)


def _selects(state: list[Edge]) -> bool:
    """Whether timing may decide in it: it both sends and receives, or listens to several peers.

    kmc takes whichever branch can go, and sees no fault in that. Only a `select` means the same.
    """
    heard = {edge.peer for edge in state if not edge.send}
    return len(heard) + any(edge.send for edge in state) > 1


def _telling(names: dict[int, str]) -> GivenNames:
    """Without those that say nothing: `x`, `q12`, or `bob3` where all are `bob` and a number."""
    stems = {word: _NUMBER.sub("", word) for word in names.values()}
    if len(stems) > 1 and len(kinds := set(stems.values())) == 1 and kinds.isdisjoint(stems):
        return ()
    kept = ((state, word) for state, word in names.items() if len(stems[word]) > 2)
    return tuple((state, spelling.chorister_name(word)) for state, word in kept)


def _without_counterpart(automata: Sequence[Automaton]) -> Iterator[Diagnostic]:
    for automaton in automata:
        for state in automaton.states:
            seen: dict[tuple[str, bool, Sort], Edge] = {}
            for edge in state:
                if (first := seen.setdefault(edge[:3], edge)) is not edge:
                    yield _non_deterministic(automaton.name, first, edge)
    if len(automata) == 1 and automata[0].states[0]:
        yield problem(
            "unsupported",
            f"`{automata[0].name}` is alone, and talks only to itself",
            automata[0].span,
            "a single process would be taken for an endpoint, and not checked; add its peers",
        )


def _non_deterministic(name: str, first: Edge, second: Edge) -> Diagnostic:
    does = f"{'sends' if first.send else 'receives'} `{first.message.label}`"
    message = f"`{name}` has a non-deterministic state: it {does} in two branches"
    help = "give the branches different labels, or write the message once and choose after it"
    related = [Label(first.span, "the first branch")]
    return problem("unsupported", message, second.span, help, "the second branch", related)
