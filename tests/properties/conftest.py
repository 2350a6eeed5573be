"""The seeded inputs of the properties, made once for each part of the language."""

import random
from contextlib import contextmanager
from functools import cached_property
from itertools import islice

import pytest

from chorister.calculus.exploration.explorer import explore
from chorister.calculus.synthesis import Synthesis, synthesise
from chorister.syntax.printer import print_items
from chorister.unparse.local_types import system_items
from tests.support.generators import mutant, protocols_with_services, runs, sound_protocols
from tests.support.halves import sound_in_halves
from tests.support.sending_ahead import hasty, sending_ahead

ENDLESS = 10**9


class Inputs:
    def __init__(self, name, protocols, count):
        self.name = name
        self.protocols = list(islice(protocols, count))
        """Global types with no error, each as its text and its `Checked`."""

    @cached_property
    def variants(self):
        """Systems that follow no known protocol, each with the outcome of its synthesis."""
        rng = random.Random(2)
        systems = [checked.system for _, checked in self.protocols]
        early = self._hasty() if self.name == "ahead" else []
        if early:
            systems = [rng.choice(pair) for pair in zip(systems, early, strict=True)]
        mutants = [mutant(rng, system) for system in systems]
        return [(system, synthesise(system)) for system in (*early, *mutants)]

    def _hasty(self):
        """Projections of plain protocols in which sends were moved earlier."""
        rng = random.Random(5)
        plain = (checked.system for _, checked in sound_protocols(6, ENDLESS))
        changed = (moved for system in plain if (moved := hasty(rng, system)) is not system)
        return list(islice(changed, len(self.protocols)))

    @cached_property
    def refused(self):
        """The variants that get no choreography, each with the outcome of the search for faults."""
        systems = (each for each, outcome in self.variants if not isinstance(outcome, Synthesis))
        return [(system, explore(system, 5_000)) for system in systems]

    @cached_property
    def typed(self):
        """The syntheses of the projections, and of the variants that have a choreography."""
        outcomes = [synthesise(checked.system) for _, checked in self.protocols]
        outcomes += [outcome for _, outcome in self.variants]
        return [outcome for outcome in outcomes if isinstance(outcome, Synthesis)]


@pytest.fixture(scope="session")
def plain():
    return Inputs("plain", sound_protocols(1, runs(200)), runs(200))


@pytest.fixture(scope="session")
def ahead():
    """Three in four are plain ones with their receives moved later."""
    later, halves = sending_ahead(7, sound_protocols(8, ENDLESS)), sound_in_halves(12)
    protocols = (next(later if count % 4 else halves) for count in range(ENDLESS))
    return Inputs("ahead", protocols, runs(100))


@pytest.fixture(scope="session")
def services():
    """One in four also sends ahead."""
    whole = protocols_with_services(9, ENDLESS)
    early = sending_ahead(10, protocols_with_services(11, ENDLESS))
    protocols = (next(whole if count % 4 else early) for count in range(ENDLESS))
    return Inputs("services", protocols, runs(100))


@pytest.fixture(params=["plain", "ahead", "services"])
def inputs(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def trying():
    """`with trying(text or system):` lets a long run go on after a failure, and show them all."""
    failures = []

    @contextmanager
    def one(subject):
        try:
            yield
        except Exception as error:
            text = subject if isinstance(subject, str) else print_items(system_items(subject))
            failures.append(f"{text}\n{type(error).__name__}: {error}"[:3_000])

    yield one
    if failures:
        pytest.fail(f"{len(failures)} counterexamples:\n\n" + "\n\n".join(failures), pytrace=False)
