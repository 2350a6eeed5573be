"""The commands behind an editor's preview: a picture of a file, and one moment of a run.

Both keep no state. The editor remembers the view and the trace, and sends them each time.
"""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from chorister.base.limits import LimitError
from chorister.calculus.model.local import NO_SITE, Failure, Move
from chorister.calculus.model.semantics import Configuration, enabled, possible_run, races
from chorister.diagrams import views
from chorister.diagrams.model import Diagram, Heading, SequenceDiagram, TooLarge
from chorister.diagrams.protocols import draw_items
from chorister.diagrams.runs import draw_run
from chorister.diagrams.svg import svg
from chorister.ide import stepping
from chorister.ide.stepping import Moment, Subject
from chorister.lower.sites import Sites
from chorister.lsp.params import Json
from chorister.lsp.protocol import Refusal
from chorister.lsp.server import name_in, server
from chorister.lsp.to_proto import ToProto
from chorister.messages.describe import describe
from chorister.syntax.printer import print_items
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult

_TEXT_WIDTH = 64
"""A preview has half of a window."""


@server.command("chorister.server.diagram")
async def diagram(arguments: Json) -> object:
    view, protocol = name_in(arguments, "view"), name_in(arguments, "protocol")
    analysis = await server.analysis(await server.fetch(arguments))
    return await server.answer(_diagram, analysis, view, protocol)


@server.command("chorister.server.step")
async def step(arguments: Json) -> object:
    if not isinstance(steps := arguments.get("trace") or [], list):
        raise Refusal("`trace` must be a list of steps.")
    trace, protocol = list(map(_move, steps)), name_in(arguments, "protocol")
    analysis = await server.analysis(await server.fetch(arguments))
    return await server.answer(_step, analysis, protocol, trace)


def _move(step: object) -> Move:
    if isinstance(step, dict) and step.get("action") in ("send", "receive"):
        participant, channel = name_in(step, "participant"), step.get("channel")
        if participant and isinstance(channel, str):
            send, sort = step["action"] == "send", name_in(step, "sort") or ""
            return Move(participant, send, channel, sort, failure=_failure(step))
    raise Refusal("Each step needs a `participant`, a `channel`, and `send` or `receive`.")


def _failure(step: Json) -> Failure | None:
    match step.get("failure"), step.get("arrivals", []):
        case None, _:
            return None
        case "lost" | "duplicated" | "overtakes" | "crash" as kind, list(arrivals) if all(
            isinstance(each, int) for each in arrivals
        ):
            return Failure(kind, tuple(arrivals))
    raise Refusal("A `failure` is `lost`, `duplicated`, `overtakes` or `crash`, with `arrivals`.")


def _trace_step(move: Move) -> Json:
    return Sites().step(move._replace(site=NO_SITE)).facts()


def picture_of(diagram: Diagram, to_proto: ToProto) -> Json:
    picture = svg(diagram)
    return {"svg": picture.svg, "links": [to_proto.location(span) for span in picture.links]}


def _diagram(analysis: Analysis, wanted: str | None, protocol: str | None) -> Json:
    """A view that an edit has taken away gives way to the first."""
    views.refuse_if_broken(analysis)
    offered = views.offered_views(analysis)
    fitting = [title for title, view in offered.items() if protocol and view.protocol == protocol]
    title = wanted if wanted in offered else next(iter(fitting or offered), "")
    view = offered.get(title, views.View())
    answer: Json = {"views": list(offered), "view": title, "protocol": view.protocol}
    answer["trace"] = [_trace_step(move) for move in views.trace_in(analysis, view)]
    answer["steppable"] = stepping.can_step(analysis, view.protocol)
    try:
        return answer | {
            "picture": picture_of(views.draw(analysis, view), ToProto(analysis.program))
        }
    except (NoResult, TooLarge) as error:
        return answer | {"reason": str(error)}


def _step(analysis: Analysis, protocol: str | None, trace: Sequence[Move]) -> Json:
    try:
        subject = stepping.subject_of(analysis, protocol)
    except NoResult:
        views.refuse_if_broken(analysis)  # That is the better reason, if it holds.
        raise
    run = possible_run(subject.system, trace)
    moment = stepping.moment_after(subject, run, server.options.budget)
    lifelines, to_proto = _lifelines(analysis, subject), ToProto(analysis.program)
    so_far = draw_run(subject.system, subject.sites, run, moment.faults, Heading("The run so far"))
    return {
        "taken": len(run.moves),
        "faults": [
            {"code": fault.code, "message": describe(fault).message} for fault in moment.faults
        ],
        "participants": _participants(subject, run.end, moment, to_proto),
        "queues": [
            {"channel": queue.channel, "sorts": [each.sort or None for each in queue.messages]}
            for queue in run.end.queues
        ],
        "run": picture_of(_in_order(so_far, lifelines), to_proto),
        "remains": _remains(subject, moment, lifelines, to_proto),
    }


def _participants(
    subject: Subject, now: Configuration, moment: Moment, to_proto: ToProto
) -> list[Json]:
    """Each with the actions that it has next, and then the failures that may befall it."""
    statuses = stepping.statuses(subject.system, now, moment.faults)
    possible = dict.fromkeys(enabled(subject.system, now))
    racing = {move for race in races(possible) for move in race}
    written = (Move(s.participant, *a.action, a.site) for s in statuses for a in s.actions)
    actions = defaultdict(list)
    for move in (*written, *(move for move in possible if move.failure)):
        span = subject.sites.span(move.site)
        actions[move.participant].append(
            {
                "text": stepping.move_text(move),
                "step": _trace_step(move),
                "enabled": move in possible,
                "racing": move in racing,
                "location": span and to_proto.location(span),
            }
        )
    return [
        {"name": name, "state": state, "atFault": at_fault, "actions": actions[name]}
        for name, state, _, at_fault in statuses
    ]


def _remains(subject: Subject, moment: Moment, lifelines: list[str], to_proto: ToProto) -> Json:
    if not moment.remains:
        return {"reason": moment.reason}
    try:
        diagram = draw_items(moment.remains, subject.sites, Heading("What remains"))
    except LimitError as error:
        return {"reason": str(error)}
    text = print_items(moment.remains, _TEXT_WIDTH)
    return {"text": text, "picture": picture_of(_in_order(diagram, lifelines), to_proto)}


def _lifelines(analysis: Analysis, subject: Subject) -> list[str]:
    """All the participants, in the order that the picture of their choreography has them."""
    drawn: tuple[str, ...] = ()
    if subject.choreography:
        with suppress(LimitError, NoResult):
            whole = views.draw(analysis, views.View(subject.name if subject.written else None))
            drawn = whole.participants if isinstance(whole, SequenceDiagram) else ()
    return list(dict.fromkeys((*drawn, *(machine.name for machine in subject.system.machines))))


def _in_order(diagram: SequenceDiagram, lifelines: list[str]) -> SequenceDiagram:
    """Lifelines must not change places from one step to the next."""
    shown = set(diagram.participants)
    return diagram._replace(participants=tuple(filter(shown.__contains__, lifelines)))
