"""The fix that breaks a circle of waits."""

import pytest

from tests.support.fixing import check_fix, offered

B = " B[ a?x . b!y ]"


@pytest.mark.parametrize(
    ("text", "title", "expected"),
    [
        ("A[ b?y . a!x ]" + B, "`a!x` before `b?y` in A", "A[ a!x . b?y ]" + B),
        ("A[ b?y . a!x ]" + B, "`b!y` before `a?x` in B", "A[ b?y . a!x ] B[ b!y . a?x ]"),
        (
            "A[ b?y\n . c!z\n . a!x ] C[ c?z ]" + B,
            "`a!x` before `b?y` in A",
            "A[ a!x . b?y\n . c!z ] C[ c?z ]" + B,
        ),
        (
            "A[ L ] local L = b? . a! . L\nB[ rec X . a? . b! . X ]",
            "`a!` before `b?` in A",
            "A[ L ] local L = a! . b? . L\nB[ rec X . a? . b! . X ]",
        ),
    ],
)
def test_somebody_sends_first(text, title, expected):
    check_fix(text, "deadlock", f"Move {title}", expected)


@pytest.mark.parametrize(
    "text",
    [
        "A[ b?y . /* why */ a!x ]" + B,
        "A[ b?y . a!x + b?z . a!x ]" + B,
        "protocol P = B -> A : b<y> . A -> B : a<x> A[ b?y . a!x ]" + B,
    ],
    ids=["a comment would be lost", "the wait is a guard", "the protocol says otherwise"],
)
def test_a_send_that_must_stay(text):
    assert list(offered(text, "deadlock")) == ["Move `b!y` before `a?x` in B"]
