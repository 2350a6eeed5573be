"""Gives a certified choreography the names, and the order of branches, that its authors used.

Synthesis looks at behaviour alone, and sorts branches by name. Nothing here changes a behaviour.
"""

import re
from collections import Counter
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from chorister.base.graphs import back_edges
from chorister.base.names import GivenNames, is_placeholder
from chorister.base.work import paced
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.calculus.model.local import Machine, State
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.sequentiality import check_sequentiality
from chorister.calculus.wellformed.threads import ThreadTree

_LONGEST_COMPARED = 100
"""To compare two names takes time that is cubic in their length."""

Walk = tuple[Machine, list[tuple[int, int]]]
"""A participant, and each node of its view with a state in which it can be there."""


class Given(NamedTuple):
    """What a participant calls the state in which it acts at a node."""

    follows: bool
    """It does not choose there, and so its name is second best."""
    rank: tuple[int, int]
    """The participant's place in the system, and the name's in the participant."""
    name: str


def presented(projected: Projected, walks: Iterable[Walk]) -> Choreography:
    """The same nodes, with their names and each chooser's own order of branches."""
    choosers: dict[int, State] = {}
    given: dict[int, dict[str, Given]] = {}
    origins = projected.flight.origins if projected.flight else None
    for place, (machine, visits) in enumerate(walks):
        names = {state: (rank, name) for rank, (state, name) in enumerate(machine.names)}
        for point, state in paced(visits):
            is_choice = len(machine.states[state]) > 1
            if point > 0 and (is_choice or state in names) and (step := projected.tree.step(point)):
                node, (sender, receiver) = origins[point] if origins else point, step[0].parties
                chooses = machine.name == (receiver if sender == QUEUE else sender)
                if chooses and is_choice:
                    choosers.setdefault(node, machine.states[state])
                if state in names and (chooses or machine.name == receiver):
                    rank, name = names[state]
                    entry = Given(not chooses, (place, rank), name)
                    given.setdefault(node, {}).setdefault(machine.name, entry)
    by_node = {node: sorted(entries.values()) for node, entries in given.items()}
    _name_forks(projected.written, by_node)
    return _reordered(projected.written, choosers)._replace(names=agreed(by_node))


def _reordered(tree: ThreadTree, choosers: dict[int, State]) -> Choreography:
    nodes = list(tree.nodes)
    for node, state in choosers.items():
        branches = {(each.channel, each.sort): each for each in tree.step(node)}
        ordered = [branches.pop((move.channel, move.sort), None) for move in state]
        nodes[node] = (*filter(None, ordered), *branches.values())
    reordered = tree.choreography._replace(nodes=tuple(nodes))
    return tree.choreography if _shows_new_disorder(tree, reordered) else reordered


def _shows_new_disorder(tree: ThreadTree, reordered: Choreography) -> bool:
    """In a loop with two ways in, the order of branches decides which edges loop back, and so
    escape rule [wf-.]. What is printed must not get a warning that the system did not."""
    if len(tree.threads[0].actors) < 3 or reordered.nodes == tree.nodes:
        return False
    successors = [*reordered.successors(), [thread.start for thread in tree.threads]]
    if all(tree.loops_back(*edge) for edge in back_edges(successors, len(tree.nodes))):
        return False
    return any(check_sequentiality(ThreadTree(reordered))) and not any(check_sequentiality(tree))


def _name_forks(tree: ThreadTree, given: dict[int, list[Given]]) -> None:
    """A state at the start of a thread is the fork's, unless the thread loops back to it."""
    for thread in reversed(tree.threads[1:]):
        start = thread.start
        if start in given and not any(start in tree.successors[node] for node in thread.nodes):
            given[thread.fork] = sorted([*given.get(thread.fork, ()), *given.pop(start)])


def agreed(given: dict[int, list[Given]]) -> GivenNames:
    """What the names at each node have in common, or else the chooser's."""
    found = []
    for node, entries in given.items():
        names = [each.name for each in entries]
        best, *others = [name for name in names if not is_placeholder(name)] or names
        common = reduce(_in_common, others, best)
        found.append((min([each.rank for each in entries]), node, common or best, best))
    # `Wait` is no name for either state, if it is all that `Wait1` and `Wait2` keep.
    meanings = Counter(common for common, _ in {(common, best) for _, _, common, best in found})
    return tuple(
        (node, common if meanings[common] == 1 else best) for _, node, common, best in sorted(found)
    )


def _in_common(name: str, other: str) -> str:
    """The longest run of whole words of `name` that `other` has too, if it makes a name."""
    if name == other:
        return name
    if not 1 < len(name.rstrip("0123456789")) <= _LONGEST_COMPARED:
        return ""
    theirs = " ".join(["", *(other[start:end] for start, end in _words(other)), ""]).lower()
    words, best = _words(name), ""
    for index, (first, _) in enumerate(words):
        run = " "
        for start, end in words[index:]:
            run += f"{name[start:end].lower()} "
            if run not in theirs or not name[first].isalpha():
                break
            best = max(best, name[first:end], key=len)
    return best if sum(map(str.isalpha, best)) > 1 else ""


def _words(name: str) -> list[tuple[int, int]]:
    """Where each word of a name is: `HTTPWait_2` has `HTTP`, `Wait` and `2`."""
    kinds = "".join("A" if each.isupper() else "a" if each.isalpha() else each for each in name)
    return [word.span() for word in re.finditer(r"\d+|A+(?!a)|A?a+", kinds)]
