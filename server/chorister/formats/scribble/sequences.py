"""Joins the statements of a block: with `.` after a message, and with `;` after anything else."""

from collections.abc import Collection

from chorister.syntax import tree
from chorister.syntax.walk import children, leaves

Piece = tree.Message | tree.Term


def in_sequence(pieces: list[Piece]) -> tree.Term:
    """In Scribble, what follows an endless loop runs beside it, if they have no role in common."""
    for index, piece in enumerate(pieces[:-1]):
        if isinstance(piece, tree.Rec) and not may_end(piece):
            beside = _beside(piece, pieces[index + 1 :])
            return _joined([*pieces[:index], beside] if beside else pieces)
    return _joined(pieces)


def _joined(pieces: list[Piece]) -> tree.Term:
    parts: list[tree.Term] = []
    steps: list[tree.Message] = []
    for piece in pieces:
        if isinstance(piece, tree.Message):
            steps.append(piece)
        else:
            parts.append(
                tree.Chain(tuple(steps), piece, steps[0].start, piece.end) if steps else piece
            )
            steps = []
    if steps:
        parts.append(tree.Chain(tuple(steps), None, steps[0].start, steps[-1].end))
    if len(parts) < 2:
        return parts[0] if parts else tree.End()
    operators = tuple(tree.Name(";", part.start, part.start) for part in parts[1:])
    return tree.Sequence(tuple(parts), operators, parts[0].start, parts[-1].end)


def _beside(loop: tree.Rec, rest: list[Piece]) -> tree.Parallel | None:
    """The loop and the rest as threads, of which there are more after each further such loop."""
    runs: list[list[Piece]] = [[loop], []]
    for piece in rest:
        runs[-1].append(piece)
        if isinstance(piece, tree.Rec) and not may_end(piece):
            runs.append([])
    threads = tuple(_joined(run) for run in runs if run)
    taken: set[str] = set()
    for thread in threads:
        found = list(leaves(thread))
        messages = [each for each in found if isinstance(each, tree.Message)]
        roles = {role.text for each in messages for role in (each.sender, each.receiver)}
        if not roles or roles & taken or any(isinstance(each, tree.Reference) for each in found):
            return None
        taken |= roles
    bars = tuple(tree.Name("|", thread.start, thread.start) for thread in threads[1:])
    return tree.Parallel(threads, bars, loop.start, loop.end)


def may_end(term: tree.Term | None, ending: Collection[str] = ()) -> bool:
    """Whether some path leads to its end. `ending` names the parts that have such a path."""
    if isinstance(term, tree.Reference):
        return term.name.text in ending
    ends = [may_end(each, ending) for each in children(term)]
    return any(ends) if isinstance(term, tree.Choice) else all(ends)
