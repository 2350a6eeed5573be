"""The comments above a synthesised type: what it leaves out, and the buffers that it needs."""

import re

from chorister.base.names import natural
from chorister.calculus.model.local import Failures
from chorister.calculus.wellformed.checked import Checked
from chorister.syntax.printer import WIDTH

_OPENING = "Capacities that suffice (0 is a rendezvous):"
_FLAWLESS = "These are the runs in which nothing fails."
_CAPACITIES = rf"// {re.escape(_OPENING)}(?:(?:\s*//)? +[^\s=]+=\d+,?)+"
COMMENT = rf"(?:(?:{_CAPACITIES}|// {re.escape(_FLAWLESS)}[^.]+)\.[ \t]*(?:\r\n?|\n))+"
"""Finds those that were written earlier."""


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


def comments(checked: Checked, failures: Failures) -> str:
    """The same as whole lines, after what the type leaves out."""
    notes = capacities_notes(checked)
    if any(failures):
        from chorister.messages.assertions import failure_words

        notes = (f"{_FLAWLESS} The system is also safe with {failure_words(failures)}.", *notes)
    if not notes:
        return ""
    from textwrap import TextWrapper

    wrapper = TextWrapper(WIDTH, "// ", "// ", break_long_words=False, break_on_hyphens=False)
    return "".join(f"{wrapper.fill(note)}\n" for note in notes)
