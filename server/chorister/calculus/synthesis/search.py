"""Synthesis from end to end: build a draft, certify it, and try another policy if that helps.

The order of the attempts is fixed, so the result depends on the system alone. What only some
systems need is imported when one does.
"""

from typing import NamedTuple

from chorister.base.lazy import lazy
from chorister.base.limits import LimitError
from chorister.calculus.faults.protocols import LeftInFlight, NotLinear, QueueGrows
from chorister.calculus.faults.synthesis import IllFormed, Oversized, PilesUp, Stalled, Stopped
from chorister.calculus.model.choreography import END, QUEUE, Choreography, Fork, Interaction, Node
from chorister.calculus.model.local import System
from chorister.calculus.model.minimise import minimal_choreography
from chorister.calculus.synthesis.builder import Builder, OverBudget, Policy
from chorister.calculus.synthesis.certificate import Synthesis, Uncertified, certify
from chorister.calculus.synthesis.draft import in_parallel
from chorister.calculus.synthesis.state import SyncState, actors_of, by_name, runnable

_ONE_LOOP_AT_A_TIME = Policy(rounds=False, forks=False)
"""Where loops come one after another, a fair run starts them all, and their states multiply."""

_LAST_RESORT = Policy(fair=True, forks=False)
"""Without threads, a fair run finds a choreography whenever there is one, though a weak one."""

_AHEAD_POLICIES = (
    Policy(),
    Policy(by_queue=True),
    _LAST_RESORT,
    _LAST_RESORT._replace(by_queue=True),
)

_STEPS_PER_STATE = 12
_SPARE_STEPS = 3_000
_LAST_RESORT_STEPS = 300_000
_POLISHING_STEPS = 50_000
"""No further policy is tried after this much work, but for the last resort."""
_AHEAD_POLISHING_STEPS = 2_000
"""No smaller choreography that sends ahead is sought after this much work."""


class Stuck(NamedTuple):
    finding: Stopped
    settled: frozenset[str] = frozenset()
    """The participants of independent parts that do have a choreography, and so are safe."""


_Outcome = Synthesis | Stopped


def synthesise(system: System) -> Synthesis | Stuck:
    """The choreography of a system. A system that gets one is safe, and behaves as it says."""
    whole = _Attempts(system)
    if isinstance(whole.first, Synthesis) and not whole.first.is_weak:
        return whole.first

    from chorister.calculus.model.independence import independent_parts

    parts = sorted(independent_parts(system), key=lambda part: min(map(by_name, actors_of(part))))
    outcomes = [_Attempts(part).best() for part in parts] if len(parts) > 1 else [whole.best()]
    solved = [outcome for outcome in outcomes if isinstance(outcome, Synthesis)]
    settled = frozenset(machine.name for part in solved for machine in part.system.machines)
    for outcome in outcomes:
        if isinstance(outcome, Stopped):
            return Stuck(outcome, settled)
    if len(solved) == 1:
        return solved[0]
    outcome = whole.certified(in_parallel([part.checked.choreography for part in solved]))
    return outcome if isinstance(outcome, Synthesis) else Stuck(whole.too_large(), settled)


class _Attempts:
    """The attempts at one system."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._machines = {name: runnable(machine) for name, machine in actors_of(system).items()}
        self._sync = SyncState(self._machines)
        states = self._sync.states
        self._budget = _SPARE_STEPS + _STEPS_PER_STATE * (len(states) + sum(map(len, states)))
        self._spent = 0
        self.first = self._run(Policy(), self._budget)
        """It is nearly always a well-formed choreography, if there is one."""

    def best(self) -> _Outcome:
        """A choreography that does not send ahead, or else one that does."""
        outcome = self._synchronous()
        return outcome if isinstance(outcome, Synthesis | Oversized) else self._sending_ahead()

    def too_large(self) -> Oversized:
        return Oversized(site=next(state[0].site for state in self._sync.states if state))

    def _synchronous(self) -> _Outcome:
        outcome = self.first
        if _is_final(outcome) or (isinstance(outcome, Synthesis) and not outcome.is_weak):
            return outcome
        if self._spent <= _POLISHING_STEPS:
            outcome = self._run(Policy(rounds=False), self._budget)
        if found := _best([self.first, outcome]):
            return found
        if _is_final(outcome):
            return outcome
        found = _best([self._run(_ONE_LOOP_AT_A_TIME, _LAST_RESORT_STEPS // 3)])
        return found or self._run(_LAST_RESORT, self._budget + _LAST_RESORT_STEPS)

    @lazy
    def _wide(self) -> SyncState | None:
        """The widened machines, if any differs."""
        from chorister.calculus.synthesis.widening import widened

        wide = {name: widened(machine) for name, machine in self._machines.items()}
        return SyncState(wide) if wide != self._machines else None

    def _run(self, policy: Policy, budget: int) -> _Outcome:
        """A run that may be long is on widened machines first, and any other once it is too big."""
        is_long = budget > 4 * _SPARE_STEPS
        if is_long and self._wide:
            outcome = self._attempt(Builder(self._wide, policy, budget))
            if isinstance(outcome, Synthesis | Oversized):
                return outcome
        outcome = self._attempt(Builder(self._sync, policy, budget))
        if isinstance(outcome, Oversized) and not is_long and self._wide:
            return _best([self._attempt(Builder(self._wide, policy, budget))]) or outcome
        return outcome

    def _sending_ahead(self) -> _Outcome:
        from chorister.calculus.synthesis.ahead import AheadBuilder
        from chorister.calculus.synthesis.buffers import BufferedState

        source = self._wide or self._sync
        sync = BufferedState(dict(zip(source.names, source.machines, strict=True)))
        outcomes: list[_Outcome] = []
        self._spent = 0
        for policy in _AHEAD_POLICIES:
            if (found := _best(outcomes)) and (policy.fair or self._spent > _AHEAD_POLISHING_STEPS):
                return found
            budget = self._budget + (_LAST_RESORT_STEPS // 6 if policy.fair else 0)
            outcomes.append(self._attempt(AheadBuilder(sync, policy, budget), may_halve=True))
            if not found and _is_final(outcomes[-1]):
                return outcomes[-1]
        if growing := [outcome for outcome in outcomes[::-1] if isinstance(outcome, PilesUp)]:
            channels = dict.fromkeys(channel for each in growing for channel in each.channels)
            outcomes.append(growing[0].replace(channels=tuple(channels)))
        # The last reason tells most, unless it is only that the draft grew too large.
        return _best(outcomes) or min(outcomes[::-1], key=lambda each: isinstance(each, Oversized))

    def _attempt(self, builder: Builder, may_halve: bool = False) -> _Outcome:
        """The smallest form of the builder's draft that is certified. A merged node listens on
        the channels of both, which can look like a race, so the larger forms are tried too."""
        budget = builder.budget
        try:
            drafts = builder.drafts()
        except Uncertified as refusal:
            return refusal.reason
        except OverBudget:
            return self.too_large()
        finally:
            self._spent += budget - builder.budget
        if (smallest := minimal_choreography(drafts[0])) is not drafts[0]:
            drafts.insert(0, smallest)
        for draft in drafts:
            outcome = self.certified(draft)
            error = outcome.error if may_halve and isinstance(outcome, IllFormed) else None
            if (
                isinstance(error, NotLinear)
                and error.earlier.sender != QUEUE
                and not draft.sends_ahead()
            ):
                # The paper's linearity stands in the way, and the finer one may not.
                outcome = self.certified(_in_halves(draft, error.earlier))
            if isinstance(outcome, Synthesis):
                break
        return outcome

    def certified(self, draft: Choreography) -> _Outcome:
        try:
            return certify(self._system, draft)
        except Uncertified as refusal:
            return refusal.reason
        except LimitError:
            return self.too_large()


def _in_halves(choreography: Choreography, whole: Interaction) -> Choreography:
    """The choreography with one interaction sent ahead and taken at once, wherever it stands."""
    takes: list[Node] = []

    def rewritten(branch: Interaction) -> Interaction:
        if branch.to(END) != whole:
            return branch
        takes.append((branch._replace(sender=QUEUE),))
        return branch._replace(receiver=QUEUE, target=len(choreography.nodes) + len(takes) - 1)

    nodes = [n if isinstance(n, Fork) else tuple(map(rewritten, n)) for n in choreography.nodes]
    return choreography._replace(nodes=(*nodes, *takes))


def _best(outcomes: list[_Outcome]) -> Synthesis | None:
    found = (outcome for outcome in outcomes if isinstance(outcome, Synthesis))
    return min(
        found, key=lambda s: (s.is_weak, s.checked.choreography.interactions()), default=None
    )


def _is_final(outcome: _Outcome) -> bool:
    """Whether every policy would stop there. An unfair one can leave somebody or something out."""
    if isinstance(outcome, IllFormed):
        return not isinstance(outcome.error, LeftInFlight | QueueGrows)
    return isinstance(outcome, Stalled)
