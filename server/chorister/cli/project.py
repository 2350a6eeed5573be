"""`chorister project`: what each participant of a protocol does."""

from argparse import Namespace

from chorister.cli.common import SUCCESS, analyse, emit, report
from chorister.workspace.results import pick_protocol, projection_text


def run(arguments: Namespace) -> int:
    # Whoever projects a system's specification is often about to mend its processes.
    analysis = analyse(arguments, systems=False)
    status = report(analysis)
    if status != SUCCESS and not (
        analysis.protocols and pick_protocol(analysis, arguments.protocol, arguments.role).ok
    ):
        return status
    emit(projection_text(analysis, arguments.role, arguments.protocol))
    return status
