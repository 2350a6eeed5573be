"""Where "go to" leads from a name, an interaction or an action.

Sends and receives are paired exactly if there is a choreography, or else by their names.
"""

from collections import defaultdict

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.ide.cursor import cursor_at, instances_at, sites_in
from chorister.ide.navigation.names import Occurrence
from chorister.ide.navigation.scopes import checked_with, joined_scopes, meaning_of, parts_meant
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.ide.traffic import traffic_of
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.lower.sites import Site
from chorister.syntax.tree import Action, Message, ParsedFile
from chorister.syntax.walk import names_of
from chorister.workspace.imports import file_identity
from chorister.workspace.model import Analysis
from chorister.workspace.workspace import Options

_NO_SEARCH = Options(budget=1)
"""Only a choreography is of use here, so the search for faults is not worth waiting for."""


def declarations(program: Program, at: Occurrence) -> list[Span]:
    """Where a name is introduced: by its item or `rec`, or else by its first mention.

    A protocol's mention goes before a process's. A process leads back to its specification.
    """
    if at.kind in ("local", "global", "constant"):
        return [part.name_span for part in parts_meant(program, at)]
    found = meaning_of(program, at)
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
        return [each.span for each in meaning_of(program, at) if each.role == "defines"]
    if at.kind != "global":
        return []
    systems = checked_with(program, {part.path for part in parts_meant(program, at)})
    return [each.name_span for each in program.of_kind("process") if each.path in systems]


def actions_for(program: Program, site: Site) -> list[Span]:
    """The sends of an interaction's sender and the receives of its receiver that match it."""
    own, on_channel = _sites_on(program, site)
    wanted = {
        (name.text, send, each.guard)
        for each in own
        if isinstance(each.node, Message)
        for send, name in ((True, each.node.sender), (False, each.node.receiver))
    }
    owners = traffic_of(program).owners
    found = (
        each.span
        for each in on_channel
        for owner in owners.get(each.definition.key, ())
        if (owner, _sends(each), each.guard) in wanted
    )
    return list(dict.fromkeys(found))


def meetings_of(analysis: Analysis | None) -> dict[Span, list[Site]] | None:
    """If the system has a choreography: what the instances of each written action meet."""
    if not (analysis and (info := analysis.system) and (synthesis := analysis.synthesis)):
        return None

    def find() -> dict[Span, list[Site]]:
        met = defaultdict(list)
        for send, receive in work.paced(synthesis.meetings()):
            met[info.sites[send].span].append(info.sites[receive])
            met[info.sites[receive].span].append(info.sites[send])
        return met

    return analysis.program.derived(meetings_of, find)


def exchange_at(file: ParsedFile, offset: int) -> Site | None:
    """The action, interaction or queued message at a position."""
    if (cursor := cursor_at(file, offset)) is None:
        return None
    if isinstance(cursor.node, Action | Message):
        is_silent = isinstance(cursor.node, Action) and not names_of(cursor.node)[0].text
        return None if is_silent else Site(cursor.definition, cursor.node)
    queued = next(filter(cursor.touches, cursor.definition.item.messages), None)
    return queued and Site(cursor.definition, queued)


def counterparts(
    program: Program, analysis: Analysis | None, site: Site, around: WorkspaceFiles
) -> tuple[Program, list[Span]]:
    """The other ends of an action or queued message, and the program that they lie in.

    Those of an endpoint are in the systems that import it, or else in the other endpoints of its
    protocol, or else they are the interactions of that protocol.
    """
    if analysis and (meetings := meetings_of(analysis)) is not None:
        return analysis.program, sorted({each.span for each in meetings.get(site.span, ())})
    if not (analysis and analysis.system and analysis.system.kind == "whole"):
        program = around.related(program.main.path)
        if (met := _met_in_importers(program, site.span, around)) is not None:
            return program, met
    own, on_channel = _sites_on(program, site)
    written = [each for each in on_channel if isinstance(each.node, Message)]
    actions = (each for each in on_channel if not isinstance(each.node, Message))
    ends = [each for each in actions if _sends(each) != _sends(site)]
    guards = {each.guard for each in own}
    alike = [[each for each in sites if each.guard in guards] for sites in (ends, written)]
    return program, list(dict.fromkeys(each.span for each in alike[0] or alike[1] or ends))


def _met_in_importers(related: Program, action: Span, around: WorkspaceFiles) -> list[Span] | None:
    """None if no system that imports the action's file has a choreography."""
    spelt = {file_identity(path): path for path in related.files}
    found: set[Span] | None = None
    for path, file in related.files.items():
        if path == action.path or action.path not in related.visible_from(path):
            continue
        analysis = around.workspace.analyse(path, file.text, file.language, _NO_SEARCH)
        files = {file_identity(other): other for other in analysis.program.files}
        if (meetings := meetings_of(analysis)) is not None and files.keys() <= spelt.keys():
            there = action._replace(path=files.get(file_identity(action.path), ""))
            met, found = {each.span for each in meetings.get(there, ())}, found or set()
            found.update(span._replace(path=spelt[file_identity(span.path)]) for span in met)
    return None if found is None else sorted(found)


def _sites_on(program: Program, site: Site) -> tuple[list[Site], list[Site]]:
    """The instances of a written site, and all the sites on their channels."""
    own = instances_at(program, site)
    channels = {each.channel.text for each in own}
    everything = (each for item in expanded(program).definitions for each in sites_in(item))
    found = [each for each in everything if each.channel.text in channels]
    scope = joined_scopes(program, site.definition, {each.definition[:2] for each in found})
    return own, [each for each in found if each.definition[:2] in scope]


def _sends(site: Site) -> bool:
    """Whether the site puts something on its channel."""
    return not isinstance(site.node, Action) or site.node.send
