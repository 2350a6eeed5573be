"""What stands at a position, found without walking the whole of a long item."""

from typing import NamedTuple

from chorister.ide.navigation.names import items_near, nodes_in
from chorister.lower.program import Definition
from chorister.syntax.tree import Action, Message, Name, ParsedFile, Rec, Reference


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
    near = items_near(file, offset, offset)
    if not near or offset > near[-1].offset + near[-1].item.length:
        return None
    inside, leaf = offset - near[-1].offset, None
    for node, binders in nodes_in(near[-1].item.body, (inside, inside)):
        if node.start <= inside <= node.end and not isinstance(node, Rec):
            leaf = None if isinstance(node, Reference) and node.name.text in binders else node
    return Cursor(near[-1], inside, leaf)
