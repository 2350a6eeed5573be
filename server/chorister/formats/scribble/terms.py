"""Writes the instances of Scribble protocols as global types, in the shape that they were given.

The offsets in these terms are numbers of `places`, as one term may come from several files.
"""

from collections.abc import Iterator

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.formats.model import problem
from chorister.formats.outline import Outline
from chorister.formats.scribble import tree
from chorister.formats.scribble.instances import Expansion, Instance
from chorister.formats.scribble.sequences import Piece, in_sequence
from chorister.formats.scribble.vocabulary import Vocabulary
from chorister.syntax.tree import Choice, Message, Name, Parallel, Rec, Reference, Term

TAG = "#"


class TermWriter:
    """If `tagged`, each sort ends in `TAG` and its place, so that no two guards are the same."""

    def __init__(
        self, expansion: Expansion, plan: Outline, vocabulary: Vocabulary, tagged: bool = False
    ) -> None:
        self._tagged = tagged
        self.places: list[Span] = []
        self.problems: list[Diagnostic] = []
        self._expansion = expansion
        self._instances = expansion.instances
        self._plan = plan
        self._words = vocabulary
        self._variables: dict[int, str] = {}
        """The instances that are being written as loops."""
        self._openers: dict[int, str | None] = {}

    def definition(self, number: int, is_protocol: bool) -> tuple[Name, Term]:
        """A protocol that calls itself is a `rec`, whereas a part can use its own name."""
        instance = self._instances[number]
        name = self._name(self._words.parts[number], instance, instance.survey.protocol.name)
        if is_protocol and number in self._plan.loops:
            return name, self._loop(number, self._words.restart)
        return name, self._block(instance, instance.survey.protocol.body)

    def _loop(self, number: int, variable: str) -> Term:
        instance = self._instances[number]
        protocol = instance.survey.protocol
        self._variables[number] = variable
        body = self._block(instance, protocol.body)
        del self._variables[number]
        name = self._name(variable, instance, protocol.name)
        return Rec(name, body, name.start, name.end)

    def _block(self, instance: Instance, block: tree.Block) -> Term:
        pieces: list[Piece] = []
        stack = [(instance, iter(block))]
        while stack:
            instance, rest = stack[-1]
            statement = next(rest, None)
            if statement is None:
                stack.pop()
                continue
            if isinstance(statement, tree.Choice):
                self._check_chooser(instance, statement)
            if inside := self._in_place(instance, statement):
                callee, body = inside
                stack.append((callee, iter(body)))
            else:
                pieces += self._pieces(instance, statement)
        return in_sequence(pieces)

    def _in_place(
        self, instance: Instance, statement: tree.Statement
    ) -> tuple[Instance, tree.Block] | None:
        """What a statement comes to, if it needs no construct of its own."""
        if isinstance(statement, tree.Call):
            number = instance.calls[statement.protocol.start]
            callee = self._instances[number]
            return None if number in self._words.parts else (callee, callee.survey.protocol.body)
        if isinstance(statement, tree.Loop) and statement.variable in instance.survey.loops:
            return None
        blocks = tree.blocks_in(statement)
        return (instance, blocks[0]) if len(blocks) == 1 else None

    def _pieces(self, instance: Instance, statement: tree.Statement) -> list[Piece]:
        """This is no generator, as Python 3.12 allows too few of those inside one another."""
        inner = tuple([self._block(instance, block) for block in tree.blocks_in(statement)])
        if isinstance(statement, tree.Transfer):
            return list(self._messages(instance, statement))
        if isinstance(statement, tree.Choice):
            return [_choice(inner, self._name("+", instance, statement.keyword))]
        if isinstance(statement, tree.Threads):
            bar = self._name("|", instance, statement.keyword)
            return [Parallel(inner, (bar,) * (len(inner) - 1), bar.start, bar.end)]
        if isinstance(statement, tree.Loop | tree.Continue):
            word = self._words.variables[statement.variable.text]
            name = self._name(word, instance, statement.variable)
            start, end = name.start, name.end
            return [Rec(name, inner[0], start, end) if inner else Reference(name, start, end)]
        return [self._call(instance, statement)] if isinstance(statement, tree.Call) else []

    def _call(self, instance: Instance, call: tree.Call) -> Term:
        number = instance.calls[call.protocol.start]
        word = self._variables.get(number)
        if word is None and number not in self._plan.named:
            return self._loop(number, self._words.parts[number])
        name = self._name(word or self._words.parts[number], instance, call.protocol)
        return Reference(name, name.start, name.end)

    def _messages(self, instance: Instance, transfer: tree.Transfer) -> Iterator[Message]:
        words = self._words
        written = Name("", transfer.message.label.start, transfer.end)
        place = self._name("", instance, written).start
        sender = words.roles[instance.roles[transfer.sender.text]]
        sort = words.sorts[self._expansion.signature(instance, transfer.message)]
        sort = f"{sort}{TAG}{place}" if self._tagged else sort
        for each in transfer.receivers:
            receiver = words.roles[instance.roles[each.text]]
            parts = sender, receiver, words.channels[sender, receiver], sort
            first, second, channel, label = (Name(part, place, place) for part in parts)
            yield Message(first, second, channel, label, place, place)

    def _name(self, text: str, instance: Instance, source: Name) -> Name:
        place = len(self.places)
        if not place % 1000:
            work.checkpoint()
        self.places.append(instance.survey.module.span(source))
        return Name(text, place, place)

    def _check_chooser(self, instance: Instance, choice: tree.Choice) -> None:
        """A global type has no `at`. Where the branches disagree, `check` has the rest to say."""
        chooser = instance.roles[choice.chooser.text]
        openers = [role for block in choice.branches if (role := self._opener(instance, block))]
        if openers and chooser not in openers:
            self.problems.append(
                problem(
                    "choice-sender",
                    f"this choice is at `{chooser}`, but it is `{openers[0]}` that sends first",
                    instance.survey.module.span(choice.chooser),
                    f"start each branch with a message from `{chooser}`",
                )
            )

    def _opener(self, instance: Instance, block: tree.Block) -> str | None:
        """Who acts first in a block, if that can be seen without following a loop."""
        passed, role = [], None
        while block:
            first, block = block[0], ()
            if isinstance(first, tree.Transfer | tree.Choice):
                actor = first.sender if isinstance(first, tree.Transfer) else first.chooser
                role = instance.roles[actor.text]
            elif isinstance(first, tree.Loop):
                block = first.body
            elif isinstance(first, tree.Call):
                number = instance.calls[first.protocol.start]
                role = self._openers.get(number)
                if number not in self._openers:
                    self._openers[number] = None
                    passed.append(number)
                    instance = self._instances[number]
                    block = instance.survey.protocol.body
        self._openers.update(dict.fromkeys(passed, role))
        return role


def _choice(branches: tuple[Term, ...], plus: Name) -> Term:
    """Branches that are only the same `continue` or `do` count once."""
    distinct = {
        branch.name.text if isinstance(branch, Reference) else number: branch
        for number, branch in enumerate(branches)
    }
    kept = tuple(distinct.values())
    return Choice(kept, (plus,) * (len(kept) - 1), plus.start, plus.end) if kept[1:] else kept[0]
