"""The search of a whole system, for faults or a marked branch. `docs/search.md` explains it."""

from collections.abc import Collection, Iterator, Mapping

from chorister.base import limits, work
from chorister.calculus.exploration.budget import Budget
from chorister.calculus.exploration.history import History
from chorister.calculus.exploration.leaks import find_leak
from chorister.calculus.exploration.network import LocalState, Network
from chorister.calculus.exploration.report import Report
from chorister.calculus.exploration.search import Search
from chorister.calculus.faults.runs import BrokenAssertion, Exploration, IntendedRace, Trace
from chorister.calculus.model.assertions import Assertion, Did, atoms
from chorister.calculus.model.independence import independent_parts
from chorister.calculus.model.local import NO_SITE, Action, System


def explore(
    system: System,
    budget: int = limits.SEARCH_BUDGET,
    settled: Collection[str] = (),
    ignored: Collection[str] = (),
) -> Exploration:
    """Search each independent part, but for those whose participants are `settled` as safe where
    nothing fails. A fault whose code is `ignored` is reported, but cuts no search short."""
    work.stage("Searching for faults")
    parts = independent_parts(system)
    report = Report(parts, ignored)
    networks = {
        number: Network(part)
        for number, part in enumerate(parts)
        if any(part.failures) or part.assertions or not _is_among(part, settled)
    }
    latest = {}
    for number, search in _search_parts(networks, budget, ignored):
        report.add(number, search)
        latest[number] = search
    searches, faults = list(latest.values()), report.faults()
    racing = [(search, search.current.meant) for search in searches if search.current.meant]
    growing = (s for s in searches if s.unbounded and not s.current.meant and not faults)
    return _extent(searches)._replace(
        faults=faults,
        complete=all(search.complete or search.collector.settled for search in searches),
        broken=tuple(breach for search in searches for breach in _breaches(search)),
        undecided=tuple(assertion for search in searches for assertion in search.undecided()),
        races=tuple(_intended(search.network, *meant) for search, meant in racing),
        racing=frozenset(name for search, _ in racing for name in search.network.names),
        leak=next(filter(None, map(find_leak, growing)), None),
    )


def first_marked(
    system: System, marks: Mapping[str, Collection[tuple[int, Action]]], budget: int
) -> tuple[Trace | None, Exploration]:
    """A run that takes any one of the branches that `marks` has for a participant, whatever faults
    it passes on the way. That is its last move, unless it had to wait for room. If there is none,
    that is sure only if the search is complete."""
    deeds = (Did(name, frozenset(own)) for name, own in marks.items() if own)
    assertions = tuple(Assertion("never", deed, NO_SITE) for deed in deeds)
    parts = independent_parts(system._replace(assertions=assertions))
    networks = {number: Network(part) for number, part in enumerate(parts) if part.assertions}
    latest = {}
    for number, search in _search_parts(networks, budget, to_first_goal=True):
        latest[number] = search
        if breach := next(_breaches(search), None):
            return breach.trace, _extent(latest.values())
    return None, _extent(latest.values())


def _extent(searches: Collection[Search]) -> Exploration:
    """How far the searches went, and nothing of what they found."""
    unfinished = [search for search in searches if not search.decided]
    longest_queue, fullest_channel = max((s.longest for s in unfinished), default=(0, ""))
    return Exploration(
        faults=(),
        complete=not unfinished,
        configurations=sum(len(search.parents) for search in searches),
        covered=min((search.covered for search in unfinished), default=0),
        exhausted=any(search.exhausted for search in unfinished),
        longest_queue=longest_queue,
        fullest_channel=fullest_channel,
    )


def _search_parts(
    networks: dict[int, Network],
    budget: float,
    ignored: Collection[str] = (),
    to_first_goal: bool = False,
) -> Iterator[tuple[int, Search]]:
    """The parts share the budget, half equally and half by size, so that an endless one hides
    nothing in the others. What is left over goes to those that ran out, which then come again."""
    whole, allowances = Budget(budget), dict[int, float]()
    waiting = sorted(networks, key=lambda number: networks[number].size)
    while waiting:
        weight = sum(networks[number].size + 1 for number in waiting)
        again = []
        for done, number in enumerate(waiting):
            size = networks[number].size + 1
            allowance = whole.left * (size / weight + 1 / (len(waiting) - done)) / 2
            weight -= size
            if allowance <= 2 * allowances.get(number, -1):
                continue
            allowances[number] = allowance
            share = Budget(allowance, whole)
            search = Search(networks[number], share, ignored, to_first_goal=to_first_goal)
            search.run()
            if search.exhausted and not search.decided:
                again.append(number)
            yield number, search
        waiting = again


def _is_among(part: System, names: Collection[str]) -> bool:
    return bool(part.machines) and part.machines[0].name in names


def _breaches(search: Search) -> Iterator[BrokenAssertion]:
    network, undecided = search.network, search.undecided()
    for assertion in network.system.assertions:
        site, key = assertion.site, search.found.get(assertion)
        if assertion.mode == "sometimes":
            if key is None and assertion not in undecided:
                yield BrokenAssertion(site=site, assertion=assertion, trace=None, facts=frozenset())
        elif key is not None:
            if assertion.mode == "finally":
                steps = search.run_to(key)
            else:
                named = (network.numbers[atom.participant] for atom in atoms(assertion.condition))
                steps = History(network, search.trace_to_goal(assertion)).leading_to(named, ())
            search.current.go_to(key)
            trace, facts = tuple(map(network.move, steps)), search.current.facts()
            yield BrokenAssertion(site=site, assertion=assertion, trace=trace, facts=facts)


def _intended(network: Network, state: LocalState, port: int | None) -> IntendedRace:
    shared = next((network.move(step) for step in state.steps if step.port == port), None)
    site, name = (shared or state.actions[0]).site, network.names[state.owner]
    return IntendedRace(site=site, participant=name, branches=state.actions, shared=shared)
