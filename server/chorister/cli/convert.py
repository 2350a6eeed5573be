"""`chorister convert`: a file in another notation."""

from argparse import Namespace

from chorister.cli.common import FAULTY, SUCCESS, emit, refuse_unknown, show_diagnostics
from chorister.formats.convert import convert_file


def run(arguments: Namespace) -> int:
    done = convert_file(
        arguments.file,
        arguments.to,
        arguments.protocol,
        None,
        tuple(arguments.set),
        arguments.budget,
    )
    refuse_unknown(done.unset)
    show_diagnostics(done.diagnostics, done.texts, fold=False)  # No JSON would list the rest.
    if done.reason:
        raise done.reason
    if done.text is None:
        return FAULTY
    emit(done.text)
    return SUCCESS
