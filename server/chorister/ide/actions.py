"""What can be written out from a file: its choreography in place, or new files beside it."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress

from chorister.base.diagnostics import Edit, Span
from chorister.base.fresh import FreshNames
from chorister.ide.cursor import Cursor, cursor_at
from chorister.lower.program import Definition, Program
from chorister.syntax.lines import newline_of
from chorister.syntax.printer import print_items
from chorister.syntax.tree import Message, Reference
from chorister.syntax.walk import leaves
from chorister.unparse import capacities
from chorister.unparse.global_types import protocol_items
from chorister.workspace.model import Analysis, ProtocolInfo
from chorister.workspace.results import (
    NoResult,
    choreography_comments,
    choreography_name,
    pick_protocol,
    synthesis_if_any,
    synthesis_of,
)


def can_insert(analysis: Analysis) -> bool:
    """Whether there is a choreography, and no specification but one in this file to replace."""
    program = analysis.program
    specifications = program.of_kind("protocol")
    at_home = all(each.path == program.main.path for each in specifications)
    return at_home and len(specifications) <= 1 and synthesis_if_any(analysis) is not None


def insertion(analysis: Analysis) -> list[Edit]:
    """Add the choreography as the specification, or put it in place of the one that is there."""
    program, main = analysis.program, analysis.program.main
    synthesis = synthesis_of(analysis)
    # The file's own queue items and declarations speak for its protocol too.
    services = synthesis.choreography.services - program.declared("service", main.path)
    choreography = synthesis.choreography._replace(queues=(), services=services, shared=frozenset())
    old = next(iter(program.of_kind("protocol")), None)
    dropped = _parts_used_only_by(program, old) if old else []
    gone = {definition.key for definition in (*dropped, *filter(None, [old]))}
    taken = _global_names_in(each for each in program.with_types("global") if each.key not in gone)
    name = old.item.name.text if old else FreshNames(taken).fresh(choreography_name(analysis))
    newline = newline_of(main.text)
    text = print_items(protocol_items(name, choreography, taken, rolled=True))
    text = (choreography_comments(analysis) + text).replace("\n", newline)
    if old is None:
        end = Span(main.path, len(main.text), len(main.text))
        return [Edit(end, _gap_after(main.text, newline) + text)]
    span = old.span(0, old.item.length)
    for comment in re.finditer(capacities.COMMENT, main.text[: span.start]):
        if comment.end() == span.start:
            span = span._replace(start=comment.start())
    replacement = Edit(span, text.removesuffix(newline))
    return _joined([replacement, *(_removal(main.text, part) for part in dropped)])


def protocol_at(analysis: Analysis, offset: int) -> ProtocolInfo | None:
    cursor = cursor_at(analysis.program.main, offset)
    return protocol_around(analysis, cursor.definition) if cursor else None


def protocol_around(analysis: Analysis, definition: Definition) -> ProtocolInfo | None:
    """The protocol that is defined there, or the first that uses the part that is."""
    here = definition.key
    if definition.item.kind != "global":
        return next((p for p in analysis.protocols if p.definition.key == here), None)
    users = (p for p in analysis.protocols if here in analysis.program.reached_from([p.definition]))
    return next(users, None)


def new_files(analysis: Analysis, offset: int) -> Iterator[tuple[str, dict[str, str]]]:
    """The title of each file on offer at a position, with its `protocol` and its `role`."""
    if synthesis_if_any(analysis):
        yield "Write the choreography to a new .gt file", {}
    main = analysis.program.main
    protocol = around = protocol_at(analysis, offset)
    if protocol is None and main.language == "gt":
        with suppress(NoResult):
            protocol = pick_protocol(analysis)
    if protocol and protocol.ok and protocol.checked and protocol.checked.projections:
        yield (
            f"Write the projections of {protocol.name} to a new .lt file",
            {"protocol": protocol.name},
        )
    cursor = cursor_at(main, offset)
    if cursor and not analysis.errors and (role := _participant_at(cursor, around)):
        named = {"protocol": around.name} if around else {}
        yield f"Generate a Python endpoint for {role} in a new file", {"role": role, **named}


def _participant_at(cursor: Cursor, protocol: ProtocolInfo | None) -> str | None:
    item, step = cursor.definition.item, cursor.node
    names = [item.name] if item.kind == "process" else []
    if isinstance(step, Message) and protocol and protocol.checked:
        names = [n for n in (step.sender, step.receiver) if n.text in protocol.checked.participants]
    return next((name.text for name in names if cursor.touches(name)), None)


def _parts_used_only_by(program: Program, protocol: Definition) -> list[Definition]:
    used = program.reached_from([protocol])
    parts = [part for part in program.of_kind("global") if part.path == protocol.path]
    # What is broken may have swallowed text that the user still wants.
    others = [part for part in parts if part.key not in used or part.item.broken]
    needed = program.reached_from(others, avoiding=protocol)
    return [part for part in parts if part.key not in needed]


def _global_names_in(definitions: Iterable[Definition]) -> set[str]:
    """Of protocols and their parts. An undefined one counts: no new part may give it a meaning."""
    names = set()
    for _, _, item in definitions:
        names.add(item.name.text)
        names.update(each.name.text for each in leaves(item.body) if isinstance(each, Reference))
    return names


def _gap_after(text: str, newline: str) -> str:
    """The line breaks that leave one blank line after the text."""
    ending = text[len(text.rstrip()) :]
    return newline * max(0, 2 - len(re.findall(r"\r\n|\r|\n", ending)))


def _removal(text: str, part: Definition) -> Edit:
    """The part and the white space in front of it, but never a line break that ends a comment."""
    path, start, end = part.span(0, part.item.length)
    line_ends_here = re.compile(r"[ \t]*(?:[\r\n]|\Z)").match(text, end)
    while line_ends_here and start > 0 and text[start - 1].isspace():
        start -= 1
    if start == 0 or not line_ends_here:
        end = len(text) - len(text[end:].lstrip())
    return Edit(Span(path, start, end), "")


def _joined(edits: list[Edit]) -> list[Edit]:
    """The edits in order, with those that touch made into one."""
    joined: list[Edit] = []
    for span, text in sorted(edits):
        if joined and span.start <= joined[-1].span.end:
            last = joined.pop()
            span, text = last.span._replace(end=max(last.span.end, span.end)), last.text + text
        joined.append(Edit(span, text))
    return joined
