"""Writes logs, and replays them on the command line."""

import json
import re
from pathlib import Path

from tests.support.cli import chorister

_EVENT = re.compile(r"(\S+) ([\w\[\]>-]*)([!?])([^\s,]*)")


def events(script, session=None):
    """The records of a script such as "A a!x, B a?x"."""
    return [
        {
            **({} if session is None else {"session": session}),
            "participant": participant,
            "action": "send" if sign == "!" else "receive",
            "channel": channel,
            "sort": sort or None,
        }
        for participant, channel, sign, sort in _EVENT.findall(script)
    ]


def lines(records):
    return "".join(json.dumps(record) + "\n" for record in records)


def replay(system, *logs, flags=()):
    """The JSON report on logs, each given as its text or its bytes, in the working folder."""
    name = "system.lt" if "[" in system else "system.gt"
    Path(name).write_text(system, "utf-8")
    paths = [f"{number}.log" for number in range(1, len(logs) + 1)]
    for path, log in zip(paths, logs, strict=True):
        Path(path).write_bytes(log if isinstance(log, bytes) else log.encode("utf-8"))
    outcome = chorister("replay", name, *paths, "--format", "json", *flags)
    assert outcome.err == ""
    report = json.loads(outcome.out)
    report["status"] = outcome.status
    report["found"] = [each for file in report["files"] for each in file["diagnostics"]]
    return report


def marks(report):
    """The code and the line, from 1, of each diagnostic."""
    return [(each["code"], each["range"]["start"]["line"] + 1) for each in report["found"]]
