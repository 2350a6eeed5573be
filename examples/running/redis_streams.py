"""A transport over Redis Streams, with the participants of run.py. It needs the package `redis`.

Write the endpoints as run.py says, and then:

    python examples/running/redis_streams.py redis://localhost:6379 > orders.jsonl

A list with BLPOP will not do: the server has popped the message by the time that a receive is
cancelled. Reading a stream takes nothing, and the reader moves on only as it returns the message.
"""

import asyncio
import json
import sys
import uuid
from collections.abc import Sequence

from orders import Idle, Message, Open, ProtocolError, Recorder, Shopping
from redis.asyncio import Redis
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff
from redis.exceptions import RedisError
from run import bank, buyer, shop

import chorister


class RedisStreams:
    """One session. Each process may have its own, but a channel's receivers must share one."""

    def __init__(self, url: str, session: str) -> None:
        # A command that the client tried again might be carried out twice.
        self.redis = Redis.from_url(url, decode_responses=True, retry=Retry(NoBackoff(), 0))
        self._prefix = f"{session}:"
        self._read: dict[str, str] = {}
        """The last entry that was taken from each stream, least recently read first."""

    async def send(self, participant: str, message: Message) -> None:
        channel, sort, payload = message
        entry = json.dumps([sort, payload])
        try:
            await self.redis.xadd(self._prefix + channel, {"message": entry})
        except RedisError as error:
            raise ProtocolError(f"{message!r} may or may not have been sent") from error

    async def receive(self, participant: str, channels: Sequence[str], may_rest: bool) -> Message:
        while True:
            after = {key: self._read.get(key, "0") for key in (self._prefix + c for c in channels)}
            found = dict(await self.redis.xread({**after}, count=1, block=1_000))
            # There is no `await` from here on, so nothing can be cancelled half-way.
            for key in [*(key for key in after if key not in self._read), *self._read]:
                if key in found and self._read.get(key, "0") == after[key]:
                    self._read.pop(key, None)
                    self._read[key], entry = found[key][0]
                    sort, payload = json.loads(entry["message"])
                    return key.removeprefix(self._prefix), sort, tuple(payload)


async def main(url: str) -> None:
    session = uuid.uuid4().hex
    streams = RedisStreams(url, session)
    await chorister.check_transport(streams)

    transport = Recorder(streams, sys.stdout, session)
    service = asyncio.create_task(bank(Idle(transport)))
    wishes = {"piano": 900_000, "flute": 4_000}
    await asyncio.gather(buyer(Shopping(transport), wishes), shop(Open(transport)))
    service.cancel()  # Redis cannot tell the bank that nothing more will come.
    await asyncio.wait([service])

    await streams.redis.delete(*await streams.redis.keys(f"{session}:*"))
    await streams.redis.aclose()


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1]))
