"""The marked configurations that a search looks for, and which steps bear on them.

A *goal* is what an assertion has the search look for. Each of its alternatives has a bit. A step
*helps* those that it may make true, and *harms* those that it may make false.
"""

from collections import defaultdict
from collections.abc import Iterator

from chorister.base.graphs import accumulated
from chorister.calculus.exploration.network import LocalState, Network, Step
from chorister.calculus.model.assertions import (
    Apply,
    Assertion,
    At,
    Atom,
    Condition,
    Did,
    atoms,
    evaluate,
    signed_atoms,
)
from chorister.calculus.model.rules import Held


class Goals:
    def __init__(self, network: Network) -> None:
        self._network = network
        self.bits: list[tuple[Assertion, int]] = []
        """Each assertion, with the bits of its goal."""
        self.helps: defaultdict[Step, int] = defaultdict(int)
        self.harms: defaultdict[Step, int] = defaultdict(int)
        self._raised: defaultdict[Atom, int] = defaultdict(int)
        """The bits that an atom may make true by coming true."""
        self._lowered: defaultdict[Atom, int] = defaultdict(int)
        bit = 1
        for assertion in network.system.assertions:
            first = bit
            for alternative in list(_alternatives(assertion.sought, False)) or [0]:
                for atom, sign in signed_atoms(alternative):
                    self._raised[atom] |= bit if sign >= 0 else 0
                    self._lowered[atom] |= bit if sign <= 0 else 0
                bit *= 2
            self.bits.append((assertion, bit - first))
        self.all = bit - 1
        self.lasting = sum(bits for each, bits in self.bits if each.mode == "finally")
        """The goals that count only where a run can always come back to them."""
        self.atoms = list(dict.fromkeys(a for each, _ in self.bits for a in atoms(each.condition)))
        self.deeds = [atom for atom in self.atoms if isinstance(atom, Did)]
        self._own: dict[int, list[Atom]] = {}
        for atom in self.atoms:
            self._own.setdefault(network.numbers[atom.participant], []).append(atom)
        self.watched = list(self._own)
        self._may_help: dict[LocalState, int] = {}
        for one in self.watched:
            self._weigh(one)
        self._spread_over_full_queues()

    def facts(self, state: LocalState) -> list[Atom]:
        """The `at` atoms that are true of a participant in this state."""
        number = state.place.state if isinstance(state.place, Held) else state.place
        own = self._own.get(state.owner, ())
        return [atom for atom in own if isinstance(atom, At) and number in atom.states]

    def done(self, step: Step) -> list[Did]:
        """The `did` atoms that the step makes true."""
        own, branch = self._own.get(step.source.owner, ()), (step.source.place, step.action.action)
        return [atom for atom in own if isinstance(atom, Did) and branch in atom.branches]

    def met(self, facts: frozenset[Atom]) -> int:
        """The bits of the goals that are met where just these atoms are true."""
        return sum(bits for each, bits in self.bits if evaluate(each.sought, facts))

    def may_help(self, state: LocalState) -> int:
        """The bits that the participant's later steps help, its crash among them."""
        return self._may_help.get(state.held.source if state.held else state, 0)

    def _weigh(self, one: int) -> None:
        states = self._network.states[one]
        facts = {state: set(self.facts(state)) for state in states}
        own = [0] * len(states)
        for number, state in enumerate(states):
            for atom in facts[state] if state.may_crash else ():
                own[number] |= self._lowered[atom]
            for step in state.steps:
                for atom in (*facts[step.target] - facts[state], *self.done(step)):
                    self.helps[step] |= self._raised[atom]
                    self.harms[step] |= self._lowered[atom]
                for atom in facts[state] - facts[step.target]:
                    self.helps[step] |= self._lowered[atom]
                    self.harms[step] |= self._raised[atom]
                own[number] |= self.helps.get(step, 0)
        successors = [[action.target for action in state.actions] for state in states]
        self._may_help.update(zip(states, accumulated(successors, own), strict=True))

    def _spread_over_full_queues(self) -> None:
        """Where a sender may wait, a step at one end of a channel can complete one at the other."""
        network, harms = self._network, defaultdict[int, int](int)
        for step, bits in self.harms.items():
            harms[step.channel] |= bits
        if network.capacities.keys() & harms.keys():
            for step in (s for states in network.states for state in states for s in state.steps):
                if step.channel in network.capacities:
                    self.harms[step] = harms[step.channel]


def _alternatives(condition: Condition, negated: bool) -> Iterator[Condition]:
    """Conditions of which one is true just when the condition is, or else its negation."""
    if isinstance(condition, Apply) and condition.operator == "not":
        yield from _alternatives(condition.operands[0], not negated)
    elif isinstance(condition, Apply) and condition.operator == ("and" if negated else "or"):
        for operand in condition.operands:
            yield from _alternatives(operand, negated)
    else:
        yield Apply("not", (condition,)) if negated else condition
