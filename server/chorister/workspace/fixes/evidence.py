"""What a diagnostic points at, in the terms that the families of fixes need."""

from collections.abc import Iterable
from typing import NamedTuple, cast

from chorister.base.diagnostics import Diagnostic, Fix, Span
from chorister.base.fresh import FreshNames
from chorister.base.lazy import lazy
from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import CRASH, SILENT, Action, Machine, State, Transition
from chorister.lower.sites import Site
from chorister.syntax import tree
from chorister.syntax.lexer import is_name
from chorister.syntax.walk import leaves
from chorister.workspace.model import Analysis, ProtocolInfo

_LAST_STEPS = 4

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


class Evidence:
    def __init__(self, analysis: Analysis, diagnostic: Diagnostic) -> None:
        self.analysis = analysis
        self.program = analysis.expanded
        """A family or a part has an instance for each of its values, all at the one place."""
        self.diagnostic = diagnostic
        self.code = diagnostic.code
        self.fault = diagnostic.fault
        spans = [diagnostic.span, *(label.span for label in diagnostic.related)]
        self.marked = {span: spans.index(span) for span in spans}
        """The places that the diagnostic points at, each with its rank."""

    def text(self, span: Span) -> str:
        return self.program.files[span.path].text[span.start : span.end]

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
    def actions(self) -> list[Site]:
        """Every action that is written in the program, even in a process that has errors."""
        return self._steps("local")

    @lazy
    def messages(self) -> list[Site]:
        """Every interaction that is written in the program."""
        return self._steps("global")

    @lazy
    def met(self) -> dict[Action, set[str]]:
        """The actions that would have a partner, each with those who have that partner."""
        met: dict[Action, set[str]] = {}
        for site in self.actions:
            send, channel, sort = action_at(site)
            met.setdefault((not send, channel, sort), set()).add(self.owner(site))
        for site in self.queued:
            met.setdefault((False, *site.guard), set()).add(QUEUE)
        return met

    @lazy
    def lonely(self) -> list[Site]:
        """The actions that have no partner anywhere."""
        plain = (site for site in self.actions if site.sort.text not in (CRASH, tree.WILDCARD))
        return [site for site in plain if action_at(site) not in self.met]

    @lazy
    def lacking(self) -> list[Action]:
        """The partners that those would need, unless they belong to a missing participant."""
        info = self.analysis.system
        if not info or info.missing or len(self.program.of_kind("process")) < 2:
            return []
        partners = (
            (not send, channel, sort) for send, channel, sort in map(action_at, self.lonely)
        )
        return list(
            dict.fromkeys([*partners, *((False, *site.guard) for site in self.marked_queued)])
        )

    @lazy
    def suspects(self) -> list[Site]:
        """The actions that are marked, or end the trace, or have no partner."""
        last = (use.site for use in self.run[-_LAST_STEPS:])
        sites = (*self.marked_actions[:_LAST_STEPS], *self.lonely[:_LAST_STEPS], *last)
        return list({(site.span, site.guard): site for site in sites if site.channel.text}.values())

    def owner(self, site: Site) -> str:
        """The process that does an action, or else the item in which it is written."""
        return self._owners.get(site.span, site.definition.item.name.text)

    @lazy
    def queued(self) -> list[Site]:
        """Every message in a queue."""
        queues = self.program.of_kind("queue")
        return [Site(queue, sort) for queue in queues for sort in queue.item.messages]

    @lazy
    def marked_uses(self) -> list[ProcessAction]:
        """The actions that the diagnostic points at, the one at fault first."""
        marked = [use for use in self.uses if use.site.span in self.marked]
        return sorted(marked, key=lambda use: self.marked[use.site.span])

    @lazy
    def marked_actions(self) -> list[Site]:
        return self._marked(self.actions)

    @lazy
    def run(self) -> list[ProcessAction]:
        """The actions of the trace."""
        trace = self.fault.trace if isinstance(self.fault, RunFault) else ()
        return [use for move in trace if (use := self.use_at(move.participant, move.site))]

    @lazy
    def marked_messages(self) -> list[Site]:
        return self._marked(self.messages)

    @lazy
    def marked_queued(self) -> list[Site]:
        return self._marked(self.queued)

    def use_at(self, participant: str, site: int) -> ProcessAction | None:
        return self._by_site.get((participant, site))

    @lazy
    def _by_site(self) -> dict[tuple[str, int], ProcessAction]:
        return {(use.participant, use.move.site): use for use in self.uses}

    def fresh_channel(self, stem: str) -> str:
        return FreshNames(self._channels).fresh(stem)

    def channel_for(self, sender: str, receiver: str) -> str:
        """A new channel that is named after its two ends."""
        stem = f"{sender}{'' if len(sender + receiver) <= 4 else '_'}{receiver}".lower()
        return self.fresh_channel(stem if is_name(stem) else "news")

    @lazy
    def _channels(self) -> set[str]:
        queues = (queue.item.name.text for queue in self.program.of_kind("queue"))
        sites = (*self.actions, *self.messages)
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

    @lazy
    def _owners(self) -> dict[Span, str]:
        return {use.site.span: use.participant for use in reversed(self.uses)}

    def _steps(self, namespace: str) -> list[Site]:
        return [
            Site(definition, node)
            for definition in self.program.definitions
            if definition.namespace == namespace
            for node in leaves(definition.item.body)
            if isinstance(node, tree.Action | tree.Message) and node.channel.text != SILENT
        ]

    def _marked(self, sites: list[Site]) -> list[Site]:
        """Of the instances at one place, that which the trace has, or else the first."""
        taken = {use.site.span: use.site for use in self.run}
        marked = {s.span: taken.get(s.span, s) for s in reversed(sites) if s.span in self.marked}
        return sorted(marked.values(), key=lambda site: self.marked[site.span])


def action_at(site: Site) -> Action:
    return cast(tree.Action, site.node).send, *site.guard


def message_at(site: Site) -> tree.Message:
    return cast(tree.Message, site.node)
