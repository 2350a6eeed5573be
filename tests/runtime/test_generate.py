"""Generated endpoints, under a real type checker and at work."""

import ast
import asyncio
import dataclasses
import inspect
import io
import json
import keyword
import random
import re
import runpy
import shutil
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from chorister.syntax.lexer import is_name
from tests.support.cli import chorister
from tests.support.endpoints import generated, loaded
from tests.support.logs import replay
from tests.support.shapes import assert_same_protocol

EXAMPLES = Path(__file__).parents[2] / "examples"
SOUND = [
    path
    for path in sorted(EXAMPLES.rglob("*.[lg]t"))
    if path.parent.name != "faulty" and "naive" not in path.name
]
ORDERS = EXAMPLES / "running" / "orders.lt"
AWKWARD = [
    *keyword.kwlist,
    *keyword.softkwlist,
    *re.findall(
        r"\S+",
        """int tuple type super dict Exception self next mro payload branch typing asyncio abc json
        dataclasses logging receive may_stop Transport Message QueueTransport NoMore _State
        _send __init__
        __debug__ __x x x' x_ X ﬁ fi ª a 名前 ℕ N x² Ⅷ""",
    ),
]
NAMES = [name for name in dict.fromkeys(AWKWARD) if is_name(name)]


def awkward_system():
    """Each name as a participant, a part, a channel, a label, a field and a type."""
    items = []
    for n, (name, other) in enumerate(zip(NAMES, NAMES[1:] + NAMES[:1], strict=True)):
        sorts = [
            f"{name}({name}: {other}, {other}: int, {name}: {name})",
            f"{name}({name}, 1)",
            other,
        ]
        sends = " (+) ".join(f"{name}!{sort} . {name}!{n}" for sort in sorts)
        receives = " + ".join(f"{name}?{sort} . {name}?{n}" for sort in sorts)
        items.append(f"{name}[ {sends} ] R{n}[ {name} ] local {name} = {receives}")
    return "\n".join(items)


SYSTEMS = {
    "awkward": awkward_system(),
    "queued": "P[ j?page(n: int) . j?page(n: int) . j? . j?int ] U[ j!int ]\n"
    "j : [page(n: int), page(n: int), _]",
    "mailbox": "A[ m!a ] B[ m!b ] S[ rec X . (m?a . X + m?b . X + end) ] m : shared",
    "chained": "C[ p!pay (+) l! ] L[ l? + end ] P[ p?pay . s!ship + end ] S[ s?ship + end ]",
    "ahead": "A -> * : b<hi> . B -> A : a<hi> . * -> B : b<hi>",
    "services": "S : service  C -> L : l<no> + C -> L : l<go> . L -> S : s<go>",
}


@pytest.fixture(scope="module")
def sources(tmp_path_factory):
    """Each example and each system above, with its module."""
    folder = tmp_path_factory.mktemp("sources")
    paths = list(SOUND)
    for name, text in SYSTEMS.items():
        paths.append(folder / f"{name}.{'lt' if '[' in text else 'gt'}")
        paths[-1].write_text(text, "utf-8")
    return {path: generated(path) for path in paths}


class Endless(Exception):
    """A participant has taken more steps than any session that can end."""


async def at_random(state, rng):
    """Take any action that a state offers, until the participant has finished."""
    steps = 0
    verbs = "send", "receive", "do_"
    while methods := [m for n, m in inspect.getmembers(state) if n.startswith(verbs)]:
        if (steps := steps + 1) > 300:
            raise Endless
        method = rng.choice(methods)
        action = asyncio.ensure_future(method(*[1] * len(inspect.signature(method).parameters)))
        if any(each.__name__.startswith(("send", "do_")) for each in methods):
            for _ in range(5):
                await asyncio.sleep(0)
            action.cancel()  # A receive times out, if it has not finished.
        await asyncio.wait([action])
        if not action.cancelled():
            result = action.result()
            state = result.next if dataclasses.is_dataclass(result) else result
            state = state[-1] if isinstance(state, tuple) else state
    assert state.may_stop


def test_every_module_runs_to_the_end_and_its_log_replays(sources):
    rng = random.Random(5)

    async def session(module, log):
        parameters = inspect.signature(module.QueueTransport).parameters.values()
        queues = module.QueueTransport(*(1 for each in parameters if each.name != "queued"))
        transport = module.Recorder(queues, log)
        classes = dict.fromkeys(each for each in vars(module).values() if isinstance(each, type))
        starts = [
            each for each in classes if "starts here" in " ".join((each.__doc__ or "").split())
        ]
        await asyncio.wait_for(queues.run(*(at_random(s(transport), rng) for s in starts)), 60)

    for path, code in sources.items():
        module, can_end = loaded(code), "may_stop = True" in code
        with open("log", "w", encoding="utf-8") as log:
            for _ in range(3):
                with nullcontext() if can_end else pytest.raises(Endless):
                    asyncio.run(session(module, log))
        report = json.loads(chorister("replay", path, "log", "--format", "json").out)
        codes = {each["code"] for each in report["files"][0]["diagnostics"]}
        assert codes == (set() if can_end else {"log-incomplete"}), path
        assert report["summary"]["sessions"] == 3


def test_a_module_imports_only_the_standard_library(sources):
    nodes = ast.walk(ast.parse(sources[ORDERS]))
    imports = [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    names = {getattr(node, "module", node.names[0].name) for node in imports}
    assert names and names <= sys.stdlib_module_names


MISTAKES = """\
from typing import assert_never
from orders import *
import bank

async def out_of_turn(state: Shopping) -> None:
    waiting = await state.send_order("book", 1)
    await waiting.send_order("book", 1)  # attr-defined

async def wrong_payload(state: Shopping) -> None:
    await state.send_order("book", "1")  # arg-type
    await state.send_order("book")  # call-arg

async def wrong_use_of_a_payload(state: Open.GotOrder) -> str:
    return state.cents  # return-value

async def unhandled_branch(state: Open) -> ShopEnd:  # return
    match await state.receive():
        case Open.GotLeave(end):
            return end

async def unhandled_rest(state: Idle) -> None:
    match await state.receive():
        case Idle.GotCharge():
            pass
        case other:
            assert_never(other)  # arg-type

def another_modules_transport() -> bank.Idle:
    return bank.Bank(QueueTransport())
"""


def test_mypy_accepts_every_module_and_rejects_the_mistakes(sources, write):
    for number, code in enumerate(sources.values()):
        write(f"module{number}.py", code)
    write("orders.py", sources[ORDERS])
    write("bank.py", generated(ORDERS, "--role", "Bank"))
    write("mistakes.py", MISTAKES)
    shutil.copy(ORDERS.with_name("run.py"), "run.py")
    command = [sys.executable, "-m", "mypy", "--strict", "--config-file=", "."]
    out = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=600).stdout
    found = re.findall(r"(?m)^(\w+)\.py:(\d+): error: .*\[([\w-]+)\]$", out)
    marked = enumerate(MISTAKES.split("\n"), 1)
    wanted = [("mistakes", str(n), line.split("# ")[1]) for n, line in marked if "# " in line]
    assert found == wanted, out


@pytest.mark.external
def test_strict_pyright_accepts_every_module(sources, write):
    for number, code in enumerate(sources.values()):
        write(f"module{number}.py", code)
    write("pyrightconfig.json", '{"typeCheckingMode": "strict", "pythonVersion": "3.11"}')
    command = [sys.executable, "-m", "pyright", "--outputjson"]
    report = json.loads(subprocess.run(command, capture_output=True, timeout=600).stdout)
    assert report["summary"]["filesAnalyzed"] == len(sources)
    assert {each["message"] for each in report["generalDiagnostics"]} == set()


def test_the_example_goes_all_the_way(write, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "orders", loaded(generated(ORDERS)))
    runpy.run_path(str(ORDERS.with_name("run.py")), run_name="__main__")
    log = write("orders.jsonl", capsys.readouterr().out)
    assert_same_protocol(
        chorister("synth", ORDERS).out, ORDERS.with_suffix(".gt").read_text("utf-8")
    )
    for source in (ORDERS, ORDERS.with_suffix(".gt")):
        status, out, _ = chorister("replay", source, log, "--strict")
        assert status == 0 and out.startswith("Passed: 2 of 2 sessions, with 24 of 24 events.")


def test_names(write):
    text = "Client[ rec Retry . (q!get(key) . (r?250 + r?busy . Retry) (+) q!quit) ]"
    text += " Server[ rec Retry . (q?get(key) . (r!250 (+) r!busy . Retry) + q?quit) ]"
    module = loaded(generated(write("p.lt", text)))
    assert (module.Client, module.Server) == (module.ClientRetry, module.ServerRetry)
    assert module.ServerSends250OrBusy.send_250 and module.ClientAwaits250OrBusy.Got250
    assert list(inspect.signature(module.Client.send_get).parameters) == ["self", "key"]
    alone = loaded(generated("p.lt", "--role", "Client"))
    assert alone.Client is alone.Retry and not hasattr(alone, "Server")


def test_a_files_name_is_no_code(write):
    name = write('a"""\nraise SystemExit #\\.lt' if sys.platform != "win32" else "a.lt", "A[ a! ]")
    assert loaded(generated(name)).__doc__.startswith("Endpoints for a")


@pytest.mark.parametrize("flags", [["--role", "Nobody"], ["--protocol", "Nothing"]])
def test_nothing_is_printed_for_what_is_not_there(flags):
    assert chorister("generate", ORDERS, "--to", "python", *flags)[:2] == (1, "")


def test_a_file_with_an_error_is_refused():
    status, out, err = chorister(
        "generate", EXAMPLES / "faulty/pay-on-delivery.lt", "--to", "python"
    )
    assert (status, out) == (1, "") and "deadlock" in err


TIMEOUT = "C[ rec Wait . select (r?ok(n: int) + q!again . Wait) ]"


def test_a_state_is_used_once(write):
    module = loaded(generated(write("c.lt", TIMEOUT)))

    async def main():
        state = module.Wait(module.QueueTransport())
        waiting = asyncio.ensure_future(state.receive_ok())
        await asyncio.sleep(0)
        with pytest.raises(module.ProtocolError, match="still waiting"):
            await state.send_again()
        waiting.cancel()
        await asyncio.wait([waiting])
        await state.send_again()
        for again in (state.send_again, state.receive_ok):
            with pytest.raises(module.ProtocolError, match="has been used"):
                await again()

    asyncio.run(main())


@pytest.mark.parametrize("delay", range(4))
def test_a_receive_that_is_cancelled_as_its_message_comes_loses_nothing(delay, write):
    module = loaded(generated(write("c.lt", TIMEOUT)))
    log = io.StringIO()

    async def main():
        queues = module.QueueTransport()
        state = module.Wait(module.Recorder(queues, log))
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(state.receive_ok(), 0.001)
        state = await state.send_again()
        waiting = asyncio.ensure_future(state.receive_ok())
        sending = asyncio.ensure_future(queues.send("S", ("r", "ok(n:int)", (7,))))
        for _ in range(delay):
            await asyncio.sleep(0)
        waiting.cancel()
        await asyncio.wait([waiting, sending])
        return (
            await asyncio.wait_for(state.receive_ok(), 60)
            if waiting.cancelled()
            else waiting.result()
        )

    assert asyncio.run(main())[0] == 7
    assert replay(TIMEOUT, log.getvalue())["summary"]["passed_events"] == 2


@pytest.mark.parametrize("message", [("r", "no", ()), ("r", "ok(n:int)", ())])
def test_a_message_that_fits_no_branch(message, write):
    module = loaded(generated(write("c.lt", TIMEOUT)))

    async def main():
        queues = module.QueueTransport()
        await queues.run(module.Wait(queues).receive_ok(), queues.send("S", message))

    with pytest.raises(module.ProtocolError, match=r"C expected r\?ok"):
        asyncio.run(main())


RELAY = "A[ a!x . b?y ] B[ a?x . c!x . d?y . b!y ] C[ c?x . d!y + end ]"


async def directly(action):
    return await action


async def in_a_child(action):
    return await asyncio.create_task(action)


async def in_a_grandchild(action):
    return await in_a_child(asyncio.wait_for(action, 60))


@pytest.mark.parametrize("wait", [directly, in_a_child, in_a_grandchild])
@pytest.mark.parametrize(
    "slip", ["returns early", "is left out", "none", "none, in one task", "none, started late"]
)
def test_a_wait_that_nobody_can_end_is_an_error(slip, wait, write):
    module = loaded(generated(write("relay.lt", RELAY)))

    async def a(state):
        await wait((await state.send_x()).receive_y())

    async def late(first, second):
        task = asyncio.create_task(first)
        await asyncio.sleep(0.02)
        await in_a_child(second)
        await task

    async def b(state):
        state = await wait(state.receive_x())
        if slip != "returns early":
            await (await (await state.send_x()).receive_y()).send_y()

    async def c(state):
        if isinstance(got := await state.receive(), module.C.GotX):
            await asyncio.sleep(0.01)
            await got.next.send_y()

    async def main():
        queues = module.QueueTransport()
        parts = [a(module.A(queues))]
        parts += [] if slip == "is left out" else [b(module.B(queues))]
        parts = [asyncio.gather(*parts)] if slip == "none, in one task" else parts
        parts = [late(*parts)] if slip == "none, started late" else parts
        await asyncio.wait_for(queues.run(*parts, c(module.C(queues))), 60)

    if slip.startswith("none"):
        asyncio.run(main())
    else:
        with pytest.raises(module.ProtocolError, match="A waits on b, but nobody is left to send"):
            asyncio.run(main())


def test_a_wait_that_may_time_out_is_no_error(write):
    text = "A[ select (b?y + a!x . b?y) ] B[ a?x . b!y ]"
    module = loaded(generated(write("late.lt", text)))

    async def a(state):
        with pytest.raises(TimeoutError):
            async with asyncio.timeout(0.01):
                await state.receive_y()
        await (await state.send_x()).receive_y()

    async def b(state):
        await (await state.receive_x()).send_y()

    async def main():
        queues = module.QueueTransport()
        await asyncio.wait_for(queues.run(a(module.A(queues)), b(module.B(queues))), 60)

    asyncio.run(main())
