"""Gives one of two racing uses of a channel a channel of its own, at both ends."""

from collections.abc import Iterator
from itertools import islice

from chorister.base.diagnostics import Edit, Fix
from chorister.calculus.faults.protocols import (
    ChannelInTwoThreads,
    GuardRace,
    NotLinear,
    ServiceStillListens,
)
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.sites import Site
from chorister.workspace.fixes.edits import fix, respell
from chorister.workspace.fixes.evidence import Attempts, Evidence, ProcessAction, message_at

_MOST_PAIRINGS = 8
_CLASHES = NotLinear, GuardRace, ChannelInTwoThreads, ServiceStillListens


def fresh_channels(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(fault := evidence.fault, _CLASHES):
        for site in [s for s in evidence.marked_messages if s.channel.text == fault.channel][:2]:
            yield _for_interaction(evidence, site)
    if evidence.code == "race":
        for use in evidence.marked_uses[:2]:
            yield _for_action(evidence, use)


def channels_for_peers(evidence: Evidence) -> Iterator[Attempts]:
    """Where actions name a peer with no `@`, as in other notations."""
    names = {use.participant for use in evidence.uses}
    starts = (
        use.site.span._replace(end=use.site.span.start)
        for use in evidence.uses
        if use.move.channel in names and use.move.channel != use.participant
    )
    edits = [Edit(start, "@") for start in dict.fromkeys(starts)]
    if any(use.move.channel in names for use in evidence.marked_uses):
        yield [fix("Put `@` before the participants", edits)]


def _for_interaction(evidence: Evidence, site: Site) -> Iterator[Fix]:
    """Move all that the two participants say on the channel, or else just this interaction."""
    sender, receiver, channel = ends = _ends(site)
    fresh = evidence.fresh_channel(channel)
    title = f"Give `{sender} -> {receiver}` a channel of its own, `{fresh}`"
    pair = [other for other in evidence.messages if _ends(other) == ends]
    sorts = {other.sort.text for other in pair}
    if QUEUE in (sender, receiver):  # The two halves of a message move together.
        halves = (other for other in evidence.messages if _party(other, receiver == QUEUE) == QUEUE)
        pair += [
            half for half in halves if half.channel.text == channel and half.sort.text in sorts
        ]
    followers = [
        use.site
        for use in evidence.uses
        if use.move.channel == channel and use.move.sort in sorts
        if use.participant == (sender if use.move.send else receiver)
    ]
    yield fix(title, respell(evidence, [*pair, *followers], fresh))
    title = f"Move this one `{sender} -> {receiver}` to a new channel, `{fresh}`"
    yield fix(title, respell(evidence, [site], fresh))


def _ends(site: Site) -> tuple[str, str, str]:
    return _party(site, True), _party(site, False), site.channel.text


def _party(site: Site, send: bool) -> str:
    return (message_at(site).sender if send else message_at(site).receiver).text


def _for_action(evidence: Evidence, use: ProcessAction) -> Iterator[Fix]:
    channel = use.move.channel
    fresh = evidence.fresh_channel(channel)
    specified = [
        site
        for site in evidence.messages
        if site.channel.text == channel and _party(site, use.move.send) == use.participant
    ]
    title = f"Give {use.participant} a channel of its own, `{fresh}`"
    for sites in _pairings(evidence, use):
        yield fix(title, respell(evidence, [*sites, *specified], fresh))


def _pairings(evidence: Evidence, use: ProcessAction) -> Iterator[list[Site]]:
    """Guesses at which actions make up this use of the channel, at its two ends.

    The system has a race, so nothing says for certain which receive is meant for which send.
    """
    on_channel = [other for other in evidence.uses if other.move.channel == use.move.channel]
    own = [o for o in on_channel if o.machine is use.machine and o.move.send == use.move.send]
    for mine in (own, [other for other in own if other.state is use.state]):
        sorts = {other.move.sort for other in mine}
        partners: dict[str, list[Site]] = {}
        for other in on_channel:
            fits = other.move.send != use.move.send and other.move.sort in sorts
            if fits and other.machine is not use.machine:
                partners.setdefault(other.participant, []).append(other.site)
        guesses = (theirs for sites in partners.values() for theirs in _runs(sites, len(mine)))
        for theirs in islice(guesses, _MOST_PAIRINGS):
            yield [*(other.site for other in mine), *theirs]


def _runs(sites: list[Site], length: int) -> Iterator[list[Site]]:
    """All of a partner's actions, or as many in a row as there are at the other end."""
    yield sites
    if len(sites) > length:
        for start in range(len(sites) - length + 1):
            yield sites[start : start + length]
