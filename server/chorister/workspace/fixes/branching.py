"""Writes new branches into a type, beside a step that is there."""

import re
from collections.abc import Iterable, Iterator, Sequence

from chorister.base.diagnostics import Edit
from chorister.base.fresh import FreshNames
from chorister.calculus.model.local import Machine, State, Transition
from chorister.calculus.model.semantics import machine_from
from chorister.lower.sites import Site
from chorister.syntax import tree
from chorister.syntax.lines import newline_of
from chorister.syntax.printer import WIDTH, print_term
from chorister.syntax.tree import Action, Chain, Choice, End, Group, Rec, Reference, Select, Term
from chorister.syntax.walk import leaves, terms_round
from chorister.unparse.local_types import machine_items
from chorister.workspace.fixes.edits import appended, item_names
from chorister.workspace.fixes.evidence import Evidence, ProcessAction

_JUMP = -2
"""The site of a made-up action that stands for a name, which it carries as its channel."""
_COMMENT_TO_LINE_END = re.compile(r"[ \t]*//[^\r\n]*")


class Branching:
    def __init__(self, evidence: Evidence, beside: Site) -> None:
        program, (path, start, _) = evidence.analysis.program, beside.span
        self._evidence = evidence
        self._step = beside.node
        self._definition = program.definition_at(path, start) or beside.definition
        self._file = program.files[path]
        self._around = list(terms_round(self._definition.item.body, beside.node.start))
        """From the body of the written item inwards, to the chain that holds the step."""
        self._loops = [term for term in self._around if isinstance(term, Rec)]

    def named_states(self, machine: Machine) -> dict[str, State]:
        """The states that a name can lead to from here: parts, and then loops, innermost last."""
        starts = {use.site.span: use.state for use in self._evidence.uses if use.machine is machine}
        parts = self._evidence.analysis.program.of_kind("local")
        named = [(p.item.name.text, p, p.item.body) for p in parts if not p.item.parameters]
        named += [(loop.variable.text, self._definition, loop) for loop in self._loops]
        return {
            name: state
            for name, definition, term in named
            if isinstance(first := next(leaves(term), None), Action)
            if (state := starts.get(definition.span(first.start, first.end)))
        }

    def usual_endings(self) -> Iterator[str]:
        """What may follow a new guard: what follows the old one, a loop round it, or nothing."""
        yield self._evidence.text(self._definition.span(self._step.end, self._around[-1].end))
        for loop in self._loops[::-1][:2]:
            yield f" . {loop.variable.text}"
        if self._definition.item.kind == self._definition.namespace:
            yield f" . {self._definition.item.name.text}"
        yield ""

    def add_text(self, guards: Iterable[str], rest: str) -> Iterator[Edit]:
        return self._insert(" + ".join(guard + rest for guard in guards), laid_out=True)

    def add_waiting(self, guards: Iterable[str], receive: ProcessAction) -> Iterator[Edit]:
        """Branches that come back to this state, which becomes a loop unless it has a name."""
        for name, state in self.named_states(receive.machine).items():
            if state is receive.state:
                return self.add_text(guards, f" . {name}")
        name, step = FreshNames(self._names()).fresh("Wait"), self._step
        *outer, chain = self._around
        is_branch = step.start == chain.start and outer and isinstance(outer[-1], Choice)
        start, end = (outer[-1].start, outer[-1].end) if is_branch else (step.start, chain.end)
        opener, closer = f"rec {name} . (", ")"
        if is_branch and outer[2:] and isinstance(select := outer[-3], Select):
            start, opener, closer = select.start, f"rec {name} . ", ""
        branches = "".join(f" + {guard} . {name}" for guard in guards)
        span = self._definition.span
        return iter([Edit(span(start, start), opener), Edit(span(end, end), branches + closer)])

    def add_behaviour(
        self, guards: State, wanted: Machine, names: dict[int, str]
    ) -> Iterator[Edit]:
        """Branches that go on as `wanted` does, as far as a state that has a name."""
        machine = _from(wanted.name, guards, wanted.states, names)
        process, *parts = (
            item._replace(body=item.body and _with_names(item.body))
            for item in machine_items(machine, self._names(), rolled=False)
        )
        assert process.body is not None
        width = max(WIDTH - len(self._indent(self._step.start)) - 2, 40)
        yield from self._insert(print_term(process.body, width).lstrip(), laid_out=False)
        if parts:
            yield appended(self._file, parts)

    def _names(self) -> set[str]:
        loops = (loop.variable.text for loop in self._loops)
        return {*item_names(self._evidence.program), *loops}

    def _insert(self, branches: str, laid_out: bool) -> Iterator[Edit]:
        *outer, chain = self._around
        start = self._step.start
        parent = outer[-1] if outer else None
        is_whole = start == chain.start
        newline, indent = newline_of(self._file.text), self._indent(start)
        last: Term = chain
        joint, end = " + ", chain.end
        if is_whole and isinstance(parent, Choice):
            last = next(each for each in reversed(parent.branches) if not isinstance(each, End))
            end = last.end
            start, indent = last.start, self._indent(parent.operators[-1].start)
            if not self._line_before(parent.operators[-1].start).strip():
                joint = f"{newline}{indent}+ "
                comment = _COMMENT_TO_LINE_END.match(self._file.text, self._definition.offset + end)
                end += len(comment[0]) if comment and not _ends_in_open_rec(last) else 0
        if not laid_out:
            branches = branches.replace("\n", f"{newline}{indent}  ")
        before, after = "", joint + branches
        if _ends_in_open_rec(last):
            before, after = "(", ")" + after
        if not is_whole or isinstance(parent, Rec | tree.Sequence):
            before, after = "(" + before, after + ")"
        if before:
            yield Edit(self._definition.span(start, start), before)
        yield Edit(self._definition.span(end, end), after)

    def _line_before(self, offset: int) -> str:
        text, position = self._file.text, self._definition.offset + offset
        start = max(text.rfind("\n", 0, position), text.rfind("\r", 0, position)) + 1
        return text[start:position]

    def _indent(self, offset: int) -> str:
        return re.sub(r"\S", " ", self._line_before(offset)[: WIDTH // 2])


def _ends_in_open_rec(term: Term | None) -> bool:
    """Whether a `+` after the term would be `ambiguous-rec`."""
    term = term.rest if isinstance(term, Chain) else term
    return isinstance(term, Rec) and not isinstance(term.body, Group | Select)


def _from(name: str, guards: State, states: Sequence[State], names: dict[int, str]) -> Machine:
    """The machine that starts with the guards, and jumps to a name wherever there is one."""
    start, finished = -1, -2

    def state_at(number: int) -> State:
        if number in names:
            return (Transition(True, names[number], "", finished, _JUMP),)
        return guards if number == start else () if number == finished else states[number]

    return machine_from(Machine(name, ()), start, state_at)


def _with_names(term: Term) -> Term:
    if isinstance(term, Choice):
        return term._replace(branches=tuple([_with_names(each) for each in term.branches]))
    if isinstance(term, Rec):
        return term._replace(body=_with_names(term.body))
    if not isinstance(term, Chain):
        return term
    last = term.steps[-1]
    if isinstance(last, Action) and last.site == _JUMP:
        jump = Reference(last.channel)
        return Chain(term.steps[:-1], jump) if term.steps[1:] else jump
    return term._replace(rest=term.rest and _with_names(term.rest))
