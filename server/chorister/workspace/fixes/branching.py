"""Writes new branches into a type, beside a step that is there."""

import re
from collections.abc import Iterable, Iterator

from chorister.base.diagnostics import Edit
from chorister.base.fresh import FreshNames
from chorister.calculus.model.local import Machine, State, Transition
from chorister.calculus.model.semantics import machine_from
from chorister.lower.sites import Site
from chorister.syntax.lines import newline_of
from chorister.syntax.printer import WIDTH, print_items, print_term
from chorister.syntax.tree import Action, Chain, Choice, End, Group, Rec, Select, Sequence, Term
from chorister.syntax.walk import leaves
from chorister.unparse.local_types import machine_items
from chorister.workspace.fixes.edits import appended, line_start
from chorister.workspace.fixes.evidence import Evidence, Use

_JUMP = "go to"
"""The channel of a made-up send that stands for a name, its sort. No real one is spelt so."""
_COMMENT_TO_LINE_END = re.compile(r"[ \t]*//[^\r\n]*")


class Branching:
    def __init__(self, evidence: Evidence, beside: Site) -> None:
        self._evidence, self._step = evidence, beside.node
        self._definition, _, around = next(evidence.spots(beside.span))
        self._file = evidence.program.files[beside.span.path]
        *self._outer, self._chain = around
        self._loops = [term for term in around if isinstance(term, Rec)]
        self._names = {loop.variable.text for loop in self._loops}
        self._names |= {each.item.name.text for each in evidence.program.definitions}
        own = evidence.text(self._definition.span(self._step.end, self._chain.end))
        names = [loop.variable.text for loop in self._loops[::-1][:2]]
        if self._definition.item.kind == self._definition.namespace:
            names.append(self._definition.item.name.text)
        self.endings = list(dict.fromkeys([own, *(f" . {name}" for name in names), ""]))
        """What may follow a new guard: what follows the old one, a loop round it, or nothing."""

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

    def add(self, *branches: str) -> Iterator[Edit]:
        start, last, parent = self._step.start, self._chain, next(reversed(self._outer), None)
        is_whole, joint, end = start == last.start, " + ", last.end
        if is_whole and isinstance(parent, Choice):
            last = next(each for each in reversed(parent.branches) if not isinstance(each, End))
            start, end = last.start, last.end
            if not (indent := self._line_before(parent.operators[-1].start)).strip():
                joint = f"{newline_of(self._file.text)}{indent}+ "
                comment = _COMMENT_TO_LINE_END.match(self._file.text, self._definition.offset + end)
                end += len(comment[0]) if comment and not _ends_in_open_rec(last) else 0
        opener, closer = "", joint + " + ".join(branches)
        if _ends_in_open_rec(last):
            opener, closer = "(", ")" + closer
        if not is_whole or isinstance(parent, Rec | Sequence):
            opener, closer = "(" + opener, closer + ")"
        if opener:
            yield Edit(self._definition.span(start, start), opener)
        yield Edit(self._definition.span(end, end), closer)

    def add_waiting(self, guards: Iterable[str], receive: Use) -> Iterator[Edit]:
        """Branches that come back to this state, which becomes a loop unless it has a name."""
        for name, state in self.named_states(receive.machine).items():
            if state is receive.state:
                return self.add(*(f"{guard} . {name}" for guard in guards))
        name, outer = FreshNames(self._names).fresh("Wait"), self._outer
        start, end, opener, closer = self._step.start, self._chain.end, f"rec {name} . (", ")"
        if start == self._chain.start and outer and isinstance(outer[-1], Choice):
            start, end = outer[-1].start, outer[-1].end
            if outer[2:] and isinstance(select := outer[-3], Select):
                start, opener, closer = select.start, f"rec {name} . ", ""
        branches = "".join(f" + {guard} . {name}" for guard in guards)
        span = self._definition.span
        return iter([Edit(span(start, start), opener), Edit(span(end, end), branches + closer)])

    def add_behaviour(
        self, guards: State, wanted: Machine, names: dict[int, str]
    ) -> Iterator[Edit]:
        """Branches that go on as `wanted` does, as far as a state that has a name."""
        start, finished = -1, -2
        states = {**dict(enumerate(wanted.states)), start: guards, finished: ()}
        states |= {n: (Transition(True, _JUMP, name, finished),) for n, name in names.items()}
        machine = machine_from(Machine(wanted.name, ()), start, states.__getitem__)
        process, *parts = machine_items(machine, self._names, rolled=False)
        assert process.body is not None
        indent = re.sub(r"\S", " ", self._line_before(self._step.start)[: WIDTH // 2])
        text = print_term(process.body, max(WIDTH - len(indent), 40)).lstrip()
        text = text.replace("\n", newline_of(self._file.text) + indent)
        yield from self.add(text.replace(f"{_JUMP}!", ""))
        if parts:
            yield appended(self._file, print_items(parts).replace(f"{_JUMP}!", ""))

    def _line_before(self, offset: int) -> str:
        text, position = self._file.text, self._definition.offset + offset
        return text[line_start(text, position) : position]


def _ends_in_open_rec(term: Term | None) -> bool:
    """Whether a `+` after the term would be `ambiguous-rec`."""
    term = term.rest if isinstance(term, Chain) else term
    return isinstance(term, Rec) and not isinstance(term.body, Group | Select)
