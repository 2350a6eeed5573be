"""Reads kmc's two formats: its communicating machines, and its local types."""

from collections import ChainMap
from collections.abc import Collection

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.graphs import reachable
from chorister.base.sorts import Sort
from chorister.formats.kmc.automata import Automaton, Edge, system_of
from chorister.formats.model import Local, problem, refuse_any
from chorister.formats.parsing import Node, duplicates, parse, span_of, undefined
from chorister.formats.spelling import namespace
from chorister.syntax.tree import Name

_Lines = dict[str, dict[tuple[str, bool, Sort, str], Span]]
"""For each state of a machine, where each of its transitions is first written."""
_Scope = ChainMap[str, tuple[int, int]]
"""For each variable of a type: its state, and the number of actions before it."""


def _message(label: Name, payload: Node | None) -> Sort:
    return Sort(label.text, tuple(word.text for word in payload.parts) if payload else ())


def read_machines(text: str, path: str) -> Local:
    """`.outputs`, `.state graph`, transitions such as `q0 1 ! more q1`, and `.marking q0`."""
    machines = [each.parts for each in parse("kmc_machines", text, path)]
    namer = namespace()
    own = [namer.fresh(name.text) if name else "" for _, name, _, _ in machines]
    names = [name or namer.fresh(f"M{number}") for number, name in enumerate(own)]
    peers = {name: name for name in own if name} | {str(n): name for n, name in enumerate(names)}
    automata, problems = [], []
    notes: list[str] = []
    for name, (heading, _, transitions, initial) in zip(names, machines, strict=True):
        leaving: _Lines = {}
        for line in transitions.parts:
            source, peer, mark, label, payload, target = line.parts
            if peer.text not in peers:
                message = f"there is no machine `{peer.text}`"
                help = f"machines are numbered by their position, from 0 to {len(names) - 1}"
                problems.append(problem("undefined-name", message, span_of(path, peer), help))
            step = peers.get(peer.text, ""), mark.text == "!", _message(label, payload), target.text
            leaving.setdefault(source.text, {}).setdefault(step, span_of(path, source, target))
            leaving.setdefault(target.text, {})
        if leaving and initial.text not in leaving:
            message = f"this machine has no state `{initial.text}` to start in"
            help = f"did you mean `{next(iter(leaving))}`?"
            problems.append(problem("undefined-name", message, span_of(path, initial), help))
        automata.append(_reached(name, span_of(path, heading), initial.text, leaving, notes))
    refuse_any(problems)
    return system_of(automata, notes)


def _reached(name: str, span: Span, initial: str, leaving: _Lines, notes: list[str]) -> Automaton:
    numbers = reachable([initial], lambda state: [step[-1] for step in leaving.get(state, ())])
    if lost := ", ".join(state for state in leaving if leaving[state] and state not in numbers):
        notes.append(f"Left out of {name}, as it can never get there: {lost}.")
    states = [
        [Edge(*step[:3], numbers[step[3]], line) for step, line in leaving.get(state, {}).items()]
        for state in numbers
    ]
    return Automaton(name, states, span, dict(enumerate(numbers)))


def read_types(text: str, path: str) -> Local:
    """Roles such as `A: rec x . {B!more; x, B!stop; end}`."""
    roles = [each.parts for each in parse("kmc_types", text, path)]
    problems = list(duplicates("roles", (name for name, _ in roles), path))
    peers = dict.fromkeys(name.text for name, _ in roles)
    automata, notes = [], []
    for name, body in roles:
        compiler = _Compiler(path, peers, problems)
        automata.append(compiler.automaton(name, body))
        if variables := ", ".join(compiler.doubtful):
            notes.append(
                f"In {name.text}, a branch opens with `rec` or is a bare variable ({variables}). "
                "Here a variable leads to its own `rec`, but kmc loops back to the whole choice, "
                "so its verdict may differ."
            )
    refuse_any(problems)
    return system_of(automata, notes)


class _Compiler:
    """Builds one role's automaton, first with silent jumps for `rec` and variables."""

    def __init__(self, path: str, peers: Collection[str], problems: list[Diagnostic]) -> None:
        self._path, self._peers, self._problems = path, peers, problems
        self._edges: list[list[Edge]] = []
        self._jumps: list[list[int]] = []
        self._ends: dict[int, Span] = {}
        self._names: dict[int, str] = {}
        self._size = 0
        self._opening_branches: set[int] = set()
        """The states of the `rec`s that open a branch of a choice."""
        self.doubtful: dict[str, None] = {}
        """The variables that kmc reads in another way."""

    def automaton(self, name: Name, body: Node) -> Automaton:
        self._compile(body, self._new_state(), False, 0, ChainMap())
        leaving: list[list[Edge]] = []

        def targets(state: int) -> list[int]:
            leaving.append(self._closure(state))
            return [self._behind(edge.target) for edge in leaving[-1]]

        numbers = reachable([0], targets)
        states = [[e._replace(target=numbers[self._behind(e.target)]) for e in s] for s in leaving]
        names = {numbers[state]: word for state, word in self._names.items() if state in numbers}
        return Automaton(name.text, states, span_of(self._path, name), names)

    def _compile(self, body: Node, state: int, shared: bool, actions: int, scope: _Scope) -> None:
        """Add a type to a state, which is `shared` if it has other branches too."""
        for step in body.parts:
            match step:
                case Node("action", [peer, mark, label, payload]):
                    if peer.text not in self._peers:
                        span = span_of(self._path, peer)
                        self._problems.append(undefined("role", peer.text, span, self._peers))
                    action = peer.text, mark.text == "!", _message(label, payload)
                    edge = Edge(*action, self._new_state(), span_of(self._path, peer, label))
                    self._edges[state].append(edge)
                    state, shared, actions = edge.target, False, actions + 1
                case Node("binder", [variable]):
                    if shared:
                        self._jumps[state].append(state := self._new_state())
                        self._opening_branches.add(state)
                    scope[variable.text], shared = (state, actions), False
                case Node("choice", branches):
                    shared = shared or len(branches) > 1
                    for branch in branches:
                        self._compile(branch, state, shared, actions, scope.new_child())
                case Node("end", [word]):
                    self._ends[state] = span_of(self._path, word)
                case Node("variable", [variable]):
                    self._loop_back(variable, state, shared, actions, scope)

    def _loop_back(self, name: Name, state: int, shared: bool, actions: int, scope: _Scope) -> None:
        span = span_of(self._path, name)
        if name.text not in scope:
            self._problems.append(undefined("variable", name.text, span, [*scope, "end"]))
            return
        target, before = scope[name.text]
        if before == actions:
            message = f"`{name.text}` loops back before anything is sent or received"
            help = "put an action between the `rec` and its variable"
            self._problems.append(problem("unguarded-recursion", message, span, help))
            return
        self._jumps[state].append(target)
        self._names.setdefault(target, name.text)
        if shared or target in self._opening_branches:
            self.doubtful[name.text] = None

    def _behind(self, state: int) -> int:
        """The state itself, or where it leads if it is only a variable."""
        while len(self._jumps[state]) == 1 and not self._edges[state] and state not in self._ends:
            state = self._jumps[state][0]
        return state

    def _closure(self, state: int) -> list[Edge]:
        """The edges of a state and of all that it jumps to, in the order of the text."""
        reached = list(reachable([state], self._jumps.__getitem__))
        edges = [edge for each in reached for edge in self._edges[each]]
        self._size += len(edges) + sum(len(self._jumps[each]) for each in reached[1:])
        if self._size > limits.EXPANDED_SIZE:
            raise limits.LimitError(f"a role has more than {limits.EXPANDED_SIZE:,} transitions")
        if edges and (ends := [self._ends[each] for each in reached if each in self._ends]):
            message = "this is a choice between `end` and an action"
            help = "nobody could tell that it has stopped; let a last message come before the `end`"
            self._problems.append(problem("unsupported", message, ends[0], help))
        return sorted(edges, key=lambda edge: edge.span)

    def _new_state(self) -> int:
        self._edges.append([])
        self._jumps.append([])
        return len(self._edges) - 1
