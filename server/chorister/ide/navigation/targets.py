"""Where "go to" leads from a name or an interaction."""

from chorister.base.diagnostics import Span
from chorister.ide.navigation.meetings import sites_on
from chorister.ide.navigation.names import Occurrence
from chorister.ide.navigation.scopes import checked_with, meaning_of, parts_meant
from chorister.lower.program import DefinitionKey, Program
from chorister.lower.sites import Site
from chorister.syntax.tree import Action, Message


def declarations(program: Program, at: Occurrence) -> list[Span]:
    """Where a name is introduced: by its item or `rec`, or else by its first mention.

    A protocol's mention goes before a process's. A process leads back to its specification.
    """
    if at.kind in ("local", "global"):
        return [part.name_span for part in parts_meant(program, at)]
    found = meaning_of(program, at).occurrences
    defined = [each for each in found if each.role == "defines"]
    specified = [each for each in found if isinstance(each.node, Message)]
    specified.sort(key=lambda each: each.definition.item.kind != "protocol")
    if at.role == "defines" and specified:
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


def actions_for(program: Program, site: Site, message: Message) -> list[Span]:
    """The sends of an interaction's sender and the receives of its receiver that match it."""
    items: dict[bool, set[DefinitionKey]] = {True: set(), False: set()}
    for process in program.of_kind("process"):
        for send, role in ((True, message.sender), (False, message.receiver)):
            if process.item.name.text == role.text:
                items[send].update(program.reached_from([process]))
    return [
        each.span
        for each in sites_on(program, site)
        if isinstance(each.node, Action)
        and each.node.sort.text == message.sort.text
        and each.definition.key in items[each.node.send]
    ]
