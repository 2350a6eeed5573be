"""`chorister convert`: a file in another notation."""

from argparse import Namespace

from chorister.cli.common import FAULTY, SUCCESS, Failure, emit, show_diagnostics
from chorister.formats.convert import convert_file
from chorister.syntax.reading import Unreadable


def run(arguments: Namespace) -> int:
    try:
        done = convert_file(arguments.file, arguments.to, arguments.protocol)
    except Unreadable as error:
        raise Failure(str(error)) from None
    show_diagnostics(done.diagnostics, done.texts)
    if done.reason:
        raise done.reason
    if done.text is None:
        return FAULTY
    emit(done.text)
    return SUCCESS
