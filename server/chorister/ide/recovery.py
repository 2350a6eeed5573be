"""Half-typed global types with the unfinished bits left out, so that the rest can be described."""

from collections.abc import Collection
from typing import assert_never

from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.tree import Message, Placed, Reference, Term
from chorister.syntax.walk import leaves


def recovered(program: Program) -> Program | None:
    """The program without what is half typed, or None if nothing is.

    Everything keeps its place. What it says of the program is a guess, and never a verdict.
    """
    finished = {each.key: item for each in program.definitions if (item := _item(program, each))}
    files = {
        path: file._replace(
            items=tuple(Placed(at, finished.get((path, at), item)) for at, item in file.items)
        )
        for path, file in program.files.items()
    }
    return Program(files, program.imports) if finished else None


def _item(program: Program, definition: Definition) -> tree.Item | None:
    """An undefined name is a part that is yet to be written, or a sender with no arrow so far."""
    path, _, item = definition
    if definition.namespace != "global":
        return item if item.broken else None
    named = (leaf for leaf in leaves(item.body) if isinstance(leaf, Reference))
    undefined = {leaf for leaf in named if not program.resolve(path, "global", leaf.name.text)}
    if not item.broken and not undefined:
        return None
    return item._replace(body=_term(item.body, undefined) or tree.End(), broken=False)


def _term(term: Term | None, undefined: Collection[Reference]) -> Term | None:
    match term:
        case tree.Hole():
            return None
        case Reference() if term in undefined:
            return None
        case tree.Chain(steps, rest):
            whole = tuple(step for step in steps if isinstance(step, Message) and _is_whole(step))
            rest = _term(rest, undefined)
            return term._replace(steps=whole, rest=rest) if whole else rest
        case tree.If(_, then, otherwise):
            then = _term(then, undefined) or tree.End()
            return term._replace(then=then, otherwise=_term(otherwise, undefined))
        case tree.For(_, body, rest):
            inside, rest = _term(body, undefined), _term(rest, undefined)
            return rest if inside is None else term._replace(body=inside, rest=rest)
        case tree.Rec(_, body) | tree.Group(body) | tree.Select(body):
            inside = _term(body, undefined)
            return None if inside is None else term._replace(body=inside)
        case tree.Choice(parts) | tree.Sequence(parts) | tree.Parallel(parts):
            kept = tuple(filter(None, [_term(part, undefined) for part in parts]))
            if len(kept) < 2:
                return kept[0] if kept else None
            return type(term)(kept, term.operators[: len(kept) - 1], term.start, term.end)
        case Reference() | tree.End() | None:
            return term
        case _:
            assert_never(term)


def _is_whole(message: Message) -> bool:
    has_channel = (message.peer or message.channel).text or message.sort.start > message.channel.end
    return bool(message.sender.text and message.receiver.text and has_channel)
