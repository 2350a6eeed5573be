"""Puts steps right: adds the one that a process lacks, moves one, or mends how a branch ends."""

from collections.abc import Iterator
from typing import cast

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.base.fresh import FreshNames
from chorister.base.graphs import reachable
from chorister.calculus.faults import runs
from chorister.calculus.faults.conformance import Difference, EndsEarly
from chorister.calculus.model.local import CRASH, SILENT, Action, Machine, Transition
from chorister.lower.sites import Site
from chorister.lower.values import ranges_in
from chorister.syntax import tree
from chorister.syntax.phrases import action_text, step_text
from chorister.syntax.walk import leaves, names_of, terms_round, walk
from chorister.workspace.fixes.edits import after, before, fix
from chorister.workspace.fixes.evidence import MOST, Attempts, Evidence, Use, action_at


def missing_steps(evidence: Evidence) -> Iterator[Attempts]:
    for action in _due(evidence)[: 2 * MOST]:
        text = action_text(*action)
        if isinstance(evidence.fault, runs.RunFault):
            yield from (_in_run(evidence, each, action) for each in _could_do(evidence, action))
        elif isinstance(evidence.fault, EndsEarly):
            yield (_after(evidence, site, text) for site in evidence.marked_actions[:1])
        else:
            yield (each for place in evidence.marked[:2] for each in _before(evidence, place, text))


def _due(evidence: Evidence) -> list[Action]:
    """What the protocol expects, or the other end of what is left over, waited for or alone."""
    fault, due = evidence.fault, list[Action]()
    if isinstance(fault, Difference):
        return [branch.action for branch in fault.expected]
    if isinstance(fault, runs.OrphanMessage | runs.SortMismatch):
        due.append((False, fault.sent.channel, fault.sent.sort))
    waits = evidence.marked_uses if isinstance(fault, runs.EndlessWait | runs.SortMismatch) else []
    # Of those who wait for each other, the one with the least choice says most about what is due.
    states = [use.state for use in waits if not use.move.send]
    fewest = min(map(len, states), default=0)
    awaited = (move for state in states if len(state) == fewest for move in state)
    due += [(True, *move.guard) for move in awaited if not move.send] or evidence.lacking
    due = [action for action in due if action[2] not in (CRASH, tree.WILDCARD)]
    if isinstance(fault, runs.OrphanMessage) and fault.likewise and _has_lost_race(evidence, fault):
        due.insert(0, (False, fault.channel, tree.WILDCARD))
    return list(dict.fromkeys(due))


def _has_lost_race(evidence: Evidence, fault: runs.OrphanMessage) -> bool:
    """Whether its listener took another branch of a `select`, such as a timeout."""
    last = fault.reason.last_chance if isinstance(fault.reason, runs.Ceased) else None
    use = last and evidence.use_at.get((last.participant, last.site))
    return bool(use and use.move.send and not all(move.send for move in use.state))


def _could_do(evidence: Evidence, action: Action) -> list[Machine]:
    """Those at that end of the channel, or else the one partner of whoever is at the other."""
    uses = evidence.uses
    if able := {use.participant: use.machine for use in uses if use.move[:2] == action[:2]}:
        return list(able.values())[:MOST]
    peers = {use.participant for use in uses if use.move.channel == action[1]}
    channels = {use.move.channel for use in uses if use.participant in peers}
    others = [use for use in uses if use.participant not in peers]
    partners = [use for use in others if use.move.channel in channels] or others
    able = {use.participant: use.machine for use in partners}
    return list(able.values()) if len(able) == 1 else []


def _in_run(evidence: Evidence, machine: Machine, action: Action) -> Iterator[Fix]:
    """As late as may be, as a reply follows the work that it reports on."""
    text, done = action_text(*action), [use for use in evidence.run if use.machine is machine]
    state = machine.states[done[-1].move.target if done else 0]
    own = (use for use in evidence.uses if use.machine is machine)
    following = next((use for use in own if use.state is state), None)
    for use in [*done[::-1][: 2 * MOST], None]:
        if use:
            yield _after(evidence, use.site, text)
        if following:
            yield from _before(evidence, following.site.span, text)
        following = use
    if done and not state and not action[0]:  # It has finished, and the message may never come.
        yield _after(evidence, done[-1].site, f"({text} + end)")


def _after(evidence: Evidence, site: Site, text: str) -> Fix:
    title = f"Add `{text}` after `{evidence.text(site.span)}` in {evidence.owner(site)}"
    return fix(title, after(site.span, f" . {text}"))


def _before(evidence: Evidence, place: Span, text: str) -> Iterator[Fix]:
    """In front of the loops and choices that start at a step or a name, and in front of that."""
    for definition, offset, around in evidence.spots(place):
        starts = {offset: ""}
        for term in reversed(around):
            if isinstance(term, tree.Chain | tree.Sequence) and term.start not in starts:
                break
            if isinstance(term, tree.Group | tree.Select | tree.Rec):
                starts[term.start] = f"the {'loop' if isinstance(term, tree.Rec) else 'choice'} at "
        for start, what in sorted(starts.items()) if definition.namespace == "local" else ():
            where = f"{what}`{evidence.text(place)}` in {definition.item.name.text}"
            edit = Edit(definition.span(start, start), f"{text} . ")
            yield fix(f"Add `{text}` before {where}", edit)


def moved_steps(evidence: Evidence) -> Iterator[Attempts]:
    """Bring forward the action that somebody is ready for, or else the very next step."""
    due = set(_due(evidence))
    for site in (evidence.marked_actions or evidence.marked_messages)[: MOST + 1]:
        steps, span = _chain_from(site), site.definition.span
        later, is_local = range(1, len(steps)), isinstance(site.node, tree.Action)
        ready = [n for n in later if is_local and action_at(site._replace(node=steps[n])) in due]
        for number in (ready or later)[:1]:
            previous, step = steps[number - 1 : number + 1]
            if "/" not in evidence.text(span(previous.end, step.start)):  # A comment would be lost.
                title = f"Move `{step_text(step)}` before `{step_text(steps[0])}`"
                title += f" in {evidence.owner(site)}" if is_local else ""
                arrival = before(site.span, f"{evidence.text(span(step.start, step.end))} . ")
                yield [fix(title, arrival, Edit(span(previous.end, step.end), ""))]


def _chain_from(site: Site) -> list[tree.Action | tree.Message]:
    """A step, and those that follow it with nothing but dots in between."""
    terms = terms_round(site.definition.item.body, site.node.start)
    steps = (step for term in terms if isinstance(term, tree.Chain) for step in term.steps)
    later = {step.start: step for step in steps if step.start > site.node.start}
    return [cast(tree.Action | tree.Message, site.node), *later.values()]


def going_on(evidence: Evidence) -> Iterator[Attempts]:
    """A branch ends too soon: it should go back to a loop, or on to a part."""
    run = evidence.marked_uses if isinstance(evidence.fault, EndsEarly) else evidence.run
    marked = {use.participant for use in evidence.marked_uses}
    marked -= {use.participant for use in run if _ends_retries(use)}
    ends = [u.site for u in run if u.participant in marked and not u.machine.states[u.move.target]]
    for site in (ends or evidence.marked_messages)[:MOST]:
        yield _ways_on(evidence, site)


def _ends_retries(use: Use) -> bool:
    """Whether it is the answer for which a process retries. To go round again would resend."""
    states = use.machine.states

    def leads_back(move: Transition) -> bool:
        ahead = reachable([move.target], lambda state: (each.target for each in states[state]))
        return any(states[each] is use.state for each in ahead)

    timeouts = (move for move in use.state if move.channel == SILENT)
    resends = (m for m in timeouts if any(each.send for each in states[m.target]))
    return not use.move.send and any(map(leads_back, resends)) and not leads_back(use.move)


def _ways_on(evidence: Evidence, site: Site) -> Iterator[Fix]:
    """A protocol passes with almost any loop, so there the name must be one that nothing uses."""
    definition, last = site.definition, _chain_from(site)[-1]
    around = list(terms_round(definition.item.body, last.start))
    loops = [term.variable.text for term in reversed(around) if isinstance(term, tree.Rec)]
    items = evidence.analysis.program.with_types(definition.namespace)
    parts = [p for p in items if p.item.kind == p.namespace and not p.item.parameters]
    loops += [part.item.name.text for part in parts if part.name_span == definition.name_span]
    terms = (term for each in items if each.item.body for term in walk(each.item.body))
    used = {term.name.text for term in terms if isinstance(term, tree.Reference)}
    names = dict.fromkeys([*loops, *(part.item.name.text for part in parts)])
    is_local = isinstance(last, tree.Action)
    for name in sorted(names, key=used.__contains__)[: 2 * MOST]:
        if is_local or name not in used:
            title = f"Go {'back' if name in loops else 'on'} to `{name}` after `{step_text(last)}`"
            title += f" in {evidence.owner(site)}" if is_local else ""
            yield fix(title, Edit(definition.span(last.end, last.end), f" . {name}"))


def sent_to_each(evidence: Evidence) -> Iterator[Attempts]:
    """A send like `@Node[i in 1..N]!x` picks one member, and the others wait."""
    for definition, offset, _ in evidence.spots(*evidence.marked):
        for step in leaves(definition.item.body):
            if step.start == offset and isinstance(step, tree.Action) and step.send:
                for values in ranges_in(names_of(step)[:1]):
                    place = definition.span(values.start, values.end)
                    loop = Edit(definition.span(offset, offset), f"for ({evidence.text(place)}) ")
                    yield [fix("Send it to each member", loop, Edit(place, values.variable.text))]


def message_for_end(evidence: Evidence) -> Iterator[Attempts]:
    """A branch that is just `end` needs a message, like that of another branch, to say so."""
    match list(evidence.spots(span := evidence.diagnostic.span)):
        case [(_, _, [*_, tree.Choice() as choice, tree.End()])]:
            steps = [leaf for leaf in leaves(choice) if not isinstance(leaf, tree.Reference)]
            sort = FreshNames(step.sort.text for step in steps).fresh("done")
            for text in (step_text(step._replace(sort=tree.Name(sort))) for step in steps[:1]):
                yield [fix(f"Replace `end` with `{text}`", Edit(span, text))]


def process_as_loop(evidence: Evidence) -> Iterator[Attempts]:
    """A process that names itself to start again."""
    for spot in evidence.spots(evidence.diagnostic.span):
        item, name = spot.definition.item, evidence.text(evidence.diagnostic.span)
        if item.kind == "process" and item.name.text == name and item.body:
            body = spot.span(item.body)
            edits = [before(body, f"rec {name} . ")]
            if isinstance(item.body, tree.Choice | tree.Sequence):
                edits = [before(body, f"rec {name} . ("), after(body, ")")]
            yield [fix(f"Make it a loop, with `rec {name}`", *edits)]
