"""What stands at a position, found without walking the whole of a long item."""

from typing import NamedTuple

from chorister.ide.navigation.names import items_near, nodes_in
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Site
from chorister.syntax.tree import Action, Message, Name, ParsedFile, Reference
from chorister.syntax.walk import leaves


class Cursor(NamedTuple):
    definition: Definition
    offset: int
    """From the start of the item."""
    node: Action | Message | None

    def touches(self, name: Name) -> bool:
        return name.start <= self.offset <= name.end and name.start < name.end


def cursor_at(file: ParsedFile, offset: int) -> Cursor | None:
    """None between items. A position just after something counts as being on it."""
    near = items_near(file, offset, offset)
    if not near or offset > near[-1].offset + near[-1].item.length:
        return None
    inside = offset - near[-1].offset
    nodes = (node for node, _ in nodes_in(near[-1].item, (inside, inside)))
    steps = [n for n in nodes if isinstance(n, Action | Message) and n.start <= inside <= n.end]
    return Cursor(near[-1], inside, steps[-1] if steps else None)


def sites_in(definition: Definition) -> list[Site]:
    """The actions, interactions and queued messages of an item."""
    steps = (leaf for leaf in leaves(definition.item.body) if not isinstance(leaf, Reference))
    return [Site(definition, node) for node in (*steps, *definition.item.messages)]


def instances_at(program: Program, written: Site) -> list[Site]:
    """What a step or a queued message comes to, for each of the values in force there."""
    if program.is_plain:
        return [written]
    items = expanded(program).instances_of(written.definition)
    return [
        site for item in items for site in sites_in(item) if site.node.start == written.node.start
    ]
