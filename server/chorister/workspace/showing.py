"""Which diagnostics are shown: one for each slip, in the main file, and none that is ignored."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping

from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.names import family_of
from chorister.lower.program import Program
from chorister.lower.sites import Site
from chorister.messages.phrases import counted
from chorister.workspace.model import ProtocolInfo


def one_for_each_slip(found: list[Diagnostic], sites: Iterable[Site]) -> list[Diagnostic]:
    """The first of each code at each place. A branch is unused only if all its instances are."""
    groups: dict[tuple[Span, str], dict[str, Diagnostic]] = {}
    unused: Counter[Span] = Counter()
    for each in found:
        groups.setdefault((each.span, each.code), {}).setdefault(each.message, each)
        unused[each.span] += each.code == "unused-branch"
    if +unused:
        unused.subtract(site.span for site in sites)
    return [
        _together(list(group.values()))
        for (span, code), group in groups.items()
        if code != "unused-branch" or unused[span] >= 0
    ]


def _together(group: list[Diagnostic]) -> Diagnostic:
    first = next((each for each in group if each.severity == "error"), group[0])
    if len(group) == 1:
        return first
    names = {getattr(each.fault, "participant", "") for each in group}
    if len(names) > 1 and len(set(map(family_of, names))) == 1:
        others = counted(len(names) - 1, "other member")
    else:
        others = counted(len(group) - 1, "other instance")
    return first._replace(message=f"{first.message}; the same goes for {others}")


def in_main_file(
    diagnostics: Iterable[Diagnostic], main: str, gateways: Mapping[str, Span]
) -> list[Diagnostic]:
    """The diagnostics in source order, once each, all marked in the main file.

    `gateways` gives, for each other file, the import of the main file that leads to it. A hint
    about another file is dropped, as it would grey out an import that is needed.
    """
    unique: dict[tuple[Span, str, str], Diagnostic] = {}
    for diagnostic in diagnostics:
        if diagnostic.span.path == main or diagnostic.severity != "hint":
            unique.setdefault((diagnostic.span, diagnostic.code, diagnostic.message), diagnostic)
    placed = [
        diagnostic if diagnostic.span.path == main else _brought_home(diagnostic, main, gateways)
        for _, diagnostic in sorted(unique.items())
    ]
    return sorted(placed, key=lambda diagnostic: diagnostic.span)


def _brought_home(diagnostic: Diagnostic, main: str, gateways: Mapping[str, Span]) -> Diagnostic:
    """Mark the other party to the conflict if that is in the main file, or else the import."""
    real = Label(diagnostic.span, diagnostic.label or diagnostic.message)
    related = diagnostic.related
    party = next((label for label in related if label.span.path == main), None)
    # The other party to a mismatch is the specification, which is not at fault.
    if party and diagnostic.code != "protocol-mismatch":
        others = (label for label in related if label is not party)
        return diagnostic._replace(span=party.span, label=party.message, related=(real, *others))
    return diagnostic._replace(
        message=f"in `{os.path.basename(real.span.path)}`: {diagnostic.message}",
        span=gateways[real.span.path],
        label="imported here",
        related=(real, *related),
    )


def left_after(
    ignored: frozenset[str],
    found: list[Diagnostic],
    protocols: list[ProtocolInfo],
    program: Program,
) -> list[Diagnostic]:
    """An ignored error leaves `not-proved` if it says that a search ran out, or if it kept a check
    from running and no other error is left. So nothing passes unproved."""
    recoded = (
        each._replace(code="not-proved")
        if each.code in ignored and each.fault and each.fault.unproved
        else each
        for each in found
    )
    left = [each for each in recoded if each.code not in ignored]
    if "not-proved" in ignored or any(each.severity == "error" for each in left):
        return left
    errors = (each for each in found if each.severity == "error")
    # An error with no record is one of spelling, names, shape or size: some text was left out.
    checks = (each.checked for each in protocols if _cut_short(each, program))
    stopping = [fault for each in checks if each for fault in each.findings]
    if error := next((e for e in errors if e.fault is None or e.fault in stopping), None):
        reason = f"the checks stop at this ignored `{error.code}` error: {error.message}"
        left.append(error._replace(code="not-proved", message=f"safety is not proved, as {reason}"))
    return sorted(left, key=lambda each: each.span)


def _cut_short(protocol: ProtocolInfo, program: Program) -> bool:
    """Whether a check waits until the protocol has no error: the comparison of processes with it,
    its assertions, or a run against its queues."""
    graph = protocol.choreography
    is_used = bool(program.of_kind("process") or program.of_kind("assert"))
    return is_used or (graph is not None and (graph.races or graph.sends_ahead()))
