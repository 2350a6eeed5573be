"""Where a system differs from its specification, with the place in the protocol."""

from collections.abc import Iterator
from itertools import zip_longest

from chorister.base.diagnostics import Diagnostic, Label
from chorister.base.guessing import near_names
from chorister.calculus.conformance import Mismatch
from chorister.calculus.findings import Finding
from chorister.calculus.model.local import Queue, System
from chorister.messages.phrases import listing
from chorister.workspace.model import ProtocolInfo, SystemInfo
from chorister.workspace.queries import QueryCache

_MOST_PLACES = 8
_MOST_GUESSES = 20


def mismatches(
    info: SystemInfo, specification: ProtocolInfo, queries: QueryCache
) -> Iterator[Diagnostic]:
    """The specification must be free of errors."""
    choreography, checked = specification.choreography, specification.checked
    assert choreography is not None and checked is not None and checked.system is not None
    found = queries.conform(info.system, choreography)
    mismatched = (*found, *_queue_mismatches(info.system, checked.system))
    for number, (finding, expected_sites) in enumerate(mismatched):
        is_stranger = finding.participant and finding.participant not in checked.projections
        if is_stranger and info.missing and number < _MOST_GUESSES:
            finding = finding._replace(help=_renaming(finding.participant, info.missing))
        diagnostic = info.sites.locate(finding, specification.definition.name_span)
        expected = _expected(specification, expected_sites)
        yield diagnostic._replace(related=(*expected, *diagnostic.related))


def _renaming(stranger: str, missing: tuple[str, ...]) -> str:
    """A process that the protocol does not name is likely to be one of those that have none."""
    names = listing(near_names(stranger, missing, 1) or missing, "or")
    return f"rename {stranger} to {names}, or add it to the protocol"


def _expected(specification: ProtocolInfo, sites: tuple[int, ...]) -> list[Label]:
    spans = sorted({span for site in sites if (span := specification.sites.span(site))})
    if not spans:
        place = specification.definition.name_span
        return [Label(place, f"the specification is `{specification.name}`")]
    verb = "expects" if len(spans) == 1 else "allows"
    return [Label(span, f"`{specification.name}` {verb} this") for span in spans[:_MOST_PLACES]]


def _queue_mismatches(system: System, projected: System) -> Iterator[Mismatch]:
    """A queue that is left empty is no mismatch: it may belong with a process that is missing."""
    specified = {queue.channel: queue for queue in projected.queues}
    for queue in system.queues:
        wanted = specified.get(queue.channel, Queue(queue.channel, ()))
        for held, meant in zip_longest(queue.messages, wanted.messages):
            if queue.messages and not (held and meant and held.sort == meant.sort):
                site = (held or queue.messages[-1]).site
                yield Mismatch(_queue_finding(queue, wanted, site), (meant.site,) if meant else ())
                break


def _queue_finding(queue: Queue, wanted: Queue, site: int) -> Finding:
    return Finding(
        "protocol-mismatch",
        f"the queue of `{queue.channel}` holds {_contents(queue)}, "
        f"but the protocol starts with {_contents(wanted)} there",
        site,
        "it differs here",
        help=f"change the queue, or write each message in the protocol as "
        f"`* -> receiver : {queue.channel}<sort>`",
        channel=queue.channel,
    )


def _contents(queue: Queue) -> str:
    sorts = [message.sort or "_" for message in queue.messages]
    shown = sorts if len(sorts) <= _MOST_PLACES else [*sorts[:_MOST_PLACES], "…"]
    return f"`[{', '.join(shown)}]`" if sorts else "nothing"
