"""Hovers on a channel: who uses it, what it holds at the start, and how much room it needs."""

from collections.abc import Sequence
from itertools import islice

from chorister.base import work
from chorister.base.names import ends_of, natural
from chorister.ide.hover.blocks import ELLIPSIS, MOST_PARTICIPANTS, Block, Known, capacity
from chorister.ide.hover.forms import declared_of
from chorister.ide.traffic import traffic_of
from chorister.lower.expanded import expanded
from chorister.lower.program import by_channel
from chorister.messages.phrases import exact_message, listing

_MOST_SORTS = 20


def describe_channel(known: Known, channel: str) -> list[Block]:
    program, analysis, ends = expanded(known.program), known.analysis, ends_of(channel)
    title = f"The channel from {ends[0]} to {ends[1]}" if ends else f"Channel `{channel}`"
    blocks: list[Block] = [title]
    if program.main.language == "lt":
        blocks += _users(known, channel, True) or ["Nobody here sends on it"]
        blocks += _users(known, channel, False) or ["Nobody here receives on it"]
    if queue := by_channel(program.of_kind("queue")).get(channel):
        blocks.append(queued(channel, [sort.text for sort in queue.item.messages]))
    if analysis and analysis.system is None:
        for protocol in analysis.protocols[:MOST_PARTICIPANTS]:
            if protocol.ok and protocol.checked:
                blocks += capacity(protocol.checked, channel, protocol.name)
    elif analysis and analysis.synthesis and not known.may_fail:
        blocks += capacity(analysis.synthesis.checked, channel)
    return [*blocks, *declared_of(program, channel, is_channel=True)]


def queued(channel: str, sorts: Sequence[str]) -> str:
    shown = ", ".join(map(exact_message, sorts[:_MOST_SORTS]))
    shown += f", {ELLIPSIS}" if len(sorts) > _MOST_SORTS else ""
    return f"The queue of `{channel}` starts {f'with {shown}' if sorts else 'empty'}"


def _users(known: Known, channel: str, send: bool) -> list[str]:
    """Who has one end of a channel. The specification speaks for those that have no process."""
    traffic, info = traffic_of(known.program), known.analysis and known.analysis.system
    lines = _lines(traffic.doers.get((channel, send), {}), send)
    if not (info and info.specification and (missing := set(info.missing))):
        return lines
    absent: dict[str, set[str]] = {}
    for message in work.paced(traffic.specified):
        name = (message.sender if send else message.receiver).text
        if message.channel.text == channel and name in missing:
            absent.setdefault(message.sort.text, set()).add(name)
    return lines + _lines(absent, send, f", according to `{info.specification.name}`")


def _lines(doers: dict[str, set[str]], send: bool, source: str = "") -> list[str]:
    """From who has each sort, a line for each set of sorts, with the participants that have it."""
    sorts: dict[str, list[str]] = {}
    for sort, names in islice(doers.items(), _MOST_SORTS):
        for name in sorted(names, key=natural):
            sorts.setdefault(name, []).append(exact_message(sort))
    alike: dict[str, list[str]] = {}
    for name, own in sorts.items():
        alike.setdefault(", ".join(own), []).append(name)
    verb = "send" if send else "receive"
    lines = [
        f"{listing(who)} {verb}{'s' if len(who) == 1 else ''} {what}{source}"
        for what, who in alike.items()
    ]
    if len(lines) > MOST_PARTICIPANTS or len(doers) > _MOST_SORTS:
        return [*lines[:MOST_PARTICIPANTS], f"{ELLIPSIS} and more"]
    return lines
