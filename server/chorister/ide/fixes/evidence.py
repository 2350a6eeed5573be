"""What a diagnostic points at, in the terms that the families of fixes need."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from chorister.base.diagnostics import Diagnostic, Fix, Span
from chorister.base.fresh import FreshNames
from chorister.base.lazy import lazy
from chorister.calculus.model.local import Machine, State, Transition
from chorister.ide.traffic import ChannelEnd
from chorister.lower.sites import Site
from chorister.syntax.lexer import is_name
from chorister.syntax.tree import Message
from chorister.syntax.walk import leaves
from chorister.workspace.model import Analysis, ProtocolInfo

Attempts = Iterable[Fix]
"""Ways of making one fix, best first. Only the first that works is offered."""


class ProcessAction(NamedTuple):
    """An action of a process: one use of a channel."""

    machine: Machine
    state: State
    move: Transition
    site: Site

    @property
    def participant(self) -> str:
        return self.machine.name

    @property
    def end(self) -> ChannelEnd:
        return ChannelEnd(self.move.channel, self.move.send)


class Evidence:
    def __init__(self, analysis: Analysis, diagnostic: Diagnostic) -> None:
        self.analysis = analysis
        self.diagnostic = diagnostic
        self.code = diagnostic.code
        self.fault = diagnostic.fault
        spans = [diagnostic.span, *(label.span for label in diagnostic.related)]
        self.marked = {span: spans.index(span) for span in spans}
        """The places that the diagnostic points at, each with its rank."""

    def text(self, span: Span) -> str:
        return self.analysis.program.files[span.path].text[span.start : span.end]

    @lazy
    def uses(self) -> list[ProcessAction]:
        """Every action of every process, in source order within each."""
        if (info := self.analysis.system) is None:
            return []
        return [
            ProcessAction(machine, state, move, info.sites[site])
            for machine in info.system.machines
            for site, (state, move) in sorted(
                {move.site: (state, move) for state in machine.states for move in state}.items()
            )
        ]

    @lazy
    def messages(self) -> list[Site]:
        """Every interaction that is written in the program."""
        return [
            Site(definition, node)
            for definition in self.analysis.program.definitions
            if definition.namespace == "global"
            for node in leaves(definition.item.body)
            if isinstance(node, Message)
        ]

    @lazy
    def queued(self) -> list[Site]:
        """Every message in a queue."""
        queues = self.analysis.program.of_kind("queue")
        return [Site(queue, sort) for queue in queues for sort in queue.item.messages]

    @lazy
    def marked_uses(self) -> list[ProcessAction]:
        """The actions that the diagnostic points at, the one at fault first."""
        marked = [use for use in self.uses if use.site.span in self.marked]
        return sorted(marked, key=lambda use: self.marked[use.site.span])

    @lazy
    def marked_messages(self) -> list[Site]:
        return self._marked(self.messages)

    @lazy
    def marked_queued(self) -> list[Site]:
        return self._marked(self.queued)

    def use_at(self, participant: str, site: int) -> ProcessAction | None:
        own = (use for use in self.uses if use.participant == participant)
        return next((use for use in own if use.move.site == site), None)

    def fresh_channel(self, stem: str) -> str:
        return FreshNames(self._channels).fresh(stem)

    def channel_for(self, sender: str, receiver: str) -> str:
        """A new channel that is named after its two ends."""
        stem = f"{sender}{'' if len(sender + receiver) <= 4 else '_'}{receiver}".lower()
        return self.fresh_channel(stem if is_name(stem) else "news")

    @lazy
    def _channels(self) -> set[str]:
        queues = (queue.item.name.text for queue in self.analysis.program.of_kind("queue"))
        sites = (*(use.site for use in self.uses), *self.messages)
        return {*queues, *(site.channel.text for site in sites)}

    @lazy
    def protocols(self) -> list[ProtocolInfo]:
        """The protocols that have the diagnostic's fault at its place."""
        fault = self.fault
        return [
            protocol
            for protocol in self.analysis.protocols
            if fault and protocol.checked and fault in protocol.checked.findings
            if protocol.sites.span(fault.site) in self.marked
        ]

    def _marked(self, sites: list[Site]) -> list[Site]:
        marked = [site for site in sites if site.span in self.marked]
        return sorted(marked, key=lambda site: self.marked[site.span])


def message_at(site: Site) -> Message:
    return cast(Message, site.node)
