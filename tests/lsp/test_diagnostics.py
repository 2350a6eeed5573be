"""What is published, and when."""

from tests.lsp.samples import DEADLOCK, GATED, SHOP, SHOP_PROTOCOL
from tests.support.lsp import Editor, server_with

PUBLISH = "textDocument/publishDiagnostics"


def codes(diagnostics):
    return [each.get("code") for each in diagnostics]


def test_a_fault_comes_with_its_trace_its_help_and_the_other_party(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", DEADLOCK)
    fault = file.diagnostics()[0]
    assert (fault["code"], fault["severity"], fault["source"]) == ("deadlock", 1, "chorister")
    _, *trace, advice = fault["message"].split("\n")[:5]
    assert trace == ["trace:", "  1. A sends `x` on `a`", "  2. B receives `x` on `a`"]
    assert advice.startswith("help: ")
    places = [fault["range"], *(each["location"]["range"] for each in fault["relatedInformation"])]
    assert {file.text_at(place) for place in places} >= {"p?price", "q?ok"}


def test_a_long_trace_shows_its_last_steps(editor, tmp_path):
    text = f"A[ {'a!x . b?y . ' * 30} p?z ]\nB[ {'a?x . b!y . ' * 30} q?z ]"
    trace = editor.open(tmp_path / "a.lt", text).diagnostics()[0]["message"].split("\n")
    assert trace[2:4] == ["  … 108 steps", "  109. A sends `x` on `a`"]
    assert trace[14] == "  120. A receives `y` on `b`"


def test_an_unused_branch_is_greyed_out(editor, tmp_path):
    (hint,) = editor.open(tmp_path / "a.lt", "A[ a!x ] B[ a?x + a?y ]").diagnostics()
    assert (hint["code"], hint["severity"], hint["tags"]) == ("unused-branch", 4, [1])


def test_the_first_publication_of_an_ordinary_file_is_the_full_one(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", "protocol P = A -> A : c\nglobal G = ->")
    assert codes(file.publication()) == ["self-message", "syntax"]


def test_closing_a_file_clears_its_diagnostics(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", DEADLOCK)
    assert file.diagnostics()
    since = len(editor.messages)
    file.close()
    assert editor.notification(PUBLISH, lambda p: p["uri"] == file.uri, since)["diagnostics"] == []


def test_a_flood_of_hints_hides_no_error(editor, tmp_path):
    branches = " + ".join(f"a?x{n}" for n in range(1_100))
    file = editor.open(tmp_path / "a.lt", f"A[ a!x0 ] B[ {branches} ]\nlocal L = Lost")
    assert len(file.codes()) <= 1_000
    assert "undefined-name" in file.codes()


def test_the_status_follows_the_work(editor, tmp_path):
    since = len(editor.messages)
    file = editor.open(tmp_path / "a.lt", SHOP)
    file.diagnostics()
    statuses = [s for s in editor.sent("chorister/status", since) if s["uri"] == file.uri]
    assert statuses[0] == {"uri": file.uri, "state": "working", "message": "Checking"}
    assert statuses[-1] == {"uri": file.uri, "state": "idle", "message": "Safe"}


def test_past_a_limit_the_server_lives_on(editor, tmp_path):
    doubling = "".join(f"global G{n + 1} = G{n} ; G{n}\n" for n in range(60))
    bomb = f"global G0 = A -> B : a . B -> A : b\n{doubling}protocol P = G60"
    assert "limit" in editor.open(tmp_path / "bomb.gt", bomb).codes()
    deep = editor.open(tmp_path / "deep.lt", f"A[ {'(' * 5_000}a!x{')' * 5_000} ]")
    assert deep.codes() == ["limit"]
    assert (
        deep.request("textDocument/formatting", options={"tabSize": 2, "insertSpaces": True}) == []
    )
    assert editor.open(tmp_path / "a.lt", SHOP).codes() == []


# Background work


def test_a_burst_of_edits_is_debounced(gated, tmp_path):
    file = gated.open(tmp_path / "a.lt", SHOP)
    file.diagnostics()
    for _ in range(50):
        file.edit(0, 0, " ")
    assert file.codes() == []
    assert gated.command("gate")["runs"] < 25


def test_a_change_of_layout_moves_the_squiggles_and_repeats_no_synthesis(gated, tmp_path):
    gated.command("gate", judged=0)
    file = gated.open(tmp_path / "a.lt", DEADLOCK.replace("price", "layout"))
    marked = file.text_at(file.diagnostics()[0]["range"])
    judged = gated.command("gate")["judged"]  # The system, and the fixes that its help tries.
    file.replace("B[ ", "// A comment.\nB[\n  ")
    assert file.text_at(file.diagnostics()[0]["range"]) == marked
    assert gated.command("gate")["judged"] == judged


def test_an_edit_cancels_the_check_and_no_old_version_is_published(gated, tmp_path):
    since = len(gated.messages)
    file = gated.open(tmp_path / "a.lt", DEADLOCK + "// HOLD")
    gated.until(held=1)
    file.edit(0, len(file.text), SHOP)
    assert file.codes() == []
    gated.until(held=0, cancelled=1)
    assert [p["version"] for p in gated.sent(PUBLISH, since) if p["uri"] == file.uri] == [2]


def test_closing_cancels_the_check(gated, tmp_path):
    file = gated.open(tmp_path / "a.lt", "// HOLD")
    gated.until(held=1)
    file.close()
    gated.until(held=0, cancelled=1)


def test_syntax_errors_come_first_and_the_other_squiggles_stay(gated, tmp_path):
    file = gated.open(tmp_path / "a.gt", "protocol P = A -> A : c\n")
    (before,) = file.diagnostics()
    marked = file.text_at(before["range"])
    file.edit(0, 0, "// HOLD\n")
    file.edit(0, 0, "global G = ->\n")
    early = file.publication()
    assert codes(early) == ["syntax", "self-message"]
    assert file.text_at(early[1]["range"]) == marked
    assert gated.command("gate", open=True)["held"] == 1
    assert file.diagnostics() == early


def test_a_mended_syntax_error_goes_first_and_that_of_an_import_stays(gated, tmp_path):
    (tmp_path / "b.gt").write_text("global B = ->")
    file = gated.open(tmp_path / "a.gt", 'import "b.gt"\nglobal G = ->')
    imported, _ = file.diagnostics()
    file.replace("->", "end // HOLD")
    assert [each["message"] for each in file.publication()] == [imported["message"]]
    assert gated.command("gate")["held"] == 1


def test_a_long_run_shows_progress_and_holds_up_no_other_file(gated, tmp_path):
    since = len(gated.messages)
    slow = gated.open(tmp_path / "slow.lt", SHOP + "// HOLD")
    token = gated.notification("window/workDoneProgress/create", since=since)["token"]
    begin = gated.notification("$/progress", since=since)
    assert (begin["token"], begin["value"]["kind"]) == (token, "begin")
    assert (begin["value"]["title"], begin["value"]["message"]) == ("Checking slow.lt", "Holding")
    assert "deadlock" in gated.open(tmp_path / "other.lt", DEADLOCK).codes()
    gated.command("gate", open=True)
    assert slow.codes() == []
    gated.notification("$/progress", lambda p: p["value"]["kind"] == "end", since)


def test_the_status_follows_a_long_run_in_an_editor_that_never_answers(tmp_path):
    class Mute(Editor):
        def _send(self, **message):
            if "method" in message:
                super()._send(**message)

    with Mute(command=server_with(GATED)) as editor:
        editor.open(tmp_path / "slow.lt", SHOP + "// HOLD")
        editor.notification("chorister/status", lambda status: status["message"] == "Holding")
        assert not editor.sent("$/progress")


def test_a_file_that_could_not_be_checked_does_not_look_clean(gated, tmp_path):
    file = gated.open(tmp_path / "a.lt", SHOP + "// CRASH")
    (failure,) = file.diagnostics()
    assert failure["severity"] == 1
    assert "not checked" in failure["message"]
    file.replace("CRASH", "")
    assert file.codes() == []


# Imports


def importer(editor, tmp_path):
    (tmp_path / "shop.gt").write_text(SHOP_PROTOCOL)
    file = editor.open(tmp_path / "a.lt", 'import "shop.gt"\n' + SHOP)
    assert file.codes() == []
    return file


def until_published(file, wanted, since):
    def matches(params):
        return params["uri"] == file.uri and set(codes(params["diagnostics"])) == wanted

    return file.editor.notification(PUBLISH, matches, since)


def test_an_open_import_counts_as_edited_until_it_is_closed(editor, tmp_path):
    file = importer(editor, tmp_path)
    imported = editor.open(tmp_path / "shop.gt")
    since = len(editor.messages)
    imported.replace("pay", "haggle")
    published = until_published(file, {"protocol-mismatch"}, since)
    expected = published["diagnostics"][0]["relatedInformation"][0]["location"]
    assert expected["uri"] == imported.uri
    assert "haggle" in imported.text_at(expected["range"])
    editor.notification("workspace/codeLens/refresh", since=since)
    since = len(editor.messages)
    imported.close()
    until_published(file, set(), since)


def test_an_import_that_is_open_under_another_name(editor, tmp_path):
    file = importer(editor, tmp_path)
    (tmp_path / "link.gt").symlink_to(tmp_path / "shop.gt")
    since = len(editor.messages)
    editor.open(tmp_path / "link.gt", SHOP_PROTOCOL.replace("pay", "haggle"))
    until_published(file, {"protocol-mismatch"}, since)


def test_a_watched_file_rechecks_its_importers_at_once(editor, tmp_path):
    registered = editor.notification("client/registerCapability")["registrations"]
    assert registered[0]["method"] == "workspace/didChangeWatchedFiles"
    file = importer(editor, tmp_path)
    (tmp_path / "shop.gt").write_text(SHOP_PROTOCOL.replace("pay", "haggle"))
    event = {"uri": (tmp_path / "shop.gt").as_uri(), "type": 2}
    editor.notify("workspace/didChangeWatchedFiles", {"changes": [event]})
    assert file.request("textDocument/codeLens")[0]["command"]["title"] == "Does not follow Shop"


def test_without_watching_a_missing_import_is_found_when_it_appears(other_editor, tmp_path):
    (tmp_path / "middle.gt").write_text('import "shop.gt"')
    file = other_editor.open(tmp_path / "a.lt", 'import "middle.gt"\n' + SHOP)
    assert file.codes() == ["import"]
    since = len(other_editor.messages)
    (tmp_path / "shop.gt").write_text(SHOP_PROTOCOL.replace("pay", "haggle"))
    until_published(file, {"protocol-mismatch"}, since)


def test_the_status_says_what_was_checked(editor, tmp_path):
    text = "A : crashes\nA[ a!x ] B[ a?x + end ]\nassert sometimes (B did a?x)"
    file = editor.open(tmp_path / "a.lt", text)
    status = editor.notification(
        "chorister/status", lambda each: each["uri"] == file.uri and each["state"] == "idle"
    )
    words = "No deadlock or unread message; 1 assertion holds; with a crash of A"
    assert status["message"] == words
    assert file.request("textDocument/codeLens")[0]["command"]["title"] == words
