"""What may be typed, and the files and folders that an import may name."""

import os
from typing import Literal, NamedTuple

from chorister.ide.navigation.names import Kind
from chorister.ide.navigation.workspace_files import import_target, names_in
from chorister.syntax.reading import language_of
from chorister.syntax.tree import Language
from chorister.workspace.imports import file_identity

Category = Kind | Literal["step", "keyword", "snippet", "file", "folder"]


class Suggestion(NamedTuple):
    text: str
    category: Category
    detail: str = ""
    expected: bool = False
    """The protocol calls for it here. The others are merely in scope."""
    after: str = ""
    """What to write after the text, which is no part of the label."""
    closing: str = ""
    """What to write after the cursor, if the editor can leave the cursor before it."""
    snippet: str = ""
    """For the category `snippet`: what to write in place of the text, with its placeholders."""


def importable(importer: str, language: Language, folder: str, closing: str) -> list[Suggestion]:
    """The files and then the folders in a folder, which is given as the import writes it."""
    if (target := import_target(importer, folder or os.curdir)) is None:
        return []
    files, folders, own = [], [], file_identity(importer)
    for name in names_in(target):
        path = os.path.join(target, name)
        if '"' in name or not name.isprintable():
            continue
        if os.path.isdir(path):
            folders.append(Suggestion(f"{name}/", "folder"))
        elif language_of(name) in (language, "gt") and file_identity(path) != own:
            files.append(Suggestion(name, "file", after=closing))
    return files + folders
