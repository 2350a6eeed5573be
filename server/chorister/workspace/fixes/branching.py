"""Writes new branches into a process, beside a receive that is there."""

import re
from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Edit
from chorister.base.fresh import FreshNames
from chorister.calculus.model.local import Machine, State, Transition
from chorister.calculus.model.semantics import machine_from
from chorister.syntax import tree
from chorister.syntax.boxes import action_text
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
    def __init__(self, evidence: Evidence, receive: ProcessAction) -> None:
        self._evidence = evidence
        self._receive = receive
        self._definition = receive.site.definition
        self._file = evidence.analysis.program.files[self._definition.path]
        self._around = list(terms_round(self._definition.item.body, receive.site.node.start))
        """From the item's body inwards, to the chain that holds the receive."""
        self._loops = [term for term in self._around if isinstance(term, Rec)]

    def named_states(self) -> dict[str, State]:
        """The states that a name can lead to from here: parts, and then loops, innermost last."""
        path, machine = self._definition.path, self._receive.machine
        starts = {use.site.span: use.state for use in self._evidence.uses if use.machine is machine}
        parts = [p for p in self._evidence.analysis.program.of_kind("local") if p.path == path]
        named = [(part.item.name.text, part, part.item.body) for part in parts]
        named += [(loop.variable.text, self._definition, loop) for loop in self._loops]
        return {
            name: state
            for name, definition, term in named
            if isinstance(first := next(leaves(term), None), Action)
            if (state := starts.get(definition.span(first.start, first.end)))
        }

    def usual_endings(self) -> Iterator[str]:
        """What may follow a new guard: what follows the old one, a loop round it, or nothing."""
        action, chain = self._receive.site.node, self._around[-1]
        yield self._evidence.text(self._definition.span(action.end, chain.end))
        for loop in self._loops[::-1][:2]:
            yield f" . {loop.variable.text}"
        if self._definition.item.kind == "local":
            yield f" . {self._definition.item.name.text}"
        yield ""

    def add_text(self, guards: State, rest: str) -> Iterator[Edit]:
        branches = (action_text(*guard.action) + rest for guard in guards)
        return self._insert(" + ".join(branches), laid_out=True)

    def add_waiting(self, guards: State) -> Iterator[Edit]:
        """Branches that come back to this state, which becomes a loop unless it has a name."""
        for name, state in self.named_states().items():
            if state is self._receive.state:
                return self.add_text(guards, f" . {name}")
        name, step = FreshNames(self._names()).fresh("Wait"), self._receive.site.node
        *outer, chain = self._around
        is_branch = step.start == chain.start and outer and isinstance(outer[-1], Choice)
        start, end = (outer[-1].start, outer[-1].end) if is_branch else (step.start, chain.end)
        opener, closer = f"rec {name} . (", ")"
        if is_branch and outer[2:] and isinstance(select := outer[-3], Select):
            start, opener, closer = select.start, f"rec {name} . ", ""
        branches = "".join(f" + {action_text(*guard.action)} . {name}" for guard in guards)
        span = self._definition.span
        return iter([Edit(span(start, start), opener), Edit(span(end, end), branches + closer)])

    def add_end(self) -> Iterator[Edit]:
        return self._insert("end", laid_out=True)

    def add_behaviour(
        self, guards: State, states: Sequence[State], names: dict[int, str]
    ) -> Iterator[Edit]:
        """Branches that go on as `states` say, as far as a state that has a name."""
        machine = _from(self._receive.participant, guards, states, names)
        process, *parts = (
            item._replace(body=item.body and _with_names(item.body))
            for item in machine_items(machine, self._names(), rolled=False)
        )
        assert process.body is not None
        width = max(WIDTH - len(self._indent(self._receive.site.node.start)) - 2, 40)
        yield from self._insert(print_term(process.body, width).lstrip(), laid_out=False)
        if parts:
            yield appended(self._file, parts)

    def _names(self) -> set[str]:
        loops = (loop.variable.text for loop in self._loops)
        return {*item_names(self._evidence.analysis.program), *loops}

    def _insert(self, branches: str, laid_out: bool) -> Iterator[Edit]:
        *outer, chain = self._around
        start = self._receive.site.node.start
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
