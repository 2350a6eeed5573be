"""From Scribble's text to a module. The statements of its protocols stay as they were parsed."""

import re
from typing import NamedTuple, NoReturn

from lark import Token

from chorister.base.diagnostics import Diagnostic, Span
from chorister.formats.model import Refused, problem, refuse_any
from chorister.formats.parsing import Node, duplicates, name_of, parse, span_of, without_comments
from chorister.syntax.tree import Name
from chorister.workspace.results import SeveralProtocols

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
_FOREIGN = {
    "connection": (
        "`{0}`",
        "its channels are always open; remove this, or write it as an ordinary message",
    ),
    "delegation": (
        "delegation (`{0}@{1}`)",
        "pass an ordinary payload, and describe the delegated session as its own protocol",
    ),
    "invitation": (
        "a call of a nested protocol",
        "its participants are fixed; declare all the roles, and use `do`",
    ),
    "annotation": (
        "a refinement in an annotation",
        "remove it, or put it in quotes, and it is left out with a warning",
    ),
    "explicit": ("an `explicit` protocol, with `connect`,", "its channels are always open"),
    "interruptible": ("`interruptible`", "write the interruption as a `choice`"),
    "scoped_call": ("a `do` with a scope", "remove `{0}:`"),
    "nested_protocol": ("a nested protocol", "make it an `aux global protocol`, and use `do`"),
    "local_protocol": ("Scribble's `local` protocol", "convert the global one, and project that"),
}
"""The rules that have no counterpart: what each is, and what to do. Their names fill the gaps."""


class Declaration(NamedTuple):
    """`type <java> "java.lang.String" from "rt.jar" as Text`, or the same with `sig`."""

    is_signature: bool
    external: str


class Protocol:
    def __init__(self, module: "Module", node: Node) -> None:
        heading, name, parameters, roles, annotation, body = node.parts
        words = {word.text: word for word in heading.parts}
        self.module = module
        self.name: Name = name
        self.aux = "aux" in words
        keyword = words.get("explicit")
        self.explicit = module.unsupported(Node("explicit", [keyword])) if keyword else None
        """It is reported only where no `connect` is."""
        declared = (each.parts for each in parameters.parts)
        self.parameters: dict[Name, bool] = {name: kind.text == "sig" for kind, name in declared}
        """Whether each is a signature, and not a type."""
        self.roles: list[Name] = roles.parts
        self.body: Node = Node("statements", [annotation, *body.parts]) if annotation else body
        self.problems: list[Diagnostic] = []


class Module:
    """Raises `Refused`."""

    def __init__(self, text: str, path: str) -> None:
        self.path = path
        self.name = Name("")
        self.imported_modules: dict[str, Name] = {}
        self.imported_members: dict[str, tuple[Name, Name]] = {}
        self.problems: list[Diagnostic] = []
        """Those outside its global protocols."""
        self.refinements: list[Name] = []
        protocols, declarations = [], {}
        for member in self._members(text):
            match member:
                case Node("module", [name]):
                    self.name = name
                case Node("import_module", [module, alias]):
                    self.imported_modules.setdefault((alias or module).text, module)
                case Node("import_member", [module, name, alias]):
                    self.imported_members.setdefault((alias or name).text, (module, name))
                case Node("declaration", [kind, _, external, _, name]):
                    declarations[name] = Declaration(kind.text == "sig", external.text[1:-1])
                case Node("protocol"):
                    protocols.append(Protocol(self, member))
                case _:
                    self.problems.append(self.unsupported(member))
        twice = duplicates("protocols", (each.name for each in protocols), path)
        refuse_any([*twice, *duplicates("declarations", declarations, path)])
        self.protocols: dict[str, Protocol] = {each.name.text: each for each in protocols}
        self.declarations = {name.text: each for name, each in declarations.items()}

    def _members(self, text: str) -> list[Node]:
        has_crashes = _CRASH_PRAGMA.search(text) is not None

        def watch(token: Token) -> None:
            if token.type in ("ANNOTATION", "BRACKETED", "REFINEMENT"):
                self.refinements.append(name_of(token))
            elif has_crashes and token.type in ("BARE_MESSAGE", "LABEL") and token == "crash":
                why = (
                    "under nuScr's `ErrorHandlingCrashBranch`, `crash` is a failure and no message"
                )
                raise Refused([problem("unsupported", why, self.span(name_of(token)), _CRASHES)])

        try:
            return parse("scribble", text, self.path, watch)
        except Refused as refusal:
            if refusal.diagnostics[0].code == "syntax":
                _refuse_dialect(text, self.path)
            raise

    def span(self, first: Name, last: Name | None = None) -> Span:
        return span_of(self.path, first, last)

    def unsupported(self, node: Node) -> Diagnostic:
        names = [each for each in node.parts if isinstance(each, Name)]
        what, help = (each.format(*(name.text for name in names)) for each in _FOREIGN[node.rule])
        message = f"{what} has no counterpart in Chorister"
        return problem("unsupported", message, self.span(names[0], names[-1]), help)

    def main_protocol(self) -> str:
        """The protocol that the user can only mean: the one that no other builds on."""
        called = set()
        for name, protocol in self.protocols.items():
            nodes = [protocol.body]
            for node in nodes:
                nodes += [each for each in node.parts if isinstance(each, Node)]
                if node.rule == "call" and node.parts[0].text != name:
                    called.add(node.parts[0].text.rpartition(".")[2])
        names = [name for name, each in self.protocols.items() if not each.aux]
        names = [name for name in names if name not in called] or names or list(self.protocols)
        if len(names) > 1:
            raise SeveralProtocols(names)
        return names[0] if names else self.refuse_as_empty()

    def refuse_as_empty(self) -> NoReturn:
        message = "there is nothing to convert: this module has no global protocol"
        raise Refused(self.problems or [problem("unsupported", message, self.span(self.name))])


def _refuse_dialect(text: str, path: str) -> None:
    plain = without_comments(text, path, is_scribble=True)
    plain = re.sub(r'"[^"]*"', lambda string: " " * len(string[0]), plain)
    for mark, what, dialect, help in _DIALECTS:
        if found := re.search(mark, plain):
            message = f"{what} belongs to {dialect}, a dialect that Chorister does not read"
            raise Refused([problem("unsupported", message, Span(path, *found.span()), help)])
