"""A half-typed form, or one from another language, gets one error that shows ours."""

import pytest

import chorister

SLIPS = {
    "const N": "const N = 3",
    "const N = 3 +": "const N = 3",
    "N = 3": "const N",
    "Node[i in 1..][ a!x ]": "name[i in 1..N]",
    "Node[i in 1..N[ a!x ]": "name[i in 1..N]",
    "Node[i = 1..3][ a!x ]": "name[i in 1..N]",
    "Node[i in 1..3]": "Name[i in 1..N][ … ]",
    "Node [i in 1..3][ a!x ]": "no space",
    "A[ a [i]!x ]": "no space",
    "A[ a!v [1] ]": "no space",
    "A[ a[i!x ]": "name[i + 1]",
    "A[ @ ]": "@Shop!order",
    "A[ P (1) ]": "no space",
    "A[ P(1, ]": "Part(a, n + 1)",
    "local P (a) = end": "no space",
    "A[ if (1 > ]": "if (n > 0) P else Q",
    "A[ if (1 = 1) a!x ]": "write `==`",
    "A[ if (!1) a!x ]": "write `not`",
    "A[ if (1 && 1) a!x ]": "write `and`",
    "A[ if c then a!x ]": "if (n > 0) P else Q",
    "A[ if (1) then a!x ]": "if (n > 0) P else Q",
    "A[ if (1) a!x + b!y else c!z ]": "if (c) (P + Q) else R",
    "A[ if (1) a!x ; else b!y ]": "follows no `if`",
    "A[ foreach i in 1..3 { a!x } ]": "for (i in 1..N) P",
    "A[ for (i in 1..3) { a!x } ]": "a group in parentheses",
    "A[ for (i = 0; i < 3; i++) a!x ]": "for (i in 1..N) P",
    "A[ par (i in 1..3) a!x ]": "no threads",
    "assert (A at P)": "four modes",
    "assert never (count(i in 1..3, A[i] did a!x) < 2)": "count (i in 1..N) (",
    "assert always (forall i in 1..3 : A[i] at P)": "`all`",
    "assert never (A at": "assert never (A at Part",
    "a : holds": "a number on the same line",
    "protocol P = C -> P1, P2 : <x>": "for (i in 1..N) C -> P[i]",
    "protocol P = C -> P[1], P[2] : <x>": "just one receiver",
    "protocol P = A -> * : <x>": "`@` and the other end",
}


@pytest.mark.parametrize(("line", "words"), SLIPS.items())
def test_it_gets_one_error_and_the_other_items_are_still_checked(line, words):
    found = chorister.check("file.lt", text=f"Y[ a?x + b!y ]\n{line}\nZ[ Nope ]\n")
    assert [(each.location.line, each.code) for each in found] == [
        (1, "mixed-choice"),
        (2, "syntax"),
        (3, "undefined-name"),
    ]
    assert words in f"{found[1].message}\n{found[1].help}"


@pytest.mark.parametrize("line", ["const N", "const N =", "N = 3"])
def test_the_uses_of_a_half_typed_constant_get_no_error(line):
    found = chorister.check("file.lt", text=f"{line}\nW[i in 1..N][ a[N]!x ] B[ a[1]?x ]")
    assert [each.code for each in found] == ["syntax"]


def test_a_part_with_a_slip_before_a_select_is_still_defined():
    text = "A[ P(0) ]\nlocal P(n) = if n == 2 then @B!ok else select (@B?x . P(2) + !timeout)"
    assert [each.code for each in chorister.check("file.lt", text=text)] == ["syntax"]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("file.lt", "Client[ Server!get ] Server[ Client?get ]", "`@Server`"),
        ("file.gt", "A -> B : get . B -> A : ok . C -> B : get", "`<get>`"),
    ],
)
def test_a_habit_that_can_be_valid_is_named_in_the_help_of_the_error_that_it_causes(
    name, text, words
):
    assert words in chorister.check(name, text=text)[0].help
