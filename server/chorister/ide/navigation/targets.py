"""Where "go to" leads from a name or an interaction."""

from chorister.base.diagnostics import Span
from chorister.ide.navigation.meetings import sites_on
from chorister.ide.navigation.names import Occurrence
from chorister.ide.navigation.scopes import checked_with, meaning_of, parts_meant
from chorister.ide.traffic import traffic_of
from chorister.lower.program import Program
from chorister.lower.sites import Site
from chorister.syntax.tree import Action, Message


def declarations(program: Program, at: Occurrence) -> list[Span]:
    """Where a name is introduced: by its item or `rec`, or else by its first mention.

    A protocol's mention goes before a process's. A process leads back to its specification.
    """
    if at.kind in ("local", "global", "constant"):
        return [part.name_span for part in parts_meant(program, at)]
    found = meaning_of(program, at).occurrences
    defined = [each for each in found if each.role == "defines"]
    specified = [each for each in found if isinstance(each.node, Message)]
    specified.sort(key=lambda each: each.definition.item.kind != "protocol")
    if at.role == "defines" and at.kind in ("participant", "channel") and specified:
        return [specified[0].span]
    sent = [each for each in found if each.role == "sends"]
    return [each.span for each in defined or (specified or sent or found)[:1]]


def implementations(program: Program, at: Occurrence) -> list[Span]:
    """The processes that play a participant, or that follow a protocol."""
    if at.kind == "participant":
        found = meaning_of(program, at).occurrences
        return [each.span for each in found if each.role == "defines"]
    if at.kind != "global":
        return []
    systems = checked_with(program, {part.path for part in parts_meant(program, at)})
    return [each.name_span for each in program.of_kind("process") if each.path in systems]


def actions_for(program: Program, site: Site) -> list[Span]:
    """The sends of an interaction's sender and the receives of its receiver that match it."""
    own, on_channel = sites_on(program, site)
    messages = [each.node for each in own if isinstance(each.node, Message)]
    ends = (
        (name.text, (send, each.channel.text, each.sort.text))
        for each in messages
        for send, name in ((True, each.sender), (False, each.receiver))
    )
    wanted, traffic = set(ends), traffic_of(program)
    found = (
        definition.span(node.start, node.end)
        for definition, node in on_channel
        if isinstance(node, Action)
        for owner in traffic.owners.get(definition.key, ())
        if (owner, (node.send, node.channel.text, node.sort.text)) in wanted
    )
    return list(dict.fromkeys(found))
