"""The command that replays logs against a file. The editor shows the marks that it answers with."""

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import NoReturn

from chorister.base.diagnostics import Diagnostic, Label
from chorister.diagrams.model import Mark, SequenceDiagram, Standing
from chorister.diagrams.runs import fault_heading, run_diagram
from chorister.diagrams.schedule import schedule
from chorister.lsp.commands.preview import picture_of
from chorister.lsp.params import Json
from chorister.lsp.protocol import Refusal
from chorister.lsp.server import name_in, server
from chorister.lsp.to_proto import ToProto
from chorister.lsp.uris import file_of
from chorister.runtime.contract import Contract, contract_of
from chorister.runtime.logs.fields import FIELDS, Paths
from chorister.runtime.logs.options import LogOptions, declare, with_flag_files
from chorister.runtime.replay.report import ReplayReport, replay_logs, retold
from chorister.runtime.replay.sessions import LikeFaults
from chorister.syntax.phrases import action_text
from chorister.workspace.flags import count, setting
from chorister.workspace.model import Analysis
from chorister.workspace.workspace import Options, Workspace

_MOST_SHOWN = 500


@server.command("chorister.server.replay")
async def replay(arguments: Json) -> object:
    logs, flags = _logs(arguments.get("logs")), await server.run(_flags, arguments)
    mapped = {**dict(flags.map), **_mapped(arguments.get("map") or {})}
    analysis = await server.analysis(await server.fetch(arguments))
    if flags.set or flags.budget:
        analysis = await server.run(_analysed_again, analysis, server.options, flags)
    protocol = name_in(arguments, "protocol") or flags.protocol
    contract = await server.run(contract_of, analysis, protocol)
    options = LogOptions(mapped, flags.alias, flags.calls)
    report = await server.run(replay_logs, contract, logs, options)
    to_proto = ToProto(analysis.program)
    to_proto.logs = report.texts
    ignored = server.options.ignore.union(",".join(flags.ignore).replace(" ", "").split(","))
    shown = [
        each._replace(severity="error") if flags.strict or server.options.strict else each
        for own in report.left_after(ignored).values()
        for each in own
    ]
    return await server.answer(_answer, shown, report, contract, to_proto)


class _Flags(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise Refusal(f"The flags of the replay are wrong: {message}.")


def _flags(arguments: Json) -> Namespace:
    """Those of the command line, `@FILE` among them."""
    words = arguments.get("flags") or []
    if not isinstance(words, list) or not all(isinstance(each, str) for each in words):
        raise Refusal("`flags` must list words of a command line.")
    parser = _Flags(add_help=False, allow_abbrev=False)
    declare(parser)
    parser.add_argument("--strict", action="store_true")
    parser.add_argument("--ignore", action="append", default=[])
    parser.add_argument("--set", action="append", default=[], type=setting)
    parser.add_argument("--budget", type=count)
    parser.add_argument("--protocol")
    parser.add_argument("--format")
    parser.add_argument("--full", action="store_true")
    return parser.parse_args(with_flag_files(words, parser.error))


def _analysed_again(analysis: Analysis, options: Options, flags: Namespace) -> Analysis:
    options = options._replace(budget=flags.budget or options.budget, constants=tuple(flags.set))
    main, texts = analysis.program.main, analysis.texts
    again = Workspace(texts.get).analyse(main.path, main.text, main.language, options)
    if unknown := again.program.unknown_settings():
        raise Refusal(f"`--set` names `{unknown[0]}`, but there is no such constant.")
    return again


def _logs(uris: object) -> list[str]:
    paths = [file_of(str(uri)) or "" for uri in uris] if isinstance(uris, list) else []
    if not paths or not all(paths):
        raise Refusal("`logs` must list the URIs of files or folders.")
    return paths


def _mapped(paths: object) -> Paths:
    if not isinstance(paths, dict) or not all(
        field in FIELDS and path and isinstance(path, str) for field, path in paths.items()
    ):
        raise Refusal(f"`map` must give paths for some of {', '.join(FIELDS)}.")
    return paths


def _answer(
    found: list[Diagnostic], report: ReplayReport, contract: Contract, to_proto: ToProto
) -> Json:
    shown = sorted(found, key=lambda each: each.severity != "error")[:_MOST_SHOWN]
    marks = [
        {"uri": to_proto.location(each.span)["uri"], "diagnostic": to_proto.diagnostic(each)}
        for each in (*shown, *_in_protocol(shown, report))
    ]
    answer: Json = {"summary": " ".join(report.summary.lines()), "marks": marks}
    if untaken := [step.span for step in report.summary.untaken[:_MOST_SHOWN] if step.span]:
        answer["untaken"] = [to_proto.location(span) for span in untaken]
    if first := next((each for each in shown if each.fault), None):
        failure = next(each for each in report.failures if each.fault is first.fault)
        answer["picture"] = picture_of(_diagram(first, failure, contract), to_proto)
    return answer


def _in_protocol(shown: list[Diagnostic], report: ReplayReport) -> Iterator[Diagnostic]:
    """Each fault again, at its place in the protocol."""
    for each in shown:
        for span, _ in each.related:
            if span.path not in report.texts:
                yield each._replace(span=span, related=(Label(each.span, "in the log"),))


def _diagram(diagnostic: Diagnostic, failure: LikeFaults, contract: Contract) -> SequenceDiagram:
    fault, ordering = failure.fault, failure.ordering
    run, culprit = retold(ordering), fault.participant
    marks: dict[int, Mark] = {}
    if fault.move:
        marks[len(run.moves)] = "fault"
        run.moves.append(fault.move._replace(site=fault.site))
    standings = []
    for name in dict.fromkeys([*contract.sites, culprit]):
        if name not in ordering.queues.trust.recorded:
            state = "not recorded" if name in contract.sites else "unknown"
            standings.append(Standing(name, state, (), name == culprit))
            continue
        branches, may_stop = ordering.state(name).branches, ordering.state(name).may_stop
        actions = tuple(action_text(*each.action) for each in branches)
        source = contract.span(name, branches[0].site) if branches else None
        state = "stands at" if not may_stop else "rests at" if branches else "finished"
        standings.append(Standing(name, state, actions, name == culprit, source))
    heading = fault_heading(diagnostic.code, diagnostic.message)
    if ordering.forgotten:
        heading = heading.explained("Only the end of this long session is shown.")
    arrows = schedule(run, lambda move: contract.span(move.participant, move.site), marks)
    return run_diagram(heading, arrows, standings, [culprit])
