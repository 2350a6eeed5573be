"""What the names in a module mean. Another module is read only once something of it is used."""

import os
from collections.abc import Iterator
from functools import cache

from chorister.base.diagnostics import Diagnostic
from chorister.base.limits import LimitError
from chorister.base.sorts import Sort
from chorister.formats.model import Refused, problem
from chorister.formats.parsing import undefined
from chorister.formats.scribble.parse import Module, Protocol
from chorister.syntax.reading import Unreadable, read_file
from chorister.syntax.tree import Name
from chorister.workspace.imports import file_identity


class Library:
    """A module and those that it imports. Their texts are added to `texts`, by path."""

    def __init__(self, path: str, texts: dict[str, str], warnings: list[Diagnostic]) -> None:
        self._texts = texts
        self._warnings = warnings
        self._has_refinements = False
        self.main = self._parse(path)
        self._by_file = {file_identity(path): self.main}
        self._load, self._word = cache(self._find), cache(self._new_word)
        self._declarations = dict(self.main.declarations)
        """Those of the main module, and the others that are in use, each by its word."""

    def notes(self) -> Iterator[str]:
        if self._has_refinements:
            yield "Left out, as values are not checked: the refinements."
        if declared := ", ".join(self._declarations):
            yield f"Left out, as sorts need none: the declarations of {declared}."

    def protocol(self, module: Module, name: Name) -> Protocol:
        home, simple = self._home(module, name)
        if simple not in home.protocols:
            raise Refused([undefined("protocol", simple, module.span(name), home.protocols)])
        return home.protocols[simple]

    def sort(self, module: Module, name: Name) -> tuple[Sort, bool | None]:
        """A type or a signature, and whether it is a signature. An undeclared one may be either."""
        declaration = self._declarations.get(word := self._word(module, name.text))
        return Sort(word), declaration.is_signature if declaration else None

    def _new_word(self, module: Module, name: str) -> str:
        """What to call it: its last name, unless that means something else."""
        try:
            home, simple = self._home(module, Name(name))
        except Refused:
            return name  # Like nuScr, we need no declaration of a type.
        if not (declaration := home.declarations.get(simple)):
            return name
        is_free = self._declarations.get(simple, declaration) == declaration
        word = simple if is_free else f"{home.name.text}.{simple}"
        self._declarations[word] = declaration
        return word

    def _home(self, module: Module, name: Name) -> tuple[Module, str]:
        """The module that a name belongs to, and its name there."""
        prefix, _, simple = name.text.rpartition(".")
        if not prefix and (simple in module.protocols or simple in module.declarations):
            return module, simple
        if name.text in module.imported_members:
            home, member = module.imported_members[name.text]
            return self._load(module, home), member.text
        if prefix in module.imported_modules:
            return self._load(module, module.imported_modules[prefix]), simple
        if prefix in ("", module.name.text, module.name.text.rpartition(".")[2]):
            return module, simple
        span = module.span(name)
        raise Refused([undefined("imported module", prefix, span, module.imported_modules)])

    def _find(self, importer: Module, name: Name) -> Module:
        for path in filter(os.path.lexists, _candidates(importer, name.text)):
            try:
                module = self._read(path)
            except (Unreadable, LimitError) as error:
                raise Refused([problem("import", str(error), importer.span(name))]) from None
            if module is not importer or name.text == importer.name.text:
                return module
        help = f"it belongs in `{next(_candidates(importer, name.text))}`, or beside this file"
        message = f"cannot find the module `{name.text}`"
        raise Refused([problem("import", message, importer.span(name), help)])

    def _read(self, path: str) -> Module:
        identity = file_identity(path)
        if identity not in self._by_file:
            decoded = read_file(path)
            self._texts[path] = decoded.text
            self._warnings += decoded.diagnostics
            self._by_file[identity] = self._parse(path)
        return self._by_file[identity]

    def _parse(self, path: str) -> Module:
        module = Module(self._texts[path], path)
        if module.refinements:
            self._has_refinements = True
            first, *others = module.refinements
            more = f", and {len(others):,} more" if others else ""
            message = f"dropped this refinement{more}: Chorister checks sorts, and not values"
            help = "the result takes every branch to be possible, whatever the values"
            dropped = problem("unsupported", message, module.span(first), help)
            self._warnings.append(dropped._replace(severity="warning"))
        return module


def _candidates(importer: Module, name: str) -> Iterator[str]:
    """Module `a.b.C` is `a/b/C.scr` under the folder that the importer's own name starts from."""
    folder, parts = os.path.dirname(importer.path), name.split(".")
    for levels in range(min(importer.name.text.count("."), 100), -1, -1):
        yield os.path.normpath(os.path.join(folder, *[os.pardir] * levels, *parts)) + ".scr"
    yield os.path.join(folder, f"{parts[-1]}.scr")
