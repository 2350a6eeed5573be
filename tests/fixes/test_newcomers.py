"""Slips that newcomers make, each with the first fix. `«old→new»` is what that changes."""

import re

import pytest

from chorister.workspace.workspace import analyse_text
from tests.support.fixing import check_fix, language_of, offered

CHANGE = re.compile("«(.*?)→(.*?)»")
SLIPS = [
    (
        "Put `@` before the participants",
        "Client[ «→@»Server!get . «→@»Server?ok ]\nServer[ «→@»Client?get . «→@»Client!ok ]",
    ),
    (
        "Go back to `X` after `rep!ok` in S",
        "C[ rec X . (req!get . rep?ok . X (+) req!quit) ]\n"
        "S[ rec X . (req?get . rep!ok«→ . X» + req?quit) ]",
    ),
    (
        "Go back to `Take` after `q?item` in C",
        "P[ rec X . q!item . X ] C[ Take ] local Take = q?item«→ . Take»",
    ),
    (
        "Send it to each member",
        "B[ «→for (i in 1..3) »@W[«i in 1..3→i»]!job ] W[i in 1..3][ @B?job ]",
    ),
    (
        "Mark the choice as `select`, if either may come first",
        "P[i in 1..2][ @A!x ] A[ !up . «→select (»@P[i in 1..2]?x . @P[3 - i]?x«→)» ]",
    ),
    ("Make it a loop, with `rec S`", "S[ «→rec S . »req?get . rep!ok . S ]"),
    ("Make it a loop, with `rec S`", "S[ «→rec S . (»req?get . S + req?quit«→)» ]"),
    ("Replace `end` with `req!done`", "C[ rec X . (req!get . rep?ok . X (+) «end→req!done») ]"),
    (
        "Replace `end` with `B -> S : s<done>`",
        "S -> B : b<offer> . (B -> S : s<buy> + «end→B -> S : s<done>»)",
    ),
    (
        "Change `helo` to `hello`",
        "A -> * : a<hello> . B -> A : b<hi> . * -> B : a<«helo→hello»>",
    ),
    (
        "Give `E -> *` a channel of its own, `c2`",
        "A -> * : c<x> . E -> * : «c→c2»<z> . * -> D : c<x> . * -> D : «c→c2»<z>",
    ),
    (
        "Give `B -> C` a channel of its own, `c2`",
        "C, D : service\nA -> B : a<l> . B -> C : «c→c2»<x> + A -> B : a<r> . B -> D : c<x>",
    ),
    (
        "Put the branches on one channel, `data`, at both ends",
        "rec X . (A -> * : data<chunk> . * -> B : data<chunk> . X "
        "+ A -> * : «ctl→data»<stop> . * -> B : «ctl→data»<stop>)",
    ),
    (
        "Add `pong?` after `alert!down` in M",
        "M[ ping! . select (pong? + alert!down«→ . pong?») ]\n"
        "N[ ping? . pong! ] O[ alert?down + end ]",
    ),
    (
        "Add the branch `q?put` to C",
        "C : service\n"
        "protocol P = rec X . (A -> C : q<get> . X + A -> C : q<put> . X + A -> B : b<bye>)\n"
        "C[ rec Y . (q?get . Y«→ + q?put . Y» + end) ]",
    ),
]


@pytest.mark.parametrize(("title", "text"), SLIPS)
def test_the_first_fix_gives_what_was_meant(title, text):
    slip, meant = CHANGE.sub(r"\1", text), CHANGE.sub(r"\2", text)
    code = analyse_text(slip, language_of(slip)).errors[0].code
    assert next(iter(offered(slip, code)), None) == title
    check_fix(slip, code, title, meant)


def test_a_send_that_picks_one_member_is_explained_even_where_resting_mends_it():
    text = "B[ @W[i in 1..3]!job . @W[i]?done ] W[i in 1..3][ @B?job . @B!done ]"
    assert "goes to one member only" in analyse_text(text, "lt").errors[0].help
    too_few = "B[ for (i in 1..2) @W[i]!job ] W[i in 1..3][ @B?job ]"
    assert "one member" not in analyse_text(too_few, "lt").errors[0].help


def test_a_process_that_retries_is_not_sent_round_again_once_it_has_its_answer():
    text = (
        "P[ Send ] local Send = @B!put . select (@B?ack + !timeout . Send)\n"
        "B[ rec X . @P?put . @P!ack . X ]"
    )
    assert list(offered(text, "deadlock")) == ["Let B rest here, with `+ end`"]
    assert not any("Go back" in title for title in offered(text, "orphan-message"))
