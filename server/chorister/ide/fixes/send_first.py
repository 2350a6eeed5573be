"""Breaks a circle of waits: somebody sends what another waits for, and only then waits itself."""

from collections.abc import Iterator

from chorister.base.diagnostics import Edit
from chorister.ide.fixes.edits import fix, steps_from
from chorister.ide.fixes.evidence import Attempts, Evidence
from chorister.syntax.boxes import action_text

_MOST_WAITS = 3


def send_first(evidence: Evidence) -> Iterator[Attempts]:
    waits = [use for use in evidence.marked_uses if not use.move.send]
    awaited = {move.channel for use in waits for move in use.state}
    for wait in waits[:_MOST_WAITS]:
        steps = steps_from(wait.site)
        owed = (n for n, step in enumerate(steps) if step.send and step.channel.text in awaited)
        if (index := next(owed, None)) is None:
            continue
        send, span = steps[index], wait.site.definition.span
        gap = span(steps[index - 1].end, send.start)
        if "/" in evidence.text(gap):
            continue  # A comment would be lost.
        written = evidence.text(span(send.start, send.end))
        title = (
            f"Move `{action_text(True, send.channel.text, send.sort.text)}` "
            f"before `{action_text(*wait.move.action)}` in {wait.participant}"
        )
        arrival = Edit(span(steps[0].start, steps[0].start), f"{written} . ")
        yield [fix(title, [arrival, Edit(span(steps[index - 1].end, send.end), "")])]
