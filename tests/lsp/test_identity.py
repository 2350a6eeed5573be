"""A file is one file by any of its names, and any name will do."""

import ntpath
import os
import posixpath

import pytest

from chorister.lsp.uris import file_of, uri_of
from tests.support.lsp import MODERN, Editor

PROTOCOL = "protocol P = A -> B : a<x>\n"
SYSTEM = "A[ a!x ]\nB[ a?x ]\n"
LINKS = pytest.mark.parametrize("link", [os.link, os.symlink])


def importer(editor, folder, name):
    return editor.open(folder / "main.lt", f'import "{name}"\n{SYSTEM}')


def until(file, codes):
    since = len(file.editor.messages)
    if file.codes() != codes:
        file.editor.notification(
            "textDocument/publishDiagnostics",
            lambda p: p["uri"] == file.uri and [d.get("code") for d in p["diagnostics"]] == codes,
            since,
        )


@LINKS
def test_an_import_by_another_name_gets_the_editors_text(editor, tmp_path, link):
    (tmp_path / "p.gt").write_text(PROTOCOL)
    link(tmp_path / "p.gt", tmp_path / "other.gt")
    main = importer(editor, tmp_path, "other.gt")
    assert main.codes() == []
    protocol = editor.open(tmp_path / "p.gt", PROTOCOL.replace("<x>", "<y>"))
    until(main, ["protocol-mismatch"] * 2)
    protocol.replace("<y>", "<x>")
    until(main, [])


@LINKS
def test_a_rename_edits_the_editors_text_of_such_an_import(editor, tmp_path, link):
    (tmp_path / "p.gt").write_text(PROTOCOL)
    link(tmp_path / "p.gt", tmp_path / "other.gt")
    protocol = editor.open(tmp_path / "p.gt", f"// not saved\n\n{PROTOCOL}")
    main = importer(editor, tmp_path, "other.gt")
    editor.apply(main.request("textDocument/rename", position=main.find("B["), newName="Bank"))
    assert protocol.text == "// not saved\n\nprotocol P = A -> Bank : a<x>\n"
    assert set(editor.files) == {protocol.uri, main.uri}


def test_an_open_file_is_followed_after_it_is_replaced_on_disk(editor, tmp_path):
    (tmp_path / "p.gt").write_text(PROTOCOL)
    os.symlink("p.gt", tmp_path / "other.gt")
    protocol = editor.open(tmp_path / "p.gt")
    main = importer(editor, tmp_path, "other.gt")
    assert main.codes() == []
    (tmp_path / "saved").write_text(PROTOCOL)
    os.replace(tmp_path / "saved", tmp_path / "p.gt")
    protocol.replace("<x>", "<y>")
    until(main, ["protocol-mismatch"] * 2)


def test_a_link_that_is_made_later_leads_to_the_editors_text(editor, tmp_path):
    (tmp_path / "p.gt").write_text("nonsense")
    editor.open(tmp_path / "p.gt", PROTOCOL)
    main = importer(editor, tmp_path, "other.gt")
    assert main.codes() == ["import"]
    os.link(tmp_path / "p.gt", tmp_path / "other.gt")
    until(main, [])


# Names that are not UTF-8


def saved(path, text):
    try:
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
    except (OSError, UnicodeError):
        pytest.skip("this file system takes only Unicode names")
    return path


def test_one_odd_file_name_breaks_nothing(tmp_path):
    odd = saved(tmp_path / os.fsdecode(b"caf\xe9.lt"), f'import "p.gt"\n{SYSTEM}').as_uri()
    assert odd.endswith("/caf%E9.lt")
    with Editor(root=tmp_path) as editor:
        protocol = editor.open(saved(tmp_path / "p.gt", PROTOCOL))
        found = editor.request("workspace/symbol", {"query": "B"})
        assert {each["location"]["uri"] for each in found} == {odd, protocol.uri}
        at = protocol.find("B :")
        found = protocol.request("textDocument/references", position=at, context={})
        assert {each["uri"] for each in found} == {odd, protocol.uri}
        edit = protocol.request("textDocument/rename", position=at, newName="C")
        edited = {each["textDocument"]["uri"] for each in edit["documentChanges"]}
        assert edited == {odd, protocol.uri}


def test_imports_work_in_a_folder_with_an_odd_name(editor, tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    protocol = saved(folder / "p.gt", PROTOCOL)
    main = importer(editor, folder, "p.gt")
    assert main.codes() == []
    assert main.request("textDocument/documentLink")[0]["target"] == protocol.as_uri()
    main.replace("p.gt", "nowhere.gt")
    assert "caf\ufffd/nowhere.gt" in main.diagnostics()[0]["message"]


# Revisions


@pytest.mark.parametrize("suffix", ["?rev=1", "?ref=refs/heads/main", "#old"])
def test_a_revision_is_a_document_of_its_own(editor, tmp_path, suffix):
    (tmp_path / "p.gt").write_text(PROTOCOL)
    main = importer(editor, tmp_path, "p.gt")
    old = editor.open(main.uri + suffix, 'import "p.gt"\nA[ a!old ]')
    assert old.codes() == ["protocol-mismatch"]
    edit = main.request("textDocument/rename", position=main.find("A["), newName="C")
    assert old.uri not in [each["textDocument"]["uri"] for each in edit["documentChanges"]]
    old.close()
    main.replace("a?x", "a?y")
    assert "protocol-mismatch" in main.codes()


# Spellings


@pytest.mark.parametrize(
    ("paths", "path", "uris"),
    [
        (posixpath, "/a b/é.lt", ["file:///a%20b/%C3%A9.lt", "file:/a b/é.lt"]),
        (posixpath, "/a/x.lt", ["file:///a/x.lt", "file://localhost/a/x.lt", "FILE:///a/./x.lt"]),
        (posixpath, "/c#/x;y.lt", ["file:///c%23/x%3By.lt", "file:///c#/x;y.lt"]),
        (posixpath, "/caf\udce9.lt", ["file:///caf%E9.lt"]),
        (ntpath, r"c:\a\x.lt", ["file:///c:/a/x.lt", "file://localhost/C%3A/a/x.lt"]),
        (ntpath, r"\\host\share\x.lt", ["file://host/share/x.lt", "file:////host/share/x.lt"]),
        (ntpath, r"\\localhost\share\x.lt", ["file://localhost/share/x.lt"]),
        (ntpath, r"\\localhost\c$\x.lt", ["file://localhost/c%24/x.lt"]),
    ],
)
def test_a_path_and_its_uris(paths, path, uris):
    assert uri_of(path, paths) == uris[0]
    assert {file_of(uri, paths) for uri in uris} == {path}


@pytest.mark.parametrize("uri", ["untitled:Untitled-1", "git:/a.lt", "file:///a%00.lt", "file:"])
def test_a_uri_that_is_no_file(uri):
    assert file_of(uri) is None


# Folders


@pytest.mark.parametrize("given", ["rootUri", "rootPath", "workspaceFolders"])
def test_the_folders_that_are_searched(tmp_path, given):
    for name in ("Root", "Other"):
        saved(tmp_path / name / "p.gt", f"protocol {name} = A -> B : a")
    root, other = ({"uri": (tmp_path / name).as_uri()} for name in ("Root", "Other"))
    start = {"rootUri": root["uri"], "rootPath": str(tmp_path / "Root"), "workspaceFolders": [root]}

    def after(added=(), removed=()):
        event = {"added": added, "removed": removed}
        editor.notify("workspace/didChangeWorkspaceFolders", {"event": event})
        return sorted(each["name"] for each in editor.request("workspace/symbol", {"query": "ot"}))

    with Editor(initialise=False) as editor:
        params = {"capabilities": MODERN, given: start[given]}
        editor.request(
            "initialize", params | {"rootUri": root["uri"]} if given[0] == "w" else params
        )
        assert after() == ["Root"]
        assert after(added=[other]) == ["Other", "Root"]
        assert after(added=[other], removed=[other]) == ["Other", "Root"]
        assert after(removed=[{"uri": root["uri"] + "/"}]) == ["Other"]
        assert after(removed=[other]) == []
