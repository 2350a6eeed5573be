"""Puts the guards of a choice on one channel, at both ends, so that none overtakes another."""

from collections.abc import Iterator
from itertools import islice

from chorister.base.diagnostics import Fix
from chorister.calculus.faults.protocols import GuardRace
from chorister.calculus.model.local import Guard, State
from chorister.lower.sites import Site
from chorister.workspace.fixes.edits import fix, respell
from chorister.workspace.fixes.evidence import Attempts, Evidence, message_at


def one_channel(evidence: Evidence) -> Iterator[Attempts]:
    for listener, state in islice(_racing_choices(evidence), 1):
        yield _attempts(evidence, listener, [move.guard for move in state])


def _racing_choices(evidence: Evidence) -> Iterator[tuple[str, State]]:
    if isinstance(race := evidence.fault, GuardRace):
        for protocol in evidence.protocols:
            machine = protocol.checked and protocol.checked.projections.get(race.participant)
            for state in machine.states if machine else ():
                if {race.channel, race.chosen.channel} <= {t.channel for t in state if not t.send}:
                    yield race.participant, state
    for use in evidence.marked_uses:
        if not use.move.send and len({move.channel for move in use.state}) > 1:
            yield use.participant, use.state


def _attempts(evidence: Evidence, listener: str, guards: list[Guard]) -> Iterator[Fix]:
    """Each of the choice's own channels, and then a new one, for one scope after another."""
    channels = list(dict.fromkeys(channel for channel, _ in guards))
    scopes = list(_scopes(evidence, listener, set(guards)))
    for target in [*channels[:3], evidence.fresh_channel(channels[0])]:
        for sites in scopes:
            sorts = _distinct_sorts([*guards, *(site.guard for site in sites)], target)
            edits = (
                edit
                for site in sites
                for edit in respell(evidence, [site], target, sorts[site.guard])
            )
            yield fix(f"Put the branches on one channel, `{target}`, at both ends", edits)


def _scopes(evidence: Evidence, listener: str, guards: set[Guard]) -> Iterator[list[Site]]:
    """What may have to move with the guards, as their channels may have other uses too."""
    uses = [use for use in evidence.uses if use.move.send != (use.participant == listener)]
    messages = [site for site in evidence.messages if message_at(site).receiver.text == listener]
    to_listener = [*(use.site for use in uses), *messages, *evidence.queued]
    yield [site for site in to_listener if site.guard in guards]
    channels = {channel for channel, _ in guards}
    everything = [*(use.site for use in evidence.uses), *evidence.messages, *evidence.queued]
    yield [site for site in everything if site.channel.text in channels]


def _distinct_sorts(guards: list[Guard], target: str) -> dict[Guard, str]:
    """The sort for each guard on the one channel. Its old channel names what had no name."""
    sorts: dict[Guard, str] = {}
    taken: set[str] = set()
    ranks = {(channel, sort): (not sort, channel != target) for channel, sort in guards}
    for channel, sort in sorted(ranks, key=ranks.__getitem__):
        new = sort or channel
        while new in taken:
            new = f"{channel}_{new}"
        sorts[channel, sort] = new
        taken.add(new)
    return sorts
