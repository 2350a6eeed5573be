"""The rules for global types that send ahead, or have services, beyond what the cases show."""

import pytest

from chorister.base import limits
from chorister.calculus.wellformed import flight, views
from tests.support.cli import chorister, codes, diagnostics
from tests.support.generators import checked_protocol, protocols_with_services, sound_protocols
from tests.support.shapes import assert_same_system

PICK = "(A -> * : a<l> + A -> * : a<r>)"
VERDICTS = {
    "a take needs something in flight on every path": (
        "(A -> * : a<x> . A -> B : c<l> + A -> B : c<r>) ; * -> B : a<x>",
        {"queue-order"},
    ),
    "every sort that can be at the head needs a branch": (
        f"{PICK} ; * -> B : a<l>",
        {"queue-order"},
    ),
    "a branch that the queue never picks is a hint": (
        "A -> * : a<l> . (* -> B : a<l> + * -> B : a<r>)",
        {"unused-branch"},
    ),
    "an endless loop can leave a message unread": (
        "A -> * : a<x> . rec X . A -> B : b . X",
        {"orphan-message"},
    ),
    "so can threads that never meet again": (
        "A -> * : a<x> . (A -> B : b | C -> D : c)",
        {"orphan-message"},
    ),
    "a message may wait for the way out of a loop": (
        "A -> * : a<x> . rec X . (A -> B : b<more> . X + A -> B : b<stop> . * -> B : a<x>)",
        set(),
    ),
    "a loop may drain a queue": (
        """A -> * : a<x> . A -> * : a<x> . A -> * : a<stop>
           . rec X . (* -> B : a<x> . X + * -> B : a<stop>)""",
        set(),
    ),
    "a loop may not fill one, even if another drains it": (
        """rec X . (A -> * : a<x> . X + A -> * : a<stop>)
           ; rec Y . (* -> B : a<x> . Y + * -> B : a<stop>)""",
        {"unbounded-queue"},
    ),
    "a thread may leave its choice in flight past the join": (
        f"({PICK} | C -> B : c) ; (* -> B : a<l> . B -> C : d<l> + * -> B : a<r> . B -> C : d<r>)",
        set(),
    ),
    "a thread may be a loop whose queue is never empty": (
        "a : [x]\n(rec X . A -> * : a<x> . * -> B : a<x> . X) | C -> D : c",
        set(),
    ),
    "a thread that a join waits for must be let out of its loop": (
        """(rec X . A -> * : a<x> . (* -> B : a<x> . X + * -> B : a<y>) | C -> D : c)
           ; A -> C : z""",
        {"endless-sequence", "unused-branch"},
    ),
    "an endless loop round the threads is not theirs": (
        "rec X . ((A -> * : a . B -> A : b . * -> B : a | C -> D : c) ; X)",
        set(),
    ),
    "a participant may send to itself through a queue": ("A -> * : a . * -> A : a", set()),
    "threads still share no channel": ("A -> * : a<x> | * -> B : a<x>", {"parallel-channel"}),
    "the chooser knows which branch the queue will pick": (
        f"{PICK} ; (* -> B : a<l> . A -> C : c<l> + * -> B : a<r> . A -> C : c<r>)",
        set(),
    ),
    "nobody else does": (
        f"{PICK} ; (* -> B : a<l> . D -> B : c<l> + * -> B : a<r> . D -> B : c<r>)",
        {"not-projectable"},
    ),
    "knowledge rides on a message in flight": (
        "A -> * : a<x> . A -> * : go . * -> C : go . C -> * : a<y> . * -> B : a<x> . * -> B : a<y>",
        set(),
    ),
    "but not on one that was sent before": (
        "A -> * : go . A -> * : a<x> . * -> C : go . C -> * : a<y> . * -> B : a<x> . * -> B : a<y>",
        {"linearity"},
    ),
    "nor on one that is further back in the queue": (
        """A -> * : go . A -> * : a<x> . A -> * : go . * -> C : go . C -> * : a<y> . * -> C : go
           . * -> B : a<x> . * -> B : a<y>""",
        {"linearity"},
    ),
    "a second receiver must know of the first receive": (
        "A -> * : a<x> . A -> * : a<y> . * -> B : a<x> . * -> C : a<y>",
        {"linearity"},
    ),
    "the next sender on a rival guard must know of the receive": (
        "rec X . (A -> * : data . * -> B : data . X + A -> B : stop)",
        {"choice-race"},
    ),
    "a channel that is not sent ahead on has its queue projected": (
        "* -> A : q<go> . A -> * : a<x> . * -> B : a<x>",
        set(),
    ),
    "and that queue cannot pick a branch": (
        "A -> * : a<x> . * -> B : a<x> . (* -> B : q<l> + * -> B : q<r>)",
        {"not-projectable"},
    ),
    "a channel that is sent ahead on starts empty": (
        "* -> B : a<x> . A -> * : a<x> . * -> B : a<x>",
        {"queue-order"},
    ),
    "without sending ahead, a queue item must agree": ("a : [y]\n* -> B : a<x>", {"queue-order"}),
    "and then changes nothing": ("a : [x]\n* -> B : a<x>", set()),
    "a queue item is not judged by a protocol that is half typed": (
        "a : [x]\n* -> B : a<x> . Undefined",
        {"undefined-name"},
    ),
    "nor by a queue that has no projection": (
        "a : [x]\nA -> B : k<l> . * -> B : a<x> + A -> B : k<r>",
        {"not-projectable"},
    ),
    "an item that nothing takes from is reported": ("a : [x]\nA -> B : a<x>", {"queue-order"}),
    "two receivers race across a part in which, on another path, a third listens": (
        """global Tail = A -> R : a . R -> D : d<go> . R -> D : b<w>
           protocol P = A -> * : h . * -> R : h
           . ( A -> R : k<one> . A -> B : m<r> . A -> B : b<x> . Tail
             + A -> R : k<two>
               . (A -> B : m<p> . Tail + A -> B : m<q> . A -> R : b . R -> D : d))""",
        {"linearity"},
    ),
    "order is still judged where nothing is in flight": (
        "A -> * : a . * -> B : a . B -> A : b . C -> D : c",
        {"unordered-prefix"},
    ),
    "a service's channel is nobody else's, even earlier": (
        """C : service
           A -> B : c<hi> . B -> A : b . (A -> B : a<l> . B -> C : c<x> + A -> B : a<r>)""",
        {"linearity"},
    ),
}


@pytest.mark.parametrize("title", VERDICTS)
def test_verdict(saved, title):
    text, expected = VERDICTS[title]
    assert set(codes(saved(text, "gt"))) == expected


def test_a_fault_points_at_the_message_in_flight(saved):
    (found,) = diagnostics(saved("A -> * : a<first>\n. A -> B : a<second>\n. * -> B : a", "gt"))
    assert "`first`" in found["message"] and found["range"]["start"]["line"] == 1
    assert [place["range"]["start"]["line"] for place in found["related"]] == [0]


def test_too_many_choices_in_flight_are_a_limit_error(saved, monkeypatch):
    monkeypatch.setattr(flight, "_SPARE_WORK", 5_000)
    text = " ; ".join([PICK] * 30 + ["(* -> B : a<l> + * -> B : a<r>)"] * 30)
    assert codes(saved(text, "gt")) == ["limit"]


def test_long_queues_count_towards_that_limit(saved, monkeypatch):
    monkeypatch.setattr(flight, "_SPARE_WORK", 0)
    take = "(* -> B : a<l> + * -> B : a<r>)"
    choices = [PICK] * 9 + [take] * 9
    assert codes(saved(" ; ".join(["A -> B : b", "B -> A : c"] * 1000 + choices), "gt")) == []
    window = ["A -> * : b"] * 1000, ["* -> B : b"] * 1000
    assert codes(saved(" ; ".join(window[0] + choices + window[1]), "gt")) == ["limit"]


def test_too_wide_a_choice_of_channels_is_a_limit_error(saved, monkeypatch):
    monkeypatch.setattr(limits, "OVERHEARD", 99)
    choice = " + ".join(f"A -> B : c{n}" for n in range(10))
    assert codes(saved(f"A -> * : a . * -> B : a . ({choice})", "gt")) == ["limit"]


def test_a_loop_with_no_way_out_is_reported_once(saved):
    text = "A -> * : a . (rec X . C -> D : d . X | E -> F : e) ; * -> B : a"
    assert codes(saved(text, "gt")) == ["endless-sequence"]


def test_whoever_acts_only_in_a_branch_that_is_never_picked_has_nothing_to_do(saved):
    path = saved("A -> * : a<x> . (* -> B : a<x> + * -> B : a<y> . B -> C : c)", "gt")
    assert_same_system(chorister("project", path).out, "A[ a!x ] B[ a?x ] C[ end ]")
    assert chorister("project", path, "--role", "C").out == "C[ end ]\n"


def test_capacities_are_the_most_in_flight():
    text = """q : [go]
        protocol P = * -> A : q<go> . A -> * : a . A -> * : a . * -> B : a . A -> * : a
        . B -> A : b . * -> B : a . * -> B : a"""
    assert checked_protocol(text).capacities == {"q": 1, "a": 2, "b": 0}


def test_views_that_skip_the_choices_of_others_give_the_same_projections(saved, monkeypatch):
    protocols = [*sound_protocols(seed=5, count=60), *protocols_with_services(seed=5, count=20)]
    paths = [
        saved(text, "gt").rename(saved("").with_name(f"{n}.gt"))
        for n, (text, _) in enumerate(protocols)
    ]
    expected = [chorister("project", path).out for path in paths]
    monkeypatch.setattr(views, "_SPARE_SPREAD", -(10**9))
    for path, projections in zip(paths, expected, strict=True):
        assert_same_system(chorister("project", path).out, projections)
    untold = saved("A -> B : a<l> . C -> B : c + A -> B : a<r>", "gt")
    assert codes(untold) == ["not-projectable"]
