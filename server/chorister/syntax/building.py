"""Makes the nodes of a tree as the grammar's rules are recognised.

A token that recovery made up has no text: it becomes an empty name, or a hole. Nodes that come
by the thousand are made with `tuple.__new__`, at half the cost of their constructors.
"""

from typing import Any

from chorister.syntax import automaton
from chorister.syntax.lexer import Token, normal_name, normal_sort
from chorister.syntax.tree import (
    Action,
    Chain,
    Choice,
    End,
    Group,
    Hole,
    Item,
    Language,
    Message,
    Name,
    Parallel,
    Rec,
    Reference,
    Select,
    Sequence,
)

_new = tuple.__new__
_OPERATORS = {"PLUS": "+", "OPLUS": "(+)", "SEMICOLON": ";", "BAR": "|"}


def build_item(tokens: list[Token], language: Language, offset: int) -> Item | None:
    """The item that the tokens spell, with ranges that count from `offset`; None if they don't."""
    item: Item | None = automaton.run(tokens, language, _Builder(offset))
    return item and item._replace(length=tokens[-1].end - offset)


class _Builder:
    """It has a method for each rule of the grammar, by the rule's name."""

    def __init__(self, offset: int) -> None:
        self.offset = offset

    def name(self, token: Token) -> Name:
        _, text, start, end = token
        if not text.isascii():
            text = normal_name(text)
        return _new(Name, (text, start - self.offset, end - self.offset))

    def sort(self, token: Token) -> Name:
        _, text, start, end = token
        if not (text.isalnum() and text.isascii()):
            text = normal_sort(text)
        return _new(Name, (text, start - self.offset, end - self.offset))

    def no_sort(self, after: Token) -> Name:
        place = after.end - self.offset
        return _new(Name, ("", place, place))

    def operators(self, children: list[Any]) -> tuple[Name, ...]:
        return tuple(
            _new(Name, (_OPERATORS[kind], start - self.offset, end - self.offset))
            for kind, _, start, end in children[1::2]
        )

    def only_item(self, children: list[Any]) -> Item | None:
        return children[0] if len(children) == 1 else None

    def process(self, children: list[Any]) -> Item:
        return Item("process", self.name(children[0]), children[2])

    def queue(self, children: list[Any]) -> Item:
        messages = tuple(map(self.sort, children[3:-1:2]))
        return Item("queue", self.name(children[0]), messages=messages)

    def declaration(self, children: list[Any]) -> Item:
        word, names = children[-1], tuple(map(self.name, children[:-1:2]))
        return Item(word.kind.lower(), self.name(word), declared=names)

    def definition(self, children: list[Any]) -> Item:
        return Item(children[0].kind.lower(), self.name(children[1]), children[3])

    def import_file(self, children: list[Any]) -> Item:
        _, text, start, end = children[1]
        return Item("import", Name(text[1:-1], start - self.offset, end - self.offset))

    def main(self, children: list[Any]) -> Item:
        return Item("protocol", Name("Main"), children[0])

    def choice(self, children: list[Any]) -> Choice:
        start, end = children[0].start, children[-1].end
        return Choice(tuple(children[::2]), self.operators(children), start, end)

    def sequence(self, children: list[Any]) -> Sequence:
        start, end = children[0].start, children[-1].end
        return Sequence(tuple(children[::2]), self.operators(children), start, end)

    def parallel(self, children: list[Any]) -> Parallel:
        start, end = children[0].start, children[-1].end
        return Parallel(tuple(children[::2]), self.operators(children), start, end)

    def chain(self, children: list[Any]) -> Chain:
        first, last = children[0], children[-1]
        if type(last) is type(first):
            return _new(Chain, (tuple(children[::2]), None, first.start, last.end))
        return _new(Chain, (tuple(children[:-1:2]), last, first.start, last.end))

    def rec(self, children: list[Any]) -> Rec:
        keyword, variable, _, body = children
        return Rec(self.name(variable), body, keyword.start - self.offset, body.end)

    def group(self, children: list[Any]) -> Group:
        return Group(children[1], children[0].start - self.offset, children[2].end - self.offset)

    def select(self, children: list[Any]) -> Select:
        keyword, group = children
        return Select(group, keyword.start - self.offset, group.end)

    def action(self, children: list[Any]) -> Action:
        channel, direction = self.name(children[0]), children[1]
        sort = self.sort(children[2]) if len(children) == 3 else self.no_sort(direction)
        return _new(Action, (channel, direction.text == "!", sort, channel.start, sort.end, -1))

    def message(self, children: list[Any]) -> Message:
        name = self.name
        sender, receiver, channel = name(children[0]), name(children[2]), name(children[4])
        if len(children) == 8:
            sort = self.sort(children[6])
        else:
            sort = self.no_sort(children[5 if len(children) == 7 else 4])
        end = children[-1].end - self.offset
        return _new(Message, (sender, receiver, channel, sort, sender.start, end, -1))

    def reference(self, children: list[Any]) -> Reference | Hole:
        name = self.name(children[0])
        return (
            _new(Reference, (name, name.start, name.end))
            if name.text
            else Hole(name.start, name.end)
        )

    def end(self, children: list[Any]) -> End:
        return End(children[0].start - self.offset, children[0].end - self.offset)

    lt = gt = only_item
    local_part = global_part = protocol = definition
    sharing = declaration
    local_type = global_choice = choice
    global_type = parallel
    local_sequence = global_sequence = sequence
    local_chain = global_chain = chain
    local_rec = global_rec = rec
    local_group = global_group = group
