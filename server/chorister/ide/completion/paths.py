"""The files and folders that an import may name."""

import os

from chorister.ide.completion.suggestions import Suggestion
from chorister.ide.navigation.workspace_files import import_target, is_hidden
from chorister.syntax.reading import language_of
from chorister.syntax.tree import Language
from chorister.workspace.imports import file_identity


def importable(importer: str, language: Language, folder: str, closing: str) -> list[Suggestion]:
    """The files and then the folders in a folder, which is given as the import writes it."""
    target = import_target(importer, folder or os.curdir)
    try:
        names = sorted(os.listdir(target)) if target else []
    except (OSError, ValueError):
        return []
    files, folders = [], []
    for name in names:
        path = os.path.join(target or "", name)
        if is_hidden(name) or '"' in name or not name.isprintable():
            continue
        if os.path.isdir(path):
            folders.append(Suggestion(f"{name}/", "folder"))
        elif language_of(name) in (language, "gt") and file_identity(path) != file_identity(
            importer
        ):
            files.append(Suggestion(name, "file", after=closing))
    return files + folders
