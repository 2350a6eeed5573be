"""Help and a quick fix for any error that comes of forgotten parentheses.

The slip shows up under many codes, and most of these have other causes too. So the help names
parentheses only once they have been tried, and are seen to remove the error.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from chorister.base.diagnostics import Diagnostic, Edit, Fix
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.printer import step_text
from chorister.syntax.walk import terms_round
from chorister.workspace.model import Analysis
from chorister.workspace.recheck import Outcome, Reanalyse, Rechecker
from chorister.workspace.regrouping import Pair, Regrouper, Regrouping

_MOST_ADVISED = 8
_MOST_GUESSES = 6
_LAST_STEPS = 4
_MOST_CHARACTERS = 20_000
"""A longer program is not checked again for the sake of its help. It still gets the fix."""
_MOST_SHOWN = 2
_LONGEST_QUOTED = 80
_ABOUT_OTHER_THINGS = ("syntax", "import", "limit", "duplicate-name")


def with_parentheses(analysis: Analysis, reanalyse: Reanalyse) -> dict[Diagnostic, Diagnostic]:
    """The errors that parentheses may mend, each with what to show in its place."""
    advised: dict[Diagnostic, Diagnostic] = {}
    if sum(map(len, analysis.texts.values())) > _MOST_CHARACTERS:
        return advised
    for error in analysis.errors[:_MOST_ADVISED]:
        rechecker = Rechecker(analysis, error, reanalyse)
        found = guesses(analysis.program, error)
        # A repeated guard is as likely a slip of its own, so there a guess has to mend all.
        wholly = error.code == "choice-guard"
        if found and (best := _best(rechecker, (*error.fixes, *found), wholly)) and best in found:
            advice = f"{found[best]}\notherwise, {error.help}"
            advised[error] = error._replace(help=advice, fixes=(best, *error.fixes))
        if rechecker.exhausted:
            break
    return advised


def guesses(program: Program, error: Diagnostic) -> dict[Fix, str]:
    """A few fixes that have yet to be tried, each with its help."""
    is_relevant = error.code not in _ABOUT_OTHER_THINGS
    return dict(islice(_guesses(program, error), _MOST_GUESSES)) if is_relevant else {}


def _best(rechecker: Rechecker, fixes: Iterable[Fix], wholly: bool) -> Fix | None:
    """The first of the fixes that leave the fewest errors. If `wholly`, it may uncover none."""
    outcomes: dict[Fix, Outcome] = {}
    for fix in fixes:
        if not rechecker.exhausted and (outcome := rechecker.outcome(fix)):
            if not any(outcome):
                return fix
            if not (wholly and outcome.in_behaviour):
                outcomes[fix] = outcome
    return min(outcomes, key=outcomes.__getitem__, default=None)


def _guesses(program: Program, error: Diagnostic) -> Iterator[tuple[Fix, str]]:
    """Regroup the choices and threads round the error's marks, and its trace's last steps."""
    marked = [error.span, *(label.span for label in error.related[:_MOST_ADVISED])]
    marked += [step.span for step in (error.trace or ())[-_LAST_STEPS:] if step.span]
    seen = set()
    for span in marked:
        definition = program.definition_at(span.path, span.start)
        if definition is None:
            continue
        around = list(terms_round(definition.item.body, span.start - definition.offset))
        for depth, term in reversed(list(enumerate(around))):
            place = definition.span(term.start, term.end)
            if isinstance(term, tree.Choice | tree.Parallel) and place not in seen:
                seen.add(place)
                selects = depth > 1 and isinstance(around[depth - 2], tree.Select)
                for regrouping in Regrouper(program, definition, selects).regroupings(term):
                    yield _Guess(program, definition, term, regrouping).fix_and_help()


class _Guess(NamedTuple):
    program: Program
    definition: Definition
    term: tree.Choice | tree.Parallel
    regrouping: Regrouping

    def fix_and_help(self) -> tuple[Fix, str]:
        pairs, _, loop = self.regrouping
        span = self.definition.span
        edits = [Edit(span(pair.start, pair.start), "(") for pair in pairs]
        ends = Counter(pair.end for pair in pairs)
        if loop:
            edits.append(Edit(span(loop.body.end - 1, loop.body.end), ""))
            ends[self.term.end] += 1
        edits += [Edit(span(end, end), ")" * count) for end, count in ends.items()]
        title, advice = _about_loop(loop) if loop else (self._title(), self._help())
        return Fix(title, tuple(sorted(edits))), advice

    def _title(self) -> str:
        pairs, before_sequel, _ = self.regrouping
        is_choice = isinstance(self.term, tree.Choice)
        what = "the choice that starts" if is_choice else "the threads that start"
        more = f", and {len(pairs) - 1:,} more" if len(pairs) > 1 else ""
        sequel = ", up to the `;`" if before_sequel else ""
        return f"Put parentheses round {what} at `{step_text(pairs[0].firsts[0])}`{sequel}{more}"

    def _help(self) -> str:
        pairs, before_sequel, _ = self.regrouping
        pair = next((each for each in reversed(pairs) if each.after), pairs[0])
        sign, part = self._sign(pair), "branch" if isinstance(self.term, tree.Choice) else "thread"
        example = f"({self._inside(pair, sign)}){' ; …' if before_sequel else ''}"
        if pair.after:
            example = f"{step_text(pair.after)} . {example}"
        reading = f"all that comes before the `{sign}` is in the first {part}"
        if before_sequel and not pair.after:
            reading = f"what follows the `;` is in the last {part} alone"
        return f"did you mean `{example}`? Without the parentheses, {reading}"

    def _sign(self, pair: Pair) -> str:
        if isinstance(self.term, tree.Parallel):
            return "|"
        sends = isinstance(first := pair.firsts[0], tree.Action) and first.send
        return self.program.deciding_operator(self.definition.path) if sends else "+"

    def _inside(self, pair: Pair, sign: str) -> str:
        """The text itself if it is short, or else how its first branches start."""
        path, start, end = self.definition.span(pair.start, pair.end)
        text = " ".join(self.program.files[path].text[start:end].split())
        if len(text) <= _LONGEST_QUOTED and "/" not in text:
            return text
        shown = [f"{step_text(step)} …" for step in pair.firsts[:_MOST_SHOWN]]
        return f" {sign} ".join([*shown, "…"] if pair.firsts[_MOST_SHOWN:] else shown)


def _about_loop(loop: tree.Rec) -> tuple[str, str]:
    binder = f"`rec {loop.variable.text}`"
    return (
        f"Move the `)` of {binder} to the end of the choice",
        f"did you mean all the branches to be inside {binder}? Its `)` ends it before the last",
    )
