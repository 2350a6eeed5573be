"""The fixes that say what is meant: a race, an idle server, and sending ahead."""

import pytest

from chorister.workspace.workspace import analyse_text
from tests.support.fixing import check_fix, offered

SELECT = "Mark the choice as `select`, if either may come first"
CLIENTS = "C1[ q1!get . r1?ok ] C2[ q2!get . r2?ok ]\n"


@pytest.mark.parametrize(
    "server",
    [
        "S[ {}q1?get . r1!ok . q2?get . r2!ok + q2?get . r2!ok . q1?get . r1!ok{} ]",
        "S[ P ] local P = {}One + Two + end{}\n"
        "local One = q1?get . r1!ok . P local Two = q2?get . r2!ok . P",
    ],
)
def test_a_server_selects(server):
    before, after = server.format("", ""), server.format("select (", ")")
    check_fix(CLIENTS + before, "choice-race", SELECT, CLIENTS + after)


def test_a_looping_server_selects_and_then_rests():
    text = (CLIENTS + "S[ rec X . {}(q1?get . r1!ok . X + q2?get . r2!ok . X{}) ]").format
    check_fix(text("", ""), "choice-race", SELECT, text("select ", ""), ["deadlock"])
    rest = "Let S rest here, with `+ end`"
    check_fix(text("select ", ""), "deadlock", rest, text("select ", " + end"))


def test_a_timeout_is_a_select():
    text = "M[ ping! . {}(pong? + alert!down . pong?) ] N[ ping? . pong! ] O[ alert?down + end ]"
    check_fix(text.format(""), "mixed-choice", SELECT, text.format("select "))


def test_a_race_that_is_a_bug_is_removed_and_not_permitted():
    text = "A[ rec X . (data!chunk . X (+) ctl!stop) ] B[ rec X . (data?chunk . X + ctl?stop) ]"
    assert list(offered(text, "choice-race")) == [
        "Put the branches on one channel, `data`, at both ends"
    ]


def test_removing_a_race_comes_before_permitting_it():
    assert list(offered("L[ s!x ] R[ s!x ] Sum[ s?x . s?x ]", "race")) == [
        "Give L a channel of its own, `s2`",
        "Give R a channel of its own, `s2`",
        "Declare `s` shared, if the order does not matter",
    ]


def test_a_work_queue_is_declared():
    text = (
        "{}Boss[ jobs!job . jobs!job . out?done . out?done ]\nW1[ Work ] W2[ Work ]\n"
        "local Work = jobs?job . out!done . Work + end"
    ).format
    title = "Declare `{}` shared, if the order does not matter".format
    check_fix(text(""), "race", title("jobs` and `out"), text("jobs, out : shared\n"))
    check_fix(text("jobs : shared\n"), "race", title("out"), text("jobs, out : shared\n"))


def test_a_channel_joins_a_declaration_after_the_index_that_ends_it():
    text = "{} : shared\nA[ a!x . m[1]!x ] C[ a!x ] B[ a?x . a?x . m[1]?x ]".format
    title = "Declare `a` shared, if the order does not matter"
    check_fix(text("m[1]"), "race", title, text("m[1], a"))


def test_a_channel_is_not_declared_shared_if_a_message_can_then_go_astray():
    text = "A[ c!x . c!y ] B[ c?x ] C[ c?y ]"
    assert not any("shared" in title for title in offered(text, "race"))


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("rec X . q?get . r!ok . X", "rec X . (q?get . r!ok . X + end)"),
        ("P ] local P = q?get . r!ok . P\nT[ end", "P ] local P = q?get . r!ok . P + end\nT[ end"),
        (
            "rec X . ( q?get . r!ok . X\n           + q?put . X)",
            "rec X . ( q?get . r!ok . X\n           + q?put . X\n           + end)",
        ),
    ],
)
def test_an_idle_server_rests(before, after):
    text = "C[ q!get . r?ok ]\nS[ {} ]".format
    check_fix(text(before), "deadlock", "Let S rest here, with `+ end`", text(after))


def test_a_client_that_lacks_its_reply_may_not_rest():
    text = "C[ rec X . q!get . r?ok . X ] S[ q?get . r!ok . q?get ]"
    assert not any("rest" in title for title in offered(text, "deadlock"))


def test_a_service_rests_where_its_protocol_says():
    text = "C : service\nprotocol P = A -> B : b<l> . B -> C : c<x> + A -> B : b<r>\nC[ c?x{} ]"
    title = "Let C rest here, with `+ end`"
    check_fix(text.format(""), "protocol-mismatch", title, text.format(" + end"))


def test_a_process_that_sends_early_is_declared_pipelined():
    protocol = "protocol P = C -> S : q<a> . S -> C : r<x> . C -> S : q<b> . S -> C : r<y>\n"
    early, wrong = protocol + "C[ q!a . q!b . r?x . r?y ]", protocol + "C[ q!a . q!b . r?y . r?x ]"
    check_fix(early, "protocol-mismatch", "Declare C pipelined", f"C : pipelined\n{early}")
    assert "Declare C pipelined" not in offered(wrong, "protocol-mismatch")


@pytest.mark.parametrize(
    ("threads", "crossing"),
    [
        (
            "C -> S : up<hello> | S -> C : down<hello>",
            "C -> * : up<hello> . S -> C : down<hello> . * -> S : up<hello>",
        ),
        (
            "C → S : up⟨a⟩ . C → S : up⟨b⟩ | (S → C : down⟨x⟩ + S → C : down⟨y⟩)",
            "C → * : up⟨a⟩ . C → * : up⟨b⟩ . (S → C : down⟨x⟩ + S → C : down⟨y⟩) "
            "; * → S : up⟨a⟩ . * → S : up⟨b⟩",
        ),
    ],
)
def test_two_directions_as_threads_become_messages_that_cross(threads, crossing):
    title = "Have C send ahead, so that the messages cross"
    check_fix(threads, "parallel-participant", title, crossing)


def test_the_help_shows_how_to_send_ahead():
    error = analyse_text("C -> S : up<hello> | S -> C : down<hello>", "gt").errors[0]
    assert "`C -> * : up<hello> . S -> C : down<hello> . * -> S : up<hello>`" in error.help


def test_threads_that_share_a_sender_go_one_after_the_other():
    text = "A -> B : b<x> {} A -> C : c<y>".format
    check_fix(text("|"), "parallel-participant", "Put the threads one after the other", text("."))
