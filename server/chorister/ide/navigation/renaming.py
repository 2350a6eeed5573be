"""Renaming, which is refused wherever it could change what any file means."""

import os
import re
from bisect import bisect_right
from collections.abc import Collection, Iterator
from itertools import groupby
from operator import itemgetter

from chorister.base import work
from chorister.base.diagnostics import Edit, Span
from chorister.base.sorts import Sort, written_label
from chorister.calculus.model.local import CRASH
from chorister.ide.navigation.names import Kind, Occurrence, constants_in, labelled, occurrences_in
from chorister.ide.navigation.scopes import checked_with, meaning_of, parts_meant
from chorister.ide.navigation.workspace_files import imports_of
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.syntax import lexer
from chorister.syntax.lines import LineIndex
from chorister.syntax.parser import parse
from chorister.syntax.tree import Action, Message, ParsedFile
from chorister.workspace.fixes.recheck import applied

_DEFINED: tuple[Kind, ...] = ("local", "global", "constant")
_NOUNS = {"local": "part", "global": "part", "const": "constant", "variable": "loop"}


class CannotRename(Exception):
    """The message is for the user."""


def check_renamable(program: Program, at: Occurrence) -> None:
    """Refuse what no new name could mend, before the user has typed one."""
    name = at.name.text
    if at.kind in _DEFINED:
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
                f"`{name}` at {_where(program, at.span)} could mean something of more than one "
                "imported file. Make it clear which is meant first."
            )
    _refuse_hidden(program, at, [at], name)


def rename(program: Program, at: Occurrence, written: str) -> list[Edit]:
    """The edits that give a new name to what is named at an occurrence."""
    check_renamable(program, at)
    found, written = meaning_of(program, at), written.strip()
    is_passed = any(each.kind == "value" for each in found)
    old, new = at.name.text, _legal("value" if is_passed else at.kind, written)
    # The payload of an indexed sort stands apart, and a value is only ever a label.
    keeps_payload = is_passed or (bool(at.name.indices) and "(" not in new)
    if keeps_payload:
        new += old[len(written_label(old)) :]
    for name in (old, new):
        _refuse_hidden(program, at, found, name)
    for each in {each.definition.path: each for each in found if each.kind in _DEFINED}.values():
        check_renamable(program, each)
    same_payload = Sort.of(old).payload == Sort.of(new).payload
    edits = [_edit(program, each, written, same_payload) for each in found]
    if new != old:
        _refuse_special_sort(program, found, (old, new))
        word = written_label(new)
        is_special = word in lexer.KEYWORDS_IN_PLACE or word == "Main"
        if is_special or not program.is_plain or any(labelled(program, [word])):
            _refuse_change(program, _edited(program, edits), at, found, new)
    return edits


def _edit(program: Program, at: Occurrence, written: str, same_payload: bool) -> Edit:
    """A payload that stays the same keeps its own spaces and comments."""
    span = at.span
    whole = program.files[span.path].text
    text = whole[span.start : span.end]
    if same_payload:
        label = span._replace(end=span.start + len(written_label(text)))
        return Edit(label, written_label(written))
    if at.name.indices:
        raise CannotRename(
            f"The sort at {_where(program, span)} has an index. Keep the payload as it is."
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
    if written == "_" and kind in ("sort", "value", "bound", "constant"):
        raise CannotRename("`_` means no sort, so it cannot be the name of one.")
    if kind == "sort":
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


def _refuse_special_sort(program: Program, found: list[Occurrence], names: tuple[str, str]) -> None:
    """Some sorts are sent without being written."""
    if not any(each.kind in ("sort", "value") for each in found):
        return
    if CRASH in names and (crashes := program.of_kind("crashes")):
        raise CannotRename(
            f"With the declaration at {_where(program, crashes[0].name_span)}, `{CRASH}` means "
            "that a sender has crashed."
        )
    for item in program.definitions if any(written_label(n).isdigit() for n in names) else ():
        for each in occurrences_in(item, constants_in(program, item.path)):
            step = each.node
            sorts = [step.sort] if isinstance(step, Action | Message) else item.item.messages
            if each.kind in ("bound", "constant") and each.name.start in (s.start for s in sorts):
                raise CannotRename(
                    f"The sort at {_where(program, each.span)} is a value, and may be that number."
                )


def _edited(program: Program, edits: list[Edit]) -> Program:
    """The program after the edits. Refuses them if a new name is read as something else."""
    files = dict(program.files)
    for path, own in groupby(edits, lambda edit: edit.span.path):
        file = files[path]
        text = applied(file.text, own)
        for before, after in zip(work.paced(lexer.scan(file.text)), lexer.scan(text), strict=False):
            if before.kind != after.kind:
                where = _where(program, Span(path, before.start, before.end))
                raise CannotRename(f"At {where}, that name would be read as a keyword.")
        files[path] = parse(text, file.language, path)
    return Program(files, program.imports, program.settings)


def _refuse_change(
    before: Program, after: Program, at: Occurrence, renamed: list[Occurrence], new: str
) -> None:
    """Each use of either name must lead where it did, and no other name may join the renamed."""
    old = at.name.text
    words = written_label(old), written_label(new)
    uses = list(zip(_uses(before, words), _uses(after, words), strict=False))
    for (was, meant), (now, means) in uses:
        if (was.kind, meant) == (now.kind, means):
            continue
        use = f"The `{was.name.text}` at {_where(before, was.span)}"
        if now.binder:
            rival = new if written_label(was.name.text) == words[0] else old
            inside = f"`rec {rival}`" if now.kind == "variable" else f"the scope of `{rival}`"
            raise CannotRename(
                f"{use} is inside {inside}, and would come to mean that. Choose another name."
            )
        rivals = [each for each in before.definitions if _number(before, each) in means - meant]
        for part in (each for each in rivals if each.item.name.text == new):
            noun = _NOUNS.get(part.item.kind, part.item.kind)
            raise CannotRename(
                f"There is already a {noun} `{new}`, at {_where(before, part.name_span)}. "
                "Choose another name."
            )
        raise CannotRename(
            f"`{new}` is already used at {_where(before, was.span)}, and would no longer "
            "mean what it does now. Choose another name."
        )
    successors = (now for (was, _), (now, _) in uses if was.span == at.span)
    joined = {each.span for now in successors for each in meaning_of(after, now)}
    own = {each.span for each in renamed}
    for (other, _), (now, _) in uses:
        if now.span in joined and other.span not in own:
            raise CannotRename(
                f"There is already a {_NOUNS.get(other.kind, other.kind)} "
                f"{_quoted(other, other.name.text)}, at {_where(before, other.span)}. "
                "Renaming would make the two into one."
            )
    for error in expanded(after).errors[len(expanded(before).errors) :]:
        raise CannotRename(f"That would bring a new error: {error.message}.")


def _uses(program: Program, words: Collection[str]) -> Iterator[tuple[Occurrence, set[object]]]:
    """Each occurrence with what defines it, in terms that a rename leaves as they are."""
    found = list(labelled(program, words))
    ranks = {(each.definition.key, each.name.start): rank for rank, each in enumerate(found)}
    for each in found:
        if binder := each.binder:
            yield each, {ranks.get((each.definition.key, binder.start))}
        else:
            parts = parts_meant(program, each) if each.kind in _DEFINED else ()
            yield each, {_number(program, part) for part in parts}


def _number(program: Program, item: Definition) -> tuple[str, int]:
    return item.path, bisect_right(program.files[item.path].items, item.offset, key=itemgetter(0))


# What cannot be read


def _refuse_hidden(program: Program, at: Occurrence, found: list[Occurrence], name: str) -> None:
    """A use that is missed would keep the old name, and a clash that is missed would be made."""
    kind = at.kind
    # An `ambiguous-rec` hides no name. It leaves open only which of them are variables.
    codes = ["syntax", "limit", *(["ambiguous-rec"] if kind in ("variable", *_DEFINED) else [])]
    is_variable = all(each.binder for each in found)
    holders = {each.definition.path for each in found}
    concerned = {at.definition.path} if is_variable else checked_with(program, holders)
    for path in filter(concerned.__contains__, program.files):
        file = program.files[path]
        for offset, error, start, end in _unread(file, codes):
            elsewhere = is_variable and offset != at.definition.offset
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
    """Each broken item or stray text: the offset of its item, its error, and its range."""
    starts = [placed.offset for placed in file.items]
    errors = {
        bisect_right(starts, each.span.start) - 1: each.span
        for each in reversed(file.diagnostics)
        if each.code in codes
    }
    for index, error in sorted(errors.items()):
        offset, start = -1, 0
        if index >= 0:
            offset, item = file.items[index]
            start = offset if item.broken else offset + item.length
        end = starts[index + 1] if index + 1 < len(starts) else len(file.text)
        yield offset, error._replace(path=file.path), start, end


def _has_word(text: str, start: int, end: int, word: str) -> bool:
    pattern = re.compile(rf"(?<![\w']){re.escape(word)}(?![\w'])")
    tokens = (t for t in work.paced(lexer.scan(text, start, end)) if t.kind not in lexer.COMMENTS)
    return any(pattern.search(lexer.normal_name(token.text)) for token in tokens)


def _quoted(at: Occurrence, name: str) -> str:
    return name if at.kind == "participant" else f"`{name}`"


def _where(program: Program, span: Span) -> str:
    line = f"line {LineIndex(program.files[span.path].text).position(span.start)[0] + 1}"
    return line if span.path == program.main.path else f"{line} of `{os.path.basename(span.path)}`"
