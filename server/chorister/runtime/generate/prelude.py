"""What every generated module starts with. It is copied as text, from the line after this one."""

from __future__ import annotations

import asyncio
import collections
import contextlib
import dataclasses  # noqa: F401
import json
import typing
import uuid
from collections import abc

Payload: typing.TypeAlias = tuple[typing.Any, ...]
Message: typing.TypeAlias = tuple[str, str, Payload]
"""A channel, a sort, and the values of the sort's fields."""


class ProtocolError(Exception):
    """A state was used twice, a message fits no branch, or one that is due can never come."""


class Transport(typing.Protocol):
    """Carries messages. Each channel must keep its messages in order, and lose none."""

    async def send(self, participant: str, message: Message) -> None: ...

    async def receive(
        self, participant: str, channels: abc.Sequence[str], may_rest: bool
    ) -> Message | None:
        """Wait for a message on any of the channels. If it is cancelled, it must take nothing.

        Where the participant may rest, None says that no message will ever come.
        """


class Recorder:
    """Another transport, with a log of one session that `chorister replay` reads."""

    def __init__(
        self, transport: Transport, log: typing.TextIO, session: str | None = None
    ) -> None:
        self._transport = transport
        self._log = log
        self._session = uuid.uuid4().hex if session is None else session

    async def send(self, participant: str, message: Message) -> None:
        await self._transport.send(participant, message)
        self._record(participant, "send", message)

    async def receive(
        self, participant: str, channels: abc.Sequence[str], may_rest: bool
    ) -> Message | None:
        message = await self._transport.receive(participant, channels, may_rest)
        if message is not None:
            self._record(participant, "receive", message)
        return message

    def _record(self, participant: str, action: str, message: Message) -> None:
        channel, sort, _ = message
        event = {"session": self._session, "participant": participant, "action": action}
        self._log.write(json.dumps({**event, "channel": channel, "sort": sort or None}) + "\n")


class _Queues:
    _patient: typing.ClassVar[abc.Sequence[str]] = ()
    """The participants that never have the choice to give up a wait and send."""

    def __init__(self, *queued: Message) -> None:
        self._queues: dict[str, asyncio.Queue[Message]] = collections.defaultdict(asyncio.Queue)
        self._last_read: dict[str, int] = collections.defaultdict(int)
        self._reads = 0
        self._news = asyncio.Event()
        self._running = 0
        self._resting: list[abc.Sequence[str]] = []
        self._waits: dict[object, abc.Sequence[str]] = {}
        """For each task of `run`, the channels without which it cannot go on, if any."""
        self._over = self._stuck = False
        for message in queued:
            self._put(message)

    async def run(self, *endpoints: abc.Awaitable[object]) -> None:
        """Run all the participants, until each has finished or rests with nothing to read.

        Those that rest then receive `NoMore`. If one raises, the others are cancelled. A wait that
        nobody is left to end raises `ProtocolError`.
        """
        self._running += len(endpoints)
        tasks = [asyncio.ensure_future(self._run(endpoint)) for endpoint in endpoints]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def send(self, participant: str, message: Message) -> None:
        await asyncio.sleep(0)  # A participant that only sends must let the others run.
        self._put(message)

    async def receive(
        self, participant: str, channels: abc.Sequence[str], may_rest: bool
    ) -> Message | None:
        task = asyncio.current_task()
        is_bound = task in self._waits and (may_rest or participant in self._patient)
        while not (ready := self._holding(channels)):
            if may_rest and self._over:
                return None
            if self._stuck and is_bound and not may_rest:
                raise ProtocolError(
                    f"{participant} waits on {' or '.join(channels)}, but nobody is left to send: "
                    "a participant has returned too soon, or was not given to `run`"
                )
            news = self._news
            if may_rest:
                self._resting.append(channels)
            if is_bound:
                self._waits[task] = channels
            self._close_if_idle()
            try:
                await news.wait()
            finally:
                if is_bound:
                    self._waits[task] = ()
                if may_rest:
                    self._resting.remove(channels)
        channel = min(ready, key=self._last_read.__getitem__)  # So that no channel is starved.
        self._reads = self._last_read[channel] = self._reads + 1
        return self._queues[channel].get_nowait()

    async def _run(self, endpoint: abc.Awaitable[object]) -> None:
        self._waits[task := asyncio.current_task()] = ()
        await endpoint
        del self._waits[task]
        self._running -= 1
        self._close_if_idle()

    def _holding(self, channels: abc.Sequence[str]) -> list[str]:
        return [channel for channel in channels if not self._queues[channel].empty()]

    def _put(self, message: Message) -> None:
        self._queues[message[0]].put_nowait(message)
        self._wake()

    def _close_if_idle(self) -> None:
        if self._over or self._stuck:
            return
        if 0 < self._running == len(self._resting) and not any(map(self._holding, self._resting)):
            self._over = True
            self._wake()
        elif 0 < self._running == len(self._waits):
            waits = self._waits.values()
            if all(waits) and not any(map(self._holding, waits)):
                self._stuck = True
                self._wake()

    def _wake(self) -> None:
        self._news.set()
        self._news = asyncio.Event()


class _State:
    """A point of a protocol. It allows one action, which gives the next state."""

    _participant: typing.ClassVar[str]
    may_stop: typing.ClassVar[bool] = False
    """Whether the participant has finished, or may rest."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._used = False

    @contextlib.contextmanager
    def _using(self) -> abc.Iterator[None]:
        """An action that is cancelled, or that the transport fails, leaves the state unused."""
        if self._used:
            raise ProtocolError(
                f"this {type(self).__name__} has been used, or is still waiting: "
                "go on with the state that its action returns"
            )
        self._used = True
        try:
            yield
        except BaseException:
            self._used = False
            raise

    async def _send(self, channel: str, sort: str, *payload: object) -> None:
        with self._using():
            await self._transport.send(self._participant, (channel, sort, payload))

    async def _receive(self, *branches: tuple[str, str, int]) -> tuple[int, Payload]:
        """Each branch is a channel, a sort and a number of fields. Returns the position of the one
        that is taken and its payload, or -1 if the participant is to rest for ever."""
        channels = tuple(dict.fromkeys(channel for channel, _, _ in branches))
        with self._using():
            message = await self._transport.receive(self._participant, channels, self.may_stop)
        if message is None and self.may_stop:
            return -1, ()
        if message is not None:
            channel, sort, payload = message
            if (channel, sort, len(payload)) in branches:
                return branches.index((channel, sort, len(payload))), payload
        expected = " or ".join(f"{channel}?{sort}" for channel, sort, _ in branches)
        raise ProtocolError(f"{self._participant} expected {expected}, but got {message!r}")
