"""Peers, indices, silent steps, failures and assertions, on their way to other notations."""

import re

import pytest

from tests.support.cli import chorister
from tests.support.formats import flat, marked

VOTES = """\
const N = 2
Lead[ for (i in 1..N) @Node[i]?vote[i - 2](n: int) ]
Node[i in 1..N][ @Lead!vote[i - 2](n: int) ]
"""
PING = "A[ a!ping . b?pong ] B[ a?ping . b!pong ]\n"
CLAIM = "assert never (A did b?pong and not B did b!pong)"
FOREIGN = ["scribble", "nuscr", "kmc", "fsm"]


def notes(text):
    return " ".join(line[3:] for line in text.splitlines() if line.startswith(("//", "--")))


@pytest.mark.parametrize(
    ("to", "spelt"),
    [
        ("scribble", "vote_minus1(int) from Node_1 to Lead; vote_0(int) from Node_2 to Lead;"),
        ("nuscr", "vote_0(n: int) from Node_2 to Lead;"),
        ("kmc", "LEAD: NODEONE?voteMinus1<int>; NODETWO?vote0<int>; end"),
        ("fsm", "q1 2 ? vote0<int> q2"),
        ("promela", "Node_1_to_Lead?vote_minus1; Node_2_to_Lead?vote_0;"),
    ],
)
def test_peers_and_indices_are_spelt_as_the_tool_can(to, spelt, convert):
    assert spelt in flat(convert(VOTES, to, name="p.lt"))


@pytest.mark.parametrize("to", [*FOREIGN, "promela", "gt", "lt"])
def test_a_constant_can_be_set(to, convert, write):
    result = convert(VOTES, to, "--set", "N=3", name="p.lt")
    if to != "promela":
        result = convert(result, "promela", name=f"q.{to}")
    assert result.count("active proctype") == 4


@pytest.mark.parametrize("own", ["", "const N = 2\n"])
def test_so_can_an_imported_one(own, convert, write):
    write("votes.lt", VOTES)
    result = convert(f'import "votes.lt"\n{own}* : holds 1', "lt", "--set", "N=3", name="p.lt")
    assert convert(result, "promela", name="q.lt").count("active proctype") == 4
    assert "Left out: `* : holds 1`" in notes(result)


def test_an_imported_constant_of_a_protocol(convert, refusal, write):
    write("size.gt", "const N = 1")
    text = 'import "size.gt"\nprotocol P = for (i in 1..N) A -> B : a<x>\n'
    assert flat(convert(text, "gt", "--set", "N=2", name="p.gt")).count("a<x>") == 2
    several = text + "protocol Q = A -> B : a"
    assert "choose `P` or `Q`" in refusal(several, "gt", "--set", "N=2", name="p.gt")
    status, _, err = chorister("convert", write("p.gt", text), "--to", "gt", "--set", "M=2")
    assert status == 2 and "there is no `const M" in err


def test_a_family_is_renamed_in_one_note(convert):
    out = convert(VOTES, "scribble", "--set", "N=30", name="p.lt")
    assert "Node[1] as Node_1 and so on" in notes(out) and len(notes(out)) < 250


def test_a_peer_is_evident_though_it_never_reads(convert):
    assert "A: B!x; end" in convert("A[ @B!x ] B[ end ] C[ end ]", "kmc", name="p.lt")


@pytest.mark.parametrize("to", FOREIGN)
def test_a_silent_step_is_refused_where_all_are_messages(to):
    assert marked("A[ !think . a!x ] B[ a?x ]", to, "p.lt") == [("unsupported", "!think")]


@pytest.mark.parametrize("declaration", ["a : duplicating", "* : holds 1", "A : crashes 1"])
def test_a_failure_is_never_dropped_in_silence(declaration, convert):
    text = f"A[ a!x ] B[ rec X . (a?x . X + end) ]\n{declaration}\n"
    for to in ("kmc", "fsm"):
        assert marked(text, to, "p.lt") == [("unsupported", declaration)]
    assert f"Left out: `{declaration}`" in notes(convert(text, "gt", name="p.lt"))
    assert "Left out: `" not in convert(text, "promela", name="p.lt")
    assert "`* : holds 1`" in notes(convert(PING + "* : holds 1", "scribble", name="p.lt"))


@pytest.mark.parametrize(
    ("name", "text"), [("p.lt", PING), ("p.gt", "A -> B : a<ping> . B -> A : b<pong>\n")]
)
@pytest.mark.parametrize("to", [*FOREIGN, "gt", "lt", "promela"])
def test_an_assertion_is_kept_or_noted(name, text, to, convert):
    out = convert(text + CLAIM, to, name=name)
    assert CLAIM in " ".join(re.sub(r"(?m)^(//|--)", "", out).split())
    assert ("Left out, and so not checked" in out) == (to not in ("promela", name[-2:]))
    assert ("assert(" in out) == (to == "promela")


def test_promela_says_what_it_leaves_out_and_its_bound(convert):
    text = "A[ rec X . a!x(n: int) . X ] B[ rec X . a?x(n: int) . X ]\n"
    text += "assert sometimes (A did a!x(n: int))"
    said = notes(convert(text, "promela", name="p.lt"))
    for part in (
        "more than 4 further messages on a ",
        "payloads",
        "not checked: `assert sometimes",
        "starv",
    ):
        assert part in said
    assert "room for all that it can ever hold" in notes(convert(PING, "promela", name="p.lt"))


def test_a_protocol_whose_runs_are_faulty_goes_to_promela(convert, refusal):
    crossing = "select (A -> B : a<x> + B -> A : b<y>)"
    assert "b?y" in convert(crossing, "promela", name="p.gt")
    broken = "A -> B : a<x>\nassert never (A did a!x)"
    assert "assert((!A_did_x))" in convert(broken, "promela", name="p.gt")
    unaware = "A -> B : a<x> . C -> B : c<x> + A -> B : a<y> . C -> B : c<y>"
    assert "not-projectable" in refusal(unaware, "promela", name="p.gt")


def test_a_misspelt_assertion_is_not_exported(refusal):
    assert "undefined-name" in refusal(PING + CLAIM.replace("pong", "pang"), "promela", name="p.lt")


def test_promela_refuses_what_spin_has_no_room_for(refusal):
    assert "room for 250 participants" in refusal(VOTES, "promela", "--set", "N=250", name="p.lt")
    full = "A[ a?x . a?x ] a : [x, x]\na : holds 1"
    assert marked(full, "promela", "p.lt") == [("unsupported", "x")]
