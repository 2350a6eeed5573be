"""A Python module with a class for each state, whose methods are the actions allowed there."""

import ast
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from importlib import resources

from chorister.base import work
from chorister.base.fresh import FreshNames
from chorister.base.names import ends_of, family_of, is_placeholder
from chorister.base.sorts import Sort
from chorister.calculus.model.channels import ChannelIndex
from chorister.calculus.model.local import CRASH, SILENT, Machine, State, System, Transition
from chorister.calculus.model.minimise import minimal
from chorister.runtime.contract import Contract
from chorister.runtime.generate import spelling
from chorister.runtime.generate.spelling import class_name, docstring, identifier, string
from chorister.syntax.phrases import action_text

_WIDTH = 100
_OWN_NAMES = {"QueueTransport", "dataclasses", "self", "next", "mro", "super", "tuple"}
_OWN_NAMES |= {"branch", "payload"}
"""What the code below uses besides the prelude's names. A dataclass cannot have a field `mro`."""

Parameters = dict[str, str]
"""The type of each."""


def python_module(contract: Contract, source: str, role: str | None = None) -> str:
    """The endpoints of everybody, or of the participant or family `role`. Raises `NoResult`."""
    work.stage("Writing")
    system = contract.system
    chosen = [each for each in system.machines if role in (None, family_of(each.name))]
    chosen = chosen or [contract.machine(role or "")]
    prelude = resources.files(__package__).joinpath("prelude.py").read_text("utf-8")
    prelude = prelude.partition("\n")[2]
    machines = [minimal(machine, keep_order=True) for machine in chosen]
    module = _Module(machines, _names_in(prelude), _mortal(system))
    title = f"Endpoints for {source}, written by `chorister generate`. Do not edit."
    blocks = [module.transport(system), *module.endpoints()]
    if any("@dataclasses" in block for block in blocks):
        prelude = prelude.replace("import json\n", "import dataclasses\nimport json\n")
    return "\n\n".join(
        [f"{docstring(title)}\n{''.join(_remarks(contract))}{prelude}", *module.aliases(), *blocks]
    )


def _remarks(contract: Contract) -> Iterator[str]:
    """What the protocol says that the module does not do."""
    lossy, duplicating, unordered, holds, crashes = contract.system.failures
    facts = {
        "A transport may lose messages on": lossy,
        "A transport may repeat messages on": duplicating,
        "A transport may reorder messages on": unordered,
        "Safety may rest on sizes that `QueueTransport` lacks": {f"{c}={n}" for c, n in holds},
        "These may crash": {name for each in crashes for name in each.participants},
    }
    remarks = [f"{fact}: {', '.join(sorted(names))}." for fact, names in facts.items() if names]
    if contract.assertions:
        remarks.append("The protocol's assertions are not checked as it runs.")
    return (f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, _WIDTH - 2))


def _mortal(system: System) -> dict[str, list[str]]:
    """The senders of each channel that can close, as they may all crash."""
    mortal = {name for each in system.failures.crashes for name in each.participants}
    ends = ChannelIndex(system).ends.items() if mortal else ()
    return {name: [*users] for (name, send), users in ends if send and mortal >= {*users}}


def _patient(system: System) -> Iterator[str]:
    """The participants with no state that both sends and receives, as a timeout does."""
    for machine in system.machines:
        if all(len({each.send for each in machine.states[at]}) < 2 for at in machine.selecting):
            yield machine.name


def _names_in(code: str) -> set[str]:
    """The names that the prelude defines at its top level."""
    names = {name.partition("[")[0] for name in spelling.BUILT_IN.values()} | _OWN_NAMES
    for node in ast.parse(code).body:
        if isinstance(node, ast.Import | ast.ImportFrom):
            names.update(alias.asname or alias.name for alias in node.names)
        elif isinstance(node, ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.AnnAssign):
            names.add(ast.unparse(node.target))
    return names | {"Exception", "BaseException"}


class _Scope(FreshNames):
    """The names of a class or a method, which hide none of the module's."""

    def __init__(self, module: FreshNames) -> None:
        super().__init__()
        self._module = module.taken

    def fresh(self, wanted: str) -> str:
        name = super().fresh(wanted)
        return self.fresh(f"{name}_") if name in self._module else name


class _Module:
    def __init__(
        self, machines: Sequence[Machine], reserved: set[str], mortal: dict[str, list[str]]
    ) -> None:
        self._machines = machines
        self._mortal = mortal
        self._names = FreshNames(reserved)
        self._starts = self._names.rename((machine.name for machine in machines), class_name)
        given = {machine.name: _given_names(machine) for machine in machines}
        uses = Counter(name for names in given.values() for name in set(names.values()))
        self._classes: dict[tuple[str, int], str] = {}
        for participant, names in given.items():
            for state, name in names.items():
                if (state, name) != (0, self._starts[participant]):
                    is_clear = uses[name] == 1 and name not in self._names.taken
                    wanted = name if is_clear else class_name(participant, name)
                    self._classes[participant, state] = self._names.fresh(wanted)
        for machine in machines:
            self._classes.setdefault((machine.name, 0), self._starts[machine.name])
            for state, branches in enumerate(machine.states):
                if (machine.name, state) not in self._classes:
                    wanted = class_name(machine.name, *_doing(branches))
                    self._classes[machine.name, state] = self._names.fresh(wanted)
        self._types: dict[str, str] = {}
        """The alias of each type of the user's own."""
        for machine in machines:
            for sort in dict.fromkeys(each.sort for row in machine.states for each in row):
                for field in spelling.fields_of(sort):
                    self._type(field.type)
        self._ends: dict[str, str] = {}
        """The class of each participant that has finished, or rests for good."""
        for machine in machines:
            if () in machine.states:
                self._ends[machine.name] = self._classes[machine.name, machine.states.index(())]
            elif machine.resting:
                self._ends[machine.name] = self._names.fresh(class_name(machine.name, "End"))

    def _type(self, written: str) -> str:
        if built_in := spelling.BUILT_IN.get(written.lower()):
            return built_in
        if written not in self._types:
            self._types[written] = self._names.fresh(class_name(written))
        return self._types[written]

    def _parameters(self, sort: str, scope: _Scope | None = None, prefix: str = "") -> Parameters:
        scope = scope or _Scope(self._names)
        parameters = {}
        for name, written in spelling.fields_of(sort):
            annotation = self._type(written)
            name = name or ("value" if written.lower() in spelling.BUILT_IN else written.lower())
            parameters[scope.fresh(identifier(prefix + name, "field_"))] = annotation
        return parameters

    def aliases(self) -> list[str]:
        lines = [f"{name}: typing.TypeAlias = typing.Any\n" for name in self._types.values()]
        return ["".join(["# The protocol does not say what these are.\n", *lines])] if lines else []

    def transport(self, system: System) -> str:
        lines = [
            "class QueueTransport(_Queues):",
            '    """A transport in memory, for one session in one event loop."""',
            "",
            *_listed("    _participants = [", [string(m.name) for m in system.machines], "]"),
            *_listed("    _patient = [", [*map(string, _patient(system))], "]"),
        ]
        senders = [f"{string(c)}: [{', '.join(map(string, s))}]" for c, s in self._mortal.items()]
        lines += _listed("    _mortal = {", senders, "}") if senders else ()
        scope, messages = _Scope(self._names), []
        parameters: Parameters = {}
        for channel, held in system.queues:
            for message in held:
                own = self._parameters(message.sort, scope, f"{channel}_")
                parameters |= own
                payload = f"({', '.join(own)}{',' if len(own) == 1 else ''})"
                messages.append(f"({string(channel)}, {string(message.sort)}, {payload})")
        if messages:
            lines += ["", *_listed("    def __init__(", _signature(parameters), ") -> None:")]
            lines += ['        """It starts with the messages that the protocol has queued."""']
            lines += _listed("        super().__init__(", messages, ")")
        return _block(lines)

    def endpoints(self) -> Iterator[str]:
        for machine in self._machines:
            name = machine.name
            for state, branches in work.paced(enumerate(machine.states)):
                yield _block(self._state(machine, state, branches))
            if name in self._ends and () not in machine.states:
                yield _block(_head(self._ends[name], name, f"{name} rests for good.", True))
            if (first := self._classes[name, 0]) != self._starts[name]:
                yield f"{self._starts[name]}: typing.TypeAlias = {first}\n"

    def _state(self, machine: Machine, state: int, branches: State) -> Iterator[str]:
        name, own = machine.name, self._classes[machine.name, state]
        doing = " or ".join(f"`{action_text(*branch.action)}`" for branch in branches)
        rests = " It may rest." if state in machine.resting else ""
        about = f"{name} does {doing}.{rests}" if branches else f"{name} has finished."
        about += " It starts here." if state == 0 else ""
        yield from _head(own, name, about, machine.may_stop(state))
        closing = (t.channel for t in branches if not t.send and t.sort == CRASH)
        if watched := [string(f"{each}?{CRASH}") for each in closing if each in self._mortal]:
            yield from _listed("    _watches = [", watched, "]")
        members = _Scope(self._names)
        sends = [branch for branch in branches if branch.send]
        for branch, words in zip(sends, _tags(sends), strict=True):
            verb = "do" if branch.channel == SILENT else "send"
            yield from self._send(name, branch, members.fresh(_method(verb, words)))
        receives = [branch for branch in branches if not branch.send]
        if len(receives) == 1 and not rests:
            yield from self._receive_one(name, receives[0], members)
        elif receives:
            yield from self._receive_among(name, own, receives, bool(rests), members)

    def _outcome(self, participant: str, branch: Transition) -> tuple[Parameters, str]:
        """The fields of a branch's message, and the class of the state that follows."""
        return self._parameters(branch.sort), self._classes[participant, branch.target]

    def _send(self, participant: str, branch: Transition, method: str) -> Iterator[str]:
        parameters, target = self._outcome(participant, branch)
        yield ""
        yield from _listed(f"    async def {method}(", _signature(parameters), f") -> {target}:")
        arguments = [string(branch.channel), string(branch.sort), *parameters]
        if branch.channel == SILENT:
            yield "        await self._step()"
        else:
            yield from _listed("        await self._send(", arguments, ")")
        yield f"        return {target}(self._transport)"

    def _receive_one(self, participant: str, branch: Transition, members: _Scope) -> Iterator[str]:
        parameters, target = self._outcome(participant, branch)
        method = members.fresh(_method("receive", _tags([branch])[0]))
        result = f"tuple[{', '.join([*parameters.values(), target])}]" if parameters else target
        yield ""
        yield from _listed(f"    async def {method}(", ["self"], f") -> {result}:")
        if parameters:
            about = f"Returns {', '.join(parameters)} and the next state."
            yield f"        {docstring(about)}"
        yield from _awaiting("_, payload = " if parameters else "", [branch])
        yield f"        return {', '.join(_values(parameters, target))}"

    def _receive_among(
        self, participant: str, own: str, receives: list[Transition], rests: bool, members: _Scope
    ) -> Iterator[str]:
        cases = [
            (class_name("Got", *words), *self._outcome(participant, each))
            for each, words in zip(receives, _tags(receives), strict=True)
        ]
        if rests:
            cases.append(("NoMore", {}, self._ends[participant]))
        names = [members.fresh(wanted) for wanted, _, _ in cases]
        for name, (_, parameters, target) in zip(names, cases, strict=True):
            yield from ("", "    @dataclasses.dataclass(frozen=True)", f"    class {name}:")
            yield from (f"        {each}" for each in _signature(parameters | {"next": target})[1:])
        yield ""
        union = " | ".join(f"{own}.{name}" for name in names)
        if len(line := f"    async def receive(self) -> {union}:") <= _WIDTH:
            yield line
        else:
            yield "    async def receive(self) -> ("
            yield "        " + union.replace(" | ", "\n        | ")
            yield "    ):"
        payload = "payload" if any(parameters for _, parameters, _ in cases) else "_"
        yield from _awaiting(f"branch, {payload} = ", receives)
        for position, (_, parameters, target) in enumerate(cases):
            indent = " " * 8
            if position < len(cases) - 1:
                yield f"{indent}if branch == {position}:"
                indent += " " * 4
            yield from _listed(
                f"{indent}return self.{names[position]}(", _values(parameters, target), ")"
            )


def _given_names(machine: Machine) -> dict[int, str]:
    """The user's names for states, as the names of classes."""
    return {state: class_name(name) for state, name in machine.names if not is_placeholder(name)}


def _tags(branches: Sequence[Transition]) -> list[tuple[str, ...]]:
    """The words that tell each branch from the others: its label, its channel, or both."""
    labels = [Sort.of(branch.sort).label for branch in branches]
    uses = Counter(labels)
    return [
        (label,) if label and uses[label] == 1 else _with_channel(branch, label)
        for branch, label in zip(branches, labels, strict=True)
    ]


def _with_channel(branch: Transition, label: str) -> tuple[str, ...]:
    if ends := ends_of(branch.channel):
        return label, "to" if branch.send else "from", ends[branch.send]
    return branch.channel, label


def _doing(branches: State) -> tuple[str, ...]:
    """Words for a state that has no name."""
    if not branches:
        return ("End",)
    directions = {branch.send for branch in branches}
    verb = "Selects" if len(directions) > 1 else "Sends" if branches[0].send else "Awaits"
    verb = "Does" if all(branch.channel == SILENT for branch in branches) else verb
    first, *others = _tags(branches)
    return (verb, *first, *(("Or", *others[0]) if len(others) == 1 else ("Etc",) if others else ()))


def _method(verb: str, words: tuple[str, ...]) -> str:
    return identifier("_".join([verb, *filter(None, words)]), "")


def _head(name: str, participant: str, about: str, may_stop: bool) -> Iterator[str]:
    yield f"class {name}(_State):"
    yield from textwrap.wrap(
        docstring(about),
        _WIDTH,
        initial_indent="    ",
        subsequent_indent="    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    yield ""
    yield f"    _participant = {string(participant)}"
    if may_stop:
        yield "    may_stop = True"


def _signature(parameters: Parameters) -> list[str]:
    return ["self", *(f"{name}: {annotation}" for name, annotation in parameters.items())]


def _values(parameters: Parameters, target: str) -> list[str]:
    return [*(f"payload[{n}]" for n in range(len(parameters))), f"{target}(self._transport)"]


def _awaiting(assignment: str, receives: Sequence[Transition]) -> list[str]:
    branches = [
        f"({string(each.channel)}, {string(each.sort)}, {len(spelling.fields_of(each.sort))})"
        for each in receives
    ]
    return _listed(f"        {assignment}await self._receive(", branches, ")")


def _listed(opening: str, items: Sequence[str], closing: str) -> list[str]:
    """Items in brackets, on one line if they fit, or else on a line each."""
    line = f"{opening}{', '.join(items)}{closing}"
    if len(line) <= _WIDTH:
        return [line]
    indent = " " * (len(opening) - len(opening.lstrip()))
    return [opening, *(f"{indent}    {item}," for item in items), f"{indent}{closing}"]


def _block(lines: Iterable[str]) -> str:
    return "".join(f"{line}\n" for line in lines)
