"""How people read names: their order, and which of them say something."""

import re
from collections.abc import Iterable, Iterator
from itertools import count

_NUMBER = re.compile(r"[0-9]{1,18}")

GivenNames = tuple[tuple[int, str], ...]
"""The states or nodes that the user named, with a `rec` or a part, in the order written."""


def natural(name: str) -> tuple[str, str]:
    """A sort key that puts `W2` before `W10`."""
    return _NUMBER.sub(lambda number: number[0].zfill(18), name), name


def channel_between(sender: str, receiver: str) -> str:
    """What the calculus calls the channel with no name from one participant to another."""
    return f"{sender}->{receiver}"


def ends_of(channel: str) -> tuple[str, str] | None:
    """The sender and the receiver, if it is a channel with no name."""
    sender, arrow, receiver = channel.partition("->")
    return (sender, receiver) if arrow else None


def spelt_action(send: bool, channel: str, sort: str) -> str:
    """On a channel with no name, it names the peer. A silent step needs a sort."""
    if ends := ends_of(channel):
        channel = f"@{ends[send]}"
    return f"{channel}{'!' if send else '?'}{sort if channel else sort or '_'}"


def spelt_interaction(sender: str, receiver: str, channel: str, sort: str) -> str:
    """On a channel with no name, a half names its other end."""
    if ends := ends_of(channel):
        channel = f"@{ends[sender != '*']}" if "*" in (sender, receiver) else ""
    route = f"{sender} -> {receiver} : {channel}"
    return f"{route}<{sort}>" if sort or not channel else route


def family_of(name: str) -> str:
    """A name without its indices: `Node` for `Node[2]`."""
    return name.partition("[")[0]


def is_placeholder(name: str) -> bool:
    """Whether a name is one like `X` or `t1`, which says nothing of its loop."""
    return name.rstrip("0123456789'") in ("X", "Y", "Z", "T", "x", "y", "z", "t")


def placeholders() -> Iterator[str]:
    """X, Y, Z, X1, Y1 and so on."""
    return (f"{letter}{lap or ''}" for lap in count() for letter in "XYZ")


def one_each(named: Iterable[tuple[int, str]]) -> GivenNames:
    """Each number with the first of its names that is no placeholder, or else with its first."""
    best: dict[int, str] = {}
    for number, name in named:
        if number not in best or (is_placeholder(best[number]) and not is_placeholder(name)):
            best[number] = name
    return tuple(best.items())


def renumbered_names(names: GivenNames, origins: Iterable[int]) -> GivenNames:
    """The names of new states or nodes, each of which comes from the old one in `origins`."""
    if not names:
        return ()
    old = {number: (rank, name) for rank, (number, name) in enumerate(names)}
    kept = sorted((old[each], new) for new, each in enumerate(origins) if each in old)
    return tuple([(new, name) for (_, name), new in kept])
