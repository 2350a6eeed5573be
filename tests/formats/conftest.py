"""Fixtures for the converters' tests."""

import pytest

from tests.support.cli import chorister, diagnostics


@pytest.fixture
def convert(write):
    """`convert(text, to)` runs the command, and gives the output of a conversion that succeeds."""

    def run(text, to, *flags, name="input.txt"):
        outcome = chorister("convert", write(name, text), "--to", to, *flags)
        assert outcome.status == 0, outcome.err
        return outcome.out

    return run


@pytest.fixture
def refusal(write):
    """`refusal(text, to)` gives the standard error of a conversion that is refused."""

    def run(text, to, *flags, name="input.txt"):
        outcome = chorister("convert", write(name, text), "--to", to, *flags)
        assert (outcome.status, outcome.out) == (1, ""), outcome
        return outcome.err

    return run


@pytest.fixture
def errors_after(write, convert):
    """The codes of the errors that `check` finds in the converted text."""

    def run(text, to):
        found = diagnostics(write(f"result.{to}", convert(text, to)))
        return [each["code"] for each in found if each["severity"] == "error"]

    return run
