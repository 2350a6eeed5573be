"""Renaming, which is refused wherever it could change what any file means."""

import os
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator

from chorister.base import work
from chorister.base.diagnostics import Edit, Span
from chorister.base.sorts import Sort, written_label
from chorister.ide.navigation.names import Kind, Occurrence, named, occurrences_in
from chorister.ide.navigation.scopes import Meaning, checked_with, meaning_of, parts_meant
from chorister.ide.navigation.workspace_files import imports_of
from chorister.lower.program import Namespace, Program
from chorister.syntax import lexer
from chorister.syntax.lines import LineIndex
from chorister.syntax.tree import ParsedFile

_PARTS: dict[Kind, Namespace] = {"local": "local", "global": "global"}


class CannotRename(Exception):
    """The message is for the user."""


def check_renamable(program: Program, at: Occurrence) -> None:
    """Refuse what no new name could mend, before the user has typed one."""
    name = at.name.text
    if at.kind in _PARTS:
        parts = parts_meant(program, at)
        if not parts:
            raise CannotRename(f"`{name}` is not defined, so there is nothing to rename.")
        if not all(part.item.name.end for part in parts):
            raise CannotRename(
                "`Main` is the name of a global type that has none written. "
                "Put `protocol Main =` before it, and then rename that."
            )
        if parts[0].path != parts[-1].path:
            raise CannotRename(
                f"`{name}` at {_where(program, at.span)} could mean a part of more than one "
                "imported file. Make it clear which is meant first."
            )
    _refuse_hidden(program, at, [at], name)


def rename(program: Program, at: Occurrence, written: str) -> list[Edit]:
    """The edits that give a new name to what is named at an occurrence."""
    written = written.strip()
    old, new = at.name.text, _legal(at.kind, written)
    check_renamable(program, at)
    meaning = meaning_of(program, at)
    for name in (old, new):
        _refuse_hidden(program, at, meaning.occurrences, name)
    if new != old:
        if at.kind == "variable":
            _check_variable(program, at, meaning, new)
        elif at.kind in _PARTS:
            _check_part(program, at, meaning, new)
        else:
            _check_shared(program, at, meaning, new)
    same_payload = Sort.of(old).payload == Sort.of(new).payload
    return [_edit(program, each.span, written, same_payload) for each in meaning.occurrences]


def _edit(program: Program, span: Span, written: str, same_payload: bool) -> Edit:
    """A payload that stays the same keeps its own spaces and comments."""
    whole = program.files[span.path].text
    text = whole[span.start : span.end]
    if same_payload:
        return Edit(
            span._replace(end=span.start + len(written_label(text))), written_label(written)
        )
    if "/" in text:
        raise CannotRename(
            f"The payload at {_where(program, span)} holds a comment, which would be lost. "
            "Move the comment out of it first."
        )
    # Without its payload, a sort would run into a word that follows it directly.
    runs_on = lexer.is_sort(written + (whole[span.end : span.end + 1] or " "))
    return Edit(span, f"{written} " if runs_on else written)


def _legal(kind: Kind, written: str) -> str:
    """The new name as it is compared."""
    if not written:
        raise CannotRename("The new name is empty.")
    if kind == "sort":
        if written == "_":
            raise CannotRename("`_` means no sort, so it cannot be the name of one.")
        if not lexer.is_sort(written) or "/" in written:
            raise CannotRename(
                f"`{written}` cannot be a sort. Write a word of letters, digits, `_` and `'`, "
                "with a payload straight after it if you like: `found(int, str)`."
            )
        return lexer.normal_sort(written)
    if written in lexer.RESERVED:
        raise CannotRename(f"`{written}` is a reserved word. Choose another name.")
    if not lexer.is_name(written):
        raise CannotRename(
            f"`{written}` cannot be a name. A name is letters, digits, `_` and `'`, "
            "and starts with no digit, `'` or `μ`."
        )
    return lexer.normal_name(written)


# Clashes and captures


def _check_shared(program: Program, at: Occurrence, meaning: Meaning, new: str) -> None:
    for other in named(program, at.kind, new):
        if other.definition.key in meaning.scope:
            raise CannotRename(
                f"There is already a {at.kind} {_quoted(at, new)}, "
                f"at {_where(program, other.span)}. "
                "Renaming would make the two into one."
            )


def _check_variable(program: Program, at: Occurrence, meaning: Meaning, new: str) -> None:
    old = at.name.text
    binder, loop = at.binders[old], meaning.occurrences[0].node
    assert loop is not None
    _refuse_capture(program, meaning, new, inside=binder.start)
    for each in occurrences_in(at.definition):
        is_free = new not in each.binders or each.binders[new].start < binder.start
        in_loop = loop.start <= each.name.start < loop.end
        if each.name.text == new and each.kind in ("variable", *_PARTS) and in_loop and is_free:
            raise _captured(program, each, old)


def _refuse_capture(program: Program, meaning: Meaning, new: str, inside: int = -1) -> None:
    for each in meaning.occurrences:
        if new in each.binders and each.binders[new].start > inside:
            raise _captured(program, each, new)


def _captured(program: Program, name: Occurrence, loop: str) -> CannotRename:
    return CannotRename(
        f"The `{name.name.text}` at {_where(program, name.span)} is inside `rec {loop}`, "
        "and would come to mean that loop. Choose another name."
    )


def _check_part(program: Program, at: Occurrence, meaning: Meaning, new: str) -> None:
    namespace, home = _PARTS[at.kind], parts_meant(program, at)[0].path
    for path, each in {each.definition.path: each for each in meaning.occurrences}.items():
        check_renamable(program, each)
        for rival in program.resolve(path, namespace, new):
            # In its own file the part would come first, and hide an imported namesake.
            if path != home or rival.path == home:
                noun = "protocol" if rival.item.kind == "protocol" else "part"
                raise CannotRename(
                    f"There is already a {noun} `{new}`, at {_where(program, rival.name_span)}. "
                    "Choose another name."
                )
    _refuse_capture(program, meaning, new)
    for other in named(program, at.kind, new):
        path = other.definition.path
        has_its_own = any(part.path == path for part in parts_meant(program, other))
        if home in program.visible_from(path) and not has_its_own:
            raise CannotRename(
                f"`{new}` is already used at {_where(program, other.span)}, and would no longer "
                "mean what it does now. Choose another name."
            )


# What cannot be read


def _refuse_hidden(program: Program, at: Occurrence, found: list[Occurrence], name: str) -> None:
    """A use that is missed would keep the old name, and a clash that is missed would be made."""
    kind = at.kind
    # An `ambiguous-rec` hides no name. It leaves open only which of them are variables.
    codes = ["syntax", "limit", *(["ambiguous-rec"] if kind in ("variable", *_PARTS) else [])]
    is_variable = kind == "variable"
    holders = {each.definition.path for each in found}
    concerned = {at.definition.path} if is_variable else checked_with(program, holders)
    for path in filter(concerned.__contains__, program.files):
        file = program.files[path]
        for index, error, start, end in _unread(file, codes):
            elsewhere = is_variable and (
                index < 0 or file.items[index].offset != at.definition.offset
            )
            if not elsewhere and _has_word(file.text, start, end, written_label(name)):
                raise CannotRename(
                    f"The error at {_where(program, error)} may hide a use of {_quoted(at, name)}. "
                    "Fix it first, and then rename."
                )
        for item, target in () if is_variable else imports_of(program, file):
            if target is None:
                raise CannotRename(
                    f"The import at {_where(program, item.name_span)} fails, and may hide a use "
                    f"of {_quoted(at, name)}. Fix it first, and then rename."
                )


def _unread(file: ParsedFile, codes: Collection[str]) -> Iterator[tuple[int, Span, int, int]]:
    """Each broken item or stray text: the index of its item, its error, and its range."""
    starts = [placed.offset for placed in file.items]
    errors = {
        bisect_right(starts, each.span.start) - 1: each.span
        for each in reversed(file.diagnostics)
        if each.code in codes
    }
    for index, error in sorted(errors.items()):
        start = 0
        if index >= 0:
            offset, item = file.items[index]
            start = offset if item.broken else offset + item.length
        end = starts[index + 1] if index + 1 < len(starts) else len(file.text)
        yield index, error._replace(path=file.path), start, end


def _has_word(text: str, start: int, end: int, word: str) -> bool:
    pattern = re.compile(rf"(?<![\w']){re.escape(word)}(?![\w'])")
    for token in work.paced(lexer.scan(text, start, end)):
        if token.kind not in lexer.COMMENTS and pattern.search(lexer.normal_name(token.text)):
            return True
    return False


def _quoted(at: Occurrence, name: str) -> str:
    return name if at.kind == "participant" else f"`{name}`"


def _where(program: Program, span: Span) -> str:
    line = f"line {LineIndex(program.files[span.path].text).position(span.start)[0] + 1}"
    return line if span.path == program.main.path else f"{line} of `{os.path.basename(span.path)}`"
