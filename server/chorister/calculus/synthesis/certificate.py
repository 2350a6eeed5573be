"""Does a system do just what a choreography says? Safety rests on this, not on the builder.

Each participant's own machine is walked along its view of the choreography. It must send exactly
the branches that the choreography gives it, accept every message meant for it, and be able to stop
where its part is over. The choreography must then pass the checks of a global type, with races
judged on what the machines really listen for, unused branches included.
"""

from collections.abc import Iterator

from chorister.base.diagnostics import Fault
from chorister.base.lazy import lazy
from chorister.base.work import paced
from chorister.calculus.faults import synthesis as faults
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

    def __init__(self, reason: faults.Stopped) -> None:
        self.reason = reason


class Coverage:
    """Which action of the system plays which interaction. It stays empty for a system that races,
    which has a certificate of its own."""

    def __init__(self) -> None:
        self.listeners = Listeners({}, {}, {})
        self.sends: list[tuple[Branch, int]] = []
        self.receives: list[tuple[Branch, int]] = []
        self.untaken: list[tuple[str, Transition]] = []
        """The branches that a participant offers, and never takes."""
        self.walks: list[tuple[Machine, list[tuple[int, int]]]] = []
        """Whoever has a name or an order of branches to give to the choreography, and each node of
        its view with a state in which it can be there."""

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
                raise Uncertified(faults.LeftOut(site=site, actor=name, action=action))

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


class Synthesis:
    """A certified choreography. An interaction has the site of a send that plays it."""

    def __init__(self, system: System, checked: Checked, coverage: Coverage) -> None:
        self.system = system
        self.checked = checked
        self.coverage = coverage

    @lazy
    def choreography(self) -> Choreography:
        """The one that was checked, with the participants' names and order of branches."""
        if not self.coverage.walks:
            return self.checked.choreography
        from chorister.calculus.synthesis.presentation import presented

        return presented(self.checked.projected, self.coverage.walks)

    @lazy
    def projections(self) -> dict[Actor, Machine]:
        """Those of `choreography`, and so with its names."""
        return Projected.of(self.choreography).machines

    @lazy
    def findings(self) -> tuple[Fault, ...]:
        """One warning, where the order is first not enforced, and the unused branches."""
        warnings = [each for each in self.checked.findings if each.severity == "warning"]
        weak = [faults.WeakChoreography(site=each.site, warning=each) for each in warnings[:1]]
        return (*weak, *(self._unused() if self.coverage.untaken else ()))

    @property
    def is_weak(self) -> bool:
        """Whether nothing enforces some of the order that it shows."""
        return any(finding.severity == "warning" for finding in self.checked.findings)

    def meetings(self) -> frozenset[tuple[int, int]]:
        """The sites of each send or queued message, and of a receive that can take it."""
        sends: dict[Branch, set[int]] = {}
        for branch, site in self.coverage.sends:
            sends.setdefault(branch, set()).add(site)
        tree, flight = self.checked.projected.tree, self.checked.projected.flight
        if flight:
            from chorister.calculus.wellformed.queues import takes_of

            players: dict[int, set[int]] = {}
            for branch, sites in sends.items():
                players.setdefault(tree.interaction(branch).site, set()).update(sites)
            for site, take in takes_of(tree, flight.queues):
                sends.setdefault(take, set()).update(players.get(site, (site,)))
        return frozenset(
            (send, receive) for branch, receive in self.coverage.receives for send in sends[branch]
        )

    def _unused(self) -> Iterator[Fault]:
        # A part that several participants or states share is unused only if it is in all of them.
        skipped = {site for _, site in self.coverage.receives if site >= 0}
        for name, branch in self.coverage.untaken:
            if branch.site not in skipped:
                if branch.site >= 0:
                    skipped.add(branch.site)
                yield faults.UnusedBranch(
                    site=branch.site, participant=name, channel=branch.channel, sort=branch.sort
                )


def certify(system: System, draft: Choreography) -> Synthesis:
    """The draft, with the queue items and services that it needs. Raises `Uncertified`."""
    queues = tuple(sorted(queue for queue in system.queues if queue.messages))
    able_to_rest = frozenset(machine.name for machine in system.machines if machine.resting)
    items = queues if queues and draft.sends_ahead() else ()
    projected = Projected.of(draft._replace(queues=items, services=able_to_rest))
    if able_to_rest:
        services = frozenset(name for name in able_to_rest if _is_service(projected, name))
        if services != able_to_rest:
            projected = Projected.of(draft._replace(queues=items, services=services))
    synthesis = _certified(system, projected)
    if synthesis.coverage.listeners.sending and not projected.flight:
        # Only the finer rules can tell whether a message may arrive while somebody could send.
        from chorister.calculus.wellformed.flight import Flight

        _certified(system, Projected(projected.written, Flight(projected.written, queues)))
    return synthesis


def _is_service(projected: Projected, name: str) -> bool:
    machine = projected.projector.project(name) if name in projected.views else None
    return bool(machine and machine.resting)


def _certified(system: System, projected: Projected) -> Synthesis:
    coverage = Coverage()
    coverage.fill(system, projected)
    checked = check_given(projected, coverage.listeners)
    for fault in checked.findings:
        if fault.severity == "error":
            raise Uncertified(faults.IllFormed(site=fault.site, error=fault))
    return Synthesis(system, checked, coverage)
