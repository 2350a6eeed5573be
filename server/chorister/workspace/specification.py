"""Where a system differs from its specification, with the place in the protocol."""

from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Diagnostic, Label
from chorister.calculus.faults.conformance import WrongQueue
from chorister.lower.program import Program
from chorister.workspace.model import ProtocolInfo, SystemInfo
from chorister.workspace.queries import QueryCache

_MOST_PLACES = 8


def mismatches(
    program: Program,
    info: SystemInfo,
    specification: ProtocolInfo,
    queries: QueryCache,
    budget: int,
) -> Iterator[Diagnostic]:
    """The specification must be free of errors."""
    choreography = specification.choreography
    assert choreography is not None
    found = queries.conform(info.system, choreography, program.declared("pipelined"), budget)
    stated = {queue.channel for queue in choreography.queues}
    items = {each.item.name.text: each for each in program.queue_items("lt")}
    for fault in found:
        diagnostic = info.sites.locate(fault, specification.definition.name_span)
        if isinstance(fault, WrongQueue) and not fault.queue.messages:
            if fault.queue.channel not in stated or fault.queue.channel not in items:
                continue  # What the protocol merely takes may belong with a missing process.
            diagnostic = diagnostic._replace(span=items[fault.queue.channel].name_span)
        expected = _expected(specification, fault.expected_sites)
        yield diagnostic._replace(related=(*expected, *diagnostic.related))


def _expected(specification: ProtocolInfo, sites: Sequence[int]) -> list[Label]:
    spans = sorted({span for site in sites if (span := specification.sites.span(site))})
    if not spans:
        place = specification.definition.name_span
        return [Label(place, f"the specification is `{specification.name}`")]
    verb = "expects" if len(spans) == 1 else "allows"
    return [Label(span, f"`{specification.name}` {verb} this") for span in spans[:_MOST_PLACES]]
