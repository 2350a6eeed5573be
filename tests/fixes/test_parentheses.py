"""Forgotten parentheses, under whichever code they show up. `«` and `»` are the missing ones."""

import random
import re

import pytest

from chorister.syntax import tree
from chorister.syntax.parser import parse
from chorister.syntax.printer import print_items
from chorister.syntax.walk import walk
from chorister.unparse.local_types import system_items
from chorister.workspace.workspace import analyse_text
from tests.support.cli import chorister
from tests.support.fixing import language_of, offered
from tests.support.generators import runs, sound_protocols

SLIPS = [
    ("mixed-choice", "S[ sb!charge . (bs?ok + bs?busy) ] B[ sb?charge . «bs!ok (+) bs!busy» ]"),
    ("mixed-choice", "S[ sb!charge . «bs?ok + bs?busy + bs?no» ]"),
    ("mixed-choice", "S[ q?get . «r!ok ⊕ r!no» + q?put . «r!ok ⊕ r!full» ]"),
    ("mixed-choice", "S[ rec X . (q?get . «r!ok . X (+) r!no . X» + q?quit) ]"),
    ("mixed-choice", "C[ c!get . «s?ok . «c!more (+) c!stop» + s?no» ]"),
    (
        "mixed-choice",
        "C[ c!get . «s?ok + s?no . «c!more (+) c!stop»» ] "
        "S[ c?get . (s!ok (+) s!no . (c?more + c?stop)) ]",
    ),
    ("mixed-choice", "S[ q?get . «Ok (+) No» ] local Ok = r!ok local No = r!no"),
    ("mixed-choice", "S[ P ]\nlocal P = q?get\n  . «r!ok // Found.\n  (+) r!no» // Not.\n"),
    ("mixed-choice", "C[ c!get . «s?ok + s?no» ; c!bye ] S[ c?get . (s!ok (+) s!no) ; c?bye ]"),
    ("choice-guard", "C[ c!get . «c!more (+) c!get» ]"),
    ("ambiguous-rec", "S[ rec X . «q?get . «r!ok . X (+) r!no . X» + end» ]"),
    ("choice-race", "A[ a!x . (b!y (+) b!z) ] B[ a?x . «b?y + b?z» ]"),
    ("deadlock", "A[ a!x . «b!y (+) b!z» ] B[ a?x . (b?y + b?z) ]"),
    ("sort-mismatch", "A[ a!x . «a!y (+) a!z» ] B[ a?x . (a?y + a?z) ]"),
    ("sort-mismatch", "A[ a!x . (a!y (+) a!z) ] B[ a?x . «a?y + a?z» ]"),
    (
        "protocol-mismatch",
        "protocol P = A -> B : a<x> . (A -> B : a<y> + A -> B : a<z>) B[ a?x . «a?y + a?z» ]",
    ),
    ("ambiguous-rec", "S[ rec X . «q?get . «r!ok . X (+) r!no . X» + q?quit» ]"),
    ("ambiguous-rec", "C[ rec X . c!get . «s?ok + s?busy . X» ]"),
    (
        "ambiguous-rec",
        "rec Retry . S -> B : sb<charge> . «B -> S : bs<ok> + B -> S : bs<no> . Retry»",
    ),
    (
        "choice-sender",
        "Shop -> Bank : sb<charge> . «Bank -> Shop : bs<ok> + Bank -> Shop : bs<no>»",
    ),
    ("choice-sender", "A -> B : a<x> . «B -> A : b<ok> + B -> A : b<no>» + A -> B : a<y>"),
    ("choice-sender", "A -> B : a<q> . «B -> A : b<x> + B -> A : b<y>» ; A -> C : c<done>"),
    ("choice-sender", "protocol P = Ask ; «B -> A : b<x> + B -> A : b<y>» global Ask = A -> B : a"),
    ("not-projectable", "A -> B : a<x> . «A -> C : c<y> + A -> C : c<z>»"),
    ("not-projectable", "«A -> B : a<x> + A -> B : a<y>» ; B -> C : c<done>"),
    ("parallel-participant", "«A -> B : a<x> | C -> D : c<y>» ; B -> D : d<z>"),
    ("parallel-participant", "A -> B : a<x> . «A -> C : c<y> | B -> D : d<z>»"),
]


@pytest.mark.parametrize(("code", "text"), SLIPS)
def test_the_help_and_the_first_fix_put_them_in(code, text):
    slip, meant = re.sub("[«»]", "", text), text.replace("«", "(").replace("»", ")")
    error = next(each for each in analyse_text(slip, language_of(text)).errors if each.code == code)
    assert error.help.startswith("put parentheses round")
    title, mended = next(iter(offered(slip, code).items()))
    assert (title.startswith("Put parentheses round"), mended) == (True, meant)
    assert not analyse_text(meant, language_of(text)).diagnostics


@pytest.mark.parametrize(
    ("slip", "meant"),
    [
        (
            "S[ hi! . rec X . (q?get . X + q?put . X) + q?del . X ]",
            "S[ hi! . rec X . (q?get . X + q?put . X + q?del . X) ]",
        ),
        (
            "rec X . (A -> B : a<x> . B -> A : b<ok>) + B -> A : b<busy> . X",
            "rec X . (A -> B : a<x> . (B -> A : b<ok> + B -> A : b<busy> . X))",
        ),
    ],
)
def test_a_loop_that_is_closed_too_soon(slip, meant):
    title = "Move the `)` of `rec X` to the end of the choice"
    assert offered(slip, "undefined-name")[title] == meant


@pytest.mark.parametrize(
    "text",
    [
        "A[ a!x . a!y (+) a!z ] B[ a?x . a?y ]",
        "Client[ up!cancel + down?result ]",
        "Client[ rec X . (req!get . rep?ok . X (+) end) ]",
        "A[ select (a!FIN . b?ACK + b?FIN . a!ACK) ] B[ select (b!FIN . a?ACK + a?FIN . b!ACK) ]",
        "Sensor[ rec X . out!reading . X (+) out!off ]",
        "A -> B : s<cancel> + B -> A : b<shipped>",
        "S -> C : d<ask> . (C -> S : u<code> . S -> C : d<ok> + S -> C : d<timeout>)",
        "C[ q!get . (r?ok . u!paid + r?no . u!failed + q!undo . r?undone) ]",
    ],
)
def test_they_are_not_blamed_for_another_mistake(text):
    error = analyse_text(text, language_of(text)).errors[0]
    assert "parentheses round" not in error.help
    assert not any("parentheses" in title for title in offered(text, error.code))


def test_the_terminal_shows_the_mended_text(write):
    shown = chorister("check", write("bank.lt", "Bank[ sb?charge . bs!ok (+) bs!busy ]")).out
    assert "help: put parentheses round the choice that starts at `bs!ok`: " in shown
    assert "`(bs!ok (+) bs!busy)` at 1:19\n" in shown


def test_a_long_file_still_gets_the_fix():
    padding = "//" + "." * 30_000
    results = offered(f"B[ a?x . b!y (+) b!z ] {padding}", "mixed-choice")
    assert next(iter(results.values())) == f"B[ a?x . (b!y (+) b!z) ] {padding}"


def without_a_pair(text):
    """The text without each pair of parentheses that holds a choice after a `.`."""
    for offset, item in parse(text, language_of(text), "").items:
        for term in walk(item.body) if item.body else ():
            group = term.rest if isinstance(term, tree.Chain) else None
            if isinstance(group, tree.Group) and isinstance(group.body, tree.Choice):
                start, end = offset + group.start, offset + group.end
                yield f"{text[:start]} {text[start + 1 : end - 1]} {text[end:]}"


@pytest.mark.parametrize("language", ["lt", "gt"])
def test_a_pair_that_is_dropped_from_a_random_type_is_put_back(language):
    rng, slips, mended = random.Random(4), 0, 0
    for protocol, checked in sound_protocols(4, runs(40)):
        text = protocol if language == "gt" else print_items(system_items(checked.system))
        dropped = list(without_a_pair(text))
        for slip in rng.sample(dropped, min(1, len(dropped))):
            for error in analyse_text(slip, language).errors[:1]:
                slips += 1
                first = next(iter(offered(slip, error.code).values()), slip)
                mended += not analyse_text(first, language).errors
    print(f"{mended} of {slips}")
    assert mended >= 0.9 * slips > 5
