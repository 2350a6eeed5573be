"""Runs the grammar's LALR tables over tokens."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeAlias

from chorister import work
from chorister.syntax.lexer import Token
from chorister.syntax.tables import END_OF_INPUT, session_tables
from chorister.syntax.tree import Language

Stack: TypeAlias = "tuple[int, Stack] | tuple[int, None]"
"""The parser's states, innermost first. It is never changed, so any point can be tried again."""

_LAST = Token(END_OF_INPUT, "", 0, 0)


def run(
    tokens: list[Token], language: Language, builders: Mapping[str, Callable[[list[Any]], Any]]
) -> Any:
    """What the builders, one for each rule, make of the tokens; None if those do not parse."""
    _, rules, states, starts = session_tables()
    row = states[starts[language]]
    rows = [row]
    values: list[Any] = []
    for count, token in enumerate([*tokens, _LAST], 1):
        if not count & 4095:
            work.checkpoint()
        kind = token[0]
        while (action := row.get(kind)) is not None and action < 0:
            name, size, shape = rules[~action]
            cut = len(values) - size
            if shape == "node":
                values[cut:] = (builders[name](values[cut:]),)
            elif shape == "inline":
                values[cut:] = (_splice(values[cut:]),)
            elif shape == "spliced":
                values[cut:] = (builders[name](_splice(values[cut:])),)
            row = states[rows[cut][name]]
            rows[cut + 1 :] = (row,)
        if action is None:
            return None
        row = states[action]
        rows.append(row)
        values.append(token)
    return values[0]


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


def advance(stack: Stack, kinds: Iterable[str]) -> tuple[Stack, int]:
    """The stack after as many of these kinds of token as the grammar allows, and their number."""
    _, rules, states, _ = session_tables()
    count = 0
    for kind in kinds:
        top: Any = stack
        while (action := states[top[0]].get(kind)) is not None and action < 0:
            name, size, _ = rules[~action]
            for _ in range(size):
                top = top[1]
            top = states[top[0]][name], top
        if action is None:
            break
        stack = action, top
        count += 1
        if not count & 4095:
            work.checkpoint()
    return stack, count


def allows(stack: Stack, *kinds: str) -> bool:
    return advance(stack, kinds)[1] == len(kinds)
