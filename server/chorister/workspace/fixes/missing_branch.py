"""Adds the branch that a process or a racing protocol lacks, with a guess at what follows it."""

from collections.abc import Iterator, Sequence
from itertools import product

from chorister.base.diagnostics import Fix
from chorister.base.guessing import nearest
from chorister.calculus.faults.runs import RunFault, SortMismatch
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import Machine, Move, State
from chorister.messages.phrases import listing, quoted
from chorister.syntax import tree
from chorister.syntax.phrases import action_text, message_text
from chorister.syntax.walk import terms_round
from chorister.workspace.fixes.branching import Branching
from chorister.workspace.fixes.edits import declaration, fix
from chorister.workspace.fixes.evidence import MOST, Attempts, Evidence, Use
from chorister.workspace.model import ProtocolInfo


def late_messages(evidence: Evidence) -> Iterator[Attempts]:
    """What lost a race is still on its way. Take it for what was awaited, or go on waiting."""
    if isinstance(fault := evidence.fault, SortMismatch) and fault.raced:
        send = evidence.use_at.get((fault.sent.participant, fault.sent.site))
        listener = evidence.use_at.get((fault.participant, fault.guard.site))
        if send and listener:
            sent = (m.sort for m in send.state if m.send and m.channel == fault.channel)
            late = [action_text(False, fault.channel, s) for s in sent if s not in fault.accepted]
            place = Branching(evidence, listener.site)
            waiting = place.add_waiting(late, listener)
            ways = [waiting] if place.endings[0] else [place.add(*late), waiting]
            yield (fix(_adding(late, listener), *edits) for edits in ways)


def branches_of_protocol(evidence: Evidence) -> Iterator[Attempts]:
    """The projection says both what is missing and what follows it."""
    specification = evidence.analysis.system and evidence.analysis.system.specification
    for listener in (use for use in evidence.marked_uses[:1] if not use.move.send):
        checked = specification and specification.checked
        if specification and checked and (wanted := checked.projections.get(listener.participant)):
            expected = {site.span for site in evidence.marked_messages}
            span = specification.sites.span
            states = [s for s in wanted.states if any(span(move.site) in expected for move in s)]
            yield (each for s in states[:MOST] for each in _attempts(evidence, listener, wanted, s))


def missing_branches(evidence: Evidence) -> Iterator[Attempts]:
    """For the sends that may have found no branch: those marked, and choices made on the way."""
    lonely = {site.span for site in evidence.lonely}
    chosen = [use for use in evidence.run if len(use.state) > 1 or use.site.span in lonely]
    sends = {u.move.site: u for u in (*evidence.marked_uses, *reversed(chosen)) if u.move.send}
    for send in list(sends.values())[:MOST]:
        for listener in _listeners(evidence, send):
            yield _from_sender(evidence, listener, send)


def _listeners(evidence: Evidence, send: Use) -> list[Use]:
    """Receives that take another branch of the sender's choice, or the wrong sort, but not this."""
    lonely = {site.guard for site in evidence.lonely}  # Such a guard may be a misspelling of this.
    siblings = {move.guard for move in send.state}
    marked = evidence.marked_uses if evidence.diagnostic.code != "orphan-message" else []
    listeners = {
        use.state[0].site: use
        for use in (*marked, *(use for use in evidence.uses if use.move.guard in siblings))
        if not use.move.send and use.machine is not send.machine
        if all(move.guard != send.move.guard for move in use.state)
        if not nearest(send.move.sort, (move.sort for move in use.state if move.guard in lonely))
    }
    return list(listeners.values())[:MOST]


def _from_sender(evidence: Evidence, listener: Use, send: Use) -> Iterator[Fix]:
    """Answer the sender on the channels that are the listener's, or that nobody else serves."""
    barred = {use.move[:2] for use in evidence.uses if use.machine is not send.machine}
    barred -= {use.move[:2] for use in evidence.uses if use.machine is listener.machine}

    def mirrored(state: State) -> State:
        moves = (move._replace(send=not move.send) for move in state)
        return tuple(move for move in moves if move[:2] not in barred)

    states = list(map(mirrored, send.machine.states))
    for number in reversed(range(len(states))):
        if not states[number] and len(unseen := send.machine.states[number]) == 1:
            states[number] = states[unseen[0].target]
    mirror = Machine(listener.participant, tuple(states))
    return _attempts(evidence, listener, mirror, mirrored(send.state))


def _attempts(evidence: Evidence, listener: Use, wanted: Machine, state: State) -> Iterator[Fix]:
    """`wanted` is how the listener should behave, and `state` where in that it is."""
    present = {move.guard for move in listener.state}
    missing = tuple(move for move in state if not move.send and move.guard not in present)
    if not missing:
        return
    guards = [action_text(*move.action) for move in missing]
    title, place = _adding(guards, listener), Branching(evidence, listener.site)
    yield fix(title, *place.add(*(guard + place.endings[0] for guard in guards)))
    for names in (_names_for(wanted, place.named_states(listener.machine)), {}):
        yield fix(title, *place.add_behaviour(missing, wanted, names))
    replies = (f" . {action_text(*action)}" for action in evidence.lacking[:MOST] if action[0])
    for reply, ending in product(["", *replies], place.endings):
        yield fix(title, *place.add(*(guard + reply + ending for guard in guards)))


def _adding(guards: list[str], listener: Use) -> str:
    return f"Add the branch{'es' if guards[1:] else ''} {quoted(guards)} to {listener.participant}"


def _names_for(wanted: Machine, named: dict[str, State]) -> dict[int, str]:
    """The wanted states that seem to be places which the process has a name for."""
    by_first = {s[0].action: (name, {move.action for move in s}) for name, s in named.items()}
    found = {}
    for number, state in enumerate(wanted.states):
        actions = [move.action for move in state]
        for name, own in filter(None, map(by_first.get, actions)):
            if own.issubset(actions) or own.issuperset(actions):
                found[number] = name
    return found


def forgotten_crossing(evidence: Evidence) -> Iterator[Attempts]:
    """The run becomes a branch of the `select` at which it left the protocol: the last, or not."""
    if isinstance(fault := evidence.fault, RunFault) and (protocol := evidence.protocol):
        starts = [time for time, move in enumerate(fault.trace) if _opens_race(protocol, move)]
        runs = (fault.trace[time:] for time in starts[::-1][:MOST])
        yield (each for run in runs for each in _crossings(evidence, protocol, run))


def _opens_race(protocol: ProtocolInfo, move: Move) -> bool:
    definition, node = protocol.sites[move.site]
    match list(terms_round(definition.item.body, node.start)):
        case [*_, tree.Select(), tree.Group(), tree.Choice(), tree.Chain() as branch]:
            return move.send and branch.start == node.start
    return False


def _crossings(evidence: Evidence, protocol: ProtocolInfo, run: Sequence[Move]) -> Iterator[Fix]:
    """Whoever may or may not get a late message has to be a service."""
    machines = protocol.checked.projections.values() if protocol.checked else ()
    listeners = {t.channel: m.name for m in machines for s in m.states for t in s if not t.send}
    steps = _interactions(run, listeners)
    if not steps or steps[0][1] != QUEUE:
        return
    place = Branching(evidence, protocol.sites[run[0].site])
    text = " . ".join(message_text(*step) for step in steps)
    title, endings = "Add a branch in which the messages cross", dict.fromkeys(["", *place.endings])
    yield from (fix(title, *place.add(text + ending)) for ending in endings)
    names = list(dict.fromkeys(move.participant for move in run))
    for services, ending in product([*([name] for name in names), names], endings):
        edit = declaration(evidence.program.files[protocol.definition.path], "service", services)
        what = f"{listing(services)} {'services' if services[1:] else 'a service'}"
        yield fix(f"{title}, and declare {what}", *place.add(text + ending), edit)


def _interactions(run: Sequence[Move], listeners: dict[str, str]) -> list[list[str]]:
    """The run as halves, or whole where nothing comes between. What is left in flight is taken."""
    steps: list[list[str]] = []
    flying: list[tuple[str, str]] = []

    def take(receiver: str, channel: str, sort: str) -> None:
        if steps[-1][1:] == [QUEUE, channel, sort] and [c for c, _ in flying].count(channel) == 1:
            steps[-1][1] = receiver
        else:
            steps.append([QUEUE, receiver, channel, sort])
        flying.remove((channel, sort))

    for move in run:
        if move.send and move.channel:
            steps.append([move.participant, QUEUE, move.channel, move.sort])
            flying.append((move.channel, move.sort))
        elif (move.channel, move.sort) in flying:  # Any other was sent before the race.
            take(move.participant, move.channel, move.sort)
    last = steps[-1][2] if steps else ""
    for channel, sort in sorted(flying, key=lambda each: each[0] != last):
        take(listeners.get(channel, QUEUE), channel, sort)
    return steps
