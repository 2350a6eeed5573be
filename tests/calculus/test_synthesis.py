"""Shapes and sizes of synthesis that the cases and the random protocols do not reach."""

import pytest

from tests.bench.families import FAMILIES
from tests.support.cli import chorister, codes


def choreography(path):
    """The output of `synth`, on one line and without its header."""
    outcome = chorister("synth", path)
    assert outcome.status == 0, outcome.err
    return " ".join(outcome.out.split("=", 1)[1].split()).replace("( ", "(")


def projected(saved, protocol):
    outcome = chorister("project", saved(protocol, "gt"))
    assert outcome.status == 0, outcome.err
    return saved(outcome.out)


def test_an_inner_loop_does_not_restart_the_outer_one(saved):
    protocol = "rec X . (A -> B : a . B -> C : b . rec Y . (C -> D : c<m> . Y + C -> D : c<s> . X))"
    text = choreography(projected(saved, protocol))
    assert (text.count("->"), text.count("rec"), text.count("|")) == (4, 2, 0)


def test_an_endless_thread_stays_beside_a_later_join(saved):
    system = """
        A[ rec X . a! . X ]  B[ rec X . a? . X ]
        C[ c! ]  D[ c? . x! ]  E[ e! . x? ]  F[ e? ]"""
    expected = "rec X . A -> B : a . X | (C -> D : c | E -> F : e) ; D -> E : x"
    assert choreography(saved(system)) == expected


def test_a_suspended_sender_is_not_starved_by_an_endless_loop(saved):
    system = """
        A[ rec X . a! . X ]         B[ a? . go! . rec X . a? . X ]
        C[ go? . rec X . c! . X ]   D[ rec X . c? . X ]"""
    assert codes(saved(system)) == []
    assert choreography(saved(system)).count("rec") == 2


def test_many_stages_join_at_once(saved):
    text = choreography(saved(FAMILIES["workers"](30)[0]))
    assert text.count(";") == 1
    assert codes(saved("protocol P = " + text, "gt")) == []


def test_business_left_over_from_each_choice_does_not_double_the_rest(saved):
    def branch(i, sort):
        return f"A -> B : ab<{sort}> . B -> H{i} : h{i}<{sort}> . H{i} -> K{i} : k{i}<{sort}>"

    protocol = " ; ".join(f"({branch(i, 'l')} + {branch(i, 'r')})" for i in range(30))
    assert choreography(projected(saved, protocol)).count("->") == 30 * 6


@pytest.mark.parametrize("again", ["", " . X"], ids=["votes", "streams"])
def test_many_choices_are_made_in_the_order_in_which_they_are_awaited(saved, again):
    def branch(i, sort):
        return f"A{i} -> B{i} : a{i}<{sort}> . B{i} -> Hub : b{i}<{sort}>"

    turns = [f"(rec X . ({branch(i, 'l')}{again} + {branch(i, 'r')}))" for i in range(80, 0, -1)]
    assert choreography(projected(saved, " ; ".join(turns))).count("->") == 80 * 4


def test_threads_nested_too_deep_are_put_in_sequence(saved):
    relay = [f"A{i} -> A{i + 1} : a{i} . A{i} -> Log{i} : l{i}" for i in range(300)]
    assert codes(projected(saved, " . ".join(relay))) == ["weak-choreography"]


@pytest.mark.parametrize(
    ("family", "size", "interactions"),
    [
        ("chain", 10_000, 10_000),
        ("choices", 1_000, 4_000),
        ("ring", 300, 300),
        ("handover", 100, 300),
        ("pairs", 200, 400),
        ("forkjoin", 200, 400),
    ],
)
def test_a_family_synthesises_to_its_protocol(saved, family, size, interactions):
    system, protocol = FAMILIES[family](size)
    text = choreography(saved(system))
    assert text.count("->") == interactions
    ours = chorister("project", saved("protocol P = " + text, "gt"))
    assert ours == chorister("project", saved(protocol, "gt"))
    assert (ours.status, ours.err) == (0, "")


def test_a_message_to_oneself_goes_through_the_queue(saved):
    outcome = chorister("synth", saved("A[ a!x . a?x ] B[ end ]"))
    assert "A -> * : a<x> . * -> A : a<x>" in outcome.out


def test_the_choice_that_most_are_waiting_for_is_made_first(saved):
    def branch(i, sort):
        return f"A{i} -> B{i} : a{i}<{sort}> . B{i} -> Hub : b{i}<{sort}>"

    # The hub hears them against the order of their names, and they are too many for threads.
    choices = (f"({branch(i, 'yes')} + {branch(i, 'no')})" for i in range(200, 0, -1))
    assert choreography(projected(saved, " ; ".join(choices))).count("->") == 800
