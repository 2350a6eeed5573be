"""Syntax trees of local and global types.

Offsets count code points from the start of the *item*, so an edit elsewhere in the file leaves a
tree valid. Trees that are built for printing leave them at 0. Chains, choices, sequences and
threads are flat, so a tree is only as deep as its parentheses and `rec`s.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

from chorister.base.diagnostics import Diagnostic

Language = Literal["lt", "gt"]


class Name(NamedTuple):
    """A name in NFC, a sort without its spaces, or an operator in its ASCII spelling.

    "No sort" has the text "". Its range is that of `_`, or is empty where a sort would go.
    """

    text: str
    start: int = 0
    end: int = 0


class Action(NamedTuple):
    """`channel!sort` or `channel?sort`."""

    channel: Name
    send: bool
    sort: Name
    start: int = 0
    end: int = 0
    site: int = -1
    """In a tree that is written from a graph, the site of the transition."""


class Message(NamedTuple):
    """`sender -> receiver : channel<sort>`. One of its ends may be `*`, the channel's queue."""

    sender: Name
    receiver: Name
    channel: Name
    sort: Name
    start: int = 0
    end: int = 0
    site: int = -1
    """In a tree that is written from a graph, the site of the interaction."""


class Chain(NamedTuple):
    """`step . step . rest`. `rest` is never a chain, and is None where `. end` was left out."""

    steps: tuple[Action, ...] | tuple[Message, ...]
    rest: Term | None
    start: int = 0
    end: int = 0


class Choice(NamedTuple):
    """Branches with `+` or `(+)` between them: one operator fewer than branches."""

    branches: tuple[Term, ...]
    operators: tuple[Name, ...]
    start: int = 0
    end: int = 0


class Sequence(NamedTuple):
    """`G ; G ; G`, or `P ; P`. Operators may be left empty in a tree that is built for printing."""

    parts: tuple[Term, ...]
    operators: tuple[Name, ...] = ()
    start: int = 0
    end: int = 0


class Parallel(NamedTuple):
    """`G | G | G`. Operators may be left empty in a tree that is built for printing."""

    threads: tuple[Term, ...]
    operators: tuple[Name, ...] = ()
    start: int = 0
    end: int = 0


class Rec(NamedTuple):
    variable: Name
    body: Term
    start: int = 0
    end: int = 0


class Reference(NamedTuple):
    """A recursion variable or a named part."""

    name: Name
    start: int = 0
    end: int = 0


class Group(NamedTuple):
    """Parentheses that the user wrote. The printer adds the ones that it needs by itself."""

    body: Term
    start: int = 0
    end: int = 0


class Select(NamedTuple):
    """`select (P + Q)`. A parsed body is a `Group`; the printer puts any other in parentheses."""

    body: Term
    start: int = 0
    end: int = 0


class End(NamedTuple):
    start: int = 0
    end: int = 0


class Hole(NamedTuple):
    """What could not be read, in a broken item."""

    start: int = 0
    end: int = 0


Term: TypeAlias = (
    Chain | Choice | Sequence | Parallel | Rec | Reference | Group | Select | End | Hole
)
Trait = Literal["shared", "service", "pipelined"]
"""What a declaration, such as `a, b : shared`, says of the names before its colon."""
ItemKind = Literal["process", "queue", "local", "protocol", "global", "import"] | Trait
TRAITS: tuple[Trait, ...] = ("shared", "service", "pipelined")


class Item(NamedTuple):
    """A top-level item.

    The name of an import is its path, with the range of the quoted string. A bare global type is
    a protocol whose name is `Main`, with an empty range. The kind and the name of a declaration
    are its last word. A broken item has a syntax error; its body is as much as could be read,
    with holes.
    """

    kind: ItemKind
    name: Name
    body: Term | None = None
    """None for a queue, a declaration or an import."""
    messages: tuple[Name, ...] = ()
    """The sorts in a queue, oldest first."""
    length: int = 0
    broken: bool = False
    declared: tuple[Name, ...] = ()
    """The channels or participants of a declaration."""


def declaration(trait: Trait, names: Iterable[str]) -> Item:
    """A declaration that is built for printing."""
    return Item(trait, Name(trait), declared=tuple(map(Name, names)))


class Placed(NamedTuple):
    offset: int
    item: Item


class ParsedFile(NamedTuple):
    """Parsing always gives the items that it could find, and its errors."""

    path: str
    language: Language
    text: str
    items: tuple[Placed, ...]
    diagnostics: tuple[Diagnostic, ...]
