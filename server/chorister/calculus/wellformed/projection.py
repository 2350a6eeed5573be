"""Projection with merge (definition 3 and appendix B): a participant's view, determinised."""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.base import limits
from chorister.base.graphs import dominators, postorder
from chorister.base.names import GivenNames, one_each
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END, Actor, QueueOf
from chorister.calculus.model.local import Action, Guard, Machine, State, Transition
from chorister.calculus.model.minimise import minimal
from chorister.calculus.wellformed.threads import Branch, ThreadTree
from chorister.calculus.wellformed.views import View

Listening = dict[Branch, dict[str, int]]
"""For a receive, the other channels that its receiver listens on then, each with a site."""


class Listeners(NamedTuple):
    """Where participants listen on a channel without receiving from it."""

    receiving: Listening
    sending: Listening
    """In a `select` that has both sends and receives."""
    at_rest: dict[str, dict[str, int]]
    """The channels on which each may be left waiting for ever, each with the site of a guard."""


_POINTS_PER_STATE = 150
"""How many points all projections may hold for each spare state, beyond a few for each node."""


class Position(NamedTuple):
    """Where a participant may be: about to act at a branch, or finished after it."""

    branch: Branch
    finished: bool = False


class Conflict(NamedTuple):
    """Two points that a participant cannot tell apart, though it must act differently at them."""

    name: Actor
    first: Position
    second: Position


class Projector:
    """Projects one choreography, and collects what the checks need to know on the way."""

    def __init__(
        self, tree: ThreadTree, views: dict[Actor, View], spare_states: int = limits.SPARE_STATES
    ) -> None:
        self.tree = tree
        self.views = views
        self.conflicts: list[Conflict] = []
        self.listeners = Listeners({}, {}, {})
        self._regions = _regions(tree) if tree.choreography.names else {}
        self.work = 0
        self._most_work = _POINTS_PER_STATE * spare_states + 20 * len(tree.nodes)
        self._most_states = spare_states + 2 * len(tree.nodes)

    def project(self, name: Actor, first: Branch | None = None) -> Machine | None:
        """What `name` does, from the start or from an interaction of its own. None on a conflict.

        A state is the set of branches at which it may act next, and whether it may have finished.
        A queue's machine is named after its channel.
        """
        view, step = self.views[name], self.tree.step
        title = name if isinstance(name, str) else name.channel
        known_conflicts = len(self.conflicts)
        numbers: dict[tuple[tuple[Branch, ...], bool], int] = {}
        pending: list[tuple[list[Branch], Branch | None]] = []

        def number(acts: list[Branch], finished: Branch | None) -> int:
            key = (tuple(sorted(acts)), finished is not None)
            found = numbers.setdefault(key, len(pending))
            if found == len(pending):
                pending.append((acts, finished))
            return found

        # Many branches may lead to one node, as those of a server's loop do.
        state_at: dict[int, int] = {}

        def follow(onward: list[tuple[Branch, int]]) -> int:
            node = onward[0][1]
            if len(onward) > 1 or node == END:
                return number(*self._reach(name, onward))
            if node not in state_at:
                state_at[node] = number(*self._reach(name, onward))
            return state_at[node]

        if first is None:
            follow([((END, 0), view.start)])
        else:
            number([first], None)
        states: list[State] = []
        resting = []
        for acts, finished in pending:
            self._spend(name, len(acts), len(states))
            if (len(acts) > 1 or finished) and (conflict := merge(self.tree, name, acts, finished)):
                self.conflicts.append(conflict)
                # Go on from each point alone, so that later conflicts are found too.
                for node in dict.fromkeys(node for node, _ in acts):
                    number([act for act in acts if act[0] == node], None)
                states.append(())
                continue
            actions: dict[Action, list[tuple[Branch, int]]] = {}
            for act in acts:
                node, index = act
                branch = step(node)[index]
                action = not branch.is_received_by(name), branch.channel, branch.sort
                actions.setdefault(action, []).append((act, view.ahead[node][index]))
            transitions = []
            for action, onward in actions.items():
                site = self.tree.interaction(onward[0][0]).site
                transitions.append(Transition(*action, follow(onward), site))
            states.append(tuple(transitions))
            if finished and transitions:
                resting.append(len(states) - 1)
                note_resting(self.listeners, title, states[-1])
            if len(transitions) > 1 and not transitions[0].send:
                note_listening(self.listeners.receiving, acts, states[-1])
        if len(self.conflicts) > known_conflicts:
            return None
        names = self._names(state_at) if self._regions else ()
        machine = Machine(title, tuple(states), resting=frozenset(resting), names=names)
        if self.tree.choreography.races:
            racing = (number for number, state in enumerate(states) if _may_race(state))
            machine = machine._replace(selecting=frozenset(racing))
        return minimal(machine, keep_order=True)

    def _reach(
        self, name: Actor, onward: list[tuple[Branch, int]]
    ) -> tuple[list[Branch], Branch | None]:
        """Where `name` acts next after these branches, and a branch that finishes it, if any."""
        ahead, nodes = self.views[name].ahead, self.tree.nodes
        acts: list[Branch] = []
        finished = None
        seen = set()
        stack = onward[::-1]
        while stack:
            via, number = stack.pop()
            if number == END:
                finished = finished or via
            elif number not in seen:
                seen.add(number)
                node = nodes[number] if number > 0 else None
                if not isinstance(node, tuple):
                    stack += [(via, target) for target in reversed(ahead[number])]
                    continue
                silent = []
                for index, branch in enumerate(node):
                    if name == branch.receiver or name == branch.source:
                        acts.append((number, index))
                    else:
                        silent.append(((number, index), ahead[number][index]))
                stack += silent[::-1]
        self.work += len(seen)
        return acts, finished

    def _names(self, state_at: dict[int, int]) -> GivenNames:
        """A participant may have no part at a named node, and so first sees one further on. The
        first state that it has in a region takes the region's name."""
        regions, names = self._regions, self.tree.choreography.names
        firsts = {regions[node]: state_at[node] for node in reversed(state_at) if node in regions}
        return one_each((firsts[rank], names[rank][1]) for rank in sorted(firsts))

    def _spend(self, name: Actor, points: int, states: int) -> None:
        self.work += points
        if not states & 255:
            checkpoint()
        if self.work > self._most_work or states > self._most_states:
            who = f"the queue of `{name.channel}`" if isinstance(name, QueueOf) else name
            raise limits.LimitError(
                f"the projection of {who} has too many states: "
                "there are too many combinations of branches that it cannot tell apart"
            )


def _regions(tree: ThreadTree) -> dict[int, int]:
    """For each node, the nearest named node that dominates it, as its place among the names."""
    regions = {node: rank for rank, (node, _) in enumerate(tree.choreography.names)}
    successors = list(tree.successors)
    for fork, threads in tree.forked.items():
        successors[fork] = [*successors[fork], *(thread.start for thread in threads)]
    parent = dominators(successors, tree.start)
    for node in reversed(postorder(successors, tree.start)):
        if parent[node] in regions:
            regions.setdefault(node, regions[parent[node]])
    return regions


def _may_race(state: State) -> bool:
    """Whether it both sends and receives, or listens on several channels."""
    return len({None if action.send else action.channel for action in state}) > 1


def merge(
    tree: ThreadTree, name: Actor, acts: list[Branch], finished: Branch | None
) -> Conflict | None:
    """The paper's merge of the places that `name` cannot tell apart: None where it is defined.

    That is where all have finished, or all receive, or all send the same messages. A service
    may also have finished at some and receive at the others, which gives a resting state. In a
    protocol that races, a participant's actions all merge.
    """
    if not acts:
        return None
    if finished:
        is_service = name in tree.choreography.services
        busy = [a for a in acts if not (is_service and tree.interaction(a).is_received_by(name))]
        return Conflict(name, Position(finished, True), Position(busy[0])) if busy else None
    if tree.choreography.races and isinstance(name, str):
        return None
    offers: dict[int, dict[Guard, Branch]] = {}
    for node, index in acts:
        interaction = tree.step(node)[index]
        if interaction.is_received_by(name):
            offers.setdefault(END, {("", ""): (node, index)})
        else:
            offers.setdefault(node, {})[interaction.guard] = node, index
    first, *others = offers.values()
    for other in others:
        if other.keys() != first.keys():
            return Conflict(name, _only(first, other), _only(other, first))
    return None


def _only(these: dict[Guard, Branch], those: dict[Guard, Branch]) -> Position:
    """A branch that shows how `these` differ from `those`."""
    differing = [branch for guard, branch in these.items() if guard not in those]
    return Position((differing or list(these.values()))[0])


def note_listening(listening: Listening, receives: Iterable[Branch], state: State) -> None:
    """Record that these receives happen in this local state, if it has several channels."""
    channels = {transition.channel: transition.site for transition in reversed(state)}
    if len(channels) > 1:
        for receive in receives:
            earlier = listening.get(receive)
            listening[receive] = channels | earlier if earlier else channels


def note_resting(listeners: Listeners, name: str, state: State) -> None:
    """Record that a participant may be left waiting in this local state."""
    for transition in state:
        listeners.at_rest.setdefault(name, {}).setdefault(transition.channel, transition.site)
