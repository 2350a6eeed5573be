"""The spans, edits and diagnostics of a program, as the types of LSP."""

import json
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import groupby

from lsprotocol import types

from chorister.base.diagnostics import Diagnostic, Edit, Severity, Span, TraceStep
from chorister.lower.program import Program
from chorister.lsp.bulk import Ruler, encoded
from chorister.lsp.documents import Document, Documents, Encoding
from chorister.lsp.protocol import Encoded
from chorister.messages.phrases import counted

_TRACE_STEPS = 8

SEVERITY_LEVELS: dict[Severity, types.DiagnosticSeverity] = {
    "error": types.DiagnosticSeverity.Error,
    "warning": types.DiagnosticSeverity.Warning,
    "information": types.DiagnosticSeverity.Information,
    "hint": types.DiagnosticSeverity.Hint,
}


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

    def range(self, span: Span) -> types.Range:
        return self.document(span.path).range(span.start, span.end)

    def location(self, span: Span) -> types.Location:
        return types.Location(self.document(span.path).uri, self.range(span))

    def locations(self, spans: Iterable[Span]) -> Encoded:
        """As `location`, for spans that may be very many."""
        ruler = cache(lambda path: Ruler(self.document(path)))
        return encoded(
            {"uri": ruler(path).uri, "range": ruler(path).range(start, end)}
            for path, start, end in spans
        )

    def edit(self, edits: Iterable[Edit]) -> types.WorkspaceEdit:
        """The edits as one, which names the version of each file, if the editor can check that."""
        by_path: dict[str, list[types.TextEdit]] = {}
        for span, text in edits:
            by_path.setdefault(span.path, []).append(types.TextEdit(self.range(span), text))
        files = [(self.document(path), changes) for path, changes in by_path.items()]
        if not self._versioned_edits:
            return types.WorkspaceEdit(changes={file.uri: changes for file, changes in files})
        return types.WorkspaceEdit(
            document_changes=[edit_of(file.uri, file.version, changes) for file, changes in files]
        )

    def long_edit(self, edits: list[Edit]) -> Encoded:
        """As `edit`, for edits that come file by file and may be very many."""
        versioned, files = self._versioned_edits, []
        for path, its_edits in groupby(edits, key=lambda edit: edit.span.path):
            file = self.document(path)
            ruler = Ruler(file)
            changes = encoded(
                {"range": ruler.range(span.start, span.end), "newText": text}
                for span, text in its_edits
            ).json
            named = json.dumps({"uri": file.uri, "version": file.version})
            as_change = f'{{"textDocument":{named},"edits":{changes}}}'
            files.append(as_change if versioned else f"{json.dumps(file.uri)}:{changes}")
        listed = ",".join(files)
        return Encoded(
            f'{{"documentChanges":[{listed}]}}' if versioned else f'{{"changes":{{{listed}}}}}'
        )

    def diagnostic(self, diagnostic: Diagnostic) -> types.Diagnostic:
        related = [
            types.DiagnosticRelatedInformation(self.location(span), message)
            for span, message in diagnostic.related
            if span.path in self._program.files
        ]
        return types.Diagnostic(
            range=self.range(diagnostic.span),
            message=_message(diagnostic),
            severity=SEVERITY_LEVELS[diagnostic.severity],
            code=diagnostic.code or None,
            source="chorister",
            tags=[types.DiagnosticTag.Unnecessary] if diagnostic.code == "unused-branch" else None,
            related_information=related or None,
        )


def edit_of(uri: str, version: int | None, edits: list[types.TextEdit]) -> types.TextDocumentEdit:
    return types.TextDocumentEdit(
        types.OptionalVersionedTextDocumentIdentifier(uri=uri, version=version), edits
    )


def _message(diagnostic: Diagnostic) -> str:
    lines = [diagnostic.message]
    if diagnostic.trace:
        lines.append(f"after: {_trace(diagnostic.trace)}")
    if diagnostic.help:
        lines.append(f"help: {diagnostic.help}")
    return "\n".join(lines)


def _trace(steps: Sequence[TraceStep]) -> str:
    """The last few steps, as it is they that lead into the fault."""
    shown = [
        f"{step.participant} {step.channel}{'!' if step.action == 'send' else '?'}{step.sort or ''}"
        for step in steps[-_TRACE_STEPS:]
    ]
    if (skipped := len(steps) - len(shown)) > 0:
        shown.insert(0, counted(skipped, "earlier step"))
    return ", ".join(shown)
