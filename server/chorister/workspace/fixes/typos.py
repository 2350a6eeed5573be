"""Corrects a sort, a channel or a direction on which the two ends of a message disagree."""

from collections import Counter
from collections.abc import Iterator

from chorister.base.diagnostics import Edit, Fix
from chorister.base.guessing import near_names, nearest
from chorister.base.names import ends_of
from chorister.calculus.model.local import Action
from chorister.lower.sites import Site
from chorister.syntax.phrases import action_text, spell_sort
from chorister.workspace.fixes.edits import fix, respell
from chorister.workspace.fixes.evidence import Attempts, Evidence, action_at

_MOST_CHANGES = 12


def wrong_actions(evidence: Evidence) -> Iterator[Attempts]:
    """Change one thing in an action, so that it meets one that another participant has.

    Likeliest are those that give two actions a partner, and then near spellings. A name that is
    misspelt is rare, and one that is written for another is common.
    """
    lacking, lonely = set(evidence.lacking), {site.span for site in evidence.lonely}
    counts = Counter(name for site in evidence.actions for name in site.guard)
    ranked = []
    for site in evidence.suspects:
        old, is_marked = action_at(site), site.span in evidence.marked
        own = {evidence.owner(site)}
        for new in (new for new, partners in evidence.met.items() if partners != own):
            differing = [(a, b) for a, b in zip(old, new, strict=True) if a != b]
            if ends_of(old[1]) and new[0] != old[0]:  # The other sign means the other channel.
                is_reversed = ends_of(new[1]) == (ends_of(old[1]) or ())[::-1]
                differing = differing[:1] if is_reversed and new[2] == old[2] else []
            paired = (site.span in lonely) + (new in lacking)
            if len(differing) == 1 and (paired or is_marked):
                was, becomes = map(str, differing[0])
                is_far = nearest(was, [becomes]) is None
                ranked.append(
                    ((-paired, is_far, -counts[was] if is_far else counts[was]), site, new)
                )
    for _, site, new in sorted(ranked, key=lambda each: each[0])[:_MOST_CHANGES]:
        yield changes(evidence, site, new)
    yield from _wrong_queues(evidence)


def _wrong_queues(evidence: Evidence) -> Iterator[Attempts]:
    for site in evidence.marked_queued[:1]:
        channel, sort = site.guard
        heard = [each.guard for each in evidence.actions if not action_at(each)[0]]
        for name in near_names(channel, (name for name, _ in heard)):
            title = f"Change the queue `{channel}` to `{name}`"
            yield [fix(title, respell(evidence, [site], name))]
        for other in (wait.sort.text for wait in evidence.marked_actions):
            old, new = (spell_sort(each) or "_" for each in (sort, other))
            title = f"Change the queued `{old}` to `{new}`"
            yield [fix(title, respell(evidence, [site], sort=other))]


def changes(evidence: Evidence, site: Site, new: Action) -> Iterator[Fix]:
    """Change one action. Failing that, the slip may have been made throughout the process."""
    old, owner = action_at(site), evidence.owner(site)
    send, channel, sort = new
    title = change_title(site, new)
    if send != old[0]:
        between = site.definition.span(site.node.start, site.sort.start)
        at = between.start + evidence.text(between).rfind("?" if send else "!")
        edit = Edit(between._replace(start=at, end=at + 1), "!" if send else "?")
        yield fix(f"{title} in {owner}", [edit])
        return
    yield fix(f"{title} in {owner}", respell(evidence, [site], channel, sort))
    own = [other for other in evidence.actions if evidence.owner(other) == owner]
    alike = [other for other in own if action_at(other) == old]
    yield fix(f"{title} throughout {owner}", respell(evidence, alike, channel, sort))
    if sort == site.sort.text:
        sites = [other for other in own if action_at(other)[:2] == old[:2]]
        title = f"Change `{old[1]}` to `{channel}` throughout {owner}"
        yield fix(title, respell(evidence, sites, channel))


def change_title(site: Site, new: Action) -> str:
    return f"Change `{action_text(*action_at(site))}` to `{action_text(*new)}`"
