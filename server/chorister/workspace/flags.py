"""The values of `--budget` and `--set`, which the editor's replay takes too."""

import re
from argparse import ArgumentTypeError


def count(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"`{text}` is not a whole number above zero")
    return int(text)


def setting(text: str) -> tuple[str, int | str]:
    from chorister.syntax.lexer import is_name, normal_name

    name, _, value = (each.strip() for each in normal_name(text).partition("="))
    if is_name(name) and re.fullmatch(r"-?[0-9]{1,18}", value):
        return name, int(value)
    if is_name(name) and is_name(value):
        return name, value
    raise ArgumentTypeError(f"`{text}` is not a name, `=` and an integer or a name, such as `N=5`")
