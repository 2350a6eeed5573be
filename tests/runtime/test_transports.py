"""Endpoints on transports and logs that are slow or fail, and the check of a transport."""

import asyncio
import io
import json
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from chorister import check_transport
from tests.support.cli import chorister
from tests.support.endpoints import generated, loaded

RUNNING = Path(__file__).parents[2] / "examples" / "running"
CLIENT = "C[ rec Wait . select (r?ok(n: int) + r?no + q!again(n: int) . Wait + q!quit) ]"
AGAIN = ("q", "again(n:int)", (1,))


@pytest.fixture
def module(write):
    return loaded(generated(write("c.lt", CLIENT)))


class Broker:
    """It has a message at once, but acknowledges it only when told to, or fails then."""

    def __init__(self, failure=None):
        self.held, self.failure, self.told = [], failure, asyncio.Event()

    async def send(self, participant, message):
        failure, self.failure = self.failure, None
        self.held += [] if isinstance(failure, OSError) else [message]
        await self.told.wait()
        if failure:
            raise failure


async def time_out(action):
    with pytest.raises(TimeoutError):
        await asyncio.wait_for(action, 0.001)


@pytest.mark.parametrize("has_ended", [False, True])
def test_a_send_that_is_cancelled_while_the_broker_has_it_goes_once(has_ended, module):
    broker, log = Broker(), io.StringIO()

    async def main():
        state = module.Wait(module.Recorder(broker, log))
        await time_out(state.send_again(1))
        for other in (state.send_quit, state.receive, lambda: state.send_again(2)):
            with pytest.raises(module.ProtocolError, match="send just that again"):
                await other()
        broker.told.set()
        if has_ended:
            await asyncio.sleep(0.001)
        return await state.send_again(1)

    assert isinstance(asyncio.run(main()), module.Wait)
    assert broker.held == [AGAIN] and log.getvalue().count("\n") == 1


@pytest.mark.parametrize("gives_up_first", [False, True])
@pytest.mark.parametrize("is_in_doubt", [False, True])
def test_a_failed_send_may_be_retried_unless_it_is_in_doubt(is_in_doubt, gives_up_first, module):
    broker = Broker(module.ProtocolError("no telling") if is_in_doubt else OSError("refused"))

    async def main():
        state = module.Wait(broker)
        if gives_up_first:
            await time_out(state.send_again(1))
            broker.told.set()
            await asyncio.sleep(0.001)
        else:
            broker.told.set()
            with pytest.raises(type(broker.failure)):
                await state.send_again(1)
        await asyncio.gather(state.send_again(1), return_exceptions=is_in_doubt)

    asyncio.run(main())
    assert broker.held == [AGAIN]


def test_a_transport_that_cancels_sends_leaves_every_action_open(module):
    async def main():
        queues = module.QueueTransport()
        state = module.Wait(module.Recorder(queues, io.StringIO()))
        sending = asyncio.create_task(state.send_again(1))
        await asyncio.sleep(0)
        sending.cancel()
        await state.send_quit()
        return await queues.receive("S", ["q"], False)

    assert asyncio.run(main()) == ("q", "quit", ())


@pytest.mark.parametrize("through_a_child", [False, True])
def test_a_send_straight_after_cancelling_a_receive(through_a_child, module):
    async def main():
        state = module.Wait(module.QueueTransport())
        action = asyncio.wait_for(state.receive(), 60) if through_a_child else state.receive()
        waiting = asyncio.create_task(action)
        await asyncio.sleep(0.001)
        waiting.cancel()
        return await state.send_quit()

    assert asyncio.run(main()).may_stop


@pytest.mark.parametrize("failing", ["write", "flush"])
def test_a_log_that_fails_costs_no_message(failing, module, caplog):
    def fail(*_):
        raise OSError("the disk is full")

    async def main():
        queues = module.QueueTransport()
        log = type("Full", (io.StringIO,), {failing: fail})
        sender, receiver = module.Recorder(queues, log()), module.Recorder(queues, log())
        await (await module.Wait(sender).send_again(1)).send_quit()
        await queues.send("S", ("r", "ok(n:int)", (7,)))
        assert (await module.Wait(receiver).receive()).n == 7
        assert isinstance(sender.error, OSError) and isinstance(receiver.error, OSError)
        return [await queues.receive("S", ["q"], False) for _ in range(2)]

    assert asyncio.run(main()) == [AGAIN, ("q", "quit", ())]
    assert caplog.text.count("the disk is full") == 2


def test_the_log_is_on_disk_after_each_action(module):
    with open("log", "w", encoding="utf-8") as log:
        asyncio.run(module.Wait(module.Recorder(module.QueueTransport(), log)).send_quit())
        assert json.loads(Path("log").read_text("utf-8"))["sort"] == "quit"


@pytest.mark.parametrize(
    ("message", "taken"),
    [
        (("a", "ok", (1,)), "GotAOk"),
        (("a", "ok(n: int)", (1,)), "GotAOk"),
        (("a", "_", ()), "GotA"),
        (("a", None, ()), "GotA"),
        (("b", "ok", ()), "GotBOk"),
        (("a", "ok", ()), None),
        (("a", "ok(m:int)", (1,)), None),
        (("a", "two", (1,)), None),
    ],
)
def test_sorts_match_as_in_a_log(message, taken, write):
    text = "C[ select (a?ok(n: int) + a? + a?two(int) + a?two(str) + b?ok + b?ok(int)) ]"
    module = loaded(generated(write("c.lt", text)))

    async def main():
        queues = module.QueueTransport()
        await queues.send("S", message)
        return type(await module.C(queues).receive()).__name__

    if taken:
        assert asyncio.run(main()) == taken
    else:
        with pytest.raises(module.ProtocolError, match="C expected"):
            asyncio.run(main())


def test_a_field_keeps_a_name_that_the_module_uses_in_private(write):
    module = loaded(generated(write("c.lt", "C[ a!x(logging: int, contextvars: int) ]")))
    assert asyncio.run(module.C(module.QueueTransport()).send_x(logging=1, contextvars=2)).may_stop


def test_endpoints_need_no_event_loop_of_asyncios(module):
    class Immediate:
        async def send(self, participant, message):
            sent.append(message)

    sent = []
    with pytest.raises(StopIteration):
        module.Wait(Immediate()).send_again(1).send(None)
    assert sent == [AGAIN]


def test_the_check_passes_the_modules_own_transports(module):
    asyncio.run(check_transport(module.QueueTransport()))
    asyncio.run(check_transport(module.Recorder(module.QueueTransport(), io.StringIO())))


@pytest.mark.parametrize(
    ("flaw", "rule"),
    [
        ("takes, then waits", "a receive that is cancelled must take nothing"),
        ("hears one channel", "any of its channels.*nothing happened"),
        ("drops the payload", "give it as it was"),
        ("repeats", "give it as it was|in order"),
        ("sends, then waits", "a send that is cancelled must send nothing"),
    ],
)
def test_the_check_finds_a_flaw(flaw, rule, module):
    class Flawed(module.QueueTransport):
        async def send(self, participant, message):
            message = (*message[:2], ()) if flaw == "drops the payload" else message
            for _ in range(2 if flaw == "repeats" else 1):
                await super().send(participant, message)
            if flaw == "sends, then waits":
                await asyncio.sleep(0)

        async def receive(self, participant, channels, may_rest):
            channels = channels[:1] if flaw == "hears one channel" else channels
            message = await super().receive(participant, channels, may_rest)
            if flaw == "takes, then waits":
                await asyncio.sleep(0)
            return message

    transport = Flawed()
    transport.cancels_sends = flaw == "sends, then waits"
    with pytest.raises(AssertionError, match=rule):
        asyncio.run(check_transport(transport, patience=0.5 if "hears" in flaw else 60))


@pytest.fixture
def redis_url(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = ["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    log = tmp_path / "redis.log"
    with log.open("w") as out, subprocess.Popen(command, stdout=out, cwd=tmp_path) as server:
        try:
            while "Ready to accept" not in log.read_text():
                assert server.poll() is None, log.read_text()
                time.sleep(0.05)
            yield f"redis://127.0.0.1:{port}"
        finally:
            server.terminate()


@pytest.mark.external
def test_the_example_over_redis_streams(redis_url, write):
    write("orders.py", generated(RUNNING / "orders.lt"))
    for name in ("run.py", "redis_streams.py"):
        shutil.copy(RUNNING / name, name)
    command = [sys.executable, "redis_streams.py", redis_url]
    done = subprocess.run(command, capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")
    out = chorister("replay", RUNNING / "orders.lt", write("log", done.stdout), "--strict").out
    assert out.startswith("Passed: 1 of 1 session") and "16 of 16 events" in out


@pytest.mark.external
def test_the_check_fails_a_transport_over_blpop(redis_url):
    from redis.asyncio import Redis

    class Lists:
        redis = Redis.from_url(redis_url, decode_responses=True)

        async def send(self, participant, message):
            await self.redis.rpush(message[0], json.dumps(message))

        async def receive(self, participant, channels, may_rest):
            return json.loads((await self.redis.blpop(channels))[1])

    async def main():
        async with Lists.redis:
            await check_transport(Lists())

    with pytest.raises(AssertionError, match="a receive that is cancelled must take nothing"):
        asyncio.run(main())
