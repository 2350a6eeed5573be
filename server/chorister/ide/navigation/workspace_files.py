"""The files round a document, among which are those that import it."""

import os
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

from chorister.base import work
from chorister.base.limits import LimitError
from chorister.lower.program import Definition, Program
from chorister.syntax.reading import Unreadable, files_below, language_of, read_file
from chorister.syntax.tree import ParsedFile, Source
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
        below = (path for folder in self.folders for path in files_below(folder, lambda _: None))
        paths = list(work.paced(below))
        if os.path.isabs(beside):
            folder = os.path.dirname(beside)
            paths += (os.path.join(folder, name) for name in names_in(folder))
        for path in filter(language_of, paths):
            if (key := file_identity(path)) not in found and (source := _read(path)):
                found[key] = source
        return found

    def related(self, path: str) -> Program:
        """An open file and all that imports tie to it, in either direction, as one program.

        It serves to look names up, and not to be checked: it may hold many systems.
        """
        sources = self.sources(beside=path)
        mentions = _mentions(sources)
        files: dict[str, ParsedFile] = {}
        imports: dict[str, tuple[str, ...]] = {}
        spelt: dict[Hashable, str] = {}  # Programs may differ in that. The first spelling is kept.
        pending = [(next(each for each in self.opened if each.path == path), file_identity(path))]
        for source, quoted in work.paced(pending):
            if file_identity(source.path) in spelt:
                continue
            program = self.workspace.load(source.path, source.text, source.language)
            keys = {name: file_identity(name) for name in program.files}
            # A path in a comment ties nothing. One in an import that fails is taken as meant.
            is_loaded = quoted in keys.values()
            if not is_loaded and all(target for _, target in imports_of(program, program.main)):
                continue
            new = [name for name, key in keys.items() if key not in spelt]
            spelt.update((keys[name], name) for name in new)
            for name in new:
                files[name] = program.files[name]
                imports[name] = tuple(spelt[keys[each]] for each in program.imports.get(name, ()))
                pending += [(sources[each], keys[name]) for each in mentions.get(keys[name], ())]
            if not is_loaded:
                imports[source.path] += (spelt[quoted],)
        return Program(files, imports)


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


def names_in(folder: str) -> list[str]:
    """What a folder holds, but for what the search of `chorister check` passes over."""
    try:
        names = sorted(os.listdir(folder))
    except (OSError, ValueError):
        return []
    return [name for name in names if not name.startswith(".") and name != "node_modules"]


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
