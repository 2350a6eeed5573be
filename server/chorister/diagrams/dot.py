"""State machines in Graphviz's DOT. The user's names appear only inside quoted labels."""

from collections.abc import Iterator

from chorister.calculus.model.local import Machine
from chorister.diagrams.model import MachineDiagram, state_labels
from chorister.diagrams.text import printable
from chorister.syntax.phrases import action_text

_LONGEST_STRING = 2_000
"""In characters. Graphviz refuses a string of 16,384 bytes, but joins shorter ones with `+`."""


def dot(diagram: MachineDiagram) -> str:
    lines = [
        f"digraph {_quote(diagram.heading.title)} {{",
        '  graph [fontname="Helvetica", style=rounded, color=gray];',
        '  node [fontname="Helvetica", fontsize=11, shape=circle, width=0.35, margin=0.02];',
        '  edge [fontname="Courier", fontsize=11, arrowsize=0.7];',
    ]
    if diagram.declarations:
        lines.append(f"  label={_quote(diagram.declarations)};")
    for number, machine in enumerate(diagram.machines, 1):
        lines.append(f"  subgraph cluster_{number} {{")
        lines += (f"    {line};" for line in _machine(machine, f"m{number}"))
        lines.append("  }")
    return "\n".join([*lines, "}\n"])


def _machine(machine: Machine, prefix: str) -> Iterator[str]:
    yield f"label={_quote(machine.name)}"
    yield f"{prefix}_start [shape=point, width=0.1]"
    for state, label in enumerate(state_labels(machine)):
        shape = ", shape=doublecircle" if machine.may_stop(state) else ""
        if not label.isdigit():
            shape = f", shape=ellipse, peripheries={2 if shape else 1}"
        yield f"{prefix}_{state} [label={_quote(label)}{shape}]"
    yield f"{prefix}_start -> {prefix}_0"
    for state, edges in enumerate(machine.states):
        for edge in edges:
            label = _quote(action_text(*edge.action))
            yield f"{prefix}_{state} -> {prefix}_{edge.target} [label={label}]"


def _quote(text: str) -> str:
    starts = range(0, len(text) or 1, _LONGEST_STRING)
    pieces = (printable(text[start : start + _LONGEST_STRING]) for start in starts)
    escaped = (piece.replace("\\", "\\\\").replace('"', '\\"') for piece in pieces)
    return " + ".join(f'"{piece}"' for piece in escaped)
