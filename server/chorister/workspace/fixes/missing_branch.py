"""Adds the receive branch that a process lacks, with a guess at what must follow it."""

from collections.abc import Iterator
from itertools import product

from chorister.base.diagnostics import Fix
from chorister.base.guessing import nearest
from chorister.calculus.faults.runs import SortMismatch
from chorister.calculus.model.local import Machine, State
from chorister.messages.phrases import listing
from chorister.syntax.phrases import action_text
from chorister.workspace.fixes.branching import Branching
from chorister.workspace.fixes.edits import fix
from chorister.workspace.fixes.evidence import Attempts, Evidence, ProcessAction

_MOST = 3


def missing_branches(evidence: Evidence) -> Iterator[Attempts]:
    if evidence.code == "protocol-mismatch":
        for listener in evidence.marked_uses[:1]:
            if not listener.move.send:
                yield _from_protocol(evidence, listener)
        return
    for send in _unheard(evidence):
        for listener in _listeners(evidence, send):
            yield _from_sender(evidence, listener, send)


def late_messages(evidence: Evidence) -> Iterator[Attempts]:
    """What lost a race is still on its way. Take it for what was awaited, or go on waiting."""
    fault = evidence.fault
    if isinstance(fault, SortMismatch) and fault.raced:
        send = evidence.use_at(fault.sent.participant, fault.sent.site)
        listener = evidence.use_at(fault.participant, fault.guard.site)
        if send and listener:
            sent = (m for m in send.state if m.send and m.channel == fault.channel)
            late = tuple(m._replace(send=False) for m in sent if m.sort not in fault.accepted)
            title = _adding(late, listener)
            place = Branching(evidence, listener.site)
            ending, waiting = next(place.usual_endings()), place.add_waiting(_texts(late), listener)
            ways = (waiting,) if ending else (place.add_text(_texts(late), ""), waiting)
            yield (fix(title, edits) for edits in ways)


def _texts(branches: State) -> list[str]:
    return [action_text(*move.action) for move in branches]


def _adding(branches: State, listener: ProcessAction) -> str:
    guards = listing(f"`{text}`" for text in _texts(branches))
    return f"Add the {'branches' if branches[1:] else 'branch'} {guards} to {listener.participant}"


def _from_protocol(evidence: Evidence, listener: ProcessAction) -> Iterator[Fix]:
    """The projection says both what is missing and what follows it."""
    specification = evidence.analysis.system and evidence.analysis.system.specification
    checked = specification and specification.checked
    projection = checked and checked.projections.get(listener.participant)
    if specification and projection:
        expected = {site.span for site in evidence.marked_messages}
        states = [
            state
            for state in projection.states
            if any(not m.send and specification.sites.span(m.site) in expected for m in state)
        ]
        for state in states[:_MOST]:
            yield from _attempts(evidence, listener, projection, state)


def _unheard(evidence: Evidence) -> list[ProcessAction]:
    """The sends that may have found no branch: those marked, and choices made on the way."""
    lonely = {site.span for site in evidence.lonely}
    chosen = [use for use in evidence.run if len(use.state) > 1 or use.site.span in lonely]
    sends = [use for use in (*evidence.marked_uses, *reversed(chosen)) if use.move.send]
    return list({use.move.site: use for use in sends}.values())[:_MOST]


def _listeners(evidence: Evidence, send: ProcessAction) -> list[ProcessAction]:
    """Receives that take another branch of the sender's choice, or the wrong sort, but not this."""
    lonely = {site.guard for site in evidence.lonely}  # Such a guard may be a misspelling of this.
    siblings = {move.guard for move in send.state}
    marked = evidence.marked_uses if evidence.code != "orphan-message" else []
    listeners = {
        use.state[0].site: use
        for use in (*marked, *(use for use in evidence.uses if use.move.guard in siblings))
        if not use.move.send and use.machine is not send.machine
        if all(move.guard != send.move.guard for move in use.state)
        if not nearest(send.move.sort, (move.sort for move in use.state if move.guard in lonely))
    }
    return list(listeners.values())[:_MOST]


def _from_sender(evidence: Evidence, listener: ProcessAction, send: ProcessAction) -> Iterator[Fix]:
    """Answer the sender on the channels that are the listener's, or that nobody else serves."""
    served = {use.move.action[:2] for use in evidence.uses if use.machine is not send.machine}
    own = {use.move.action[:2] for use in evidence.uses if use.machine is listener.machine}
    barred = served - own

    def mirrored(state: State) -> State:
        moves = (move._replace(send=not move.send) for move in state)
        return tuple(move for move in moves if move.action[:2] not in barred)

    states = list(map(mirrored, send.machine.states))
    for number in reversed(range(len(states))):
        if not states[number] and len(unseen := send.machine.states[number]) == 1:
            states[number] = states[unseen[0].target]
    mirror = Machine(listener.participant, tuple(states))
    return _attempts(evidence, listener, mirror, mirrored(send.state))


def _attempts(
    evidence: Evidence, listener: ProcessAction, wanted: Machine, state: State
) -> Iterator[Fix]:
    """`wanted` is how the listener should behave, and `state` where in that it is."""
    present = {move.guard for move in listener.state}
    missing = tuple(move for move in state if not move.send and move.guard not in present)
    if not missing:
        return
    title, place = _adding(missing, listener), Branching(evidence, listener.site)
    yield fix(title, place.add_text(_texts(missing), next(place.usual_endings())))
    for names in (_names_for(wanted, place.named_states(listener.machine)), {}):
        yield fix(title, place.add_behaviour(missing, wanted, names))
    replies = (f" . {action_text(*action)}" for action in evidence.lacking[:_MOST] if action[0])
    for reply, rest in product(["", *replies], dict.fromkeys(place.usual_endings())):
        yield fix(title, place.add_text(_texts(missing), reply + rest))


def _names_for(wanted: Machine, named: dict[str, State]) -> dict[int, str]:
    """The wanted states that seem to be places which the process has a name for."""
    by_action = {state[0].action: (name, state) for name, state in named.items()}
    found = {}
    for number, state in enumerate(wanted.states):
        actions = [move.action for move in state]
        for name, its_state in filter(None, map(by_action.get, actions)):
            own = {move.action for move in its_state}
            if own.issubset(actions) or own.issuperset(actions):
                found[number] = name
    return found
