"""The one diagnostic record that feeds the terminal, JSON and the editor."""

from typing import Literal, NamedTuple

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
    "not-projectable": "error",
    "choice-race": "error",
    "unordered-prefix": "warning",
    "unordered-sequence": "warning",
    "deadlock": "error",
    "starvation": "error",
    "orphan-message": "error",
    "sort-mismatch": "error",
    "race": "error",
    "protocol-mismatch": "error",
    "no-choreography": "error",
    "weak-choreography": "warning",
    "unused-branch": "hint",
}
"""Every code, with its severity. `no-choreography` is a warning where the system is proved safe."""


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
