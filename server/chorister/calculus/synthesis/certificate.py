"""Does a system do just what a choreography says? Safety rests on this, not on the builder.

Each participant's own machine is walked along its view of the choreography. It must send exactly
the branches that the choreography gives it, accept every message meant for it, and finish just
where its part is over. The choreography must then pass the checks of a global type, with
`choice-race` judged on what the machines really listen for, unused branches included.
"""

from typing import NamedTuple

from chorister.base.work import checkpoint
from chorister.calculus.model.choreography import END
from chorister.calculus.model.local import Machine, State, System, Transition
from chorister.calculus.synthesis.state import players_of
from chorister.calculus.wellformed.checked import Checked
from chorister.calculus.wellformed.projection import Listening, note_listening
from chorister.calculus.wellformed.threads import Branch, actor
from chorister.calculus.wellformed.views import View


class Straggler(NamedTuple):
    """A player in a state that the choreography does not account for."""

    name: str
    state: State


class Coverage:
    """Which action of the system plays which interaction of the choreography."""

    def __init__(self, system: System, checked: Checked) -> None:
        self.listening: Listening = {}
        self.sends: list[tuple[Branch, int]] = []
        self.receives: list[tuple[Branch, int]] = []
        self.untaken: list[tuple[str, Transition]] = []
        """The branches that a participant offers, and never takes."""
        self.straggler: Straggler | None = None
        self._layout = checked.layout
        for machine in players_of(system):
            stray = self._follow(machine, checked.views.get(machine.name) or View())
            if stray is not None:
                self.straggler = Straggler(machine.name, stray)
                break

    def _follow(self, machine: Machine, view: View) -> State | None:
        """Walk the machine along its view. Returns a state at which they part, if there is one."""
        name, states = machine.name, machine.states
        taken: dict[int, list[Branch]] = {}
        guards: dict[int, dict[tuple[str, str], Transition]] = {}
        pending = [(view.start, 0)]
        seen = set(pending)
        for count, (number, local) in enumerate(pending):
            if not count & 1023:
                checkpoint()
            node, state = self._layout.nodes[number], states[local]
            if number == END:
                if state:
                    return state
                continue
            if len(state) > 1 and local not in guards:
                guards[local], taken[local] = {t[1:3]: t for t in state}, []
            for index, target in enumerate(view.ahead[number]):
                onward = (target, local)
                branch = node[index] if isinstance(node, tuple) else None
                if branch and ((send := name == actor(branch)) or name == branch.receiver):
                    guard = branch[2:4]
                    move = guards[local].get(guard) if len(state) > 1 else (*state, None)[0]
                    if not move or move[:3] != (send, *guard):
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
            used = {self._layout.interaction(receive)[2:4] for receive in receives}
            self.untaken += [(name, t) for t in states[local] if not t.send and t[1:3] not in used]
        return None
