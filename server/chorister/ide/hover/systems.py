"""Hovers in a system."""

from chorister.base import work
from chorister.calculus.model.local import Machine
from chorister.ide.excerpts import ELLIPSIS
from chorister.ide.hover.blocks import (
    EARLIER,
    MOST_PARTICIPANTS,
    MOST_SORTS,
    PENDING,
    Block,
    Code,
    Known,
    capacity,
    local_types,
    projections_of,
    queued,
    sort_list,
)
from chorister.ide.traffic import Traffic, traffic_of
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program, by_channel
from chorister.messages.phrases import listing
from chorister.syntax.tree import Message
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, synthesis_if_any, synthesis_of

_PART_LINES = 20


def describe_process(known: Known, role: str) -> list[Block]:
    title, analysis = f"Participant {role}", known.analysis
    heading = f"{title}: its projection of the synthesised choreography"
    if _may_fail(analysis):
        heading += ", for the runs with no failure"
    if machine := synthesised(analysis, role):
        return [heading, *local_types([machine])]
    info = analysis and analysis.system
    if (not info or info.kind == "broken") and (machine := synthesised(known.earlier, role)):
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


def describe_part(program: Program, part: Definition) -> list[Block]:
    path, start, end = part.span(0, part.item.length)
    lines = program.files[path].text[start:end].split("\n", _PART_LINES)
    lines[_PART_LINES:] = [ELLIPSIS] if len(lines) > _PART_LINES else []
    return [Code("\n".join(line.rstrip() for line in lines))]


def synthesised(analysis: Analysis | None, role: str) -> Machine | None:
    if not (synthesis := synthesis_if_any(analysis)):
        return None
    is_present = any(machine.name == role for machine in synthesis.system.machines)
    return synthesis.projections.get(role, Machine(role, ((),))) if is_present else None


def describe_channel(known: Known, channel: str) -> list[Block]:
    traffic = traffic_of(program := expanded(known.program))
    blocks: list[Block] = []
    for send, verb in ((True, "send"), (False, "receive")):
        lines = _ends(traffic, channel, send) + _absent_ends(known.analysis, channel, send)
        blocks += lines or [f"Nobody here {verb}s on it"]
    if queue := by_channel(program.of_kind("queue")).get(channel):
        blocks += queued(channel, [sort.text for sort in queue.item.messages])
    if (synthesis := known.analysis and known.analysis.synthesis) and not _may_fail(known.analysis):
        blocks += capacity(synthesis.checked, channel)
    return blocks


def _may_fail(analysis: Analysis | None) -> bool:
    return bool(analysis and analysis.system and any(analysis.system.system.failures))


def _ends(traffic: Traffic, channel: str, send: bool) -> list[str]:
    by_participant: dict[str, list[str]] = {}
    for sort in traffic.sorts(channel, send)[: MOST_SORTS + 1]:
        for participant in traffic.participants(channel, send, sort):
            by_participant.setdefault(participant, []).append(sort)
    return _lines(by_participant, send)


def _absent_ends(analysis: Analysis | None, channel: str, send: bool) -> list[str]:
    """What the specification says of the participants that have no process here."""
    info = analysis and analysis.system
    if not (info and info.specification and info.missing):
        return []
    missing = set(info.missing)
    by_participant: dict[str, list[str]] = {}
    for _, node in info.specification.sites:
        work.checkpoint()
        if isinstance(node, Message) and node.channel.text == channel:
            name = (node.sender if send else node.receiver).text
            sorts = by_participant.setdefault(name, []) if name in missing else []
            if len(sorts) <= MOST_SORTS and node.sort.text not in sorts:
                sorts.append(node.sort.text)
    return _lines(by_participant, send, f", according to `{info.specification.name}`")


def _lines(by_participant: dict[str, list[str]], send: bool, source: str = "") -> list[str]:
    """A line for each set of sorts, which names the participants that have it."""
    verb = "send" if send else "receive"
    alike: dict[tuple[str, ...], list[str]] = {}
    for participant, sorts in by_participant.items():
        alike.setdefault(tuple(sorts), []).append(participant)
    lines = [
        f"{listing(who)} {verb}{'s' if len(who) == 1 else ''} {sort_list(what)}{source}"
        for what, who in alike.items()
    ]
    if len(lines) > MOST_PARTICIPANTS or len(set().union(*alike)) > MOST_SORTS:
        return [*lines[:MOST_PARTICIPANTS], f"{ELLIPSIS} and more"]
    return lines
