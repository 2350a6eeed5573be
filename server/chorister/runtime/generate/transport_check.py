"""Tries a user's transport against the rules that generated endpoints rely on."""

import asyncio
import random
import time
import uuid
from collections.abc import Awaitable, Coroutine
from typing import Any, TypeVar

from chorister.runtime.generate.prelude import Message, Transport

Result = TypeVar("Result")


class TransportCheck:
    """Each rule that is broken raises `AssertionError`, with what was seen."""

    def __init__(self, sender: Transport, receiver: Transport, patience: float) -> None:
        self._sender, self._receiver, self._patience = sender, receiver, patience
        self._a, self._b = (f"check_{uuid.uuid4().hex}" for _ in "ab")
        self._random = random.Random(0)
        self._latency = 0.0

    async def run(self, rounds: int) -> None:
        await self._keeps_order()
        for number in range(rounds):
            await self._cancels_receive((self._a, "n(int)", (number,)))
            if getattr(self._sender, "cancels_sends", False):
                await self._cancels_send((self._a, "n(int)", (number,)))

    async def _keeps_order(self) -> None:
        rule = "a receive must wait for a message on any of its channels, and give it as it was"
        for channel in (self._a, self._b):
            waiting = asyncio.ensure_future(self._receive(self._a, self._b))
            await asyncio.sleep(0.02)
            start, message = time.perf_counter(), (channel, "all(s,i,f,b)", ("é\n", 7, 0.5, True))
            await self._send(message)
            _expect(rule, [message], [await self._in_time(waiting, rule)])
            self._latency = time.perf_counter() - start
        sent = [(each, "n(int)", (n // 2,)) for n in range(20) for each in (self._a, self._b)]
        for each in sent:
            await self._send(each)
        rule = "each channel must keep its own messages, in order"
        for channel in (self._b, self._a):
            _expect(rule, [each for each in sent if each[0] == channel], await self._drain(channel))

    async def _cancels_receive(self, message: Message) -> None:
        rule = "a receive that is cancelled must take nothing"
        waiting = asyncio.ensure_future(self._receive(self._a, self._b))
        await self._pause()
        sending = asyncio.ensure_future(self._send(message))
        taken = [] if await self._is_cancelled(waiting) else [waiting.result()]
        await sending
        _expect(rule, [message], [*taken, *await self._drain(self._a)])

    async def _cancels_send(self, message: Message) -> None:
        rule = "with `cancels_sends`, a send that is cancelled must send nothing"
        sending = asyncio.ensure_future(self._sender.send("Sender", message))
        gone = [] if await self._is_cancelled(sending) else [message]
        _expect(rule, gone, await self._drain(self._a))

    async def _is_cancelled(self, task: asyncio.Future[Any]) -> bool:
        await self._pause()
        task.cancel()
        await self._in_time(asyncio.wait([task]), "an action must end when it is cancelled")
        return task.cancelled()

    async def _pause(self) -> None:
        """For a few turns of the loop, or part of a message's journey: less than a timer can."""
        if self._random.random() < 0.5:
            for _ in range(self._random.randrange(12)):
                await asyncio.sleep(0)
        else:
            end = time.perf_counter() + self._random.uniform(0, 1.5 * self._latency)
            while time.perf_counter() < end:
                await asyncio.sleep(0)

    async def _drain(self, channel: str) -> list[Message | None]:
        """All that a channel holds. A last message marks the end, so no loss needs a timeout."""
        last: Message = (channel, "", ())
        await self._send(last)
        found: list[Message | None] = []
        while len(found) < 100:
            message = await self._in_time(self._receive(channel), "no message may be lost")
            if _plain(message) == last:
                break
            found.append(message)
        return found

    async def _send(self, message: Message) -> None:
        await self._in_time(self._sender.send("Sender", message), "a send must end")

    def _receive(self, *channels: str) -> Coroutine[Any, Any, Message | None]:
        return self._receiver.receive("Receiver", channels, False)

    async def _in_time(self, action: Awaitable[Result], rule: str) -> Result:
        task = asyncio.ensure_future(action)
        await asyncio.wait([task], timeout=self._patience)
        if task.cancel():
            raise AssertionError(f"{rule}: nothing happened for {self._patience:g} s")
        return task.result()


def _plain(message: Message | None) -> Message | None:
    """A list will do for a tuple."""
    return message and (message[0], message[1] or "", tuple(message[2]))


def _expect(rule: str, sent: list[Any], received: list[Message | None]) -> None:
    if sent != list(map(_plain, received)):
        raise AssertionError(f"{rule}: sent {sent}, but received {received}")
