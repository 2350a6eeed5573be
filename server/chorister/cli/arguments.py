"""The commands and their flags. Each command is the function of its name in `commands.py`."""

from argparse import ArgumentParser, ArgumentTypeError, HelpFormatter, Namespace

from chorister import __version__
from chorister.base import limits
from chorister.base.diagnostics import SEVERITIES
from chorister.workspace.flags import count, setting

_COMMANDS = {
    "check": "report what is wrong in files and folders",
    "synth": "print the choreography of a system",
    "project": "print what each participant of a protocol does",
    "fmt": "format files in place",
    "diagram": "draw a protocol, a system or its counterexample",
    "convert": "translate to and from Scribble and kmc, or to Promela",
    "replay": "check recorded events against a protocol",
    "generate": "print typed endpoints for a protocol",
    "lsp": "run the language server on standard input and output",
}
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
    for name, summary in _COMMANDS.items():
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
    summary = _COMMANDS[name]
    parser = ArgumentParser(
        prog=f"chorister {name}",
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=_EXIT_STATUS,
        allow_abbrev=False,
        # Each declaration makes a formatter, and to ask the terminal's width is a slow import.
        formatter_class=lambda prog: HelpFormatter(prog, width=80),
    )
    _declare_own(name, parser)
    _declare_shared(name, parser)
    parser.formatter_class = HelpFormatter
    if name == "replay":
        from chorister.runtime.logs.options import with_flag_files

        argv = with_flag_files(argv, parser.error)
    # Flags may stand between paths, but argparse's way of allowing that mishandles `--`.
    intermixed = name in ("check", "fmt", "replay") and "--" not in argv
    read = parser.parse_intermixed_args if intermixed else parser.parse_args
    return read(argv, Namespace(command=name))


def _declare_own(command: str, parser: ArgumentParser) -> None:
    add = parser.add_argument
    if command in ("check", "fmt"):
        add("paths", nargs="+", metavar="PATH", help="a .lt or .gt file, or a folder to search")
    elif command in ("diagram", "replay", "generate"):
        add("file", metavar="FILE", help="a .lt or .gt file")
    match command:
        case "synth":
            add("file", metavar="FILE.lt", help="a whole system of processes")
        case "project":
            what = "a choreography, or a .lt file that has a specification"
            add("file", metavar="FILE.gt", help=what)
            add("--role", metavar="R", help="print only this participant's process")
        case "fmt":
            add(
                "--check",
                action="store_true",
                help="change nothing; name the files that need formatting, and exit with 1 if any "
                "does",
            )
        case "diagram":
            add("--format", choices=("svg", "mermaid", "dot"), default="svg", help="default: svg")
            add("--role", metavar="R", help="draw this participant's state machine")
        case "convert":
            add("file", metavar="FILE", help="a .lt, .gt, Scribble or kmc file")
            add(
                "--to",
                choices=("lt", "gt", "scribble", "nuscr", "kmc", "fsm", "promela"),
                required=True,
                help="the notation to print; scribble is for scribble-java and nuscr for nuScr, "
                "kmc and fsm are kmc's types and its machines, and promela is for SPIN",
            )
        case "replay":
            add(
                "logs",
                nargs="+",
                metavar="LOG",
                help="a file of spans or events, perhaps gzipped; a folder of them; or - for "
                "standard input. @FILE stands for the flags in that file",
            )
        case "generate":
            add("--to", choices=("python",), required=True, help="the language to print")
            add("--role", metavar="R", help="print only this participant's endpoint")
        case "lsp":
            add("--stdio", action="store_true", help="the default, and the only transport")
            add("--clientProcessId", type=int, metavar="PID", help="end when this process does")


def _declare_shared(command: str, parser: ArgumentParser) -> None:
    add = parser.add_argument
    if command in ("project", "diagram", "convert", "replay", "generate"):
        add("--protocol", metavar="N", help="which protocol, if there are several")
    if command == "replay":
        from chorister.runtime.logs.options import declare

        declare(parser)
    if command in ("check", "replay"):
        add("--strict", action="store_true", help="exit with 1 on a warning too")
        add(
            "--ignore",
            action="extend",
            default=[],
            type=_codes,
            metavar="CODE",
            help="leave out the diagnostics with this code; may be repeated",
        )
        add("--format", choices=("text", "json"), default="text", help="default: text")
        add("--full", action="store_true", help="shorten no trace, and fold nothing")
    if command not in ("fmt", "lsp"):
        add(
            "--budget",
            type=count,
            default=limits.SEARCH_BUDGET,
            metavar="N",
            help="how many configurations the search for faults may visit (default: %(default)s)",
        )
        add(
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
