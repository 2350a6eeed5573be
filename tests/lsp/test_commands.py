"""The commands, the lenses and formatting."""

import pytest

from tests.lsp.samples import DEADLOCK, SHOP, SHOP_PROTOCOL

SYNTHESISE, PROJECT = "chorister.server.synthesise", "chorister.server.project"
TWO = "protocol P = A -> B : a\nprotocol Q = X -> Y : c<x>\n"


def test_synthesise_takes_the_editors_text_or_else_the_files(editor, tmp_path):
    path = tmp_path / "ping.lt"
    path.write_text("A[ a!saved ] B[ a?saved ]", encoding="utf-16")
    expected = {"text": "protocol Ping = A -> B : a<saved>\n", "language": "gt"}
    assert editor.command(SYNTHESISE, uri=path.as_uri()) == expected
    file = editor.open(path, "A[ a!typed ] B[ a?typed ]")
    assert "a<typed>" in editor.command(SYNTHESISE, uri=file.uri)["text"]


def test_project_by_name_by_position_and_by_role(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", TWO)
    whole = editor.command(PROJECT, uri=file.uri, protocol="Q", role=None)
    assert whole == {"text": "X[ c!x ]\nY[ c?x ]\n", "language": "lt"}
    assert editor.command(PROJECT, uri=file.uri, position=file.find("‸X ->")) == whole
    assert editor.command(PROJECT, uri=file.uri, role="Y")["text"] == "Y[ c?x ]\n"
    assert editor.command(PROJECT, uri=file.uri)["protocols"] == ["P", "Q"]


@pytest.mark.parametrize(
    ("command", "argument", "reason"),
    [
        (SYNTHESISE, {}, "no choreography"),
        (PROJECT, {}, "no protocol"),
        (SYNTHESISE, {"uri": None}, "needs the `uri`"),
        (SYNTHESISE, {"uri": "untitled:closed"}, "is not open"),
        (SYNTHESISE, {"uri": "file:///no/such/file.lt"}, "file.lt"),
        (PROJECT, {"role": 3}, "`role` must be a name"),
        (PROJECT, {"position": {"line": -1, "character": 0}}, "`position` must have"),
    ],
)
def test_a_refusal_says_why(editor, tmp_path, command, argument, reason):
    file = editor.open(tmp_path / "a.lt", DEADLOCK)
    assert reason in editor.command(command, **{"uri": file.uri, **argument})["reason"]


@pytest.mark.parametrize(
    ("name", "text", "verdict"),
    [
        ("a.lt", SHOP, "Safe: 2 participants with a choreography"),
        ("a.lt", SHOP + SHOP_PROTOCOL, "Safe, follows Shop: 2 participants with a choreography"),
        ("a.lt", SHOP + SHOP_PROTOCOL.replace("pay", "tip"), "Does not follow Shop"),
        ("a.lt", DEADLOCK, "Not safe: deadlock"),
        ("a.lt", "A[ a!x . b?y ] B[ b!y . a?x ]", "Safe: 2 participants with a choreography"),
        (
            "a.lt",
            "A[ rec X . a! . a! . b? . X ] B[ rec X . b! . a? . X ]",
            "Safe, but has no choreography",
        ),
        ("a.lt", "A[ a!x ]", "Endpoint: nothing to check it against"),
        ("a.lt", "A[ a!x ] protocol P = A -> B : a<x>", "Endpoint: follows P, without B"),
        ("a.lt", SHOP + "Z[ z!", "1 error"),
        ("a.gt", SHOP_PROTOCOL, "Safe and well-formed: 2 participants"),
        ("a.gt", "A -> A : c", "Has errors: self-message"),
    ],
)
def test_the_lens_gives_the_verdict(other_editor, tmp_path, name, text, verdict):
    lenses = other_editor.open(tmp_path / name, text).request("textDocument/codeLens")
    assert lenses[0]["command"] == {"title": verdict, "command": ""}


def test_lenses_name_the_commands_that_the_editor_has(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", f"// Shop\n{SHOP}{SHOP_PROTOCOL}")
    lenses = [
        (lens["range"]["start"]["line"], lens["command"]["command"], lens["command"]["arguments"])
        for lens in file.request("textDocument/codeLens")
    ]
    assert lenses == [
        (1, "chorister.synthesise", [file.uri]),
        (1, "chorister.showDiagram", [file.uri]),
        (3, "chorister.project", [file.uri, "Shop"]),
        (3, "chorister.showDiagram", [file.uri, "Shop"]),
    ]


def formatting(file):
    return file.request("textDocument/formatting", options={"tabSize": 8, "insertSpaces": False})


def test_formatting_touches_only_the_lines_that_need_it(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "// 😀\r\nA[ a!x ]\r\nB[a?x.b!y]")
    edits = formatting(file)
    assert [edit["range"]["start"]["line"] for edit in edits] == [2]
    file.apply(edits)
    assert file.text == "// 😀\r\nA[ a!x ]\r\nB[ a?x . b!y ]\r\n"
    assert formatting(file) == []


def test_formatting_leaves_a_file_with_syntax_errors_alone(editor, tmp_path):
    assert formatting(editor.open(tmp_path / "a.lt", "A[a!x]\nB[a?")) == []
