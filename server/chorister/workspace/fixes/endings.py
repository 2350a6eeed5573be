"""Mends how a branch ends: it should go back to its loop, or rest, or say that it is over."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit, Fix
from chorister.base.fresh import FreshNames
from chorister.base.graphs import reachable
from chorister.calculus.faults.conformance import EndsEarly, MustRest
from chorister.calculus.faults.runs import EndlessWait
from chorister.calculus.model.local import SILENT, Transition
from chorister.lower.sites import Site
from chorister.lower.values import ranges_in
from chorister.syntax import tree
from chorister.syntax.phrases import step_text
from chorister.syntax.walk import leaves, names_of, terms_round, walk
from chorister.workspace.fixes.behaviour import behaviour_of
from chorister.workspace.fixes.branching import Branching
from chorister.workspace.fixes.edits import chain_of, fix
from chorister.workspace.fixes.evidence import Attempts, Evidence, ProcessAction

_MOST = 3


def going_on(evidence: Evidence) -> Iterator[Attempts]:
    """A branch ends too soon: it should go back to a loop, or on to a part."""
    run = evidence.marked_uses if isinstance(evidence.fault, EndsEarly) else evidence.run
    marked = {use.participant for use in evidence.marked_uses}
    marked -= {u.participant for u in run if _ends_retries(u)}
    ends = [u.site for u in run if u.participant in marked and not u.machine.states[u.move.target]]
    for site in (ends or evidence.marked_messages)[:_MOST]:
        yield _ways_on(evidence, site)


def _ends_retries(use: ProcessAction) -> bool:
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
    definition, last = site.definition, chain_of(site)[-1]
    around = list(terms_round(definition.item.body, last.start))
    loops = [term.variable.text for term in reversed(around) if isinstance(term, tree.Rec)]
    items = evidence.analysis.program.with_types(definition.namespace or "local")
    parts = [p for p in items if p.item.kind == p.namespace and not p.item.parameters]
    loops += [part.item.name.text for part in parts if part.name_span == definition.name_span]
    terms = (term for each in items if each.item.body for term in walk(each.item.body))
    used = {term.name.text for term in terms if isinstance(term, tree.Reference)}
    names = dict.fromkeys([*loops, *(part.item.name.text for part in parts)])
    is_local = isinstance(last, tree.Action)
    for name in sorted(names, key=used.__contains__)[: 2 * _MOST]:
        if is_local or name not in used:
            title = f"Go {'back' if name in loops else 'on'} to `{name}` after `{step_text(last)}`"
            title += f" in {evidence.owner(site)}" if is_local else ""
            yield fix(title, [Edit(definition.span(last.end, last.end), f" . {name}")])


def sent_to_each(evidence: Evidence) -> Iterator[Attempts]:
    """A send like `@Node[i in 1..N]!x` picks one member, and the others wait."""
    for span in evidence.marked:
        if (definition := evidence.analysis.program.definition_at(span.path, span.start)) is None:
            continue
        for step in leaves(definition.item.body):
            if step.start == span.start - definition.offset and isinstance(step, tree.Action):
                for values in ranges_in(names_of(step)[:1]) if step.send else ():
                    place = definition.span(values.start, values.end)
                    loop = Edit(span._replace(end=span.start), f"for ({evidence.text(place)}) ")
                    yield [fix("Send it to each member", [loop, Edit(place, values.variable.text)])]


def resting_state(evidence: Evidence) -> Iterator[Attempts]:
    """Only between rounds, and where some run brings a message. To let a process rest elsewhere
    would hide the lack of a request or a reply."""
    match evidence.fault:
        case EndlessWait(idle=True, awaited=state) | MustRest(state=state) if state:
            name, dead = evidence.fault.participant, behaviour_of(evidence.analysis).dead
            waits = [use.site for move in state if (use := evidence.use_at(name, move.site))]
            if any((name, *site.span[:2]) not in dead for site in waits):
                edits = Branching(evidence, waits[-1]).add_text(["end"], "")
                yield [fix(f"Let {name} rest here, with `+ end`", edits)]


def message_for_end(evidence: Evidence) -> Iterator[Attempts]:
    """A branch that is just `end` needs a message, like that of another branch, to say so."""
    program, span = evidence.analysis.program, evidence.diagnostic.span
    if (definition := program.definition_at(span.path, span.start)) is None:
        return
    match list(terms_round(definition.item.body, span.start - definition.offset)):
        case [*_, tree.Choice() as choice, tree.End()]:
            steps = [leaf for leaf in leaves(choice) if not isinstance(leaf, tree.Reference)]
            sort = FreshNames(step.sort.text for step in steps).fresh("done")
            for text in (step_text(step._replace(sort=tree.Name(sort))) for step in steps[:1]):
                yield [fix(f"Replace `end` with `{text}`", [Edit(span, text)])]


def process_as_loop(evidence: Evidence) -> Iterator[Attempts]:
    """A process that names itself to start again."""
    span = evidence.diagnostic.span
    process = evidence.analysis.program.definition_at(span.path, span.start)
    if not (process and process.item.kind == "process" and (body := process.item.body)):
        return
    if (name := process.item.name.text) == evidence.text(span):
        start, end = (process.span(offset, offset) for offset in (body.start, body.end))
        edits = [Edit(start, f"rec {name} . ")]
        if isinstance(body, tree.Choice | tree.Sequence):
            edits = [Edit(start, f"rec {name} . ("), Edit(end, ")")]
        yield [fix(f"Make it a loop, with `rec {name}`", edits)]
