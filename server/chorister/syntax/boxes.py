"""Describes a term as boxes for `layout`, with just the parentheses that it needs."""

from typing import Literal, assert_never

from chorister.base import work
from chorister.syntax.layout import (
    SELECT_OPENER,
    Box,
    Bracket,
    Headed,
    Operands,
    Style,
    on_one_line,
)
from chorister.syntax.phrases import arguments_text, expression_text, step_text
from chorister.syntax.tree import (
    Action,
    Chain,
    Choice,
    End,
    For,
    Group,
    Hole,
    If,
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


class Spelling:
    """How each piece is written: here, in ASCII. The pieces are asked for in source order."""

    def step(self, step: Action | Message) -> str:
        return step_text(step)

    def word(self, term: Reference | End | Hole) -> str:
        if isinstance(term, Reference):
            return term.name.text + arguments_text(term.arguments)
        return "end" if isinstance(term, End) else "…"

    def head(self, term: If | For) -> str:
        if isinstance(term, If):
            return f"if ({expression_text(term.condition)})"
        return f"{'par' if term.parallel else 'for'} ({expression_text(term.range)})"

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
        if place > _BINDING.get(type(term), _UNIT):
            return self._bracket(term)
        match term:
            case Chain() | Rec() | For():
                return self._chain(term, followed)
            case Reference() | End() | Hole():
                return self.spelling.word(term)
            case Group() | Select():
                return self._bracket(term)
            case Parallel():
                return self._joined(term.threads, (), "|", _THREAD, False)
            case Choice():
                return self._joined(term.branches, term.operators, "+", _BRANCH, followed)
            case Sequence():
                return self._joined(term.parts, (), ";", _PART, followed)
            case If():
                return self._alternatives(term, followed)
            case _:
                assert_never(term)

    def _alternatives(self, first: If, followed: bool) -> Box:
        """An `if`, with each `else if` that follows it."""
        operands, operators = list[Box](), list[str]()
        term: Term | None = first
        while isinstance(term, If):
            head, then, term = self.spelling.head(term), term.then, term.otherwise
            then = Group(then) if term is not None and _takes_else(then) else then
            operands.append(self._headed(head, self.box(then, _UNIT, followed and term is None)))
            if term is not None:
                operators.append(self.spelling.operator("else"))
        if term is not None:
            operands.append(self.box(term, _UNIT, followed))
        return self._run("alternatives", operands, operators)

    def _each(self, term: For) -> Box:
        """A `for`, without what follows it."""
        head, body = self.spelling.head(term), term.body
        is_bare = isinstance(body, Group | Select | Reference) or (
            isinstance(body, For | Chain)
            and body.rest is None
            and (isinstance(body, For) or len(body.steps) == 1)
        )
        return self._headed(head, self.box(body) if is_bare else self._bracket(body))

    def _headed(self, head: str, body: Box) -> Headed:
        return Headed(on_one_line([head, body], self.width), head, body)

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

    def _chain(self, first: Chain | Rec | For, followed: bool) -> Box:
        """Steps, `rec`s and `for`s with dots between them, and whatever ends them."""
        work.checkpoint()
        operands, operators = list[Box](), list[str]()
        step, dot = self.spelling.step, self.spelling.operator
        style: Style = "interactions"
        term: Term | None = first
        after_rec = False
        while isinstance(term, Chain | Rec | For) and not (after_rec and followed):
            after_rec = isinstance(term, Rec)
            if isinstance(term, Rec):
                operands.append(self.spelling.binder(term))
                term = term.body
            elif isinstance(term, For):
                operands.append(self._each(term))
                term = term.rest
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


def _takes_else(term: Term | None) -> bool:
    """Whether it ends in an `if` that an `else` after it would belong to."""
    while isinstance(term, Chain | For | Rec | If):
        if isinstance(term, If):
            if term.otherwise is None:
                return True
            term = term.otherwise
        else:
            term = term.body if isinstance(term, Rec) else term.rest
    return False
