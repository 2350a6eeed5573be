"""The server's text must be the editor's, whatever is typed and however it is counted."""

import random

import pytest

from tests.lsp.samples import DEADLOCK, SHOP, SHOP_PROTOCOL
from tests.support.lsp import File

PIECES = [
    *["😀", "é", "e\u0301", "\f", "\x85", "\u2028", "\r\n", "\r", "\n", "\t", " ", ""],
    *["/*", "*/", "// 😀", "/* 𝒳 */", "]", "[", "(", ")", ".", "+", "⊕", "→", "μ", '"'],
    *["Z[ z!𝒳 ]", " . a!x", "local L = ", "protocol Q = A -> B : c", "rec X . ", "end"],
]


EDITORS = {"utf-16": "editor", "utf-8": "other_editor", "utf-32": "gated"}


@pytest.fixture(params=EDITORS)
def any_editor(request):
    editor = request.getfixturevalue(EDITORS[request.param])
    assert editor.encoding == request.param
    return editor


def random_change(rng, file, text):
    """A change as an editor could make it: never between a CR and its LF."""
    start = rng.randrange(len(text) + 1)
    end = min(len(text), start + rng.choice([0, 0, 0, 1, 2, 9]))
    start, end = (at - (at > 0 and text[at - 1 : at + 1] == "\r\n") for at in (start, end))
    piece = rng.choice(PIECES)
    where = File(file.editor, file.uri, text).range(start, end)
    return {"range": where, "text": piece}, text[:start] + piece + text[end:]


@pytest.mark.parametrize("seed", range(4))
def test_after_any_edits_the_diagnostics_are_those_of_a_fresh_open(any_editor, tmp_path, seed):
    rng = random.Random(f"{seed}{any_editor.encoding}")
    name, original = [("a.lt", SHOP + SHOP_PROTOCOL), ("a.gt", SHOP_PROTOCOL), ("a.lt", DEADLOCK)][
        seed % 3
    ]
    file = any_editor.open(tmp_path / name, original)
    for _ in range(4):
        for _ in range(rng.randint(1, 6)):
            text, changes = file.text, []
            for _ in range(rng.choice([1, 1, 4])):
                change, text = random_change(rng, file, text)
                changes.append(change)
            file.send_changes(changes, text)
            # This has each version parsed, so that the next one is parsed from it.
            file.request("textDocument/formatting", options={"tabSize": 2, "insertSpaces": True})
        edited = file.diagnostics()
        file.close()
        file = any_editor.open(tmp_path / name, file.text)
        assert edited == file.diagnostics(), file.text


def test_a_squiggle_lies_on_its_text_in_every_encoding(any_editor, tmp_path):
    file = any_editor.open(tmp_path / "a.lt", "/* 😀é\f\u2028\x85 */ A[ 𝒳!x . Lost ]")
    assert [file.text_at(each["range"]) for each in file.diagnostics()] == ["Lost"]


def test_only_lf_crlf_and_cr_end_a_line(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "/* \f \x85 \u2028 */\r\nA[ a!x ]\rB[ a?y ]\n")
    file.replace("a?y", "a?x")
    assert file.codes() == []


def change(line, character, text):
    position = {"line": line, "character": character}
    return {"range": {"start": position, "end": position}, "text": text}


def test_a_position_past_the_end_of_a_line_or_of_the_text_is_clamped(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!x . Los\n]\n")
    file.send_changes([change(0, 99, "t"), change(7, 3, "// end")], "A[ a!x . Lost\n]\n// end")
    assert [file.text_at(each["range"]) for each in file.diagnostics()] == ["Lost"]


def test_a_cursor_after_the_last_newline(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!x ]\n")
    assert file.request("textDocument/hover", position={"line": 1, "character": 0}) is None
    file.edit(9, 9, "B[ a?y ]")
    assert file.codes() == ["sort-mismatch"]


def test_whole_texts_and_ranges_mix_in_one_notification(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "nonsense")
    file.send_changes([{"text": "A[ a!x ]\nB[ a? ]"}, change(1, 5, "x")], "A[ a!x ]\nB[ a?x ]")
    assert file.codes() == []


def test_half_a_surrogate_pair_is_only_a_character(editor, tmp_path):
    assert "syntax" in editor.open(tmp_path / "a.lt", "A[ a!x \ud83d ]").codes()


@pytest.mark.parametrize("other", ["file:///c:/a%20b/x.lt", "file:///C%3A/a%20b/x.lt"])
def test_the_spellings_of_a_uri_are_one_document(editor, other):
    file = editor.open("file:///c%3A/a%20b/x.lt", SHOP)
    assert file.codes() == []
    assert "protocol X" in editor.command("chorister.server.synthesise", uri=other)["text"]


def test_an_untitled_buffer_has_the_language_that_the_editor_gives(editor):
    assert editor.open("untitled:Untitled-1", SHOP_PROTOCOL, "chorister-gt").codes() == []
    assert "deadlock" in editor.open("untitled:Untitled-2", DEADLOCK, "chorister-lt").codes()


def test_the_extension_decides_where_the_editor_has_its_own_name_for_the_language(editor, tmp_path):
    assert editor.open(tmp_path / "a.GT", "A -> B : c", "fundamental").codes() == []
    assert editor.open("untitled:Untitled-1", "A -> B : c", "text").codes() == []


def test_with_nothing_else_to_go_by_each_version_is_taken_for_what_it_looks_like(editor):
    file = editor.open("untitled:Untitled-1", "", "text")
    for text in ("// See [1].\nA -> B : c", "A[ a!x ] B[ a?x ] /* A -> B */", "A → B : c"):
        file.edit(0, len(file.text), text)
        assert file.codes() == []
