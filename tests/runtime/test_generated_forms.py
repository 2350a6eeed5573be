"""Peers, families, silent steps and crashes, in generated endpoints."""

import asyncio
import io
import json

from tests.support.cli import chorister
from tests.support.endpoints import generated, loaded

REPLICAS = """\
const N = 2
Replica : crashes 1
Client[ Ask(1) ]
local Ask(i) =
  @Replica[i]!get
  . (@Replica[i]?value[i](n: int) + if (i < N) @Replica[i]?crash . !retry . Ask(i + 1))
Replica[i in 1..N][ @Client?get . @Client!value[i](n: int) + end ]
assert sometimes (Client did !retry)
"""


def test_a_client_outlives_a_crash_and_its_log_replays(write):
    code = generated(write("p.lt", REPLICAS))
    assert "These may crash" in code and "assertions are not checked" in code
    module, log, values = loaded(code), io.StringIO(), []
    queues = module.QueueTransport()
    transport = module.Recorder(queues, log)

    async def client(state):
        closed = await (await state.send_get()).receive()
        assert type(closed).__name__ == "GotCrash"
        state = await closed.next.do_retry()
        values.append((await (await state.send_get()).receive_value_2())[0])

    async def first(state):
        await state.receive()
        queues.crash("Replica[1]")

    async def second(state):
        await (await state.receive()).next.send_value_2(n=7)

    starts = client(module.Client(transport)), first(module.Replica1(transport))
    asyncio.run(queues.run(*starts, second(module.Replica2(transport))))
    assert values == [7]
    assert "retry" not in log.getvalue()
    report = chorister("replay", "p.lt", write("log", log.getvalue()), "--strict")
    assert report.status == 0, report.out


def test_what_was_sent_comes_before_the_crash(write):
    text = "A : crashes\nA[ a!x . a!y ] B[ rec X . (a?x . X + a?y + a?crash) ]"
    module = loaded(generated(write("p.lt", text)))

    async def main():
        queues = module.QueueTransport()
        await module.A(queues).send_x()
        queues.crash("A")
        first = await module.B(queues).receive()
        return first, await first.next.receive()

    assert [type(each).__name__ for each in asyncio.run(asyncio.wait_for(main(), 60))] == [
        "GotX",
        "GotCrash",
    ]


def test_a_silent_timeout_leaves_a_wait_to_its_owner(write):
    text = "A[ select (b?y + !timeout . a!x . b?y) ] B[ a?x . b!y ]"
    module, log = loaded(generated(write("p.lt", text))), io.StringIO()

    async def a(state):
        try:
            await asyncio.wait_for(state.receive_y(), 0.01)
        except TimeoutError:
            await (await (await state.do_timeout()).send_x()).receive_y()

    async def b(state):
        await (await state.receive_x()).send_y()

    queues = module.QueueTransport()
    asyncio.run(queues.run(a(module.A(module.Recorder(queues, log))), b(module.B(queues))))
    assert [json.loads(line)["sort"] for line in log.getvalue().splitlines()] == ["x", "y"]


def test_peers_and_indices_are_in_the_names(write):
    text = """const N = 1
    Hub[ select (@Cell[i in 1..N][j in 11..12]?hi . Hub2) ]
    local Hub2 = select (@Cell[i in 1..N][j in 11..12]?hi . Hub2 + end)
    Cell[i in 1..N][j in 11..12][ @Hub!hi ]"""
    module = loaded(generated(write("p.lt", text), "--set", "N=2"))
    assert module.Hub.GotHiFromCell2x12 and module.Cell2x11.send_hi
    family = loaded(generated("p.lt", "--role", "Cell"))
    assert family.Cell1x12 and not hasattr(family, "Hub")
    assert not hasattr(loaded(generated("p.lt", "--role", "Cell[1][11]")), "Cell1x12")
