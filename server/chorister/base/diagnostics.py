"""The one diagnostic record that feeds the terminal, JSON and the editor."""

from typing import Any, ClassVar, Literal, NamedTuple, Self, dataclass_transform

Severity = Literal["error", "warning", "information", "hint"]

SEVERITIES: dict[str, Severity] = {
    "syntax": "error",
    "ambiguous-rec": "error",
    "import": "error",
    "limit": "error",
    "unsupported": "error",
    "encoding": "warning",
    "undefined-name": "error",
    "duplicate-name": "error",
    "bad-value": "error",
    "unguarded-recursion": "error",
    "mixed-choice": "error",
    "choice-guard": "error",
    "choice-operator": "warning",
    "self-message": "error",
    "choice-sender": "error",
    "parallel-participant": "error",
    "parallel-channel": "error",
    "parallel-recursion": "error",
    "non-tail-recursion": "error",
    "endless-sequence": "error",
    "linearity": "error",
    "queue-order": "error",
    "unbounded-queue": "error",
    "not-projectable": "error",
    "choice-race": "error",
    "unordered-prefix": "warning",
    "unordered-sequence": "warning",
    "unlisted-run": "warning",
    "deadlock": "error",
    "starvation": "error",
    "orphan-message": "error",
    "sort-mismatch": "error",
    "race": "error",
    "protocol-mismatch": "error",
    "assertion": "error",
    "not-proved": "error",
    "no-choreography": "error",
    "weak-choreography": "warning",
    "unused-branch": "hint",
    "log-mismatch": "error",
    "log-incomplete": "warning",
    "log-syntax": "error",
}
"""Every code, with its severity. `no-choreography` is a warning where the system is proved safe."""


@dataclass_transform(kw_only_default=True)
class _Record:
    def __init__(self, **facts: Any) -> None:
        self.__dict__.update(facts)


class Fault(_Record):
    """The facts of one fault, with no wording. A subclass lists them as annotated attributes.

    It behaves as a frozen dataclass would, but costs nothing to define. Real dataclasses would add
    a fifth to the start-up of the command line.
    """

    code: ClassVar[str]
    site: int

    @property
    def severity(self) -> Severity:
        return SEVERITIES[self.code]

    @property
    def unproved(self) -> bool:
        """Whether it says that a search ran out. Ignoring its code then leaves `not-proved`."""
        return False

    def replace(self, **changes: Any) -> Self:
        return type(self)(**vars(self) | changes)

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash((type(self), self.site))

    def __repr__(self) -> str:
        facts = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({facts})"


class Span(NamedTuple):
    """A stretch of a file's text, as offsets in code points."""

    path: str
    start: int
    end: int


class Label(NamedTuple):
    span: Span
    message: str


class Edit(NamedTuple):
    span: Span
    text: str


class Fix(NamedTuple):
    title: str
    edits: tuple[Edit, ...]


class TraceStep(NamedTuple):
    participant: str
    action: Literal["send", "receive"]
    channel: str
    sort: str | None
    span: Span | None = None
    failure: str | None = None
    """What went wrong with it. A silent step has the channel "", and so has a crash."""
    arrivals: tuple[int, ...] = ()
    """After a failure: for each copy that arrives, how many messages it overtakes."""

    def facts(self) -> dict[str, Any]:
        """The fields that JSON and the Python interface give: all but the span."""
        names = ["participant", "action", "channel", "sort"]
        names += ["failure", "arrivals"] if self.failure else []
        return {name: getattr(self, name) for name in names}


class Diagnostic(NamedTuple):
    """Messages are plain text in which code stands in backticks."""

    code: str
    severity: Severity
    message: str
    span: Span
    label: str = ""
    """What to write under the marked source."""
    related: tuple[Label, ...] = ()
    help: str = ""
    trace: tuple[TraceStep, ...] | None = None
    fixes: tuple[Fix, ...] = ()
    """Candidates that the reporter knows of. They are rechecked before they are offered."""
    fault: Fault | None = None
    """The record that it was worded from. Code matches on this, never on the message."""
