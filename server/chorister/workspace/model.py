"""What is known of a document once it has been analysed."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal, NamedTuple

from chorister.lower.expanded import expanded

if TYPE_CHECKING:
    from collections.abc import Callable

    from chorister.base.diagnostics import Diagnostic, Fault
    from chorister.calculus.model.assertions import Assertion
    from chorister.calculus.model.choreography import Choreography
    from chorister.calculus.model.local import System
    from chorister.calculus.synthesis import Synthesis
    from chorister.calculus.verdict import Verdict
    from chorister.calculus.wellformed.checked import Checked
    from chorister.lower.program import Definition, Program
    from chorister.lower.sites import Sites

Constants = tuple[tuple[str, int | str], ...]
"""Names with values that override those of the `const` items."""
SystemKind = Literal["whole", "endpoint", "partial", "broken", "empty"]


class ProtocolInfo(NamedTuple):
    name: str
    definition: Definition
    choreography: Choreography | None
    sites: Sites
    checked: Checked | None
    ok: bool
    """It was checked in full and has no error, whichever codes are ignored."""
    complete: bool = False
    """`checked` has all that was written, and so all the participants, even if it has errors."""
    assertions: tuple[Assertion, ...] = ()
    """Those that speak of its projections."""
    unmet: tuple[Fault, ...] = ()
    """For each of them that is broken or not proved, why."""

    @property
    def projected(self) -> System | None:
        """Its projections and queues, if it has no error."""
        return self.checked.system if self.ok and self.checked else None


class SystemInfo(NamedTuple):
    system: System
    """The processes that are free of errors, and the queues."""
    sites: Sites
    kind: SystemKind
    """`broken` means that an error keeps some of the system from being known."""
    verdict: Verdict | None
    """Only a whole system has one, and only if it was within the limits."""
    specification: ProtocolInfo | None
    missing: tuple[str, ...]
    """The participants of the specification that have no process."""
    racing: Callable[[], Synthesis | Fault] | None = None
    """If it is safe with intended races: gives its choreography, or why there is none. That is
    worked out when first asked for, so that no verdict waits for it."""


class Analysis(NamedTuple):
    program: Program
    diagnostics: tuple[Diagnostic, ...]
    """What to show, in source order, with the options applied. Each is marked in the main file."""
    protocols: list[ProtocolInfo]
    """Imported ones too. Those of the main file come first."""
    system: SystemInfo | None
    """None for a `.gt` file."""
    dependencies: frozenset[str]
    """The other files whose change or creation may change this analysis."""
    errors: tuple[Diagnostic, ...] = ()
    """The errors, whatever the options say: ignored ones too, and no warning made strict."""
    ignored: int = 0
    """How many diagnostics the options left out."""

    @property
    def synthesis(self) -> Synthesis | None:
        """The choreography of the system, if it has one and does not race."""
        return self.system.verdict.synthesis if self.system and self.system.verdict else None

    @property
    def expanded(self) -> Program:
        """The program with an item for each instance. The sites point into it."""
        return expanded(self.program)

    @property
    def texts(self) -> dict[str, str]:
        """The text of each file, by its path."""
        return {path: file.text for path, file in self.program.files.items()}
