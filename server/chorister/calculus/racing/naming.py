"""Names the nodes of a choreography that races after the states of its participants."""

from chorister.base.names import GivenNames
from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork
from chorister.calculus.model.local import System
from chorister.calculus.synthesis.presentation import Given, agreed


def node_names(choreography: Choreography, system: System) -> GivenNames:
    """Only those who act at a node have a say, and only where no message has been sent ahead: a
    crossing is a passing state, and the name belongs to where things have settled."""
    machines = {machine.name: machine for machine in system.machines}
    names = {
        (machine.name, state): Given(False, (place, rank), name)
        for place, machine in enumerate(system.machines)
        for rank, (state, name) in enumerate(machine.names)
    }
    given: dict[int, list[Given]] = {}
    pending, seen = [(choreography.start, dict.fromkeys(machines, 0), 0)], {END}
    for number, states, in_flight in pending:
        if number in seen:
            continue
        seen.add(number)
        node = choreography.nodes[number]
        if isinstance(node, Fork):
            pending += [(thread, states, in_flight) for thread in node.threads]
            continue
        acting = {who: who != b.sender for b in node[::-1] for who in b.parties[::-1]}
        found = [
            entry._replace(follows=follows)
            for who, follows in acting.items()
            if (entry := names.get((who, states.get(who, 0))))
        ]
        if found and in_flight <= 0:
            given[number] = sorted(found)
        for branch in node:
            onward = dict(states)
            for who, send in ((branch.sender, True), (branch.receiver, False)):
                if who != QUEUE and (send or not branch.silent):
                    state = machines[who].states[states[who]]
                    onward[who] = next(t.target for t in state if t.action == (send, *branch.guard))
            change = (branch.receiver == QUEUE) - (branch.sender == QUEUE)
            pending.append((branch.target, onward, in_flight + change))
    return agreed(given)
