"""Synthesis from end to end: build a draft, certify it, and try another policy if that helps.

The order of the attempts is fixed, so the result depends on the system alone. What only some
systems need is imported when one does.
"""

from contextlib import suppress

from chorister.base.lazy import lazy
from chorister.base.limits import LimitError
from chorister.calculus.faults.protocols import LeftInFlight, NotLinear, QueueGrows
from chorister.calculus.faults.synthesis import IllFormed, LeftOut, Oversized, PilesUp, Stopped
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.calculus.model.local import Machine, System
from chorister.calculus.model.minimise import minimal_choreography
from chorister.calculus.synthesis.builder import Builder, OverBudget
from chorister.calculus.synthesis.certificate import Uncertified, certify
from chorister.calculus.synthesis.draft import in_parallel
from chorister.calculus.synthesis.outcome import Stuck, Synthesis
from chorister.calculus.synthesis.policy import Policy
from chorister.calculus.synthesis.state import SyncState, actors_of, by_name, machines_to_run

_POLICIES = (Policy(), Policy(rounds=False))
"""The first nearly always gives a well-formed choreography if there is one."""

_ONE_LOOP_AT_A_TIME = Policy(rounds=False, forks=False)
"""Where loops come one after another, a fair run starts them all, and their states multiply."""

_LAST_RESORT = Policy(fair=True, forks=False)
"""Without threads, a fair run finds a choreography whenever there is one, though a weak one."""

_AHEAD_POLICIES = (Policy(), _LAST_RESORT)
"""Each is tried with both ways of picking who sends ahead."""

_STEPS_PER_STATE = 12
_SPARE_STEPS = 3_000
_LAST_RESORT_STEPS = 300_000
_POLISHING_STEPS = 50_000
"""No further policy is tried after this much work, but for the last resort."""
_AHEAD_POLISHING_STEPS = 2_000
"""No smaller choreography that sends ahead is sought after this much work."""


def synthesise(system: System) -> Synthesis | Stuck:
    """The choreography of a system. A system that gets one is safe, and behaves as it says."""
    attempts = _Attempts(system)
    if first := attempts.at_first_try():
        return first

    from chorister.calculus.model.independence import independent_parts

    parts = independent_parts(system)
    if len(parts) == 1:
        return attempts.best()
    parts.sort(key=lambda part: min(map(by_name, actors_of(part))))
    outcomes = [_Attempts(part).best() for part in parts]
    solved = [outcome for outcome in outcomes if isinstance(outcome, Synthesis)]
    settled = frozenset(machine.name for part in solved for machine in part.system.machines)
    for outcome in outcomes:
        if isinstance(outcome, Stuck):
            return Stuck(outcome.finding, settled)
    try:
        return Synthesis(
            system, *certify(system, in_parallel([p.checked.choreography for p in solved]))
        )
    except (Uncertified, LimitError):
        return Stuck(attempts.too_large(), settled)


class _Attempts:
    """The attempts at one system."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._machines = machines_to_run(system)
        self._sync = SyncState(self._machines)
        self._budget = _budget(self._sync)
        self._spent = 0

    @lazy
    def _wide(self) -> SyncState | None:
        """The widened machines, if any differs."""
        if not any(map(_may_widen, self._machines.values())):
            return None
        from chorister.calculus.synthesis.widening import widened

        wide = {name: widened(m) if _may_widen(m) else m for name, m in self._machines.items()}
        return SyncState(wide) if wide != self._machines else None

    def at_first_try(self) -> Synthesis | None:
        """The result of the first policy, if it is well-formed."""
        is_large = self._budget > 4 * _SPARE_STEPS
        order = (self._wide, self._sync) if is_large else (self._sync,)
        for sync in filter(None, order):
            with suppress(Uncertified, OverBudget):
                found = self._attempt(Builder(sync, _POLICIES[0], self._budget))
                if not found.is_weak:
                    return found
        return None

    def best(self) -> Synthesis | Stuck:
        """A choreography that does not send ahead, or else one that does."""
        outcome = self._synchronous()
        if isinstance(outcome, Stopped) and not isinstance(outcome, Oversized):
            outcome = self._sending_ahead()
        return Stuck(outcome) if isinstance(outcome, Stopped) else outcome

    def too_large(self) -> Oversized:
        return Oversized(site=next(state[0].site for state in self._sync.states if state))

    def _synchronous(self) -> Synthesis | Stopped:
        found: list[Synthesis] = []
        self._spent = 0
        for policy in _POLICIES:
            try:
                found.append(self._attempt(Builder(self._sync, policy, self._budget)))
            except Uncertified as refusal:
                if _is_final(refusal.reason) and not found:
                    return refusal.reason
            except OverBudget:
                if self._wide:
                    with suppress(Uncertified, OverBudget):
                        found.append(self._attempt(Builder(self._wide, policy, self._budget)))
            if self._spent > _POLISHING_STEPS or (found and not found[-1].is_weak):
                break
        if not found:
            return self._last_resort()
        return _best(found)

    def _last_resort(self) -> Synthesis | Stopped:
        with suppress(Uncertified, OverBudget):
            return self._attempt(Builder(self._sync, _ONE_LOOP_AT_A_TIME, _LAST_RESORT_STEPS // 3))
        if self._wide:
            with suppress(Uncertified, OverBudget):
                return self._attempt(Builder(self._wide, _LAST_RESORT, self._budget))
        try:
            return self._attempt(
                Builder(self._sync, _LAST_RESORT, self._budget + _LAST_RESORT_STEPS)
            )
        except Uncertified as refusal:
            return refusal.reason
        except OverBudget:
            return self.too_large()

    def _sending_ahead(self) -> Synthesis | Stopped:
        from chorister.calculus.synthesis.ahead import AheadBuilder, Growing
        from chorister.calculus.synthesis.buffers import BufferedState

        source = self._wide or self._sync
        sync = BufferedState(dict(zip(source.names, source.machines, strict=True)))
        found: list[Synthesis] = []
        reason: Stopped = self.too_large()
        growing: list[PilesUp] = []
        self._spent = 0
        for policy in (p._replace(by_queue=way) for p in _AHEAD_POLICIES for way in (False, True)):
            is_last = policy.fair
            if found and (is_last or self._spent > _AHEAD_POLISHING_STEPS):
                break
            if not policy.by_queue and not all(each.is_weak for each in found):
                break
            if self._spent > _POLISHING_STEPS and not is_last:
                continue
            budget = self._budget + (_LAST_RESORT_STEPS // 6 if is_last else 0)
            try:
                found.append(self._attempt(AheadBuilder(sync, policy, budget)))
            except Uncertified as refusal:
                reason = refusal.reason
                if _is_final(reason) and not found:
                    return reason
            except Growing as growth:
                growing.append(growth.fault)
            except OverBudget:
                pass
        if found:
            return _best(found)
        if growing:
            channels = dict.fromkeys(c for each in reversed(growing) for c in each.channels)
            return PilesUp(site=growing[-1].site, channels=tuple(channels))
        return reason

    def _attempt(self, builder: Builder) -> Synthesis:
        """The smallest form of the builder's draft that is certified. A merged node listens on
        the channels of both, which can look like a race, so the larger forms are tried too."""
        budget = builder.budget
        try:
            drafts = builder.drafts()
        finally:
            self._spent += budget - builder.budget
        if (smallest := minimal_choreography(drafts[0])) is not drafts[0]:
            drafts.insert(0, smallest)
        may_halve = type(builder) is not Builder
        for draft in drafts[:-1]:
            with suppress(Uncertified, OverBudget):
                return self._certified(draft, may_halve)
        return self._certified(drafts[-1], may_halve)

    def _certified(self, draft: Choreography, may_halve: bool) -> Synthesis:
        try:
            return Synthesis(self._system, *certify(self._system, draft))
        except LimitError:
            raise OverBudget from None
        except Uncertified as refusal:
            error = refusal.reason.error if isinstance(refusal.reason, IllFormed) else None
            if not may_halve or not isinstance(error, NotLinear) or draft.sends_ahead():
                raise
            if error.earlier.sender == QUEUE:
                raise
        # The paper's linearity stands in the way, and the finer one may not.
        from chorister.calculus.synthesis.halves import in_halves

        return self._certified(in_halves(draft, error.earlier), may_halve=False)


def _budget(sync: SyncState) -> int:
    return _SPARE_STEPS + _STEPS_PER_STATE * (len(sync.states) + sum(map(len, sync.states)))


def _may_widen(machine: Machine) -> bool:
    """Whether it receives one message in two states that have different numbers of branches."""
    widths: dict[tuple[str, str], int] = {}
    return max(map(len, machine.states)) > 1 and any(
        widths.setdefault((move.channel, move.sort), len(state)) != len(state)
        for state in machine.states
        for move in state
        if not move.send
    )


def _best(found: list[Synthesis]) -> Synthesis:
    return min(found, key=lambda each: (each.is_weak, each.checked.choreography.interactions()))


def _is_final(reason: Stopped) -> bool:
    """Whether every policy would stop there. An unfair one can leave somebody or something out."""
    if isinstance(reason, IllFormed):
        return not isinstance(reason.error, LeftInFlight | QueueGrows)
    return not isinstance(reason, LeftOut)
