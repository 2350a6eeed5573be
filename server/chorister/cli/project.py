"""`chorister project`: what each participant of a protocol does."""

from argparse import Namespace

from chorister.cli.common import SUCCESS, emit, language_or_fail, report
from chorister.workspace.results import pick_protocol, projection_text
from chorister.workspace.workspace import Options, Workspace


def run(arguments: Namespace) -> int:
    # Whoever projects a system's specification is often about to mend its processes.
    language = language_or_fail(arguments.file)
    analysis = Workspace().analyse_file(arguments.file, language, Options(systems=False))
    status = report(analysis)
    if status != SUCCESS and not (
        analysis.protocols and pick_protocol(analysis, arguments.protocol, arguments.role).ok
    ):
        return status
    emit(projection_text(analysis, arguments.role, arguments.protocol))
    return status
