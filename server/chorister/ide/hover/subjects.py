"""Decides what the cursor is on."""

from chorister.calculus.model.choreography import QUEUE
from chorister.ide.cursor import Cursor, cursor_at
from chorister.ide.hover import forms, protocols, systems
from chorister.ide.hover.blocks import Block, Hover, Known, bounded
from chorister.ide.traffic import traffic_of
from chorister.lower.program import Definition
from chorister.syntax.tree import TRAITS, Action, Message, Name, Reference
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
            return name, _participant(known, definition, name.text)
        if kind == "queue":
            return name, _channel(known, name.text)
        if kind in ("protocol", "global"):
            return name, protocols.describe_protocol(known, definition)
        if kind in TRAITS:
            return name, [forms.describe_trait(kind)]
    for name in filter(cursor.touches, definition.item.declared):
        if kind == "shared":
            return name, _channel(known, name.text)
        return name, _participant(known, definition, name.text)
    if isinstance(node, Action) and node.channel.text:
        return node.channel, _channel(known, node.channel.text)
    if isinstance(node, Message):
        return _in_interaction(known, cursor, node)
    if isinstance(node, Reference):
        for part in known.program.resolve(definition.path, definition.namespace, node.name.text):
            if part.namespace == "global":
                return node.name, protocols.describe_protocol(known, part)
            return node.name, systems.describe_part(known.program, part)
    if form := forms.form_at(cursor):
        word, meaning = form
        return word, [meaning]
    return None


def _in_interaction(
    known: Known, cursor: Cursor, message: Message
) -> tuple[Name | Message, list[Block]]:
    definition = cursor.definition
    for end in (message.sender, message.receiver):
        if cursor.touches(end) and end.text and not _on_arrow(cursor, message):
            if end.text != QUEUE:
                return end, _participant(known, definition, end.text)
            meaning = forms.describe_queue_end(message, end)
            return message, [meaning, *protocols.describe_interaction(known, definition, message)]
    on_channel = cursor.touches(message.channel)
    return message, protocols.describe_interaction(known, definition, message, on_channel)


def _participant(known: Known, definition: Definition, role: str) -> list[Block]:
    """In a declaration, the name means its process, or else its part in a protocol."""
    program = known.program
    if definition.item.declared:
        processes = (each for each in program.of_kind("process") if each.item.name.text == role)
        definition = next(processes, None) or next(
            protocols.protocols_with(program, role), definition
        )
    if definition.item.kind == "process":
        blocks = systems.describe_process(known, role)
    elif definition.namespace == "global":
        blocks = protocols.describe_participant(known, definition, role)
    else:
        return []
    return [*blocks, *forms.declared_of(program, role, "service", "pipelined")]


def _channel(known: Known, channel: str) -> list[Block]:
    in_system = known.program.main.language == "lt"
    describe = systems.describe_channel if in_system else protocols.describe_protocol_channel
    return [*describe(known, channel), *forms.declared_of(known.program, channel, "shared")]


def _on_arrow(cursor: Cursor, message: Message) -> bool:
    """In `A->B` the end of the sender is the start of the arrow."""
    return cursor.offset == message.sender.end >= message.receiver.start - len("->")
