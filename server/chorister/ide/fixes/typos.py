"""Corrects a sort, a channel or a direction on which the two ends of a message disagree."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit, Fix
from chorister.base.guessing import near_names
from chorister.ide.fixes.edits import fix, respell
from chorister.ide.fixes.evidence import Attempts, Evidence, ProcessAction
from chorister.ide.traffic import ChannelEnd
from chorister.lower.sites import Site
from chorister.syntax.boxes import action_text, spell_sort
from chorister.syntax.tree import Action

MOST = 3
MOST_COMPARED = 5_000


def wrong_sorts(evidence: Evidence) -> Iterator[Attempts]:
    """Make the receiver take the sort that comes, or the sender send one that is taken."""
    receive = next((use for use in evidence.marked_uses if not use.move.send), None)
    send = next((use for use in evidence.marked_uses if use.move.send), None)
    origin = send.site if send else next(iter(evidence.marked_queued), None)
    if receive is None or origin is None or (send and send.machine is receive.machine):
        return
    channel, sent = origin.guard
    offered = {move.guard for move in send.state} if send else set()
    spare = {
        use.move.sort: use
        for use in evidence.uses
        if use.state is receive.state and use.move.channel == channel
        if use.move.guard not in offered
    }
    for sort in near_names(sent, spare) or list(spare)[:MOST]:
        yield changes(evidence, spare[sort], channel, sent)
        if send:
            yield changes(evidence, send, channel, sort)
        else:
            title = f"Change the queued `{_shown(sent)}` to `{_shown(sort)}`"
            yield [fix(title, respell(evidence, [origin], sort=sort))]


def wrong_channels(evidence: Evidence) -> Iterator[Attempts]:
    """Move an action to the channel of one that it would fit, or that one to its channel."""
    ends = {use.end for use in evidence.uses}
    ends.update(ChannelEnd(site.channel.text, True) for site in evidence.queued)
    for use in _suspects(evidence):
        send, channel, sort = use.move.action
        partners = {
            other.move.channel: other
            for other in reversed(evidence.uses)
            if other.move.send != send and other.move.sort == sort
            if other.machine is not use.machine
        }
        for name in _likely_channels(channel, list(partners)[::-1], ends, send):
            yield changes(evidence, use, name, sort)
            if (name, send) not in ends:
                yield changes(evidence, partners[name], channel, sort)
        if use.end.opposite not in ends:
            queues = [] if send else [site.channel.text for site in evidence.queued]
            for name in near_names(channel, queues[:MOST_COMPARED]):
                yield changes(evidence, use, name, sort)
            yield from _reversals(evidence, use)
    for site in evidence.marked_queued[:1]:
        channel = site.channel.text
        heard = [use.move.channel for use in evidence.uses if not use.move.send]
        for name in _likely_channels(channel, list(dict.fromkeys(heard)), ends, True):
            yield [
                fix(f"Change the queue `{channel}` to `{name}`", respell(evidence, [site], name))
            ]


def _suspects(evidence: Evidence) -> list[ProcessAction]:
    """The marked actions, and other branches of their choices that nobody has a match for."""
    marked = evidence.marked_uses[:2]
    actions = {use.move.action for use in evidence.uses}
    unmatched = [
        use
        for use in evidence.uses
        if any(use.state is each.state and use is not each for each in marked)
        if (not use.move.send, *use.move.guard) not in actions
    ]
    return [*marked, *unmatched[:2]]


def _likely_channels(
    channel: str, others: list[str], ends: set[ChannelEnd], send: bool
) -> list[str]:
    """The channels that look like this one, or lack just this end, or best of all both."""
    others = [name for name in others if name != channel]
    loose = [name for name in others if (name, send) not in ends][:MOST_COMPARED]
    near = near_names(channel, others[:MOST_COMPARED])
    return list(dict.fromkeys([*near_names(channel, loose), *near, *loose]))[:MOST]


def _reversals(evidence: Evidence, use: ProcessAction) -> Iterator[Attempts]:
    """Where both ends send, or both receive, either may have the wrong sign."""
    alike = {
        other.participant: other
        for other in evidence.uses
        if other.move.action == use.move.action and other.machine is not use.machine
    }
    if len(alike) == 1:
        for each in (use, *alike.values()):
            yield [reversal(evidence, each)]


def reversal(evidence: Evidence, use: ProcessAction) -> Fix:
    send, channel, sort = use.move.action
    title = change_title(use, not send, channel, sort)
    return fix(f"{title} in {use.participant}", [_other_sign(evidence, use.site)])


def _other_sign(evidence: Evidence, site: Site) -> Edit:
    action = site.node
    assert isinstance(action, Action)
    between = site.definition.span(action.channel.end, action.sort.start)
    before, _, after = evidence.text(between).rpartition("!" if action.send else "?")
    return Edit(between, before + ("?" if action.send else "!") + after)


def changes(evidence: Evidence, use: ProcessAction, channel: str, sort: str) -> Iterator[Fix]:
    """Change one action. Failing that, the slip may have been made throughout the process."""
    title = change_title(use, use.move.send, channel, sort)
    yield fix(f"{title} in {use.participant}", respell(evidence, [use.site], channel, sort))
    own = [other for other in evidence.uses if other.machine is use.machine]
    alike = [other.site for other in own if other.move.action == use.move.action]
    yield fix(f"{title} throughout {use.participant}", respell(evidence, alike, channel, sort))
    if sort == use.move.sort:
        sites = [other.site for other in own if other.end == use.end]
        title = f"Change `{use.move.channel}` to `{channel}` throughout {use.participant}"
        yield fix(title, respell(evidence, sites, channel))


def change_title(use: ProcessAction, send: bool, channel: str, sort: str) -> str:
    return f"Change `{action_text(*use.move.action)}` to `{action_text(send, channel, sort)}`"


def _shown(sort: str) -> str:
    return spell_sort(sort) or "_"
