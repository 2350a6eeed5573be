"""Scribble as it is written. Offsets count from the start of the file."""

from __future__ import annotations

from typing import NamedTuple, TypeAlias

from chorister.base.diagnostics import Span
from chorister.syntax.tree import Name


class Foreign(NamedTuple):
    """A construct that has no counterpart, with what to tell the user."""

    message: str
    help: str
    start: int
    end: int


class Written(NamedTuple):
    """`label(payload)`, or the name of a signature, a type or a parameter, which has no payload."""

    label: Name
    payload: tuple[Name, ...] | None
    fields: tuple[str, ...] = ()
    """The name before each type of the payload, or "" where there is none."""


class Transfer(NamedTuple):
    message: Written
    sender: Name
    receivers: tuple[Name, ...]
    end: int


class Choice(NamedTuple):
    keyword: Name
    chooser: Name
    branches: tuple[Block, ...]


class Loop(NamedTuple):
    variable: Name
    body: Block


class Continue(NamedTuple):
    variable: Name


class Argument(NamedTuple):
    value: Written
    parameter: Name | None
    """What follows `as`."""


class Call(NamedTuple):
    protocol: Name
    arguments: tuple[Argument, ...]
    roles: tuple[Argument, ...]


class Threads(NamedTuple):
    keyword: Name
    threads: tuple[Block, ...]


Statement: TypeAlias = Transfer | Choice | Loop | Continue | Call | Threads | Foreign
Block: TypeAlias = tuple[Statement, ...]


class Parameter(NamedTuple):
    name: Name
    is_signature: bool


class Protocol(NamedTuple):
    name: Name
    aux: bool
    explicit: Name | None
    parameters: tuple[Parameter, ...]
    roles: tuple[Name, ...]
    body: Block


class Declaration(NamedTuple):
    """`type <java> "java.lang.String" from "rt.jar" as Text`, or the same with `sig`."""

    name: Name
    is_signature: bool
    external: str


class Import(NamedTuple):
    module: Name
    member: Name | None
    alias: Name | None


class Module:
    def __init__(self, path: str) -> None:
        self.path = path
        self.name = Name("")
        self.imports: list[Import] = []
        self.declarations: dict[str, Declaration] = {}
        self.protocols: dict[str, Protocol] = {}
        self.foreign: list[Foreign] = []
        self.refinements: list[Name] = []
        """They are left out of the trees."""

    def span(self, node: Name | Foreign) -> Span:
        return Span(self.path, node.start, node.end)


def blocks_in(statement: Statement) -> tuple[Block, ...]:
    if isinstance(statement, Choice):
        return statement.branches
    if isinstance(statement, Threads):
        return statement.threads
    return (statement.body,) if isinstance(statement, Loop) else ()
