"""The fixes that add a branch, a message or a participant."""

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


@pytest.mark.parametrize(
    ("text", "code", "title", "expected"),
    [
        (
            "s -> r : a<e> . n -> r : c<e> + s -> r : b<e> . n -> r : d<e>",
            "not-projectable",
            "Have s tell n in each branch",
            "s -> r : a<e> . s -> n : sn<a> . n -> r : c<e> "
            "+ s -> r : b<e> . s -> n : sn<b> . n -> r : d<e>",
        ),
        (
            "A → B : b⟨l⟩ + A → B : b⟨r⟩ . A → C : c⟨m⟩",
            "not-projectable",
            "Have A tell C in each branch",
            "A → B : b⟨l⟩ . A → C : c⟨l⟩ + A → B : b⟨r⟩ . A → C : c⟨r⟩ . A → C : c⟨m⟩",
        ),
        (
            "rec X . (A -> B : b<more> . C -> B : c . X + Stop) global Stop = A -> B : b<stop>",
            "not-projectable",
            "Have A tell C in each branch",
            "rec X . (A -> B : b<more> . A -> C : ac<more> . C -> B : c . X + Stop) "
            "global Stop = A -> B : b<stop> . A -> C : ac<stop>",
        ),
        (
            "A -> C : c<l> . A -> B : b<l> + A -> B : b<r>",
            "not-projectable",
            "Have A tell C in each branch",
            "A -> C : c<l> . A -> B : b<l> + A -> B : b<r> . A -> C : c<r>",
        ),
        (
            "A -> B : a<l> . (B -> A : b<x> . C -> A : c<p> + B -> A : b<y> . C -> A : c<q>)\n"
            "+ A -> B : a<r> . C -> A : c<z>",
            "not-projectable",
            "Have B and A tell C in each branch",
            "A -> B : a<l> . A -> C : ac<l> . (B -> A : b<x> . B -> C : bc<x> . C -> A : c<p> "
            "+ B -> A : b<y> . B -> C : bc<y> . C -> A : c<q>)\n"
            "+ A -> B : a<r> . A -> C : ac<r> . C -> A : c<z>",
        ),
        (
            "s -> p : p<l> . p -> r : x . s -> r : y + s -> p : p<m> . s -> r : y . p -> r : x",
            "choice-race",
            "Have s tell r in each branch",
            "s -> p : p<l> . s -> r : y<l> . p -> r : x . s -> r : y "
            "+ s -> p : p<m> . s -> r : y<m> . s -> r : y . p -> r : x",
        ),
    ],
)
def test_the_uninformed_participant_is_told(text, code, title, expected):
    check_fix(text, code, title, expected)


def test_telling_one_participant_leaves_the_error_of_another():
    text = "A -> B : b<l>{} . C -> B : c . D -> B : d + A -> B : b<r>{}".format
    told = text(" . A -> C : ac<l>", " . A -> C : ac<r>")
    title = "Have A tell C in each branch"
    check_fix(text("", ""), "not-projectable", title, told, ["not-projectable"])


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
