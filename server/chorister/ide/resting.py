"""The `end` of a resting state, which a branch may reach through the names of parts."""

from collections.abc import Container

from chorister.lower.program import Definition, Program
from chorister.syntax import tree


def end_of(
    program: Program, user: Definition, branch: tree.Term | None, loops: Container[str] = ()
) -> tree.End | None:
    """The `end` that a branch is, or names. `loops` are the variables that hide parts there."""
    seen = set()
    while isinstance(branch, tree.Group | tree.Reference):
        if isinstance(branch, tree.Group):
            branch = branch.body
            continue
        parts = program.resolve(user.path, user.namespace, branch.name.text)
        if branch.name.text in loops or not parts or parts[0].key in seen:
            return None
        user, branch, loops = parts[0], parts[0].item.body, ()
        seen.add(user.key)
    return branch if isinstance(branch, tree.End) else None
