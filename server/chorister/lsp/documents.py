"""The text of the files that the editor has open.

pygls keeps a text too, but breaks its lines at form feeds and clamps columns wrongly.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple

from chorister.base.lazy import lazy
from chorister.lsp.params import Json, field, line_and_column, required
from chorister.lsp.uris import path_of, uri_of
from chorister.syntax.lines import LineIndex, units
from chorister.syntax.reading import language_of
from chorister.syntax.tree import Language
from chorister.workspace.imports import file_identity

Encoding = Literal["utf-8", "utf-16", "utf-32"]

LARGE = 100_000
"""The characters past which a document is not checked in the blink of an eye."""

_NEAR = 1_000
"""Past so many characters, to measure on from the last place costs more than to look one up."""
_SIDES = ("start", "end")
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
        self._last = (0, 0, 0, -1)
        """The last offset that was placed, and its place. Threads replace it whole."""

    @lazy
    def lines(self) -> LineIndex:
        return LineIndex(self.text)

    @property
    def is_large(self) -> bool:
        return len(self.text) > LARGE

    def offset(self, position: object) -> int:
        return self.lines.offset(*line_and_column(position), self.encoding)

    def offsets(self, where: object) -> tuple[int, int]:
        start, end = sorted(self.offset(field(where, side)) for side in _SIDES)
        return start, end

    def place(self, offset: int) -> tuple[int, int, int]:
        """The line, the column and where the line ends. It measures on from the last place."""
        last, line, column, line_end = self._last
        if last <= offset <= line_end and offset - last < _NEAR:
            column += units(self.text[last:offset], self.encoding)
        else:
            line, column = self.lines.position(offset, self.encoding)
            line_end = self.lines.line_span(line)[1]
        self._last = offset, line, column, line_end
        return line, column, line_end

    def position(self, offset: int) -> Json:
        line, character, _ = self.place(offset)
        return {"line": line, "character": character}

    def range(self, start: int, end: int) -> Json:
        return {"start": self.position(start), "end": self.position(end)}

    def edited(self, version: int | None, events: Sequence[object]) -> "Document":
        """The next version. An event with no range gives the whole text."""
        text, changes = self.text, []
        indexed, intact = self, float("inf")
        for event in events:
            new, where = required(event, "text", str), field(event, "range")
            if where is None:
                start, end, intact = 0, len(text), 0
            else:
                # Editors send many changes from the bottom up, and one index serves them all.
                if max(line_and_column(field(where, side))[0] for side in _SIDES) >= intact:
                    indexed = self._with(version, text)
                start, end = indexed.offsets(where)
                intact = indexed.position(start)["line"]
            text = text[:start] + new + text[end:]
            changes.append(Change(start, end, len(new)))
        document = self._with(version, text)
        document.changes = tuple(changes)
        if len(changes) == 1 and where is not None:  # A keystroke, which spares most of the index.
            document.lines = self.lines.edited(start, end, new)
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
