"""Real editors send messages that are slightly wrong. None may be lost in silence."""

import json

import pytest

from tests.lsp.samples import SHOP
from tests.support.lsp import MODERN, Editor, ResponseError

BROKEN, MENDED = "A[ a!x ]\nB[ a?y ]", "A[ a!x ]\nB[ a?x ]"
HUGE = [2**31, 2**53 - 1, 1.7976931348623157e308]


def span(line, first, last):
    start, end = ({"line": line, "character": each} for each in (first, last))
    return {"start": start, "end": end}


def send_change(file, change, version=2):
    since = len(file.editor.messages)
    document = {"uri": file.uri, "version": version}
    file.editor.notify(
        "textDocument/didChange", {"textDocument": document, "contentChanges": [change]}
    )
    return since


def published(file, since):
    """The diagnostics that stand once the server has reported on the file again."""
    editor = file.editor
    editor.request("workspace/symbol", {"query": "nothing of the kind"})
    editor.notification("chorister/status", lambda p: p["state"] == "idle" and p["message"], since)
    sent = editor.sent("textDocument/publishDiagnostics", since)
    return [each for each in sent if each["uri"] == file.uri][-1]


@pytest.fixture
def file(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", BROKEN)
    assert file.codes() == ["sort-mismatch"]
    return file


@pytest.mark.parametrize(
    "change",
    [
        {"range": None, "rangeLength": None, "text": MENDED},
        {"range": span(1, 5, 6), "rangeLength": -1, "text": "x"},
        {"range": span(1, 5.0, 6.0), "text": "x"},
        *({"range": span(1, 5, huge), "text": "x ]"} for huge in HUGE),
        {"range": {**span(1, 5, 0), "end": {"line": 2**32, "character": 0}}, "text": "x ]"},
    ],
)
def test_a_change_that_can_be_understood_is_applied(file, change):
    since = send_change(file, change)
    assert published(file, since) == {"uri": file.uri, "version": 2, "diagnostics": []}


@pytest.mark.parametrize("version", [None, 2**40, "2"])
def test_a_change_needs_no_version(file, version):
    since = send_change(file, {"range": span(1, 5, 6), "text": "x"}, version)
    assert published(file, since) == {"uri": file.uri, "diagnostics": []}
    assert file.request("textDocument/codeLens")[0]["command"]["title"].startswith("Safe")


def test_a_file_needs_neither_a_version_nor_a_language(editor, tmp_path):
    item = {"uri": (tmp_path / "a.lt").as_uri(), "version": None, "languageId": None}
    editor.notify("textDocument/didOpen", {"textDocument": {**item, "text": BROKEN}})
    found = editor.notification(
        "textDocument/publishDiagnostics", lambda p: p["uri"] == item["uri"]
    )
    assert [each["code"] for each in found["diagnostics"]] == ["sort-mismatch"]
    editor.notify("textDocument/didClose", {"textDocument": item})


def assert_given_up(file, since):
    (shown,) = published(file, since)["diagnostics"]
    assert shown["message"].startswith("this file is not checked")
    assert shown["severity"] == 1
    assert file.editor.sent("chorister/status")[-1]["message"] == "Not checked"
    with pytest.raises(ResponseError, match="missed a change"):
        file.request("textDocument/codeLens")


@pytest.mark.parametrize(
    "change",
    [
        {"range": span(1, -1, 6), "text": "x"},
        {"range": {"start": {"line": 1}}, "text": "x"},
        {"range": span(1, 5, 6)},
        {"range": span(1, 5, 6), "text": None},
        "x",
    ],
)
def test_a_change_that_cannot_be_applied_replaces_the_diagnostics_with_an_error(file, change):
    assert_given_up(file, send_change(file, change))


def test_so_does_one_that_is_not_utf8(file):
    since = len(file.editor.messages)
    params = {"textDocument": {"uri": file.uri}, "contentChanges": [{"text": "// é"}]}
    message = {"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params}
    file.editor.write(json.dumps(message, ensure_ascii=False).encode("latin-1"))
    assert_given_up(file, since)


def test_a_file_that_was_given_up_waits_for_its_whole_text(file):
    editor = file.editor
    assert_given_up(file, send_change(file, {}))
    since = send_change(file, {"range": span(1, 5, 6), "text": "x"}, 3)
    assert (
        "missed a change" in editor.command("chorister.server.synthesise", uri=file.uri)["reason"]
    )
    assert editor.sent("textDocument/publishDiagnostics", since) == []
    assert published(file, send_change(file, {"text": MENDED}, 4))["diagnostics"] == []

    assert_given_up(file, send_change(file, {}, 5))
    assert editor.capabilities["textDocumentSync"]["save"] == {"includeText": True}
    since = len(editor.messages)
    editor.notify("textDocument/didSave", {"textDocument": {"uri": file.uri}, "text": BROKEN})
    assert published(file, since)["diagnostics"][0]["code"] == "sort-mismatch"

    assert_given_up(file, send_change(file, {}, 6))
    since = len(editor.messages)
    file.close()
    assert editor.notification("textDocument/publishDiagnostics", since=since)["diagnostics"] == []


def test_nothing_is_renamed_in_a_file_that_was_given_up(editor, tmp_path):
    (tmp_path / "p.gt").write_text("A -> B : a<x>")
    protocol = editor.open(tmp_path / "p.gt")
    main = editor.open(tmp_path / "a.lt", f'import "p.gt" {MENDED}')
    send_change(protocol, {})
    with pytest.raises(ResponseError, match="missed a change"):
        main.request("textDocument/rename", position=main.find("B["), newName="C")


@pytest.mark.parametrize(
    "odd",
    [
        *({"range": span(0, 0, huge)} for huge in HUGE),
        {"range": span(0, -1, -1)},
        {"range": None},
        {"severity": 0},
        {"tags": [99]},
        {"message": None, "code": 1.5, "relatedInformation": {}},
    ],
)
def test_another_tools_diagnostic_costs_no_code_action(file, odd):
    (ours,) = file.diagnostics()

    def actions(*named):
        context = {"diagnostics": named, "triggerKind": 0}
        return file.request("textDocument/codeAction", range=span(1, 8, 8), context=context)

    foreign = {"range": span(0, 0, 1), "message": "spelling", "source": "other", **odd}
    assert actions(foreign, ours) == actions(ours) != actions()


@pytest.mark.parametrize(
    ("method", "odd", "plain"),
    [
        ("hover", {"position": {"line": 0.0, "character": 3}, "workDoneToken": {}}, {}),
        ("completion", {"context": {"triggerKind": 0}}, {}),
        ("references", {"context": []}, {"context": {"includeDeclaration": True}}),
        ("formatting", {"options": None}, {"options": {"tabSize": 4, "insertSpaces": False}}),
        ("semanticTokens/range", {"range": span(0, 0, 2**53)}, {"range": span(0, 0, 8)}),
        ("codeAction", {"context": {"diagnostics": {}}}, {"context": {"diagnostics": []}}),
    ],
)
def test_an_odd_request_gets_the_answer_of_a_plain_one(file, method, odd, plain):
    usual = {"position": {"line": 0, "character": 3}, "range": span(1, 3, 3)}
    expected = file.request(f"textDocument/{method}", **usual | plain)
    assert expected
    assert file.request(f"textDocument/{method}", **usual | odd) == expected


def test_an_odd_handshake_succeeds_once(tmp_path):
    (tmp_path / "a.lt").write_text(SHOP + "local Found = end")
    params = {
        "processId": "none",
        "capabilities": MODERN,
        "trace": "compact",
        "clientInfo": {"version": 3},
        "rootUri": False,
        "workspaceFolders": [{"uri": tmp_path.as_uri()}, None],
    }
    with Editor(initialise=False) as editor:
        editor.request("initialize", params)
        editor.notify("$/setTrace", {"value": "compact"})
        with pytest.raises(ResponseError) as second:
            editor.request("initialize", {"capabilities": {}})
        assert second.value.code == -32600
        assert editor.request("workspace/symbol", {"query": "Found"})[0]["name"] == "Found"
        assert editor.log == ""


def test_a_change_that_is_sent_as_a_request_is_applied_and_answered(file):
    since = len(file.editor.messages)
    params = {"textDocument": {"uri": file.uri}, "contentChanges": [{"text": MENDED}]}
    assert file.editor.request("textDocument/didChange", params) is None
    assert published(file, since)["diagnostics"] == []


def spoilt(value):
    """The value with each one of its parts in turn left out, or of a wrong type."""
    yield from (None, "?", -1, [[]], {})
    for key, part in value.items() if isinstance(value, dict) else ():
        yield {name: each for name, each in value.items() if name != key}
        yield from ({**value, key: each} for each in spoilt(part))


@pytest.mark.parametrize(
    ("method", "params"),
    [
        *(
            (f"textDocument/{name}", {"position": {"line": 0, "character": 3}})
            for name in ("hover", "completion", "definition", "references", "prepareRename")
        ),
        *(
            (f"textDocument/{name}", {"range": span(0, 0, 5)})
            for name in ("inlayHint", "semanticTokens/range")
        ),
        ("textDocument/rename", {"position": {"line": 0, "character": 3}, "newName": "c"}),
        ("textDocument/codeAction", {"range": span(0, 3, 3), "context": {"only": ["refactor"]}}),
        ("codeAction/resolve", {"data": {"version": 1, "insert": False, "role": "A"}}),
    ],
)
def test_wrong_parameters_are_never_taken_for_a_bug(file, method, params):
    named = {"uri": file.uri}
    given = {"data": params["data"] | named} if "data" in params else {"textDocument": named}
    codes = set()
    for each in spoilt(params | given):
        try:
            file.editor.request(method, each)
        except ResponseError as error:
            codes.add(error.code)
    assert codes and codes <= {-32602, -32801, -32803}
    assert file.codes() == ["sort-mismatch"]
