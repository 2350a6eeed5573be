"""Half-typed global types with the unfinished bits left out, so that the rest can be described."""

from chorister.lower.program import Program
from chorister.syntax import tree
from chorister.syntax.tree import Message, ParsedFile, Placed, Term


def mended(program: Program) -> Program:
    """Everything keeps its place. What it says of the program is a guess, and never a verdict."""
    return Program({path: _file(file) for path, file in program.files.items()}, program.imports)


def _file(file: ParsedFile) -> ParsedFile:
    return file._replace(items=tuple(map(_item, file.items)))


def _item(placed: Placed) -> Placed:
    offset, item = placed
    if not item.broken or item.kind not in ("protocol", "global"):
        return placed
    return Placed(offset, item._replace(body=_term(item.body) or tree.End(), broken=False))


def _term(term: Term | None) -> Term | None:
    match term:
        case tree.Hole():
            return None
        case tree.Chain(steps, rest):
            whole = tuple(step for step in steps if isinstance(step, Message) and _is_whole(step))
            return term._replace(steps=whole, rest=_term(rest)) if whole else _term(rest)
        case tree.Rec(_, body) | tree.Group(body):
            inside = _term(body)
            return None if inside is None else term._replace(body=inside)
        case tree.Choice(parts) | tree.Sequence(parts) | tree.Parallel(parts):
            kept = tuple(part for part in map(_term, parts) if part is not None)
            if len(kept) < 2:
                return kept[0] if kept else None
            return type(term)(kept, term.operators[: len(kept) - 1], term.start, term.end)
    return term


def _is_whole(message: Message) -> bool:
    return bool(message.sender.text and message.receiver.text and message.channel.text)
