"""Rewrites threads that share a participant: as messages that cross, or one after the other."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit, Fix
from chorister.calculus.faults.protocols import ParticipantInTwoThreads
from chorister.calculus.model.choreography import QUEUE
from chorister.lower.program import Definition
from chorister.syntax.tree import Chain, Choice, Message, Parallel, Term
from chorister.syntax.walk import leaves, terms_round
from chorister.workspace.fixes.edits import fix
from chorister.workspace.fixes.evidence import Attempts, Evidence


def one_thread(evidence: Evidence) -> Iterator[Attempts]:
    if not isinstance(evidence.fault, ParticipantInTwoThreads) or not evidence.marked_messages:
        return
    definition, node = evidence.marked_messages[0]
    around = reversed(list(terms_round(definition.item.body, node.start)))
    for threads in (term for term in around if isinstance(term, Parallel)):
        if not any(isinstance(thread, Choice) for thread in threads.threads):
            yield _crossing(evidence, definition, threads)
            yield [fix("Put the threads one after the other", _joints(definition, threads))]


def _crossing(evidence: Evidence, definition: Definition, threads: Parallel) -> Iterator[Fix]:
    """Send the first thread's messages ahead, and receive them after the second thread."""
    first, second, *others = threads.threads
    steps = [step for step in leaves(first) if isinstance(step, Message)]
    routes = {(step.sender.text, step.receiver.text) for step in steps}
    answers = {(m.receiver.text, m.sender.text) for m in leaves(second) if isinstance(m, Message)}
    if others or not _is_plain(first) or len(routes) != 1 or not routes <= answers:
        return
    span = definition.span
    edits = [Edit(span(step.receiver.start, step.receiver.end), QUEUE) for step in steps]
    receives = " . ".join(QUEUE + evidence.text(span(step.sender.end, step.end)) for step in steps)
    edits.append(Edit(span(threads.end, threads.end), f" {_joint(second)} {receives}"))
    title = f"Have {steps[0].sender.text} send ahead, so that the messages cross"
    yield fix(title, [*edits, *_joints(definition, threads)])


def _joints(definition: Definition, threads: Parallel) -> Iterator[Edit]:
    for thread, bar in zip(threads.threads, threads.operators, strict=False):
        yield Edit(definition.span(bar.start, bar.end), _joint(thread))


def _joint(before: Term) -> str:
    return "." if _is_plain(before) else ";"


def _is_plain(term: Term) -> bool:
    return isinstance(term, Chain) and term.rest is None
