"""What every generated module starts with. It is copied as text, from the line after this one."""

from __future__ import annotations

import asyncio
import collections
import contextlib
import contextvars as _contextvars
import json
import logging as _logging
import typing
import unicodedata as _unicodedata
import uuid
from collections import abc

Payload: typing.TypeAlias = tuple[typing.Any, ...]
Message: typing.TypeAlias = tuple[str, str, Payload]
"""A channel, a sort, and the values of the sort's fields."""


class ProtocolError(Exception):
    """A state was used twice, a message fits no branch, or one that is due can never come."""


class Transport(typing.Protocol):
    """Carries messages. Each channel must keep its messages in order, and lose none.

    `chorister.check_transport` tries one against these rules.
    """

    async def send(self, participant: str, message: Message) -> None:
        """Return if the message has gone, and raise if it has not. Raise `ProtocolError` if there
        is no telling: the state is then spent, so that nothing is sent twice.

        A state never cancels this. If its own caller gives up, the send carries on, and the same
        call joins it. A transport on which a cancelled send sends nothing may say so, with the
        attribute `cancels_sends = True`.
        """

    async def receive(
        self, participant: str, channels: abc.Sequence[str], may_rest: bool
    ) -> Message | None:
        """Wait for a message on any of the channels. If it is cancelled, it must take nothing.

        Where the participant may rest, None says that no message will ever come. `a?crash` among
        the channels asks for `("a", "crash", ())`, once `a` is empty and its senders have crashed.
        """


def _cancels_sends(transport: Transport) -> bool:
    return bool(getattr(transport, "cancels_sends", False))


class Recorder:
    """Another transport, with a log of one session that `chorister replay` reads.

    A log that cannot be written stops the recording and not the session, as the message has gone.
    That is reported through `logging`, and `error` then holds the exception.
    """

    def __init__(
        self, transport: Transport, log: typing.TextIO, session: str | None = None
    ) -> None:
        self._transport = transport
        self._log = log
        self._session = uuid.uuid4().hex if session is None else session
        self.cancels_sends = type(self).send is Recorder.send and _cancels_sends(transport)
        self.error: Exception | None = None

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
        if self.error is not None:
            return  # A log with a gap would show faults that never happened.
        channel, sort, _ = message
        event = {"session": self._session, "participant": participant, "action": action}
        try:
            self._log.write(json.dumps({**event, "channel": channel, "sort": sort or None}) + "\n")
            if hasattr(self._log, "flush"):
                self._log.flush()
        except Exception as error:
            self.error = error
            _logging.getLogger(__name__).error("the log of %s ends here: %r", self._session, error)


_endpoint = _contextvars.ContextVar[object]("endpoint", default=None)
"""The task of `run` that this is, or that started this one."""


class _Queues:
    _participants: typing.ClassVar[abc.Sequence[str]] = ()
    _patient: typing.ClassVar[abc.Sequence[str]] = ()
    """The participants that never have the choice to give up a wait and send."""
    _mortal: typing.ClassVar[abc.Mapping[str, abc.Sequence[str]]] = {}
    """The senders of each channel on which somebody waits for their crash."""

    def __init__(self, *queued: Message) -> None:
        self._queues: dict[str, asyncio.Queue[Message]] = collections.defaultdict(asyncio.Queue)
        self._last_read: dict[str, int] = collections.defaultdict(int)
        self._reads = 0
        self._news = asyncio.Event()
        self._started = self._running = 0
        self._resting: list[abc.Sequence[str]] = []
        self._hosts: dict[object, set[str]] = {}
        """For each unfinished task of `run`, who has acted in it or in its children."""
        self._unseen = set(self._participants)
        self._waits: dict[object, tuple[object, str, abc.Sequence[str]]] = {}
        """For each task that only a message can wake: its task of `run`, who waits, and where."""
        self._crashed: set[str] = set()
        self._grace: asyncio.TimerHandle | None = None
        self._over = self._stuck = False
        self.cancels_sends = type(self).send is _Queues.send
        for message in queued:
            self._put(message)

    async def run(self, *endpoints: abc.Awaitable[object]) -> None:
        """Run all the participants, until each has finished or rests with nothing to read.

        Those that rest then receive `NoMore`. If one raises, the others are cancelled. A wait that
        nobody is left to end raises `ProtocolError`.
        """
        self._started += len(endpoints)
        self._running += len(endpoints)
        tasks = [asyncio.ensure_future(self._run(endpoint)) for endpoint in endpoints]
        try:
            await asyncio.gather(*tasks)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    def crash(self, participant: str) -> None:
        """Let the others see that a participant has crashed. Its coroutine should then return."""
        self._crashed.add(participant)
        self._wake()

    async def send(self, participant: str, message: Message) -> None:
        self._meet(participant)
        await asyncio.sleep(0)  # A participant that only sends must let the others run.
        self._put(message)

    async def receive(
        self, participant: str, channels: abc.Sequence[str], may_rest: bool
    ) -> Message | None:
        task = asyncio.current_task()
        is_bound = self._meet(participant) and (may_rest or participant in self._patient)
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
                self._waits[task] = _endpoint.get(), participant, channels
            self._close_if_idle()
            try:
                await news.wait()
            finally:
                self._waits.pop(task, None)
                if may_rest:
                    self._resting.remove(channels)
        channel = min(ready, key=self._last_read.__getitem__)  # So that no channel is starved.
        self._reads = self._last_read[channel] = self._reads + 1
        if channel.endswith("?crash"):
            await asyncio.sleep(0)  # This can be taken any number of times.
            return channel.removesuffix("?crash"), "crash", ()
        return self._queues[channel].get_nowait()

    async def _run(self, endpoint: abc.Awaitable[object]) -> None:
        _endpoint.set(task := asyncio.current_task())
        self._hosts[task] = set()
        await endpoint
        del self._hosts[task]
        self._running -= 1
        self._close_if_idle()

    def _meet(self, participant: str) -> bool:
        """Note that a participant acts. Returns whether it does so under `run`."""
        self._unseen.discard(participant)
        self._hosts.get(_endpoint.get(), set()).add(participant)
        return _endpoint.get() in self._hosts

    def _holding(self, channels: abc.Sequence[str]) -> list[str]:
        return [channel for channel in channels if self._is_ready(channel)]

    def _is_ready(self, channel: str) -> bool:
        if (name := channel.removesuffix("?crash")) != channel:
            return self._queues[name].empty() and self._crashed.issuperset(self._mortal[name])
        return not self._queues[channel].empty()

    def _put(self, message: Message) -> None:
        self._queues[message[0]].put_nowait(message)
        self._wake()

    def _close_if_idle(self, waited: bool = False) -> None:
        if self._over or self._stuck or not self._running:
            return
        if self._running == len(self._resting) and not any(map(self._holding, self._resting)):
            self._over = True
            self._wake()
        elif self._running == len(self._hosts) <= len(self._waits) and self._all_wait():
            # A task that waits through a child may yet start a participant that has no task.
            may_hide = self._unseen and self._started < len(self._participants)
            if waited or not may_hide or self._hosts.keys() <= self._waits.keys():
                self._stuck = True
                self._wake()
            else:
                self._end_grace()
                self._grace = asyncio.get_running_loop().call_later(1, self._close_if_idle, True)

    def _all_wait(self) -> bool:
        waits = self._waits.values()
        waiting = {(host, participant) for host, participant, _ in waits}
        return not any(self._holding(channels) for _, _, channels in waits) and all(
            host in self._waits or (guests and all((host, each) in waiting for each in guests))
            for host, guests in self._hosts.items()
        )

    def _end_grace(self) -> None:
        if self._grace:
            self._grace.cancel()

    def _wake(self) -> None:
        self._end_grace()
        self._news.set()
        self._news = asyncio.Event()


def _current_task() -> asyncio.Task[typing.Any] | None:
    """None under another event loop than asyncio's."""
    with contextlib.suppress(RuntimeError):
        return asyncio.current_task()
    return None


class _State:
    """A point of a protocol. It allows one action, which gives the next state."""

    _participant: typing.ClassVar[str]
    _watches: typing.ClassVar[abc.Sequence[str]] = ()
    """`a?crash`, for each channel whose closing is a branch."""
    may_stop: typing.ClassVar[bool] = False
    """Whether the participant has finished, or may rest."""

    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        self._used = False
        self._holder: tuple[asyncio.Task[typing.Any], int, asyncio.Event] | None = None
        """The task of the action in progress, its cancellations before that, and its end."""
        self._sending: tuple[Message, asyncio.Task[None]] | None = None
        """A send that the transport has been given, and that no caller has seen end."""

    @contextlib.asynccontextmanager
    async def _using(self, message: Message | None = None) -> abc.AsyncGenerator[None, None]:
        """An action that is cancelled, or that the transport fails, leaves the state unused."""
        await self._refuse_if_used(message)
        self._used = True
        if task := _current_task():
            self._holder = task, task.cancelling(), asyncio.Event()
        try:
            yield
        except BaseException as error:
            self._used = message is not None and isinstance(error, ProtocolError)
            raise
        finally:
            if self._holder:
                self._holder[2].set()
                self._holder = None

    async def _refuse_if_used(self, message: Message | None) -> None:
        this = f"this {type(self).__name__}"
        for _ in range(10 if self._holder else 0):
            await asyncio.sleep(0)  # A cancellation takes a turn to reach each child task.
        if self._holder and self._holder[0].cancelling() > self._holder[1]:
            await self._holder[2].wait()
        if self._holder:
            raise ProtocolError(f"{this} is still waiting in another task: cancel that first")
        if self._sending and (sending := self._sending[1]).done():
            error = ProtocolError() if sending.cancelled() else sending.exception()
            if error:
                self._sending, self._used = None, isinstance(error, ProtocolError)
        if self._used:
            raise ProtocolError(
                f"{this} has been used: go on with the state that its action returned. "
                "A task that ended before it was cancelled has that as its result"
            )
        if self._sending and self._sending[0] != message:
            raise ProtocolError(
                f"{this} had handed over {self._sending[0]!r} when it was cancelled: "
                "send just that again to get the next state, and it goes only once"
            )

    async def _send(self, channel: str, sort: str, *payload: object) -> None:
        message = channel, sort, payload
        async with self._using(message):
            if _cancels_sends(self._transport) or not self._holder:
                return await self._transport.send(self._participant, message)
            if not self._sending:
                sending = asyncio.ensure_future(self._transport.send(self._participant, message))
                self._sending = message, sending
            await asyncio.shield(self._sending[1])

    async def _step(self) -> None:
        """A silent step, which no transport hears of."""
        async with self._using():
            if self._holder:
                await asyncio.sleep(0)

    async def _receive(self, *branches: tuple[str, str, int]) -> tuple[int, Payload]:
        """Each branch is a channel, a sort and a number of fields. Returns the position of the one
        that is taken and its payload, or -1 if the participant is to rest for ever."""
        channels = (*dict.fromkeys(channel for channel, _, _ in branches), *self._watches)
        async with self._using():
            message = await self._transport.receive(self._participant, channels, self.may_stop)
        if message is None and self.may_stop:
            return -1, ()
        if message is not None:
            channel, sort, payload = message
            sort = _unicodedata.normalize("NFC", "".join((sort or "").split()))
            sorts = {each[1]: n for n, each in enumerate(branches) if each[0] == channel}
            labelled = [n for each, n in sorts.items() if _label(each) == _label(sort)]
            alone = labelled if "(" not in sort and len(labelled) == 1 else []
            for position in [sorts[sort]] if sort in sorts else alone:
                if branches[position][2] == len(payload):
                    return position, payload
        expected = " or ".join(f"{channel}?{sort}" for channel, sort, _ in branches)
        raise ProtocolError(f"{self._participant} expected {expected}, but got {message!r}")


def _label(sort: str) -> str:
    label = sort.partition("(")[0]
    return "" if label == "_" else label
