"""The comment that stands above a synthesised type that sends ahead."""

import re

from chorister.base.names import natural
from chorister.calculus.wellformed.checked import Checked
from chorister.syntax.printer import WIDTH

_OPENING = "Capacities that suffice (0 is a rendezvous):"
COMMENT = re.compile(rf"// {re.escape(_OPENING)}(?:(?:\s*//)? +[^\s=]+=\d+,?)+\.[ \t]*(?:\r\n?|\n)")
"""Finds one that was written earlier."""


def capacities_notes(checked: Checked) -> tuple[str, ...]:
    """One sentence, or none if no message is ever sent ahead or the capacities are not known."""
    if not (checked.projected.written.sends_ahead and checked.capacities):
        return ()
    families: dict[str, list[str]] = {}
    for channel in sorted(capacities := checked.capacities, key=natural):
        families.setdefault(re.sub(r"\[-?\d+\]", "[*]", channel), []).append(channel)
    entries = []
    for family, members in families.items():
        is_uniform = len(members) > 1 and len({capacities[each] for each in members}) == 1
        named = [(family, members[0])] if is_uniform else zip(members, members, strict=True)
        entries += [f"{name}={capacities[member]}" for name, member in named]
    return (f"{_OPENING} {', '.join(entries)}.",)


def capacities_comment(checked: Checked) -> str:
    """The same as whole lines."""
    lines = ["//"]
    for word in " ".join(capacities_notes(checked)).split():
        if len(lines[-1]) + len(word) >= WIDTH:
            lines.append("//")
        lines[-1] += f" {word}"
    return "".join(f"{line}\n" for line in lines if line != "//")
