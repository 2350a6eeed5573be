"""From Scribble's text to its trees."""

from typing import Any

from lark import Token

from chorister.formats import comments
from chorister.formats.model import refuse_any
from chorister.formats.parsing import Builder, duplicates, name_of, parse
from chorister.formats.scribble.tree import (
    Argument,
    Block,
    Call,
    Choice,
    Continue,
    Declaration,
    Foreign,
    Import,
    Loop,
    Module,
    Parameter,
    Protocol,
    Statement,
    Threads,
    Transfer,
    Written,
)
from chorister.syntax.tree import Name

_UNCONSTRAINED = "Chorister checks the order and the sorts of messages, not their values; remove it"


def parse_module(text: str, path: str) -> Module:
    members = parse("scribble", _Trees, comments.SCRIBBLE, text, path)
    module = Module(path)
    for member in members:
        if isinstance(member, Name):
            module.name = member
        elif isinstance(member, Import):
            module.imports.append(member)
        elif isinstance(member, Declaration):
            module.declarations[member.name.text] = member
        elif isinstance(member, Protocol):
            module.protocols[member.name.text] = member
        else:
            module.foreign.append(member)
    protocols = (each.name for each in members if isinstance(each, Protocol))
    declared = (each.name for each in members if isinstance(each, Declaration))
    refuse_any(
        [*duplicates("protocols", protocols, path), *duplicates("declarations", declared, path)]
    )
    return module


def _foreign(what: str, help: str, first: Token, last: Token | None = None) -> Foreign:
    start, end = name_of(first).start, name_of(last or first).end
    return Foreign(f"{what} has no counterpart in Chorister", help, start, end)


def _first_foreign(*parts: object) -> Foreign | None:
    return next((part for part in parts if isinstance(part, Foreign)), None)


class _Trees(Builder):
    def start(self, *children: Any) -> tuple[Any, ...]:
        return children

    modifiers = parameters = statements = arguments = role_arguments = inner = start

    def module(self, name: Token) -> Name:
        return name_of(name)

    def import_module(self, module: Token, alias: Token | None) -> Import:
        return Import(name_of(module), None, name_of(alias) if alias else None)

    def import_member(self, module: Token, member: Token, alias: Token | None) -> Import:
        return Import(name_of(module), name_of(member), name_of(alias or member))

    def declaration(
        self, is_signature: bool, _schema: Token, external: Token, _file: Token | None, name: Token
    ) -> Declaration:
        return Declaration(name_of(name), is_signature, external[1:-1])

    def kind(self, keyword: Token) -> bool:
        return str(keyword) == "sig"

    def protocol(
        self,
        modifiers: tuple[Token, ...],
        name: Token,
        parameters: tuple[Parameter, ...],
        roles: tuple[Name, ...],
        annotation: Foreign | None,
        body: Block,
    ) -> Protocol:
        explicit = next((name_of(each) for each in modifiers if each == "explicit"), None)
        body = (annotation, *body) if annotation else body
        return Protocol(name_of(name), "aux" in modifiers, explicit, parameters, roles, body)

    def parameter(self, is_signature: bool, name: Token) -> Parameter:
        return Parameter(name_of(name), is_signature)

    def roles(self, *names: Token) -> tuple[Name, ...]:
        return tuple(map(name_of, names))

    def block(self, statements: Block) -> Block:
        return statements

    # Messages

    def transfer(self, message: Written | Foreign, sender: Token, *rest: Token) -> Statement:
        if isinstance(message, Foreign):
            return message
        receivers = tuple(map(name_of, rest))
        return Transfer(message, name_of(sender), receivers, receivers[-1].end)

    def named_message(self, name: Token) -> Written:
        return Written(name_of(name), None)

    def signature(self, label: Token | None, opening: Token, *payload: Any) -> Written | Foreign:
        name = name_of(label) if label else name_of(opening)._replace(text="")
        return _first_foreign(*payload) or Written(
            name, tuple(each.label for each in payload), any(each.has_fields for each in payload)
        )

    def payload(self, field: Token | None, name: Token, suffix: Any) -> Written | Foreign:
        if isinstance(suffix, Token):
            help = (
                "pass an ordinary payload, and describe the delegated session as its own protocol"
            )
            return _foreign(f"delegation (`{name}@{suffix}`)", help, name, suffix)
        return suffix or Written(name_of(name), None, field is not None)

    def delegation(self, role: Token) -> Token:
        return role

    def refinement(self, braces: tuple[Token, Token]) -> Foreign:
        return _foreign("a refinement of a payload", _UNCONSTRAINED, *braces)

    # Control

    def choice(self, keyword: Token, chooser: Token, *branches: Block) -> Choice:
        return Choice(name_of(keyword), name_of(chooser), branches)

    def recursion(self, variable: Token, state: Foreign | None, body: Block) -> Loop:
        return Loop(name_of(variable), (state, *body) if state else body)

    def continuation(self, variable: Token, state: Foreign | None) -> Statement:
        return state or Continue(name_of(variable))

    def loop_state(self, *tokens: Token) -> Foreign:
        return _foreign("a refinement with loop variables", _UNCONSTRAINED, *tokens)

    def parallel(self, keyword: Token, *threads: Block) -> Threads:
        return Threads(name_of(keyword), threads)

    def call(
        self, name: Token, arguments: tuple[Argument, ...], roles: tuple[Argument, ...]
    ) -> Statement:
        return _first_foreign(*arguments) or Call(name_of(name), arguments, roles)

    def argument(self, value: Written | Foreign, parameter: Token | None) -> Argument | Foreign:
        if isinstance(value, Foreign):
            return value
        return Argument(value, name_of(parameter) if parameter else None)

    def role_argument(self, role: Token, parameter: Token | None) -> Argument:
        return Argument(Written(name_of(role), None), name_of(parameter) if parameter else None)

    # What has no counterpart

    def scoped_call(self, scope: Token, _call: Statement) -> Foreign:
        return _foreign("a `do` with a scope", f"remove `{scope}:`", scope)

    def connection(self, _message: object, keyword: Token, _first: Token, last: Token) -> Foreign:
        help = "its channels are always open; remove this, or write it as an ordinary message"
        return _foreign(f"`{keyword}`", help, keyword, last)

    def invitation(self, caller: Token, _keyword: Token, invited: Token) -> Foreign:
        help = "its participants are fixed; declare all the roles, and use `do`"
        return _foreign("a call of a nested protocol", help, caller, invited)

    def interruptible(self, keyword: Token, *_rest: object) -> Foreign:
        return _foreign("`interruptible`", "write the interruption as a `choice`", keyword)

    def annotation(self, at: Token, text: Token) -> Foreign:
        return _foreign("a refinement in an annotation", _UNCONSTRAINED, at, text)

    def other_protocol(self, keyword: Token, *_rest: object) -> Foreign:
        if keyword == "nested":
            help = "make it an `aux global protocol`, and use `do`"
            return _foreign("a nested protocol", help, keyword)
        help = "convert the global protocol, and project that"
        message = "only Scribble's global protocols can be converted, not a `local` one"
        return Foreign(message, help, keyword.start_pos or 0, keyword.end_pos or 0)

    def skipped(self, *tokens: Any) -> tuple[Token, Token]:
        return tokens[0], tokens[-1]
