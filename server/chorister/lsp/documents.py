"""The text of the files that the editor has open.

pygls keeps a text too, but breaks its lines at form feeds and clamps columns wrongly.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from lsprotocol import types

from chorister.base.lazy import lazy
from chorister.lsp.uris import path_of, uri_of
from chorister.syntax.lines import LineIndex
from chorister.syntax.reading import language_of
from chorister.syntax.tree import Language
from chorister.workspace.imports import file_identity

Encoding = Literal["utf-8", "utf-16", "utf-32"]

LARGE = 100_000
"""The characters past which a document is not checked in the blink of an eye."""

_LANGUAGE_IDS: dict[str, Language] = {"chorister-lt": "lt", "chorister-gt": "gt"}
_COMMENT_OR_STRING = re.compile(r'//[^\r\n]*|/\*.*?(?:\*/|\Z)|"[^"\r\n]*"?', re.DOTALL)


def language_for(language_id: str, path: str) -> Language | None:
    """The language that the editor names, or else that of the file's extension."""
    return (
        _LANGUAGE_IDS.get(language_id)
        or language_of(path)
        or language_of(re.split("[?#]", path)[0])
    )


def _guessed_language(text: str) -> Language:
    """`gt` for a text that has an arrow but no process or queue, and otherwise `lt`."""
    code = _COMMENT_OR_STRING.sub("", text[:LARGE])
    return "gt" if "[" not in code and re.search("->|→", code) else "lt"


class Change(NamedTuple):
    """The text from `start` to `end` was replaced with `length` characters."""

    start: int
    end: int
    length: int


class Document:
    """One version of a file. It never changes, so any thread may read it."""

    def __init__(
        self,
        uri: str,
        language: Language | None,
        version: int | None,
        text: str,
        encoding: Encoding,
    ) -> None:
        self.uri = uri
        self.path = path_of(uri)
        self._given_language = language
        self.language = language or _guessed_language(text)
        """If none is given, each version is taken for what its text looks like."""
        self.version = version
        """None if the editor gives none, or does not have the file open."""
        self.is_from_disk = False
        self.text = text
        self.encoding = encoding
        self.changes: tuple[Change, ...] = ()
        """What led here from the version before, each in the text that the last one left."""

    @lazy
    def lines(self) -> LineIndex:
        return LineIndex(self.text)

    @property
    def is_large(self) -> bool:
        return len(self.text) > LARGE

    def offset(self, position: types.Position) -> int:
        return self.lines.offset(position.line, position.character, self.encoding)

    def offsets(self, where: types.Range) -> tuple[int, int]:
        start, end = sorted((self.offset(where.start), self.offset(where.end)))
        return start, end

    def position(self, offset: int) -> types.Position:
        return types.Position(*self.lines.position(offset, self.encoding))

    def range(self, start: int, end: int) -> types.Range:
        return types.Range(self.position(start), self.position(end))

    def edited(
        self, version: int | None, events: Sequence[types.TextDocumentContentChangeEvent]
    ) -> "Document":
        """The next version."""
        match events:
            case [types.TextDocumentContentChangePartial() as keystroke]:
                start, end = self.offsets(keystroke.range)
                lines = self.lines.edited(start, end, keystroke.text)
                document = self._with(version, lines.text)
                document.lines = lines
                document.changes = (Change(start, end, len(keystroke.text)),)
                return document
        return self._rewritten(version, events)

    def _rewritten(
        self, version: int | None, events: Sequence[types.TextDocumentContentChangeEvent]
    ) -> "Document":
        text, changes = self.text, []
        indexed, intact = self, float("inf")
        for event in events:
            if isinstance(event, types.TextDocumentContentChangePartial):
                # Editors send many changes from the bottom up, and one index serves them all.
                if max(event.range.start.line, event.range.end.line) >= intact:
                    indexed = self._with(version, text)
                start, end = indexed.offsets(event.range)
                intact = indexed.position(start).line
            else:
                start, end, intact = 0, len(text), 0
            text = text[:start] + event.text + text[end:]
            changes.append(Change(start, end, len(event.text)))
        document = self._with(version, text)
        document.changes = tuple(changes)
        return document

    def _with(self, version: int | None, text: str) -> "Document":
        return Document(self.uri, self._given_language, version, text, self.encoding)


class Documents:
    """The open documents. Only the event loop changes them; any thread may look."""

    def __init__(self) -> None:
        self._by_path: dict[str, Document] = {}
        self.lost: dict[str, Document] = {}
        """By path, those that are open but have missed a change, as they last were."""

    def __iter__(self) -> Iterator[Document]:
        return iter(list(self._by_path.values()))

    def get(self, uri: str) -> Document | None:
        return self._by_path.get(path_of(uri))

    def at(self, path: str) -> Document | None:
        """The document of a file, by whatever path an import reaches it.

        No identity is remembered, as a file gets a new one whenever it is replaced.
        """
        if document := self._by_path.get(path):
            return document
        identity = file_identity(path)
        return next((each for each in self if file_identity(each.path) == identity), None)

    def text_at(self, path: str) -> str | None:
        return document.text if (document := self.at(path)) else None

    def put(self, document: Document) -> None:
        self._by_path[document.path] = document
        self.lost.pop(document.path, None)

    def remove(self, document: Document) -> None:
        del self._by_path[document.path]

    def uri_of(self, path: str) -> str:
        """The URI of a file, as the editor spells it if the file is open."""
        return document.uri if (document := self.at(path)) else uri_of(path)
