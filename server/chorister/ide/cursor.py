"""What stands at a position, found without walking the whole of a long item."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.lower.program import Definition
from chorister.syntax import tree
from chorister.syntax.tree import Action, Message, Name, ParsedFile, Reference, Term
from chorister.syntax.walk import children


class Cursor(NamedTuple):
    definition: Definition
    offset: int
    """From the start of the item."""
    node: Action | Message | Reference | None
    """A reference is to a named part, never to a recursion variable."""

    def touches(self, name: Name) -> bool:
        return name.start <= self.offset <= name.end and name.start < name.end


def cursor_at(file: ParsedFile, offset: int) -> Cursor | None:
    """None between items. A position just after something counts as being on it."""
    index = bisect_right(file.items, offset, key=lambda placed: placed.offset) - 1
    if index < 0 or offset > file.items[index].offset + file.items[index].item.length:
        return None
    definition = Definition(file.path, *file.items[index])
    inside = offset - definition.offset
    body = definition.item.body
    return Cursor(definition, inside, None if body is None else _leaf_at(body, inside))


def _leaf_at(node: Term | Action | Message, offset: int) -> Action | Message | Reference | None:
    variables = set()
    while node.start <= offset <= node.end:
        if isinstance(node, Action | Message):
            return node
        if isinstance(node, Reference):
            return None if node.name.text in variables else node
        if isinstance(node, tree.Rec):
            variables.add(node.variable.text)
        inner = _children(node)
        index = bisect_right(inner, offset, key=lambda child: child.start) - 1
        # A hole where the text stops short must not hide the step in front of it.
        while index > 0 and isinstance(inner[index], tree.Hole):
            index -= 1
        if index < 0:
            break
        node = inner[index]
    return None


def leaves(term: Term) -> Iterator[Action | Message | Reference]:
    """The actions and interactions of a term, and its references to named parts, in order."""
    pending: list[tuple[Term | Action | Message, frozenset[str]]] = [(term, frozenset())]
    while pending:
        work.checkpoint()
        node, variables = pending.pop()
        if isinstance(node, tree.Chain):
            yield from node.steps
            if node.rest is not None:
                pending.append((node.rest, variables))
        elif isinstance(node, Reference):
            if node.name.text not in variables:
                yield node
        elif not isinstance(node, Action | Message):
            if isinstance(node, tree.Rec):
                variables |= {node.variable.text}
            pending.extend((child, variables) for child in reversed(_children(node)))


def _children(term: Term) -> Sequence[Term | Action | Message]:
    if isinstance(term, tree.Chain):
        return term.steps if term.rest is None else (*term.steps, term.rest)
    return children(term)
