"""The command that replays logs against a file. The editor shows the marks that it answers with."""

from collections.abc import Iterator

from chorister.base.diagnostics import Diagnostic, Label
from chorister.diagrams.model import Mark, SequenceDiagram, Standing
from chorister.diagrams.runs import run_diagram
from chorister.diagrams.schedule import Schedule
from chorister.diagrams.views import fault_heading
from chorister.lsp.commands.preview import picture_of
from chorister.lsp.server import Arguments, ChoristerServer, Refusal, name_in
from chorister.lsp.to_proto import Json, ToProto
from chorister.lsp.uris import file_of
from chorister.runtime.contract import Contract, contract_of
from chorister.runtime.logs.fields import FIELDS, Paths
from chorister.runtime.replay.report import ReplayReport, replay_logs
from chorister.runtime.replay.retelling import retold
from chorister.runtime.replay.sessions import LikeFaults
from chorister.syntax.boxes import action_text
from chorister.syntax.reading import Unreadable
from chorister.workspace.results import SeveralProtocols

_MOST_SHOWN = 500


def register(server: ChoristerServer) -> None:
    @server.raw_command("chorister.server.replay")
    async def replay(arguments: Arguments) -> object:
        logs, mapped = _logs(arguments.get("logs")), _mapped(arguments.get("map") or {})
        analysis = await server.analysis(await server.fetch(arguments.get("uri")))
        try:
            contract = await server.run(contract_of, analysis, name_in(arguments, "protocol"))
            report = await server.run(replay_logs, contract, logs, mapped)
        except SeveralProtocols as several:
            return {"reason": str(several), "protocols": several.names}
        except Unreadable as error:
            raise Refusal(str(error)) from error
        to_proto = server.to_proto(analysis.program)
        to_proto.logs = report.texts
        return await server.answer(_answer, report, contract, to_proto)


def _logs(uris: object) -> list[str]:
    paths = [file_of(str(uri)) or "" for uri in uris] if isinstance(uris, list) else []
    if not paths or not all(paths):
        raise Refusal("`logs` must list the URIs of files.")
    return paths


def _mapped(paths: object) -> Paths:
    if not isinstance(paths, dict) or not all(
        field in FIELDS and path and isinstance(path, str) for field, path in paths.items()
    ):
        raise Refusal(f"`map` must give paths for some of {', '.join(FIELDS)}.")
    return paths


def _answer(report: ReplayReport, contract: Contract, to_proto: ToProto) -> Json:
    found = (each for own in report.diagnostics.values() for each in own)
    shown = sorted(found, key=lambda each: each.severity != "error")[:_MOST_SHOWN]
    marks = [
        {"uri": to_proto.location(each.span).uri, "diagnostic": to_proto.diagnostic(each)}
        for each in (*shown, *_in_protocol(shown, report))
    ]
    answer: Json = {"summary": str(report.summary), "marks": marks}
    if first := next((each for each in shown if each in report.failures), None):
        answer["picture"] = picture_of(_diagram(first, report.failures[first], contract), to_proto)
    return answer


def _in_protocol(shown: list[Diagnostic], report: ReplayReport) -> Iterator[Diagnostic]:
    """Each fault again, at its place in the protocol."""
    for each in shown:
        for span, _ in each.related:
            if span.path not in report.texts:
                yield each._replace(span=span, related=(Label(each.span, "in the log"),))


def _diagram(diagnostic: Diagnostic, failure: LikeFaults, contract: Contract) -> SequenceDiagram:
    fault, ordering = failure.fault, failure.ordering
    run, culprit = retold(ordering, fault), fault.move.participant
    marks: dict[int, Mark] = {len(run.moves) - 1: "fault"} if fault.code == "log-mismatch" else {}
    standings = []
    for name in dict.fromkeys([*contract.sites, culprit]):
        branches = ordering.player.branches(name)
        if name not in ordering.recorded or name not in contract.sites:
            state = "not recorded" if name in contract.sites else "unknown"
            standings.append(Standing(name, state, (), name == culprit))
            continue
        actions = tuple(action_text(*each.action) for each in branches)
        source = contract.span(name, branches[0].site) if branches else None
        may_stop = ordering.model.starts[name].machine.may_stop(ordering.player.states[name])
        state = "stands at" if not may_stop else "rests at" if branches else "finished"
        standings.append(Standing(name, state, actions, name == culprit, source))
    heading = fault_heading(diagnostic.code, diagnostic.message)
    if ordering.forgotten:
        heading = heading.explained("Only the end of this long session is shown.")
    schedule = Schedule(run, lambda move: contract.span(move.participant, move.site), marks)
    return run_diagram(heading, schedule.arrows(), standings, [culprit])
