"""Sending ahead, intended races, resting and named fields, in notations that may lack them."""

import random
import re
from collections import Counter
from itertools import product

import pytest

from chorister.workspace.workspace import analyse_text
from tests.support import oracle
from tests.support.formats import convert_text, flat, marked, scribble
from tests.support.generators import runs

KMC = pytest.mark.parametrize("to", ["kmc", "fsm"])
SCRIBBLE = pytest.mark.parametrize("to", ["scribble", "nuscr"])
GREETING = "C -> * : c2s<hello> . S -> C : s2c<hello> . * -> S : c2s<hello>"
TIMEOUT = """
C[ q!get . select (r?value + q!cancel . r?value) ]
S[ q?get . r!value . (q?cancel + end) ]
"""
CLOSE = """
A[ select (ab!fin . ba?fin + ba?fin . ab!fin) ]
B[ select (ba!fin . ab?fin + ab?fin . ba!fin) ]
"""


def test_a_protocol_that_sends_ahead_goes_to_kmc_as_its_projections(convert, errors_after):
    exported = convert(GREETING, "kmc", name="p.gt")
    assert exported == "C: S!hello; S?hello; end\nS: C!hello; C?hello; end\n"
    assert errors_after(convert(GREETING, "fsm", name="p.gt"), "lt") == []
    assert "-> * :" in convert(exported, "gt")


@SCRIBBLE
def test_scribble_cannot_send_ahead(refusal, to):
    assert marked(GREETING, to, "p.gt") == [("unsupported", "C -> * : c2s<hello>")]
    assert "`C` sends ahead on `c2s`" in refusal(GREETING, to, name="p.gt")
    assert marked("A[ a!x . b?y ] B[ b!y . a?x ]", to, "p.lt") == [("unsupported", "a!x")]


@pytest.mark.parametrize("to", ["kmc", "fsm", "scribble", "nuscr"])
def test_a_queue_item_of_a_protocol_is_refused(to):
    ((code, _),) = marked("a : [x]\n* -> B : a<x> . B -> A : b", to, "p.gt")
    assert code == "unsupported"


@KMC
def test_a_mixed_state_is_a_select_there_and_back(convert, errors_after, to):
    exported = convert(CLOSE, to, name="p.lt")
    assert "Left out" not in exported
    imported = convert(exported, "lt")
    assert imported.count("select (") == 2
    assert errors_after(exported, "lt") == []
    assert flat(convert(imported, to, name="again.lt")) == flat(exported)


@KMC
def test_a_state_that_listens_to_several_peers_is_a_select_there_and_back(
    convert, errors_after, to
):
    text = "A[ a!x ] B[ b!y (+) b!z ] S[ select (a?x . (b?y + b?z) + b?y . a?x + b?z . a?x) ]"
    exported = convert(text, to, name="p.lt")
    assert "Left out" not in exported
    assert convert(exported, "lt").count("select (") == 1
    assert errors_after(exported, "lt") == []


@pytest.mark.parametrize(
    ("server", "codes"),
    [
        ("{A?x; B?y; end, B?y; end}", ["orphan-message"]),
        ("{A?x; B?y; end, B?y; A?x; A?x; end}", ["deadlock"]),
        ("{A?x; B?y; end, B?z; A?x; end}", ["sort-mismatch"]),
    ],
)
def test_a_fault_behind_such_a_state_is_found(errors_after, server, codes):
    assert errors_after(f"A: S!x; end B: S!y; end S: {server}", "lt") == codes


def test_such_a_state_keeps_its_choreography_if_it_never_races(convert):
    text = "A: {B!l; end, S!r; B!r; end} B: {A?l; S!l; end, A?r; end} S: {B?l; end, A?r; end}"
    assert flat(convert(text, "gt", "--protocol", "P")).endswith(
        "P = A -> B : A_B<l> . B -> S : B_S<l> + A -> S : A_S<r> . A -> B : A_B<r>"
    )


def test_mixed_states_in_kmcs_types(convert):
    assert flat(convert(CLOSE, "kmc", name="p.lt")).startswith("A: { B!fin; B?fin2; end, B?fin2;")
    assert (
        convert("A: {B!a; end, B?b; end} B: end", "lt") == "A[ select (A_B!a + B_A?b) ]\nB[ end ]\n"
    )


@pytest.mark.parametrize("to", ["scribble", "nuscr"])
def test_a_race_is_a_global_type_that_scribble_lacks(convert, refusal, to):
    for text, name in ((CLOSE, "p.lt"), (convert(CLOSE, "fsm", name="p.lt"), "p.txt")):
        ((code, place),) = marked(text, to, name)
        assert (code, "fin" in place) == ("unsupported", True)
        assert "timing decides this choice" in refusal(text, to, name=name)
        protocol = convert(text, "gt", name=name)
        assert "select" in flat(protocol) and "Left out" not in protocol
        assert "timing decides this choice" in refusal(protocol, to, name="p.gt")
        assert re.search(r"\{ \w+!fin;.*, \w+\?fin2;", convert(protocol, "kmc", name="p.gt"))


def test_a_select_that_never_races_is_left_out_with_a_note(convert):
    text = "A[ a!x (+) a!y ] B[ select (a?x + a?y) ]  a : shared"
    assert "Left out: `select` and `shared`" in convert(text, "scribble", name="p.lt")
    exported = convert(text, "kmc", name="p.lt")
    assert "Left out: `select`" in exported
    assert "Left out: `shared`" in exported


@KMC
def test_a_select_may_not_let_one_message_overtake_another(to):
    text = "A[ a!x . b!y ] B[ select (a?x . b?y + b?y . a?x) ]"
    assert marked(text, to, "p.lt") == [("unsupported", "b?y")]


@KMC
def test_a_channel_that_is_really_shared_is_refused(to):
    text = "A[ in!x ] B[ in!y ] C[ in?x . in?y + in?y . in?x ]  in : shared"
    assert marked(text, to, "p.lt") == [("unsupported", "in!y")]


@KMC
def test_resting_is_refused_where_kmc_would_call_it_stuck(convert, to):
    assert marked(TIMEOUT, to, "p.lt") == [("unsupported", "q?cancel")]
    never = convert("A[ a!x ] B[ a?x + end ]", to, name="p.lt")
    assert "nobody is ever left waiting" in never


@pytest.mark.parametrize("to", ["kmc", "fsm", "scribble", "nuscr"])
def test_so_is_a_service_that_is_not_told(convert, to):
    text = "S : service\nA -> B : a<l> . B -> S : s<work> + A -> B : a<r>"
    assert marked(text, to, "p.gt") == [("unsupported", "B -> S : s<work>")]
    assert convert("S : service\nA -> S : s<work>", to, name="p.gt").count("work") >= 1


@pytest.mark.parametrize("to", ["kmc", "fsm", "scribble", "nuscr", "lt"])
def test_pipelined_is_left_out_with_a_note(convert, to):
    assert "`A : pipelined`" in convert("A : pipelined\nA -> B : a<x>", to, name="p.gt")


def mixed_pair(rng):
    """Two who each send one to three messages, and take the other's whenever they come."""

    def process(sends, receives, care):
        parts = []
        for sent, taken in product(range(len(sends) + 1), range(len(receives) + 1)):
            branches = [f"{each} . NAME{sent + 1}_{taken}" for each in sends[sent : sent + 1]]
            ahead = receives[taken : taken + rng.choice([1, 1, 2])]
            if rng.random() < care or not branches:
                branches += [f"{each} . NAME{sent}_{taken + 1}" for each in dict.fromkeys(ahead)]
            parts.append(
                f"local NAME{sent}_{taken} = "
                + (f"select ({' + '.join(branches)})" if branches else "end")
            )
        return "\n".join(["NAME[ NAME0_0 ]", *parts])

    there, back = (
        [rng.choice(c) + "#" + rng.choice("xy") for _ in range(rng.randint(1, 3))]
        for c in ("aab", "ccd")
    )
    return "\n".join(
        process(
            [m.replace("#", "!") for m in own], [m.replace("#", "?") for m in other], 0.8
        ).replace("NAME", name)
        for name, own, other in (("A", there, back), ("B", back, there))
    )


def is_safe(text):
    """By the brute-force explorer."""
    return not oracle.explore(analyse_text(text, "lt").system.system).faults


def test_a_system_of_selects_is_exported_only_with_its_verdict():
    rng, outcomes = random.Random(12), Counter()
    for _ in range(runs(60)):
        text = mixed_pair(rng)
        machines, safe = convert_text(text, "p.lt", "fsm").text, is_safe(text)
        if machines is not None:
            assert is_safe(convert_text(machines, "p.fsm", "lt").text) == safe, text
        outcomes[machines is not None, safe] += 1
    assert min(outcomes[True, True], outcomes[False, False]) > runs(60) // 20


# Named fields

ORDER = "A -> B : c<order(id: int, string, not: bool)>"


def test_named_fields_go_to_nuscr_and_come_back(convert):
    exported = convert(ORDER, "nuscr", name="p.gt")
    assert "order(id: int, string, not_: bool) from A to B;" in exported
    assert "<order(id: int, string, not_: bool)>" in convert(exported, "gt")


@pytest.mark.parametrize(
    ("to", "written"),
    [("scribble", "order(int, string, bool)"), ("kmc", "order<intStringBool>"), ("fsm", "order<")],
)
def test_elsewhere_only_their_types_go(convert, to, written):
    exported = convert(ORDER, to, name="p.gt")
    assert written in flat(exported)
    assert "not the names of their fields" in exported


@pytest.mark.parametrize("to", ["scribble", "nuscr", "kmc"])
def test_sorts_that_differ_only_in_a_fields_name_stay_apart(convert, to):
    text = "A[ c!m(a: int) . c!m(b: int) ] B[ c?m(a: int) . c?m(b: int) ]"
    back = convert(convert(text, to, name="p.lt"), "lt")
    assert len(set(re.findall(r"!(\w+)", back))) == 2


def test_messages_that_nuscr_takes_for_the_same_stay_so(convert):
    output = convert(scribble("m(a: int) from A to B; m(b: int) from A to B;"), "gt")
    assert flat(output) == "protocol P = A -> B : A_B<m(int)> . A -> B : A_B<m(int)>"
    assert "the names of the fields of m(int)" in output
