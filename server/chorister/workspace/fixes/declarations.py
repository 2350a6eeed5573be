"""Declares what the user may have meant: a shared channel, a service, a pipelined process."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Edit, Span
from chorister.calculus.faults.conformance import Difference
from chorister.calculus.faults.protocols import NotTold
from chorister.calculus.faults.runs import Race
from chorister.messages.phrases import listing
from chorister.syntax.lines import newline_of
from chorister.syntax.tree import ParsedFile, Trait
from chorister.workspace.fixes.edits import fix
from chorister.workspace.fixes.evidence import Attempts, Evidence
from chorister.workspace.fixes.telling import not_told

_ATTACHED_COMMENT = re.compile(r"(?<=[\r\n])(?:[ \t]*//[^\r\n]*(?:\r\n|\r|\n))+\Z")
_LOOK_BACK = 2_000


def shared_channel(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(race := evidence.fault, Race) and not race.one_ended:
        ends = Counter(
            end for end, _ in {(u.move.action[:2], u.participant) for u in evidence.uses}
        )
        crowded = sorted({channel for (_, channel), users in ends.items() if users > 1})
        yield (
            fix(
                f"Declare {listing(f'`{name}`' for name in names)} shared, "
                "if the order does not matter",
                [declaration(evidence.program.main, "shared", names)],
            )
            for names in ([race.channel], crowded)
        )


def services(evidence: Evidence) -> Iterator[Attempts]:
    """All that could be services, and then just the one. It goes in the protocol's own file."""
    fault = evidence.fault
    if not (isinstance(fault, NotTold) and _only_waits(fault)):
        return
    for protocol in evidence.protocols[:1]:
        file = evidence.program.files[protocol.definition.path]
        untold = not_told(protocol)
        unfit = {each.participant for each in untold if not _only_waits(each)}
        names = [
            *dict.fromkeys(each.participant for each in untold if each.participant not in unfit)
        ]
        if len(names) > 1:
            yield [fix(f"Declare {listing(names)} services", [declaration(file, "service", names)])]
        edit = declaration(file, "service", [fault.participant])
        yield [fix(f"Declare {fault.participant} a service", [edit])]


def _only_waits(fault: NotTold) -> bool:
    """Whether the participant has finished in one branch, and only waits in the other."""
    acting, finished = sorted((fault.here, fault.there), key=lambda outlook: outlook.finished)
    return finished.finished and acting.interaction.receiver == fault.participant


def pipelined_process(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(fault := evidence.fault, Difference) and fault.expected:
        program, name = evidence.program, fault.participant
        home = next(each.path for each in program.of_kind("process") if each.item.name.text == name)
        edit = declaration(program.files[home], "pipelined", [name])
        yield [fix(f"Declare {name} pipelined", [edit])]


def declaration(file: ParsedFile, trait: Trait, names: Sequence[str]) -> Edit:
    """Add the names to a declaration that is there, or write one ahead of what it is about."""
    listed, newline = ", ".join(names), newline_of(file.text)
    for offset, item in file.items:
        if item.kind == trait and item.declared and not item.broken:
            end = offset + item.declared[-1].end
            return Edit(Span(file.path, end, end), f", {listed}")
    start = next((offset for offset, item in file.items if item.body), 0)
    line = max(file.text.rfind("\n", 0, start), file.text.rfind("\r", 0, start)) + 1
    if file.text[line:start].strip():
        return Edit(Span(file.path, start, start), f"{listed} : {trait} ")
    # A comment just above an item stays with it, unless it is the heading of the file.
    comment = _ATTACHED_COMMENT.search(file.text, max(line - _LOOK_BACK, 0), line)
    if comment and not file.text[: comment.start()].rstrip(" \t").endswith(newline * 2):
        comment = None
    line = comment.start() if comment else line
    return Edit(Span(file.path, line, line), f"{listed} : {trait}{newline}")
