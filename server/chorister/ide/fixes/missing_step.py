"""Adds the one action that a process lacks: a reply, a last send or receive, or a way to rest."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit, Fix
from chorister.base.fresh import FreshNames
from chorister.calculus.faults.conformance import EndsEarly, MustRest
from chorister.calculus.faults.runs import Ceased, EndlessWait, OrphanMessage, Unanswered
from chorister.calculus.model.local import Action, Move
from chorister.ide.fixes.branching import Branching
from chorister.ide.fixes.edits import fix, steps_from
from chorister.ide.fixes.evidence import Attempts, Evidence, ProcessAction
from chorister.syntax import tree
from chorister.syntax.boxes import action_text
from chorister.syntax.printer import step_text
from chorister.syntax.walk import leaves, terms_round

_MOST = 3


def missing_steps(evidence: Evidence) -> Iterator[Attempts]:
    match evidence.fault:
        case EndlessWait(reason=Unanswered(Move() as last) | Ceased(last_chance=Move() as last)):
            wanted = [(True, *branch.guard) for branch in evidence.fault.awaited]
            after = evidence.use_at(last.participant, last.site)
        case OrphanMessage(sent=sent, reason=Ceased(last_chance=Move() as last)):
            wanted = [(False, sent.channel, sent.sort)]
            after = evidence.use_at(last.participant, last.site)
        case EndsEarly(participant=name, site=site, expected=(only,)):
            wanted, after = [only.action], evidence.use_at(name, site)
        case _:
            return
    if after:
        yield from (_insertions(after, action) for action in wanted[:_MOST])


def _insertions(after: ProcessAction, action: Action) -> Iterator[Fix]:
    """As late as may be, as a reply follows the work that it reports on."""
    text, steps = action_text(*action), steps_from(after.site)
    for step in dict.fromkeys((steps[-1], *steps[:_MOST][::-1])):
        edit = Edit(after.site.definition.span(step.end, step.end), f" . {text}")
        yield fix(f"Add `{text}` after `{step_text(step)}` in {after.participant}", [edit])


def resting_state(evidence: Evidence) -> Iterator[Attempts]:
    """Only for what looks like a server. To let a client rest would hide the lack of its reply."""
    match evidence.fault:
        case EndlessWait(may_rest=True, awaited=state) | MustRest(state=state) if state:
            name = evidence.fault.participant
            for wait in filter(None, (evidence.use_at(name, move.site) for move in state[-1:])):
                edits = Branching(evidence, wait).add_end()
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
