"""The fixes that add a branch, an action or a participant."""

import pytest

from tests.support.fixing import check_fix, offered


@pytest.mark.parametrize(
    ("others", "before", "guard", "after"),
    [
        ("A[ a!yes (+) a!no ]", "B[ a?yes ]", "a?no", "B[ a?yes + a?no ]"),
        ("A[ a! . (a!l (+) a!r) ]", "B[ a? . a?l ]", "a?r", "B[ a? . (a?l + a?r) ]"),
        (
            "A[ a!l (+) a!r ] C[ c?done ]",
            "B[ a?l . c!done ]",
            "a?r",
            "B[ a?l . c!done + a?r . c!done ]",
        ),
        (
            "A[ rec X . (q!get . r?v . X (+) q!put . r?ok . X (+) q!quit) ]",
            "B[ rec Y . (q?get . r!v . Y + q?quit) ]",
            "q?put",
            "B[ rec Y . (q?get . r!v . Y + q?quit + q?put . r!ok . Y) ]",
        ),
        (
            "A[ rec X . (a!more . X (+) a!stop) ]",
            "B[ rec X . a?more . X ]",
            "a?stop",
            "B[ rec X . (a?more . X + a?stop) ]",
        ),
        (
            "A[ a!r (+) a!l . rec X . a!m . X ]",
            "B[ a?l . rec X . a?m . X ]",
            "a?r",
            "B[ (a?l . rec X . a?m . X) + a?r ]",
        ),
        (
            "A[ rec X . (q!get . X (+) q!put . (r?ok . X + r?no) (+) q!quit) ]",
            "B[ M ]\r\nlocal M =\r\n    q?get . M\r\n  + q?quit // bye\r\n",
            "q?put",
            "B[ M ]\r\nlocal M =\r\n    q?get . M\r\n  + q?quit // bye\r\n"
            "  + q?put . (r!ok . M (+) r!no)\r\n",
        ),
    ],
)
def test_a_receive_branch_that_answers_the_sender(others, before, guard, after):
    title = f"Add the branch `{guard}` to B"
    check_fix(f"{others} {before}", "sort-mismatch", title, f"{others} {after}")


@pytest.mark.parametrize("code", ["deadlock", "orphan-message"])
def test_a_receive_branch_on_another_channel(code):
    text = "A[ a! (+) b! ] B[ {} ]".format
    check_fix(text("a?"), code, "Add the branch `b?` to B", text("a? + b?"))


def test_receive_branches_from_the_protocol():
    protocol = (
        "protocol P = rec X . (C -> S : q<get> . S -> D : d<get> . X\n"
        "  + C -> S : q<put> . S -> D : d<put> . X + C -> S : q<quit> . S -> D : d<quit>)\n"
    )
    check_fix(
        protocol + "S[ rec Z . q?get . d!get . Z ]",
        "protocol-mismatch",
        "Add the branches `q?put` and `q?quit` to S",
        protocol + "S[ rec Z . (q?get . d!get . Z + q?put . d!put . Z + q?quit . d!quit) ]",
    )


def test_a_branch_that_needs_a_part_brings_it():
    steps = " . ".join(f"S -> C : r<x{i}>" for i in range(6))
    protocol = (
        f"protocol P = C -> S : q<a> + C -> S : q<b> . (C -> S : q<l> + C -> S : q<r>) ; {steps}\n"
    )
    check_fix(
        protocol + "S[ q?a ]",
        "protocol-mismatch",
        "Add the branch `q?b` to S",
        protocol + "S[ q?a + q?b . (q?l . SX0 + q?r . SX0) ]\n"
        "local SX0 = r!x0 . r!x1 . r!x2 . r!x3 . r!x4 . r!x5\n",
    )


PIPELINE = (
    "protocol P = * -> A : z<go> . rec X . A -> B : b . B -> C : c . X\r\nB[ rec X . b? . c! . X ]"
)


def test_a_missing_participant_is_added_from_its_projection():
    title = "Add the missing participant C from its projection"
    check_fix(PIPELINE, None, title, PIPELINE + "\r\nC[ rec X . c? . X ]\r\n")


def test_all_the_missing_participants_are_added_with_their_queues():
    added = "\r\nA[ z?go . rec X . b! . X ]\r\nC[ rec X . c? . X ]\r\nz : [go]\r\n"
    title = "Add the 2 missing participants from their projections"
    check_fix(PIPELINE, None, title, PIPELINE + added)


def test_no_participant_is_added_to_a_whole_system_or_from_a_faulty_protocol():
    assert not offered("protocol P = A -> B : a\nA[ a! ] B[ a? ]", None)
    assert not offered("protocol P = A -> B : a . B -> C : a\nA[ a! ]", None)


def test_a_server_that_never_answers():
    text = (
        "Client[ req!get . rep?ok (+) req!put . rep?ok ]\n"
        "Server[ rec X . (req?get . rep!ok . X + req?put{} . X + end) ]"
    ).format
    title = "Add `rep!ok` after `req?put` in Server"
    assert offered(text(""), "deadlock") == {title: text(" . rep!ok")}


@pytest.mark.parametrize(
    ("text", "code", "title", "added"),
    [
        ("A[ s!x . s!y ] B[ s?x{} ]", "orphan-message", "`s?y` after `s?x` in B", " . s?y"),
        ("A[ s!x{} ] B[ s?x . s?y ]", "deadlock", "`s!y` after `s!x` in A", " . s!y"),
        (
            "A[ s!x . r?y . s!z ] B[ s?x . r!y{} ]",
            "orphan-message",
            "`s?z` after `r!y` in B",
            " . s?z",
        ),
        (
            "C[ q!get . r?v . q!put . r?v ] D[ d?log ]\n"
            "S[ rec X . (q?get . r!v . X + q?put . d!log{} . X + end) ]",
            "deadlock",
            "`r!v` after `d!log` in S",
            " . r!v",
        ),
        (
            "protocol P = C -> S : q<x> . S -> C : r<y> S[ q?x{} ]",
            "protocol-mismatch",
            "`r!y` after `q?x` in S",
            " . r!y",
        ),
    ],
)
def test_a_missing_action(text, code, title, added):
    check_fix(text.format(""), code, f"Add {title}", text.format(added))


@pytest.mark.parametrize(
    ("sender", "before", "after"),
    [
        ("a!l (+) a!r", "a?l + end", "a?l + a?r + end"),
        ("(a!l (+) a!r) ; b?z", "a?l ; b!z", "(a?l + a?r) ; b!z"),
        ("select (a!l + a!r + b?z)", "select (a?l)", "select (a?l + a?r)"),
    ],
)
def test_a_branch_beside_rest_sequence_or_select(sender, before, after):
    text = f"A[ {sender} ] B[ {{}} ]".format
    check_fix(text(before), "sort-mismatch", "Add the branch `a?r` to B", text(after))
