"""An editor is sent only what it says that it understands."""

import pytest

from tests.lsp.samples import SHOP
from tests.support.lsp import Editor

CHOICE = "A[ rec X . (a!x . X (+) a!y) ]\nB[ rec X . (a?x . X + a?y) ]\n"


@pytest.fixture(scope="module")
def old_editor():
    """It knows only the first version of LSP, and would rather have plain text."""
    hover = {"contentFormat": ["html", "plaintext", "markdown"]}
    with Editor({"textDocument": {"hover": hover}, "workspace": {"applyEdit": True}}) as editor:
        yield editor


def test_a_hover_has_the_format_that_the_editor_lists_first(old_editor, editor, tmp_path):
    for each, kind in ((old_editor, "plaintext"), (editor, "markdown")):
        file = each.open(tmp_path / "a.lt", CHOICE)
        assert (
            file.request("textDocument/hover", position=file.find("A"))["contents"]["kind"] == kind
        )


def kinds(editor, path):
    file = editor.open(path, CHOICE)
    found = file.request("textDocument/completion", position=file.find("a?‸x"))["items"]
    symbols = file.request("textDocument/documentSymbol")
    symbols += [inner for symbol in symbols for inner in symbol.get("children", ())]
    symbols += editor.request("workspace/symbol", {"query": "X"})
    return {each["kind"] for each in found}, {s["kind"] for s in symbols if s["name"] == "X"}


def test_newer_kinds_of_completion_and_symbol_go_only_where_they_are_known(
    old_editor, editor, tmp_path
):
    assert kinds(editor, tmp_path / "a.lt") == ({20}, {26})  # EnumMember, TypeParameter
    assert kinds(old_editor, tmp_path / "a.lt") == ({13}, {13})  # Enum, Variable


def test_an_editor_without_action_literals_gets_commands(old_editor, tmp_path):
    assert old_editor.capabilities["codeActionProvider"] is True
    file = old_editor.open(tmp_path / "b.lt", SHOP)
    where = {"range": file.range(0, 0), "context": {"diagnostics": []}}
    insert, write, *others = file.request("textDocument/codeAction", **where)
    assert all({*each} == {"title", "command", "arguments"} for each in (insert, write, *others))
    assert write["command"] == "chorister.server.write"

    since = len(old_editor.messages)
    assert old_editor.request("workspace/executeCommand", insert) == {"uri": file.uri}
    old_editor.apply(old_editor.notification("workspace/applyEdit", since=since)["edit"])
    assert "protocol B" in file.text
    assert file.codes() == []

    assert "has changed" in old_editor.request("workspace/executeCommand", insert)["reason"]
    assert len(old_editor.sent("workspace/applyEdit", since)) == 1


@pytest.mark.parametrize(
    ("name", "only"), [("a.lt", ["source", "refactor.inline"]), ("a.gt", ["refactor.rewrite"])]
)
def test_actions_that_are_all_ruled_out_wait_for_no_analysis(gated, tmp_path, name, only):
    file = gated.open(tmp_path / name, "// HOLD")
    gated.until(held=1)
    context = {"diagnostics": [], "only": only}
    assert file.request("textDocument/codeAction", range=file.range(0, 0), context=context) == []
    assert gated.command("gate")["held"] == 1
