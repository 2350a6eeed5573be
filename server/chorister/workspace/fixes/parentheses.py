"""Puts in forgotten parentheses. The slip shows up under many codes."""

from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.lower.program import Definition
from chorister.syntax import tree
from chorister.syntax.lexer import scan
from chorister.syntax.phrases import step_text
from chorister.syntax.walk import terms_round
from chorister.workspace.fixes.evidence import Attempts, Evidence
from chorister.workspace.fixes.regrouping import Regrouper, Regrouping

_MOST_GUESSES = 6
_LAST_STEPS = 4


def parentheses(evidence: Evidence) -> Iterator[Attempts]:
    yield islice(_guesses(evidence), _MOST_GUESSES)


def closed_sooner(evidence: Evidence) -> Iterator[Attempts]:
    """A `)` that is missing at the end may belong before any `+` or `;` since its `(`."""
    error = evidence.diagnostic
    for edit in (edit for each in error.fixes for edit in each.edits if edit.text == ")"):
        path, start, _ = error.related[0].span if error.related else edit.span
        tokens = scan(evidence.analysis.texts[path], start, edit.span.start)
        ends = [one.end for one, sign in pairwise(tokens) if sign.text in ("+", "(+)", "⊕", ";")]
        places = (Span(path, end, end) for end in ends[::-1][:_MOST_GUESSES])
        yield (Fix("Insert an earlier `)`", (Edit(place, ")"),)) for place in places)


def _guesses(evidence: Evidence) -> Iterator[Fix]:
    """Regroup the choices and threads round the error's marks, and its trace's last steps."""
    program, seen = evidence.analysis.program, set()
    for span in (*evidence.marked, *(use.site.span for use in evidence.run[-_LAST_STEPS:])):
        if (definition := program.definition_at(span.path, span.start)) is None:
            continue
        around = [None, None, *terms_round(definition.item.body, span.start - definition.offset)]
        for outer, parent, term in reversed(
            list(zip(around, around[1:], around[2:], strict=False))
        ):
            # To take a branch out of a `select` would delete a race.
            if isinstance(term, tree.Choice | tree.Parallel) and not isinstance(outer, tree.Select):
                if (place := definition.span(term.start, term.end)) in seen:
                    continue
                seen.add(place)
                is_enclosed = isinstance(parent, tree.Group) and not isinstance(outer, tree.Rec)
                for regrouping in Regrouper(program, definition, is_enclosed).regroupings(term):
                    yield _fix(definition, term, regrouping)


def _fix(definition: Definition, term: tree.Choice | tree.Parallel, regrouping: Regrouping) -> Fix:
    pairs, before_sequel, loop = regrouping
    edits = [Edit(definition.span(pair.start, pair.start), "(") for pair in pairs]
    ends = Counter(pair.end for pair in pairs)
    if loop:
        edits.append(Edit(definition.span(loop.body.end - 1, loop.body.end), ""))
        ends[term.end] += 1
        title = f"Move the `)` of `rec {loop.variable.text}` to the end of the choice"
    else:
        what = (
            "the choice that starts" if isinstance(term, tree.Choice) else "the threads that start"
        )
        title = f"Put parentheses round {what} at `{step_text(pairs[0].firsts[0])}`"
        title += ", up to the `;`" if before_sequel else ""
        title += f", and {len(pairs) - 1:,} more" if pairs[1:] else ""
    edits += [Edit(definition.span(end, end), ")" * count) for end, count in ends.items()]
    return Fix(title, tuple(sorted(edits)))
