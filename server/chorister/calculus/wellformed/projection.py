"""Projection with merge (definition 3 and appendix B): a participant's view, determinised."""

from collections.abc import Iterable
from typing import NamedTuple

from chorister.base import limits
from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END
from chorister.calculus.model.local import Machine, State, Transition
from chorister.calculus.model.minimise import minimal
from chorister.calculus.wellformed.threads import Branch, ThreadTree, actor, who
from chorister.calculus.wellformed.views import View

Listening = dict[Branch, dict[str, int]]
"""For a receive, the other channels that its receiver listens on then, each with a site."""

_SPARE_WORK = 3_000_000
"""How many more points than a few for each node the states of all projections may hold."""


class Point(NamedTuple):
    """Where a participant may be: about to act at a branch, or finished after it."""

    branch: Branch
    finished: bool = False


class Conflict(NamedTuple):
    """Two points that a participant cannot tell apart, though it must act differently at them."""

    name: str
    first: Point
    second: Point


class Projector:
    """Projects one choreography, and collects what the checks need to know on the way."""

    def __init__(self, layout: ThreadTree, views: dict[str, View]) -> None:
        self.layout = layout
        self.views = views
        self.conflicts: list[Conflict] = []
        self.listening: Listening = {}
        self._work_left = _SPARE_WORK + 20 * len(layout.nodes)
        self._most_states = limits.SPARE_STATES + 2 * len(layout.nodes)

    def project(self, name: str, first: Branch | None = None) -> Machine | None:
        """What `name` does, from the start or from an interaction of its own. None on a conflict.

        A state is the set of branches at which it may act next, and whether it may have finished.
        """
        view, step = self.views[name], self.layout.step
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
        for acts, finished in pending:
            self._spend(name, len(acts), len(states))
            if (len(acts) > 1 or finished) and self._conflict(name, acts, finished):
                # Go on from each point alone, so that later conflicts are found too.
                for node in dict.fromkeys(node for node, _ in acts):
                    number([act for act in acts if act[0] == node], None)
                states.append(())
                continue
            guards: dict[tuple[str, str], list[tuple[Branch, int]]] = {}
            for act in acts:
                node, index = act
                guard = step(node)[index][2:4]
                guards.setdefault(guard, []).append((act, view.ahead[node][index]))
            transitions = []
            for (channel, sort), onward in guards.items():
                interaction = self.layout.interaction(onward[0][0])
                send, target = interaction.receiver != name, follow(onward)
                transitions.append(Transition(send, channel, sort, target, interaction.site))
            states.append(tuple(transitions))
            if len(transitions) > 1 and not transitions[0].send:
                note_listening(self.listening, acts, states[-1])
        if len(self.conflicts) > known_conflicts:
            return None
        return minimal(Machine(name, tuple(states)), keep_order=True)

    def _reach(
        self, name: str, onward: list[tuple[Branch, int]]
    ) -> tuple[list[Branch], Branch | None]:
        """Where `name` acts next after these branches, and a branch that finishes it, if any."""
        ahead, nodes = self.views[name].ahead, self.layout.nodes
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
                node = nodes[number]
                if not isinstance(node, tuple):
                    stack.append((via, ahead[number][0]))
                    continue
                silent = []
                for index, branch in enumerate(node):
                    if name == branch.receiver or name == actor(branch):
                        acts.append((number, index))
                    else:
                        silent.append(((number, index), ahead[number][index]))
                stack += silent[::-1]
        self._work_left -= len(seen)
        return acts, finished

    def _conflict(self, name: str, acts: list[Branch], finished: Branch | None) -> bool:
        """Record a conflict unless all points have finished, or receive, or send the same."""
        if not acts:
            return False
        if finished:
            self.conflicts.append(Conflict(name, Point(finished, True), Point(acts[0])))
            return True
        offers: dict[int, dict[tuple[str, str], Branch]] = {}
        for act in acts:
            interaction = self.layout.interaction(act)
            if interaction.receiver == name:
                offers.setdefault(END, {("", ""): act})
            else:
                offers.setdefault(act[0], {})[interaction[2:4]] = act
        first, *others = offers.values()
        for other in others:
            if other.keys() != first.keys():
                self.conflicts.append(Conflict(name, _only(first, other), _only(other, first)))
                return True
        return False

    def _spend(self, name: str, points: int, states: int) -> None:
        self._work_left -= points
        if not states & 255:
            checkpoint()
        if self._work_left < 0 or states > self._most_states:
            raise limits.LimitError(
                f"the projection of {who(name)} has too many states: "
                "there are too many combinations of branches that it cannot tell apart"
            )


def _only(these: dict[tuple[str, str], Branch], those: dict[tuple[str, str], Branch]) -> Point:
    """A branch that shows how `these` differ from `those`."""
    differing = [branch for guard, branch in these.items() if guard not in those]
    return Point((differing or list(these.values()))[0])


def note_listening(listening: Listening, receives: Iterable[Branch], state: State) -> None:
    """Record that these receives happen in this local state, if it has several channels."""
    channels = {transition.channel: transition.site for transition in reversed(state)}
    if len(channels) > 1:
        for receive in receives:
            earlier = listening.get(receive)
            listening[receive] = channels | earlier if earlier else channels
