"""The spans, edits and diagnostics of a program, as the types of LSP."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Any

from lsprotocol import types

from chorister.base.diagnostics import Diagnostic, Edit, Severity, Span, TraceStep
from chorister.lower.program import Program
from chorister.lsp.documents import Document, Documents, Encoding
from chorister.messages.traces import trace_lines
from chorister.syntax.lines import LineIndex

Json = dict[str, Any]

_TRACE_STEPS = 12

SEVERITY_LEVELS: dict[Severity, types.DiagnosticSeverity] = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "information": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}


class Ruler:
    """Turns offsets into positions. It measures on from the last one, so a long line costs once."""

    def __init__(self, document: Document) -> None:
        self.uri = document.uri
        self.line_end = -1
        """Where the line of the last position ends."""
        self._document = document
        self._offset = self._line = self._column = 0

    def line_and_column(self, offset: int) -> tuple[int, int]:
        text, encoding = self._document.text, self._document.encoding
        if self._offset <= offset <= self.line_end:
            step = text[self._offset : offset]
            size = len(step)
            self._column += size if step.isascii() else LineIndex(step).position(size, encoding)[1]
        else:
            self._line, self._column = self._document.lines.position(offset, encoding)
            self.line_end = self._document.lines.line_span(self._line)[1]
        self._offset = offset
        return self._line, self._column

    def position(self, offset: int) -> Json:
        line, character = self.line_and_column(offset)
        return {"line": line, "character": character}

    def range(self, start: int, end: int) -> Json:
        return {"start": self.position(start), "end": self.position(end)}


class ToProto:
    """Converts with the texts that the program was read from. Any thread may use it."""

    def __init__(
        self, program: Program, documents: Documents, encoding: Encoding, versioned_edits: bool
    ) -> None:
        self._program = program
        self._documents = documents
        self._encoding = encoding
        self._versioned_edits = versioned_edits
        self._files: dict[str, Document] = {}
        self.logs: Mapping[str, LineIndex] = {}
        """Files outside the program that spans may lie in, by path."""

    def document(self, path: str) -> Document:
        """One of the program's files, whether it is open or not."""
        if path not in self._files:
            file = self._program.files[path]
            document = self._documents.at(path)
            if document is None or document.text != file.text:
                uri = self._documents.uri_of(path)
                # An edit of an open file that has moved on must not pass for a current one.
                version = None if document is None else (document.version or 0) - 1
                document = Document(uri, file.language, version, file.text, self._encoding)
            self._files[path] = document
        return self._files[path]

    def location(self, span: Span) -> types.Location:
        if log := self.logs.get(span.path):
            ends = (log.position(offset, self._encoding) for offset in (span.start, span.end))
            start, end = (types.Position(line, column) for line, column in ends)
            return types.Location(self._documents.uri_of(span.path), types.Range(start, end))
        document = self.document(span.path)
        return types.Location(document.uri, document.range(span.start, span.end))

    def locations(self, spans: Iterable[Span]) -> Iterator[Json]:
        """As `location`, for spans that may be very many."""
        ruler = cache(lambda path: Ruler(self.document(path)))
        return (
            {"uri": ruler(path).uri, "range": ruler(path).range(start, end)}
            for path, start, end in spans
        )

    def edit(self, edits: Iterable[Edit]) -> Json:
        """The edits as one, which names the version of each file, if the editor can check that."""
        by_file: dict[Document, list[Edit]] = {}
        for edit in edits:
            by_file.setdefault(self.document(edit.span.path), []).append(edit)
        if self._versioned_edits:
            return {"documentChanges": [document_edit(*each) for each in by_file.items()]}
        return {"changes": {file.uri: _text_edits(file, its) for file, its in by_file.items()}}

    def diagnostic(self, diagnostic: Diagnostic) -> types.Diagnostic:
        related = [
            types.DiagnosticRelatedInformation(self.location(span), message)
            for span, message in diagnostic.related
            if span.path in self._program.files or span.path in self.logs
        ]
        return types.Diagnostic(
            range=self.location(diagnostic.span).range,
            message=_message(diagnostic),
            severity=SEVERITY_LEVELS[diagnostic.severity],
            code=diagnostic.code or None,
            source="chorister",
            tags=[types.DiagnosticTag.Unnecessary] if diagnostic.code == "unused-branch" else None,
            related_information=related or None,
        )


def document_edit(file: Document, edits: list[Edit]) -> Json:
    named = {"uri": file.uri, "version": file.version}
    return {"textDocument": named, "edits": _text_edits(file, edits)}


def _text_edits(file: Document, edits: list[Edit]) -> Iterator[Json]:
    ruler = Ruler(file)
    return ({"range": ruler.range(span.start, span.end), "newText": text} for span, text in edits)


def _message(diagnostic: Diagnostic) -> str:
    lines = [diagnostic.message]
    if diagnostic.trace:
        lines += ["trace:", *_trace(diagnostic.trace)]
    if diagnostic.help:
        lines.append(f"help: {diagnostic.help}")
    return "\n".join(lines)


def _trace(steps: Sequence[TraceStep]) -> Iterator[str]:
    for number, words in trace_lines(steps, _TRACE_STEPS):
        yield f"  {number}. {words}" if number else f"  … {words}"
