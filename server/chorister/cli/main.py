"""The `chorister` command: prepares the process, runs one command, and never shows a traceback.

Everything is imported late. That keeps start-up short, and puts the imports under the guard
against Ctrl-C.
"""

import gc
import os
import sys
from typing import NoReturn

INTERRUPTED = 130
PIPE_CLOSED = 141


def main() -> NoReturn:
    """Run the command line as the whole of this process."""
    # A run builds large structures and then ends, so collecting or freeing them is wasted time.
    gc.disable()
    try:
        _leave_ascii_locale()
        status = _guarded_run()
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:
        status = PIPE_CLOSED
    except OSError:
        status = 2  # Not even the complaint could be written.
    os._exit(status)


def run(argv: list[str]) -> int:
    """Run one command on the standard streams, and give its exit status."""
    from contextlib import nullcontext

    from chorister.base import limits, work
    from chorister.cli import arguments, commands, output
    from chorister.cli.commands import FAULTY, MISUSE, Failure
    from chorister.syntax.reading import Unreadable
    from chorister.workspace.reporting import EXHAUSTION, limit_message
    from chorister.workspace.results import NoResult, SeveralProtocols

    try:
        parsed = arguments.parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    limits.allow_nesting()
    is_watched = parsed.command != "lsp" and output.is_terminal(sys.stderr)
    try:
        with work.supervised(output.Spinner()) if is_watched else nullcontext():
            return int(getattr(commands, parsed.command)(parsed))
    except (Failure, Unreadable) as failure:
        output.complain(str(failure))
        return MISUSE
    except SeveralProtocols as error:
        output.complain(f"{error} with `--protocol`")
    except NoResult as error:
        output.complain(str(error))
    except EXHAUSTION as error:
        output.complain(limit_message(error))
    finally:
        output.Spinner.hide()
    return FAULTY


def _guarded_run() -> int:
    from chorister.cli import output

    output.use_utf8()
    try:
        status = run(sys.argv[1:])
        for stream in (sys.stdout, sys.stderr):
            if not stream.closed:
                output.write(stream, "")  # This flushes what argparse has left.
        return status
    except BrokenPipeError:
        raise
    except OSError as error:
        output.complain(error.strerror or str(error))
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        output.complain(
            f"Chorister itself has failed, which is a bug: {type(error).__name__}: {error}"
        )
    return 2


def _leave_ascii_locale() -> None:
    """Start again in UTF-8 mode, if Python could not otherwise spell a path such as `café.gt`."""
    if sys.getfilesystemencoding() == "ascii" and "utf8" not in sys._xoptions:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
