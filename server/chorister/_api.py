"""The Python interface that `chorister` exports. No type of the inner layers shows through it."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from chorister.base import diagnostics as inner
from chorister.base.limits import SEARCH_BUDGET, allow_nesting
from chorister.syntax.reading import Unreadable, language_of
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, choreography_text, projection_text
from chorister.workspace.sources import Sources
from chorister.workspace.workspace import Options, Workspace

Path = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Location:
    """Lines and columns count from 1, columns in code points. The end is exclusive."""

    path: str
    line: int
    column: int
    end_line: int
    end_column: int

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{self.column}"


@dataclass(frozen=True, kw_only=True)
class Related:
    """Another place that has a part in a diagnostic."""

    location: Location
    message: str


@dataclass(frozen=True, kw_only=True)
class Step:
    """One send or receive on the way to a fault."""

    participant: str
    action: Literal["send", "receive"]
    channel: str
    sort: str | None


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    code: str
    severity: Literal["error", "warning", "information", "hint"]
    message: str
    help: str
    location: Location
    related: tuple[Related, ...]
    trace: tuple[Step, ...] | None

    def __str__(self) -> str:
        return f"{self.location}: {self.severity}[{self.code}]: {self.message}"


class ChoristerError(Exception):
    """There is no result. The message says why, and `diagnostics` holds all that was found."""

    def __init__(self, message: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = list(diagnostics)


def check(path: Path, *, text: str | None = None, budget: int = SEARCH_BUDGET) -> list[Diagnostic]:
    """The diagnostics of a `.lt` or `.gt` file, in source order.

    If `text` is given it stands for the file's contents, and the file need not exist. `budget`
    is the number of configurations that the search for faults may visit.
    """
    return _diagnostics(_analyse(path, text, Options(budget=budget)))


def synthesise(path: Path, *, text: str | None = None, budget: int = SEARCH_BUDGET) -> str:
    """The choreography of the system in a `.lt` file, as the text of a `.gt` file.

    Raises `ChoristerError` if the file has an error or the system has no choreography.
    """
    return _result(_analyse(path, text, Options(budget=budget)), choreography_text)


def project(
    path: Path, *, text: str | None = None, role: str | None = None, protocol: str | None = None
) -> str:
    """The projections of a protocol, or only that of `role`, as the text of a `.lt` file.

    Raises `ChoristerError` if the file has an error, or no such protocol or role.
    """
    analysis = _analyse(path, text, Options(systems=False))
    return _result(analysis, lambda analysis: projection_text(analysis, role, protocol))


def _analyse(path: Path, text: str | None, options: Options) -> Analysis:
    name = os.fspath(path)
    language = language_of(name)
    if language is None:
        raise ValueError(f"{name!r} is not the name of a .lt or .gt file")
    if not isinstance(text, str | None):
        raise TypeError(f"text must be a str, not {type(text).__name__}")
    if options.budget < 1:
        raise ValueError("the budget must be at least 1")
    allow_nesting()
    if text is not None:
        return Workspace().analyse(name, text.removeprefix("\ufeff"), language, options)
    try:
        return Workspace().analyse_file(name, language, options)
    except Unreadable as error:
        cause = error.__cause__
        raise (type(cause) if isinstance(cause, OSError) else OSError)(str(error)) from None


def _result(analysis: Analysis, write: Callable[[Analysis], str]) -> str:
    if analysis.errors:
        found = _diagnostics(analysis)
        raise ChoristerError(str(next(each for each in found if each.severity == "error")), found)
    try:
        return write(analysis)
    except NoResult as error:
        raise ChoristerError(str(error), _diagnostics(analysis)) from None


def _diagnostics(analysis: Analysis) -> list[Diagnostic]:
    sources = Sources(analysis.texts)
    return [_diagnostic(each, sources) for each in analysis.diagnostics]


def _diagnostic(found: inner.Diagnostic, sources: Sources) -> Diagnostic:
    return Diagnostic(
        code=found.code,
        severity=found.severity,
        message=found.message,
        help=found.help,
        location=_location(found.span, sources),
        related=tuple(
            Related(location=_location(span, sources), message=message)
            for span, message in found.related
        ),
        trace=None if found.trace is None else tuple(Step(**s.facts()) for s in found.trace),
    )


def _location(span: inner.Span, sources: Sources) -> Location:
    line, column = sources.place(span.path, span.start)
    end_line, end_column = sources.place(span.path, span.end)
    return Location(
        path=span.path, line=line, column=column, end_line=end_line, end_column=end_column
    )
