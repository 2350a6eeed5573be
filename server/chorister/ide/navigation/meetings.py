"""Which sends and receives meet: exactly if there is a choreography, or else by their names."""

from collections import defaultdict

from chorister.base import work
from chorister.base.diagnostics import Span
from chorister.calculus.synthesis import Synthesis
from chorister.ide.cursor import cursor_at, instances_at, sites_in
from chorister.ide.navigation.scopes import joined_scopes
from chorister.ide.navigation.workspace_files import WorkspaceFiles
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.lower.sites import Site
from chorister.syntax.tree import Action, Message, ParsedFile
from chorister.syntax.walk import names_of
from chorister.workspace.imports import file_identity
from chorister.workspace.model import Analysis, SystemInfo
from chorister.workspace.workspace import Options

_NO_SEARCH = Options(budget=1)
"""Only a choreography is of use here, so the search for faults is not worth waiting for."""


class Meetings:
    """Which actions meet in a system that has a choreography. Numbers are the system's sites."""

    def __init__(self, info: SystemInfo, synthesis: Synthesis) -> None:
        self.sites = info.sites
        self.partners: dict[int, list[int]] = defaultdict(list)
        for send, receive in work.paced(synthesis.meetings()):
            self.partners[send].append(receive)
            self.partners[receive].append(send)
        self.numbers: dict[Span, list[int]] = defaultdict(list)
        """The sites of each action's instances. One in a part that nobody uses has none."""
        for number, site in enumerate(work.paced(info.sites)):
            self.numbers[site.span].append(number)

    def met_by(self, action: Span) -> list[Span]:
        numbers = self.numbers.get(action, ())
        return sorted({self.sites[p].span for n in numbers for p in self.partners.get(n, ())})


def meetings_of(analysis: Analysis | None) -> Meetings | None:
    if not (analysis and (info := analysis.system) and (synthesis := analysis.synthesis)):
        return None
    return analysis.program.derived(Meetings, lambda: Meetings(info, synthesis))


def exchange_at(file: ParsedFile, offset: int) -> Site | None:
    """The action, interaction or queued message at a position."""
    cursor = cursor_at(file, offset)
    if cursor is None:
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
    if analysis and (meetings := meetings_of(analysis)):
        return analysis.program, meetings.met_by(site.span)
    if not (analysis and analysis.system and analysis.system.kind == "whole"):
        program = around.related(program.main.path)
        if (met := _met_in_importers(program, site.span, around)) is not None:
            return program, met
    own, on_channel = sites_on(program, site)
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
        if (meetings := meetings_of(analysis)) and files.keys() <= spelt.keys():
            met = meetings.met_by(action._replace(path=files.get(file_identity(action.path), "")))
            found = found or set()
            found.update(span._replace(path=spelt[file_identity(span.path)]) for span in met)
    return None if found is None else sorted(found)


def sites_on(program: Program, site: Site) -> tuple[list[Site], list[Site]]:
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
