"""Follows imports, so that a file and all that it needs become one program."""

import os
import re
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple
from unicodedata import normalize

from chorister.base import limits, work
from chorister.base.diagnostics import SEVERITIES, Diagnostic, Label, Span
from chorister.base.guessing import nearest
from chorister.lower.program import Definition, Program
from chorister.syntax.reading import Unreadable, language_of, read_file
from chorister.syntax.tree import Language, ParsedFile

Overlay = Callable[[str], str | None]
"""The text of a file that is open in the editor, or None to read it from disk."""
Parse = Callable[[str, str, Language], ParsedFile]


class Loaded(NamedTuple):
    program: Program
    diagnostics: list[Diagnostic]
    """Those of reading, parsing and importing, each in the file where it arose."""
    gateways: dict[str, Span]
    """For each imported file, the import in the main file that leads to it."""
    lacking: set[str]
    """The files in which an import failed, or that were too much to parse."""
    dependencies: frozenset[str]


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
    def __init__(
        self, message: str, advice: str, code: str = "import", cycle: tuple[Label, ...] = ()
    ) -> None:
        self.message = message
        self.advice = advice
        self.code = code
        self.cycle = cycle

    def at(self, span: Span) -> Diagnostic:
        severity = SEVERITIES[self.code]
        label = "this closes the cycle" if self.cycle else "this import fails"
        return Diagnostic(self.code, severity, self.message, span, label, self.cycle, self.advice)


class Loader:
    def __init__(self, parse: Parse, overlay: Overlay | None) -> None:
        self._parse = parse
        self._overlay = overlay
        self._files: dict[str, ParsedFile] = {}
        self._paths: dict[Hashable, str] = {}
        self._imports: dict[str, tuple[str, ...]] = {}
        self._route: list[Span] = []
        """The imports that are being followed, from the main file inwards."""
        self._diagnostics: list[Diagnostic] = []
        self._gateways: dict[str, Span] = {}
        self._lacking: set[str] = set()
        self._dependencies: set[str] = set()

    def load(self, main: ParsedFile, settings: Mapping[str, int | str] | None = None) -> Loaded:
        self._paths[file_identity(main.path)] = main.path
        self._visit(main)
        return Loaded(
            Program(self._files, self._imports, settings),
            self._diagnostics,
            self._gateways,
            self._lacking,
            frozenset(self._dependencies - {main.path}),
        )

    def _visit(self, file: ParsedFile) -> None:
        self._files[file.path] = file
        self._diagnostics.extend(file.diagnostics)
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
                self._diagnostics.append(refusal.at(span))
                self._lacking.add(file.path)
            self._route.pop()
        self._imports[file.path] = tuple(imported)

    def _follow(self, importer: ParsedFile, written: str) -> str:
        """Load an imported file unless it is loaded, and give the path that it goes by."""
        work.checkpoint()
        path = _locate(importer.path, written)
        self._dependencies.update((path, os.path.realpath(path)))
        language = _language(importer, path, written)
        identity = file_identity(path)
        if (known := self._paths.get(identity)) is not None:
            self._refuse_cycle(known)
            return known
        if len(self._route) > limits.IMPORT_DEPTH:
            raise _RefusedError(
                f"imports are nested more than {limits.IMPORT_DEPTH} deep",
                "import the files side by side, rather than each from the one before",
                "limit",
            )
        text = self._read(path, written)
        self._paths[identity] = path
        self._gateways[path] = self._route[0]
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
        raise _RefusedError(
            f"these imports form a cycle: {names[0]} imports {onwards}",
            "move what the files share into a file of its own, and import that from each",
            cycle=tuple(
                Label(span, f"this imports {name}")
                for span, name in zip(cycle, names[1:], strict=False)
            ),
        )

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
            raise _RefusedError(
                str(error), "import a `.lt` or `.gt` file that can be read"
            ) from None
        except limits.LimitError as error:
            raise _RefusedError(str(error), "split the file into smaller ones", "limit") from None
        self._diagnostics.extend(decoded.diagnostics)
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
        raise _RefusedError(
            f"`{written}` cannot be the name of a file on this system", "rename the file"
        ) from None


def _language(importer: ParsedFile, path: str, written: str) -> Language:
    if os.path.isdir(path):
        raise _RefusedError(
            f"cannot import `{written}`: it is a folder", "import each file in it by its name"
        )
    if os.path.exists(path) and not os.path.isfile(path):
        raise _RefusedError(
            f"cannot import `{written}`: it is a device or a pipe, not a file",
            "import an ordinary `.lt` or `.gt` file",
        )
    language = language_of(path)
    if language is None:
        raise _RefusedError(
            f"cannot import `{written}`: it is not a `.lt` or `.gt` file",
            _near_file(path, written) or "write the file's whole name, with its ending",
        )
    if importer.language == "gt" and language != "gt":
        raise _RefusedError(
            f"cannot import `{written}`: a `.gt` file imports only `.gt` files",
            "to check processes against a protocol, import the `.gt` file from the `.lt` file",
        )
    return language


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
