"""The command as a real process: locales, terminals, signals, pipes and a cap on memory."""

import os
import select
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.bench.families import clients
from tests.support.cli import COMMAND, chorister_process

pty = pytest.importorskip("pty")
resource = pytest.importorskip("resource")

ROOT = Path(__file__).parents[2]
C_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


def test_a_c_locale_changes_nothing(write):
    write("thé à deux/règles.gt", "protocol Thé = Zoé -> 客户 : é<ü>")
    path = write("thé à deux/café.lt", 'import "règles.gt"\nZoé[ é!ö ]')
    for arguments in (["check", path], ["project", path, "--role", "客户"]):
        outcome = chorister_process(*arguments, env=C_LOCALE)
        assert outcome == chorister_process(*arguments, env={"LC_ALL": "C.UTF-8"})
        assert "é" in outcome.out


def test_results_are_utf8_whatever_python_is_told(write):
    write("p.gt", "A -> 客户 : a")
    assert "客户" in chorister_process("project", "p.gt", env={"PYTHONIOENCODING": "cp1252"}).out


@pytest.mark.parametrize(
    "arguments",
    [
        ["check", "--format", "json", "tests/cases", "examples"],
        ["synth", "examples/two-buyers.lt"],
        ["project", "examples/oauth.gt"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_the_hash_seed_changes_nothing(arguments):
    first, second = (
        chorister_process(*arguments, env={"PYTHONHASHSEED": seed}, cwd=ROOT) for seed in "12"
    )
    assert first.out
    assert first == second


def test_synth_starts_without_the_heavy_modules():
    outcome = chorister_process(
        "synth", ROOT / "examples/two-buyers.lt", env={"PYTHONPROFILEIMPORTTIME": "1"}
    )
    imported = {line.split("|")[-1].strip() for line in outcome.err.splitlines()}
    assert "chorister.workspace.workspace" in imported
    assert not imported & {"pygls", "lsprotocol", "chorister._api", "chorister.cli.render"}


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [*COMMAND, "synth", ROOT / "examples/two-buyers.lt"]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize(("platform", "status"), [("win32", 141), ("linux", 2)])
def test_so_does_one_on_windows_where_the_error_is_einval(platform, status):
    script = f"""
import errno, io, sys
import chorister.cli.main
class Closed(io.StringIO):
    def write(self, text):
        sys.platform = {platform!r}
        raise OSError(errno.EINVAL, "Invalid argument")
sys.stdout = Closed()
chorister.cli.main.main()"""
    arguments = [sys.executable, "-c", script, "synth", ROOT / "examples/two-buyers.lt"]
    done = subprocess.run(arguments, capture_output=True, timeout=60)
    assert (done.returncode, bool(done.stderr)) == (status, status == 2)


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_is_cut_short_is_no_success(write, unbuffered):
    path = write("wide.gt", " + ".join(f"A -> B : a<{'x' * 1000}{n}>" for n in range(200)))
    environment = {**os.environ, "PYTHONUNBUFFERED": unbuffered}
    with subprocess.Popen(
        [*COMMAND, "project", path], stdout=subprocess.PIPE, env=environment
    ) as run:
        run.stdout.read(1)
        run.stdout.close()
        assert run.wait(60) == 141


def test_a_bug_shows_no_traceback():
    script = "import chorister.cli.main as m; m.run = lambda argv: 1 / 0; m.main()"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60)
    assert done.returncode == 2
    assert done.stderr.count(b"\n") == 1
    assert b"ZeroDivisionError" in done.stderr


def on_terminal(arguments, interrupt_at=None, **env):
    """The exit status, and all that the terminal was sent. Ctrl-C follows `interrupt_at`."""
    terminal, device = pty.openpty()
    process = subprocess.Popen(
        [*COMMAND, *arguments],
        stdout=device,
        stderr=device,
        env={**os.environ, "TERM": "xterm", "NO_COLOR": "", **env},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(device)
    sent = b""
    try:
        while select.select([terminal], [], [], 60)[0] and (more := _read(terminal)):
            sent += more
            if interrupt_at and interrupt_at.encode() in sent:
                process.send_signal(signal.SIGINT)
                interrupt_at = None
        return process.wait(10), sent.decode()
    finally:
        process.kill()
        os.close(terminal)


def _read(terminal):
    try:
        return os.read(terminal, 65536)
    except OSError:  # How Linux says that the other side has closed.
        return b""


def test_a_terminal_gets_colour_and_a_summary(write):
    write("a.gt", "A -> A : a")
    status, sent = on_terminal(["check", "a.gt"])
    assert status == 1
    assert "\x1b[1;31merror[self-message]" in sent
    assert sent.endswith("Checked 1 file: 1 error.\r\n")
    assert "\x1b[1" not in on_terminal(["check", "a.gt"], NO_COLOR="1")[1]


def test_a_terminal_is_told_what_a_pass_covers(write):
    write("a.lt", "A : crashes\nA[ a!x ] B[ a?x + end ]\nassert sometimes (B did a?x)")
    assert on_terminal(["check", "a.lt"])[1].endswith(
        "No deadlock or unread message; 1 assertion holds; with a crash of A.\r\n"
        "Checked 1 file: no errors.\r\n"
    )


def test_a_long_run_shows_progress_and_ends_quietly_on_ctrl_c(write):
    for number in range(40):
        write(f"{number}.gt", f"A -> B : a{number} . " * 50_000 + "end")
    status, sent = on_terminal(["check", "."], interrupt_at="… ")
    assert status == 130
    assert sent.endswith("\r\x1b[K")
    assert "\n" not in sent


def test_a_long_search_shows_how_much_of_its_budget_is_gone(write):
    arguments = ["check", "--budget", "10000000", write("many.lt", clients(30))]
    assert on_terminal(arguments, interrupt_at="% of the budget")[0] == 130


def doubling(kind, first, step):
    parts = [f"{kind} P{number} = {step.format(f'P{number - 1}')}" for number in range(1, 61)]
    return "\n".join([*parts, f"{kind} P0 = {first}\n"])


def forgetful(length):
    """C must remember the last `length` messages, so its projection has 2 ** length states."""

    def tell(sort):
        return f"A -> B : ab<{sort}> . B -> C : bc<{sort[0]}>"

    tail = " ; ".join([f"({tell('x')} + {tell('y')})"] * length)
    return f"rec X . ({tell('x')} . X + {tell('y')} . X + {tell('xlast')} . ({tail} ; {tell('z')}))"


PAST_A_LIMIT = {
    "nested.lt": "A[ " + "(" * 100_000 + "a!" + ")" * 100_000 + " ]",
    "nested.gt": "rec X . " * 100_000 + "A -> B : a . X",
    "doubling.gt": "protocol Big = P60\n" + doubling("global", "A -> B : a", "{0} ; {0}"),
    "forgetful.gt": forgetful(40),
    "large.lt": "// padding\n" * 2_000_000,
}


def cap_memory():
    resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_an_input_past_a_limit_gets_a_limit_error_within_2_gb(write, name):
    outcome = chorister_process("check", write(name, PAST_A_LIMIT[name]), preexec_fn=cap_memory)
    assert (outcome.status, outcome.err) == (1, "")
    assert outcome.out.startswith("error[limit]")
    assert f"--> {name}:" in outcome.out
    assert "memory" not in outcome.out
    assert len(outcome.out) < 1000
