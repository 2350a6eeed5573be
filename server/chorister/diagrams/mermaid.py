"""Diagrams in Mermaid. The user's names appear only as escaped text, never as identifiers."""

import re
from collections.abc import Iterator

from chorister.calculus.model.local import Machine
from chorister.diagrams.model import (
    Arrow,
    Block,
    Diagram,
    Frame,
    Jump,
    MachineDiagram,
    Mark,
    Remark,
    SequenceDiagram,
    bundles,
    label,
    state_labels,
)
from chorister.diagrams.text import printable
from chorister.syntax.phrases import action_text

_QUEUES = "queues"
_OPENERS = {
    "choice": ("alt", "else"),
    "race": ("alt", "else"),
    "threads": ("par", "and"),
    "loop": ("loop", ""),
}
_SHADES = {"fault": "220, 50, 60", "race": "240, 160, 0"}
_SPECIAL = re.compile(r"""[#;:&"`%$*\\{}]|(?<=\])\(|(?<![^\W_])_|_(?![^\W_])""")
"""What Mermaid reads as syntax, HTML or Markdown. An `_` inside a word is safe."""
_SPECIAL_IN_A_SEQUENCE = re.compile(r"[#;&`%$\\{}]|(?<=wrap):")
"""The text of a sequence diagram runs to the end of its line, and is not Markdown."""
_ANGLES = str.maketrans("<>", "⟨⟩")
"""The language takes these brackets too, and Mermaid does not read them as HTML."""


def mermaid(diagram: Diagram) -> str:
    if isinstance(diagram, MachineDiagram):
        opening, lines = "stateDiagram-v2", _machines(diagram)
    else:
        opening, lines = "sequenceDiagram", _Sequence(diagram).lines()
    return "\n".join([opening, *_indented(lines)]) + "\n"


def _escape(text: str, special: re.Pattern[str] = _SPECIAL) -> str:
    return special.sub(lambda found: f"#{ord(found[0])};", printable(text).translate(_ANGLES))


def _words(text: str) -> str:
    return _escape(text, _SPECIAL_IN_A_SEQUENCE)


def _indented(lines: Iterator[str]) -> list[str]:
    return [f"  {line}" for line in lines]


class _Sequence:
    def __init__(self, diagram: SequenceDiagram) -> None:
        self._diagram = diagram
        self._ids = {name: f"p{number}" for number, name in enumerate(diagram.participants, 1)}
        self._everyone = list(self._ids.values()) or [_QUEUES]
        self._numbers: dict[int, int] = {}
        self._uses_queues = not self._ids

    def lines(self) -> Iterator[str]:
        title, detail, _ = self._diagram.heading
        rows = list(self._block(self._diagram.rows, self._everyone))
        yield f"title {_words(title)}"
        for name, identifier in self._ids.items():
            yield f"participant {identifier} as {_words(name)}"
        if self._uses_queues:
            yield f"participant {_QUEUES} as (in flight)"
        if detail:
            yield _note(self._everyone, detail, wrap=True)
        yield from rows
        for standing in self._diagram.standings:
            note = _note([self._ids[standing.participant]], standing.caption)
            yield from _marked(note, "fault" if standing.at_fault else "")

    def _block(self, block: Block, around: list[str]) -> Iterator[str]:
        """A note stands over the ends of the arrow before it, or else over `around`."""
        for row in block:
            match row:
                case Arrow():
                    if not row.half:
                        ends = {self._ids[row.sender], self._ids[row.receiver]}
                        around = sorted(ends, key=lambda each: int(each[1:]))
                    yield from _marked(self._arrow(row), row.emphasis)
                case Jump():
                    yield _note(around, row.caption)
                case Remark():
                    around = self._everyone
                    yield _note(around, row.text)
                case Frame():
                    yield from self._frame(row, around)

    def _arrow(self, arrow: Arrow) -> str:
        own, peer = self._ids[arrow.participant], self._ids.get(arrow.peer)
        if not arrow.channel:
            return _note([own], label(arrow))
        line, words = "-->>" if arrow.half else "->>", _words(label(arrow))
        if arrow.half and not (arrow.severed and peer):
            self._uses_queues, peer = True, _QUEUES
            if arrow.flight:
                words += f" ({self._numbers.setdefault(arrow.flight, len(self._numbers) + 1)})"
        elif arrow.half == "send":
            line = "--x"
        sender, receiver = (peer, own) if arrow.half == "receive" else (own, peer)
        return f"{sender}{line}{receiver}: {words}"

    def _frame(self, frame: Frame, around: list[str]) -> Iterator[str]:
        if frame.kind in ("part", "run"):
            yield "rect rgba(128, 128, 128, 0.1)"
            yield f"  {_note(self._everyone, frame.caption, wrap=frame.kind == 'run')}"
            divider = ""
        else:
            opener, divider = _OPENERS[frame.kind]
            caption = frame.caption if opener == "alt" else frame.name
            yield f"{opener} {_words(caption)}".rstrip()
        for index, section in enumerate(frame.sections):
            if index:
                yield divider
            yield from _indented(self._block(section, around)) or [f"  {_note(around, 'nothing')}"]
        yield "end"


def _marked(line: str, mark: Mark) -> list[str]:
    return [f"rect rgba({_SHADES[mark]}, 0.2)", f"  {line}", "end"] if mark else [line]


def _note(over: list[str], text: str, wrap: bool = False) -> str:
    ends = ",".join(dict.fromkeys((over[0], over[-1])))
    return f"Note over {ends}:{'wrap:' if wrap else ''} {_words(text)}"


def _machines(diagram: MachineDiagram) -> Iterator[str]:
    for number, machine in enumerate(diagram.machines, 1):
        yield f'state "{_escape(machine.name)}" as m{number} {{'
        yield from _indented(_machine(machine, f"m{number}"))
        yield "}"
    if diagram.declarations:
        yield f'state "{_escape(diagram.declarations)}" as declarations'


def _machine(machine: Machine, prefix: str) -> Iterator[str]:
    for state, name in enumerate(state_labels(machine)):
        yield f'state "{_escape(name)}" as {prefix}_{state}'
    yield f"[*] --> {prefix}_0"
    for (origin, target), edges in bundles(machine).items():
        # Mermaid draws only one of a state's loops, so labels are shared.
        labels = "<br>".join(_escape(action_text(*edge.action)) for edge in edges)
        yield f"{prefix}_{origin} --> {prefix}_{target}: {labels}"
    yield from (f"{prefix}_{n} --> [*]" for n in range(len(machine.states)) if machine.may_stop(n))
