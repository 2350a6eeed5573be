"""Decides what the cursor is on."""

from functools import partial

from chorister.base.names import ends_of
from chorister.calculus.model.choreography import QUEUE
from chorister.ide.cursor import Cursor, cursor_at, instances_at
from chorister.ide.hover import forms, protocols, systems, values
from chorister.ide.hover.blocks import Block, Hover, Known, bounded
from chorister.ide.navigation.names import Occurrence, occurrence_at
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition
from chorister.lower.sites import Site
from chorister.syntax.phrases import name_text
from chorister.syntax.tree import WILDCARD, Action, Message, Name
from chorister.workspace.model import Analysis


def hover(known: Known, offset: int) -> Hover | None:
    cursor = cursor_at(known.program.main, offset)
    if cursor is None or (found := _describe(known, cursor)) is None:
        return None
    subject, blocks = found
    return Hover(cursor.definition.span(subject.start, subject.end), list(bounded(blocks)))


def prepare(analysis: Analysis) -> None:
    """Compute ahead what the first hover would otherwise have to."""
    for machine in analysis.system.system.machines[:1] if analysis.system else ():
        systems.synthesised(analysis, machine.name)


def _describe(known: Known, cursor: Cursor) -> tuple[Name | Action | Message, list[Block]] | None:
    definition, node = cursor.definition, cursor.node
    at = occurrence_at(known.program, definition.offset + cursor.offset)
    in_step = isinstance(node, Action | Message) and at and at.kind in ("channel", "sort")
    on_arrow = isinstance(node, Message) and _on_arrow(cursor, node)
    if at and not in_step and not on_arrow and (blocks := _name(known, at)):
        return at.name, blocks
    if isinstance(node, Action):
        return _action(known, definition, node)
    if isinstance(node, Message):
        return node, _interaction(known, cursor, node)
    if form := forms.form_at(known.program, cursor):
        word, meaning = form
        return word, [meaning]
    return None


def _name(known: Known, at: Occurrence) -> list[Block]:
    program, definition, name = known.program, at.definition, at.name.text
    match at.kind:
        case "participant":
            roles = values.spellings(program, at)
            return values.for_each(roles, "participant", partial(_participant, known, definition))
        case "channel":
            return values.for_each(
                values.spellings(program, at), "channel", partial(_channel, known)
            )
        case "constant":
            return values.describe_constant(program, at)
        case "bound":
            return values.describe_bound(program, at)
        case "value":
            return [f"`{name}` is not bound, so it stands for itself, as a name."]
        case "global" | "local" | "place":
            is_own = at.role == "defines"
            parts = (
                [definition]
                if is_own
                else program.resolve(definition.path, definition.namespace, name)
            )
            for part in parts[:1]:
                if part.namespace == "global":
                    return [
                        *values.instances(program, part),
                        *protocols.describe_protocol(known, part),
                    ]
                text = [] if is_own else systems.describe_part(program, part)
                return [*text, *values.instances(program, part)]
    return []


def _action(
    known: Known, definition: Definition, action: Action
) -> tuple[Name | Action, list[Block]] | None:
    if not (action.peer or action.channel).text:
        return (action, [forms.SILENT]) if action.send and action.sort.text else None
    sites = instances_at(known.program, Site(definition, action))
    channels = list(dict.fromkeys(site.channel.text for site in sites))
    blocks = values.for_each(channels, "channel", partial(_channel, known)) if channels else []
    meaning = [forms.WILDCARD] if action.sort.text == WILDCARD else []
    return action if action.peer else action.channel, [*meaning, *blocks]


def _interaction(known: Known, cursor: Cursor, message: Message) -> list[Block]:
    ends = (message.sender, message.receiver)
    queue = [end for end in ends if end.text == QUEUE and cursor.touches(end)]
    meaning = [forms.describe_queue_end(message, end) for end in queue]
    if name_text(ends[0]) == name_text(ends[1]) and not message.channel.text:
        meaning.append(forms.SILENT)
    on_channel = cursor.touches(message.channel)
    return [
        *meaning,
        *protocols.describe_interaction(known, cursor.definition, message, on_channel),
    ]


def _participant(known: Known, definition: Definition, role: str) -> list[Block]:
    """Outside a type, the name means its process, or else its part in a protocol."""
    program = expanded(known.program)
    if definition.item.body is None:
        processes = (each for each in program.of_kind("process") if each.item.name.text == role)
        definition = next(processes, None) or next(
            protocols.protocols_with(program, role), definition
        )
    if definition.namespace == "global":
        blocks = protocols.describe_participant(known, definition, role)
    elif definition.item.body is not None:
        blocks = systems.describe_process(known, role)
    else:
        return []
    return [*blocks, *forms.declared_of(program, role, is_channel=False)]


def _channel(known: Known, channel: str) -> list[Block]:
    in_system = known.program.main.language == "lt"
    describe = systems.describe_channel if in_system else protocols.describe_protocol_channel
    ends = ends_of(channel)
    title = f"The channel from {ends[0]} to {ends[1]}" if ends else f"Channel `{channel}`"
    declared = forms.declared_of(known.program, channel, is_channel=True)
    return [title, *describe(known, channel), *declared]


def _on_arrow(cursor: Cursor, message: Message) -> bool:
    """In `A->B` the end of the sender is the start of the arrow."""
    return cursor.offset == message.sender.end >= message.receiver.start - len("->")
