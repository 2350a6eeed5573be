"""Conditions on a configuration and on the run that led to it, and what is asserted of them.

A condition's value is an integer, with 1 for true and 0 for false.
"""

import operator
from collections.abc import Callable, Container, Iterator
from typing import Literal, NamedTuple


class At(NamedTuple):
    """The participant is in one of these states, or waits for room at a send of one of them."""

    participant: str
    states: frozenset[int]


class Did(NamedTuple):
    """The participant has taken one of these branches. A send that waits for room is not over."""

    participant: str
    branches: frozenset[tuple[int, tuple[bool, str, str]]]
    """Each is the number of a state, and an action of that state."""


class Apply(NamedTuple):
    """`and`, `or` and `+` take any number of operands, `not` one, and the others two. A divisor
    is a constant, and not zero."""

    operator: str
    operands: tuple["Condition", ...]


Atom = At | Did
Condition = int | Atom | Apply
Mode = Literal["always", "never", "sometimes", "finally"]


class Assertion(NamedTuple):
    mode: Mode
    condition: Condition
    site: int

    @property
    def sought(self) -> Condition:
        """What the search looks for: a breach, or the witness that `sometimes` needs."""
        is_positive = self.mode in ("never", "sometimes")
        return self.condition if is_positive else Apply("not", (self.condition,))


_OVER_ALL: dict[str, Callable[[list[int]], int]] = {"and": all, "or": any, "+": sum}
OPERATORS: dict[str, Callable[..., int]] = {
    "not": operator.not_,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.floordiv,
    "%": operator.mod,
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_SIGNS = {"not": (-1,), "-": (1, -1), "<": (-1, 1), "<=": (-1, 1), ">": (1, -1), ">=": (1, -1)}


def evaluate(condition: Condition, facts: Container[Atom]) -> int:
    """The value where just the atoms in `facts` are true."""
    if isinstance(condition, int):
        return condition
    if not isinstance(condition, Apply):
        return condition in facts
    values = [evaluate(operand, facts) for operand in condition.operands]
    if condition.operator in _OVER_ALL:
        return _OVER_ALL[condition.operator](values)
    return OPERATORS[condition.operator](*values)


def signed_atoms(condition: Condition) -> Iterator[tuple[Atom, int]]:
    """Each atom, with 1 if its coming true can only raise the value, -1 if only lower it, or 0."""
    pending = [(condition, 1)]
    for part, sign in pending:
        if isinstance(part, Apply):
            unknown = (int(part.operator in _OVER_ALL),) * len(part.operands)
            signs = _SIGNS.get(part.operator, unknown)
            pending += [(each, sign * own) for each, own in zip(part.operands, signs, strict=True)]
        elif not isinstance(part, int):
            yield part, sign


def atoms(condition: Condition) -> list[Atom]:
    return list(dict.fromkeys(atom for atom, _ in signed_atoms(condition)))
