"""What the readers give and the writers take, and how either refuses."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, NoReturn

from chorister.base.diagnostics import SEVERITIES, Diagnostic, Fault, Label, Span
from chorister.calculus.model.choreography import Choreography
from chorister.calculus.model.local import System
from chorister.lower.program import Definition
from chorister.lower.sites import Site, Sites
from chorister.syntax.tree import Item, Name

Notation = Literal["lt", "gt", "scribble", "nuscr", "kmc", "fsm", "promela"]
_Related = Iterable[tuple[int, str]]


class Refused(Exception):
    """The conversion cannot be done. At least one of the diagnostics is an error."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(dict.fromkeys(diagnostics))
        super().__init__(self.diagnostics[0].message)


def problem(
    code: str,
    message: str,
    span: Span,
    help: str = "",
    label: str = "",
    related: Iterable[Label] = (),
) -> Diagnostic:
    return Diagnostic(code, SEVERITIES[code], message, span, label, tuple(related), help)


def refuse_any(diagnostics: Iterable[Diagnostic]) -> None:
    """Raise `Refused` with the errors among the diagnostics, in source order, if there are any."""
    if errors := [each for each in diagnostics if each.severity == "error"]:
        raise Refused(sorted(errors, key=lambda each: each.span))


def site_at(span: Span) -> Site:
    """A site in a file of another notation."""
    name = Name("", span.start, span.end)
    return Site(Definition(span.path, 0, Item("process", name)), name)


class Origin(NamedTuple):
    """Where the sites of a system or a choreography are."""

    sites: Sites
    whole: Span
    """The place of whatever has no site."""

    def locate(self, faults: Iterable[Fault]) -> list[Diagnostic]:
        return [self.sites.locate(fault, self.whole) for fault in faults]

    def unsupported(
        self, site: int, message: str, help: str, label: str = "", related: _Related = ()
    ) -> Diagnostic:
        """Something that the other notation cannot say."""
        labels = [Label(span, words) for at, words in related if (span := self.sites.span(at))]
        span = self.sites.span(site) or self.whole
        return problem("unsupported", message, span, help, label, labels)

    def refuse(
        self, site: int, message: str, help: str, label: str = "", related: _Related = ()
    ) -> NoReturn:
        raise Refused([self.unsupported(site, message, help, label, related)])


class Local(NamedTuple):
    """A system to convert."""

    system: System
    origin: Origin
    notes: tuple[str, ...] = ()
    """What was renamed or left out on the way. Each becomes a comment above the result."""
    safe: bool = False
    """It is known to be safe."""


class Global(NamedTuple):
    """A protocol to convert, which has no error."""

    name: str
    choreography: Choreography
    projections: Local
