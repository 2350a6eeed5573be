"""Decides what the cursor is on."""

from chorister.calculus.model.choreography import QUEUE
from chorister.ide.cursor import Cursor, cursor_at
from chorister.ide.hover import protocols, systems
from chorister.ide.hover.blocks import Block, Hover, Known, bounded
from chorister.ide.traffic import traffic_of
from chorister.syntax.tree import Action, Message, Name, Reference
from chorister.workspace.model import Analysis


def hover(known: Known, offset: int) -> Hover | None:
    cursor = cursor_at(known.program.main, offset)
    if cursor is None or (found := _describe(known, cursor)) is None:
        return None
    subject, blocks = found
    return Hover(cursor.definition.span(subject.start, subject.end), list(bounded(blocks)))


def prepare(analysis: Analysis) -> None:
    """Compute ahead what the first hover would otherwise have to."""
    traffic_of(analysis.program)
    for machine in analysis.system.system.machines[:1] if analysis.system else ():
        systems.synthesised(analysis, machine.name)


def is_intact(analysis: Analysis) -> bool:
    """Whether it can stand in for the analyses that follow, while something is half typed."""
    broken_system = analysis.system is not None and analysis.system.kind == "broken"
    return not broken_system and not any(d.item.broken for d in analysis.program.definitions)


def _describe(known: Known, cursor: Cursor) -> tuple[Name | Message, list[Block]] | None:
    definition, node = cursor.definition, cursor.node
    name, kind = definition.item.name, definition.item.kind
    if cursor.touches(name):
        if kind == "process":
            return name, systems.describe_process(known, name.text)
        if kind == "queue":
            return name, systems.describe_channel(known, name.text)
        if kind in ("protocol", "global"):
            return name, protocols.describe_protocol(known, definition)
    if isinstance(node, Action) and node.channel.text:
        return node.channel, systems.describe_channel(known, node.channel.text)
    if isinstance(node, Message):
        for role in (node.sender, node.receiver):
            if (
                cursor.touches(role)
                and role.text not in (QUEUE, "")
                and not _on_arrow(cursor, node)
            ):
                return role, protocols.describe_participant(known, definition, role.text)
        return node, protocols.describe_interaction(known, definition, node)
    if isinstance(node, Reference):
        for part in known.program.resolve(definition.path, definition.namespace, node.name.text):
            if part.namespace == "global":
                return node.name, protocols.describe_protocol(known, part)
            return node.name, systems.describe_part(known.program, part)
    return None


def _on_arrow(cursor: Cursor, message: Message) -> bool:
    """In `A->B` the end of the sender is the start of the arrow."""
    return cursor.offset == message.sender.end >= message.receiver.start - len("->")
