"""The comment that stands above a synthesised type that sends ahead."""

import re

from chorister.base.names import natural
from chorister.calculus.wellformed.checked import Checked
from chorister.syntax.printer import WIDTH

_OPENING = "// Capacities that suffice (0 is a rendezvous):"
COMMENT = re.compile(rf"{re.escape(_OPENING)}(?:(?:\s*//)? +[^\s=]+=\d+,?)+\.[ \t]*(?:\r\n?|\n)")
"""Finds one that was written earlier."""


def capacities_comment(checked: Checked) -> str:
    """Whole lines, or nothing if no message is ever sent ahead."""
    if not checked.projected.written.sends_ahead:
        return ""
    lines, capacities = [_OPENING], checked.capacities
    for channel in sorted(capacities, key=natural):
        entry = f" {channel}={capacities[channel]},"
        if len(lines[-1]) + len(entry) > WIDTH:
            lines.append("//")
        lines[-1] += entry
    return "\n".join(lines).removesuffix(",") + ".\n"
