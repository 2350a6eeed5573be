"""Code actions: each test applies the edit, and looks at the text that results."""

import re
from pathlib import Path

import pytest

from tests.lsp.samples import DEADLOCK, SHOP, SHOP_PROTOCOL
from tests.support.lsp import ResponseError

INSERT = "Insert synthesised global type"
NEW_GT = "Write the choreography to a new .gt file"
PING = "A[ a!x ]\nB[ a?x ]\n"
SHARED = """\
A[ a!l . Tail (+) a!r . (a!l . Tail (+) a!r . Loop) (+) a!stop . Loop ]
B[ a?l . Rest + a?r . (a?l . Rest + a?r . Pool) + a?stop . Pool ]
local Loop = b?tick . a!tock . b?tack . a!tuck . b?teck . Loop
local Pool = b!tick . a?tock . b!tack . a?tuck . b!teck . Pool
local Tail = b?one . a!two . b?three . a!four . b?five . a!six . b?seven . a!eight
local Rest = b!one . a?two . b!three . a?four . b!five . a?six . b!seven . a?eight
"""


def actions(file, cursor="‸", only=None):
    position = file.find(cursor)
    context = {"diagnostics": [], "only": only}
    where = {"start": position, "end": position}
    found = file.request("textDocument/codeAction", range=where, context=context)
    return {action["title"]: action for action in found}


def inserted(editor, path, text):
    file = editor.open(path, text)
    editor.apply(actions(file)[INSERT]["edit"])
    assert file.codes() == []
    return file.text


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (PING, PING + "\nprotocol Ping = A -> B : a<x>\n"),
        (PING + "// last", PING + "// last\n\nprotocol Ping = A -> B : a<x>\n"),
        (PING + "\n", PING + "\nprotocol Ping = A -> B : a<x>\n"),
        (
            "A[ a!x ]\r\nB[ a?x ]",
            "A[ a!x ]\r\nB[ a?x ]\r\n\r\nprotocol Ping = A -> B : a<x>\r\n",
        ),
        (
            PING + "global Ping = X -> Y : c\n",
            PING + "global Ping = X -> Y : c\n\nprotocol Ping2 = A -> B : a<x>\n",
        ),
        (
            f"// Spec.\nprotocol Old = A -> B : a<y> // Kept.\n{PING}",
            f"// Spec.\nprotocol Old = A -> B : a<x> // Kept.\n{PING}",
        ),
        (
            f"global F = G\n\nprotocol Old = F ; Both\n\nglobal G = A -> B : a<y>\n\n{PING}"
            "global Both = B -> A : b\nglobal Other = Both\n",
            f"protocol Old = A -> B : a<x>\n\n{PING}"
            "global Both = B -> A : b\nglobal Other = Both\n",
        ),
        (
            "protocol Old = G\n// Note.\nglobal G = A -> B : a<y> A[ a!x ] B[ a?x ]",
            "protocol Old = A -> B : a<x>\n// Note.\nA[ a!x ] B[ a?x ]",
        ),
    ],
)
def test_inserting_the_global_type(editor, tmp_path, before, after):
    assert inserted(editor, tmp_path / "ping.lt", before) == after


def test_inserting_twice_changes_nothing(editor, tmp_path):
    once = inserted(editor, tmp_path / "a.lt", SHARED)
    assert "global" in once
    assert inserted(editor, tmp_path / "b.lt", once) == once


def test_the_inserted_protocol_may_use_the_names_of_local_parts(editor, tmp_path):
    text = "A[ Retry ]\nlocal Retry = a!more . Retry (+) a!stop\nB[ rec X . (a?stop + a?more . X) ]"
    assert "protocol P = rec Retry . (" in inserted(editor, tmp_path / "p.lt", text)


def test_inserting_again_replaces_the_capacities(editor, tmp_path):
    once = inserted(editor, tmp_path / "p.lt", "A[ a!hello . b?hello ]\nB[ b!hello . a?hello ]\n")
    assert "\n\n// Capacities that suffice (0 is a rendezvous): a=1, b=0.\nprotocol P =" in once
    assert inserted(editor, tmp_path / "q.lt", once.replace("a=1, ", "a=7,\n// ")) == once
    in_turn = once.replace("b!hello . a?hello", "a?hello . b!hello")
    assert "//" not in inserted(editor, tmp_path / "r.lt", in_turn)


def test_inserting_adds_only_the_items_that_the_file_lacks(editor, tmp_path):
    text = "A[ c? . a! . b? . s! ]\nB[ b! . a? ]\nS[ rec X . (s? . X + end) ]\nc : [_]\n"
    once = inserted(editor, tmp_path / "p.lt", text.replace("s! ]", "(s! (+) t!) ]\nT[ t? + end ]"))
    assert once.count("c : [_]") == once.count("S, T : service") == 1
    assert inserted(editor, tmp_path / "q.lt", once) == once


def test_the_parts_clash_with_no_name_even_in_an_import(editor, tmp_path):
    part = inserted(editor, tmp_path / "a.lt", SHARED).split("global ")[1].split()[0]
    (tmp_path / "parts.gt").write_text(f"global {part} = X -> Y : c")
    text = inserted(editor, tmp_path / "a.lt", f'import "parts.gt"\n{SHARED}')
    assert text.split("global ")[1].split()[0] != part


def test_in_every_case_with_a_choreography_the_inserted_protocol_is_followed(editor):
    offered = 0
    for path in sorted((Path(__file__).parents[1] / "cases").rglob("*.lt")):
        file = editor.open(path)
        if action := actions(file, only=["refactor.rewrite"]).get(INSERT):
            offered += 1
            before = {each["code"] for each in file.diagnostics() if each["severity"] == 1}
            editor.apply(action["edit"])
            titles = [lens["command"]["title"] for lens in file.request("textDocument/codeLens")]
            verdict = titles[0].replace(" with intended races", "")
            follows = re.match("(Safe,|No deadlock.*;) follows", verdict)
            assert before - {"protocol-mismatch"} or follows, path
        file.close()
    assert offered > 10


def test_it_is_offered_anywhere_in_the_file(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", f"// Shop\n{SHOP}\n")
    assert all(INSERT in actions(file, at) for at in ("// ‸Shop", "req‸!pay", "]\n\n‸"))


def test_it_is_not_offered_without_a_choreography_or_over_an_imported_protocol(editor, tmp_path):
    assert INSERT not in actions(editor.open(tmp_path / "a.lt", DEADLOCK))
    (tmp_path / "shop.gt").write_text(SHOP_PROTOCOL)
    offered = actions(editor.open(tmp_path / "b.lt", f'import "shop.gt"\n{SHOP}'))
    assert list(offered) == [NEW_GT]


def test_a_lazy_editor_resolves_the_edit_later(other_editor, tmp_path):
    file = other_editor.open(tmp_path / "ping.lt", PING)
    offered = actions(file)
    assert "edit" not in offered[INSERT]
    other_editor.apply(other_editor.request("codeAction/resolve", offered[INSERT])["edit"])
    assert file.text.endswith("protocol Ping = A -> B : a<x>\n")
    with pytest.raises(ResponseError, match="has changed"):
        other_editor.request("codeAction/resolve", offered[INSERT])


def test_a_new_file_overwrites_neither_a_file_nor_a_buffer(editor, tmp_path):
    (tmp_path / "ping.gt").write_text("// mine")
    editor.open(tmp_path / "ping-2.gt", "// unsaved")
    edit = actions(editor.open(tmp_path / "ping.lt", PING.replace("\n", "\r\n")))[NEW_GT]["edit"]
    assert edit["documentChanges"][0]["options"] == {"overwrite": False, "ignoreIfExists": False}
    editor.apply(edit)
    created = editor.files[(tmp_path / "ping-3.gt").as_uri()]
    assert created.text == "protocol Ping = A -> B : a<x>\r\n"


def test_the_projections_of_the_protocol_at_the_cursor_go_to_a_new_file(editor, tmp_path):
    file = editor.open(tmp_path / "a.gt", f"protocol Bad = X -> X : c\n{SHOP_PROTOCOL}")
    assert not any("projections" in title for title in actions(file, "‸Bad"))
    title = "Write the projections of Shop to a new .lt file"
    editor.apply(actions(file, "global ‸Offer")[title]["edit"])
    created = editor.files[(tmp_path / "a.lt").as_uri()]
    assert created.text.startswith("C[ req!order")
    assert created.codes() == []


def run(editor, action):
    assert "edit" not in action
    params = {key: action["command"][key] for key in ("command", "arguments")}
    return editor.request("workspace/executeCommand", params)


def test_the_server_writes_the_file_for_an_editor_that_cannot(other_editor, tmp_path):
    action = actions(other_editor.open(tmp_path / "ping.lt", PING.replace("\n", "\r\n")))[NEW_GT]
    (tmp_path / "ping.gt").write_text("// mine")
    assert run(other_editor, action) == {"uri": (tmp_path / "ping-2.gt").as_uri()}
    assert (tmp_path / "ping.gt").read_text() == "// mine"
    assert (tmp_path / "ping-2.gt").read_bytes() == b"protocol Ping = A -> B : a<x>\r\n"
    (action,) = actions(other_editor.open(tmp_path / "shop.gt", SHOP_PROTOCOL)).values()
    run(other_editor, action)
    assert (tmp_path / "shop.lt").read_text() == SHOP


def test_the_user_is_told_if_the_server_cannot_write_the_file(other_editor, tmp_path):
    action = actions(other_editor.open(tmp_path / "gone" / "ping.lt", PING))[NEW_GT]
    since = len(other_editor.messages)
    assert "cannot write" in run(other_editor, action)["reason"]
    assert "cannot write" in other_editor.notification("window/showMessage", since=since)["message"]
    buffer = other_editor.open("untitled:Untitled-1", PING)
    assert "save it" in other_editor.command("chorister.server.write", uri=buffer.uri)["reason"]


def test_an_untitled_buffer_has_no_folder_for_a_new_file(editor):
    assert list(actions(editor.open("untitled:Untitled-1", PING))) == [INSERT]


@pytest.mark.parametrize(
    ("only", "titles"),
    [
        (["quickfix"], []),
        (["refactor"], [INSERT, NEW_GT, "Generate a Python endpoint for A in a new file"]),
        (["source", "refactor.rewrite"], [INSERT]),
        (["refactor.re"], []),
    ],
)
def test_only_the_kinds_that_are_asked_for(editor, tmp_path, only, titles):
    assert list(actions(editor.open(tmp_path / "a.lt", PING), only=only)) == titles


def test_a_quick_fix_removes_its_error(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "/* 😀 */ A[ a!price ]\nB[ a?prise ]")
    (error,) = file.diagnostics()
    context = {"diagnostics": [error], "only": ["quickfix"]}
    fix = file.request("textDocument/codeAction", range=error["range"], context=context)[0]
    assert actions(file, "‸a?prise", only=["quickfix"])[fix["title"]] == fix
    elsewhere = file.range(len(file.text), len(file.text))
    assert fix in file.request("textDocument/codeAction", range=elsewhere, context=context)
    assert (fix["kind"], fix["diagnostics"]) == ("quickfix", [error])
    editor.apply(fix["edit"])
    assert file.codes() == []


def test_a_quick_fix_is_offered_at_the_other_party_too(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!price ]\nB[ a?prise ]")
    at_fault = actions(file, "‸a?prise", only=["quickfix"])
    assert "Change `a!price` to `a!prise` in A" in at_fault
    assert actions(file, "‸a!price", only=["quickfix"]) == at_fault


def test_the_traces_of_two_faults_have_different_titles(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", "A[ a!x ] B[ a?y ]\nC[ c!x ] D[ c?y ]")
    whole, context = file.range(0, len(file.text)), {"diagnostics": []}
    found = file.request("textDocument/codeAction", range=whole, context=context)
    assert [action["title"] for action in found if "command" in action] == [
        "Step through this trace",
        "Step through the trace of the sort-mismatch at line 2",
    ]


def test_a_missing_participant_is_added_from_its_projection(editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", f"{SHOP_PROTOCOL}{SHOP.splitlines()[0]}\n")
    (addition,) = actions(file, only=["quickfix"]).values()
    editor.apply(addition["edit"])
    assert SHOP.splitlines()[1] in file.text
    assert file.codes() == []


def test_stepping_is_offered_only_to_an_editor_that_can(editor, other_editor, tmp_path):
    file = editor.open(tmp_path / "a.lt", DEADLOCK)
    command = actions(file, "‸q?ok")["Step through this trace"]["command"]
    steps = [
        {"participant": "A", "action": "send", "channel": "a", "sort": "x"},
        {"participant": "B", "action": "receive", "channel": "a", "sort": "x"},
    ]
    assert (command["command"], command["arguments"]) == ("chorister.stepTrace", [file.uri, steps])
    other = other_editor.open(tmp_path / "a.lt", DEADLOCK)
    assert "Step through this trace" not in actions(other, "‸q?ok")


def test_a_newcomers_server_is_mended_fix_by_fix(editor, tmp_path):
    clients = "C1[ q1!get . (r1?ok + r1?no) ]\nC2[ q2!get . r2?ok ]\n"
    server = "S[ rec X . (q1?get . r1!ok . X (+) r1!no . X + q2?get . r2!ok . X) ]\n"
    file = editor.open(tmp_path / "server.lt", clients + server)
    for code, cursor, title in [
        ("mixed-choice", "‸r1!no", "Put parentheses round the choice that starts at `r1!ok`"),
        ("choice-race", "‸q2?get", "Mark the choice as `select`, if either may come first"),
        ("deadlock", "‸q1?get", "Let S rest here, with `+ end`"),
    ]:
        assert file.codes() == [code]
        editor.apply(actions(file, cursor)[title]["edit"])
    assert file.codes() == []
    assert file.text == clients + (
        "S[ rec X . select (q1?get . (r1!ok . X (+) r1!no . X) + q2?get . r2!ok . X + end) ]\n"
    )


def test_a_service_is_declared_beside_its_protocol(editor, tmp_path):
    text = "protocol P = A -> B : b<l> . B -> C : c<x> + A -> B : b<r>\n"
    protocol = editor.open(tmp_path / "p.gt", text)
    file = editor.open(tmp_path / "c.lt", 'import "p.gt"\nC[ c?x + end ]\n')
    editor.apply(actions(file, '"‸p.gt')["Declare C a service"]["edit"])
    assert protocol.text == f"C : service\n{text}"
    file.publication(lambda diagnostics: not diagnostics)
