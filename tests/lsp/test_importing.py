"""`chorister.server.convert`, which the editor's "Import Protocol" and "Export Protocol" call."""

import pytest

from tests.support.formats import KMC_TYPES, SCRIBBLE, scribble


@pytest.fixture
def convert(editor, tmp_path):
    def run(text, **options):
        path = tmp_path / "my file.txt"
        path.write_text(text, encoding="utf-8")
        return editor.command("chorister.server.convert", uri=path.as_uri(), **options)

    return run


def test_scribble_gives_global_types_and_kmc_local_ones(convert):
    answer = convert(SCRIBBLE)
    assert answer["language"] == "gt"
    assert "protocol Visit =" in answer["text"]
    answer = convert(KMC_TYPES)
    assert answer["language"] == "lt"
    assert "BANK[ CAFE_BANK?bill ]" in answer["text"]


def test_the_target_and_the_protocol_may_be_chosen(convert):
    text = scribble("a() from A to B;") + "global protocol Q(role A, role B) { b() from B to A; }"
    assert convert(text, to="lt")["protocols"] == ["P", "Q"]
    assert convert(text, to="lt", protocol="Q") == {
        "text": "B[ B_A!b ]\nA[ B_A?b ]\n",
        "language": "lt",
    }


def test_an_export_is_of_the_editors_text_and_of_its_imports(editor, tmp_path):
    (tmp_path / "parts.gt").write_text("global Hello = A -> B : a<saved>")
    editor.open(tmp_path / "parts.gt", "global Hello = A -> B : a<typed>")
    file = editor.open(tmp_path / "p.gt", 'import "parts.gt" protocol P = Hello')
    assert editor.command("chorister.server.convert", uri=file.uri, to="nuscr") == {
        "text": "global protocol P(role A, role B) {\n  typed() from A to B;\n}\n",
        "language": "nuscr",
    }
    untitled = editor.open("untitled:Untitled-1", "A[ a!x ] B[ a?x ]")
    answer = editor.command("chorister.server.convert", uri=untitled.uri, to="kmc")
    assert answer["text"] == "A: B!x; end\nB: A?x; end\n"


def test_a_refusal_says_where_and_why(convert):
    reason = convert(scribble("connect A to B;"))["reason"]
    assert reason.startswith("`my file.txt`, line 2: `connect` has no counterpart")


def test_bad_arguments_get_a_reason(editor, convert, tmp_path):
    assert "must be one of" in convert(SCRIBBLE, to=["gt"])["reason"]
    assert "must be a name" in convert(SCRIBBLE, protocol=3)["reason"]
    for uri, why in [("untitled:1", "file on disk"), ((tmp_path / "no").as_uri(), "not exist")]:
        assert why in editor.command("chorister.server.convert", uri=uri)["reason"]
