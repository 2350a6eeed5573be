"""Does a system do just what a choreography says? Safety rests on this, not on the builder.

Each participant's own machine is walked along its view of the choreography. It must send exactly
the branches that the choreography gives it, accept every message meant for it, and be able to stop
where its part is over. The choreography must then pass the checks of a global type, with races
judged on what the machines really listen for, unused branches included.
"""

from chorister.base.work import paced
from chorister.calculus.faults.synthesis import IllFormed, LeftOut, Stopped
from chorister.calculus.model.choreography import END, Actor, Choreography, QueueOf
from chorister.calculus.model.local import NO_SITE, Action, Machine, State, System, Transition
from chorister.calculus.synthesis.state import actors_of
from chorister.calculus.wellformed.checked import Checked, check_given
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.projection import Listeners, note_listening, note_resting
from chorister.calculus.wellformed.threads import Branch
from chorister.calculus.wellformed.views import View


class Uncertified(Exception):
    """There is no draft, or it is not the system's choreography."""

    def __init__(self, reason: Stopped) -> None:
        self.reason = reason


Walk = tuple[Machine, list[tuple[int, int]]]
"""A participant, and each node of its view with a state in which it can be there."""


class Coverage:
    """Which action of the system plays which interaction. It stays empty for a system that races,
    which has a certificate of its own."""

    def __init__(self) -> None:
        self.listeners = Listeners({}, {}, {})
        self.sends: list[tuple[Branch, int]] = []
        self.receives: list[tuple[Branch, int]] = []
        self.untaken: list[tuple[str, Transition]] = []
        """The branches that a participant offers, and never takes."""
        self.walks: list[Walk] = []
        """Of those who have a name or an order of branches to give to the choreography."""

    def fill(self, system: System, projected: Projected) -> None:
        """Raises `Uncertified` if some interaction has no action."""
        self._tree = projected.tree
        for name, machine in actors_of(system).items():
            if projected.flight and isinstance(name, QueueOf):
                continue  # The choreography has been run against these queues.
            stray = self._follow(name, machine, projected.views.get(name) or View())
            if stray is not None:
                action = stray[0] if stray else None
                site = action.site if action else NO_SITE
                raise Uncertified(LeftOut(site=site, actor=name, action=action))

    def _follow(self, name: Actor, machine: Machine, view: View) -> State | None:
        """Walk the machine along its view. Returns a state at which they part, if there is one."""
        states, nodes, ahead = machine.states, self._tree.nodes, view.ahead
        choices: dict[int, _Choice] = {}
        pending = [(view.start, 0)]
        seen = set(pending)
        for number, local in paced(pending):
            state = states[local]
            if number == END:
                if not machine.may_stop(local):
                    return state
                if state:
                    note_resting(self.listeners, machine.name, state)
                continue
            node = nodes[number] if number > 0 else None
            for index, target in enumerate(ahead[number]):
                onward = (target, local)
                branch = node[index] if isinstance(node, tuple) else None
                if branch and ((send := name == branch.source) or name == branch.receiver):
                    if len(state) == 1:
                        move: Transition | None = state[0]
                        sends = int(state[0].send)
                    else:
                        choice = choices.get(local) or choices.setdefault(local, _Choice(state))
                        move = choice.moves.get((send, branch.channel, branch.sort))
                        sends = choice.sends
                        choice.played.append((number, index))
                    # A state that can send may always do so, so each of its sends must be there.
                    if not move or sends != (len(ahead[number]) if send else 0):
                        return state
                    if move.channel != branch.channel or move.sort != branch.sort:
                        return state
                    (self.sends if send else self.receives).append(((number, index), move.site))
                    onward = (target, move.target)
                if onward not in seen:
                    seen.add(onward)
                    pending.append(onward)
        if choices or machine.names:
            self.walks.append((machine, pending))
        for local, choice in choices.items():
            self._note_choice(machine.name, states[local], choice)
        return None

    def _note_choice(self, name: str, state: State, choice: "_Choice") -> None:
        if choice.sends == len(state):
            return
        if choice.sends:
            unused = [move for move in state if not move.send]
            for place in choice.played:
                channels = self.listeners.sending.setdefault(place, {})
                channels.update((move.channel, move.site) for move in unused)
        else:
            note_listening(self.listeners.receiving, choice.played, state)
            used = {self._tree.interaction(place).guard for place in choice.played}
            unused = [move for move in state if move.guard not in used]
        self.untaken += [(name, move) for move in unused]


class _Choice:
    """A state that does not have exactly one action, and the branches at which it acts."""

    def __init__(self, state: State) -> None:
        self.moves: dict[Action, Transition] = {move.action: move for move in state}
        self.sends = sum([move.send for move in state])
        self.played: list[Branch] = []


def certify(system: System, draft: Choreography) -> tuple[Checked, Coverage]:
    """The draft, with the queue items and services that it needs. Raises `Uncertified`."""
    queues = tuple(sorted(queue for queue in system.queues if queue.messages))
    able_to_rest = frozenset(machine.name for machine in system.machines if machine.resting)
    items = queues if queues and draft.sends_ahead() else ()
    projected = Projected.of(draft._replace(queues=items, services=able_to_rest))
    if able_to_rest:
        services = frozenset(name for name in able_to_rest if _is_service(projected, name))
        if services != able_to_rest:
            projected = Projected.of(draft._replace(queues=items, services=services))
    checked, coverage = _certified(system, projected)
    if coverage.listeners.sending and not projected.flight:
        # Only the finer rules can tell whether a message may arrive while somebody could send.
        from chorister.calculus.wellformed.flight import Flight

        _certified(system, Projected(projected.written, Flight(projected.written, queues)))
    return checked, coverage


def _is_service(projected: Projected, name: str) -> bool:
    machine = projected.projector.project(name) if name in projected.views else None
    return bool(machine and machine.resting)


def _certified(system: System, projected: Projected) -> tuple[Checked, Coverage]:
    coverage = Coverage()
    coverage.fill(system, projected)
    checked = check_given(projected, coverage.listeners)
    for fault in checked.findings:
        if fault.severity == "error":
            raise Uncertified(IllFormed(site=fault.site, error=fault))
    return checked, coverage
