"""The commands and their flags. Command `name` is the function `run` of the module `cli.name`."""

from argparse import ArgumentParser, ArgumentTypeError, HelpFormatter, Namespace
from collections.abc import Callable

from chorister import __version__
from chorister.base import limits
from chorister.base.diagnostics import SEVERITIES
from chorister.workspace.flags import count, setting

_EXIT_STATUS = (
    "Exit status: 0 if there is no error; 1 for an error in the input, or nothing to print; "
    "2 for bad usage or an unreadable file."
)


def parse(argv: list[str]) -> Namespace:
    """Raises `SystemExit` after `--help`, `--version` or bad usage."""
    if argv[:1] == ["help"]:
        argv = [*argv[1:2], "--help"]
    if argv and argv[0] in _COMMANDS:
        return _parse_command(argv[0], argv[1:])
    parser = ArgumentParser(
        prog="chorister",
        description="Check, project and synthesise message-passing protocols, written as local "
        "types (.lt) and global types (.gt).",
        epilog=f"`chorister COMMAND --help` describes a command. {_EXIT_STATUS}",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"chorister {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, (summary, _) in _COMMANDS.items():
        commands.add_parser(name, help=summary)
    if not argv:
        parser.exit(2, parser.format_help())
    if argv[0].lower().endswith((".lt", ".gt")):
        parser.error(f"a command must come before the file, as in `chorister check {argv[0]}`")
    if not argv[0].startswith("-"):
        parser.error(f"there is no command `{argv[0]}`; {_advice(argv[0], list(_COMMANDS))}")
    parser.parse_args(argv[:1])
    parser.error("the command must come first")


def _parse_command(name: str, argv: list[str]) -> Namespace:
    summary, declare = _COMMANDS[name]
    parser = ArgumentParser(
        prog=f"chorister {name}",
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
        # Each declaration makes a formatter, and to ask the terminal's width is a slow import.
        formatter_class=lambda prog: HelpFormatter(prog, width=80),
    )
    declare(parser)
    if name not in ("fmt", "lsp"):
        _set(parser)
    parser.formatter_class = HelpFormatter
    if name == "replay":
        from chorister.runtime.logs.options import with_flag_files

        argv = with_flag_files(argv, parser.error)
    # Flags may stand between paths, but argparse's way of allowing that mishandles `--`.
    intermixed = name in ("check", "fmt", "replay") and "--" not in argv
    read = parser.parse_intermixed_args if intermixed else parser.parse_args
    return read(argv, Namespace(command=name))


def _check(parser: ArgumentParser) -> None:
    _paths(parser)
    _reporting(parser)


def _reporting(parser: ArgumentParser) -> None:
    parser.add_argument("--strict", action="store_true", help="exit with 1 on a warning too")
    parser.add_argument(
        "--ignore",
        action="extend",
        default=[],
        type=_codes,
        metavar="CODE",
        help="leave out the diagnostics with this code; may be repeated",
    )
    parser.add_argument("--format", choices=("text", "json"), default="text", help="default: text")
    parser.add_argument("--full", action="store_true", help="shorten no trace, and fold nothing")
    _budget(parser)


def _synth(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.lt", help="a whole system of processes")
    _budget(parser)


def _project(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE.gt", help="a choreography, or a .lt file that has a specification"
    )
    parser.add_argument("--role", metavar="R", help="print only this participant's process")
    _protocol(parser)
    _budget(parser)


def _fmt(parser: ArgumentParser) -> None:
    _paths(parser)
    parser.add_argument(
        "--check",
        action="store_true",
        help="change nothing; name the files that need formatting, and exit with 1 if any does",
    )


def _diagram(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a .lt or .gt file")
    parser.add_argument(
        "--format", choices=("svg", "mermaid", "dot"), default="svg", help="default: svg"
    )
    parser.add_argument("--role", metavar="R", help="draw this participant's state machine")
    _protocol(parser)
    _budget(parser)


def _convert(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a .lt, .gt, Scribble or kmc file")
    parser.add_argument(
        "--to",
        choices=("lt", "gt", "scribble", "nuscr", "kmc", "fsm", "promela"),
        required=True,
        help="the notation to print; scribble is for scribble-java and nuscr for nuScr, kmc and "
        "fsm are kmc's types and its machines, and promela is for SPIN",
    )
    _protocol(parser)
    _budget(parser)


def _replay(parser: ArgumentParser) -> None:
    from chorister.runtime.logs.options import declare

    parser.add_argument("file", metavar="FILE", help="a .lt or .gt file")
    parser.add_argument(
        "logs",
        nargs="+",
        metavar="LOG",
        help="a file of spans or events, perhaps gzipped; a folder of them; or - for standard "
        "input. @FILE stands for the flags in that file",
    )
    _protocol(parser)
    declare(parser)
    _reporting(parser)


def _generate(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a .lt or .gt file")
    parser.add_argument("--to", choices=("python",), required=True, help="the language to print")
    parser.add_argument("--role", metavar="R", help="print only this participant's endpoint")
    _protocol(parser)
    _budget(parser)


def _lsp(parser: ArgumentParser) -> None:
    parser.add_argument("--stdio", action="store_true", help="the default, and the only transport")
    parser.add_argument(
        "--clientProcessId", type=int, metavar="PID", help="end when this process does"
    )


_COMMANDS: dict[str, tuple[str, Callable[[ArgumentParser], None]]] = {
    "check": ("report what is wrong in files and folders", _check),
    "synth": ("print the choreography of a system", _synth),
    "project": ("print what each participant of a protocol does", _project),
    "fmt": ("format files in place", _fmt),
    "diagram": ("draw a protocol, a system or its counterexample", _diagram),
    "convert": ("translate to and from Scribble and kmc, or to Promela", _convert),
    "replay": ("check recorded events against a protocol", _replay),
    "generate": ("print typed endpoints for a protocol", _generate),
    "lsp": ("run the language server on standard input and output", _lsp),
}


def _paths(parser: ArgumentParser) -> None:
    parser.add_argument(
        "paths", nargs="+", metavar="PATH", help="a .lt or .gt file, or a folder to search"
    )


def _protocol(parser: ArgumentParser) -> None:
    parser.add_argument("--protocol", metavar="N", help="which protocol, if there are several")


def _budget(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--budget",
        type=count,
        default=limits.SEARCH_BUDGET,
        metavar="N",
        help="how many configurations the search for faults may visit (default: %(default)s)",
    )


def _set(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        type=setting,
        metavar="NAME=VALUE",
        help="give a `const` another value, as in N=5; may be repeated",
    )


def _codes(text: str) -> list[str]:
    codes = [code.strip() for code in text.split(",")]
    for code in codes:
        if code not in SEVERITIES:
            advice = _advice(code, sorted(SEVERITIES))
            raise ArgumentTypeError(f"`{code}` is not a diagnostic code; {advice}")
    return codes


def _advice(wrong: str, names: list[str]) -> str:
    from chorister.base.guessing import nearest

    near = nearest(wrong, names)
    return f"did you mean `{near}`?" if near else f"choose from {', '.join(names)}"
