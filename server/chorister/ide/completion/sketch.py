"""The program with a stand-in for the step at the cursor, so that it can be lowered and run."""

import re
from collections.abc import Iterator

from chorister.base.names import ends_of
from chorister.ide.completion.slots import Slot, step_end
from chorister.ide.navigation.names import Binding, bindings, occurrences_near
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Site
from chorister.syntax import tree
from chorister.syntax.parser import parse
from chorister.syntax.walk import children

GAP = "_cursor_"
"""The channel of the stand-in, and both its ends. Nobody sends on it."""
EFFORT = 60_000
"""A bound on the steps that are tried on the way to the cursor."""
INDEX = re.compile(r"(?<=\[)-?\d+(?=\])")


class Sketch:
    """A stand-in replaces the half-typed step or name. Broken items count as far as they go."""

    def __init__(self, program: Program, slot: Slot) -> None:
        is_step = slot.wanted in ("step", "sender", "receiver", "channel", "sort")
        step = f"{GAP} -> {GAP} : {GAP}<s{{}}> " if slot.is_global else f"{GAP}?s{{}} "
        place = (slot.step_start, step_end(program.main.text, slot)) if is_step else slot[1:3]
        self.program = _patched(program, place, step.format("") if is_step else GAP)
        self.scope = bound_at(self.program, place[0])
        ranges = (each.name.text for each in self.scope if isinstance(each.by, tree.Range))
        self._ranges = list(dict.fromkeys(ranges))
        if is_step and self._ranges:  # Each instance of the stand-in then shows their values.
            indices = "".join(f"[{name}]" for name in self._ranges)
            self.program = _patched(program, place, step.format(indices))

    def as_written(self, name: str, gap: Site) -> str:
        """A name as it can be written for every instance, given the one of the stand-in."""
        numbers = map(int, re.findall(r"-?\d+", gap.sort.text))
        values: dict[str, tree.Value] = dict(zip(self._ranges, numbers, strict=False))
        if instance := gap.definition.item.instance:
            given = zip(instance.written.parameters, instance.arguments, strict=False)
            for parameter, value in given:
                values.setdefault(parameter.text, value)
        spelt: dict[tree.Value, str] = {}
        for step, sign in ((0, ""), (1, " + 1"), (-1, " - 1")):
            for word, value in values.items():
                spelt.setdefault(value + step if isinstance(value, int) else value, word + sign)
        return spelt.get(name) or INDEX.sub(lambda n: spelt.get(int(n[0]), n[0]), name)

    def channel(self, channel: str, send: bool, gap: Site) -> str:
        """The same for a channel. One with no name is written as its far end."""
        ends = ends_of(channel)
        return f"@{self.as_written(ends[send], gap)}" if ends else self.as_written(channel, gap)


def bound_at(program: Program, offset: int) -> list[Binding]:
    """The loops, ranges and parameters round the last name before a place, innermost first."""
    near = [each for each in occurrences_near(program, offset, offset) if each.span.start <= offset]
    return list(bindings(near[-1].scope)) if near else []


def _patched(program: Program, place: tuple[int, int], stand_in: str) -> Program:
    main = program.main
    text = main.text[: place[0]] + stand_in + main.text[place[1] :]
    files = {**program.files, main.path: parse(text, main.language, main.path, main)}
    for path, file in files.items():
        items = (tree.Placed(at, item._replace(broken=False)) for at, item in file.items)
        files[path] = file._replace(items=tuple(items))
    return Program(files, program.imports, program.settings)


def first_steps(
    program: Program, user: Definition, term: tree.Term | None
) -> Iterator[tree.Action | tree.Message]:
    """What a term can start with, as it is written."""
    pending, seen = [(user, term)], set()
    for user, term in pending:
        if isinstance(term, tree.Chain):
            yield term.steps[0]
        elif isinstance(term, tree.Reference):
            for part in program.resolve(user.path, user.namespace, term.name.text):
                pending += [] if part.key in seen else [(part, part.item.body)]
                seen.add(part.key)
        else:
            inner = term.parts[:1] if isinstance(term, tree.Sequence) else children(term)
            pending += [(user, each) for each in inner]
