"""The shape of a file: its symbols, and what can be folded."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from chorister.base import work
from chorister.ide.navigation.names import occurrences_in
from chorister.ide.navigation.trivia import trivia
from chorister.lower.program import Definition
from chorister.syntax import tree
from chorister.syntax.lexer import COMMENTS, normal_name
from chorister.syntax.lines import LineIndex
from chorister.syntax.phrases import expression_text, name_text
from chorister.syntax.tree import ItemKind, ParsedFile
from chorister.syntax.walk import children, walk

SymbolKind = ItemKind | Literal["participant", "channel", "variable"]
FoldKind = Literal["comment", "imports"] | None


class Symbol(NamedTuple):
    name: str
    kind: SymbolKind
    whole: tuple[int, int]
    selection: tuple[int, int]
    children: tuple["Symbol", ...] = ()


class Fold(NamedTuple):
    """Its first and last line."""

    first: int
    last: int
    kind: FoldKind = None


def symbols(file: ParsedFile) -> Iterator[Symbol]:
    """Each item, with its loops and with the participants and channels that a protocol brings."""
    mentioned: set[tuple[str, str]] = set()
    constants = {item.name.text for _, item in file.items if item.kind == "const"}
    for offset, item in file.items:
        work.checkpoint()
        for name in item.declared:
            if name.text and item.name.text:
                place = offset + name.start, offset + name.stop
                yield Symbol(name_text(name), item.kind, place, place)
        if item.kind == "import" or item.declared or not item.name.text:
            continue
        if item.kind == "protocol":
            mentioned.clear()
        inner = tuple(_inner_symbols(Definition(file.path, offset, item), constants, mentioned))
        selection = offset + item.name.start, offset + item.name.end
        yield Symbol(_title(item), item.kind, (offset, offset + item.length), selection, inner)


def _title(item: tree.Item) -> str:
    """With what tells it from its namesakes: its indices, its peer, or an assertion's condition."""
    if item.kind == "assert" and item.value is not None:
        return f"{item.name.text} ({expression_text(item.value)})"
    return " -> ".join(name_text(name) for name in (item.name, item.peer) if name)


def _inner_symbols(
    definition: Definition, constants: set[str], seen: set[tuple[str, str]]
) -> Iterator[Symbol]:
    _, offset, item = definition
    if definition.namespace == "global":
        for _, kind, name, _, _, _ in occurrences_in(definition, constants):
            if kind in ("participant", "channel") and (kind, name.text) not in seen:
                seen.add((kind, name.text))
                place = offset + name.start, offset + name.end
                yield Symbol(name.text, kind, place, place)
    for loop in work.paced(walk(item.body or tree.End())):
        if isinstance(loop, tree.Rec) and (name := loop.variable).text:
            whole = offset + loop.start, offset + loop.end
            yield Symbol(name.text, "variable", whole, (offset + name.start, offset + name.end))


def closeness(query: str, name: str) -> int | None:
    """How well a name fits a search, best at 0. None unless it has the query's letters in order."""
    query, name = normal_name(query).casefold(), name.casefold()
    letters = iter(name)
    tests = (name == query, name.startswith(query), query in name, all(c in letters for c in query))
    return tests.index(True) if any(tests) else None


def folds(file: ParsedFile, lines: LineIndex) -> list[Fold]:
    """The folds in order. Of those that start on one line, only the longest can be folded there."""
    longest: dict[int, Fold] = {}
    for fold in (*_term_folds(file, lines), *_runs(_trivia_folds(file, lines))):
        if fold.last > longest.get(fold.first, Fold(0, fold.first)).last:
            longest[fold.first] = fold
    return sorted(longest.values(), key=lambda fold: fold.first)


def _term_folds(file: ParsedFile, lines: LineIndex) -> Iterator[Fold]:
    for offset, item in file.items:
        work.checkpoint()
        fold = _fold(lines, offset, offset + item.length)
        if fold.last == fold.first:
            continue
        yield fold
        for term in work.paced(walk(item.body or tree.End())):
            if isinstance(term, tree.Choice | tree.Sequence | tree.Parallel):
                yield from (_fold(lines, offset + t.start, offset + t.end) for t in children(term))
            elif isinstance(term, tree.For):
                yield _fold(lines, offset + term.start, offset + term.body.end)
            elif isinstance(term, tree.If):
                yield _fold(lines, offset + term.start, offset + term.then.end)
            elif isinstance(term, tree.Group | tree.Rec):
                yield _fold(lines, offset + term.start, offset + term.end)


def _fold(lines: LineIndex, start: int, end: int) -> Fold:
    """A last line that only closes brackets stays in view."""
    first, last = (lines.position(offset, "utf-32")[0] for offset in (start, end))
    closes = last > first and not lines.text[lines.line_span(last)[0] : end].strip(" \t)]")
    return Fold(first, last - closes)


def _trivia_folds(file: ParsedFile, lines: LineIndex) -> Iterator[Fold]:
    for token in trivia(file.text):
        if token.kind in COMMENTS:
            first, last, _ = _fold(lines, token.start, token.end)
            if last > first or not file.text[lines.line_span(first)[0] : token.start].strip():
                yield Fold(first, last, "comment")
    for offset, item in file.items:
        if item.kind == "import":
            yield _fold(lines, offset, offset + item.length)._replace(kind="imports")


def _runs(pieces: Iterator[Fold]) -> list[Fold]:
    """Comments or imports on neighbouring lines fold as one."""
    runs: list[Fold] = []
    for piece in pieces:
        if runs and runs[-1].kind == piece.kind and piece.first <= runs[-1].last + 1:
            runs[-1] = runs[-1]._replace(last=piece.last)
        else:
            runs.append(piece)
    return runs
