"""The Python interface that `chorister` exports. No type of the inner layers shows through it."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from chorister.base import diagnostics as inner
from chorister.base.limits import SEARCH_BUDGET, allow_nesting
from chorister.calculus.model.local import Machine, Move
from chorister.runtime.contract import Contract, contract_of
from chorister.runtime.states import link, observed
from chorister.runtime.wording import expected_site, refusal
from chorister.syntax.lexer import is_name
from chorister.syntax.reading import Unreadable, language_of
from chorister.workspace.model import Analysis
from chorister.workspace.results import NoResult, choreography_text, projection_text
from chorister.workspace.sources import Sources
from chorister.workspace.workspace import Options, Workspace

Path = str | os.PathLike[str]
Constants = Mapping[str, int | str] | None
Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class Location:
    """Lines and columns count from 1, columns in code points. The end is exclusive."""

    path: str
    line: int
    column: int
    end_line: int
    end_column: int

    def __str__(self) -> str:
        return f"{self.path}:{self.line}:{self.column}"


@dataclass(frozen=True, kw_only=True)
class Related:
    """Another place that has a part in a diagnostic."""

    location: Location
    message: str


@dataclass(frozen=True, kw_only=True)
class Step:
    """One send or receive on the way to a fault. A silent step or a crash is a send on ""."""

    participant: str
    action: Literal["send", "receive"]
    channel: str
    sort: str | None
    failure: Literal["lost", "duplicated", "overtakes", "crash"] | None = None
    arrivals: tuple[int, ...] = ()
    """After a failure: for each copy that arrives, how many messages it overtakes."""


@dataclass(frozen=True, kw_only=True)
class Diagnostic:
    code: str
    severity: Literal["error", "warning", "information", "hint"]
    message: str
    help: str
    location: Location
    related: tuple[Related, ...]
    trace: tuple[Step, ...] | None

    def __str__(self) -> str:
        return f"{self.location}: {self.severity}[{self.code}]: {self.message}"


class ChoristerError(Exception):
    """There is no result. The message says why, and `diagnostics` holds all that was found."""

    def __init__(self, message: str, diagnostics: Iterable[Diagnostic] = ()) -> None:
        super().__init__(message)
        self.diagnostics = list(diagnostics)


def check(
    path: Path, *, text: str | None = None, budget: int = SEARCH_BUDGET, constants: Constants = None
) -> list[Diagnostic]:
    """The diagnostics of a `.lt` or `.gt` file, in source order.

    If `text` is given it stands for the file's contents, and the file need not exist. `budget`
    is the number of configurations that the search for faults may visit. `constants` overrides
    the values of `const` items, as in `{"N": 5}`.
    """
    return _diagnostics(_analyse(path, text, constants, Options(budget=budget)))


def synthesise(
    path: Path, *, text: str | None = None, budget: int = SEARCH_BUDGET, constants: Constants = None
) -> str:
    """The choreography of the system in a `.lt` file, as the text of a `.gt` file.

    Raises `ChoristerError` if the file has an error or the system has no choreography.
    """
    return _result(_analyse(path, text, constants, Options(budget=budget)), choreography_text)


def project(
    path: Path,
    *,
    text: str | None = None,
    role: str | None = None,
    protocol: str | None = None,
    budget: int = SEARCH_BUDGET,
    constants: Constants = None,
) -> str:
    """The projections of a protocol, or only that of `role`, as the text of a `.lt` file.

    Raises `ChoristerError` if the file has an error, or no such protocol or role.
    """
    analysis = _analyse(path, text, constants, Options(budget=budget, systems=False))
    return _result(analysis, lambda analysis: projection_text(analysis, role, protocol))


class ProtocolViolation(Exception):
    """A participant tried `step`, where the protocol at `location` allows only `expected`."""

    __module__ = "chorister"

    def __init__(
        self, message: str, step: Step, expected: tuple[Step, ...], location: Location
    ) -> None:
        super().__init__(message, step, expected, location)
        self.step = step
        self.expected = expected
        self.location = location

    def __str__(self) -> str:
        return f"{self.location}: {self.args[0]}"


class Monitor:
    """Follows one participant through one session, by its process or else by its projection.

    Raises `ChoristerError` if the file has an error, or no such protocol or role.
    """

    def __init__(
        self,
        path: Path,
        role: str,
        *,
        protocol: str | None = None,
        text: str | None = None,
        constants: Constants = None,
    ) -> None:
        def specification(analysis: Analysis) -> tuple[Contract, Machine]:
            contract = contract_of(analysis, protocol, role)
            return contract, contract.machine(role)

        analysis = _analyse(path, text, constants, Options())
        self._contract, machine = _result(analysis, specification)
        self._sources, self._path = Sources(analysis.texts), analysis.program.main.path
        self._start = self._state = link(machine)[0]

    def send(self, channel: str, sort: str | None = None) -> None:
        """Take the step, or raise `ProtocolViolation` and stay."""
        try:
            self._state = self._state.sends[channel][sort].target
            return
        except KeyError:
            pass
        self._take(True, channel, sort)

    def receive(self, channel: str, sort: str | None = None) -> None:
        """Take the step, or raise `ProtocolViolation` and stay."""
        try:
            self._state = self._state.receives[channel][sort].target
            return
        except KeyError:
            pass
        self._take(False, channel, sort)

    @property
    def expected(self) -> list[Step]:
        """The steps that are possible now."""
        return [_step(step.move) for step in self._state.steps]

    @property
    def may_stop(self) -> bool:
        """Whether the participant has finished, or may rest."""
        return self._state.may_stop

    def fresh(self) -> "Monitor":
        """Another monitor at the start, for the next session. The file is not read again."""
        other = object.__new__(type(self))
        other._contract, other._sources, other._path = self._contract, self._sources, self._path
        other._start = other._state = self._start
        return other

    def _take(self, send: bool, channel: str, sort: str | None) -> None:
        """A step that is spelt otherwise than in the tables, or is not allowed."""
        if not isinstance(channel, str) or not isinstance(sort, str | None):
            raise TypeError("a channel is a str, and a sort a str or None")
        state = self._state
        move = observed(state.machine.name, send, channel, sort)
        if step := state.step(move):
            self._state = step.target
            return
        span = self._contract.span(move.participant, expected_site(state))
        location = _location(span or inner.Span(self._path, 0, 0), self._sources)
        raise ProtocolViolation(refusal(move, state), _step(move), tuple(self.expected), location)


async def check_transport(
    transport: Any, receiver: Any = None, *, rounds: int = 300, patience: float = 10
) -> None:
    """Try a transport for generated endpoints against their rules, on two channels of new names.

    `receiver` is the other end, if that is another object. Raises `AssertionError` at the first
    rule that is broken, or if nothing happens for `patience` seconds.
    """
    from chorister.runtime.generate.transport_check import TransportCheck  # asyncio loads slowly.

    receiver = transport if receiver is None else receiver
    await TransportCheck(transport, receiver, patience).run(rounds)


def _step(move: Move) -> Step:
    action: Literal["send", "receive"] = "send" if move.send else "receive"
    return Step(
        participant=move.participant, action=action, channel=move.channel, sort=move.sort or None
    )


def _analyse(path: Path, text: str | None, constants: Constants, options: Options) -> Analysis:
    name = os.fspath(path)
    language = language_of(name)
    if language is None:
        raise ValueError(f"{name!r} is not the name of a .lt or .gt file")
    if not isinstance(text, str | None):
        raise TypeError(f"text must be a str, not {type(text).__name__}")
    if options.budget < 1:
        raise ValueError("the budget must be at least 1")
    for value in (constants or {}).values():
        if not (is_name(value) if type(value) is str else type(value) is int and abs(value) < 1e18):
            raise ValueError("a constant is a name, or an integer of at most 18 digits")
    options = options._replace(constants=tuple((constants or {}).items()))
    allow_nesting()
    try:
        if text is None:
            analysis = Workspace().analyse_file(name, language, options)
        else:
            analysis = Workspace().analyse(name, text.removeprefix("\ufeff"), language, options)
    except Unreadable as error:
        cause = error.__cause__
        raise (type(cause) if isinstance(cause, OSError) else OSError)(str(error)) from None
    if unknown := analysis.program.unknown_settings():
        raise ValueError(f"{name!r} has no constant {unknown[0]!r}")
    return analysis


def _result(analysis: Analysis, write: Callable[[Analysis], Result]) -> Result:
    if analysis.errors:
        found = _diagnostics(analysis)
        raise ChoristerError(str(next(each for each in found if each.severity == "error")), found)
    try:
        return write(analysis)
    except NoResult as error:
        raise ChoristerError(str(error), _diagnostics(analysis)) from None


def _diagnostics(analysis: Analysis) -> list[Diagnostic]:
    sources = Sources(analysis.texts)
    return [_diagnostic(each, sources) for each in analysis.diagnostics]


def _diagnostic(found: inner.Diagnostic, sources: Sources) -> Diagnostic:
    return Diagnostic(
        code=found.code,
        severity=found.severity,
        message=found.message,
        help=found.help,
        location=_location(found.span, sources),
        related=tuple(
            Related(location=_location(span, sources), message=message)
            for span, message in found.related
        ),
        trace=None if found.trace is None else tuple(Step(**s.facts()) for s in found.trace),
    )


def _location(span: inner.Span, sources: Sources) -> Location:
    line, column = sources.place(span.path, span.start)
    end_line, end_column = sources.place(span.path, span.end)
    return Location(
        path=span.path, line=line, column=column, end_line=end_line, end_column=end_column
    )
