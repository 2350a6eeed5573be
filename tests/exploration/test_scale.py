"""The search grows with the size of a system, and not with its interleavings."""

import pytest

from chorister.base import work
from chorister.calculus.exploration.explorer import explore
from chorister.calculus.model import semantics
from tests.exploration.systems import replayed, system_of

N = 200


def lines(template, count=N):
    return "\n".join(template.format(i=i, j=(i + 1) % count) for i in range(count))


def each(template):
    return " . ".join(template.format(i=i) for i in range(N))


PAIRS = lines("C{i}[ q{i}!req . r{i}?rep ] S{i}[ q{i}?req . r{i}!rep ]")
CHAIN = f"A[ {'a! . b?x . ' * N} a! . b?last ] B[ {'a? . b!x . ' * N} a? . b!last ]"
RING = lines("R{i}[ rec X . c{i}?token . c{j}!token . X ]") + " c0 : [token]"
WORKERS = (
    lines("W{i}[ rec X . (w{i}!put . s{i}?ack . X (+) w{i}!stop . done{i}!) ]")
    + lines("S{i}[ rec X . (w{i}?put . (s{i}!ack . X) + w{i}?stop) ]")
    + f"Boss[ {each('done{i}?')} ]"
)
LOOPS = f"Boss[ {each('go{i}!')} ]" + lines(
    "A{i}[ go{i}? . rec X . a{i}! . X ] B{i}[ rec X . a{i}? . a{i}? . X ]"
)
ENDLESS = (
    "P[ rec X . (p!x . q!x . X (+) p!y . q!y . X (+) p!stop . go!) ]"
    "Q[ go? . rec X . (p?x . q?x . X + p?y . q?y . X + p?stop) ]"
)


@pytest.mark.parametrize(
    ("text", "right", "wrong", "code"),
    [
        (PAIRS, " . r77!rep", "", "deadlock"),
        (CHAIN, "b!last", "b!lost", "sort-mismatch"),
        (RING, "c0 : [token]", "", "deadlock"),
        (RING, "c199!token", "c199!taken", "sort-mismatch"),
        (WORKERS, "s3!ack . ", "", "deadlock"),
        (WORKERS, " . done177?", "", "orphan-message"),
        (LOOPS, "rec X . a150? . a150? . X", "a150?", "orphan-message"),
    ],
    ids=["pairs", "chain", "ring-stops", "ring", "workers", "boss", "loops"],
)
def test_one_slip_in_a_large_system(text, right, wrong, code):
    budget = 75 * N
    assert explore(system_of(text), budget).safe
    system = system_of(text.replace(right, wrong))
    (finding,) = explore(system, budget).faults
    assert finding.code == code
    end = replayed(system, finding.trace)
    assert code != "deadlock" or not semantics.enabled(system, end)


def test_every_pair_with_a_slip_is_reported():
    faults = explore(system_of(PAIRS.replace("!rep", "!reply"))).faults
    assert [fault.participant for fault in faults] == [f"C{i}" for i in range(N)]
    assert [fault.channel for fault in faults] == [f"r{i}" for i in range(N)]


def test_an_endless_part_leaves_budget_for_the_others():
    faults = explore(system_of(ENDLESS + CHAIN.replace("b!last", "b!lost")), 4_000).faults
    assert [fault.code for fault in faults] == ["sort-mismatch"]


def test_a_very_long_queue_is_read_to_its_end():
    system = system_of(f"a : [{', '.join(['x'] * 20_000)}] B[ rec X . a?x . X ]")
    (fault,) = explore(system).faults
    assert (fault.code, len(fault.trace)) == ("deadlock", 20_000)


def test_the_budget_bounds_the_search():
    result = explore(system_of(ENDLESS), 3_000)
    assert (result.faults, result.safe, result.exhausted) == ((), False, True)
    assert 0 < result.configurations <= 3_000


def test_the_search_can_be_cancelled():
    class Impatient(work.Supervisor):
        calls = 0

        def checkpoint(self):
            self.calls += 1
            if self.calls > 25:
                raise work.Cancelled

    system = system_of(ENDLESS)
    with pytest.raises(work.Cancelled), work.supervised(Impatient()):
        explore(system, 100_000)
