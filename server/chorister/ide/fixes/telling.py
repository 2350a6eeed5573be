"""Tells a participant, in each branch of a choice, which branch was taken."""

from collections.abc import Container, Iterator

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.base.graphs import predecessors, reachable
from chorister.calculus.faults.protocols import GuardRace, NotTold
from chorister.calculus.model.choreography import Fork, Step, successors
from chorister.ide.fixes.edits import bracketed, fix
from chorister.ide.fixes.evidence import Attempts, Evidence, message_at
from chorister.syntax.lexer import is_name
from chorister.unparse.naming import topic
from chorister.workspace.model import ProtocolInfo

_MOST_CHOICES = 4


def tell_participant(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(fault := evidence.fault, NotTold | GuardRace):
        for protocol in evidence.protocols[:1]:
            choices = _choices_before(protocol, evidence.marked, fault.participant)
            yield _attempts(evidence, protocol, choices, fault.participant)


def _choices_before(protocol: ProtocolInfo, marked: Container[Span], name: str) -> list[Step]:
    """The choices of others that lead to the interactions at some sites, nearest first."""
    nodes = protocol.choreography.nodes if protocol.choreography else ()
    sources = predecessors(
        [[*successors(node), *(node.threads if isinstance(node, Fork) else ())] for node in nodes]
    )
    steps = {number: node for number, node in enumerate(nodes) if not isinstance(node, Fork)}
    sites = {number for number, site in enumerate(protocol.sites) if site.span in marked}
    ends = (n for n, step in steps.items() if any(branch.site in sites for branch in step))
    before = (steps.get(number, ()) for number in reachable(ends, sources.__getitem__))
    choices: dict[tuple[int, ...], Step] = {}
    for step in before:
        if len(step) > 1 and step[0].sender != name:
            choices.setdefault(tuple(branch.site for branch in step), step)
    return list(choices.values())[:_MOST_CHOICES]


def _attempts(
    evidence: Evidence, protocol: ProtocolInfo, choices: list[Step], name: str
) -> Iterator[Fix]:
    """One choice may be all that it lacks, or several; an old channel may do, or a new one."""
    several = (choices[:count] for count in range(2, len(choices) + 1))
    for told in [*([choice] for choice in choices), *several]:
        choosers = " and ".join(dict.fromkeys(choice[0].sender for choice in told))
        for reuse in (True, False):
            edits = (
                edit for choice in told for edit in _news(evidence, protocol, choice, name, reuse)
            )
            yield fix(f"Have {choosers} tell {name} in each branch", edits)


def _news(
    evidence: Evidence, protocol: ProtocolInfo, choice: Step, name: str, reuse: bool
) -> Iterator[Edit]:
    chooser = choice[0].sender
    channel = _channel(evidence, protocol, choice, name, reuse)
    for branch, label in zip(choice, _labels(choice), strict=True):
        if (branch.receiver, branch.channel) != (name, channel):
            span = protocol.sites[branch.site].span
            model = evidence.text(span)
            news = f"{chooser} {'→' if '→' in model else '->'} {name} : {channel}"
            yield Edit(span._replace(start=span.end), f" . {news}{bracketed(label, model)}")


def _channel(
    evidence: Evidence, protocol: ProtocolInfo, choice: Step, name: str, reuse: bool
) -> str:
    chooser = choice[0].sender
    if reuse:
        guards = [protocol.sites[branch.site] for branch in choice]
        for message in map(message_at, [*guards, *evidence.marked_messages, *evidence.messages]):
            if (message.sender.text, message.receiver.text) == (chooser, name):
                return message.channel.text
    stem = (chooser + name if len(chooser + name) <= 4 else f"{chooser}_{name}").lower()
    return evidence.fresh_channel(stem if is_name(stem) else "news")


def _labels(choice: Step) -> list[str]:
    """A different sort for each branch, after the message that starts it."""
    for labels in (
        [topic(branch.channel, branch.sort) for branch in choice],
        [branch.channel for branch in choice],
    ):
        if len(set(labels)) == len(choice):
            return labels
    return [f"{topic(b.channel, b.sort)}{number}" for number, b in enumerate(choice, 1)]
