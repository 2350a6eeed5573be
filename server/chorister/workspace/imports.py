"""Follows imports, so that a file and all that it needs become one program.

Some of it may not have been read. An error that only follows from such a gap is a false alarm, and
a verdict would be a guess.
"""

import os
import re
from bisect import bisect_right
from collections.abc import Callable, Hashable, Mapping
from unicodedata import normalize

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.guessing import nearest
from chorister.lower.program import Definition, Program
from chorister.syntax.reading import Unreadable, language_of, read_file
from chorister.syntax.tree import Language, ParsedFile

Overlay = Callable[[str], str | None]
"""The text of a file that is open in the editor, or None to read it from disk."""
Parse = Callable[[str, str, Language], ParsedFile]


def is_untitled(path: str) -> bool:
    """Whether `path` only labels a buffer, such as `untitled:Untitled-1`, and so has no folder."""
    if os.path.isabs(path) or os.path.lexists(path):
        return False
    return language_of(path) is None or re.match(r"[A-Za-z][\w+.-]+:", path) is not None


def imported_path(importer: str, written: str) -> str:
    """The file that `import "written"` means, spelt as plainly as its symbolic links allow."""
    if os.path.islink(importer):
        importer = os.path.realpath(importer)
    # Editors and file systems differ in whether they store an accent apart from its letter.
    spellings = (written, normalize("NFC", written), normalize("NFD", written))
    paths = [os.path.join(os.path.dirname(importer), spelling) for spelling in spellings]
    joined = next(filter(os.path.lexists, paths), paths[0])
    plain, real = os.path.normpath(joined), os.path.realpath(joined)
    return plain if os.path.realpath(plain) == real else real


def file_identity(path: str) -> Hashable:
    """Equal for all the names of one file: through links, or in another case where that is free."""
    try:
        status = os.stat(path)
        if status.st_ino:
            return status.st_dev, status.st_ino
    except OSError:
        pass
    except ValueError:  # No file can have this name.
        return path
    return os.path.normcase(os.path.realpath(path))


class _RefusedError(Exception):
    """An import fails. It has a message and advice, and perhaps a code other than `import`."""

    def __init__(self, message: str, advice: str, code: str = "import", *cycle: Label) -> None:
        label = "this closes the cycle" if cycle else "this import fails"
        self.error = Diagnostic(code, "error", message, Span("", 0, 0), label, cycle, advice)


class Loaded:
    def __init__(
        self,
        main: ParsedFile,
        parse: Parse,
        overlay: Overlay | None,
        settings: Mapping[str, int | str],
    ) -> None:
        self._parse, self._overlay = parse, overlay
        self._files: dict[str, ParsedFile] = {}
        self._paths = {file_identity(main.path): main.path}
        self._imports: dict[str, tuple[str, ...]] = {}
        self._route: list[Span] = []
        """The imports that are being followed, from the main file inwards."""
        self._lacking: set[str] = set()
        """The files in which an import failed, or that were too much to parse."""
        self.diagnostics: list[Diagnostic] = []
        """Those of reading, parsing and importing, each in the file where it arose."""
        self.gateways: dict[str, Span] = {}
        """For each imported file, the import in the main file that leads to it."""
        self.dependencies: set[str] = set()
        self._visit(main)
        self.program = Program(self._files, self._imports, settings)

    def may_have_lost_items(self) -> bool:
        """Whether a process, a queue or an import may lie in something that could not be read."""
        unread = self._lacking or any(each.code == "limit" for each in self.diagnostics)
        return bool(unread) or any(map(_error_may_hide_item, self._files.values()))

    def without_follow_ons(self, found: list[Diagnostic]) -> list[Diagnostic]:
        """Less the undefined names that a failed import or unread text may define."""
        unread = {path: _names_lost_in(file) for path, file in self._files.items()}

        def may_be_defined(use: Span) -> bool:
            name = self._files[use.path].text[use.start : use.end]
            visible = self.program.visible_from(use.path)
            return any(path in self._lacking or name in unread[path] for path in visible)

        return [d for d in found if d.code != "undefined-name" or not may_be_defined(d.span)]

    def _visit(self, file: ParsedFile) -> None:
        self._files[file.path] = file
        self.diagnostics.extend(file.diagnostics)
        if not file.items and any(each.code == "limit" for each in file.diagnostics):
            self._lacking.add(file.path)
        imported: dict[str, None] = {}
        for offset, item in file.items:
            if item.kind != "import":
                continue
            if item.broken:
                self._lacking.add(file.path)
                continue
            span = Definition(file.path, offset, item).name_span
            self._route.append(span)
            try:
                imported[self._follow(file, item.name.text)] = None
            except _RefusedError as refusal:
                self.diagnostics.append(refusal.error._replace(span=span))
                self._lacking.add(file.path)
            self._route.pop()
        self._imports[file.path] = tuple(imported)

    def _follow(self, importer: ParsedFile, written: str) -> str:
        """Load an imported file unless it is loaded, and give the path that it goes by."""
        work.checkpoint()
        path = _locate(importer.path, written)
        self.dependencies.update((path, os.path.realpath(path)))
        language = _language(importer, path, written)
        identity = file_identity(path)
        if (known := self._paths.get(identity)) is not None:
            self._refuse_cycle(known)
            return known
        if len(self._route) > limits.IMPORT_DEPTH:
            message = f"imports are nested more than {limits.IMPORT_DEPTH} deep"
            advice = "import the files side by side, rather than each from the one before"
            raise _RefusedError(message, advice, "limit")
        text = self._read(path, written)
        self._paths[identity] = path
        self.gateways[path] = self._route[0]
        self._visit(self._parse(path, text, language))
        return path

    def _refuse_cycle(self, path: str) -> None:
        importers = [span.path for span in self._route]
        if path not in importers:
            return
        cycle = self._route[importers.index(path) :]
        names = [f"`{os.path.basename(span.path)}`" for span in cycle]
        if len(cycle) == 1:
            raise _RefusedError(f"{names[0]} imports itself", "remove this import")
        onwards = ", which imports ".join([*names[1:], names[0]])
        message = f"these imports form a cycle: {names[0]} imports {onwards}"
        advice = "move what the files share into a file of its own, and import that from each"
        labels = map(Label, cycle, (f"this imports {name}" for name in names[1:]))
        raise _RefusedError(message, advice, "import", *labels)

    def _read(self, path: str, written: str) -> str:
        if self._overlay:
            for name in (path, os.path.realpath(path)):
                if (text := self._overlay(name)) is not None:
                    return text
        if not os.path.exists(path):
            advice = f"an import is relative to the file that holds it, so this one means `{path}`"
            message = f"cannot import `{written}`: there is no such file"
            raise _RefusedError(message, _near_file(path, written) or advice)
        try:
            decoded = read_file(path)
        except Unreadable as error:
            advice = "import a `.lt` or `.gt` file that can be read"
            raise _RefusedError(str(error), advice) from None
        except limits.LimitError as error:
            raise _RefusedError(str(error), "split the file into smaller ones", "limit") from None
        self.diagnostics.extend(decoded.diagnostics)
        return decoded.text


def _locate(importer: str, written: str) -> str:
    if not written or "\0" in written:
        raise _RefusedError("this import names no file", 'write a path: `import "protocol.gt"`')
    if is_untitled(importer) and not os.path.isabs(written):
        raise _RefusedError(
            f"cannot import `{written}`, as this text is not saved in any folder",
            "save the file first: an import is relative to the file that holds it",
        )
    try:
        return imported_path(importer, written)
    except ValueError:
        message = f"`{written}` cannot be the name of a file on this system"
        raise _RefusedError(message, "rename the file") from None


def _language(importer: ParsedFile, path: str, written: str) -> Language:
    if os.path.isdir(path):
        why, advice = "it is a folder", "import each file in it by its name"
    elif os.path.exists(path) and not os.path.isfile(path):
        why = "it is a device or a pipe, not a file"
        advice = "import an ordinary `.lt` or `.gt` file"
    elif (language := language_of(path)) is None:
        why = "it is not a `.lt` or `.gt` file"
        advice = _near_file(path, written) or "write the file's whole name, with its ending"
    elif importer.language == "gt" and language != "gt":
        why = "a `.gt` file imports only `.gt` files"
        advice = "to check processes against a protocol, import the `.gt` file from the `.lt` file"
    else:
        return language
    raise _RefusedError(f"cannot import `{written}`: {why}", advice)


def _near_file(path: str, written: str) -> str:
    """A suggestion of a file in the same folder with nearly that name, or "" if there is none."""
    if "\\" in written and os.path.exists(path.replace("\\", "/")):
        return "write `/` between folders, which works on every system"
    folder, name = os.path.split(path)
    try:
        siblings = sorted(filter(language_of, os.listdir(folder or os.curdir)))
    except OSError:
        return ""
    by_stem = {os.path.splitext(sibling)[0]: sibling for sibling in reversed(siblings)}
    stem = os.path.splitext(name)[0]
    near = by_stem.get(stem) or by_stem.get(nearest(stem, by_stem) or "")
    return f"did you mean `{written.removesuffix(name)}{near}`?" if near not in (None, name) else ""


def _error_may_hide_item(file: ParsedFile) -> bool:
    """False if each syntax error is confined to a part or protocol that has swallowed no item."""
    errors = [each.span.start for each in file.diagnostics if each.code == "syntax"]
    if not errors:
        return False
    starts = [*(placed.offset for placed in file.items), len(file.text) + 1]
    for index in {bisect_right(starts, error) - 1 for error in errors}:
        if index < 0 or file.items[index].item.kind not in ("local", "global", "protocol"):
            return True
        stretch = file.text[starts[index] : starts[index + 1]]
        if any(sign in stretch for sign in ("[", "]", '"', "import")):
            return True
    return False


def _names_lost_in(file: ParsedFile) -> set[str]:
    """The names before `=` or after `const` in a file with errors, bar those of its items."""
    if not file.diagnostics:
        return set()
    written = re.findall(r"(?<![\w'])([\w']++)\s*+=", file.text)
    written += re.findall(r"\bconst\s++([\w']++)", file.text)
    return set(written) - {item.name.text for _, item in file.items}
