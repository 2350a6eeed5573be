"""The rules for global types, at the corners that the cases leave out."""

import pytest

from tests.support.cli import chorister, codes, diagnostics

VERDICTS = {
    "K is followed along each branch, not intersected where they rejoin": (
        """S -> R : a . (R -> P : p<l> . R -> Q : q<l> + R -> Q : q<r> . R -> P : p<r>)
           ; P -> Z : pz . Q -> Z : qz . Z -> R : a""",
        {"unordered-prefix"},
    ),
    "one branch alone leaves the next sender unaware": (
        """S -> R : a . (R -> T : t<l> . T -> R : b + R -> T : t<r> . T -> R : b) ; T -> R : a
           . U -> R : a""",
        {"linearity"},
    ),
    "a queued message cannot follow a sent one": ("A -> B : a . * -> B : a", {"linearity"}),
    "a queue cannot depend on a choice": (
        "A -> B : c<l> . * -> B : a + A -> B : c<r>",
        {"not-projectable"},
    ),
    "a queue cannot feed a loop": ("rec X . * -> B : a . B -> C : b . X", {"not-projectable"}),
    "a queue may wait for the way out of a loop": (
        "rec X . (A -> B : c<more> . X + A -> B : c<stop> . * -> B : a)",
        set(),
    ),
    "two threads cannot share a queue": ("* -> A : a | * -> B : a", {"parallel-channel"}),
    "a merged receive listens on a channel of a sibling thread": (
        "A -> B : a<l> . B -> C : x + A -> B : a<r> . (B -> C : y | A -> D : x)",
        {"choice-race", "not-projectable"},
    ),
    "a part is not blamed for what its receiver listens on where it is used elsewhere": (
        """protocol P = A -> R : k<one> . (A -> B : c<l> . Reply + A -> B : c<r> . B -> R : b)
                      + A -> R : k<two> . A -> B : c<m> . A -> B : b . Reply
           global Reply = B -> R : a""",
        set(),
    ),
    "a part is blamed where its receiver does listen too early": (
        """protocol P = A -> R : k<one> . A -> B : c<m> . Reply
                      + A -> R : k<two> . (A -> B : c<l> . A -> B : b . Reply
                                         + A -> B : c<r> . B -> R : b)
           global Reply = B -> R : a""",
        {"choice-race"},
    ),
    "threads are judged apart for each way into them": (
        """protocol P = A -> R : k<one> . (A -> B : c<l> . Both + A -> B : c<r> . Other)
                      + A -> R : k<two> . A -> B : c<m> . A -> B : b . Both
           global Both = B -> R : a | A -> D : d
           global Other = B -> R : b | A -> D : d""",
        set(),
    ),
    "what follows a join is judged apart for each path through a thread": (
        """(A -> R : k<one> . (A -> B : c<l> + A -> B : c<r> . B -> R : b . R -> B : ok)
            + A -> R : k<two> . A -> B : c<m> . A -> B : b | C -> D : d) ; B -> R : a""",
        {"unordered-sequence"},
    ),
    "an acknowledgement stops `stop` overtaking `data`": (
        "rec X . (s -> r : data . r -> s : ack . X + s -> r : stop)",
        set(),
    ),
    "somebody is needed after a loop that only one branch leaves": (
        "A -> B : a<l> . (rec X . A -> B : b . X) + A -> B : a<r> . B -> C : c",
        {"not-projectable"},
    ),
    "a loop-back is not looked through where the loop is a branch": (
        """protocol P = Stream + A -> B : a<stop> . B -> C : b<stop> . C -> D : c<stop>
           global Stream = A -> B : a<x> . B -> C : b<x> . C -> D : c<x> . Stream""",
        set(),
    ),
    "the way into such a loop from another branch is looked through": (
        """protocol P = Stream + A -> B : a<y> . B -> C : b<y> . C -> D : c<y> . Stream
           global Stream = A -> B : a<x> . B -> C : b<x> . C -> D : c<x> . Stream""",
        {"unordered-prefix"},
    ),
    "threads may join at a loop-back": (
        "rec X . (A -> B : ab . (A -> C : ac | B -> D : bd) ; X)",
        set(),
    ),
    "only the last part of a thread counts at a join": (
        "((A -> B : a | C -> D : c) ; B -> C : x | E -> F : e) ; A -> E : y",
        {"unordered-sequence"},
    ),
    "one error hides no other": (
        "A -> A : s . A -> B : a . C -> B : a . (B -> C : c<l> . C -> D : d + B -> C : c<r>)",
        {"self-message", "linearity", "not-projectable"},
    ),
}


@pytest.mark.parametrize("title", VERDICTS)
def test_verdict(saved, title):
    text, expected = VERDICTS[title]
    assert set(codes(saved(text, "gt"))) == expected


def test_each_choice_that_a_participant_is_not_told_of_is_reported(saved):
    step = "(A -> B : a<l> . C -> B : c<x> + A -> B : a<r> . C -> B : c<y>)"
    found = diagnostics(saved(f"{step}\n; B -> A : b . {step}", "gt"))
    lines = [d["range"]["start"]["line"] for d in found if d["code"] == "not-projectable"]
    assert lines == [0, 1]


def test_a_projection_that_explodes_is_a_limit_error(saved):
    """C must remember its last 40 messages, to know which of them may have been the marked one."""
    text = """protocol P = rec X . (A -> B : a<l> . B -> C : c<x> . X
                + A -> B : a<r> . B -> C : c<y> . X + A -> B : a<m> . B -> C : c<x> ; Tail)
              global Step = A -> B : a<l> . B -> C : c<x> + A -> B : a<r> . B -> C : c<y>
              global Tail = """
    path = saved(text + "Step ; " * 40 + "B -> C : c<done>", "gt")
    assert codes(path) == ["limit"]
    assert chorister("project", path).status == 1


@pytest.mark.parametrize(
    ("onward", "racy"),
    [("", False), (" . B -> A : ack . X", False), (" . X", True)],
    ids=["once", "acknowledged", "overtaken"],
)
def test_a_choice_between_thousands_of_channels(saved, onward, racy):
    choice = " + ".join(f"A -> B : a{i}{onward}" for i in range(2_000))
    assert set(codes(saved(f"rec X . ({choice})", "gt"))) == ({"choice-race"} if racy else set())


@pytest.mark.parametrize(
    ("before", "after", "channel"),
    [
        ("C -> D : a17 . D -> A : go . ", "end", "a17"),
        ("", "(A -> B : a23 . B -> A : x . {choice})", "a23"),
    ],
)
def test_one_racy_channel_of_a_wide_choice_is_found(saved, before, after, channel):
    choice = "(" + " + ".join(f"A -> B : a{i}" for i in range(30)) + ")"
    found = diagnostics(saved(f"{before}{choice} ; {after.format(choice=choice)}", "gt"))
    races = [each["message"] for each in found if each["code"] == "choice-race"]
    assert races
    assert all(f"`{channel}`" in message for message in races)
