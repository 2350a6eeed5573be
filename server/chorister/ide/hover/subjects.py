"""Decides what the cursor is on, and describes the processes and parts of a system."""

from functools import partial

from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import Machine
from chorister.ide.cursor import Cursor, cursor_at, instances_at
from chorister.ide.hover import forms, protocols
from chorister.ide.hover.blocks import (
    EARLIER,
    ELLIPSIS,
    PENDING,
    Block,
    Code,
    Hover,
    Known,
    bounded,
    local_types,
    projections_of,
)
from chorister.ide.hover.channels import describe_channel
from chorister.ide.navigation.names import Occurrence, occurrence_at
from chorister.ide.navigation.scopes import parts_meant
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Site
from chorister.syntax.phrases import name_text
from chorister.syntax.tree import WILDCARD, Action, Message, Name
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, synthesis_if_any, synthesis_of

_PART_LINES = 20


def hover(known: Known, offset: int) -> Hover | None:
    cursor = cursor_at(known.program.main, offset)
    if cursor is None or (found := _describe(known, cursor)) is None:
        return None
    subject, blocks = found
    return Hover(cursor.definition.span(subject.start, subject.end), list(bounded(blocks)))


def prepare(analysis: Analysis) -> None:
    """Compute ahead what the first hover would otherwise have to."""
    for machine in analysis.system.system.machines[:1] if analysis.system else ():
        _synthesised(analysis, machine.name)


def _describe(known: Known, cursor: Cursor) -> tuple[Name | Action | Message, list[Block]] | None:
    definition, node = cursor.definition, cursor.node
    at = occurrence_at(known.program, definition.offset + cursor.offset)
    in_step = node and at and at.kind in ("channel", "sort")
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
            roles = forms.spellings(program, at)
            return forms.for_each(roles, "participant", partial(_participant, known, definition))
        case "channel":
            channels = forms.spellings(program, at)
            return forms.for_each(channels, "channel", partial(describe_channel, known))
        case "constant":
            return forms.describe_constant(program, at)
        case "bound":
            return forms.describe_bound(program, at)
        case "value":
            return [f"`{name}` is not bound, so it stands for itself, as a name."]
        case "global" | "local" | "place":
            for part in [definition] if at.role == "defines" else parts_meant(program, at)[:1]:
                instances = forms.instances(program, part)
                if part.namespace == "global":
                    return [*instances, *protocols.describe_protocol(known, part)]
                return instances if at.role == "defines" else [_text_of(program, part), *instances]
    return []


def _action(
    known: Known, definition: Definition, action: Action
) -> tuple[Name | Action, list[Block]] | None:
    if not (action.peer or action.channel).text:
        return (action, [forms.SILENT]) if action.send and action.sort.text else None
    sites = instances_at(known.program, Site(definition, action))
    channels = list(dict.fromkeys(site.channel.text for site in sites))
    blocks = forms.for_each(channels, "channel", partial(describe_channel, known))
    meaning = [forms.WILDCARD] if action.sort.text == WILDCARD else []
    return action if action.peer else action.channel, [*meaning, *blocks]


def _interaction(known: Known, cursor: Cursor, message: Message) -> list[Block]:
    ends = (message.sender, message.receiver)
    queue = [end for end in ends if end.text == QUEUE and cursor.touches(end)]
    meaning = [forms.describe_queue_end(message, end) for end in queue]
    if name_text(ends[0]) == name_text(ends[1]) and not message.channel.text:
        meaning.append(forms.SILENT)
    on_channel = cursor.touches(message.channel)
    rest = protocols.describe_interaction(known, cursor.definition, message, on_channel)
    return [*meaning, *rest]


def _participant(known: Known, definition: Definition, role: str) -> list[Block]:
    """Outside a type, the name means its process, or else its part in a protocol."""
    program = expanded(known.program)
    if definition.item.body is None:
        homes = [each for each in program.of_kind("process") if each.item.name.text == role]
        homes = homes or [each for each in program.of_kind("protocol") if _has(program, each, role)]
        if not homes:
            return []
        definition = homes[0]
    if definition.namespace == "global":
        blocks = protocols.describe_participant(known, definition, role)
    else:
        blocks = _describe_process(known, role)
    return [*blocks, *forms.declared_of(program, role, is_channel=False)]


def _has(program: Program, protocol: Definition, role: str) -> bool:
    return any(role in (m.sender.text, m.receiver.text) for m in program.interactions([protocol]))


def _on_arrow(cursor: Cursor, message: Message) -> bool:
    """In `A->B` the end of the sender is the start of the arrow."""
    return cursor.offset == message.sender.end >= message.receiver.start - len("->")


# Systems


def _describe_process(known: Known, role: str) -> list[Block]:
    title, analysis = f"Participant {role}", known.analysis
    heading = f"{title}: its projection of the synthesised choreography"
    if known.may_fail:
        heading += ", for the runs with no failure"
    if machine := _synthesised(analysis, role):
        return [heading, *local_types([machine])]
    info = analysis and analysis.system
    if (not info or info.kind == "broken") and (machine := _synthesised(known.earlier, role)):
        return [heading, *local_types([machine]), EARLIER]
    if analysis is None or not info:
        return [title, PENDING]
    blocks: list[Block] = [title]
    if info.specification and (machine := projections_of(info.specification).get(role)):
        blocks = [f"{title}: what `{info.specification.name}` asks of it", *local_types([machine])]
    elif written := [each for each in info.system.machines if each.name == role]:
        blocks = [f"{title}, as it is written", *local_types(written)]
    try:
        synthesis_of(analysis)
    except NoResult as reason:
        text = str(reason)
        if info.kind in ("whole", "broken"):  # The reason is then a whole sentence.
            blocks.append(f"{text[0].upper()}{text[1:]}.")
        else:
            blocks.append(f"There is no choreography: {text}.")
    return blocks


def _text_of(program: Program, part: Definition) -> Code:
    path, start, end = part.span(0, part.item.length)
    lines = program.files[path].text[start:end].split("\n", _PART_LINES)
    lines[_PART_LINES:] = [ELLIPSIS] if len(lines) > _PART_LINES else []
    return Code("\n".join(line.rstrip() for line in lines))


def _synthesised(analysis: Analysis | None, role: str) -> Machine | None:
    if not (synthesis := synthesis_if_any(analysis)):
        return None
    is_present = any(machine.name == role for machine in synthesis.system.machines)
    return synthesis.projections.get(role, Machine(role, ((),))) if is_present else None
