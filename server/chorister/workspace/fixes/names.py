"""Corrects a sort, a channel, a direction or a participant that disagrees with what it meets."""

from collections import Counter
from collections.abc import Iterator
from typing import cast

from chorister.base.diagnostics import Edit, Fix
from chorister.base.guessing import misspelt_from, near_names, nearest
from chorister.base.names import ends_of
from chorister.calculus.model.local import Action
from chorister.lower.sites import Site
from chorister.syntax.phrases import action_text, spell_sort
from chorister.syntax.tree import Message, Name
from chorister.workspace.fixes.edits import before, bracketed, fix, rename, respell
from chorister.workspace.fixes.evidence import (
    LAST_STEPS,
    MOST,
    Attempts,
    Evidence,
    Use,
    action_at,
    parties_at,
)

_MOST_CHANGES = 12
_MOST_COMPARED = 5_000


def wrong_actions(evidence: Evidence) -> Iterator[Attempts]:
    """Change one thing in an action, so that it meets one that another participant has.

    Likeliest are those that give two actions a partner, and then near spellings. A name that is
    misspelt is rare, and one that is written for another is common.
    """
    lacking, lonely = set(evidence.lacking), {site.span for site in evidence.lonely}
    counts = Counter(name for site in evidence.actions for name in site.guard)
    last = (use.site for use in evidence.run[-LAST_STEPS:] if use.move.channel)
    suspects = (*evidence.marked_actions[:LAST_STEPS], *evidence.lonely[:LAST_STEPS], *last)
    ranked = []
    for site in {(site.span, site.guard): site for site in suspects}.values():
        old, own = action_at(site), {evidence.owner(site)}
        for new in (new for new, partners in evidence.met.items() if partners != own):
            differing = [(a, b) for a, b in zip(old, new, strict=True) if a != b]
            if (ends := ends_of(old[1])) and new[0] != old[0]:
                is_reversed = ends_of(new[1]) == ends[::-1]  # The other sign's channel.
                differing = differing[:1] if is_reversed and new[2] == old[2] else []
            paired = (site.span in lonely) + (new in lacking)
            if len(differing) == 1 and (paired or site.span in evidence.marked):
                was, becomes = map(str, differing[0])
                is_far = nearest(was, [becomes]) is None
                rank = -paired, is_far, -counts[was] if is_far else counts[was]
                ranked.append((rank, site, new))
    for _, site, new in sorted(ranked, key=lambda each: each[0])[:_MOST_CHANGES]:
        yield _changes(evidence, site, new)
    for site in evidence.marked_queued[:1]:
        channel, sort = site.guard
        for name in near_names(channel, (each.channel.text for each in evidence.actions)):
            title = f"Change the queue `{channel}` to `{name}`"
            yield [fix(title, *respell(evidence, [site], name))]
        for name in near_names(sort, (wait.sort.text for wait in evidence.marked_actions)):
            title = f"Change the queued `{spell_sort(sort)}` to `{spell_sort(name)}`"
            yield [fix(title, *respell(evidence, [site], channel, name))]


def _changes(evidence: Evidence, site: Site, new: Action, by_rule: bool = False) -> Iterator[Fix]:
    """Change one action. Failing that, the slip may have been made throughout the process, or by
    its partner too if the change is `by_rule` of a protocol."""
    old, owner, (send, channel, sort) = action_at(site), evidence.owner(site), new
    title = f"Change `{action_text(*old)}` to `{action_text(*new)}`"
    if send != old[0]:
        head = site.definition.span(site.node.start, site.sort.start)
        at = head.start + evidence.text(head).rfind("?" if send else "!")
        sign = head._replace(start=at, end=at + 1)
        yield fix(f"{title} in {owner}", Edit(sign, "!" if send else "?"))
        return
    yield fix(f"{title} in {owner}", *respell(evidence, [site], channel, sort))
    own = [other for other in evidence.actions if evidence.owner(other) == owner]
    alike = (other for other in own if action_at(other) == old)
    yield fix(f"{title} throughout {owner}", *respell(evidence, alike, channel, sort))
    if sort == site.sort.text:
        alike = (other for other in own if action_at(other)[:2] == old[:2])
        edits = respell(evidence, alike, channel)
        yield fix(f"Change `{old[1]}` to `{channel}` throughout {owner}", *edits)
    if by_rule:
        alike = (other for other in evidence.actions if other.guard == site.guard)
        yield fix(f"{title}, at both ends", *respell(evidence, alike, channel, sort))


def peers_as_channels(evidence: Evidence) -> Iterator[Attempts]:
    """Where actions name a peer with no `@`, as in other notations."""
    names = {use.participant for use in evidence.uses}
    if any(use.move.channel in names for use in evidence.marked_uses):
        bare = (u for u in evidence.uses if u.move.channel in names - {u.participant})
        yield [fix("Put `@` before the participants", *(before(u.site.span, "@") for u in bare))]


def slips_against_protocol(evidence: Evidence) -> Iterator[Attempts]:
    """Write what the protocol expects, or make the protocol expect what is written."""
    info, allowed = evidence.analysis.system, evidence.marked_messages
    for queued, expected in zip(evidence.marked_queued[:1], allowed, strict=False):
        title = f"Change the queued message to `{expected.sort.text or '_'}`"
        yield [fix(title, *respell(evidence, [queued], *expected.guard))]
    for use in evidence.marked_uses[:1]:
        if info and not allowed and use.state is use.machine.states[0]:
            # A process that the protocol does not name may be one of those that it misses.
            span, missing = info.sites[use.machine.site].span, info.missing[:_MOST_COMPARED]
            for name in near_names(use.participant, missing) or missing[:MOST]:
                yield [fix(f"Rename {use.participant} to {name}", Edit(span, name))]
        for expected in _likeliest(use, allowed):
            send = parties_at(expected)[0] == use.participant
            if send == use.move.send or expected.guard == use.move.guard:
                yield _changes(evidence, use.site, (send, *expected.guard), by_rule=True)
            if send == use.move.send:
                yield _amendments(evidence, expected, *use.move.guard)


def _likeliest(use: Use, expected: list[Site]) -> list[Site]:
    """What the process does not do yet, the nearest to its action first."""
    present = {move.guard for move in use.state if move is not use.move}
    spelt = {action_text(use.move.send, *s.guard): s for s in expected if s.guard not in present}
    near = near_names(action_text(*use.move.action), spelt)
    return [spelt[text] for text in dict.fromkeys([*near, *spelt])][:MOST]


def _amendments(evidence: Evidence, expected: Site, channel: str, sort: str) -> Iterator[Fix]:
    old, new = expected.channel.text + bracketed(expected.sort.text), channel + bracketed(sort)
    for sites in ([expected], [site for site in evidence.messages if site.guard == expected.guard]):
        edits = respell(evidence, sites, channel, sort)
        yield fix(f"Change `{old}` to `{new}` in the protocol", *edits)


def slips_in_protocol(evidence: Evidence) -> Iterator[Attempts]:
    """A participant, channel or sort that is written only once, and looks like another."""
    counts = Counter((kind, name.text) for site in evidence.messages for kind, name in _names(site))
    for site in evidence.marked_messages[:MOST]:
        for kind, name in _names(site):
            if counts[kind, name.text] == 1:
                others = [text for (k, text), _ in counts.most_common(_MOST_COMPARED) if k == kind]
                edits = [rename(site, name, n) for n in misspelt_from(name.text, others, 0.6)]
                yield [fix(f"Change `{name.text}` to `{edit.text}`", edit) for edit in edits]


def _names(site: Site) -> Iterator[tuple[str, Name]]:
    sender, receiver, channel, sort, *_ = cast(Message, site.node)
    yield from (("party", sender), ("party", receiver), ("channel", channel), ("sort", sort))
