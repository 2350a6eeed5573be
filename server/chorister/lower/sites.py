"""The table that ties the site numbers of the calculus to places in the source."""

from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Fault, Label, Span, TraceStep
from chorister.calculus.model.local import Guard, Move
from chorister.lower.program import Definition
from chorister.syntax.tree import Action, Message, Name


class Site(NamedTuple):
    """An action, an interaction, or a name: a participant, a queued sort or an operator."""

    definition: Definition
    node: Action | Message | Name

    @property
    def span(self) -> Span:
        return self.definition.span(self.node.start, self.node.end)

    @property
    def channel(self) -> Name:
        """The channel of an action, an interaction or a queued message."""
        return self.definition.item.name if isinstance(self.node, Name) else self.node.channel

    @property
    def sort(self) -> Name:
        return self.node if isinstance(self.node, Name) else self.node.sort

    @property
    def guard(self) -> Guard:
        return self.channel.text, self.sort.text


class Sites(list[Site]):
    """Site `n` is `self[n]`. The numbering depends on the tokens alone, never on the layout."""

    def span(self, site: int) -> Span | None:
        return self[site].span if site >= 0 else None

    def locate(self, fault: Fault, fallback: Span) -> Diagnostic:
        """The fault in words, at its place, or at `fallback` if it has none."""
        from chorister.messages.describe import describe

        words = describe(fault)
        related = tuple(
            Label(span, message) for site, message in words.related if (span := self.span(site))
        )
        trace = None if words.trace is None else tuple(map(self.step, words.trace))
        span = self.span(fault.site) or fallback
        return Diagnostic(
            fault.code,
            fault.severity,
            words.message,
            span,
            words.label,
            related,
            words.help,
            trace,
            fault=fault,
        )

    def step(self, move: Move) -> TraceStep:
        return TraceStep(
            move.participant,
            "send" if move.send else "receive",
            move.channel,
            move.sort or None,
            self.span(move.site),
            *(move.failure or ()),
        )
