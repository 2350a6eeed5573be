"""What is left of the diagnostics when codes are ignored. Nothing passes unproved that way."""

from collections.abc import Sequence

from chorister.base.diagnostics import Diagnostic
from chorister.lower.program import Program
from chorister.workspace.model import ProtocolInfo


def left_after(
    ignored: frozenset[str],
    diagnostics: Sequence[Diagnostic],
    protocols: Sequence[ProtocolInfo],
    program: Program,
) -> Sequence[Diagnostic]:
    """An ignored error leaves `not-proved` if it says that a search ran out, or if it kept a check
    from running and no other error is left."""
    if not ignored:
        return diagnostics
    recoded = (
        each._replace(code="not-proved")
        if each.code in ignored and each.fault and each.fault.unproved
        else each
        for each in diagnostics
    )
    left = [each for each in recoded if each.code not in ignored]
    if "not-proved" in ignored or any(each.severity == "error" for each in left):
        return left
    errors = (each for each in diagnostics if each.severity == "error")
    # An error with no record is one of spelling, names, shape or size: some text was left out.
    checks = (each.checked for each in protocols if _cut_short(each, program))
    stopping = [fault for each in checks if each for fault in each.findings]
    if error := next((e for e in errors if e.fault is None or e.fault in stopping), None):
        left.append(
            error._replace(
                code="not-proved",
                message=f"safety is not proved, as the checks stop at this ignored `{error.code}` "
                f"error: {error.message}",
            )
        )
    return sorted(left, key=lambda each: each.span)


def _cut_short(protocol: ProtocolInfo, program: Program) -> bool:
    """Whether a check waits until the protocol has no error: the comparison of processes with it,
    its assertions, or a run against its queues."""
    graph = protocol.choreography
    is_used = bool(program.of_kind("process") or program.of_kind("assert"))
    return is_used or (graph is not None and (graph.races or graph.sends_ahead()))
