"""Ends a race by moving messages, at both ends: to a channel of their own, or all to one."""

from collections.abc import Iterator
from itertools import islice

from chorister.base.diagnostics import Fix
from chorister.calculus.faults import protocols as faults
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import Guard, State
from chorister.lower.sites import Site
from chorister.workspace.fixes.edits import fix, respell
from chorister.workspace.fixes.evidence import MOST, Attempts, Evidence, Use, parties_at

_MOST_PAIRINGS = 8
_CLASHES = (
    faults.NotLinear,
    faults.GuardRace,
    faults.ChannelInTwoThreads,
    faults.ServiceStillListens,
)


def fresh_channels(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(fault := evidence.fault, _CLASHES):
        for site in [s for s in evidence.marked_messages if s.channel.text == fault.channel][:2]:
            yield _for_interaction(evidence, site)
    elif evidence.diagnostic.code == "race":
        for use in evidence.marked_uses[:2]:
            yield islice(_for_action(evidence, use), _MOST_PAIRINGS)


def _for_interaction(evidence: Evidence, marked: Site) -> Iterator[Fix]:
    """Move all that the two participants say on the channel, or else just this interaction."""
    channel, (sender, receiver) = marked.channel.text, parties_at(marked)
    messages = [site for site in evidence.messages if site.channel.text == channel]
    sites = [site for site in messages if parties_at(site) == (sender, receiver)]
    guards = {site.guard for site in sites}
    if QUEUE in (sender, receiver):  # The two halves of a message move together.
        other_end = 0 if receiver == QUEUE else 1
        sites += [s for s in messages if parties_at(s)[other_end] == QUEUE and s.guard in guards]
    uses = (use for use in evidence.uses if use.move.guard in guards)
    sites += [
        use.site for use in uses if use.participant == (sender if use.move.send else receiver)
    ]
    route, fresh = f"`{sender} -> {receiver}`", evidence.fresh_channel(channel)
    yield fix(f"Give {route} a channel of its own, `{fresh}`", *respell(evidence, sites, fresh))
    edits = respell(evidence, [marked], fresh)
    yield fix(f"Move this one {route} to a new channel, `{fresh}`", *edits)


def _for_action(evidence: Evidence, use: Use) -> Iterator[Fix]:
    """In a race, nothing says which receive is meant for which send. So the other end is all of a
    partner's actions, or as many in a row as there are at this end."""
    name, (send, channel, _) = use.participant, use.move.action
    own = [u.site for u in evidence.uses if u.participant == name and u.move[:2] == (send, channel)]
    messages = (site for site in evidence.messages if site.channel.text == channel)
    specified = [site for site in messages if parties_at(site)[0 if send else 1] == name]
    guards, partners = {site.guard for site in own}, dict[str, list[Site]]()
    for other in evidence.uses:
        if other.participant != name and other.move.send != send and other.move.guard in guards:
            partners.setdefault(other.participant, []).append(other.site)
    fresh = evidence.fresh_channel(channel)
    for sites in partners.values():
        runs = (sites[at : at + len(own)] for at in range(len(sites) - len(own) + 1))
        for theirs in (sites, *runs):
            edits = respell(evidence, [*own, *theirs, *specified], fresh)
            yield fix(f"Give {name} a channel of its own, `{fresh}`", *edits)


def one_channel(evidence: Evidence) -> Iterator[Attempts]:
    """So that no guard of a choice overtakes another."""
    for listener, state in islice(_racing_choices(evidence), 1):
        yield _together(evidence, listener, [move.guard for move in state])


def _racing_choices(evidence: Evidence) -> Iterator[tuple[str, State]]:
    checked = evidence.protocol and evidence.protocol.checked
    if checked and isinstance(race := evidence.fault, faults.GuardRace):
        machine = checked.projections.get(race.participant)
        for state in machine.states if machine else ():
            if {race.channel, race.chosen.channel} <= {t.channel for t in state if not t.send}:
                yield race.participant, state
    for use in evidence.marked_uses:
        if not use.move.send and len({move.channel for move in use.state}) > 1:
            yield use.participant, use.state


def _together(evidence: Evidence, listener: str, guards: list[Guard]) -> Iterator[Fix]:
    """On each of the choice's own channels, and then on a new one."""
    sites = [use.site for use in evidence.uses if use.move.send != (use.participant == listener)]
    sites += [site for site in evidence.messages if parties_at(site)[1] in (listener, QUEUE)]
    sites = [site for site in (*sites, *evidence.queued) if site.guard in guards]
    channels = list(dict.fromkeys(channel for channel, _ in guards))
    for target in [*channels[:MOST], evidence.fresh_channel(channels[0])]:
        sorts = _distinct_sorts(guards, target)
        edits = (e for site in sites for e in respell(evidence, [site], target, sorts[site.guard]))
        yield fix(f"Put the branches on one channel, `{target}`, at both ends", *edits)


def _distinct_sorts(guards: list[Guard], target: str) -> dict[Guard, str]:
    """The sort for each guard on the one channel. Its old channel names what had no name."""
    sorts: dict[Guard, str] = {}
    for channel, sort in sorted(guards, key=lambda guard: (not guard[1], guard[0] != target)):
        new = sort or channel
        while new in sorts.values():
            new = f"{channel}_{new}"
        sorts[channel, sort] = new
    return sorts
