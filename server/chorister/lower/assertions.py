"""From `assert` items to conditions on the states and branches of machines.

An atom that can never be true makes a `never` pass, so each must name something that is there.
An assertion that holds only because a range is empty, or a computed index is out of reach, gets a
warning: it may be right for other constants, or be a bound, as in `never (B at Holding(Size + 1))`.
"""

import re
from collections.abc import Collection, Container, Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple, assert_never, cast
from unicodedata import normalize

from chorister.base import limits
from chorister.base.diagnostics import Diagnostic
from chorister.base.names import family_of
from chorister.calculus.model import assertions as model
from chorister.calculus.model.assertions import Apply, Assertion, Atom, Condition, evaluate
from chorister.calculus.model.local import Action, Machine
from chorister.lower.choices import too_large
from chorister.lower.places import Arguments, Places
from chorister.lower.program import Definition, Program
from chorister.lower.sites import Site, Sites
from chorister.lower.values import BadValue, Scope, Values
from chorister.syntax import tree
from chorister.syntax.phrases import action_text, name_text, step_text
from chorister.syntax.walk import atoms_of, leaves, names_of, subexpressions, walk

_QUANTIFIERS = {"all": "and", "some": "or", "count": "+"}
_BETWEEN_WORDS = re.compile(r"[\s!-&(-/:-@\[-^{-~⊕→⟨⟩]+")
_ARITHMETIC = ("+", "-", "*", "/", "%")
_IF_EMPTY = "widen the range. If it may be empty, put a condition on its bounds before it"
_IF_MISSED = "check the values that it computes: the participant has no step or part with them"

WrittenAtom = tree.At | tree.Did


class Clause(NamedTuple):
    """A condition, with the words that explain its value."""

    condition: Condition
    parts: tuple["Clause", ...] = ()
    text: str = ""
    """That of an atom, with its values."""
    bound: tuple[str, ...] = ()
    """The values of the ranges that it is the body of, such as `t = 1`."""

    def reasons(self, facts: Container[Atom]) -> Iterator["Clause"]:
        """Itself, and the clauses within it that decide its value."""
        yield self
        holds, parts = bool(evaluate(self.condition, facts)), self.parts
        operator = self.condition.operator if isinstance(self.condition, Apply) else ""
        if operator == ("or" if holds else "and"):
            parts = (
                next(each for each in parts if bool(evaluate(each.condition, facts)) == holds),
            )
        elif operator == "+" and holds:
            parts = tuple(each for each in parts if evaluate(each.condition, facts))
        for each in parts:
            yield from (each._replace(bound=()) if len(parts) > 1 else each).reasons(facts)


class Assertions:
    """Lowers the assertions of a written program against some machines. Their `origin` is the
    places of a system, or the protocol that they are projected from."""

    def __init__(
        self,
        program: Program,
        machines: Iterable[Machine],
        origin: Places | Definition,
        sites: Sites,
    ) -> None:
        self.clauses: dict[Assertion, Clause] = {}
        self._program, self._origin, self._sites = program, origin, sites
        self._machines = {machine.name: machine for machine in machines}
        self._values = Values(program)
        self._branches: dict[str, dict[Action, list[int]]] = {}
        self._found: dict[WrittenAtom, bool] = {}
        """The atoms that name something in the expansion: True if that has a state or a branch."""
        self._subjects: dict[WrittenAtom, str] = {}
        self._missed: dict[WrittenAtom, str] = {}
        """The atoms whose computed values have named nothing, each with the first such values."""
        self._has_cases: dict[tree.Range, bool] = {}

    def add(self, definition: Definition, is_named: bool = False) -> list[Diagnostic]:
        """Returns a warning, or the error that keeps it out of `clauses`. `is_named` says that its
        names and ranges have been checked already."""
        item, scope = definition.item, self._values.scope(definition)
        if item.broken or item.value is None:
            return []
        self._found, self._subjects, self._missed, self._has_cases = {}, {}, {}, {}
        try:
            clause = _truth(self._clause(item.value, scope))
            self._check_compared(item.value, scope)
            for atom in () if is_named else atoms_of(item.value):
                self._check_named(atom, scope)
            mode = cast(model.Mode, item.name.text)
            assertion = Assertion(mode, clause.condition, len(self._sites))
            warnings = [] if is_named else self._check_vacuous(assertion, scope)
        except BadValue as error:
            return [error.diagnostic] if error.diagnostic else []
        except limits.LimitError as error:
            return [too_large(error, definition.name_span)]
        self._sites.append(Site(definition, item.name._replace(end=item.length)))
        self.clauses[assertion] = clause
        return warnings

    def _clause(self, node: tree.Expression, scope: Scope) -> Clause:
        if not atoms_of(node):
            return Clause(scope.integer(node))
        match node:
            case tree.At():
                return self._at(node, scope)
            case tree.Did():
                return self._did(node, scope)
            case tree.Parenthesised():
                return self._clause(node.body, scope)
            case tree.Unary(tree.Name("-")):
                return _apply("-", [Clause(0), self._clause(node.operand, scope)])
            case tree.Unary():
                return _apply("not", [_truth(self._clause(node.operand, scope))])
            case tree.Operation():
                return self._operation(node, scope)
            case tree.Quantified():
                name, cases = node.range.variable.text, []
                for each in scope.each(node.range):
                    body = _truth(self._clause(node.body, each))
                    cases.append(body._replace(bound=(f"{name} = {each.bound[name]}", *body.bound)))
                self._has_cases[node.range] = bool(cases) or self._has_cases.get(node.range, False)
                return _apply(_QUANTIFIERS[node.quantifier.text], cases)
            case tree.Name() | tree.Number():
                return Clause(scope.integer(node))
            case _:
                assert_never(node)

    def _operation(self, node: tree.Operation, scope: Scope) -> Clause:
        sign, parts = node.operators[0].text, []
        if sign in ("and", "or"):
            for operand in node.operands:
                parts.append(part := _truth(self._clause(operand, scope)))
                if part.condition == int(sign == "or") and not part.text:
                    break  # It guards the rest, as in `i < N and Node[i + 1] at Leader`.
            return _apply(sign, parts)
        result = self._clause(node.operands[0], scope)
        for operator, operand in zip(node.operators, node.operands[1:], strict=True):
            other = self._clause(operand, scope)
            if operator.text in "/%" and not (isinstance(other.condition, int) and other.condition):
                raise scope.error(operand, "this divisor can be zero", "divide by a constant")
            is_sum = isinstance(result.condition, Apply) and result.condition.operator == "+"
            earlier = result.parts if is_sum and operator.text == "+" else (result,)
            result = _apply(operator.text, [*earlier, other])
        return result

    def _at(self, node: tree.At, scope: Scope) -> Clause:
        name, part = self._subject(node, scope), node.part.text
        if isinstance(self._origin, Definition):
            help = "say what has happened instead, as in `A did a!x`"
            raise scope.error(node, "a global type has no places for `at`", help)
        arguments = tuple([scope.value(each) for each in node.arguments])
        own = self._origin.regions(name, part)
        regions = [states for values, states in own if not arguments or values == arguments]
        states = frozenset(state for region in regions for state in region)
        text = f"{name} at {part}" + (f"({', '.join(map(str, arguments))})" if arguments else "")
        if regions:
            self._found[node] = bool(states) or self._found.get(node, False)
        elif arguments:
            self._check_arguments(node, arguments, [values for values, _ in own], scope)
            given = zip(node.arguments, arguments, strict=True)
            if any(isinstance(value, int) and _is_computed(each) for each, value in given):
                self._missed.setdefault(node, text)
        return Clause(model.At(name, states) if states else 0, text=text)

    def _did(self, node: tree.Did, scope: Scope) -> Clause:
        name = self._subject(node, scope)
        step = scope._replace(owner=name).action(node.action)
        if step.peer:
            self._participant(step.peer.text, step.peer, scope)
        action = step.send, step.channel.text, step.sort.text
        branches = frozenset((state, action) for state in self._states_with(name).get(action, ()))
        text = f"{name} did {action_text(*action)}"
        if branches:
            self._found[node] = True
        elif any(_is_computed(i.value) for each in names_of(node.action) for i in each.indices):
            self._missed.setdefault(node, text)
        return Clause(model.Did(name, branches) if branches else 0, text=text)

    def _states_with(self, name: str) -> dict[Action, list[int]]:
        if name not in self._branches:
            table = self._branches[name] = {}
            for number, state in enumerate(self._machines[name].states):
                for branch in state:
                    table.setdefault(branch.action, []).append(number)
        return self._branches[name]

    def _subject(self, node: WrittenAtom, scope: Scope) -> str:
        self._values.spend(4)
        name = self._participant(scope.name(node.participant), node.participant, scope)
        self._subjects[node] = name
        return name

    def _participant(self, name: str, written: tree.Name, scope: Scope) -> str:
        if name not in self._machines:
            known = self._machines if "[" in name else {*map(family_of, self._machines)} - {name}
            raise _undefined(scope, written, f"there is no participant called {name}", name, known)
        return name

    def _check_vacuous(self, assertion: Assertion, scope: Scope) -> list[Diagnostic]:
        """Empty ranges and missed values are fine at the edge of what does check something."""
        empty = [values for values, has_cases in self._has_cases.items() if not has_cases]
        missed = [atom for atom in self._missed if atom not in self._found]
        if not (empty or missed) or _constant(assertion.sought) != (assertion.mode == "sometimes"):
            return []
        cause = "this range is empty" if empty else f"`{self._missed[missed[0]]}` can never be true"
        message, help = (
            f"{cause}, so the assertion checks nothing",
            _IF_EMPTY if empty else _IF_MISSED,
        )
        warning = scope.diagnostic((empty or missed)[0], message, help, "not-proved")
        return [warning._replace(severity="warning")]

    def _check_arguments(
        self, node: tree.At, values: Arguments, own: list[Arguments], scope: Scope
    ) -> None:
        """For values that are none of the participant's `own`. A number or an index may be out of
        reach, but no name."""
        parts = self._program.of_kind("local")
        wanted = [len(p.item.parameters) for p in parts if p.item.name.text == node.part.text]
        if wanted and len(values) not in wanted:
            message = f"`{node.part.text}` has {wanted[0]} parameters, and is given {len(values)}"
            raise scope.error(node, message, "give a value for each, or none to mean any")
        for place, (written, value) in enumerate(zip(node.arguments, values, strict=True)):
            given = {each[place] for each in own if place < len(each)}
            names = {each for each in given if isinstance(each, str)}
            if isinstance(value, str):
                if names or not given:
                    names |= _passed(self._text_of(node))
                if _form(value) not in map(_form, names):
                    message = f"`{node.part.text}` is never given `{value}` here"
                    raise _undefined(scope, written, message, value, [*sorted(names), *scope.bound])
            elif given and given == names:
                message = f"`{node.part.text}` is given a name here, and never a number"
                raise scope.error(written, message, f"write one, such as `{min(names)}`")

    def _check_compared(self, condition: tree.Expression, scope: Scope) -> None:
        """A name that is compared must be a value that something else in the program can have."""
        nodes = subexpressions(condition)
        bound = {node.variable.text for node in nodes if isinstance(node, tree.Range)}
        tests = (node for node in nodes if isinstance(node, tree.Operation))
        compared = (each for node in tests for each in node.operands if isinstance(each, tree.Name))
        for name in (each for each in compared if each.text not in bound):
            known = self._program.derived("words", self._words)
            if name.text not in known:
                message = f"nothing else in the program mentions `{name.text}`"
                raise _undefined(scope, name, message, name.text, known)

    def _words(self) -> set[str]:
        program = self._program
        items = (each for each in program.definitions if each.item.kind != "assert")
        texts = (program.files[path].text[at : at + item.length] for path, at, item in items)
        words = {normalize("NFC", word) for text in texts for word in _BETWEEN_WORDS.split(text)}
        return words | set(map(str, program.settings.values()))

    def _check_named(self, atom: WrittenAtom, scope: Scope) -> None:
        """An atom that is never true of the expansion must at least be in the participant's text,
        as when an `if` has left it out."""
        if self._found.get(atom):
            return
        name = self._subjects.get(atom, atom.participant.text)
        reached = self._text_of(atom)
        has_process = reached and isinstance(self._origin, Places)  # Its family may be empty.
        if not has_process and all(family_of(each) != family_of(name) for each in self._machines):
            self._participant(name, atom.participant, scope)
        if isinstance(atom, tree.Did):
            steps = (step for each in reached for step in _steps(each.item, atom.participant))
            if not any(_may_be(atom.action, step) for step in steps):
                text = step_text(atom.action)
                own = self._states_with(name) if name in self._machines else ()
                known = [action_text(*action) for action in own]
                raise _undefined(scope, atom.action, f"{name} has no step `{text}`", text, known)
            return
        part = atom.part.text
        if atom in self._found:
            message = f"{name} is never at `{part}`, as that has no place of its own"
            raise scope.error(atom.part, message, "name a part in which it acts, waits or ends")
        known = [each.item.name.text for each in reached if each.is_part]
        terms = [term for each in reached if each.item.body for term in walk(each.item.body)]
        if not atom.arguments:
            known += [term.variable.text for term in terms if isinstance(term, tree.Rec)]
        if part not in known:
            raise _undefined(scope, atom.part, f"{name} has no part or loop `{part}`", part, known)
        uses = [t for t in terms if isinstance(t, tree.Reference) and t.name.text == part]
        if atom.arguments and not any(_may_equal(atom.arguments, u.arguments) for u in uses):
            raise _undefined(scope, atom, f"{name} never gives `{part}` these values", "", ())

    def _text_of(self, atom: WrittenAtom) -> Collection[Definition]:
        """The items to look in. A protocol that has one of an assertion's steps may have forgotten
        the others, which is what the assertion is there to find."""
        program, origin = self._program, self._origin
        if isinstance(origin, Definition):
            roots = [p for p in program.of_kind("protocol") if self._found or p.key == origin.key]
        else:
            family = family_of(self._subjects.get(atom, atom.participant.text))
            roots = [each for each in program.of_kind("process") if each.item.name.text == family]
            roots = [each for each in roots if _may_name(each.item.name, atom.participant)] or roots
        key = Assertions, *(each.key for each in roots)
        return program.derived(key, lambda: program.reached_from(roots)).values()


def _apply(operator: str, parts: list[Clause]) -> Clause:
    return Clause(Apply(operator, tuple([each.condition for each in parts])), tuple(parts))


def _truth(clause: Clause) -> Clause:
    """The clause as 1 or 0."""
    if isinstance(condition := clause.condition, int):
        return clause._replace(condition=int(bool(condition)))
    is_number = isinstance(condition, Apply) and condition.operator in _ARITHMETIC
    return _apply("!=", [clause, Clause(0)]) if is_number else clause


def _constant(condition: Condition) -> int | None:
    """Its value, if that plainly depends on no atom."""
    if not isinstance(condition, Apply):
        return condition if isinstance(condition, int) else None
    values = [_constant(operand) for operand in condition.operands]
    known = tuple(value for value in values if value is not None)
    deciding = {"and": 0, "or": 1}.get(condition.operator)
    is_decided = len(known) == len(values) or deciding in known
    return evaluate(Apply(condition.operator, known), ()) if is_decided else None


def _is_computed(value: tree.Expression | tree.Range) -> bool:
    return any(isinstance(each, tree.Name) for each in subexpressions(value))


def _may_equal(one: Iterable[object], other: Iterable[object]) -> bool:
    """Whether two lists of indices or arguments can have the same values."""
    return all(
        a.value == b.value if isinstance(a, tree.Number) and isinstance(b, tree.Number) else a and b
        for a, b in zip_longest(one, other)
    )


def _may_name(one: tree.Name, other: tree.Name) -> bool:
    values = ([index.value for index in name.indices] for name in (one, other))
    return one.text == other.text and _may_equal(*values)


def _may_be(one: tree.Action, other: tree.Action) -> bool:
    is_alike = (one.send, bool(one.peer)) == (other.send, bool(other.peer))
    return is_alike and all(map(_may_name, names_of(one), names_of(other)))


def _steps(item: tree.Item, who: tree.Name) -> Iterator[tree.Action]:
    """Those that it writes for a participant, unless a parameter stands for one of their names."""
    parameters = {each.text for each in item.parameters}
    for step in leaves(item.body):
        if isinstance(step, tree.Reference) or any(n.text in parameters for n in names_of(step)):
            continue
        if isinstance(step, tree.Action):
            yield step
            continue
        ends = (True, step.sender, step.receiver), (False, step.receiver, step.sender)
        for send, own, other in ends:
            if _may_name(own, who):
                is_named = step.channel.text or name_text(own) == name_text(other)
                peer = step.peer or (None if is_named else other)
                yield tree.Action(step.channel, send, step.sort, peer=peer)


def _form(name: str) -> tuple[str, int]:
    return family_of(name), name.count("[")


def _passed(text: Iterable[Definition]) -> set[str]:
    """The names that the text passes to parts, and that stand for themselves."""
    return {
        name_text(argument)
        for each in text
        for use in leaves(each.item.body)
        if isinstance(use, tree.Reference)
        for argument in use.arguments
        if isinstance(argument, tree.Name)
        and all(argument.text != parameter.text for parameter in each.item.parameters)
    }


def _undefined(
    scope: Scope, node: tree.Expression | tree.Action, message: str, word: str, known: Iterable[str]
) -> BadValue:
    help = "an assertion about it could never be broken, so name one that is there"
    return scope.undefined(node, message, help, word, sorted(known))
