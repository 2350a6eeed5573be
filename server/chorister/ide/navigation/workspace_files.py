"""The files round a document, among which are those that import it."""

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.base.limits import LimitError
from chorister.lower.program import Definition, Program
from chorister.syntax.reading import Unreadable, language_of, read_file
from chorister.syntax.source import Source
from chorister.syntax.tree import ParsedFile
from chorister.workspace.imports import file_identity, imported_path, is_untitled
from chorister.workspace.workspace import Workspace

_QUOTED_FILE = re.compile(r'"(?=([^"\r\n]*\.[lg]t)\b)', re.IGNORECASE)


class WorkspaceFiles(NamedTuple):
    workspace: Workspace
    opened: Sequence[Source]
    folders: Sequence[str]

    def sources(self, beside: str = "") -> dict[Hashable, Source]:
        """The open files, and those in the folders or next to a given file, by their identities."""
        found = {file_identity(source.path): source for source in self.opened}
        paths = [path for folder in self.folders for path in _files_in(folder, deep=True)]
        if os.path.isabs(beside):
            paths += _files_in(os.path.dirname(beside), deep=False)
        for path in paths:
            if (key := file_identity(path)) not in found and (source := _read(path)):
                found[key] = source
        return found

    def related(self, path: str) -> Program:
        """An open file and all that imports tie to it, in either direction, as one program.

        It serves to look names up, and not to be checked: it may hold many systems.
        """
        sources = self.sources(beside=path)
        mentions = _mentions(sources)
        merger = _Merger()
        main = next(source for source in self.opened if source.path == path)
        merger.add(self.workspace.load(path, main.text, main.language))
        for known in merger.order:
            for other in mentions.get(known, ()):
                work.checkpoint()
                if other not in merger.paths:
                    text, language, spelt = sources[other]
                    merger.add_importer(self.workspace.load(spelt, text, language), known)
        return Program(merger.files, merger.imports)


def import_target(importer: str, written: str) -> str | None:
    """The path that an import means, whether or not there is such a file."""
    if not written or "\0" in written or (is_untitled(importer) and not os.path.isabs(written)):
        return None
    try:
        return imported_path(importer, written)
    except ValueError:
        return None


def imports_of(program: Program, file: ParsedFile) -> Iterator[tuple[Definition, str | None]]:
    """Each import of a file, with the program's path for what it brings in; None if it fails."""
    loaded = {file_identity(path): path for path in program.imports.get(file.path, ())}
    for offset, item in file.items:
        if item.kind == "import":
            target = None if item.broken else import_target(file.path, item.name.text)
            known = loaded.get(file_identity(target)) if target else None
            yield Definition(file.path, offset, item), known


def _files_in(folder: str, deep: bool) -> Iterator[str]:
    for parent, folders, names in os.walk(folder):
        work.checkpoint()
        folders[:] = sorted(name for name in folders if deep and not is_hidden(name))
        for name in sorted(filter(language_of, names)):
            if not is_hidden(name):
                yield os.path.join(parent, name)


def is_hidden(name: str) -> bool:
    """Whether a search passes over a file or folder, as that of `chorister check` does."""
    return name.startswith(".") or name == "node_modules"


def _read(path: str) -> Source | None:
    work.checkpoint()
    try:
        language = language_of(path)
        return language and Source(read_file(path).text, language, path)
    except (Unreadable, LimitError):
        return None


def _mentions(sources: dict[Hashable, Source]) -> Mapping[Hashable, list[Hashable]]:
    """For each file, those that quote its path and so may import it. Only they need be parsed.

    A quoted file that lies outside the folders is added to the sources, as it may lead back in.
    """
    mentions = defaultdict(list)
    pending = list(sources)
    for key in pending:
        text, _, path = sources[key]
        for written in dict.fromkeys(_QUOTED_FILE.findall(text) if "import" in text else ()):
            work.checkpoint()
            if target := import_target(path, written):
                mentions[quoted := file_identity(target)].append(key)
                if quoted not in sources and (source := _read(target)):
                    sources[quoted] = source
                    pending.append(quoted)
    return mentions


class _Merger:
    """Programs may spell one file's path differently. The first spelling is kept."""

    def __init__(self) -> None:
        self.files: dict[str, ParsedFile] = {}
        self.imports: dict[str, tuple[str, ...]] = {}
        self.paths: dict[Hashable, str] = {}
        self.order: list[Hashable] = []

    def add(self, program: Program) -> None:
        spelt = {path: self.paths.setdefault(file_identity(path), path) for path in program.files}
        for path, file in program.files.items():
            if spelt[path] not in self.files:
                self.files[path] = file
                self.imports[path] = tuple(spelt[other] for other in program.imports.get(path, ()))
                self.order.append(file_identity(path))

    def add_importer(self, program: Program, quoted: Hashable) -> None:
        """A path in a comment ties nothing. One in an import that fails is taken as meant."""
        main = program.main
        if quoted in map(file_identity, program.files):
            self.add(program)
        elif not all(target for _, target in imports_of(program, main)):
            self.add(program)
            self.imports[main.path] += (self.paths[quoted],)
