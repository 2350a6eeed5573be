"""Finds the lark grammars: inside the package once installed, at the top of a checkout."""

import os


def grammar_path(file_name: str) -> str:
    package = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
    folder = os.path.join(package, "grammar")
    if not os.path.isdir(folder):
        folder = os.path.join(os.path.dirname(os.path.dirname(package)), "grammar")
    return os.path.join(folder, file_name)


def grammar_text(name: str) -> str:
    """The source of `name.lark`."""
    with open(grammar_path(f"{name}.lark"), encoding="utf-8") as file:
        return file.read()
