"""Reads kmc's local types: `A: rec x . {B!more; x, B!stop; end}`."""

from typing import Any, NamedTuple

from lark import Token

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.graphs import reachable
from chorister.base.sorts import Sort
from chorister.formats import comments
from chorister.formats.kmc.automata import Automaton, Edge, message_of, system_of
from chorister.formats.model import Local, problem, refuse_any
from chorister.formats.parsing import Builder, duplicates, name_of, parse, undefined
from chorister.syntax.tree import Name


class _Action(NamedTuple):
    peer: Name
    send: bool
    message: Sort
    end: int


class _Type(NamedTuple):
    steps: list[_Action | Name]
    """A name is the variable of a `rec`."""
    last: "list[_Type] | Name"
    """The branches of a choice, a variable, or `end`."""


class _Trees(Builder):
    def role(self, name: Token, body: _Type) -> tuple[Name, _Type]:
        return name_of(name), body

    def type(self, *parts: Any) -> _Type:
        return _Type(list(parts[:-1]), parts[-1])

    def action(self, peer: Token, mark: Token, label: Token, payload: tuple[Token, ...]) -> _Action:
        return _Action(name_of(peer), mark == "!", message_of(label, payload), name_of(label).end)

    def choice(self, *branches: _Type) -> list[_Type]:
        return list(branches)

    def variable(self, word: Token) -> Name:
        return name_of(word)

    binder = end = variable


def read_types(text: str, path: str) -> Local:
    roles: tuple[tuple[Name, _Type], ...] = parse("kmc_types", _Trees, comments.KMC, text, path)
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

    def __init__(self, path: str, peers: dict[str, None], problems: list[Diagnostic]) -> None:
        self._path = path
        self._peers = peers
        self._problems = problems
        self._edges: list[list[Edge]] = []
        self._jumps: list[list[int]] = []
        self._ends: dict[int, Span] = {}
        self._scope: dict[str, list[tuple[int, int]]] = {}
        """For each variable, innermost last: its state, and the number of actions before it."""
        self._names: dict[int, str] = {}
        self._size = 0
        self._opening_branches: set[int] = set()
        """The states of the `rec`s that open a branch of a choice."""
        self.doubtful: dict[str, None] = {}
        """The variables that kmc reads in another way."""

    def automaton(self, name: Name, body: _Type) -> Automaton:
        self._compile(body, self._new_state(), shared=False, actions=0)
        leaving: list[list[Edge]] = []

        def targets(state: int) -> list[int]:
            edges = self._closure(state)
            leaving.append([edge._replace(target=self._behind(edge.target)) for edge in edges])
            return [edge.target for edge in leaving[-1]]

        numbers = reachable([0], targets)
        states = [[e._replace(target=numbers[e.target]) for e in edges] for edges in leaving]
        names = {numbers[state]: word for state, word in self._names.items() if state in numbers}
        return Automaton(name.text, states, self._span(name), names)

    def _compile(self, body: _Type, state: int, shared: bool, actions: int) -> None:
        """Add a type to a state, which is `shared` if it has other branches too."""
        bound = []
        for step in body.steps:
            if isinstance(step, _Action):
                state, shared, actions = self._act(state, step), False, actions + 1
                continue
            if shared:
                self._jumps[state].append(state := self._new_state())
                self._opening_branches.add(state)
                shared = False
            bound.append(self._scope.setdefault(step.text, []))
            bound[-1].append((state, actions))
        if isinstance(body.last, list):
            for branch in body.last:
                self._compile(branch, state, shared or len(body.last) > 1, actions)
        elif body.last.text == "end":
            self._ends[state] = self._span(body.last)
        else:
            self._loop_back(state, body.last, actions, shared)
        for bindings in bound:
            bindings.pop()

    def _act(self, state: int, action: _Action) -> int:
        if action.peer.text not in self._peers:
            span = self._span(action.peer)
            self._problems.append(undefined("role", action.peer.text, span, self._peers))
        span = Span(self._path, action.peer.start, action.end)
        target = self._new_state()
        self._edges[state].append(Edge(action.peer.text, action.send, action.message, target, span))
        return target

    def _loop_back(self, state: int, variable: Name, actions: int, shared: bool) -> None:
        span = self._span(variable)
        if not (bindings := self._scope.get(variable.text)):
            known = [name for name, each in self._scope.items() if each]
            self._problems.append(undefined("variable", variable.text, span, [*known, "end"]))
        elif bindings[-1][1] == actions:
            message = f"`{variable.text}` loops back before anything is sent or received"
            help = "put an action between the `rec` and its variable"
            self._problems.append(problem("unguarded-recursion", message, span, help))
        else:
            target, _ = bindings[-1]
            self._jumps[state].append(target)
            self._names.setdefault(target, variable.text)
            if shared or target in self._opening_branches:
                self.doubtful[variable.text] = None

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

    def _span(self, name: Name) -> Span:
        return Span(self._path, name.start, name.end)
