"""The table that ties the site numbers of the calculus to places in the source."""

from typing import NamedTuple

from chorister.calculus.findings import Finding, Move
from chorister.diagnostics import Diagnostic, Label, Span, TraceStep
from chorister.syntax.tree import Action, Message, Name
from chorister.translate.program import Definition


class Site(NamedTuple):
    """An action, an interaction, or a name: a participant, a queued sort or an operator."""

    definition: Definition
    node: Action | Message | Name

    @property
    def span(self) -> Span:
        return self.definition.span(self.node.start, self.node.end)


class Sites(list[Site]):
    """Site `n` is `self[n]`. The numbering depends on the tokens alone, never on the layout."""

    def span(self, site: int) -> Span | None:
        return self[site].span if site >= 0 else None

    def locate(self, finding: Finding, fallback: Span) -> Diagnostic:
        """The finding at its place, or at `fallback` if it has none."""
        related = tuple(
            Label(span, message) for site, message in finding.related if (span := self.span(site))
        )
        trace = None if finding.trace is None else tuple(map(self._step, finding.trace))
        span = self.span(finding.site) or fallback
        return Diagnostic(
            finding.code,
            finding.severity,
            finding.message,
            span,
            finding.label,
            related,
            finding.help,
            trace,
        )

    def _step(self, move: Move) -> TraceStep:
        return TraceStep(
            move.participant,
            "send" if move.send else "receive",
            move.channel,
            move.sort or None,
            self.span(move.site),
        )
