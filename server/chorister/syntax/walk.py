"""Visits every node of a term."""

from collections import abc
from typing import assert_never

from chorister.base import work
from chorister.syntax import tree


def children(term: tree.Term | None) -> abc.Sequence[tree.Term]:
    """The terms directly inside a term. The steps of a chain are not terms."""
    match term:
        case tree.Chain(_, rest):
            return () if rest is None else (rest,)
        case tree.Choice(inner) | tree.Sequence(inner) | tree.Parallel(inner):
            return inner
        case tree.Rec(_, body) | tree.Group(body) | tree.Select(body):
            return (body,)
        case tree.If(_, first, second) | tree.For(_, first, second):
            return (first,) if second is None else (first, second)
        case tree.Reference() | tree.End() | tree.Hole() | None:
            return ()
        case _:
            assert_never(term)


def operands(node: tree.Expression | tree.Range) -> abc.Sequence[tree.Expression | tree.Range]:
    """The expressions and ranges directly inside one, indices among them, in source order."""
    match node:
        case tree.Name():
            return [index.value for index in node.indices]
        case tree.Number():
            return ()
        case tree.Unary(_, inner) | tree.Parenthesised(inner):
            return (inner,)
        case tree.Operation():
            return node.operands
        case tree.Range(_, low, high, condition):
            return (low, high) if condition is None else (low, high, condition)
        case tree.At():
            return (node.participant, *node.arguments)
        case tree.Did():
            return (node.participant, *names_of(node.action))
        case tree.Quantified():
            return (node.range, node.body)
        case _:
            assert_never(node)


def subexpressions(root: tree.Expression | tree.Range) -> list[tree.Expression | tree.Range]:
    """It and all that is in it, breadth first."""
    nodes = [root]
    for node in nodes:
        nodes += operands(node)
    return nodes


def atoms_of(condition: tree.Expression | None) -> list[tree.At | tree.Did]:
    nodes = () if condition is None else subexpressions(condition)
    return [node for node in nodes if isinstance(node, tree.At | tree.Did)]


def names_of(step: tree.Action | tree.Message) -> tuple[tree.Name, ...]:
    """The names of a step, in source order. A peer stands in place of the channel."""
    rest = (step.peer or step.channel, step.sort)
    return rest if isinstance(step, tree.Action) else (step.sender, step.receiver, *rest)


def walk(term: tree.Term) -> abc.Iterator[tree.Term | tree.Action | tree.Message]:
    """The term and all that is in it, in source order, each node before its children."""
    pending = [term]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, tree.Chain):
            yield from node.steps
        pending.extend(reversed(children(node)))


def leaves(term: tree.Term | None) -> abc.Iterator[tree.Action | tree.Message | tree.Reference]:
    """The actions and interactions of a term, and its references to named parts, in order."""
    pending: list[tuple[tree.Term | None, frozenset[str]]] = [(term, frozenset())]
    while pending:
        work.checkpoint()
        node, variables = pending.pop()
        if isinstance(node, tree.Chain):
            yield from node.steps
        elif isinstance(node, tree.Rec):
            variables |= {node.variable.text}
        elif isinstance(node, tree.Reference) and node.name.text not in variables:
            yield node
        pending.extend([(child, variables) for child in reversed(children(node))])


def terms_round(term: tree.Term | None, offset: int) -> abc.Iterator[tree.Term]:
    """The terms that hold a position of an item, from the outermost inwards."""
    while term is not None and term.start <= offset < term.end:
        yield term
        term = next((inner for inner in children(term) if offset < inner.end), None)
