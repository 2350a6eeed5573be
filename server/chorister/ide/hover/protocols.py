"""Hovers in a global type. One that is half typed is described without its unfinished bits."""

from collections.abc import Collection
from typing import assert_never

from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.wellformed.checked import check
from chorister.ide.actions import protocol_around
from chorister.ide.hover.blocks import (
    EARLIER,
    ELLIPSIS,
    FLAWED,
    MOST_PARTICIPANTS,
    PENDING,
    Block,
    Known,
    capacity,
    local_types,
    projections_of,
)
from chorister.ide.hover.channels import queued
from chorister.lower.program import Definition, Program
from chorister.lower.protocols import lower_part
from chorister.messages.describe import describe
from chorister.messages.phrases import listing
from chorister.syntax import tree
from chorister.syntax.phrases import step_text
from chorister.syntax.tree import Message, Placed, Reference, Term
from chorister.syntax.walk import leaves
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
    known: Known, definition: Definition, message: Message, on_channel: bool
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
    parties = dict.fromkeys((message.sender.text, message.receiver.text))
    if not (ends := [end for end in parties if end not in (QUEUE, "")]):
        return []
    verb = "does" if len(ends) == 1 else "do"
    blocks: list[Block] = [f"What {listing(ends)} {verb} from here on, in `{protocol.name}`"]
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
        if sorts := [message.sort for message in queue.messages]:
            blocks.append(queued(queue.channel, sorts))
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
    return protocol, [] if protocol.ok else [FLAWED]


def _checked(analysis: Analysis, definition: Definition, alone: bool = False) -> ProtocolInfo:
    """A protocol; or a part, which unless `alone` is seen in the first protocol that uses it."""
    protocol = protocol_around(analysis, definition)
    if protocol and alone and protocol.definition.key != definition.key:
        protocol = None
    if protocol and protocol.ok:
        return protocol
    root, program = protocol.definition if protocol else definition, analysis.program
    half_typed = program.derived(_recovered, lambda: _recovered(program))
    if protocol and not half_typed:
        return protocol

    def as_far_as_it_goes() -> ProtocolInfo:
        _, choreography, sites, sound = lower_part(half_typed or program, root)
        checked = None if choreography is None else check(choreography)
        ok = sound and checked is not None and checked.ok and not half_typed
        return ProtocolInfo(root.item.name.text, root, choreography, sites, checked, ok)

    return program.derived((_checked, root.key), as_far_as_it_goes)


def _why_no_projection(protocol: ProtocolInfo, role: str) -> str:
    for finding in protocol.checked.findings if protocol.checked else ():
        if isinstance(finding, NotTold) and finding.participant == role:
            return f"{role} has no projection: {describe(finding).message}."
    return f"{role} has no projection here until the errors of `{protocol.name}` are fixed."


# Half-typed protocols


def _recovered(program: Program) -> Program | None:
    """The program without what is half typed, or None if nothing is.

    Everything keeps its place. What it says of the program is a guess, and never a verdict.
    """
    finished = {
        each.key: item for each in program.definitions if (item := _whole_item(program, each))
    }
    files = {
        path: file._replace(
            items=tuple(Placed(at, finished.get((path, at), item)) for at, item in file.items)
        )
        for path, file in program.files.items()
    }
    return Program(files, program.imports, program.settings) if finished else None


def _whole_item(program: Program, definition: Definition) -> tree.Item | None:
    """An undefined name is a part that is yet to be written, or a sender with no arrow so far."""
    path, _, item = definition
    if definition.namespace != "global":
        return item if item.broken else None
    named = (leaf for leaf in leaves(item.body) if isinstance(leaf, Reference))
    undefined = {leaf for leaf in named if not program.resolve(path, "global", leaf.name.text)}
    if not item.broken and not undefined:
        return None
    return item._replace(body=_whole_term(item.body, undefined) or tree.End(), broken=False)


def _whole_term(term: Term | None, undefined: Collection[Reference]) -> Term | None:
    match term:
        case tree.Hole():
            return None
        case Reference() if term in undefined:
            return None
        case tree.Chain(steps, rest):
            whole = tuple(step for step in steps if isinstance(step, Message) and _is_whole(step))
            rest = _whole_term(rest, undefined)
            return term._replace(steps=whole, rest=rest) if whole else rest
        case tree.If(_, then, otherwise):
            then = _whole_term(then, undefined) or tree.End()
            return term._replace(then=then, otherwise=_whole_term(otherwise, undefined))
        case tree.For(_, body, rest):
            inside, rest = _whole_term(body, undefined), _whole_term(rest, undefined)
            return rest if inside is None else term._replace(body=inside, rest=rest)
        case tree.Rec(_, body) | tree.Group(body) | tree.Select(body):
            inside = _whole_term(body, undefined)
            return None if inside is None else term._replace(body=inside)
        case tree.Choice(parts) | tree.Sequence(parts) | tree.Parallel(parts):
            kept = tuple(filter(None, [_whole_term(part, undefined) for part in parts]))
            if len(kept) < 2:
                return kept[0] if kept else None
            return type(term)(kept, term.operators[: len(kept) - 1], term.start, term.end)
        case Reference() | tree.End() | None:
            return term
        case _:
            assert_never(term)


def _is_whole(message: Message) -> bool:
    has_channel = (message.peer or message.channel).text or message.sort.start > message.channel.end
    return bool(message.sender.text and message.receiver.text and has_channel)
