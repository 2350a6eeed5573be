"""From Scribble's text to its trees."""

import re
from typing import Any

from lark import Token

from chorister.base.diagnostics import Span
from chorister.formats import comments
from chorister.formats.model import Refused, problem, refuse_any
from chorister.formats.parsing import Builder, duplicates, name_of, parse
from chorister.formats.scribble import tree
from chorister.syntax.tree import Name

_CRASHES = "write the participants in a `.lt` file, with `A : crashes` and a branch `a?crash`"
_FAMILIES = "write it as a `.gt` file, which has indexed participants and `for`"
_CLOCKS = "Chorister has no clocks; remove the times, and write a timeout with `select`"
_DIALECTS = (
    (r"\bforeach(?=\s+\w+\s*\[)", "`foreach`", "Scribble-Go", _FAMILIES),
    (r"\b(?:from|to|at)\s+\w+\s*\[[^\]\n]{0,80}\]", "an indexed role", "Scribble-Go", _FAMILIES),
    (r"\breliable(?=\s+role\b)", "a `reliable` role", "Teatrino", _CRASHES),
    (
        r"\btimed(?=\s+(?:global|protocol)\b)|\bwithin(?=\s*[\[(]\s*\d)",
        "time",
        "timed nuScr",
        _CLOCKS,
    ),
)
"""The mark of each dialect that the grammar does not read, what it is, and what to do."""
_CRASH_PRAGMA = re.compile(r"\(\*#[^#]*\bErrorHandlingCrashBranch\b(?!\s*:\s*false)")


def parse_module(text: str, path: str) -> tree.Module:
    module = tree.Module(path)
    has_crashes = _CRASH_PRAGMA.search(text) is not None

    def watch(token: Token) -> None:
        if token.type in ("ANNOTATION", "BRACKETED", "REFINEMENT"):
            module.refinements.append(name_of(token))
        elif has_crashes and token.type in ("BARE_MESSAGE", "LABEL") and token == "crash":
            message = (
                "under nuScr's `ErrorHandlingCrashBranch`, `crash` is a failure and no message"
            )
            raise Refused([problem("unsupported", message, module.span(name_of(token)), _CRASHES)])

    try:
        members = parse("scribble", _Trees, comments.SCRIBBLE, text, path, watch)
    except Refused as refusal:
        if refusal.diagnostics[0].code == "syntax":
            _refuse_dialect(text, path)
        raise
    for member in members:
        if isinstance(member, Name):
            module.name = member
        elif isinstance(member, tree.Import):
            module.imports.append(member)
        elif isinstance(member, tree.Declaration):
            module.declarations[member.name.text] = member
        elif isinstance(member, tree.Protocol):
            module.protocols[member.name.text] = member
        else:
            module.foreign.append(member)
    protocols = (each.name for each in members if isinstance(each, tree.Protocol))
    declared = (each.name for each in members if isinstance(each, tree.Declaration))
    refuse_any(
        [*duplicates("protocols", protocols, path), *duplicates("declarations", declared, path)]
    )
    return module


def _refuse_dialect(text: str, path: str) -> None:
    plain = comments.without_comments(text, path, comments.SCRIBBLE)
    plain = re.sub(r'"[^"]*"', lambda string: " " * len(string[0]), plain)
    for mark, what, dialect, help in _DIALECTS:
        if found := re.search(mark, plain):
            message = f"{what} belongs to {dialect}, a dialect that Chorister does not read"
            raise Refused([problem("unsupported", message, Span(path, *found.span()), help)])


def _foreign(what: str, help: str, first: Token, last: Token | None = None) -> tree.Foreign:
    start, end = name_of(first).start, name_of(last or first).end
    return tree.Foreign(f"{what} has no counterpart in Chorister", help, start, end)


def _first_foreign(*parts: object) -> tree.Foreign | None:
    return next((part for part in parts if isinstance(part, tree.Foreign)), None)


class _Trees(Builder):
    def statements(self, *children: tree.Statement | None) -> tree.Block:
        return tuple(each for each in children if each is not None)

    def dropped(self, _annotation: Token) -> None:
        return None

    def module(self, name: Token) -> Name:
        return name_of(name)

    def import_module(self, module: Token, alias: Token | None) -> tree.Import:
        return tree.Import(name_of(module), None, name_of(alias) if alias else None)

    def import_member(self, module: Token, member: Token, alias: Token | None) -> tree.Import:
        return tree.Import(name_of(module), name_of(member), name_of(alias or member))

    def declaration(
        self, is_signature: bool, _schema: Token, external: Token, _file: Token | None, name: Token
    ) -> tree.Declaration:
        return tree.Declaration(name_of(name), is_signature, external[1:-1])

    def kind(self, keyword: Token) -> bool:
        return str(keyword) == "sig"

    def protocol(
        self,
        heading: tuple[Token, ...],
        name: Token,
        parameters: tuple[tree.Parameter, ...],
        roles: tuple[Name, ...],
        annotation: tree.Foreign | None,
        body: tree.Block,
    ) -> tree.Protocol:
        explicit = next((name_of(each) for each in heading if each == "explicit"), None)
        body = (annotation, *body) if annotation else body
        return tree.Protocol(name_of(name), "aux" in heading, explicit, parameters, roles, body)

    def parameter(self, is_signature: bool, name: Token) -> tree.Parameter:
        return tree.Parameter(name_of(name), is_signature)

    def roles(self, *names: Token) -> tuple[Name, ...]:
        return tuple(map(name_of, names))

    # Messages

    def transfer(
        self, message: tree.Written | tree.Foreign, sender: Token, *rest: Token
    ) -> tree.Statement:
        if isinstance(message, tree.Foreign):
            return message
        receivers = tuple(map(name_of, rest))
        return tree.Transfer(message, name_of(sender), receivers, receivers[-1].end)

    def named_message(self, name: Token) -> tree.Written:
        return tree.Written(name_of(name), None)

    def signature(
        self, label: Token | None, opening: Token, *payload: Any
    ) -> tree.Written | tree.Foreign:
        name = name_of(label) if label else name_of(opening)._replace(text="")
        return _first_foreign(*payload) or tree.Written(
            name, tuple(type for _, type in payload), tuple(field for field, _ in payload)
        )

    def payload(
        self, field: Token | None, name: Token, role: Token | None, _refinement: Token | None
    ) -> tuple[str, Name] | tree.Foreign:
        if role:
            help = (
                "pass an ordinary payload, and describe the delegated session as its own protocol"
            )
            return _foreign(f"delegation (`{name}@{role}`)", help, name, role)
        return name_of(field).text if field else "", name_of(name)

    # Control

    def choice(self, keyword: Token, chooser: Token, *branches: tree.Block) -> tree.Choice:
        return tree.Choice(name_of(keyword), name_of(chooser), branches)

    def recursion(self, variable: Token, _state: object, body: tree.Block) -> tree.Loop:
        return tree.Loop(name_of(variable), body)

    def continuation(self, variable: Token, _state: object) -> tree.Continue:
        return tree.Continue(name_of(variable))

    def parallel(self, keyword: Token, *threads: tree.Block) -> tree.Threads:
        return tree.Threads(name_of(keyword), threads)

    def call(
        self, name: Token, arguments: tuple[tree.Argument, ...], roles: tuple[tree.Argument, ...]
    ) -> tree.Statement:
        return _first_foreign(*arguments) or tree.Call(name_of(name), arguments, roles)

    def argument(
        self, value: tree.Written | tree.Foreign, parameter: Token | None
    ) -> tree.Argument | tree.Foreign:
        if isinstance(value, tree.Foreign):
            return value
        return tree.Argument(value, name_of(parameter) if parameter else None)

    def role_argument(self, role: Token, parameter: Token | None) -> tree.Argument:
        return tree.Argument(
            tree.Written(name_of(role), None), name_of(parameter) if parameter else None
        )

    # What has no counterpart

    def scoped_call(self, scope: Token, _call: tree.Statement) -> tree.Foreign:
        return _foreign("a `do` with a scope", f"remove `{scope}:`", scope)

    def connection(
        self, _message: object, keyword: Token, _first: Token, last: Token
    ) -> tree.Foreign:
        help = "its channels are always open; remove this, or write it as an ordinary message"
        return _foreign(f"`{keyword}`", help, keyword, last)

    def invitation(self, caller: Token, _keyword: Token, invited: Token) -> tree.Foreign:
        help = "its participants are fixed; declare all the roles, and use `do`"
        return _foreign("a call of a nested protocol", help, caller, invited)

    def interruptible(self, keyword: Token, *_rest: object) -> tree.Foreign:
        return _foreign("`interruptible`", "write the interruption as a `choice`", keyword)

    def annotation(self, at: Token, text: Token) -> tree.Foreign:
        help = "remove it, or put it in quotes, and it is left out with a warning"
        return _foreign("a refinement in an annotation", help, at, text)

    def other_protocol(self, keyword: Token, *_rest: object) -> tree.Foreign:
        if keyword == "nested":
            help = "make it an `aux global protocol`, and use `do`"
            return _foreign("a nested protocol", help, keyword)
        help = "convert the global protocol, and project that"
        message = "only Scribble's global protocols can be converted, not a `local` one"
        return tree.Foreign(message, help, keyword.start_pos or 0, keyword.end_pos or 0)
