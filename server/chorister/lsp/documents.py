"""The text of the files that the editor has open, and the paths that its URIs stand for.

pygls keeps a text too, but breaks its lines at form feeds and clamps columns wrongly.
"""

import os
import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from lsprotocol import types
from pygls import uris

from chorister.base.lazy import lazy
from chorister.syntax.lines import LineIndex
from chorister.syntax.reading import language_of
from chorister.syntax.tree import Language

Encoding = Literal["utf-8", "utf-16", "utf-32"]

LARGE = 100_000
"""The characters past which a document is not checked in the blink of an eye."""

_LANGUAGE_IDS: dict[str, Language] = {"chorister-lt": "lt", "chorister-gt": "gt"}
_COMMENT_OR_STRING = re.compile(r'//[^\r\n]*|/\*.*?(?:\*/|\Z)|"[^"\r\n]*"?', re.DOTALL)


def file_of(uri: str) -> str | None:
    """The path of a `file:` URI, however it spells its drive letter, colon and host."""
    path = uris.to_fs_path(re.sub(r"^file://localhost/", "file:///", uri))
    return os.path.normpath(path) if path and "\0" not in path else None


def path_of(uri: str) -> str:
    """The path of a file, or the URI itself for a buffer such as `untitled:Untitled-1`."""
    return file_of(uri) or uri


def identity(path: str) -> str:
    """The same string for all the paths that lead to one file."""
    try:
        return os.path.normcase(os.path.realpath(path) if os.path.isabs(path) else path)
    except (OSError, ValueError):
        return path


def language_for(language_id: str, path: str) -> Language | None:
    """The language that the editor names, or else that of the file's extension."""
    return _LANGUAGE_IDS.get(language_id) or language_of(path)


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
        """None for a file that was read from disk."""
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
        self, version: int, events: Sequence[types.TextDocumentContentChangeEvent]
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
        self, version: int, events: Sequence[types.TextDocumentContentChangeEvent]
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

    def _with(self, version: int, text: str) -> "Document":
        return Document(self.uri, self._given_language, version, text, self.encoding)


class Documents:
    """The open documents. Only the event loop changes them; any thread may look."""

    def __init__(self) -> None:
        self._by_path: dict[str, Document] = {}
        self._by_identity: dict[str, Document] = {}

    def __iter__(self) -> Iterator[Document]:
        return iter(list(self._by_path.values()))

    def get(self, uri: str) -> Document | None:
        return self._by_path.get(path_of(uri))

    def at(self, path: str) -> Document | None:
        """The document of a file, by whatever path an import reaches it."""
        return self._by_path.get(path) or self._by_identity.get(identity(path))

    def put(self, document: Document) -> None:
        self._by_path[document.path] = document
        self._by_identity[identity(document.path)] = document

    def remove(self, document: Document) -> None:
        del self._by_path[document.path]
        self._by_identity = {identity(path): other for path, other in self._by_path.items()}

    def uri_of(self, path: str) -> str:
        """The URI of a file, as the editor spells it if the file is open."""
        if document := self.at(path):
            return document.uri
        return (os.path.isabs(path) and uris.from_fs_path(path)) or path
