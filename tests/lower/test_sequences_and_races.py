"""Local `;`, `select` and resting states, as automata."""

import pytest

from chorister.base import limits
from chorister.calculus.model.minimise import minimal
from tests.support.lowering import check_marks, system


def machine(text):
    lowered = system(text)
    assert not lowered.diagnostics
    return minimal(lowered.system.machines[0])


def meaning(text):
    """The states, each with its marks, and with no sites."""
    found = machine(text)
    return [
        ([f"{move} {move.target}" for move in state], n in found.resting, n in found.selecting)
        for n, state in enumerate(found.states)
    ]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("a!x ; b?y", "a!x . b?y"),
        ("(a?x + a?y . b!) ; c!", "a?x . c! + a?y . b! . c!"),
        ("rec X . (a!more . X (+) a!stop) ; b?", "rec X . (a!more . X (+) a!stop . b?)"),
        ("Greet ; Greet ; c!", "a!hi . b?hi . a!hi . b?hi . c!"),
        ("rec X . (c!go . Greet ; X (+) c!bye)", "rec X . (c!go . a!hi . b?hi . X (+) c!bye)"),
        ("Greet ; c! (+) d!", "a!hi . b?hi . c! (+) d!"),
        ("end ; a! ; Nothing", "a!"),
        ("a?x + Nothing ; b?y", "a?x + b?y"),
        ("(a?x + end) ; b!", "a?x . b! + end"),
        ("((a?x + Nothing) ; b!) + c?", "a?x . b! + c? + end"),
        ("select (a?x + b!y) ; c!", "select (a?x . c! + b!y . c!)"),
        ("select (Greet (+) (c? + select (d?)))", "select (a!hi . b?hi + c? + d?)"),
    ],
)
def test_these_mean_the_same(written, meant):
    parts = "local Greet = a!hi . b?hi  local Nothing = end"
    assert meaning(f"A[ {written} ] {parts}") == meaning(f"A[ {meant} ]")


def test_states_are_marked():
    assert meaning("A[ select (a?x . rec X . (b? . X + end) + c!) ]") == [
        (["a?x 1", "c! 2"], False, True),
        (["b? 1"], True, False),
        ([], False, False),
    ]
    assert meaning("A[ select (end + a?x) ]")[0] == (["a?x 1"], True, True)


def test_a_select_covers_a_part_only_where_it_is_used_in_one():
    assert meaning("A[ select (P) ] local P = a?x + b!y")[0] == (["a?x 1", "b!y 1"], False, True)
    check_marks(system, "A[ select (P) ] B[ P ] local P = a?x + «b!y»", "mixed-choice")


@pytest.mark.parametrize(
    ("marked", "code"),
    [
        ("A[ a!x (+) «end» ]", "choice-guard"),
        ("A[ select (a!x + b?y + «end») ]", "choice-guard"),
        ("A[ select («end») ]", "choice-guard"),
        ("A[ end + a?x + «end» ]", "choice-guard"),
        ("A[ P ; b! + «P ; c!» ] local P = end + a?x", "choice-guard"),
        ("A[ select (a?x + «a?x») ]", "choice-guard"),
        ("A[ «select» (a?x + b!y) + c?z ]", "choice-guard"),
        ("A[ «P + c?z» ] local P = select (a?x + b?y)", "choice-guard"),
        ("A[ «Missing» + end ]", "undefined-name"),
        ("A[ rec X . (select (a?x + «X»)) ]", "unguarded-recursion"),
        ("A[ rec X . (a!x . «X» ; b!) ]", "non-tail-recursion"),
        ("A[ rec X . (a!x . X) «;» b! ]", "endless-sequence"),
        ("A[ rec X . (a?x . X + end) «;» b! ]", "endless-sequence"),
    ],
)
def test_an_error_leaves_the_process_out(marked, code):
    check_marks(system, marked, code)
    assert not system(marked.replace("«", "").replace("»", "")).system.machines


def test_a_resting_choice_is_written_with_plus():
    check_marks(system, "A[ a?x «(+)» end ]", "choice-operator")


def test_parts_that_double_each_other_are_refused_at_once():
    parts = " ".join(f"local P{n + 1} = P{n} ; P{n}" for n in range(60))
    (error,) = system(f"A[ P60 ] local P0 = a!x {parts}").diagnostics
    assert error.code == "limit" and f"{limits.EXPANDED_SIZE:,} actions" in error.message
