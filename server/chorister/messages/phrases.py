"""Pieces of the sentences that describe what a participant does."""

from collections.abc import Iterable, Sequence

from chorister.base.diagnostics import TraceStep
from chorister.base.names import ends_of
from chorister.calculus.model.local import Transition

LARGER_BUDGET = "give it a larger search budget, with `--budget` or the editor's setting"
_LISTED = 4


def listing(items: Iterable[str], conjunction: str = "and") -> str:
    """`a, b and c`, without repeats, and cut short if it is long."""
    words = list(dict.fromkeys(items))
    if len(words) > _LISTED + 1:
        words[_LISTED:] = [f"{len(words) - _LISTED:,} others"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"


def quoted(items: Iterable[object], conjunction: str = "and") -> str:
    """Likewise, with each in backticks."""
    return listing((f"`{item}`" for item in items), conjunction)


def message(sort: str) -> str:
    return f"`{sort}`" if sort else "a message"


def exact_message(sort: str) -> str:
    """For sentences that contrast one sort with another."""
    return f"`{sort}`" if sort else "a message with no sort"


def messages(actions: Sequence[Transition], exact: bool = False) -> str:
    """The alternatives of a state, as in "`yes` or `no` on `a`"."""
    sorts: dict[str, list[str]] = {}
    for action in actions:
        sorts.setdefault(where(action.channel, action.send), []).append(action.sort)
    parts = []
    for place, alternatives in sorts.items():
        name = exact_message if exact or len(alternatives) > 1 else message
        parts.append(f"{listing(map(name, alternatives), 'or')} {place}")
    return listing(parts, "or")


def written(send: bool, channel: str, sort: str) -> str:
    """An action as the user would type it."""
    return f"`{Transition(send, channel, sort, 0)}`"


def message_on(channel: str, sort: str, send: bool | None = None) -> str:
    return f"{message(sort)} {where(channel, send)}"


def where(channel: str, send: bool | None = None) -> str:
    """A channel with no name goes by its other end, or by both."""
    if ends := ends_of(channel):
        source, target = f"from {ends[0]}", f"to {ends[1]}"
        return f"{source} {target}" if send is None else target if send else source
    return f"on `{channel}`" if channel else "as a silent step"


def step_words(step: TraceStep) -> str:
    """One line of a trace, in a terminal or an editor."""
    sort = f" `{step.sort}`" if step.sort else ""
    if not step.channel:
        return f"{step.participant} {'crashes' if step.failure else f'takes the silent step{sort}'}"
    mishaps = {"lost": ["is lost"], "duplicated": ["arrives twice"]}.get(step.failure or "", [])
    mishaps += [f"overtakes {counted(most, 'message')}" for most in step.arrivals[-1:] if most]
    words = f"{step.participant} {step.action}s{sort} {where(step.channel, step.action == 'send')}"
    return f"{words}, which {' and '.join(mishaps)}" if mishaps else words


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
