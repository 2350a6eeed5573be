"""Corrects a name that differs from the protocol's, or that is misspelt in a protocol."""

from collections import Counter
from collections.abc import Callable, Iterator

from chorister.base.diagnostics import Edit, Fix
from chorister.base.guessing import misspelt_from, near_names
from chorister.lower.sites import Site
from chorister.syntax.phrases import action_text
from chorister.syntax.tree import Message, Name
from chorister.workspace.fixes.edits import bracketed, fix, rename, respell
from chorister.workspace.fixes.evidence import Attempts, Evidence, ProcessAction, message_at
from chorister.workspace.fixes.typos import change_title, changes

_MOST = 3
_MOST_COMPARED = 5_000
_NAMESPACES: tuple[Callable[[Message], tuple[Name, ...]], ...] = (
    lambda message: (message.sender, message.receiver),
    lambda message: (message.channel,),
    lambda message: (message.sort,),
)


def slips_against_protocol(evidence: Evidence) -> Iterator[Attempts]:
    """Write what the protocol expects, or make the protocol expect what is written."""
    for queued, expected in zip(evidence.marked_queued[:1], evidence.marked_messages, strict=False):
        title = f"Change the queued message to `{expected.sort.text or '_'}`"
        yield [fix(title, respell(evidence, [queued], sort=expected.sort.text))]
    for use in evidence.marked_uses[:1]:
        yield from _renamings(evidence, use)
        for expected in _likeliest(use, evidence.marked_messages):
            message, guard = message_at(expected), expected.guard
            if use.move.send == (message.sender.text == use.participant):
                yield _corrections(evidence, use, *guard)
                yield _amendments(evidence, use, expected)
            elif guard == use.move.guard:
                yield changes(evidence, use.site, (not use.move.send, *guard))


def _renamings(evidence: Evidence, use: ProcessAction) -> Iterator[Attempts]:
    """A process that the protocol does not name may be one of those that it misses."""
    info = evidence.analysis.system
    if info and not evidence.marked_messages and use.state is use.machine.states[0]:
        span = info.sites[use.machine.site].span
        missing = info.missing[:_MOST_COMPARED]
        for name in near_names(use.participant, missing) or missing[:_MOST]:
            yield [fix(f"Rename {use.participant} to {name}", [Edit(span, name)])]


def _likeliest(use: ProcessAction, expected: list[Site]) -> list[Site]:
    """What the process does not do yet, the nearest to its action first."""
    present = {move.guard for move in use.state if move is not use.move}
    spelt = {action_text(use.move.send, *site.guard): site for site in expected}
    spelt = {text: site for text, site in spelt.items() if site.guard not in present}
    near = near_names(action_text(*use.move.action), spelt)
    return [spelt[text] for text in dict.fromkeys([*near, *spelt])][:_MOST]


def _corrections(evidence: Evidence, use: ProcessAction, channel: str, sort: str) -> Iterator[Fix]:
    new = use.move.send, channel, sort
    yield from changes(evidence, use.site, new)
    # Its partner may have made the same slip, and would no longer understand it.
    alike = [other.site for other in evidence.uses if other.move.guard == use.move.guard]
    title = change_title(use.site, new)
    yield fix(f"{title}, at both ends", respell(evidence, alike, channel, sort))


def _amendments(evidence: Evidence, use: ProcessAction, expected: Site) -> Iterator[Fix]:
    (old_channel, old_sort), (channel, sort) = expected.guard, use.move.guard
    old, new = old_channel + bracketed(old_sort, ""), channel + bracketed(sort, "")
    title = f"Change `{old}` to `{new}` in the protocol"
    yield fix(title, respell(evidence, [expected], channel, sort))
    alike = [site for site in evidence.messages if site.guard == expected.guard]
    yield fix(title, respell(evidence, alike, channel, sort))


def slips_in_protocol(evidence: Evidence) -> Iterator[Attempts]:
    """A participant, channel or sort that is written only once, and looks like another."""
    for names_in in _NAMESPACES:
        counts = Counter(n.text for site in evidence.messages for n in names_in(message_at(site)))
        for site in evidence.marked_messages[:_MOST]:
            for name in names_in(message_at(site)):
                if counts[name.text] == 1:
                    others = [other for other, _ in counts.most_common(_MOST_COMPARED)]
                    likely = misspelt_from(name.text, others, likeness=0.6)
                    edits = (rename(site, name, near) for near in likely)
                    yield (fix(f"Change `{name.text}` to `{e.text}`", [e]) for e in edits)
