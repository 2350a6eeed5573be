"""Each request gets one answer, and the server ends when its editor does."""

import importlib.metadata
import inspect
import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pygls.protocol import JsonRPCProtocol, LanguageServerProtocol

from chorister.lsp.protocol import ChoristerProtocol
from tests.lsp.samples import GATED, SHOP
from tests.support.lsp import CLIENT_COMMANDS, SERVER, TIMEOUT, Editor, ResponseError, server_with


def error_of(call, *arguments):
    with pytest.raises(ResponseError) as caught:
        call(*arguments)
    return caught.value.code


@pytest.mark.parametrize("command", ["crash", "unserialisable"])
def test_a_crash_costs_one_request(gated, command):
    assert error_of(gated.command, command) == -32603
    assert gated.command("echo", alive=True) == {"alive": True}


def test_an_argument_arrives_as_it_was_sent_and_a_stray_print_harms_nothing(gated):
    argument = {"from": None, "type_name": 1, "nested": {"class": [None], "jsonrpc": "2.0"}}
    assert gated.command("echo", **argument) == argument
    assert "a stray write" in gated.log


@pytest.mark.parametrize(
    ("method", "params", "code"),
    [
        ("textDocument/hover", {"position": "here"}, -32602),
        ("textDocument/hover", None, -32602),
        ("textDocument/hover", [], -32602),
        ("no/such/method", {"from": 1}, -32601),
        ("workspace/executeCommand", {"command": "none"}, -32602),
        ("workspace/executeCommand", {"command": "echo", "arguments": [3]}, -32602),
        ("textDocument/codeLens", {"textDocument": {"uri": "file:///closed.lt"}}, -32803),
    ],
)
def test_a_bad_request_is_answered(gated, method, params, code):
    assert error_of(gated.request, method, params) == code


@pytest.mark.parametrize(
    ("body", "code"), [(b"{nonsense", -32700), (b"\xff", -32700), (b"", -32700), (b"[1]", -32600)]
)
def test_a_message_that_is_no_request_is_answered(gated, body, code):
    since = len(gated.messages)
    gated.write(body)
    assert gated.wait(lambda message: "error" in message, since)["error"]["code"] == code


def test_a_bad_notification_is_dropped(gated):
    gated.notify("textDocument/didOpen", {"textDocument": 3})
    gated.notify("$/cancelRequest", {})
    gated.notify("$/cancelRequest", {"id": "never sent"})
    gated.notify("textDocument/didClose", {"textDocument": {"uri": "file:///closed.lt"}})
    assert gated.command("echo") == {}


def test_a_cancelled_command_stops(gated):
    request = gated.start("workspace/executeCommand", {"command": "hold"})
    gated.until(held=1)
    gated.notify("$/cancelRequest", {"id": request})
    assert error_of(gated.result, request) == -32800
    gated.until(held=0, cancelled=1)


def test_a_request_that_an_edit_overtakes_is_outdated_but_a_command_is_run_again(gated, tmp_path):
    file = gated.open(tmp_path / "a.lt", SHOP + "// HOLD")
    lenses = gated.start("textDocument/codeLens", {"textDocument": {"uri": file.uri}})
    command = {"command": "chorister.server.synthesise", "arguments": [{"uri": file.uri}]}
    synthesis = gated.start("workspace/executeCommand", command)
    file.edit(0, len(file.text), "X[ a!new ] Y[ a?new ]")
    assert error_of(gated.result, lenses) == -32801
    assert "X -> Y : a<new>" in gated.result(synthesis)["text"]


def test_notifications_leave_no_future_behind(gated, tmp_path):
    file = gated.open(tmp_path / "a.lt", SHOP)
    for _ in range(20):
        file.edit(0, 0, " ")
        gated.notify("$/setTrace", {"value": "off"})
    file.diagnostics()
    gated.until(futures=1)


def test_no_command_is_both_the_servers_and_the_clients(editor):
    commands = editor.capabilities["executeCommandProvider"]["commands"]
    assert "chorister.server.synthesise" in commands
    assert all(command.startswith("chorister.server.") for command in commands)
    assert not set(commands) & set(CLIENT_COMMANDS)


def test_the_other_commands_never_import_pygls(tmp_path):
    (tmp_path / "a.lt").write_text(SHOP)
    command = [sys.executable, "-X", "importtime", "-m", "chorister", "synth", tmp_path / "a.lt"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "chorister.workspace" in imports
    assert "pygls" not in imports and "lsprotocol" not in imports


OVERRIDDEN = ["_send_handler_result"]


@pytest.mark.parametrize("name", OVERRIDDEN)
def test_pygls_still_has_and_calls_a_private_method_that_we_override(name):
    def parameters(owner):
        signature = inspect.signature(getattr(owner, name))
        return [(each.name, each.kind, each.default) for each in signature.parameters.values()]

    assert parameters(ChoristerProtocol) == parameters(JsonRPCProtocol)
    assert f"self.{name}" in inspect.getsource(JsonRPCProtocol)


def test_no_other_private_method_is_overridden():
    private = (name for name in vars(ChoristerProtocol) if re.match("_[a-z]", name))
    assert sorted(name for name in private if hasattr(LanguageServerProtocol, name)) == OVERRIDDEN


@pytest.mark.parametrize("library", ["pygls", "lsprotocol"])
def test_the_version_that_is_tested_is_the_one_that_users_get(library):
    pinned = f"{library}=={importlib.metadata.version(library)}"
    for listing in ("pyproject.toml", "vscode-client/python/requirements.txt"):
        assert pinned in (Path(__file__).parents[2] / listing).read_text("utf-8")


# Leaving


def busy(tmp_path, **options):
    """A server with a thread that never reaches a checkpoint."""
    editor = Editor(command=server_with(GATED), **options)
    editor.open(tmp_path / "a.lt", "// SPIN")
    while not editor.command("gate")["runs"]:
        pass
    return editor


def test_shutdown_answers_what_is_pending_and_exit_then_gives_0(tmp_path):
    with busy(tmp_path) as editor:
        pending = editor.start("workspace/executeCommand", {"command": "hold"})
        assert editor.request("shutdown") is None
        assert error_of(editor.result, pending) == -32800
        assert error_of(editor.command, "echo") == -32600
        editor.notify("exit")
        assert editor.process.wait(TIMEOUT) == 0


def test_exit_without_shutdown_gives_1():
    with Editor(initialise=False) as editor:
        assert error_of(editor.command, "chorister.server.project") == -32002
        editor.notify("exit")
        assert editor.process.wait(TIMEOUT) == 1


def test_a_busy_server_leaves_when_its_input_ends(tmp_path):
    with busy(tmp_path) as editor:
        editor.process.stdin.close()
        assert editor.process.wait(TIMEOUT) == 1


def test_a_busy_server_leaves_when_the_editors_process_does(tmp_path):
    waits = [sys.executable, "-S", "-c", "import sys; sys.stdin.read()"]
    with (
        subprocess.Popen(waits, stdin=subprocess.PIPE) as parent,
        busy(tmp_path, process_id=parent.pid) as editor,
    ):
        parent.communicate()
        assert editor.process.wait(TIMEOUT) == 1


def test_a_server_follows_the_process_on_its_command_line():
    waits = [sys.executable, "-S", "-c", "import sys; sys.stdin.read()"]
    with (
        subprocess.Popen(waits, stdin=subprocess.PIPE) as parent,
        Editor(command=[*SERVER, "--stdio", f"--clientProcessId={parent.pid}"]) as editor,
    ):
        parent.communicate()
        assert editor.process.wait(TIMEOUT) == 1


def test_a_whole_session_may_arrive_at_once_from_an_editor_with_odd_capabilities():
    """Lua writes an empty object as `[]`, and an editor may know kinds that we do not."""
    capabilities = {
        "window": [],
        "textDocument": {"hover": {"contentFormat": ["html"]}, "codeAction": []},
        "general": {"positionEncodings": ["utf-7", "utf-8"]},
    }
    session = [
        {"id": 1, "method": "initialize", "params": {"capabilities": capabilities}},
        {"method": "initialized", "params": []},
        {"id": 2, "method": "shutdown", "params": {}},
        {"method": "exit", "params": {}},
    ]
    bodies = [json.dumps({"jsonrpc": "2.0", **message}).encode() for message in session]
    sent = b"".join(b"content-length: %d\r\n\r\n%b" % (len(body), body) for body in bodies)
    ended = subprocess.run([*SERVER, "--stdio"], input=sent, capture_output=True, timeout=TIMEOUT)
    assert b'"positionEncoding":"utf-8"' in ended.stdout
    assert ended.stdout.endswith(b'"id":2,"result":null}')
    assert ended.returncode == 0
