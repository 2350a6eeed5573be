"""The real SPIN agrees with us about exported models."""

import random
import re
from itertools import pairwise
from pathlib import Path

import pytest

from chorister.base.diagnostics import Span
from chorister.calculus.verdict import judge
from chorister.formats.model import Local, Origin
from chorister.formats.promela.write import write_model
from chorister.lower.sites import Sites
from tests.support.cli import chorister, codes
from tests.support.failing import BruteForce, failing_system
from tests.support.generators import runs
from tests.support.spin import spin

pytestmark = pytest.mark.external

CASES = Path(__file__).parents[1] / "cases"
SAFETY = ("always", "never")


@pytest.mark.parametrize(
    "case",
    [*sorted(CASES.glob("failures/*.lt")), *sorted(CASES.glob("assertions/*.lt"))],
    ids=lambda case: case.name,
)
def test_a_case(case):
    marks = re.findall(r"(?m)^(?!assert (?:finally|sometimes)).*//~ (\S+)", case.read_text("utf-8"))
    checked = {"deadlock", "sort-mismatch", "assertion"}.intersection(marks)
    status, model, err = chorister("convert", case, "--to", "promela")
    assert status == 0, err
    assert spin(model) in (checked or {None})


def test_the_bound_raises_no_alarm_and_can_be_proved_or_widened(convert):
    text = "A[ rec X . (a!x . X (+) a!stop . b!go) ] B[ b?go . rec X . (a?x . X + a?stop) ]"
    stream = convert(text, "promela", name="p.lt")
    assert spin(stream) is None and spin(stream, "-DPROVE") == "assertion"
    text = "A[ rec X . a!x . b?y . X ] B[ rec X . a?x . b!y . X ]"
    assert spin(convert(text, "promela", name="p.lt"), "-DPROVE") is None
    text = f"A[ {'a!x . ' * 6} b!go . rec X . a!x . c?y . X ] B[ b?go . c?y ]"
    late = convert(text, "promela", name="p.lt")
    assert spin(late) is None and spin(late, "-DBOUND=7") == "deadlock"


@pytest.mark.parametrize(("last", "fault"), [("m[5]", None), ("m[1]", "sort-mismatch")])
def test_a_channel_with_many_sorts(last, fault, convert):
    text = f"A[ for (i in 1..5) a!m[i] ] B[ for (i in 1..4) a?m[i] . a?{last} ]"
    assert spin(convert(text, "promela", name="p.lt")) == fault


def test_names_that_promela_or_c_would_misread(convert):
    names = """
        od skip timeout init len full never chan mtype byte unless linux unix c m put cut
        unexpected finished BOUND Bound end_ endless accept progress while char errno stdin EOF NULL
        rand sv ptr claim r O N ut EG PA __x x' x_ café 名前 _pid q1 np_ D_proctype now this t
    """.split()  # noqa: SIM905
    text = "".join(
        f"{name}[ rec {name} . ({name}?{name} . {name} + {name}?stop . {after}!stop) ]\n"
        for name, after in pairwise([*names, "last"])
    )
    text += f"First[ {names[0]}!{names[0]} . {names[0]}!stop . last?stop ]"
    assert spin(convert(text, "promela", name="p.lt")) is None


@pytest.mark.parametrize(
    ("condition", "fault"),
    [
        ("(count (i in 1..1) (A did a!x) - 2) / 3 == -1", None),
        ("(0 - count (i in 1..1) (A did a!x)) % 3 <= 1", "assertion"),
    ],
)
def test_division_rounds_down(condition, fault, convert, write):
    text = f"A[ a!x ] B[ a?x ]\nassert always ({condition})"
    assert codes(write("p.lt", text)) == [fault] * bool(fault)
    assert spin(convert(text, "promela", name="p.lt")) == fault


@pytest.mark.parametrize("seed", range(runs(12)))
def test_a_seeded_system(seed):
    """SPIN finds a fault of its three kinds just when we do. Our report has only causes, so the
    brute force says which kinds there are. Where a note leaves runs out, SPIN may find less."""
    rng = random.Random(seed)
    while True:
        system = failing_system(rng)
        truth, holds = BruteForce(system).explore(bound=3), dict(system.failures.holds)
        kinds = truth.faults & {"deadlock", "sort-mismatch"}
        kinds |= {"assertion" for each in truth.broken if each.mode in SAFETY}
        fits = all(len(held) <= holds.get(name, len(held)) for name, held in system.queues)
        if fits and truth.complete and len(kinds) == seed % 2:
            break
    model, notes = write_model(Local(system, Origin(Sites(), Span("", 0, 0))))
    found = spin(model)
    is_partial = any("wait for room" in note for note in notes)
    assert found in (kinds or {None}) or (is_partial and found is None)
    ours = judge(system).findings
    checked = [each for each in ours if each.code in ("deadlock", "sort-mismatch", "assertion")]
    checked = [f for f in checked if f.code != "assertion" or f.assertion.mode in SAFETY]
    assert bool(checked) <= bool(kinds) <= any(each.severity == "error" for each in ours)
