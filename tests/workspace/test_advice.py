"""A newcomer's slips get advice about the slip, and sound habits do not get that advice."""

import pytest

import chorister
from chorister.workspace.workspace import analyse_text

LOOKUP = "protocol P = Client -> Server : q<get>\n"


def helps(name, text):
    return "\n".join(each.help for each in chorister.check(name, text=text))


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("a.lt", "C[ S!hi . S?ok ] S[ C?hi . C!ok ]", "`S` here does not mean the participant S"),
        ("a.lt", "C[ S!hi ] S[ C?hi ]", "`C` here does not mean the participant C"),
        ("a.lt", "C[ c!hi . c?ok ] S[ c?hi . c!ok ]", "each direction needs its own"),
        ("a.gt", "C -> S : c<hi> . S -> C : c<ok>", "each direction needs its own"),
        ("a.gt", "rec X . (C -> S : more . X + C -> S : stop)", "`stop` is read as a channel"),
        (
            "a.gt",
            "C -> Server : q . Server -> C : r . C -> Sever : q",
            "change `Sever` to `Server`",
        ),
        ("a.lt", LOOKUP + "server[ q?get ]", "rename server to Server"),
        ("a.lt", LOOKUP + "Backend[ q?get ]", "rename Backend to Server"),
        ("a.lt", "A[ a!x . stop ]", "change to `end`"),
        ("a.lt", "A[ a!x . A ]", "`A[ rec X . (… . X) ]`"),
        ("a.lt", "A[ rec X . a!x . Rest ] local Rest = a!y . X", "`local X = …` in place of"),
        ("a.lt", "A[ a!not found ]", "`not_found`"),
        ("a.lt", "S = A[ a! ] | B[ a? ]", "a system needs no name"),
        ("a.gt", "C -> S : get(key)", "with `<get(key)>`"),
        ("a.lt", "A[ a!f(ids: list[int]) ]", "`list` or `IntList`"),
        ("a.gt", "A -> B : a<f(List<int>)>", "`list` or `IntList`"),
        ("a.lt", "A[ a!x . (b?y + timeout) ]", "a timeout is a send"),
        ("a.lt", "A[ a!x | b?y ]", "loop round a `select"),
        ("a.gt", "A -> B : a<x> | B -> A : b<y>", "have A send ahead"),
        ("a.lt", "S : service C[ q!x ] S[ rec X . q?x . X ]", "lets only a projection rest"),
        ("a.lt", "import shop.gt", 'replace `shop.gt` with `"shop.gt"`'),
    ],
)
def test_the_help_names_the_slip(name, text, advice):
    assert advice in helps(name, text)


@pytest.mark.parametrize(
    ("name", "text", "advice"),
    [
        ("a.lt", "C[ S!hi . C?ok ] S[ C!ok ]", "does not mean the participant"),
        ("a.lt", "C : service C[ q!x ] S[ rec X . q?x . X ]", "projection"),
        ("a.lt", "A[ a!f(id: ) . b!y ] B[ b?y ]", "IntList"),
        ("a.lt", "A[ c!x ] B[ c!y ] C[ c?x . c?y ]", "each direction"),
        ("a.gt", "rec X . (C -> S : data<x> . X + C -> S : stop)", "label"),
        ("a.gt", "Buyer1 -> S : q<x> . Buyer2 -> S : q<y>", "change"),
        ("a.gt", "BuyerA -> S : q<x> . BuyerB -> S : q<y>", "change"),
    ],
)
def test_other_faults_keep_their_help(name, text, advice):
    found = helps(name, text)
    assert found and advice not in found


@pytest.mark.parametrize(
    ("rest", "operator"),
    [
        ("", "(+)"),
        ("local L = b! ⊕ c!", "⊕"),
        ("local L = μX . b! . X", "⊕"),
        ("local L = μX . (b! . X (+) c!)", "(+)"),
        ("// ⊕ in a comment, and a name with an accent\nlocal É = end", "(+)"),
    ],
)
def test_the_choice_operator_is_spelt_as_in_the_rest_of_the_file(rest, operator):
    (warning,) = analyse_text(f"A[ a!x + a!y ] {rest}", "lt").diagnostics
    assert f"written `{operator}`" in warning.message
    assert [edit.text for edit in warning.fixes[0].edits] == [operator]
