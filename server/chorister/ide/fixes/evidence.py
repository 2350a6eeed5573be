"""What a diagnostic points at, in the terms that the families of fixes need."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

from chorister.base.diagnostics import Diagnostic, Fix, Span
from chorister.base.lazy import lazy
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Machine, State, Transition
from chorister.lower.sites import Site
from chorister.syntax.tree import Message, Name
from chorister.syntax.walk import walk
from chorister.workspace.model import Analysis, ProtocolInfo

Attempts = Iterable[Fix]
"""Ways of making one fix, best first. Only the first that works is offered."""


class Use(NamedTuple):
    """An action of a process."""

    machine: Machine
    state: State
    move: Transition
    site: Site

    @property
    def participant(self) -> str:
        return self.machine.name


class Evidence:
    def __init__(self, analysis: Analysis, diagnostic: Diagnostic) -> None:
        self.analysis = analysis
        self.diagnostic = diagnostic
        self.code = diagnostic.code
        spans = [diagnostic.span, *(label.span for label in diagnostic.related)]
        self._rank = {span: spans.index(span) for span in spans}

    def text(self, span: Span) -> str:
        return self.analysis.program.files[span.path].text[span.start : span.end]

    @lazy
    def uses(self) -> list[Use]:
        """Every action of every process, in source order within each."""
        info = self.analysis.system
        if info is None:
            return []
        uses = []
        for machine in info.system.machines:
            moves = {move.site: (state, move) for state in machine.states for move in state}
            uses += [Use(machine, *moves[site], info.sites[site]) for site in sorted(moves)]
        return uses

    @lazy
    def messages(self) -> list[Site]:
        """Every interaction that is written in the program."""
        return [
            Site(definition, node)
            for definition in self.analysis.program.definitions
            if definition.item.kind in ("protocol", "global") and definition.item.body
            for node in walk(definition.item.body)
            if isinstance(node, Message)
        ]

    @lazy
    def queued(self) -> list[Site]:
        """Every message in a queue."""
        queues = self.analysis.program.of_kind("queue")
        return [Site(queue, sort) for queue in queues for sort in queue.item.messages]

    @lazy
    def marked_uses(self) -> list[Use]:
        """The actions that the diagnostic points at, the one at fault first."""
        marked = [use for use in self.uses if use.site.span in self._rank]
        return sorted(marked, key=lambda use: self._rank[use.site.span])

    @lazy
    def marked_messages(self) -> list[Site]:
        return self._marked(self.messages)

    @lazy
    def marked_queued(self) -> list[Site]:
        return self._marked(self.queued)

    @lazy
    def channels(self) -> set[str]:
        """All that are named anywhere."""
        queues = self.analysis.program.of_kind("queue")
        return {
            *(use.move.channel for use in self.uses),
            *(message_at(site).channel.text for site in self.messages),
            *(queue.item.name.text for queue in queues),
        }

    def fresh_channel(self, stem: str) -> str:
        name, number = stem, 2
        while name in self.channels:
            name, number = f"{stem}{'_' if stem[-1].isdigit() else ''}{number}", number + 1
        return name

    def protocol_findings(self) -> Iterator[tuple[ProtocolInfo, Finding]]:
        """The findings about protocols that the diagnostic stands for."""
        for protocol in self.analysis.protocols:
            for finding in protocol.checked.findings if protocol.checked else ():
                is_here = protocol.sites.span(finding.site) in self._rank
                if is_here and self.diagnostic.message.endswith(finding.message):
                    yield protocol, finding

    def _marked(self, sites: list[Site]) -> list[Site]:
        marked = [site for site in sites if site.span in self._rank]
        return sorted(marked, key=lambda site: self._rank[site.span])


def message_at(site: Site) -> Message:
    return cast(Message, site.node)


def guard_of(site: Site) -> tuple[str, str]:
    """The channel and sort of an action, an interaction or a queued message."""
    node = site.node
    if isinstance(node, Name):
        return site.definition.item.name.text, node.text
    return node.channel.text, node.sort.text
