"""The way to a program's expansion, which costs nothing where there is nothing to expand."""

from chorister.lower.program import Program


def expanded(program: Program) -> Program:
    """The program with plain trees, as `instances` makes them. It may be the program itself."""
    if program.is_plain:
        return program
    from chorister.lower.instances import expand

    return program.derived(expand, lambda: expand(program))
