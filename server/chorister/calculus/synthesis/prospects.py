"""Who may yet send or listen on a channel, read off each machine from where it stands."""

from collections.abc import Collection, Container, Iterator

from chorister.base.graphs import accumulated, reachable
from chorister.calculus.synthesis.state import Change, SyncState

End = tuple[str, bool]
"""A channel, and whether it is sent on."""


class Prospects:
    """What an actor may yet use is a set of bits for each of its states, made when first needed."""

    def __init__(self, sync: SyncState) -> None:
        self._sync = sync
        self._users: dict[End, list[int]] = {}
        self._bits: list[dict[End, int]] = []
        self._may_use: dict[int, int] = {}
        for actor, machine in enumerate(sync.machines):
            ends = dict.fromkeys((t.channel, t.send) for state in machine.states for t in state)
            self._bits.append({end: bit for bit, end in enumerate(ends)})
            for end in ends:
                self._users.setdefault(end, []).append(actor)

    def may_yet(self, channel: str, send: bool) -> list[int]:
        at, end = self._sync.at, (channel, send)
        users = self._users.get(end, ())
        return [user for user in users if self._from(user, at[user]) >> self._bits[user][end] & 1]

    def held_up_by(self, senders: Collection[int]) -> dict[int, int]:
        """For each ready sender, how many actors wait for it, directly or through one another."""
        sync, placed = self._sync, set(senders)

        def waiting_for(actor: int) -> set[int]:
            ends = [(sync.listening if send else sync.sending)[c] for c, send in self._bits[actor]]
            placed.update(fresh := set().union(*ends) - placed)
            return fresh

        return {sender: len(reachable([sender], waiting_for)) - 1 for sender in senders}

    def endings(self, since: int, foreign: Container[int]) -> tuple[Change, ...]:
        """Changes that finish whoever rests, and cannot be sent to after the latest moves.

        A branch that used a service and one that did not then reach the same configuration.
        """
        sync = self._sync
        candidates: set[int] = set()
        for actor, before in sync.trail[since:]:
            candidates.add(actor)
            for channel in self._given_up(actor, before):
                candidates |= sync.listening[channel]
        return tuple(
            (actor, sync.first[actor] + sync.machines[actor].states.index(()), False)
            for actor in sorted(candidates)
            if sync.at[actor] in sync.resting and actor not in foreign
            if not any(
                sync.holds_up(move.channel, actor) or self.may_yet(move.channel, True)
                for move in sync.state(actor)
            )
        )

    def _given_up(self, actor: int, before: int) -> Iterator[str]:
        """The channels that an actor could still use in an earlier state, and now cannot."""
        if self._bits[actor]:
            lost = self._from(actor, before) & ~self._from(actor, self._sync.at[actor])
            ends = list(self._bits[actor]) if lost else []
            while lost:
                lost ^= 1 << (bit := lost.bit_length() - 1)
                yield ends[bit][0]

    def _from(self, actor: int, state: int) -> int:
        if state not in self._may_use:
            states, bits = self._sync.machines[actor].states, self._bits[actor]
            own = [sum({1 << bits[t.channel, t.send] for t in state}) for state in states]
            unions = accumulated([[t.target for t in state] for state in states], own)
            self._may_use.update(enumerate(unions, self._sync.first[actor]))
        return self._may_use[state]
