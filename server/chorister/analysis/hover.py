"""What to tell the user about the thing under the cursor."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from chorister.analysis.actions import protocol_around
from chorister.analysis.cursor import Cursor, cursor_at
from chorister.analysis.excerpts import ELLIPSIS, excerpt
from chorister.analysis.mending import mended
from chorister.analysis.model import Analysis, ProtocolInfo
from chorister.analysis.results import NoResult, listing, synthesis_of
from chorister.analysis.traffic import Traffic, traffic_of
from chorister.calculus.choreography import QUEUE
from chorister.calculus.local import Machine
from chorister.calculus.wellformed import check
from chorister.diagnostics import Span
from chorister.syntax.tree import Action, Message, Name, Reference
from chorister.translate.lower_protocol import lower_part
from chorister.translate.program import Definition, Program

_ACTIONS = 120
"""About as many as a hover shows, shared among its local types."""
_FEWEST_ACTIONS = 30
_PARTICIPANTS = 12
_SORTS = 20
_CHARACTERS = 8_000

PENDING = "Chorister is still checking this file."
EARLIER = "This is from before your latest edits."
_FLAWED = "There are errors, so this may be incomplete."


class Code(NamedTuple):
    """Local types."""

    text: str


Block = str | Code
"""A paragraph is plain text in which code stands in backticks."""


class Hover(NamedTuple):
    span: Span
    blocks: list[Block]


class Known(NamedTuple):
    """All that a hover may draw on."""

    program: Program
    analysis: Analysis | None
    """None while it is being made."""
    earlier: Analysis | None = None
    """That of the last version with nothing broken."""


def hover(known: Known, offset: int) -> Hover | None:
    cursor = cursor_at(known.program.main, offset)
    if cursor is None or (found := _describe(known, cursor)) is None:
        return None
    subject, blocks = found
    return Hover(cursor.definition.span(subject.start, subject.end), list(_bounded(blocks)))


def prepare(analysis: Analysis) -> None:
    """Compute ahead what the first hover would otherwise have to."""
    traffic_of(analysis.program)
    for machine in analysis.system.system.machines[:1] if analysis.system else ():
        _synthesised(analysis, machine.name)


def is_intact(analysis: Analysis) -> bool:
    """Whether it can stand in for the analyses that follow, while something is half typed."""
    broken_system = analysis.system is not None and analysis.system.kind == "broken"
    return not broken_system and not any(d.item.broken for d in analysis.program.definitions)


def _describe(known: Known, cursor: Cursor) -> tuple[Name | Message, list[Block]] | None:
    definition, node = cursor.definition, cursor.node
    name, kind = definition.item.name, definition.item.kind
    if cursor.touches(name):
        if kind == "process":
            return name, _process(known, name.text)
        if kind == "queue":
            return name, _channel(known.program, name.text)
        if kind in ("protocol", "global"):
            return name, _all_projections(known, definition)
    if isinstance(node, Action) and node.channel.text:
        return node.channel, _channel(known.program, node.channel.text)
    if isinstance(node, Message):
        for role in (node.sender, node.receiver):
            if (
                cursor.touches(role)
                and role.text not in (QUEUE, "")
                and not _on_arrow(cursor, node)
            ):
                return role, _participant(known, definition, role.text)
        return node, _interaction(known, definition, node)
    if isinstance(node, Reference) and kind in ("protocol", "global"):
        parts = known.program.resolve(definition.path, "global", node.name.text)
        return (node.name, _all_projections(known, parts[0])) if parts else None
    return None


def _on_arrow(cursor: Cursor, message: Message) -> bool:
    """In `A->B` the end of the sender is the start of the arrow."""
    return cursor.offset == message.sender.end >= message.receiver.start - len("->")


# Global types


def _participant(known: Known, definition: Definition, role: str) -> list[Block]:
    protocol, note = _protocol(known, definition)
    if protocol is None:
        return [f"Participant `{role}`", PENDING]
    title = f"Participant `{role}` of `{protocol.name}`"
    if role not in _projections(protocol):
        return [title, _why_no_projection(protocol, role)]
    return [f"{title}: its projection", *_code([_projections(protocol)[role]]), *note]


def _interaction(known: Known, definition: Definition, message: Message) -> list[Block]:
    ends = [end for end in (message.sender.text, message.receiver.text) if end not in (QUEUE, "")]
    if known.analysis is None or not ends:
        return [PENDING] if ends else []
    ends = list(dict.fromkeys(ends))
    protocol = _checked(known.analysis, definition)
    sites = [
        number
        for number, site in enumerate(protocol.sites)
        if site.node.start == message.start and _same(site.definition, definition)
    ]
    blocks: list[Block] = [
        f"What {listing(ends)} {'does' if len(ends) == 1 else 'do'} from here on,"
        f" in `{protocol.name}`"
    ]
    checked = protocol.checked
    rests = {
        end: checked.projection_from(end, sites[0]) if checked and sites else None for end in ends
    }
    blocks += _code([machine for machine in rests.values() if machine])
    blocks += [_why_no_projection(protocol, end) for end, rest in rests.items() if rest is None]
    return blocks if protocol.ok or not any(rests.values()) else [*blocks, _FLAWED]


def _all_projections(known: Known, definition: Definition) -> list[Block]:
    protocol, note = _protocol(known, definition, alone=True)
    kind = "Protocol" if definition.item.kind == "protocol" else "Part"
    title = f"{kind} `{definition.item.name.text}`"
    if protocol is None:
        return [title, PENDING]
    roles = protocol.checked.participants if protocol.checked else ()
    projections = _projections(protocol)
    if not roles:
        return [title, "It has no participants." if protocol.ok else "It has errors."]
    machines = [projections[role] for role in roles if role in projections]
    blocks: list[Block] = [f"{title}: its projections", *_code(machines[:_PARTICIPANTS])]
    if len(machines) > _PARTICIPANTS:
        blocks.append(f"{ELLIPSIS} and those of {len(machines) - _PARTICIPANTS:,} more.")
    if lacking := [role for role in roles if role not in projections]:
        blocks.append(f"There is no projection for {listing(lacking)}.")
    system = protocol.checked and protocol.checked.system
    for queue in system.queues[:_PARTICIPANTS] if system else ():
        blocks += _queued(queue.channel, [message.sort for message in queue.messages])
    return [*blocks, *note]


def _protocol(
    known: Known, definition: Definition, alone: bool = False
) -> tuple[ProtocolInfo | None, list[str]]:
    """The protocol to describe, and a note if it is not to be taken at its word."""
    if known.earlier and (known.analysis is None or definition.item.broken):
        name = definition.item.name.text
        for former in known.earlier.program.resolve(definition.path, "global", name):
            return _checked(known.earlier, former, alone), [EARLIER]
    if known.analysis is None:
        return None, []
    protocol = _checked(known.analysis, definition, alone)
    return protocol, [] if protocol.ok else [_FLAWED]


def _checked(analysis: Analysis, definition: Definition, alone: bool = False) -> ProtocolInfo:
    """A protocol; or a part, which unless `alone` is seen in the first protocol that uses it."""
    protocol = protocol_around(analysis, definition)
    if protocol and alone and not _same(protocol.definition, definition):
        protocol = None
    program = analysis.program
    half_typed = any(each.item.broken for each in program.definitions)
    if protocol and (protocol.ok or not half_typed):
        return protocol
    root = protocol.definition if protocol else definition
    if half_typed:
        program = mended(program)
        root = next(each for each in program.definitions if _same(each, root))
    _, choreography, sites, sound = lower_part(program, root)
    checked = None if choreography is None else check(choreography)
    ok = sound and checked is not None and checked.ok and not half_typed
    return ProtocolInfo(root.item.name.text, root, choreography, sites, checked, ok)


def _same(one: Definition, other: Definition) -> bool:
    return one.offset == other.offset and one.path == other.path


def _projections(protocol: ProtocolInfo) -> Mapping[str, Machine]:
    return protocol.checked.projections if protocol.checked else {}


def _why_no_projection(protocol: ProtocolInfo, role: str) -> str:
    for finding in protocol.checked.findings if protocol.checked else ():
        if finding.code == "not-projectable" and finding.participant == role:
            return f"`{role}` has no projection: {finding.message}."
    return f"`{role}` has no projection here until the errors of `{protocol.name}` are fixed."


# Systems


def _process(known: Known, role: str) -> list[Block]:
    title, analysis = f"Participant `{role}`", known.analysis
    heading = f"{title}: its projection of the synthesised choreography"
    if machine := _synthesised(analysis, role):
        return [heading, *_code([machine])]
    info = analysis and analysis.system
    if (not info or info.kind == "broken") and (machine := _synthesised(known.earlier, role)):
        return [heading, *_code([machine]), EARLIER]
    if analysis is None or not info:
        return [title, PENDING]
    blocks: list[Block] = [title]
    if info.specification and (machine := _projections(info.specification).get(role)):
        blocks = [f"{title}: what `{info.specification.name}` asks of it", *_code([machine])]
    elif written := [each for each in info.system.machines if each.name == role]:
        blocks = [f"{title}, as it is written", *_code(written)]
    try:
        synthesis_of(analysis)
    except NoResult as reason:
        blocks.append(f"There is no choreography to project: {_cause(reason)}.")
    return blocks


def _cause(reason: NoResult) -> str:
    return str(reason).removeprefix("the system has no choreography: ")


def _synthesised(analysis: Analysis | None, role: str) -> Machine | None:
    info = analysis and analysis.system
    if not (info and info.verdict and info.verdict.synthesis):
        return None
    if role not in (projections := info.verdict.synthesis.checked.projections):
        idle = any(machine.name == role for machine in info.system.machines)
        return Machine(role, ((),)) if idle else None
    return projections[role]


def _channel(program: Program, channel: str) -> list[Block]:
    traffic = traffic_of(program)
    blocks: list[Block] = [f"Channel `{channel}`"]
    blocks += _ends(traffic, channel, send=True) + _ends(traffic, channel, send=False)
    for queue in program.of_kind("queue"):
        if queue.item.name.text == channel:
            blocks += _queued(channel, [sort.text for sort in queue.item.messages])
    return blocks


def _ends(traffic: Traffic, channel: str, send: bool) -> list[str]:
    verb = "send" if send else "receive"
    sorts = traffic.sorts(channel, send)
    by_participant: dict[str, list[str]] = {}
    for sort in sorts[:_SORTS]:
        for participant in traffic.participants(channel, send, sort):
            by_participant.setdefault(participant, []).append(sort)
    alike: dict[tuple[str, ...], list[str]] = {}
    for participant, its_sorts in by_participant.items():
        alike.setdefault(tuple(its_sorts), []).append(participant)
    lines = [
        f"{listing(who)} {verb}{'s' if len(who) == 1 else ''} {_sorts(what)}"
        for what, who in alike.items()
    ]
    if len(lines) > _PARTICIPANTS or len(sorts) > _SORTS:
        return [*lines[:_PARTICIPANTS], f"{ELLIPSIS} and more"]
    return lines or [f"Nobody here {verb}s on it"]


def _queued(channel: str, sorts: Sequence[str]) -> list[str]:
    more = f", {ELLIPSIS}" if len(sorts) > _SORTS else ""
    return [f"The queue of `{channel}` starts with {_sorts(sorts[:_SORTS])}{more}"] if sorts else []


def _sorts(sorts: Sequence[str]) -> str:
    return ", ".join(f"`{sort}`" if sort else "a message with no sort" for sort in sorts)


# Size


def _code(machines: Sequence[Machine]) -> list[Code]:
    if not machines:
        return []
    share = max(_ACTIONS // len(machines), _FEWEST_ACTIONS)
    return [Code("\n".join(excerpt(machine, share) for machine in machines))]


def _bounded(blocks: list[Block]) -> Iterator[Block]:
    """Even a single name may be of any length."""
    room = _CHARACTERS
    for block in blocks:
        text = block.text if isinstance(block, Code) else block
        if len(text) > room:
            text = text[:room] + ELLIPSIS
        yield Code(text) if isinstance(block, Code) else text
        if (room := room - len(text)) <= 0:
            return
