"""Syntax trees of local and global types.

Offsets count code points from the start of the *item*, so an edit elsewhere in the file leaves a
tree valid. Trees that are built for printing leave them at 0. Chains, choices, sequences and
threads are flat, so a tree is only as deep as its parentheses, `rec`s, `if`s and `for`s.

An *expanded* tree (see `lower/instances`) has no index, argument, `if` or `for`. Its names are
plain strings, such as `Node[2]` or `Buyer->Shop`, with the ranges of the text that they came from.
"""

from typing import Literal, NamedTuple, TypeAlias, get_args

from chorister.base.diagnostics import Diagnostic

Language = Literal["lt", "gt"]


class Name(NamedTuple):
    """A name in NFC, a sort without its spaces, or an operator in its ASCII spelling.

    "No sort" has the text "". Its range is that of `_`, or is empty where a sort would go.
    """

    text: str
    start: int = 0
    end: int = 0
    indices: tuple["Index", ...] = ()
    """They follow the range. The text of `vote[t](id)` is `vote(id)`, and its range is `vote`."""

    @property
    def stop(self) -> int:
        """Where it ends, with its indices."""
        return self.indices[-1].end if self.indices else self.end


class Index(NamedTuple):
    """`[i + 1]`, or `[i in 1..N]`."""

    value: "Expression | Range"
    start: int = 0
    end: int = 0


class Range(NamedTuple):
    """`variable in low..high where condition`."""

    variable: Name
    low: "Expression"
    high: "Expression"
    condition: "Expression | None" = None
    start: int = 0
    end: int = 0


class Number(NamedTuple):
    value: int
    start: int = 0
    end: int = 0


class Unary(NamedTuple):
    """`-n`, or `not c`."""

    operator: Name
    operand: "Expression"
    start: int = 0
    end: int = 0


class Operation(NamedTuple):
    """Operands with operators of one strength between them, to be applied from the left."""

    operands: tuple["Expression", ...]
    operators: tuple[Name, ...]
    start: int = 0
    end: int = 0


class Parenthesised(NamedTuple):
    body: "Expression"
    start: int = 0
    end: int = 0


class At(NamedTuple):
    """`participant at part(arguments)`. With no arguments, it holds for any."""

    participant: Name
    part: Name
    arguments: tuple["Expression", ...] = ()
    start: int = 0
    end: int = 0


class Did(NamedTuple):
    participant: Name
    action: "Action"
    start: int = 0
    end: int = 0


class Quantified(NamedTuple):
    """`all (range) (body)`, and likewise `some` and `count`."""

    quantifier: Name
    range: Range
    body: "Expression"
    start: int = 0
    end: int = 0


Expression: TypeAlias = Name | Number | Unary | Operation | Parenthesised | At | Did | Quantified

WILDCARD = "*"
"""The sort of `a?*`, and the name that stands for all channels in a declaration."""


class Action(NamedTuple):
    """`channel!sort` or `channel?sort`. `@peer!sort` and a silent `!sort` have the channel ""."""

    channel: Name
    send: bool
    sort: Name
    start: int = 0
    end: int = 0
    site: int = -1
    """In a tree that is written from a graph, the site of the transition."""
    peer: Name | None = None


class Message(NamedTuple):
    """`sender -> receiver : channel<sort>`. One of its ends may be `*`, the channel's queue.

    A channel with no name has the text "". A half then names its other end, as `@peer`.
    """

    sender: Name
    receiver: Name
    channel: Name
    sort: Name
    start: int = 0
    end: int = 0
    site: int = -1
    """In a tree that is written from a graph, the site of the interaction."""
    peer: Name | None = None


class Chain(NamedTuple):
    """`step . step . rest`. `rest` is never a chain, and is None where `. end` was left out."""

    steps: tuple[Action, ...] | tuple[Message, ...]
    rest: "Term | None"
    start: int = 0
    end: int = 0


class Choice(NamedTuple):
    """Branches with `+` or `(+)` between them: one operator fewer than branches."""

    branches: tuple["Term", ...]
    operators: tuple[Name, ...]
    start: int = 0
    end: int = 0


class Sequence(NamedTuple):
    """`G ; G ; G`, or `P ; P`. Operators may be left empty in a tree that is built for printing."""

    parts: tuple["Term", ...]
    operators: tuple[Name, ...] = ()
    start: int = 0
    end: int = 0


class Parallel(NamedTuple):
    """`G | G | G`. Operators may be left empty in a tree that is built for printing."""

    threads: tuple["Term", ...]
    operators: tuple[Name, ...] = ()
    start: int = 0
    end: int = 0


class Rec(NamedTuple):
    variable: Name
    body: "Term"
    start: int = 0
    end: int = 0


class Reference(NamedTuple):
    """A recursion variable or a named part."""

    name: Name
    start: int = 0
    end: int = 0
    arguments: tuple[Expression, ...] = ()


class If(NamedTuple):
    """`if (condition) then else otherwise`."""

    condition: Expression
    then: "Term"
    otherwise: "Term | None" = None
    start: int = 0
    end: int = 0


class For(NamedTuple):
    """`for (range) body . rest`, or the same with `par`. A body of one step is a chain."""

    range: Range
    body: "Term"
    rest: "Term | None" = None
    parallel: bool = False
    start: int = 0
    end: int = 0


class Group(NamedTuple):
    """Parentheses that the user wrote. The printer adds the ones that it needs by itself."""

    body: "Term"
    start: int = 0
    end: int = 0


class Select(NamedTuple):
    """`select (P + Q)`. A parsed body is a `Group`; the printer puts any other in parentheses."""

    body: "Term"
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
    Chain | Choice | Sequence | Parallel | Rec | Reference | If | For | Group | Select | End | Hole
)
Trait = Literal[
    "shared", "service", "pipelined", "lossy", "duplicating", "unordered", "holds", "crashes"
]
"""What a declaration, such as `a, b : shared`, says of the names before its colon."""
ItemKind = (
    Literal["process", "queue", "local", "protocol", "global", "import", "const", "assert"] | Trait
)
TRAITS: tuple[Trait, ...] = get_args(Trait)
CHANNEL_TRAITS: tuple[Trait, ...] = ("shared", "lossy", "duplicating", "unordered", "holds")
"""The other traits are those of participants."""


Value: TypeAlias = int | str


class Instance(NamedTuple):
    """Where an item of an expanded program comes from, if its name is not the written one."""

    written: "Item"
    arguments: tuple[Value, ...]
    """The values of a part's parameters, or of the ranges in the head of a family."""


class Item(NamedTuple):
    """A top-level item.

    The name of an import is its path, with the range of the quoted string. A bare global type is
    a protocol whose name is `Main`, with an empty range. The kind and the name of a declaration
    are the word after its colon. The name of an assertion is its mode, such as `never`. A broken
    item has a syntax error; its body is as much as could be read, with holes.
    """

    kind: ItemKind
    name: Name
    body: Term | None = None
    """Only a process, a part and a protocol have one."""
    messages: tuple[Name, ...] = ()
    """The sorts in a queue, oldest first."""
    length: int = 0
    broken: bool = False
    declared: tuple[Name, ...] = ()
    """The channels or participants of a declaration."""
    parameters: tuple[Name, ...] = ()
    value: Expression | None = None
    """That of a constant, the condition of an assertion, or the number of a declaration."""
    peer: Name | None = None
    """The receiver in `A -> B : [x]`, the queue of a channel with no name."""
    plain: bool = True
    """False if it was written with a form that needs expanding."""
    instance: Instance | None = None
    """With one, the name is such as `Node[2]`, `Try(A, 3)`, or `Idle@Node[2]` for that owner."""


class Source(NamedTuple):
    """A text to parse."""

    text: str
    language: Language
    path: str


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
