"""The flags that say how to read logs. The editor takes them too, from a file."""

import os
import re
from argparse import ArgumentParser, ArgumentTypeError
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple, NoReturn

from chorister.base.guessing import nearest
from chorister.base.limits import LimitError
from chorister.runtime.logs.fields import FIELDS, Paths
from chorister.syntax.reading import Unreadable, read_file

_QUOTED = re.compile(r"""'[^']*'|"[^"]*\"""")
_WORD = re.compile(rf"""(?:{_QUOTED.pattern}|[^\s'"])+|['"]""")

Alias = tuple[str, str]
"""A shell pattern, and the name in the file that it stands for."""


class LogOptions(NamedTuple):
    mapped: Paths
    aliases: Sequence[Alias] = ()
    calls: bool = False


def declare(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--calls",
        action="store_true",
        help="take each HTTP or RPC call among the spans as a request and a reply",
    )
    parser.add_argument(
        "--alias",
        action="append",
        default=[],
        type=_alias,
        metavar="PATTERN=NAME",
        help="rename each participant, channel or sort that fits a shell pattern, as in "
        "'*/Charge=charge'; may be repeated, and the first that fits wins",
    )
    parser.add_argument(
        "--map",
        action="append",
        default=[],
        type=_mapping,
        metavar="FIELD=PATH",
        help="read a field from elsewhere, as in participant=service.name; may be repeated",
    )


def _alias(text: str) -> Alias:
    pattern, _, name = text.rpartition("=")
    if not pattern or not name.strip():
        raise ArgumentTypeError(f"`{text}` is not PATTERN=NAME, such as `*/Charge=charge`")
    return pattern, name.strip()


def _mapping(text: str) -> tuple[str, str]:
    field, _, path = text.partition("=")
    if not path:
        raise ArgumentTypeError(f"`{text}` is not FIELD=PATH, such as `participant=service.name`")
    if field not in FIELDS:
        near = nearest(field, FIELDS)
        advice = f"did you mean `{near}`?" if near else f"choose from {', '.join(FIELDS)}"
        raise ArgumentTypeError(f"`{field}` is not a field; {advice}")
    return field, path


def with_flag_files(arguments: list[str], fail: Callable[[str], NoReturn]) -> list[str]:
    """With the flags of each `@FILE` in its place, unless that is an alias or a log's name."""
    words = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        try:
            is_file = word.startswith("@") and before != "--alias" and not os.path.exists(word)
            words += _flags_in(word[1:]) if is_file else [word]
        except (Unreadable, LimitError) as error:
            fail(str(error))
    return words


def _flags_in(path: str) -> list[str]:
    """The words of a file, with a shell's quotes and comments. Raises `Unreadable`."""
    words = []
    for number, line in enumerate(read_file(path).text.splitlines(), 1):
        line = line.rstrip().removesuffix("\\")
        for word in takewhile(lambda word: not word.startswith("#"), _WORD.findall(line)):
            if word in ("'", '"'):
                raise Unreadable(f"{path}:{number}: a quotation mark is never closed")
            words.append(_QUOTED.sub(lambda quoted: quoted[0][1:-1], word))
    return words
