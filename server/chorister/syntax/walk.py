"""Visits every node of a term."""

from collections import abc

from chorister.base import work
from chorister.syntax.tree import (
    Action,
    Chain,
    Choice,
    Group,
    Message,
    Parallel,
    Rec,
    Reference,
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
        pending.extend(reversed(children(node)))


def leaves(term: Term | None) -> abc.Iterator[Action | Message | Reference]:
    """The actions and interactions of a term, and its references to named parts, in order."""
    pending: list[tuple[Term | None, frozenset[str]]] = [(term, frozenset())]
    while pending:
        work.checkpoint()
        node, variables = pending.pop()
        if isinstance(node, Chain):
            yield from node.steps
        elif isinstance(node, Rec):
            variables |= {node.variable.text}
        elif isinstance(node, Reference) and node.name.text not in variables:
            yield node
        pending.extend([(child, variables) for child in reversed(children(node))])
