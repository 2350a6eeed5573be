"""What synthesis makes of systems that send ahead, remember choices, or rest."""

import pytest

from chorister.calculus.synthesis import ahead
from tests.bench.families import SYSTEMS
from tests.support.cli import chorister, codes, diagnostics
from tests.support.shapes import assert_same_protocol, assert_same_system


def synthesised(saved, system):
    """The choreography, which must check and project back without an error."""
    outcome = chorister("synth", saved(system))
    assert outcome.status == 0, outcome.err
    assert chorister("project", saved(outcome.out, "gt")).status == 0
    return outcome.out


SHAPES = {
    "jams that share nothing are threads, and join": (
        """Boss[ ga! . gc! . da? . dc? ]
           A[ ga? . ab! . ba? . da! ]  B[ ba! . ab? ]
           C[ gc? . cd! . dc2? . dc! ]  D[ dc2! . cd? ]""",
        """Boss -> A : ga
           . ( A -> * : ab . B -> A : ba . * -> B : ab
             | Boss -> C : gc . C -> * : cd . D -> C : dc2 . * -> D : cd)
           ; A -> Boss : da . C -> Boss : dc""",
    ),
    "only the branch that nobody waits for goes ahead": (
        """A[ a!l . b? . b? . c!l (+) c!r . b? . b? . a!r ]
           B[ b! . b! . (a?l + a?r) ]  C[ c?r + c?l ]""",
        """  A -> * : a<l> . B -> A : b . B -> A : b . * -> B : a<l> . A -> C : c<l>
           + A -> C : c<r> . B -> A : b . B -> A : b . A -> B : a<r>""",
    ),
    "a sender that could go on for ever waits": (
        "A[ rec X . (a!x . X (+) a!stop . b? . b?) ]  B[ b! . b! . rec X . (a?x . X + a?stop) ]",
        """B -> * : b . B -> * : b
           . rec X . (A -> B : a<x> . X + A -> B : a<stop> . * -> A : b . * -> A : b)""",
    ),
    "a queue that starts full becomes a queue item": (
        "A[ b!x . a?one . a?two ]  B[ a!two . b?x ]  a : [one]",
        """a : [one]
           protocol P = A -> * : b<x> . * -> A : a<one> . B -> A : a<two> . * -> B : b<x>""",
    ),
    "a select that cannot race is a choice": (
        "A[ select (a!x . b?y + b?cancel) ]  B[ a?x . b!y ]",
        "A -> B : a<x> . B -> A : b<y>",
    ),
}


@pytest.mark.parametrize("title", SHAPES)
def test_shape(saved, title):
    system, expected = SHAPES[title]
    assert_same_protocol(synthesised(saved, system), expected)


def test_a_choice_that_is_sent_ahead_is_written_once(saved):
    hand = "local Read{0} = {1}?rock . Play{0} + {1}?paper . Play{0} + {1}?scissors . Play{0}\n"
    hand += (
        "local Play{0} = {2}!rock . Read{0} (+) {2}!paper . Read{0} (+) {2}!scissors . Read{0}\n"
    )
    system = "A[ PlayA ] B[ PlayB ]\n" + hand.format("A", "ba", "ab") + hand.format("B", "ab", "ba")
    assert synthesised(saved, system).count("->") == 9


def test_one_jam_does_not_starve_another(saved):
    system = """Boss[ ga! . gc! ]
        A[ ga? . rec X . ab! . ba? . X ]  B[ rec X . ba! . ab? . X ]
        C[ gc? . rec X . cd! . dc? . X ]  D[ rec X . dc! . cd? . X ]"""
    text = synthesised(saved, system)
    assert (text.count("|"), text.count("rec "), codes(saved(system))) == (1, 2, [])


def test_a_select_that_can_race_is_not_run_as_its_sends(saved):
    path = saved("A[ select (a!x . (b?cancel + end) + b?cancel) ]  B[ b!cancel . (a?x + end) ]")
    assert codes(path) == [] and "select" in chorister("synth", path).out


def test_a_queue_that_must_grow_is_named(saved):
    (found,) = diagnostics(saved("A[ rec X . big! . big! . b? . X ] B[ rec X . b! . big? . X ]"))
    assert found["severity"] == "warning"
    assert "`big`" in found["message"] and "memory leak" in found["message"]


@pytest.mark.parametrize("family", ["commit", "stream", "filters", "halo", "gossip", "window"])
def test_a_family_gets_a_choreography_in_proportion(saved, family):
    system = SYSTEMS[family](12 if family == "gossip" else 60)
    text = synthesised(saved, system)
    assert text.count("->") <= 2 * (system.count("!") + system.count("?"))
    if family != "window":  # Its receiver listens for `stop` before it can come.
        assert_same_system(chorister("project", saved(text, "gt")).out, system, unrolling=True)


def test_queues_too_long_to_remember_are_left_to_the_search(saved, monkeypatch):
    monkeypatch.setattr(ahead, "_MOST_STORED", 1_000)
    path = saved(f"A[ {'a! . ' * 50}{'b? . ' * 50}end ] B[ {'b! . ' * 50}{'a? . ' * 50}end ]")
    (found,) = diagnostics(path)
    assert (found["code"], found["severity"]) == ("no-choreography", "warning")


def test_a_widened_machine_is_certified_against_the_real_one(saved):
    """A voter who said no is told to commit, which only its widened machine accepts."""
    path = saved(SYSTEMS["commit"](60).replace("to7!abort", "to7!commit"))
    (found,) = diagnostics(path, "--budget", "2000")
    assert found["severity"] == "error" and "V7" in found["message"]


def test_only_the_services_that_are_needed_are_declared(saved):
    system = """A[ b!l . c!x (+) b!r ]  B[ rec X . (b?l . X + b?r . X + end) ]  C[ c?x + end ]"""
    declarations = [line for line in synthesised(saved, system).split("\n") if "service" in line]
    assert declarations == ["C : service"]


def test_branches_rejoin_whether_or_not_they_used_a_service(saved):
    parts = [f"local P{i} = log!use . s{i}! . P{i + 1} (+) log!skip . P{i + 1}" for i in range(30)]
    services = [f"S{i}[ s{i}? + end ]" for i in range(30)]
    log = "Log[ rec X . (log?use . X + log?skip . X + end) ]"
    system = "\n".join(["A[ P0 ]", "local P30 = end", log, *parts, *services])
    assert synthesised(saved, system).count("->") == 90
