"""How the printer and the formatter lay types out."""

from pathlib import Path

import pytest

from chorister.base import limits
from chorister.syntax.formatter import format_file
from chorister.syntax.parser import parse
from chorister.syntax.printer import print_items, print_term
from chorister.syntax.tree import Action, Chain, Choice, Name, Parallel, Rec, Reference, Sequence
from tests.syntax.fuzz import check_formatting
from tests.syntax.helpers import clean, shapes

X, Y = Reference(Name("X")), Reference(Name("Y"))
SEND = (Action(Name("a"), True, Name("f(x,y)")),)


def either(*branches, operator="+"):
    return Choice(branches, (Name(operator),) * (len(branches) - 1))


@pytest.mark.parametrize(
    ("term", "text"),
    [
        (Parallel((either(Sequence((X, Y)), X), Y)), "X ; Y + X | Y"),
        (Sequence((either(X, Y), Parallel((X, Y)))), "(X + Y) ; (X | Y)"),
        (Chain(SEND, either(X, Y, operator="(+)")), "a!f(x, y) . (X (+) Y)"),
        (Rec(Name("X"), either(X, Y)), "rec X . (X + Y)"),
        (either(Y, Rec(Name("X"), X)), "Y + rec X . X"),
        (Parallel((Rec(Name("X"), X), Y)), "rec X . X | Y"),
        (either(Rec(Name("X"), Chain(SEND, X)), Y), "rec X . (a!f(x, y) . X) + Y"),
        (either(Sequence((Y, Rec(Name("X"), X))), Y), "Y ; rec X . (X) + Y"),
        (Sequence((Rec(Name("X"), Rec(Name("Y"), X)), Y)), "rec X . (rec Y . X) ; Y"),
    ],
)
def test_just_the_parentheses_that_are_needed(term, text):
    assert print_term(term) == text


LAID_OUT = """\
import "shop.gt"
q : [get(key, int), _]

Client[
  rec X . (   q!get(key) . r?value . log!read
              . log!everything . X
          (+) q!quit)
]

protocol Shop =
  (C -> S : login<user> | A -> L : open)
  ; S -> L : log<start>
  . rec X . ( C -> S : req<get(key)>
              . S -> C : rep<value>
              . S -> L : log . X
            + C -> S : req<quit>)

global Pick =
    C -> S : req<left> . S -> C : rep<one>
  + C -> S : req<right> . S -> C : rep<other>
"""


def test_long_types_break_before_their_operators():
    parsed = clean(" ".join(LAID_OUT.split()), "lt")
    assert print_items((item for _, item in parsed.items), width=60) == LAID_OUT


@pytest.mark.parametrize(
    "text",
    [
        "A[ " + "a!x . (b!y (+) " * limits.NESTING + "end" + ")" * limits.NESTING + " ]",
        "global G = " + "(X | Y + X ; " * limits.NESTING + "X" + ")" * limits.NESTING,
        "A[ " + "rec X . " * limits.NESTING + "X ]",
        "global G = " + " . ".join([f"{'s' * 50} -> {'r' * 50} : {'c' * 50}<e>"] * 3),
        "q : [" + "message, " * 500 + "f(" + "word, " * 50 + "last)]",
    ],
    ids=["choices", "all operators", "loops", "long names", "queue"],
)
def test_any_type_fits_the_page_in_linear_space(text):
    printed = print_items(item for _, item in clean(text, "lt").items)
    assert max(map(len, printed.split("\n"))) <= 100
    assert len(printed) < 15 * len(text)
    assert "".join(printed.split()) == "".join(text.split())
    assert format_file(clean(printed, "lt")) == printed


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", ""),
        ("\n\n// only this  ", "// only this\n"),
        ("s[μx.(a!_.x⊕a!f.0)]|r[mu y.a?]", "s[ μx . (a!_ . x ⊕ a!f . 0) ]\n| r[ mu y . a? ]\n"),
        ("global G=A→B:a⟨f( x,y )⟩.A->B:b<>", "global G = A → B : a⟨f(x, y)⟩ . A -> B : b<>\n"),
        ("e\u0301[((a!))]", "e\u0301[ ((a!)) ]\n"),
        ("A[a!]\r\n\r\n\r\n/* b\r\n*/B[a?]", "A[ a! ]\r\n\r\n/* b\r\n*/\r\nB[ a? ]\r\n"),
        ("A[a!]\rB[a?]", "A[ a! ]\rB[ a? ]\r"),
        ("A[a!x/* one */.b!y]   // two", "A[ a!x /* one */ . b!y ] // two\n"),
        ("A[ a!x . // one\n b!y // two\n]", "A[\n  a!x // one\n  . b!y // two\n]\n"),
        ("local L = // why\n a! . b!", "local L = // why\n  a! . b!\n"),
        ("local L = a? +\n// or\nb?", "local L =\n    a?\n  // or\n  + b?\n"),
        ("global G = A /* buyer */->B:a", "global G = A /* buyer */->B:a\n"),
    ],
)
def test_formatting(before, after):
    assert format_file(clean(before, "lt")) == after
    assert format_file(clean(after, "lt")) == after


@pytest.mark.parametrize("piece", ["(A -> B : a + A -> B : b)", "A -> B : a"])
def test_a_long_comment_does_not_pull_its_piece_onto_another_line(piece):
    comment = f"/* {'long ' * 18}*/"
    formatted = format_file(clean(f"X ; {piece} {comment} ; Y", "gt"))
    assert f"{piece[-10:]} {comment}\n" in formatted
    assert min(map(len, formatted.splitlines()[1:])) > 2
    assert format_file(clean(formatted, "gt")) == formatted


@pytest.mark.parametrize("text", ["A[a!", "A[a!] oops", "A[μX.X + Y]", "A[a!] /* open"])
def test_a_file_with_an_error_is_not_formatted(text):
    assert format_file(parse(text, "lt")) is None


def test_every_case_formats_and_prints():
    paths = sorted((Path(__file__).parents[1] / "cases").glob("*/*.?t"))
    files = [parse(path.read_text(encoding="utf-8"), path.suffix[1:]) for path in paths]
    sound = [parsed for parsed in files if not parsed.diagnostics]
    assert len(sound) > 60
    for parsed in sound:
        check_formatting(parsed)
        printed = print_items(item for _, item in parsed.items)
        assert shapes(clean(printed, parsed.language)) == shapes(parsed)
