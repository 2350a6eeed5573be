"""Says what the user may have meant, and changes no message: `select`, `+ end` or a declaration."""

from collections import Counter
from collections.abc import Iterator

from chorister.base.diagnostics import Fix
from chorister.calculus.faults.conformance import Difference, MustRest
from chorister.calculus.faults.runs import ChoiceRace, EndlessWait, Race
from chorister.lower.values import ranges_in
from chorister.messages.phrases import quoted
from chorister.syntax import tree
from chorister.syntax.walk import leaves, names_of
from chorister.workspace.fixes.branching import Branching
from chorister.workspace.fixes.edits import after, before, declaration, fix
from chorister.workspace.fixes.evidence import Attempts, Evidence, Spot
from chorister.workspace.fixes.recheck import behaviour_of


def select_choice(evidence: Evidence) -> Iterator[Attempts]:
    """Mark a choice that has a marked guard, in its own item or where that is named."""
    code = evidence.diagnostic.code
    if isinstance(evidence.fault, ChoiceRace) or code in ("mixed-choice", "choice-sender"):
        guards = list(evidence.spots(*evidence.marked[:2]))
        parts = {spot.definition.item.name.text for spot in guards if spot.definition.is_part}
        mentions = (
            user.span(leaf.start, leaf.end)
            for user in evidence.analysis.program.with_types("local")
            for leaf in leaves(user.item.body)
            if isinstance(leaf, tree.Reference) and leaf.name.text in parts
        )
        yield (each for spot in (*guards, *evidence.spots(*mentions)) for each in _markings(spot))


def timeout(evidence: Evidence) -> Iterator[Attempts]:
    """A send that is parted from a receive by `+` reads as a race. With `(+)` it is a decision."""
    first, last = min(evidence.marked), max(evidence.marked)
    if not any(sign in evidence.text(first._replace(end=last.end)) for sign in ("(+)", "⊕")):
        yield from select_choice(evidence)


def _markings(spot: Spot) -> Iterator[Fix]:
    """For each choice in which the spot starts a branch. A step with a range is one by itself."""
    title = "Mark the choice as `select`, if either may come first"
    inside_out = spot.around[::-1]
    for term, outer in zip(inside_out, [*inside_out[1:], None], strict=False):
        steps = term.steps if isinstance(term, tree.Chain) else ()
        has_range = any(s.start == spot.offset and ranges_in(names_of(s)) for s in steps)
        if isinstance(term, tree.Choice) and isinstance(outer, tree.Group):
            yield fix(title, before(spot.span(outer), "select "))
        elif isinstance(term, tree.Choice) or has_range:
            span = spot.definition.span(spot.offset if has_range else term.start, term.end)
            yield fix(title, before(span, "select ("), after(span, ")"))
        if steps and term.start != spot.offset:
            return


def resting_state(evidence: Evidence) -> Iterator[Attempts]:
    """Only between rounds, and where some run brings a message. To let a process rest elsewhere
    would hide the lack of a request or a reply."""
    match evidence.fault:
        case EndlessWait(idle=True, awaited=state) | MustRest(state=state) if state:
            name, dead = evidence.fault.participant, behaviour_of(evidence.analysis).dead
            waits = [use.site for move in state if (use := evidence.use_at.get((name, move.site)))]
            if any((name, *site.span[:2]) not in dead for site in waits):
                edits = Branching(evidence, waits[-1]).add("end")
                yield [fix(f"Let {name} rest here, with `+ end`", *edits)]


def shared_channel(evidence: Evidence) -> Iterator[Attempts]:
    """The channel of the race, or else every one that has several users at one end."""
    if isinstance(race := evidence.fault, Race) and not race.one_ended:
        ends = Counter(end for end, _ in {(use.move[:2], use.participant) for use in evidence.uses})
        crowded = sorted({channel for (_, channel), users in ends.items() if users > 1})
        yield (_shared(evidence, names) for names in ([race.channel], crowded))


def _shared(evidence: Evidence, names: list[str]) -> Fix:
    title = f"Declare {quoted(names)} shared, if the order does not matter"
    return fix(title, declaration(evidence.program.main, "shared", names))


def pipelined_process(evidence: Evidence) -> Iterator[Attempts]:
    if isinstance(fault := evidence.fault, Difference) and fault.expected:
        program, name = evidence.program, fault.participant
        home = next(each.path for each in program.of_kind("process") if each.item.name.text == name)
        edit = declaration(program.files[home], "pipelined", [name])
        yield [fix(f"Declare {name} pipelined", edit)]
