"""`chorister synth`: the choreography of a system."""

from argparse import Namespace

from chorister.cli.common import FAULTY, SUCCESS, Failure, analyse, emit, language_or_fail, report
from chorister.workspace.results import NoResult, choreography_text


def run(arguments: Namespace) -> int:
    if language_or_fail(arguments.file) != "lt":
        raise Failure(
            f"`synth` reads the processes of a `.lt` file, and `{arguments.file}` holds global "
            "types; did you mean `chorister project`?"
        )
    analysis = analyse(arguments)
    status = report(analysis)
    system = analysis.system
    # What a partial system lacks is worth saying even beside errors, as no diagnostic says it.
    if status != SUCCESS and not (system and system.kind in ("endpoint", "partial")):
        return status
    if system and system.verdict and system.verdict.synthesis is None and system.verdict.findings:
        return FAULTY  # It is safe, and the warning has said why there is no choreography.
    try:
        emit(choreography_text(analysis))
    except NoResult as why:
        if system and system.verdict and system.verdict.excuse:
            raise NoResult(f"{why}; `chorister diagram` draws its runs") from None
        raise
    return SUCCESS
