"""A run with its history kept: who sent each message, and what led to what."""

from collections.abc import Iterable, Iterator, Sequence

from chorister.base.graphs import reachable
from chorister.calculus.exploration.network import LocalState, Network, Step, receiving
from chorister.calculus.faults.runs import Ceased
from chorister.calculus.model.local import Move
from chorister.calculus.model.rules import CRASHED
from chorister.calculus.model.semantics import BEFORE_THE_RUN, Replay


class History:
    """A *time* is a position in the run."""

    def __init__(self, network: Network, run: Sequence[Step]) -> None:
        self.network = network
        self.run = run
        self.last_move = [BEFORE_THE_RUN] * len(network.states)
        """The time of each participant's last step."""
        self._last_use = [BEFORE_THE_RUN] * len(network.users)
        self._causes: dict[int, tuple[int, ...]] = {BEFORE_THE_RUN: ()}
        """For each time, those of the participant's and the port's step before, and of the send."""
        replay = Replay(network.system)
        for time, step in enumerate(run):
            owner, played = step.source.owner, replay.play(network.move(step))
            assert played is not None
            _, message = played
            self._causes[time] = self.last_move[owner], self._last_use[step.port], message.time
            self.last_move[owner] = time
            if step.channel != network.silent:
                self._last_use[step.port] = time
        self.states = [
            network.state_at(*each) for each in enumerate(map(replay.place, network.names))
        ]
        self.queues = [replay.queues[channel] for channel in network.channels]

    def name(self, state: LocalState) -> str:
        return self.network.names[state.owner]

    def latest(self, states: Iterable[LocalState]) -> LocalState:
        """The state whose participant moved last."""
        return max(states, key=lambda state: self.last_move[state.owner])

    def sending_step(self, channel: int) -> Step | None:
        """The step that sent the channel's first message, unless that was queued from the start."""
        time = self.queues[channel][0].time
        return None if time == BEFORE_THE_RUN else self.run[time]

    def first_message(self, channel: int) -> Move:
        """The send of the channel's first message. Nobody ("") sent one queued from the start."""
        if step := self.sending_step(channel):
            return self.network.move(step)
        message = self.queues[channel][0]
        return Move("", True, self.network.channels[channel], message.sort, message.site)

    def steps_of(self, participant: int) -> Iterator[Step]:
        """The participant's steps, latest first."""
        time = self.last_move[participant]
        while time != BEFORE_THE_RUN:
            yield self.run[time]
            time, *_ = self._causes[time]

    def ceased(self, partners: Sequence[LocalState], ports: Sequence[int]) -> Ceased:
        """How these participants came to have no further use for the ports."""
        network, last = self.network, self.latest(partners)
        steps = self.steps_of(last.owner)
        step = next((s for s in steps if any(network.may_use(s.source, p) for p in ports)), None)
        return Ceased(
            tuple(map(self.name, partners)),
            self.name(last),
            finished=last.may_stop and not last.steps,
            crashed=last.place == CRASHED,
            last_chance=network.move(step) if step else None,
            branched_off=step is not None and step.port not in ports,
        )

    def leading_to(self, participants: Iterable[int], channels: Iterable[int]) -> list[Step]:
        """The steps that it takes to bring the participants to where they are, and the first
        messages of the channels to the front. They make a run by themselves."""
        if any(self.network.system.failures):
            return list(self.run)  # A step may then depend on any other's having made room.
        times = [self.last_move[one] for one in participants]
        for channel in channels:
            times += [self.queues[channel][0].time, self._last_use[receiving(channel)]]
        needed = reachable(times, self._causes.__getitem__).keys() - {BEFORE_THE_RUN}
        return [self.run[time] for time in sorted(needed)]

    def symbols(self) -> list[str]:
        """The queues as the search writes them."""
        symbol = self.network.symbol
        return ["".join(symbol(message.sort) for message in queue) for queue in self.queues]
