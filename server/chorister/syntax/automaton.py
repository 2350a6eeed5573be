"""Runs the grammar's LALR tables over tokens."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, TypeAlias

from chorister.base import work
from chorister.syntax.lexer import Token
from chorister.syntax.tables import END_OF_INPUT, session_tables
from chorister.syntax.tree import Language

Stack: TypeAlias = "tuple[int, Stack] | tuple[int, None]"
"""The parser's states, innermost first. It is never changed, so any point can be tried again."""

_BATCH = 2000
_LAST = Token(END_OF_INPUT, "", 0, 0)


def run(tokens: list[Token], language: Language, builder: object) -> Any:
    """What the builder's methods, one for each rule, make of the tokens; None if they fail."""
    if not tokens:  # The only rules with no children are those for an empty file.
        return None
    _, rules, states, starts = session_tables()
    row = states[starts[language]]
    below: list[dict[str, int]] = []
    values: list[Any] = []
    for token in chain.from_iterable(_batches(tokens)):
        kind = token[0]
        while (action := row.get(kind)) is not None and action < 0:
            name, size, shape = rules[~action]
            if shape != "same":
                children = values[-size:]
                if size > 1:
                    del values[1 - size :], below[1 - size :]
                if shape == "node":
                    values[-1] = getattr(builder, name)(children)
                elif shape == "inline":
                    values[-1] = _splice(children)
                else:
                    values[-1] = getattr(builder, name)(_splice(children))
            row = states[below[-1][name]]
        if action is None:
            return None
        below.append(row)
        values.append(token)
        row = states[action]
    return values[0]


def _batches(tokens: list[Token]) -> Iterator[list[Token]]:
    """The tokens and the end of input, with checkpoints that cost nothing for each token."""
    for start in range(0, len(tokens), _BATCH):
        work.checkpoint()
        yield tokens[start : start + _BATCH]
    yield [_LAST]


def _splice(children: list[Any]) -> list[Any]:
    """Flattens lists into the first, which grows in place so that a repetition is linear."""
    flat: list[Any] = children.pop(0) if type(children[0]) is list else []
    for child in children:
        if type(child) is list:
            flat += child
        else:
            flat.append(child)
    return flat


def initial(language: Language) -> Stack:
    return session_tables().starts[language], None


def shift(stack: Stack, kind: str) -> Stack | None:
    """The stack after a token of this kind, or None if the grammar does not allow one."""
    _, rules, states, _ = session_tables()
    top: Any = stack
    while (action := states[top[0]].get(kind)) is not None and action < 0:
        name, size, _ = rules[~action]
        for _ in range(size):
            top = top[1]
        top = states[top[0]][name], top
    return None if action is None else (action, top)


def advance(stack: Stack, kinds: Iterable[str]) -> tuple[Stack, int]:
    """The stack after as many of these kinds of token as the grammar allows, and their number."""
    count = 0
    for kind in kinds:
        following = shift(stack, kind)
        if following is None:
            break
        stack, count = following, count + 1
    return stack, count


def allows(stack: Stack, *kinds: str) -> bool:
    return advance(stack, kinds)[1] == len(kinds)
