"""Words for assertions, and for the failures that a verdict covers."""

from chorister.calculus.faults import assertions as faults
from chorister.calculus.faults.runs import RELATED
from chorister.calculus.model.local import Failures
from chorister.messages.description import Description, wording
from chorister.messages.outcomes import ran_out, what_to_try
from chorister.messages.phrases import counted, listing, quoted


@wording.register
def _breach(fault: faults.Breach) -> Description:
    said = [(each.site, _statement(each)) for each in fault.witnesses]
    facts = listing(text for _, text in said)
    where = f" for {quoted(fault.bound)}" if fault.bound else ""
    value = "true" if fault.mode == "never" else "false"
    when = "after this run" if fault.trace else "at the start"
    label, rule = f"this is {value} {when}", f"no run may make the condition {value}"
    if fault.mode == "finally":
        label = f"{when}, this can never come to hold for good"
        rule = "from every point, some run with no further failure must make it true for good"
        facts = facts and f"a run can end up where {facts}"
    text = f"this assertion is broken{where}: {facts or f'its condition is {value}'}"
    return Description(text, label, tuple(said[:RELATED]), rule, fault.trace)


def _statement(witness: faults.Witness) -> str:
    name, word, what = witness.text.split(" ", 2)
    verbs = ("is not at", "is at") if word == "at" else ("has not done", "has done")
    return f"{name} {verbs[witness.holds]} `{what}`"


@wording.register
def _never_holds(_fault: faults.NeverHolds) -> Description:
    return Description(
        "this assertion is broken: no run makes its condition true",
        "this never happens",
        help="`sometimes` needs one run that gets there, and the search covered them all",
    )


@wording.register
def _undecided(fault: faults.AssertionUndecided) -> Description:
    sought = "breach of it" if fault.mode in ("always", "never") else ""
    reach = ran_out(fault.search._replace(faults=()), fault.budget, sought)
    text = f"this assertion is not proved: {reach}"
    return Description(text, "the search ran out", help=what_to_try(fault.search))


@wording.register
def _unchecked(fault: faults.AssertionUnchecked) -> Description:
    subject = "this assertion"
    advice = "move it to a file that has or imports every process, or to the protocol's `.gt` file"
    if isinstance(fault, faults.FailureUnchecked):
        subject, advice = "safety with this", "check a file that has or imports every process"
    lacking = listing(fault.missing) or "the other participants"
    text = f"{subject} is not proved: it needs the whole system, and that lacks {lacking}"
    return Description(text, "not checked", help=advice)


def failure_words(failures: Failures) -> str:
    """What may go wrong, to follow "with": "loss on `data` and one crash"."""
    by_capacity: dict[int, set[str]] = {}
    for channel, capacity in failures.holds:
        by_capacity.setdefault(capacity, set()).add(channel)
    kinds = [
        ("loss", failures.lossy),
        ("duplicates", failures.duplicating),
        ("reordering", failures.unordered),
        *((f"room for {n}" if n else "no buffer", each) for n, each in sorted(by_capacity.items())),
    ]
    words = [
        f"{kind} on {counted(len(on), 'channel') if len(on) > 2 else quoted(sorted(on))}"
        for kind, on in kinds
        if on
    ]
    groups = dict.fromkeys((members, min(most, len(members))) for members, most in failures.crashes)
    for members, most in groups:
        wider = (n for among, n in groups if members <= among and (among, n) != (members, most))
        if any(min(n, len(members)) <= most for n in wider):
            continue  # It allows no crash beyond those of another group.
        who = listing(sorted(members)) if len(members) < 3 else f"{len(members):,} participants"
        if most >= len(members):
            words.append(f"a crash of {who}" if len(members) == 1 else f"crashes of any of {who}")
        else:
            words.append(f"{'one crash' if most == 1 else f'{most:,} crashes'} among {who}")
    return ", ".join([*words[:-2], " and ".join(words[-2:])])
