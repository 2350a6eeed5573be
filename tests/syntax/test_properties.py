"""A short run of the fuzzer."""

import random

import pytest

from tests.syntax.fuzz import PROPERTIES


@pytest.mark.parametrize("check", PROPERTIES)
def test_property(check):
    for seed in range(40):
        check(random.Random(seed))
