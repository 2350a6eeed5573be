"""The LALR tables that lark makes of `session.lark`.

Importing lark and building them takes longer than all the rest of a small job, so they ship ready
made in `session.tables`. That file is plain JSON under a checksum of itself and the grammar. If it
is missing, stale or damaged, lark builds the tables afresh. Run this module to rewrite it.
"""

from __future__ import annotations

import json
import zlib
from functools import cache
from typing import Any, Literal, NamedTuple

from chorister.syntax.grammars import grammar_path, grammar_text

END_OF_INPUT = "$END"

Shape = Literal["node", "spliced", "inline", "same"]
"""What a rule makes of its children: a node; a node, once the children that are lists have been
spliced in; a list, for its parent to splice; or just its only child."""


class Tables(NamedTuple):
    terminals: dict[str, str]
    """Regular expressions, in the order in which to try them."""
    rules: list[tuple[str, int, Shape]]
    """The name, the number of children and the shape of each rule."""
    states: list[dict[str, int]]
    """For each symbol, the state to go to, or `~n` to reduce by rule `n`."""
    starts: dict[str, int]


@cache
def session_tables() -> Tables:
    grammar = grammar_text("session")
    return read_tables(grammar_path("session.tables"), grammar) or build_tables(grammar)


def read_tables(path: str, grammar: str) -> Tables | None:
    """The stored tables, if they are whole and were made from this grammar."""
    try:
        with open(path, encoding="ascii") as file:
            checksum, _, stored = file.read().partition("\n")
    except (OSError, ValueError):
        return None
    if checksum != _checksum(grammar, stored):
        return None
    terminals, rules, states, starts = json.loads(stored)
    return Tables(terminals, [tuple(rule) for rule in rules], states, starts)


def write_tables(path: str, grammar: str) -> None:
    stored = json.dumps(build_tables(grammar), separators=(",", ":")) + "\n"
    with open(path, "w", encoding="ascii", newline="\n") as file:
        file.write(f"{_checksum(grammar, stored)}\n{stored}")


def _checksum(grammar: str, stored: str) -> str:
    return f"{zlib.crc32((grammar + stored).encode()):08x}"


def build_tables(grammar: str) -> Tables:
    from lark import Lark

    lark = Lark(grammar, parser="lalr", start=["lt", "gt"])
    terminals = sorted(lark.terminals, key=lambda t: (-t.priority, -t.pattern.max_width, t.name))
    table = lark.parser.parser._parse_table
    numbers = _number_states(table)
    rules: dict[tuple[str, int, Shape], int] = {}
    states = []
    for state, number in numbers.items():
        row = {END_OF_INPUT: number} if state in table.end_states.values() else {}
        for symbol, (_, target) in sorted(table.states[state].items()):
            shifts = isinstance(target, int)
            row[symbol] = (
                numbers[target] if shifts else ~rules.setdefault(_rule(target), len(rules))
            )
        states.append(row)
    return Tables(
        {terminal.name: terminal.pattern.to_regexp() for terminal in terminals},
        list(rules),
        states,
        {start: numbers[state] for start, state in sorted(table.start_states.items())},
    )


def _number_states(table: Any) -> dict[int, int]:
    """Breadth-first numbers for lark's states, whose own depend on the hash seed."""
    order = [state for _, state in sorted(table.start_states.items())]
    for state in order:
        for _, (_, target) in sorted(table.states[state].items()):
            if isinstance(target, int) and target not in order:
                order.append(target)
    return {state: number for number, state in enumerate(order)}


def _rule(rule: Any) -> tuple[str, int, Shape]:
    name, size = str(rule.origin.name), len(rule.expansion)
    if name.startswith("_"):
        return name, size, "inline"
    if any(symbol.name.startswith("_") for symbol in rule.expansion):
        return name, size, "spliced"
    return name, size, "same" if size == 1 and rule.options.expand1 else "node"


if __name__ == "__main__":
    write_tables(grammar_path("session.tables"), grammar_text("session"))
