"""The spans, edits and diagnostics of a program, as LSP has them."""

from collections.abc import Iterable, Iterator, Mapping

from lsprotocol import types

from chorister.base.diagnostics import Diagnostic, Edit, Severity, Span
from chorister.lower.program import Program
from chorister.lsp.documents import Document
from chorister.lsp.params import Json
from chorister.lsp.server import server
from chorister.messages.traces import trace_lines
from chorister.syntax.lines import LineIndex

_TRACE_STEPS = 12

SEVERITY_LEVELS: dict[Severity, types.DiagnosticSeverity] = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "information": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}


class ToProto:
    """Converts with the texts that the program was read from. Any thread may use it."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._files: dict[str, Document] = {}
        self.logs: Mapping[str, LineIndex] = {}
        """Files outside the program that spans may lie in, by path."""

    def document(self, path: str) -> Document:
        """One of the program's files, whether it is open or not."""
        if path not in self._files:
            file = self._program.files[path]
            document = server.documents.at(path)
            if document is None or document.text != file.text:
                uri = server.documents.uri_of(path)
                # An edit of an open file that has moved on must not pass for a current one.
                version = None if document is None else (document.version or 0) - 1
                document = Document(uri, file.language, version, file.text, server.encoding)
            self._files[path] = document
        return self._files[path]

    def location(self, span: Span) -> Json:
        path, start, end = span
        if log := self.logs.get(path):
            ends = (types.Position(*log.position(each, server.encoding)) for each in (start, end))
            return {"uri": server.documents.uri_of(path), "range": types.Range(*ends)}
        document = self.document(path)
        return {"uri": document.uri, "range": document.range(start, end)}

    def edit(self, edits: Iterable[Edit]) -> Json:
        """The edits as one, which names the version of each file, if the editor can check that."""
        by_file: dict[Document, list[Edit]] = {}
        for edit in edits:
            by_file.setdefault(self.document(edit.span.path), []).append(edit)
        if server.supports("workspace.workspaceEdit.documentChanges"):
            return {"documentChanges": [document_edit(*each) for each in by_file.items()]}
        return {"changes": {file.uri: _text_edits(file, its) for file, its in by_file.items()}}

    def diagnostic(self, diagnostic: Diagnostic) -> Json:
        related = [
            {"location": self.location(span), "message": message}
            for span, message in diagnostic.related
            if span.path in self._program.files or span.path in self.logs
        ]
        fields = {
            "range": self.location(diagnostic.span)["range"],
            "message": "\n".join(_lines(diagnostic)),
            "severity": SEVERITY_LEVELS[diagnostic.severity],
            "code": diagnostic.code,
            "source": "chorister",
            "tags": [types.DiagnosticTag.Unnecessary] if diagnostic.code == "unused-branch" else [],
            "relatedInformation": related,
        }
        return {key: value for key, value in fields.items() if value}


def locations(program: Program, spans: Iterable[Span]) -> Iterator[Json]:
    return map(ToProto(program).location, spans)


def document_edit(file: Document, edits: list[Edit]) -> Json:
    named = {"uri": file.uri, "version": file.version}
    return {"textDocument": named, "edits": _text_edits(file, edits)}


def _text_edits(file: Document, edits: list[Edit]) -> Iterator[Json]:
    return ({"range": file.range(span.start, span.end), "newText": text} for span, text in edits)


def _lines(diagnostic: Diagnostic) -> Iterator[str]:
    yield diagnostic.message
    if diagnostic.trace:
        yield "trace:"
        for number, words in trace_lines(diagnostic.trace, _TRACE_STEPS):
            yield f"  {number}. {words}" if number else f"  … {words}"
    if diagnostic.help:
        yield f"help: {diagnostic.help}"
