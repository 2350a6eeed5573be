"""Hovers in a global type."""

from collections.abc import Iterator

from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.wellformed.checked import check
from chorister.ide.actions import protocol_around
from chorister.ide.excerpts import ELLIPSIS
from chorister.ide.hover.blocks import (
    EARLIER,
    FLAWED,
    MOST_PARTICIPANTS,
    PENDING,
    Block,
    Known,
    capacity,
    local_types,
    projections_of,
    queued,
)
from chorister.ide.recovery import recovered
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program, by_channel
from chorister.lower.protocols import lower_part
from chorister.messages.describe import describe
from chorister.messages.phrases import listing
from chorister.syntax.phrases import step_text
from chorister.syntax.tree import Message
from chorister.workspace.model import Analysis, ProtocolInfo


def describe_participant(known: Known, definition: Definition, role: str) -> list[Block]:
    protocol, note = _protocol(known, definition)
    if protocol is None:
        return [f"Participant {role}", PENDING]
    title = f"Participant {role} of `{protocol.name}`"
    if role not in projections_of(protocol):
        if EARLIER in note and known.analysis:  # It has been typed since.
            return describe_participant(known._replace(earlier=None), definition, role)
        return [title, _why_no_projection(protocol, role)]
    return [f"{title}: its projection", *local_types([projections_of(protocol)[role]]), *note]


def describe_interaction(
    known: Known, definition: Definition, message: Message, on_channel: bool = False
) -> list[Block]:
    if known.analysis is None:
        return [PENDING]
    protocol = _checked(known.analysis, definition)
    instances = {
        number: node
        for number, (item, node) in enumerate(protocol.sites)
        if isinstance(node, Message) and node.start == message.start and item[:2] == definition[:2]
    }
    sites, message = list(instances), next(iter(instances.values()), message)
    ends = [
        e
        for e in dict.fromkeys((message.sender.text, message.receiver.text))
        if e not in (QUEUE, "")
    ]
    if not ends:
        return []
    blocks: list[Block] = [
        f"What {listing(ends)} {'does' if len(ends) == 1 else 'do'} from here on,"
        f" in `{protocol.name}`"
    ]
    if len(sites) > 1:
        blocks.insert(0, f"This has {len(sites):,} instances. The first is `{step_text(message)}`.")
    checked = protocol.checked
    rests = {
        end: checked.projected.projection_from(end, sites[0]) if checked and sites else None
        for end in ends
    }
    blocks += local_types([machine for machine in rests.values() if machine])
    blocks += [_why_no_projection(protocol, end) for end, rest in rests.items() if rest is None]
    if on_channel and protocol.ok and checked:
        blocks += capacity(checked, message.channel.text)
    return blocks if protocol.ok or not any(rests.values()) else [*blocks, FLAWED]


def describe_protocol(known: Known, definition: Definition) -> list[Block]:
    protocol, note = _protocol(known, definition, alone=True)
    kind = "Protocol" if definition.item.kind == "protocol" else "Part"
    title = f"{kind} `{definition.item.name.text}`"
    if protocol is None:
        return [title, PENDING]
    roles = protocol.checked.participants if protocol.checked else ()
    projections = projections_of(protocol)
    if not roles:
        return [title, "It has no participants." if protocol.ok else "It has errors."]
    machines = [projections[role] for role in roles if role in projections]
    whose = "the projections of the first" if definition.item.parameters else "its projections"
    blocks: list[Block] = [f"{title}: {whose}", *local_types(machines[:MOST_PARTICIPANTS])]
    if len(machines) > MOST_PARTICIPANTS:
        blocks.append(f"{ELLIPSIS} and those of {len(machines) - MOST_PARTICIPANTS:,} more.")
    if lacking := [role for role in roles if role not in projections]:
        blocks.append(f"There is no projection for {listing(lacking)}.")
    system = protocol.checked and protocol.checked.system
    for queue in system.queues[:MOST_PARTICIPANTS] if system else ():
        blocks += queued(queue.channel, [message.sort for message in queue.messages])
    return [*blocks, *note]


def describe_protocol_channel(known: Known, channel: str) -> list[Block]:
    """The channel of a queue item in a .gt file."""
    blocks: list[Block] = []
    if queue := by_channel(expanded(known.program).of_kind("queue")).get(channel):
        sorts = [sort.text for sort in queue.item.messages]
        blocks += queued(channel, sorts) or [f"The queue of `{channel}` starts empty"]
    for protocol in known.analysis.protocols[:MOST_PARTICIPANTS] if known.analysis else ():
        if protocol.ok and protocol.checked:
            blocks += capacity(protocol.checked, channel, protocol.name)
    return blocks


def protocols_with(program: Program, role: str) -> Iterator[Definition]:
    """The protocols in which a participant takes part."""
    for protocol in program.of_kind("protocol"):
        messages = program.interactions([protocol])
        if any(role in (each.sender.text, each.receiver.text) for each in messages):
            yield protocol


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
    return protocol, [] if protocol.ok else [FLAWED]


def _checked(analysis: Analysis, definition: Definition, alone: bool = False) -> ProtocolInfo:
    """A protocol; or a part, which unless `alone` is seen in the first protocol that uses it."""
    protocol = protocol_around(analysis, definition)
    if protocol and alone and protocol.definition.key != definition.key:
        protocol = None
    if protocol and protocol.ok:
        return protocol
    root = protocol.definition if protocol else definition
    program = analysis.program
    return program.derived(
        (_checked, root.key), lambda: _as_far_as_it_goes(program, root, protocol)
    )


def _as_far_as_it_goes(
    program: Program, root: Definition, protocol: ProtocolInfo | None
) -> ProtocolInfo:
    """A part or a flawed protocol, which is checked only for a hover."""
    half_typed = recovered(program)
    if protocol and not half_typed:
        return protocol
    if half_typed:
        program = half_typed
        root = next(each for each in program.definitions if each.key == root.key)
    _, choreography, sites, sound = lower_part(program, root)
    checked = None if choreography is None else check(choreography)
    ok = sound and checked is not None and checked.ok and not half_typed
    return ProtocolInfo(root.item.name.text, root, choreography, sites, checked, ok)


def _why_no_projection(protocol: ProtocolInfo, role: str) -> str:
    for finding in protocol.checked.findings if protocol.checked else ():
        if isinstance(finding, NotTold) and finding.participant == role:
            return f"{role} has no projection: {describe(finding).message}."
    return f"{role} has no projection here until the errors of `{protocol.name}` are fixed."
