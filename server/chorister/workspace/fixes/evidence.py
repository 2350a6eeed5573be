"""What a diagnostic points at, in the terms that the families of fixes need."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, cast

from chorister.base.diagnostics import Diagnostic, Fix, Span
from chorister.base.fresh import FreshNames
from chorister.base.lazy import lazy
from chorister.calculus.faults.runs import RunFault
from chorister.calculus.model.choreography import QUEUE
from chorister.calculus.model.local import CRASH, SILENT, Action, Machine, State, Transition
from chorister.lower.program import Definition
from chorister.lower.sites import Site
from chorister.syntax import tree
from chorister.syntax.walk import leaves, terms_round
from chorister.workspace.model import Analysis

MOST = 3
"""How many of one kind of guess are worth a trial."""
LAST_STEPS = 4
"""How far from the end of a trace a slip is looked for."""

Attempts = Iterable[Fix]
"""Ways of making one fix, best first. Only the first that works is offered."""


class Use(NamedTuple):
    """An action of a process: one use of a channel."""

    participant: str
    machine: Machine
    state: State
    move: Transition
    site: Site


class Spot(NamedTuple):
    """A position in an item as it is written, before any expansion."""

    definition: Definition
    offset: int
    around: list[tree.Term]
    """The terms that hold it, from the item's body inwards."""

    def span(self, term: tree.Term) -> Span:
        return self.definition.span(term.start, term.end)


class Evidence:
    def __init__(self, analysis: Analysis, diagnostic: Diagnostic) -> None:
        self.analysis, self.diagnostic, self.fault = analysis, diagnostic, diagnostic.fault
        self.program = program = analysis.expanded
        """A family or a part has an instance for each of its values, all at the one place."""
        self.marked = [*dict.fromkeys([diagnostic.span, *(r.span for r in diagnostic.related)])]
        """The places that the diagnostic points at, the one at fault first."""
        self.actions, self.messages = self._steps("local"), self._steps("global")
        """The actions and the interactions that are written, even in items that have errors."""
        self.queued = [Site(q, sort) for q in program.of_kind("queue") for sort in q.item.messages]
        self.use_at = dict(_uses(analysis))
        """By participant and site."""
        self.uses = list(self.use_at.values())
        trace = self.fault.trace if isinstance(self.fault, RunFault) else ()
        self.run = [
            use for move in trace if (use := self.use_at.get((move.participant, move.site)))
        ]
        self._owners = {use.site.span: use.participant for use in reversed(self.uses)}
        self.marked_uses = [u for span in self.marked for u in self.uses if u.site.span == span]
        self.marked_actions = self._marked(self.actions)
        self.marked_messages = self._marked(self.messages)
        self.marked_queued = self._marked(self.queued)
        faulty = (
            protocol
            for protocol in analysis.protocols
            if self.fault and protocol.checked and self.fault in protocol.checked.findings
            if protocol.sites.span(self.fault.site) in self.marked
        )
        self.protocol = next(faulty, None)
        """The one that has the fault, if it is not the system's."""

    def text(self, span: Span) -> str:
        return self.program.files[span.path].text[span.start : span.end]

    def spots(self, *spans: Span) -> Iterator[Spot]:
        """Where each stretch starts, if that is in an item."""
        for path, start, _ in spans:
            if definition := self.analysis.program.definition_at(path, start):
                offset = start - definition.offset
                yield Spot(definition, offset, list(terms_round(definition.item.body, offset)))

    def owner(self, site: Site) -> str:
        """The process that does an action, or else the item in which it is written."""
        return self._owners.get(site.span, site.definition.item.name.text)

    def fresh_channel(self, stem: str) -> str:
        queues = (queue.item.name.text for queue in self.program.of_kind("queue"))
        channels = (site.channel.text for site in (*self.actions, *self.messages))
        return FreshNames([*queues, *channels]).fresh(stem)

    @lazy
    def met(self) -> dict[Action, set[str]]:
        """The actions that would have a partner, each with those who have that partner."""
        met: dict[Action, set[str]] = {(False, *site.guard): {QUEUE} for site in self.queued}
        for site in self.actions:
            met.setdefault(_partner_of(site), set()).add(self.owner(site))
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
        unread = ((False, *site.guard) for site in self.marked_queued)
        return list(dict.fromkeys([*map(_partner_of, self.lonely), *unread]))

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
        firsts = {site.span: site for site in reversed(sites)}
        return [taken.get(span, firsts[span]) for span in self.marked if span in firsts]


def _uses(analysis: Analysis) -> Iterator[tuple[tuple[str, int], Use]]:
    """In source order within each process."""
    if info := analysis.system:
        for machine in info.system.machines:
            moves = {move.site: (state, move) for state in machine.states for move in state}
            for site in sorted(moves):
                use = Use(machine.name, machine, *moves[site], info.sites[site])
                yield (machine.name, site), use


def action_at(site: Site) -> Action:
    return cast(tree.Action, site.node).send, *site.guard


def _partner_of(site: Site) -> Action:
    return not action_at(site)[0], *site.guard


def parties_at(site: Site) -> tuple[str, str]:
    """The sender and the receiver of an interaction."""
    message = cast(tree.Message, site.node)
    return message.sender.text, message.receiver.text
