"""Puts steps right: adds the one that a process lacks, or moves one that is out of order."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.calculus.faults.conformance import Difference, EndsEarly
from chorister.calculus.faults.runs import (
    Ceased,
    EndlessWait,
    OrphanMessage,
    RunFault,
    SortMismatch,
)
from chorister.calculus.model.local import CRASH, Action
from chorister.lower.sites import Site
from chorister.syntax import tree
from chorister.syntax.phrases import action_text, step_text
from chorister.syntax.walk import terms_round
from chorister.workspace.fixes.edits import chain_of, fix
from chorister.workspace.fixes.evidence import Attempts, Evidence, action_at

_MOST = 3
_FURTHEST_BACK = 6


def missing_steps(evidence: Evidence) -> Iterator[Attempts]:
    fault = evidence.fault
    for action in _due(evidence)[: 2 * _MOST]:
        if isinstance(fault, RunFault):
            yield from (_in_run(evidence, name, action) for name in _could_do(evidence, action))
        elif isinstance(fault, EndsEarly):
            yield (
                _after(evidence, site, action_text(*action)) for site in evidence.marked_actions[:1]
            )
        else:
            places = list(evidence.marked)[:2]
            yield (each for place in places for each in _before(evidence, place, action))


def _due(evidence: Evidence) -> list[Action]:
    """What the protocol expects, or the other end of what is left over, waited for or alone."""
    fault = evidence.fault
    if isinstance(fault, Difference):
        return [branch.action for branch in fault.expected]
    unread = [fault.sent] if isinstance(fault, OrphanMessage | SortMismatch) else []
    waits = evidence.marked_uses if isinstance(fault, EndlessWait | SortMismatch) else []
    due = [(False, move.channel, move.sort) for move in unread]
    # Of those who wait for each other, the one with the least choice says most about what is due.
    states = [use.state for use in waits if not use.move.send]
    fewest = min(map(len, states), default=0)
    due += [
        (True, *m.guard) for state in states if len(state) == fewest for m in state if not m.send
    ]
    due += [] if states else evidence.lacking
    due = [action for action in due if action[2] not in (CRASH, tree.WILDCARD)]
    if isinstance(fault, OrphanMessage) and fault.likewise and _has_lost_race(evidence, fault):
        due.insert(0, (False, fault.channel, tree.WILDCARD))
    return list(dict.fromkeys(due))


def _has_lost_race(evidence: Evidence, fault: OrphanMessage) -> bool:
    """Whether its listener took another branch of a `select`, such as a timeout."""
    last = fault.reason.last_chance if isinstance(fault.reason, Ceased) else None
    use = last and evidence.use_at(last.participant, last.site)
    return bool(use and use.move.send and not all(move.send for move in use.state))


def _could_do(evidence: Evidence, action: Action) -> list[str]:
    """Those at that end of the channel, or else the one partner of whoever is at the other."""
    send, channel, _ = action
    users = [use for use in evidence.uses if use.move.channel == channel]
    if names := dict.fromkeys(use.participant for use in users if use.move.send == send):
        return list(names)[:_MOST]
    peers = {use.participant for use in users}
    channels = {use.move.channel for use in evidence.uses if use.participant in peers}
    others = [use for use in evidence.uses if use.participant not in peers]
    partners = [use for use in others if use.move.channel in channels] or others
    names = dict.fromkeys(use.participant for use in partners)
    return list(names) if len(names) == 1 else []


def _in_run(evidence: Evidence, name: str, action: Action) -> Iterator[Fix]:
    """As late as may be, as a reply follows the work that it reports on."""
    own = [use for use in evidence.uses if use.participant == name]
    done = [use for use in evidence.run if use.participant == name]
    state = own[0].machine.states[done[-1].move.target if done else 0]
    following = [use.site.span for use in own if use.state is state][:1]
    for use in [*done[::-1][:_FURTHEST_BACK], None]:
        if use:
            yield _after(evidence, use.site, action_text(*action))
        yield from (each for place in following for each in _before(evidence, place, action))
        following = [use.site.span] if use else []
    if done and not state and not action[0]:  # It has finished, and the message may never come.
        yield _after(evidence, done[-1].site, f"({action_text(*action)} + end)")


def _after(evidence: Evidence, site: Site, text: str) -> Fix:
    span = site.span
    title = f"Add `{text}` after `{evidence.text(span)}` in {evidence.owner(site)}"
    return fix(title, [Edit(span._replace(start=span.end), f" . {text}")])


def _before(evidence: Evidence, place: Span, action: Action) -> Iterator[Fix]:
    """In front of the loops and choices that start at a step or a name, and in front of that."""
    definition = evidence.analysis.program.definition_at(place.path, place.start)
    if definition is None or definition.namespace != "local":
        return
    text, offset = action_text(*action), place.start - definition.offset
    starts = {offset: f"`{evidence.text(place)}`"}
    for term in reversed(list(terms_round(definition.item.body, offset))):
        if isinstance(term, tree.Chain | tree.Sequence) and term.start not in starts:
            break
        if isinstance(term, tree.Group | tree.Select | tree.Rec):
            what = "loop" if isinstance(term, tree.Rec) else "choice"
            starts[term.start] = f"the {what} at `{evidence.text(place)}`"
    for start, what in sorted(starts.items()):
        title = f"Add `{text}` before {what} in {definition.item.name.text}"
        yield fix(title, [Edit(definition.span(start, start), f"{text} . ")])


def moved_steps(evidence: Evidence) -> Iterator[Attempts]:
    """Bring forward the action that somebody is ready for, or else the very next step."""
    due = set(_due(evidence))
    for site in (evidence.marked_actions or evidence.marked_messages)[: _MOST + 1]:
        first, *later = steps = chain_of(site)
        ready = (
            number
            for number, step in enumerate(later)
            if isinstance(step, tree.Action) and action_at(site._replace(node=step)) in due
        )
        if not later:
            continue
        span, number = site.definition.span, next(ready, 0)
        before, step = steps[number : number + 2]
        if "/" not in evidence.text(span(before.end, step.start)):  # A comment would be lost.
            title = f"Move `{step_text(step)}` before `{step_text(first)}`"
            title += f" in {evidence.owner(site)}" if isinstance(step, tree.Action) else ""
            written = evidence.text(span(step.start, step.end))
            arrival = Edit(span(first.start, first.start), f"{written} . ")
            yield [fix(title, [arrival, Edit(span(before.end, step.end), "")])]
