"""An editor for tests: it runs `chorister lsp` and talks to it over real standard streams.

    with Editor() as editor:
        file = editor.open(tmp_path / "a.lt", "A[ a!x ]  B[ a?y ]")
        assert file.codes() == ["sort-mismatch"]
        file.replace("a?y", "a?x")
        hover = file.request("textDocument/hover", position=file.find("a‸?x"))
        result = editor.command("chorister.server.synthesise", uri=file.uri)

Messages are plain JSON data. A server takes about a second to start, so tests share the `editor`
fixture unless they need other capabilities. Positions are counted here, not by the server.
"""

import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

TIMEOUT = 30
CURSOR = "‸"
SERVER = [sys.executable, "-m", "chorister", "lsp"]

CLIENT_COMMANDS = [
    f"chorister.{name}"
    for name in ("synthesise", "project", "showDiagram", "stepTrace", "importProtocol")
]
ALL_KINDS = {"valueSet": list(range(1, 27))}
MODERN = {
    "workspace": {
        "workspaceEdit": {"documentChanges": True, "resourceOperations": ["create", "rename"]},
        "didChangeWatchedFiles": {"dynamicRegistration": True},
        "codeLens": {"refreshSupport": True},
        "symbol": {"symbolKind": ALL_KINDS},
    },
    "textDocument": {
        "hover": {"contentFormat": ["markdown", "plaintext"]},
        "rename": {"prepareSupport": True},
        "codeAction": {"codeActionLiteralSupport": {"codeActionKind": {"valueSet": []}}},
        "completion": {"completionItem": {"snippetSupport": True}, "completionItemKind": ALL_KINDS},
        "documentSymbol": {"hierarchicalDocumentSymbolSupport": True, "symbolKind": ALL_KINDS},
    },
    "window": {"workDoneProgress": True},
}
"""The default capabilities. Lazy resolve is not among them, so actions come with their edits."""

_UNITS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class ResponseError(Exception):
    def __init__(self, error):
        super().__init__(error["message"])
        self.code = error["code"]
        self.message = error["message"]


def server_with(source):
    """The command for a server with one more feature: `source` defines `register(server)`."""
    script = f"""{source}
import chorister.cli.main, chorister.lsp.server
register(chorister.lsp.server.server)
chorister.cli.main.main()"""
    return [sys.executable, "-c", script, "lsp"]


class Editor:
    """`messages` holds all that the server has sent; `settings` answers its questions."""

    def __init__(
        self,
        capabilities=MODERN,
        options=None,
        *,
        encoding=None,
        root=None,
        settings=None,
        command=SERVER,
        process_id=None,
        initialise=True,
    ):
        self.messages = []
        self.files = {}
        self.settings = settings
        self.encoding = "utf-16"
        self._ids = itertools.count(1)
        self._arrived = threading.Condition()
        self._writing = threading.Lock()
        self._ended = False
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - it lives as long as the server
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=self._log)
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        if initialise:
            if encoding:
                capabilities = {**capabilities, "general": {"positionEncodings": [encoding]}}
            self._initialise(capabilities, options, root, process_id or os.getpid())

    def _initialise(self, capabilities, options, root, process_id):
        params = {
            "processId": process_id,
            "capabilities": capabilities,
            "initializationOptions": options,
            "rootUri": root and root.as_uri(),
            "workspaceFolders": root and [{"uri": root.as_uri(), "name": root.name}],
        }
        self.capabilities = self.request("initialize", params)["capabilities"]
        self.encoding = self.capabilities["positionEncoding"]
        self.notify("initialized", {})

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._reader.join()
        for stream in (self.process.stdout, self._log):
            stream.close()
        with self._writing:
            self.process.stdin.raw.close()

    @property
    def log(self):
        """What the server has written to standard error."""
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    # Messages

    def write(self, body):
        with self._writing:
            self.process.stdin.write(b"Content-Length: %d\r\n\r\n%b" % (len(body), body))
            self.process.stdin.flush()

    def _send(self, **message):
        self.write(json.dumps({"jsonrpc": "2.0", **message}).encode())

    def notify(self, method, params=None):
        self._send(method=method, params=params)

    def start(self, method, params=None):
        """Send a request, and return its id for `result`."""
        request = next(self._ids)
        self._send(id=request, method=method, params=params)
        return request

    def result(self, request, since=0):
        reply = self.wait(lambda m: m.get("id") == request and "method" not in m, since)
        if "error" in reply:
            raise ResponseError(reply["error"])
        return reply["result"]

    def request(self, method, params=None):
        since = len(self.messages)
        return self.result(self.start(method, params), since)

    def command(self, name, **argument):
        return self.request("workspace/executeCommand", {"command": name, "arguments": [argument]})

    def wait(self, matches, since=0):
        """The first message that matches, from that index of `messages` on."""
        deadline = time.monotonic() + TIMEOUT
        with self._arrived:
            for index in itertools.count(since):
                while index >= len(self.messages):
                    alive = not self._ended and self._arrived.wait(deadline - time.monotonic())
                    assert alive, f"the server did not send what was expected\n{self.log}"
                if matches(self.messages[index]):
                    return self.messages[index]

    def notification(self, method, matches=lambda params: True, since=0):
        """The parameters of the first such notification or request, waiting for it if need be."""
        message = self.wait(lambda m: m.get("method") == method and matches(m.get("params")), since)
        return message.get("params")

    def sent(self, method, since=0):
        """The parameters of all such notifications or requests so far."""
        return [m.get("params") for m in self.messages[since:] if m.get("method") == method]

    def _read(self):
        try:
            while header := self.process.stdout.readline():
                length = re.fullmatch(rb"Content-Length: (\d+)\r\n", header)
                assert length, f"the server wrote {header!r} where a header belongs"
                while self.process.stdout.readline().strip():
                    pass
                self._accept(json.loads(self.process.stdout.read(int(length[1]))))
        except (OSError, ValueError):
            pass
        finally:
            with self._arrived:
                self._ended = True
                self._arrived.notify_all()

    def reply_to(self, method):
        return [self.settings] if method == "workspace/configuration" else None

    def _accept(self, message):
        if "method" in message and "id" in message:
            self._send(id=message["id"], result=self.reply_to(message["method"]))
        with self._arrived:
            self.messages.append(message)
            self._arrived.notify_all()

    # Files

    def open(self, where, text=None, language_id=None):
        """Open a path or a URI. Nothing is written to disk; without a text, the file is read."""
        uri = where.as_uri() if isinstance(where, Path) else where
        text = path_of(uri).read_bytes().decode() if text is None else text
        language_id = language_id or ("chorister-gt" if uri.endswith(".gt") else "chorister-lt")
        file = self.files[uri] = File(self, uri, text)
        item = {"uri": uri, "languageId": language_id, "version": 1, "text": text}
        self.notify("textDocument/didOpen", {"textDocument": item})
        return file

    def close_all(self):
        for file in list(self.files.values()):
            file.close()

    def apply(self, edit):
        """Apply a workspace edit. A file that it creates or changes is opened, and not saved."""
        for uri, edits in edit.get("changes", {}).items():
            (self.files.get(uri) or self.open(uri)).apply(edits)
        for change in edit.get("documentChanges", []):
            if change.get("kind") == "create":
                assert change["uri"] not in self.files and not path_of(change["uri"]).exists()
                self.open(change["uri"], "")
                continue
            uri, version = change["textDocument"]["uri"], change["textDocument"]["version"]
            file = self.files.get(uri) or self.open(uri)
            assert version in (None, file.version), "the edit is for another version"
            file.apply(change["edits"])


def path_of(uri):
    return Path(url2pathname(urlparse(uri).path))


class File:
    """An open document, as the editor has it."""

    def __init__(self, editor, uri, text):
        self.editor = editor
        self.uri = uri
        self.text = text
        self.version = 1
        self._since = len(editor.messages)

    def _line_starts(self):
        return [0, *(match.end() for match in re.finditer(r"\r\n|\r|\n", self.text))]

    def position(self, offset):
        starts = [start for start in self._line_starts() if start <= offset]
        codec, width = _UNITS[self.editor.encoding]
        units = len(self.text[starts[-1] : offset].encode(codec)) // width
        return {"line": len(starts) - 1, "character": units}

    def offset(self, position):
        start = self._line_starts()[position["line"]]
        codec, width = _UNITS[self.editor.encoding]
        rest = self.text[start : start + position["character"]].encode(codec)
        return start + len(rest[: position["character"] * width].decode(codec))

    def range(self, start, end):
        return {"start": self.position(start), "end": self.position(end)}

    def find(self, snippet):
        """The position of a snippet's first occurrence, or of the `‸` in it."""
        return self.position(
            self.text.index(snippet.replace(CURSOR, "")) + max(0, snippet.find(CURSOR))
        )

    def text_at(self, where):
        return self.text[self.offset(where["start"]) : self.offset(where["end"])]

    def request(self, method, **params):
        return self.editor.request(method, {"textDocument": {"uri": self.uri}, **params})

    def send_changes(self, changes, text):
        """Send change events as they are. `text` is what they lead to."""
        self.text = text
        self.version += 1
        self._since = len(self.editor.messages)
        document = {"uri": self.uri, "version": self.version}
        params = {"textDocument": document, "contentChanges": changes}
        self.editor.notify("textDocument/didChange", params)

    def edit(self, start, end, text):
        change = {"range": self.range(start, end), "text": text}
        self.send_changes([change], self.text[:start] + text + self.text[end:])

    def replace(self, old, new):
        start = self.text.index(old)
        self.edit(start, start + len(old), new)

    def apply(self, edits):
        """Apply a list of text edits, all of which refer to the present text."""
        spans = [(self.offset(e["range"]["start"]), self.offset(e["range"]["end"])) for e in edits]
        order = sorted(range(len(edits)), key=lambda index: (spans[index], index), reverse=True)
        text, changes, limit = self.text, [], len(self.text)
        for index in order:
            (start, end), edit = spans[index], edits[index]
            assert start <= end <= limit, "the edits overlap"
            text, limit = text[:start] + edit["newText"] + text[end:], start
            changes.append({"range": edit["range"], "text": edit["newText"]})
        self.send_changes(changes, text)

    def publication(self, matches=lambda diagnostics: True):
        """The first diagnostics of this version that match, waiting for them if need be."""

        def is_wanted(params):
            current = (params["uri"], params.get("version")) == (self.uri, self.version)
            return current and matches(params["diagnostics"])

        method = "textDocument/publishDiagnostics"
        return self.editor.notification(method, is_wanted, self._since)["diagnostics"]

    def diagnostics(self):
        """The full diagnostics of this version: the latest once the server is idle."""
        self.publication()
        messages, latest = self.editor.messages, []

        def is_done(message):
            params = message.get("params") or {}
            if params.get("uri") == self.uri and params.get("version") == self.version:
                latest.append(params["diagnostics"])
            return latest and params.get("uri") == self.uri and params.get("state") == "idle"

        self.editor.wait(is_done, self._since)
        for message in messages[self._since :]:
            is_done(message)
        return latest[-1]

    def codes(self):
        return [diagnostic.get("code") for diagnostic in self.diagnostics()]

    def close(self):
        del self.editor.files[self.uri]
        self.editor.notify("textDocument/didClose", {"textDocument": {"uri": self.uri}})
