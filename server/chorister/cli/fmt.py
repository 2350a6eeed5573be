"""`chorister fmt`: formats files in place."""

from argparse import Namespace

from chorister.base.diagnostics import Span
from chorister.cli import output
from chorister.cli.common import FAULTY, SUCCESS, Failure, language_or_fail, show_diagnostics
from chorister.cli.paths import for_each_file
from chorister.syntax.formatter import format_file
from chorister.syntax.parser import parse
from chorister.syntax.reading import encode, read_file, write_atomically
from chorister.workspace.reporting import EXHAUSTION, limit_diagnostic


def run(arguments: Namespace) -> int:
    return for_each_file(arguments.paths, lambda path: _format(path, arguments.check))


def _format(path: str, only_check: bool) -> int:
    language = language_or_fail(path)
    try:
        decoded = read_file(path)
        parsed = parse(decoded.text, language, path)
        formatted = format_file(parsed)
    except EXHAUSTION as error:
        show_diagnostics([limit_diagnostic(error, Span(path, 0, 0))], {})
        return _leave_alone(path)
    diagnostics = (*decoded.diagnostics, *parsed.diagnostics)
    show_diagnostics(diagnostics, {path: decoded.text})
    if formatted is None or any(each.severity == "error" for each in diagnostics):
        return _leave_alone(path)
    if formatted == decoded.text:
        return SUCCESS
    if only_check:
        output.remark(f"`{path}` needs formatting")
        return FAULTY
    try:
        write_atomically(path, encode(decoded, formatted))
    except OSError as error:
        raise Failure(f"cannot write `{path}`: {error.strerror or error}") from None
    return SUCCESS


def _leave_alone(path: str) -> int:
    output.remark(f"`{path}` is left as it is, because it has errors")
    return FAULTY
