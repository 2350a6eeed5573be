"""The help proposes only edits that have been tried, and none that hides a bug."""

import random
import re
from pathlib import Path

import pytest

from chorister.ide.fixes import quick_fixes
from chorister.workspace.fixes.recheck import applied
from chorister.workspace.workspace import Options, analyse_text
from tests.support.cli import chorister, diagnostics
from tests.support.fixing import check_fix, offered
from tests.support.generators import runs

HERE = Path(__file__).parent
MISLEADING = HERE / "misleading"


@pytest.mark.parametrize(
    ("name", "message", "first"),
    [
        ("reply-crosses-undo.lt", "", "add the branches `r?ok` and `r?no` to C"),
        ("data-crosses-reset.lt", "", "add the branches `s?data1` and `s?last1` to Client"),
        ("timeout-as-a-choice.gt", "", "mark the choice as `select`"),
        ("closes-cross.lt", "", "add the branch `c?close1000` to Server"),
        ("alike-but-no-typo.lt", "", "add `c?SyncGroup` before `c?JoinGroup` in S"),
        ("each-waits-for-a-reply.lt", "", "move `rsp!launch` before `req?breakpoints` in Adapter"),
        ("stale-result.lt", "", "Server takes that only at another point"),
        ("client-taken-for-server.lt", "Client waits for `503` or `ok`", "nothing tells Client"),
        ("wrong-chooser-blamed.gt", "L cannot tell which branch I chose", "have I tell L"),
    ],
)
def test_files_that_once_got_misleading_help(name, message, first):
    error = diagnostics(MISLEADING / name)[0]
    assert error["message"].startswith(message) and error["help"].startswith(first)
    assert "parentheses" not in error["help"]


def test_a_shortened_trace_keeps_the_race_and_the_stale_message():
    short, full = (
        chorister("check", *f, MISLEADING / "stale-result.lt").out for f in ([], ["--full"])
    )
    assert re.search(
        r"Server sends `(result|error)` on `sh` \(not received until step \d+\)", short
    )
    assert "Host receives `cancel` on `uh`" in short and "on `hs` (left over)" in short
    total = int(re.search(r"`check --full` lists all (\d+) steps", short)[1])
    assert (
        len(re.findall(r"(?m)^ +\d+\. ", full)) == total > len(re.findall(r"(?m)^ +\d+\. ", short))
    )


def mended(text, language):
    """The text after the first fix of the first error, again and again, with their titles."""
    titles = []
    while (analysis := analyse_text(text, language)).errors:
        fix, *_ = quick_fixes(analysis, analysis.errors[0])
        text, titles = applied(text, fix.edits), [*titles, fix.title]
    return text, titles


def test_both_ends_of_a_crossing_take_the_late_message():
    text = (
        "C[ q!get . select (r?ok + q!cancel . {}) ] "
        "S[ q?get . select (r!ok{} + q?cancel . r!gone) ]"
    ).format
    after, _ = mended(text("r?gone", ""), "lt")
    assert after == text("(r?gone + r?ok)", " . (q?cancel + end)")


def test_the_answer_that_comes_after_a_timeout_is_read():
    text = (
        "Shop[ @Bank!charge . select (@Bank?approved . !ship + @Bank?declined + !timeout{}) ]\n"
        "Bank[ @Shop?charge . (@Shop!approved (+) @Shop!declined) ]"
    ).format
    (error,) = analyse_text(text(""), "lt").errors
    assert error.message.startswith("Bank sends `approved` to Shop, but")
    title = "Add `@Bank?*` after `!timeout` in Shop"
    check_fix(text(""), "orphan-message", title, text(" . @Bank?*"))


def test_a_forgotten_crossing_becomes_a_branch():
    text = (
        "select ( A -> B : ab<fin> . B -> A : ba<ack> . B -> A : ba<fin> . A -> B : ab<ack>\n"
        "       + B -> A : ba<fin> . A -> B : ab<ack> . A -> B : ab<fin> . B -> A : ba<ack>{})"
    ).format
    crossing = "\n       + A -> * : ab<fin> . B -> A : ba<fin> . * -> B : ab<fin>"
    check_fix(text(""), "sort-mismatch", "Add a branch in which the messages cross", text(crossing))


@pytest.mark.parametrize("channels", [("d", "u"), ("", "")])
def test_a_timeout_becomes_a_select_and_then_gets_its_crossing(channels):
    text = "S -> C : {0}<ask> . (C -> S : {1}<otp> . S -> C : {0}<ok> + S -> C : {0}<timeout>)"
    after, titles = mended(text.format(*channels), "gt")
    assert titles == [
        "Mark the choice as `select`, if either may come first",
        "Add a branch in which the messages cross, and declare S a service",
    ]
    assert not analyse_text(after, "gt").diagnostics


def test_no_fix_leaves_dead_a_branch_that_could_be_taken():
    text = "s1[ b!e ] r1[ b?e + a?e ] s2[ a!e ] r2[ a?e ]"
    assert not any("r1 a channel of its own" in title for title in offered(text, "race"))


def test_a_client_that_never_sends_its_request_may_not_rest():
    text = "C[ rec X . r?ok . X ] S[ rec X . (q?get . r!ok . X + end) ]"
    assert not any("rest" in title for title in offered(text, "deadlock"))


def test_a_reply_that_nobody_sends_is_given_to_the_one_who_was_asked():
    text = "A[ a!x . b?y ] B[ a?x{} ] C[ c!z ] D[ c?z ]".format
    assert offered(text(""), "deadlock") == {"Add `b!y` after `a?x` in B": text(" . b!y")}


def test_a_queued_message_is_taken_and_not_renamed_unless_it_is_misspelt():
    text = "s[ rec X . a!e . X ] r[ {}rec X . a?e . X ] a : [old]".format
    assert list(offered(text(""), "sort-mismatch").values()) == [text("a?old . ")]


def test_a_misspelling_is_mended_for_a_whole_family():
    text = "B[ for (i in 1..3) @W[i]!job[i] ] W[k in 1..3][ @B?{}[k] ]".format
    assert text("job") in offered(text("jbo"), "sort-mismatch").values()


@pytest.mark.parametrize("slip", ["@C?go", "@A!go"])
def test_the_sign_or_the_peer_of_an_action_is_mended(slip):
    text = "A[ @B!ask . @C?done ] B[ @A?ask . {} ] C[ @B?go . @A!done + end ]".format
    assert mended(text(slip), "lt")[0] == text("@C!go")


def test_no_fix_takes_a_message_off_a_channel_that_may_fail():
    text = "{} L[ s!x ] R[ s!x ] Sum[ s?x . s?x ]".format
    assert any("of its own" in title for title in offered(text(""), "race"))
    assert not any("of its own" in title for title in offered(text("s : holds 5"), "race"))


def test_the_missing_members_of_a_family_are_added_as_one():
    text = "protocol P = for (i in 1..3) Boss -> W[i] : <job>\nBoss[ for (i in 1..3) @W[i]!job ]\n"
    title = "Add the 3 missing participants from their projections"
    check_fix(text, None, title, text + "W[i in 1..3][ @Boss?job ]\n")


def test_no_fix_edits_an_assertion():
    text = "A[ Idle ] local Idle = a!x B[ a?x ] assert sometimes (A at Idel)"
    assert not offered(text, "undefined-name")


TOKEN = re.compile(r"\w+|\(\+\)|->|\S")
STATED = re.compile(r"(?m)^(?:assert .*|.* : (?:lossy|duplicating|unordered|holds|crashes).*)$")


def test_fixes_of_mangled_files_with_families_failures_and_assertions():
    folders = ("parameters", "failures", "assertions", "scenarios")
    cases = sorted(p for name in folders for p in (HERE.parent / "cases" / name).glob("*.[lg]t"))
    rng, options, fixes = random.Random(6), Options(500), 0
    for path in rng.choices(cases, k=runs(60)):
        text, language = re.sub("//.*", "", path.read_text("utf-8")), path.suffix[1:]
        if len(tokens := list(TOKEN.finditer(text))) > 200 or "Tick" in text:
            continue
        old = rng.choice(tokens)
        alike = [each[0] for each in tokens if each[0].isalnum() == old[0].isalnum()]
        text = (
            text[: old.start()]
            + rng.choice(["", old[0] * 2, *rng.choices(alike, k=2)])
            + text[old.end() :]
        )
        analysis = analyse_text(text, language, options=options)
        for error in (each for each in analysis.errors[:2] if each.code != "syntax"):
            for fix in quick_fixes(analysis, error, options):
                fixes += 1
                assert STATED.findall(applied(text, fix.edits)) == STATED.findall(text), (text, fix)
    assert fixes > 3
