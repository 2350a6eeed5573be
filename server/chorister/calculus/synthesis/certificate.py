"""Does a system do just what a choreography says? Safety rests on this, not on the builder.

Each participant's own machine is walked along its view of the choreography. It must send exactly
the branches that the choreography gives it, accept every message meant for it, and finish just
where its part is over. The choreography must then pass the checks of a global type, with
`choice-race` judged on what the machines really listen for, unused branches included.
"""

from chorister.base.work import paced
from chorister.calculus.faults.synthesis import LeftOut
from chorister.calculus.model.choreography import END, Actor
from chorister.calculus.model.local import NO_SITE, Guard, Machine, State, System, Transition
from chorister.calculus.synthesis.state import actors_of
from chorister.calculus.wellformed.projected import Projected
from chorister.calculus.wellformed.projection import Listening, note_listening
from chorister.calculus.wellformed.threads import Branch
from chorister.calculus.wellformed.views import View


class Coverage:
    """Which action of the system plays which interaction of the choreography."""

    def __init__(self, system: System, projected: Projected) -> None:
        self.listening: Listening = {}
        self.sends: list[tuple[Branch, int]] = []
        self.receives: list[tuple[Branch, int]] = []
        self.untaken: list[tuple[str, Transition]] = []
        """The branches that a participant offers, and never takes."""
        self.left_out: LeftOut | None = None
        """An actor in a state that the choreography does not account for."""
        self._tree = projected.tree
        for name, machine in actors_of(system).items():
            stray = self._follow(name, machine, projected.views.get(name) or View())
            if stray is not None:
                action = stray[0] if stray else None
                site = action.site if action else NO_SITE
                self.left_out = LeftOut(site=site, actor=name, action=action)
                break

    def _follow(self, name: Actor, machine: Machine, view: View) -> State | None:
        """Walk the machine along its view. Returns a state at which they part, if there is one."""
        states = machine.states
        taken: dict[int, list[Branch]] = {}
        guards: dict[int, dict[Guard, Transition]] = {}
        pending = [(view.start, 0)]
        seen = set(pending)
        for number, local in paced(pending):
            node, state = self._tree.nodes[number], states[local]
            if number == END:
                if state:
                    return state
                continue
            if len(state) > 1 and local not in guards:
                guards[local], taken[local] = {t.guard: t for t in state}, []
            for index, target in enumerate(view.ahead[number]):
                onward = (target, local)
                branch = node[index] if isinstance(node, tuple) else None
                if branch and ((send := name == branch.source) or name == branch.receiver):
                    guard = branch.guard
                    move = guards[local].get(guard) if len(state) > 1 else (*state, None)[0]
                    if not move or move.send != send or move.guard != guard:
                        return state
                    if send and len(view.ahead[number]) != len(state):
                        return state
                    (self.sends if send else self.receives).append(((number, index), move.site))
                    if len(state) > 1 and not send:
                        taken[local].append((number, index))
                    onward = (target, move.target)
                if onward not in seen:
                    seen.add(onward)
                    pending.append(onward)
        for local, receives in taken.items():
            note_listening(self.listening, receives, states[local])
            used = {self._tree.interaction(receive).guard for receive in receives}
            self.untaken += [
                (machine.name, t) for t in states[local] if not t.send and t.guard not in used
            ]
        return None
