"""A fault in words, and the table of who words each kind."""

from functools import singledispatch
from typing import NamedTuple

from chorister.base.diagnostics import Fault
from chorister.calculus.model.local import Move


class Description(NamedTuple):
    """The parts of a diagnostic, with sites where it will have places."""

    message: str
    label: str = ""
    related: tuple[tuple[int, str], ...] = ()
    help: str = ""
    trace: tuple[Move, ...] | None = None


@singledispatch
def wording(fault: Fault) -> Description:
    """Each kind of fault has one function, marked `@wording.register`. Call `describe`."""
    raise NotImplementedError(f"no wording for {type(fault).__name__}")
