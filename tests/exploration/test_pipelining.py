"""Processes that send earlier than their protocol, rest or select, through `chorister check`."""

import pytest

from tests.support.cli import codes, diagnostics

TWICE = "C -> S : q<get> . S -> C : r<ok> . C -> S : q<get> . (S -> C : r<ok> + S -> C : r<no>)"
LOOP = "rec X . (C -> S : q<get> . S -> C : r<ok> . X + C -> S : q<bye> . S -> C : r<bye>)"
HANDED_OVER = "A -> C : u<x> . C -> B : go . B -> A : k . A -> B : u<y>"
MAYBE_ENDLESS = (
    "A -> B : f<ever> . (rec X . B -> C : a<more> . X) + A -> B : f<finite> . "
    "rec Y . (B -> C : a<more> . Y + B -> C : a<stop> . C -> B : b<x>)"
)
SERVED = "A -> B : a<l> . B -> C : c<x> . C -> B : d<y> + A -> B : a<r>"
CURE = "declare C pipelined"


@pytest.fixture
def check(write):
    """The mismatches of the process of C, each as what is marked, what is said, and the trace."""

    def mismatches(protocol, process, declaration="C : pipelined", *flags):
        line = f"C[ {process} ]"
        path = write("c.lt", f"{line}\n{declaration}\nprotocol P = {protocol}")
        found = [each for each in diagnostics(path, *flags) if each["severity"] == "error"]
        assert all(each["code"] == "protocol-mismatch" for each in found)
        return [
            (
                line[each["range"]["start"]["character"] : each["range"]["end"]["character"]],
                f"{each['message']}; {each['help']}",
                each["trace"] and [f"{s['participant']} {s['action']}" for s in each["trace"]],
            )
            for each in found
        ]

    return mismatches


@pytest.mark.parametrize(
    ("protocol", "process"),
    [
        (TWICE, "q!get . q!get . r?ok . (r?ok + r?no)"),
        (LOOP, "q!get . rec X . (q!get . r?ok . X (+) q!bye . r?ok . r?bye)"),
        # It reads no reply until the last request, so the queue has no bound.
        (LOOP, "rec X . (q!get . X (+) q!bye . rec Y . (r?ok . Y + r?bye))"),
        # The protocol itself sends ahead.
        (
            "rec X . C -> * : a . S -> C : b . * -> S : a . X",
            "a! . rec X . a! . b? . X",
        ),
        # One mirror for both peers would find a message on `a` and on `b`.
        (
            "A -> C : i . (C -> A : a<l> . C -> B : b<l> + C -> B : b<r> . C -> A : a<r>)",
            "a!l . b!l . i? (+) b!r . a!r . i?",
        ),
        # It both receives and sends on `u`.
        (
            "A -> C : u<x> . C -> B : go . B -> C : k . C -> B : u<y> . B -> C : k . C -> B : z",
            "u?x . go! . k? . u!y . z! . k?",
        ),
    ],
)
def test_sending_earlier_conforms_only_once_it_is_declared(check, protocol, process):
    assert check(protocol, process) == []
    undeclared = check(protocol, process, "")
    assert undeclared
    assert all(CURE in said and trace is None for _, said, trace in undeclared)


@pytest.mark.parametrize(
    ("protocol", "process", "marked", "said"),
    [
        (TWICE, "q!get . q!got . r?ok . (r?ok + r?no)", "q!got", "change `q!got` to `q!get`"),
        (TWICE, "q!get . qq!get . r?ok . (r?ok + r?no)", "qq!get", "change `qq!get` to `q!get`"),
        (TWICE, "q!get . q!get . rr?ok . (r?ok + r?no)", "rr?ok", "change `rr?ok` to `r?ok`"),
        (TWICE, "q!get . q!get . r?ok . r?no", "r?no", "no branch for `ok` on `r`"),
        (TWICE, "q!get . q!get . r?ok", "r?ok", "stops here"),
        (TWICE, "q!get . q!get . q!bye . r?ok . (r?ok + r?no)", "q!bye", "protocol is over"),
        (TWICE, "r?ok . q!get . q!get . (r?ok + r?no)", "r?ok", "but never later"),
        (LOOP, "rec X . q!get . X", "C", "may never receive `ok` on `r`"),
        (LOOP, "z!log . rec X . q!get . r?ok . X", "z!log", "to send `get` or `bye` on `q`"),
        (
            "S -> C : a<x> . C -> S : k . S -> C : b<y> + S -> C : b<z> . C -> S : k",
            "k! . (a?x . b?y + b?z)",
            "a?x",
            "both can hold a message",
        ),
        (HANDED_OVER, "go! . u?x", "go!", "both listen on `u`"),
        (MAYBE_ENDLESS, "b!x . rec X . (a?more . X + a?stop)", "b!x", "nothing more on `b`"),
    ],
)
def test_what_the_declaration_does_not_cure(check, protocol, process, marked, said):
    ((place, text, trace),) = check(protocol, process)
    assert (place, said in text, trace is not None) == (marked, True, True), text
    undeclared = check(protocol, process, "")
    assert undeclared
    assert not any(CURE in text for _, text, _ in undeclared)


def test_the_trace_names_the_peers(check):
    protocol = "A -> C : a . C -> B : b . (B -> C : c<x> + B -> C : c<y>)"
    ((_, _, trace),) = check(protocol, "b! . a? . c?x")
    assert sorted(trace) == ["A send", "B receive", "B send", "C receive", "C send"]


def test_a_search_that_runs_out_is_no_pass(check):
    process = "q!get . q!get . r?ok . (r?ok + r?no)"
    ((place, said, _),) = check(TWICE, process, "C : pipelined", "--budget", "2")
    assert place == "C"
    assert "is not proved to follow the protocol" in said
    assert "larger search budget" in said


def test_the_declaration_reaches_through_imports_and_names_only_some(write):
    write("p.gt", f"C : pipelined\nprotocol P = {TWICE}")
    client = 'import "p.gt"\nC[ q!get . q!get . r?ok . (r?ok + r?no) ]\n'
    assert codes(write("c.lt", client)) == []
    server = 'import "p.gt"\nS[ r!ok . q?get . q?get . r!no ]\n'
    assert codes(write("s.lt", server)) == ["protocol-mismatch"]
    assert codes(write("s.lt", server + "S : pipelined")) == []


@pytest.mark.parametrize("declaration", ["C : service", "C : service\nC : pipelined"])
def test_a_process_must_rest_where_its_projection_does(check, declaration):
    assert check(SERVED, "c?x . d!y + end", declaration) == []
    assert check(SERVED, "rec X . (c?x . d!y . X + end)", declaration) == []
    ((place, said, _),) = check(SERVED, "c?x . d!y", declaration)
    assert (place, "only `+ end` lets" in said) == ("c?x", True)
    ((_, said, _),) = check(SERVED, "end", declaration)
    assert "does nothing" in said
    # It would answer a request that never comes.
    assert check(SERVED, "d!y . (c?x + end)", declaration)


def test_it_may_select_among_receives_but_not_both_ways(check):
    protocol = "C -> S : q<get> . S -> C : r<ok>"
    assert check(protocol, "q!get . select (r?ok + other?news + end)", "") == []
    ((place, said, _),) = check(protocol, "q!get . select (r?ok + q!cancel)", "")
    assert (place, "sends `cancel` on `q`, but" in said) == ("q!cancel", True)
    ((place, said, _),) = check(protocol, "select (q!get . r?ok + r?ok)", "")
    assert (place, "can receive `ok` on `r`, but" in said) == ("r?ok", True)


def test_a_server_may_rest_once_its_part_is_over(check):
    protocol = "S -> C : q<get> . C -> S : r<ok>"
    ((_, said, _),) = check(protocol, "rec X . q?get . r!ok . X", "")
    assert "may only rest, with `+ end`" in said
    assert check(protocol, "rec X . (q?get . r!ok . X + end)", "") == []


def test_resting_excuses_no_send(check):
    ((_, said, _),) = check("C -> S : q<get>", "r?ok + end", "")
    assert "expects it to send `get`" in said


@pytest.mark.parametrize(
    ("queue", "follows"),
    [("", True), ("a : [x]", True), ("a : [y]", False), ("a : [x, x]", False), ("a : []", False)],
)
def test_a_queue_starts_as_the_protocol_says(write, queue, follows):
    write("p.gt", "a : [x]\nprotocol P = rec X . A -> * : a<x> . * -> B : a<x> . B -> A : b . X")
    text = f'import "p.gt"\nA[ rec X . a!x . b? . X ]\nB[ rec X . a?x . b! . X ]\n{queue}'
    assert ("protocol-mismatch" not in codes(write("s.lt", text))) == follows
