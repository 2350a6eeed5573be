"""Describes a term as boxes for `layout`, with just the parentheses that it needs."""

from typing import Literal

from chorister.base import work
from chorister.syntax.layout import SELECT_OPENER, Box, Bracket, Operands, Style, on_one_line
from chorister.syntax.tree import (
    Action,
    Chain,
    Choice,
    End,
    Group,
    Hole,
    Message,
    Name,
    Parallel,
    Rec,
    Reference,
    Select,
    Sequence,
    Term,
)

_THREAD, _BRANCH, _PART, _UNIT = 1, 2, 3, 4
_BINDING: dict[type, int] = {Parallel: 0, Choice: _THREAD, Sequence: _BRANCH}
"""The tightest place where each kind of term may stand without parentheses."""


def spell_sort(sort: str) -> str:
    return sort.replace(",", ", ").replace(":", ": ") if "(" in sort else sort


class Spelling:
    """How each piece is written: here, in ASCII. The pieces are asked for in source order."""

    def step(self, step: Action | Message) -> str:
        if isinstance(step, Action):
            return action_text(step.send, step.channel.text, step.sort.text)
        sort = spell_sort(step.sort.text)
        route = f"{step.sender.text} -> {step.receiver.text} : {step.channel.text}"
        return f"{route}<{sort}>" if sort else route

    def word(self, term: Reference | End | Hole) -> str:
        if isinstance(term, Reference):
            return term.name.text
        return "end" if isinstance(term, End) else "…"

    def binder(self, rec: Rec) -> str:
        return f"rec {rec.variable.text}"

    def operator(self, text: str) -> str:
        return text

    def opener(self) -> str:
        return "("

    def select_opener(self) -> str:
        return SELECT_OPENER

    def closer(self) -> str:
        return ")"


class Boxer:
    def __init__(self, spelling: Spelling, width: int) -> None:
        self.spelling = spelling
        self.width = width

    def box(self, term: Term, place: int = 0, followed: bool = False) -> Box:
        """`followed` says that `+`, `(+)` or `;` comes next, which no open `rec` may meet."""
        if isinstance(term, Chain | Rec):
            return self._chain(term, followed)
        if isinstance(term, Reference | End | Hole):
            return self.spelling.word(term)
        if isinstance(term, Group | Select) or place > _BINDING[type(term)]:
            return self._bracket(term)
        if isinstance(term, Parallel):
            return self._joined(term.threads, (), "|", _THREAD, False)
        if isinstance(term, Choice):
            return self._joined(term.branches, term.operators, "+", _BRANCH, followed)
        return self._joined(term.parts, (), ";", _PART, followed)

    def _bracket(self, term: Term) -> Bracket:
        opener = (
            self.spelling.select_opener() if isinstance(term, Select) else self.spelling.opener()
        )
        term = term.body if isinstance(term, Select) else term
        body = self.box(term.body if isinstance(term, Group) else term)
        closer = self.spelling.closer()
        gap = "" if opener.endswith("(") else " "
        return Bracket(
            on_one_line([opener, gap, body, closer], self.width, ""), opener, body, closer
        )

    def _joined(
        self,
        terms: tuple[Term, ...],
        given: tuple[Name, ...],
        sign: str,
        place: int,
        followed: bool,
    ) -> Box:
        operands, operators = list[Box](), list[str]()
        for index, term in enumerate(terms):
            if index:
                operators.append(self.spelling.operator(given[index - 1].text if given else sign))
            is_followed = followed if index == len(terms) - 1 else sign != "|"
            operands.append(self.box(term, place, is_followed))
        return self._run("sequence" if sign == ";" else "branches", operands, operators)

    def _chain(self, first: Chain | Rec, followed: bool) -> Box:
        """Steps and `rec`s with dots between them, and whatever ends them."""
        work.checkpoint()
        operands, operators = list[Box](), list[str]()
        step, dot = self.spelling.step, self.spelling.operator
        style: Style = "interactions"
        term: Term | None = first
        after_rec = False
        while isinstance(term, Chain | Rec) and not (after_rec and followed):
            after_rec = isinstance(term, Rec)
            if isinstance(term, Rec):
                operands.append(self.spelling.binder(term))
                term = term.body
            else:
                if isinstance(term.steps[0], Action):
                    style = "actions"
                for earlier in term.steps[:-1]:
                    operands.append(step(earlier))
                    operators.append(dot("."))
                operands.append(step(term.steps[-1]))
                term = term.rest
            if term is not None:
                operators.append(dot("."))
        if term is None:
            return self._run(style, operands, operators)
        if after_rec and followed and isinstance(term, Select):
            term = Group(term)
        last = self._bracket(term) if after_rec and followed else self.box(term, _UNIT)
        ending: Literal["", "word", "loop"] = "loop" if after_rec else ""
        operands.append(last)
        return self._run(style, operands, operators, "word" if isinstance(last, str) else ending)

    def _run(
        self,
        style: Style,
        operands: list[Box],
        operators: list[str],
        ending: Literal["", "word", "loop"] = "",
    ) -> Box:
        if not operators:
            return operands[0]
        flat = None
        if len(operands) * 3 <= self.width:
            pieces = operands + operands[1:]
            pieces[::2], pieces[1::2] = operands, operators
            flat = on_one_line(pieces, self.width)
        return Operands(flat, style, operands, operators, ending)


def action_text(send: bool, channel: str, sort: str) -> str:
    """An action as it is printed."""
    return f"{channel}{'!' if send else '?'}{spell_sort(sort)}"
