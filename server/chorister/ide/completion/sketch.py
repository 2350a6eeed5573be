"""The program with a stand-in for the step at the cursor, so that it can be lowered and run."""

from collections.abc import Iterator

from chorister.ide.completion.slots import Slot, step_end
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.parser import parse
from chorister.syntax.walk import children

GAP = "_cursor_"
"""The channel of the stand-in, and both its ends. Nobody sends on it."""
EFFORT = 60_000
"""A bound on the steps that are tried on the way to the cursor."""


def sketch_of(program: Program, slot: Slot) -> Program:
    """With a whole step in place of the half-typed one. Broken items count as far as they go."""
    main = program.main
    stand_in = f"{GAP} -> {GAP} : {GAP} " if slot.is_global else f"{GAP}?_ "
    text = main.text[: slot.step_start] + stand_in + main.text[step_end(main.text, slot) :]
    files = {**program.files, main.path: parse(text, main.language, main.path, main)}
    for path, file in files.items():
        items = (tree.Placed(at, item._replace(broken=False)) for at, item in file.items)
        files[path] = file._replace(items=tuple(items))
    return Program(files, program.imports)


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
