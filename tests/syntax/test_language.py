"""What the notation means: every spelling, and how tightly each operator binds."""

import unicodedata
from pathlib import Path

import pytest

from chorister.base import limits
from chorister.syntax import checks
from chorister.syntax.lexer import RESERVED, is_name, is_sort, scan
from chorister.syntax.parser import parse
from chorister.syntax.tree import Action, Chain, Choice, Parallel, Rec, Sequence
from chorister.syntax.walk import walk
from tests.syntax.fuzz import lark_accepts
from tests.syntax.helpers import apply_fix, body, clean, first_step, shape, shapes


@pytest.mark.parametrize(
    ("language", "plain", "other"),
    [
        ("lt", "s[ rec x . (a!e . x (+) a!f . end) ]", "s[μx.(a!e.x⊕a!f.0)]"),
        ("lt", "s[ rec x . a! . x ]", "s[ \u00b5 x . a!_ . x ]"),
        ("lt", "s[ rec x . a! . x ]", "s[ mu x . a! . x ]"),
        ("lt", "A[ a! ] B[ a? ] a : []", "A[a!]|B[a?]|a:[]"),
        ("lt", "A[ a!x (+) a! (+) a!y ]", "A[a!x(+)a!(+)a!y]"),
        ("lt", "A[ a!f(int,str) ]", "A[ a! /* what */ f( int , /* b */\n str ) ]"),
        ("lt", "é[ é!é(é) ]", "e\u0301[ e\u0301!e\u0301(e\u0301) ]"),
        ("lt", "A[ a! . b? ]", "\ufeffA[\ta!\u00a0.\r\nb?\f]\r// the end"),
        ("lt", "A[ a!f(id:int,str) ]", "A[ a!f(id : /* the key */ int, str) ]"),
        ("lt", "A[ select (a?) ] a, b : shared", "A[select/* */\n(a?)]a,b:shared"),
        ("gt", "a : [e] s : service protocol Main = s -> * : a", "a:[e]s:service s→*:a"),
        ("gt", "s -> r : a<e>", "s→r:a⟨e⟩"),
        ("gt", "s -> r : a", "s -> r : a<>"),
        ("gt", "s -> r : a", "s -> r : a< _ >"),
        ("gt", "s -> r : a<end>", "s -> r : a<\nend\n>"),
        ("gt", "protocol Main = * -> r : a", "/* // */ *->r:a // /*"),
    ],
)
def test_spellings_mean_the_same(language, plain, other):
    assert shapes(clean(other, language)) == shapes(clean(plain, language))
    assert lark_accepts(other, language)


@pytest.mark.parametrize("sort", ["end", "250", "0", "local", "μs", "'", "ping()", "f(end,1)"])
def test_a_sort_may_be_any_word(sort):
    assert first_step(f"A[ q!{sort} ]", "lt").sort.text == sort
    assert first_step(f"A -> B : q<{sort}>", "gt").sort.text == sort
    assert shapes(clean(f"q : [{sort}, _, {sort}]", "lt"))[0][3] == [sort, "", sort]
    assert is_sort(sort)


def test_a_word_is_a_sort_only_on_the_line_of_its_action():
    for line_end in ("\n", "\r", "\r\n", " // note\n", " /* a\nb */ "):
        parsed = clean(f"local L = a!{line_end}B[ a? ]", "lt")
        assert [item.name.text for _, item in parsed.items] == ["L", "B"]
    assert first_step("local L = a! \f B", "lt").sort.text == "B"
    assert first_step("local L = a! /* a */ . /* b */ X", "lt").sort.text == ""


@pytest.mark.parametrize("word", ["select", "shared", "service", "pipelined"])
@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("lt", "local W = W!W(W) . W\nW[ W (+) W? . rec W . (W) ]\nW : [W, W]"),
        ("lt", "protocol W = W ->\nW : W\nW[ W?W ]"),
        ("gt", "W -> W : W\nglobal W = W -> W : W<W> ; W"),
        ("gt", "W"),
    ],
)
def test_the_words_of_select_and_declarations_are_names_elsewhere(word, language, text):
    as_any_name = repr(shapes(clean(text, language)))
    assert repr(shapes(clean(text.replace("W", word), language))) == as_any_name.replace("W", word)


def test_a_declaration_ends_the_item_before_it():
    parsed = clean("A -> B : service\nA, service : service global G = G B : pipelined", "gt")
    assert [(item.kind, shape(item.declared)) for _, item in parsed.items] == [
        ("protocol", []),
        ("service", ["A", "service"]),
        ("global", []),
        ("pipelined", ["B"]),
    ]


def test_a_sequence_binds_tighter_than_a_local_choice():
    first, second = body("A[ a!x . P ; X (+) a!y ]", "lt").branches
    assert [type(node) for node in (first, *first.parts[:1], second)] == [Sequence, Chain, Chain]


def test_names():
    assert all(map(is_name, ["x'", "_", "aμ", "mux", "ending", "End", "客户", "ग्राहक", "x₁"]))
    assert not any(map(is_name, [*RESERVED, "", "1a", "'a", "μx", "\u00b5x", " a", "a b", "a-b"]))
    assert not any(map(is_sort, ["", "f (a)", "f(a,)", "f(g(a))", " a"]))


def test_every_decomposed_letter_may_be_in_a_name():
    letters = "".join(filter(str.isalpha, map(chr, range(0x20000))))
    assert is_name(unicodedata.normalize("NFD", letters))


def test_binding():
    top = body("A -> B : a . X ; Y + Z | rec W . A -> B : b . W", "gt")
    choice, loop = top.threads
    sequence = choice.branches[0]
    kinds = [type(node) for node in (top, choice, sequence, sequence.parts[0], loop)]
    assert kinds == [Parallel, Choice, Sequence, Chain, Rec]


def test_ranges_count_from_the_item():
    text = "// 😀\nq : []\n  A[ a!f(x, y) . (b? (+) μX.X) ] // done"
    offset, item = clean(text, "lt").items[1]
    source = text[offset : offset + item.length]
    assert source == "A[ a!f(x, y) . (b? (+) μX.X) ]"
    written = [source[node.start : node.end] for node in walk(item.body)]
    assert written[1:] == ["a!f(x, y)", "(b? (+) μX.X)", "b? (+) μX.X", "b?", "b?", "μX.X", "X"]


def test_items():
    parsed = clean('X\nimport "a b/c.gt" protocol P = end global G = end', "gt")
    assert [(item.kind, item.name.text) for _, item in parsed.items] == [
        ("protocol", "Main"),
        ("import", "a b/c.gt"),
        ("protocol", "P"),
        ("global", "G"),
    ]


@pytest.mark.parametrize("text", ["", " \n", "// nothing\n/* at all */"])
@pytest.mark.parametrize("language", ["lt", "gt"])
def test_an_empty_file_is_no_error(text, language):
    assert clean(text, language).items == ()


def test_tokens_include_comments_and_mistakes():
    kinds = [token.kind for token in scan("a!end /* b */ 😀 // c")]
    assert kinds == ["NAME", "DIRECTION", "SORT", "BLOCK_COMMENT", "UNKNOWN", "LINE_COMMENT"]


@pytest.mark.parametrize(
    ("text", "wide", "narrow"),
    [
        ("rec X . X + Y", "rec X . (X + Y)", "rec X . (X) + Y"),
        ("(rec X . X ; Y + Z) | W", "(rec X . (X ; Y + Z)) | W", "(rec X . (X) ; Y + Z) | W"),
        ("V ; μX.X + Y | W", "V ; μX.(X + Y) | W", "V ; μX.(X) + Y | W"),
        ("μX.A→B:a.(X + Y) ; Z", "μX.(A→B:a.(X + Y) ; Z)", "μX.(A→B:a.(X + Y)) ; Z"),
        ("μX.μY.(X) + Z", "μX.(μY.(X) + Z)", "μX.(μY.(X)) + Z"),
        ("μX.μY.X + Z", "μX.μY.(X + Z)", "μX.(μY.X) + Z"),
        ("A[ μX.a!.X ⊕ b! ]", "A[ μX.(a!.X ⊕ b!) ]", "A[ μX.(a!.X) ⊕ b! ]"),
    ],
)
def test_an_ambiguous_rec_has_a_fix_for_each_reading(text, wide, narrow):
    language = "lt" if "[" in text else "gt"
    parsed = parse(text, language)
    (error,) = parsed.diagnostics
    assert error.code == "ambiguous-rec" and parsed.items[0].item.broken
    assert [apply_fix(text, fix) for fix in error.fixes] == [wide, narrow]
    clean(wide, language), clean(narrow, language)


@pytest.mark.parametrize("text", ["μX.(X) + Y", "Y + μX.X", "μX.X | Y", "(μX.X) ; Y"])
def test_a_rec_that_is_not_ambiguous(text):
    assert parse(text, "gt").diagnostics == ()


@pytest.mark.parametrize("after", ["+ c?z", "; c?z"])
def test_the_parentheses_of_a_select_end_a_rec(after):
    parsed = parse(f"A[ rec X . select (a?x . X + b!y) {after} ]", "lt")
    assert parsed.diagnostics == ()
    assert type(parsed.items[0].item.body).__name__ == {"+": "Choice", ";": "Sequence"}[after[0]]


@pytest.mark.parametrize(("opener", "closer"), [("(", ")"), ("rec X . ", "")])
def test_nesting_has_a_limit(opener, closer):
    def nested(depth):
        return f"A[ {opener * depth}end{closer * depth} ]\nB[ end ]"

    clean(nested(limits.NESTING), "lt")
    parsed = parse(nested(5 * limits.NESTING), "lt")
    (error,) = parsed.diagnostics
    assert (error.code, error.span.start) == ("limit", 3 + len(opener) * limits.NESTING)
    assert [(item.name.text, item.broken) for _, item in parsed.items] == [
        ("A", True),
        ("B", False),
    ]


def test_length_is_not_nesting():
    chain = body("A[ " + "a!x . " * 10_000 + "end ]", "lt")
    assert sum(isinstance(node, Action) for node in walk(chain)) == 10_000
    assert len(body(" | ".join(["rec X . (X)"] * 2_000), "gt").threads) == 2_000


def test_a_file_has_a_limit_on_tokens(monkeypatch):
    monkeypatch.setattr(checks, "TOKENS", 10)
    clean("A[ a!x ] // a comment is one token, however long", "lt")
    parsed = parse("A[ a!x ] B[ a?x ]", "lt")
    assert [(error.code, error.span.start) for error in parsed.diagnostics] == [("limit", 14)]
    assert parse("A[ a!x ]", "lt", previous=parsed) == parse("A[ a!x ]", "lt")


def test_a_file_has_a_limit_on_errors():
    text = "A[ " + "μX.X + " * (checks.SYNTAX_ERRORS + 9) + "end ]\nB[ end ]"
    parsed = parse(text, "lt")
    assert len(parsed.diagnostics) == checks.SYNTAX_ERRORS + 1
    assert parsed.diagnostics[-1].code == "limit"
    assert parse("B[ end ]", "lt", previous=parsed) == parse("B[ end ]", "lt")


def test_the_examples_of_the_manual_parse():
    page = (Path(__file__).parents[2] / "docs" / "language.md").read_text(encoding="utf-8")
    examples = [block for block in page.split("```")[1::2] if block[:3] in ("lt\n", "gt\n")]
    assert len(examples) >= 5
    for example in examples:
        fence, _, text = example.partition("\n")
        clean(text, fence)
