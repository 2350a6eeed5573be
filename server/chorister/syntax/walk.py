"""Visits every node of a term."""

from collections import abc

from chorister.syntax.tree import (
    Action,
    Chain,
    Choice,
    Group,
    Message,
    Parallel,
    Rec,
    Sequence,
    Term,
)


def children(term: Term | None) -> abc.Sequence[Term]:
    """The terms directly inside a term. The steps of a chain are not terms."""
    match term:
        case Chain(_, rest):
            return () if rest is None else (rest,)
        case Choice(inner) | Sequence(inner) | Parallel(inner):
            return inner
        case Rec(_, body) | Group(body):
            return (body,)
    return ()


def walk(term: Term) -> abc.Iterator[Term | Action | Message]:
    """The term and all that is in it, in source order, each node before its children."""
    pending = [term]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Chain):
            yield from node.steps
            if node.rest is not None:
                pending.append(node.rest)
        elif isinstance(node, Rec | Group):
            pending.append(node.body)
        elif isinstance(node, Choice):
            pending.extend(reversed(node.branches))
        elif isinstance(node, Sequence):
            pending.extend(reversed(node.parts))
        elif isinstance(node, Parallel):
            pending.extend(reversed(node.threads))
