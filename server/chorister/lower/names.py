"""Names that mean nothing, and names that mean two things."""

from collections.abc import Collection, Iterable

from chorister.base.diagnostics import Diagnostic, Edit, Fix, Label, Span
from chorister.base.lazy import lazy
from chorister.lower.program import Definition, DefinitionKey, Namespace, Program
from chorister.syntax.tree import ItemKind, Name, Rec
from chorister.syntax.walk import walk

_GUESSING_EFFORT = 30_000
"""How many pairs of names may be compared, in all, to suggest spellings."""
_ENDINGS = ("stop", "nil", "done", "skip", "exit", "close", "halt", "return")
"""What other notations call `end`."""
_NOUNS: dict[ItemKind, str] = {
    "process": "process",
    "queue": "queue",
    "local": "local part",
    "global": "global part",
    "protocol": "protocol",
}
_DUPLICATE_ADVICE: dict[ItemKind, str] = {
    "process": "a participant has one process: rename one of them, or remove it",
    "queue": "a channel has one queue: list all its messages in one place, oldest first",
}


class Resolver:
    """Finds the part that a name means, and reports it if there is not exactly one."""

    def __init__(
        self, program: Program, namespace: Namespace, diagnostics: list[Diagnostic]
    ) -> None:
        self._program = program
        self._namespace = namespace
        self._diagnostics = diagnostics
        self._effort = _GUESSING_EFFORT
        self._meanings: dict[tuple[str, str], list[Definition]] = {}
        self._binders: dict[DefinitionKey, dict[str, Name]] = {}

    def part(self, user: Definition, name: Name, variables: Collection[str]) -> Definition | None:
        key = (user.path, name.text)
        if (found := self._meanings.get(key)) is None:
            found = self._program.resolve(user.path, self._namespace, name.text)
            self._meanings[key] = found
        if len(found) == 1:
            return found[0]
        span = user.span(name.start, name.end)
        if not found:
            self._diagnostics.append(self._undefined(user, name.text, span, variables))
        elif found[0].path != found[-1].path:  # Two in one file are reported where they stand.
            self._diagnostics.append(_ambiguous(name.text, span, found))
        return None

    def _undefined(
        self, user: Definition, name: str, span: Span, variables: Collection[str]
    ) -> Diagnostic:
        error = Diagnostic(
            "undefined-name", "error", f"`{name}` is not defined", span, "no such part or variable"
        )
        if name.casefold() == "end":
            return error._replace(
                message=f"`{name}` is not defined: the keyword `end` is written in lower case",
                help="`end` stops, and any other name is a loop or a part",
                fixes=(respell(span, "end"),),
            )
        from chorister.syntax.errors.slips import TIMEOUT, TIMERS

        guesses = self._guesses(user.path, name, variables)
        if name.casefold() in _ENDINGS and not guesses:
            guesses = ["end"]
        advice = f"define it with `{self._namespace} {name} = …`, or loop with `rec {name} . (…)`"
        if name in TIMERS and self._namespace == "local":
            advice = f"{TIMEOUT}\nif it is a part, {advice}"
        error = error._replace(
            help=f"the nearest name that is defined is `{guesses[0]}`" if guesses else advice,
            fixes=tuple(respell(span, guess) for guess in guesses),
        )
        if binder := self._binders_in(user).get(name):
            return error._replace(
                message=f"`{name}` is used outside the `rec` that binds it",
                label="outside the loop",
                related=(Label(user.span(binder.start, binder.end), "the loop starts here"),),
                help=f"`rec {name} . (…)` reaches only as far as its `)`",
            )
        if namesake := self._named.get(name):
            return self._explain_namesake(error, namesake, advice)
        if not guesses and self._is_part(user) and (loop := self._loops.get(name)):
            return error._replace(
                message=f"`{name}` is the variable of a `rec` in another item",
                label="a part cannot see it",
                related=(Label(loop, "the loop starts here"),),
                help=f"make the loop a part too: write `{self._namespace} {name} = …` "
                f"in place of `rec {name} . …`",
            )
        return error

    def _explain_namesake(self, error: Diagnostic, other: Definition, advice: str) -> Diagnostic:
        name, kind = other.item.name.text, other.item.kind
        related = (Label(other.name_span, f"the {_NOUNS[kind]} {_spelt(kind, name)}"),)
        if kind == "process" and self._namespace == "local":
            message = f"{name} is a participant, and a process can go on only with a loop or a part"
            advice = f"to start again, write `{name}[ rec X . (… . X) ]`; to share behaviour, "
            advice += "name it with `local`"
        elif self._is_part(other):
            message = f"`{name}` is defined in a file that this one does not import"
            advice = "import that file here: a file sees only its own parts and those it imports"
        else:
            needed = f"a {self._namespace} part is needed here"
            message = f"{_spelt(kind, name)} is a {_NOUNS[kind]}, but {needed}"
        return error._replace(message=message, related=related, help=advice)

    def _guesses(self, path: str, name: str, variables: Collection[str]) -> list[str]:
        from chorister.base.guessing import near_names

        self._effort -= len(self._parts) + len(variables)
        if self._effort < 0:
            return []
        visible = self._program.visible_from(path)
        parts = (part.item.name.text for part in self._parts if part.path in visible)
        short = [variable for variable in variables if len(variable) <= 2 >= len(name)]
        return near_names(name, [*variables, *parts, "end"]) or short[::-1][:3]

    def _is_part(self, definition: Definition) -> bool:
        return definition.is_part and definition.namespace == self._namespace

    @lazy
    def _parts(self) -> list[Definition]:
        return [each for each in self._program.definitions if self._is_part(each)]

    @lazy
    def _named(self) -> dict[str, Definition]:
        items = [each for each in self._program.definitions if each.item.kind in _NOUNS]
        return {each.item.name.text: each for each in (*items, *self._parts)}

    @lazy
    def _loops(self) -> dict[str, Span]:
        """A `rec` of each variable, among the items that may use this kind of part."""
        return {
            variable.text: each.span(variable.start, variable.end)
            for each in reversed(self._program.with_types(self._namespace))
            for variable in self._binders_in(each).values()
        }

    def _binders_in(self, user: Definition) -> dict[str, Name]:
        if user.key not in self._binders:
            nodes = walk(user.item.body) if user.item.body else ()
            variables = (node.variable for node in nodes if isinstance(node, Rec))
            self._binders[user.key] = {variable.text: variable for variable in variables}
        return self._binders[user.key]


def _spelt(kind: ItemKind, name: str) -> str:
    """In a message, a participant's name stands bare."""
    return name if kind == "process" else f"`{name}`"


def respell(span: Span, name: str) -> Fix:
    return Fix(f"Change to `{name}`", (Edit(span, name),))


def _ambiguous(name: str, span: Span, found: list[Definition]) -> Diagnostic:
    return Diagnostic(
        "duplicate-name",
        "error",
        f"`{name}` is defined in more than one imported file",
        span,
        "which one is meant?",
        tuple(Label(each.name_span, f"one `{name}` is here") for each in found[:10]),
        "rename one of them, or define it in this file: a file's own parts come first",
    )


def without_duplicates(
    definitions: Iterable[Definition], diagnostics: list[Diagnostic], per_file: bool = False
) -> list[Definition]:
    """The first definition of each name. The others are reported."""
    firsts: dict[tuple[str, str], Definition] = {}
    for definition in definitions:
        name = definition.item.name.text
        first = firsts.setdefault((definition.path if per_file else "", name), definition)
        if first is not definition and name:
            diagnostics.append(_duplicate(first, definition))
    return list(firsts.values())


def _duplicate(first: Definition, second: Definition) -> Diagnostic:
    name, kind = second.item.name.text, second.item.kind
    message = f"`{name}` is defined twice"
    if kind in _DUPLICATE_ADVICE:
        message = f"{_spelt(kind, name)} has a second {_NOUNS[kind]}"
    elif first.item.name.start == first.item.name.end:
        message += ": a global type that opens a file is the protocol `Main`"
    return Diagnostic(
        "duplicate-name",
        "error",
        message,
        second.name_span,
        "defined again here",
        (Label(first.name_span, f"{_spelt(kind, name)} is also defined here"),),
        _DUPLICATE_ADVICE.get(kind, "rename one of them, or remove it"),
    )


def second_specification(first: Definition, second: Definition) -> Diagnostic:
    return Diagnostic(
        "duplicate-name",
        "error",
        f"this system has two specifications, `{first.item.name.text}` and "
        f"`{second.item.name.text}`",
        second.name_span,
        "a second protocol",
        (Label(first.name_span, "the other protocol"),),
        "a `.lt` file has one protocol, imports included: remove one, or make it a `global` part",
    )
