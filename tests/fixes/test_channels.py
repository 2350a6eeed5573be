"""The fixes that move messages to one channel, or to a new one."""

import pytest

from tests.support.fixing import check_fix, offered

ONE = "Put the branches on one channel, `{}`, at both ends"


@pytest.mark.parametrize(
    ("text", "channel", "expected"),
    [
        (
            "s[ rec X . (data! . X (+) stop!) ] // sender\nr[ rec X . (data? . X + stop?) ]",
            "data",
            "s[ rec X . (data!data . X (+) data!stop) ] // sender\n"
            "r[ rec X . (data?data . X + data?stop) ]",
        ),
        (
            "s[ rec X . (d!e . X (+) q!e) ] r[ rec X . (d?e . X + q?e) ]",
            "d",
            "s[ rec X . (d!e . X (+) d!q_e) ] r[ rec X . (d?e . X + d?q_e) ]",
        ),
        (
            "rec X . (s -> r : data<> . X + s -> r : stop)",
            "data",
            "rec X . (s -> r : data<data> . X + s -> r : data<stop>)",
        ),
        (
            "μχ.(s → r : d⟨f(a, b)⟩.χ + s → r : stop)",
            "d",
            "μχ.(s → r : d⟨f(a, b)⟩.χ + s → r : d⟨stop⟩)",
        ),
        (
            "protocol P = rec X . (s -> r : d<v> . X + s -> r : q)\n"
            "s[ rec X . (d!v . X (+) q!) ] r[ rec X . (d?v . X + q?) ]",
            "d",
            "protocol P = rec X . (s -> r : d<v> . X + s -> r : d<q>)\n"
            "s[ rec X . (d!v . X (+) d!q) ] r[ rec X . (d?v . X + d?q) ]",
        ),
        (
            "rec X . (s -> r : d<v> . X + s -> r : q<z> . r -> t : q<z>)",
            "d",
            "rec X . (s -> r : d<v> . X + s -> r : d<z> . r -> t : q<z>)",
        ),
    ],
)
def test_guards_go_on_one_channel(text, channel, expected):
    check_fix(text, "choice-race", ONE.format(channel), expected)


def test_one_channel_is_not_offered_where_two_senders_would_then_race():
    titles = list(offered("s1[ a! ] s2[ b! ] r[ a? . b? + b? . a? ]", "choice-race"))
    assert titles == ["Mark the choice as `select`, if either may come first"]


@pytest.mark.parametrize(
    ("text", "code", "who", "expected"),
    [
        ("A -> B : a . B -> C : a", "linearity", "`B -> C`", "A -> B : a . B -> C : a2"),
        ("A -> B : a . B -> C : a", "linearity", "`A -> B`", "A -> B : a2 . B -> C : a"),
        (
            "A -> B : a . (B -> C : a<l> + B -> C : a<r>)",
            "linearity",
            "`B -> C`",
            "A -> B : a . (B -> C : a2<l> + B -> C : a2<r>)",
        ),
        ("A -> B : a | C -> D : a", "parallel-channel", "`C -> D`", "A -> B : a | C -> D : a2"),
        (
            "protocol P = A -> B : a . B -> C : a\nA[ a! ] B[ a? . a! ] C[ a? ]",
            "linearity",
            "`B -> C`",
            "protocol P = A -> B : a . B -> C : a2\nA[ a! ] B[ a? . a2! ] C[ a2? ]",
        ),
        ("A[ a!x ] B[ a!x ] C[ a?x . a?x ]", "race", "A", "A[ a2!x ] B[ a!x ] C[ a2?x . a?x ]"),
        ("A[ a!x ] B[ a!y ] C[ a?x . a?y ]", "race", "B", "A[ a!x ] B[ a2!y ] C[ a?x . a2?y ]"),
        ("A[ a!x . a!y ] B[ a?x ] C[ a?y ]", "race", "C", "A[ a!x . a2!y ] B[ a?x ] C[ a2?y ]"),
        (
            "A[ a!x ] B[ a?x ] C[ a!y ] D[ a?y ]",
            "race",
            "C",
            "A[ a!x ] B[ a?x ] C[ a2!y ] D[ a2?y ]",
        ),
        (
            "A[ a!x . a!y ] B[ a!x . a!y ] C[ a?x . a?y . a?x . a?y ]",
            "race",
            "A",
            "A[ a2!x . a2!y ] B[ a!x . a!y ] C[ a2?x . a2?y . a?x . a?y ]",
        ),
    ],
)
def test_a_racing_use_gets_a_fresh_channel(text, code, who, expected):
    check_fix(text, code, f"Give {who} a channel of its own, `a2`", expected)


def test_the_fresh_channel_is_not_in_use():
    check_fix(
        "A -> B : a . B -> C : a . C -> A : a2",
        "linearity",
        "Give `B -> C` a channel of its own, `a3`",
        "A -> B : a . B -> C : a3 . C -> A : a2",
    )


def test_a_guard_is_not_moved_away_from_its_only_send():
    text = "A[ a!x ] B[ b!y ] S[ a?x . b?y + b?y . a?x ]"
    assert list(offered(text, "choice-race")) == [
        "Mark the choice as `select`, if either may come first"
    ]
