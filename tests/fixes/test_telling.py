"""The fixes for a participant that cannot tell which branch was taken."""

import random
import re

import pytest

from chorister.ide.fixes import quick_fixes
from chorister.workspace.fixes.recheck import applied
from chorister.workspace.workspace import analyse_text
from tests.support.fixing import check_fix, offered
from tests.support.generators import random_protocol, runs

SAGA = """\
protocol Saga =
  Orch -> Stock : os<reserve> .
  ( Stock -> Orch : so<failed>« . Orch -> Pay : op<done> . Orch -> Ship : oh<done>»
  + Stock -> Orch : so<reserved> . Orch -> Pay : op<charge> .
    ( Pay -> Orch : po<declined>« . Orch -> Ship : oh<done>» . Orch -> Stock : os<release>
    + Pay -> Orch : po<charged> . Orch -> Ship : oh<ship> .
      ( Ship -> Orch : ho<shipped>« . Orch -> Stock : os<done> . Orch -> Pay : op<done>»
      + Ship -> Orch : ho<failed> . Orch -> Pay : op<refund> . Orch -> Stock : os<release>)))
"""
AGENT = """\
protocol Agent =
  User -> Agent : ua<task> .
  rec Loop . (
      Agent -> Tool : at<call> . (Tool -> Agent : ta<ok> . Loop + Tool -> Agent : ta<error> . Loop)
    + Agent -> Supervisor : as<approve> .
        ( Supervisor -> Agent : sa<yes>« . Agent -> Tool : at<yes>»
          . Agent -> Tool : at<call> . Tool -> Agent : ta<ok> . Loop
        + Supervisor -> Agent : sa<no> . Loop)
    + Agent -> User : au<answer>« . Agent -> Tool : at<done> . Agent -> Supervisor : as<done>»)
"""


def without(text):
    return re.sub("«.*?»", "", text)


def told(text):
    return re.sub("[«»]", "", text)


def test_services_are_declared_or_told_in_the_fewest_messages():
    declare, tell = offered(without(SAGA), "not-projectable")
    assert declare == "Declare Stock, Pay and Ship services"
    assert tell == "Tell Stock, Pay and Ship which way it went (5 messages)"
    declared = f"Stock, Pay, Ship : service\n{without(SAGA)}"
    check_fix(without(SAGA), "not-projectable", declare, declared)
    check_fix(without(SAGA), "not-projectable", tell, told(SAGA))


def test_a_fix_that_leaves_an_error_gives_way_to_one_that_does_not():
    """To be a service is not enough: the tool may fail on one call and not on the other."""
    title = "Tell Tool and Supervisor which way it went (3 messages)"
    assert offered(without(AGENT), "not-projectable") == {title: told(AGENT)}


@pytest.mark.parametrize(
    ("title", "text"),
    [
        (
            "r tell n which way it went (2 messages)",
            "s -> r : a<e>« . r -> n : rn<a>» . n -> r : c<e> "
            "+ s -> r : b<e>« . r -> n : rn<b>» . n -> r : d<e>",
        ),
        (
            "A tell C when it is over (1 message)",
            "A → B : b⟨l⟩« . A → C : c⟨done⟩» + A → B : b⟨r⟩ . A → C : c⟨m⟩",
        ),
        (
            "A tell C when it is over (1 message)",
            "A -> B : b<l>« . A -> C : c<done2>» + A -> B : b<r> . A -> C : c<done>",
        ),
        (
            "B tell C which way it went (2 messages)",
            "rec X . (A -> B : b<more>« . B -> C : bc<more>» . C -> B : c . X + Stop) "
            "global Stop = A -> B : b<stop>« . B -> C : bc<done>»",
        ),
        (
            "A tell C which way it went (3 messages)",
            "A -> B : a<l> . (B -> A : b<x>« . A -> C : ac<x>» . C -> A : c<p> "
            "+ B -> A : b<y>« . A -> C : ac<y>» . C -> A : c<q>)\n"
            "+ A -> B : a<r>« . A -> C : ac<r>» . C -> A : c<z>",
        ),
        (
            "D tell C when it is over (1 message)",
            "A -> B : b<l> . B -> D : d<l> . D -> C : c<x> "
            "+ A -> B : b<r> . B -> D : d<r>« . D -> C : c<done>»",
        ),
        (
            "B tell C when it is over (1 message)",
            "(A -> B : b<l> . B -> C : c<x> + A -> B : b<r>« . B -> C : c<done>») | D -> E : e",
        ),
        (
            "B tell C which way it went (1 message)",
            "C : service\nA -> B : b<l>« . B -> C : bc<l>» . C -> B : c<x> + A -> B : b<r>",
        ),
        (
            "A tell C which way it went (1 message)",
            "A -> B : b<l> . A -> C : c . C -> A : a "
            "+ A -> B : b<r>« . A -> C : c<r>» . A -> C : c",
        ),
    ],
)
def test_the_participant_is_told(title, text):
    check_fix(without(text), "not-projectable", f"Have {title}", told(text))


OPTIONAL = "A -> B : b<l> . B -> C : c<x> + A -> B : b<r>"


@pytest.mark.parametrize(
    "text",
    [
        f"«C : service\n»{OPTIONAL}",
        f"// The heading.\r\n«C : service\r\n»protocol P = {OPTIONAL}",
        f"// The heading.\n\n«C : service\n»// About P.\nprotocol P = {OPTIONAL}",
        f"B«, C» : service\n{OPTIONAL}",
        f"/* Why. */ «C : service »{OPTIONAL}",
    ],
)
def test_where_a_declaration_goes(text):
    before = re.sub("(?s)«.*?»", "", text)
    check_fix(before, "not-projectable", "Declare C a service", told(text))


def test_one_that_must_send_is_no_service():
    text = "A -> B : b<l> . C -> B : c<x> + A -> B : b<r>"
    assert "service" not in analyse_text(text, "gt").errors[0].help
    assert not any("service" in title for title in offered(text, "not-projectable"))
    assert "`C : service`" in analyse_text(OPTIONAL, "gt").errors[0].help


def test_the_fewest_messages_mend_most_random_protocols_that_need_them():
    rng, needed, mended = random.Random(3), 0, 0
    for _ in range(runs(150)):
        text = random_protocol(rng)
        analysis = analyse_text(text, "gt")
        if [error.code for error in analysis.errors] == ["not-projectable"]:
            needed += 1
            fixes = [f for f in quick_fixes(analysis, analysis.errors[0]) if "message" in f.title]
            mended += bool(fixes)
            assert not any(analyse_text(applied(text, fix.edits), "gt").errors for fix in fixes)
    print(f"{mended} of {needed}")
    assert mended > needed / 2
