"""Texts that several tests of the server use."""

SHOP = """\
C[ req!order . (rep?gone + rep?price . req!pay) ]
S[ req?order . (rep!gone (+) rep!price . req?pay) ]
"""
SHOP_PROTOCOL = """\
protocol Shop = C -> S : req<order> . Offer
global Offer = S -> C : rep<gone> + S -> C : rep<price> . C -> S : req<pay>
"""
DEADLOCK = "A[ a!x . p?price . q!ok ]\nB[ a?x . q?ok . p!price ]\n"

GATED = """
import os, time
from chorister.base import work
from chorister.calculus import verdict

def register(server):
    '''The analysis of a text that says HOLD goes on until it is released, or is cancelled.'''
    analyse, state = server.files.analyse, {"held": 0, "cancelled": 0, "runs": 0, "open": False}

    def gated(path, text, *rest):
        state["runs"] += 1
        if "CRASH" in text:
            raise KeyError("on purpose")
        while "SPIN" in text:
            pass
        if "HOLD" in text:
            work.stage("Holding")
            state["held"] += 1
            try:
                while not state["open"]:
                    work.checkpoint()
                    time.sleep(0.005)
            except work.Cancelled:
                state["cancelled"] += 1
                raise
            finally:
                state["held"] -= 1
        return analyse(path, text, *rest)

    def counted(*arguments):
        state["judged"] += 1
        return judge(*arguments)

    server.files.analyse = gated
    judge, verdict.judge, state["judged"] = verdict.judge, counted, 0

    @server.command("gate")
    async def gate(arguments):
        state.update(arguments)
        return {**state, "futures": len(server.protocol._request_futures)}

    @server.command("echo")
    async def echo(arguments):
        print("a stray print")
        os.write(1, b"a stray write")
        return arguments

    @server.command("hold")
    async def hold(arguments):
        await server.run(gated, "", "HOLD", "lt")

    @server.command("crash")
    async def crash(arguments):
        return await server.run(lambda: 1 / 0)

    @server.command("unserialisable")
    async def unserialisable(arguments):
        return {"value": {1, 2}}
"""
"""A feature that makes the server slow or faulty on demand, so that no test relies on timing."""
