"""Makes the nodes of a tree as the grammar's rules are recognised.

A token that recovery made up has no text: it becomes an empty name, or a hole. Nodes that come
by the thousand are made with `tuple.__new__`, at half the cost of their constructors.
"""

from typing import Any

from chorister.syntax import automaton, tree
from chorister.syntax.lexer import Token, normal_name, normal_sort, without_gaps
from chorister.syntax.tree import Item, Language, Name

_new = tuple.__new__
_NO_CHANNEL = frozenset({"PEER", "SILENT", "OPEN_ANGLE"})
"""What stands where a step would have its channel."""
_OPERATORS = {"PLUS": "+", "OPLUS": "(+)", "SEMICOLON": ";", "BAR": "|"}
_JOINED_BY: dict[str, Any] = {"SEMICOLON": tree.Sequence, "BAR": tree.Parallel}


def build_item(tokens: list[Token], language: Language, offset: int) -> Item | None:
    """The item that the tokens spell, with ranges that count from `offset`; None if they don't."""
    builder = _Builder(offset)
    item: Item | None = automaton.run(tokens, language, builder)
    return item and item._replace(length=tokens[-1].end - offset, plain=builder.plain)


class _Builder:
    """It has a method for each rule of the grammar, by the rule's name.

    A name or a sort with no index stays a token until the rule round it is recognised.
    """

    def __init__(self, offset: int) -> None:
        self.offset = offset
        self.plain = True

    def name_of(self, token: Any) -> Any:
        """A token as a name. A node comes back as it is."""
        if type(token) is not Token:
            return token
        _, text, start, end = token
        if not text.isascii():
            text = normal_name(text)
        return _new(Name, (text, start - self.offset, end - self.offset, ()))

    def sort_of(self, token: Token | tuple[Name, int]) -> tuple[Name, int]:
        """A sort, and where it ends."""
        if type(token) is not Token:
            return token  # type: ignore[return-value]
        _, text, start, end = token
        if not (text.isalnum() and text.isascii()):
            text = normal_sort(text)
        end -= self.offset
        return _new(Name, (text, start - self.offset, end, ())), end

    def nothing(self, place: int) -> Name:
        return _new(Name, ("", place, place, ()))

    def range_of(self, children: list[Any]) -> tuple[int, int]:
        first, last = children[0], self.name_of(children[-1])
        return self.name_of(first).start, last.stop if type(last) is Name else last.end

    def operators(self, children: list[Any]) -> tuple[Name, ...]:
        return tuple(
            _new(Name, (_OPERATORS.get(kind, text), start - self.offset, end - self.offset, ()))
            for kind, text, start, end in children[1::2]
        )

    def only_item(self, children: list[Any]) -> Item | None:
        return children[0] if len(children) == 1 else None

    def process(self, children: list[Any]) -> Item:
        return Item("process", self.name_of(children[0]), children[2])

    def queue(self, children: list[Any]) -> Item:
        peer = self.name_of(children[2]) if children[1].kind == "ARROW" else None
        self.plain &= peer is None
        messages = tuple(self.sort_of(each)[0] for each in children[5 if peer else 3 : -1 : 2])
        return Item("queue", self.name_of(children[0]), messages=messages, peer=peer)

    def declaration(self, children: list[Any]) -> Item:
        value = None
        if children[-1].kind == "AMOUNT":
            amount = children.pop()
            value = self.number([amount]) if amount.text.isdigit() else self.name_of(amount)
            self.plain &= isinstance(value, tree.Number)
        word, names = children[-1], tuple(map(self.name_of, children[:-1:2]))
        return Item(word.kind.lower(), self.name_of(word), declared=names, value=value)

    def definition(self, children: list[Any]) -> Item:
        kind, name = children[0].kind.lower(), self.name_of(children[1])
        return Item(kind, name, children[-1], parameters=children[2] if children[4:] else ())

    def parameters(self, children: list[Any]) -> tuple[Name, ...]:
        return self.arguments(children)[0]

    def constant(self, children: list[Any]) -> Item:
        self.plain = False
        kind, name = children[0].kind.lower(), self.name_of(children[1])
        return Item(kind, name, value=self.name_of(children[3]))

    def import_file(self, children: list[Any]) -> Item:
        _, text, start, end = children[1]
        return Item("import", Name(text[1:-1], start - self.offset, end - self.offset))

    def main(self, children: list[Any]) -> Item:
        return Item("protocol", Name("Main"), children[0])

    def joined(self, children: list[Any]) -> Any:
        """A choice, a sequence or threads, as its operator says."""
        form = _JOINED_BY.get(children[1].kind, tree.Choice)
        start, end = children[0].start, children[-1].end
        return form(tuple(children[::2]), self.operators(children), start, end)

    def chain(self, children: list[Any]) -> tree.Chain:
        first, last = children[0], children[-1]
        if type(last) is type(first):
            return _new(tree.Chain, (tuple(children[::2]), None, first.start, last.end))
        return _new(tree.Chain, (tuple(children[:-1:2]), last, first.start, last.end))

    def rec(self, children: list[Any]) -> tree.Rec:
        keyword, variable, _, body = children
        return tree.Rec(self.name_of(variable), body, keyword.start - self.offset, body.end)

    def group(self, children: list[Any]) -> tree.Group:
        opener, body, closer = children
        return tree.Group(body, opener.start - self.offset, closer.end - self.offset)

    def select(self, children: list[Any]) -> tree.Select:
        keyword, group = children
        return tree.Select(group, keyword.start - self.offset, group.end)

    def conditional(self, children: list[Any]) -> tree.If:
        self.plain = False
        otherwise = children[6] if children[5:] else None
        return tree.If(self.name_of(children[2]), children[4], otherwise, *self.range_of(children))

    def each(self, children: list[Any]) -> tree.For:
        self.plain = False
        keyword, _, values, _, body = children
        if isinstance(body, tree.Action | tree.Message):
            body = self.chain([body])
        return tree.For(values, body, None, keyword.kind == "PAR", *self.range_of(children))

    def each_and_rest(self, children: list[Any]) -> tree.For:
        each: tree.For = children[0]
        return each._replace(rest=children[2], end=children[2].end)

    def action(self, children: list[Any]) -> tree.Action:
        channel = first = self.name_of(children[0])
        peer = None
        if children[0][0] in _NO_CHANNEL and type(children[0]) is Token:
            self.plain, channel = False, self.nothing(first.start)
            if children[0].kind == "SILENT":
                sort, end = self.sort_of(children[1])
                return tree.Action(channel, True, sort, first.start, end)
            del children[0]
            peer = self.name_of(children[0])
        direction = children[1]
        if len(children) == 3:
            sort, end = self.sort_of(children[2])
        else:
            end = direction.end - self.offset
            is_wild = direction.kind == "WILDCARD"
            sort = Name(tree.WILDCARD, end - 1, end) if is_wild else self.nothing(end)
        return _new(tree.Action, (channel, direction.text == "!", sort, first.start, end, -1, peer))

    def message(self, children: list[Any]) -> tree.Message:
        name = self.name_of
        sender, receiver, channel = name(children[0]), name(children[2]), name(children[4])
        peer, angles = None, children[5:]
        if children[4][0] in _NO_CHANNEL and type(children[4]) is Token:
            self.plain, channel = False, self.nothing(channel.start)
            if children[4].kind == "PEER":
                peer = name(angles.pop(0))
            else:
                angles = children[4:]
        end = angles[-1].end - self.offset if angles else (peer or channel).stop
        if len(angles) == 3:
            sort = self.sort_of(angles[1])[0]
        else:
            sort = self.nothing(angles[0].end - self.offset if angles else end)
        return _new(tree.Message, (sender, receiver, channel, sort, sender.start, end, -1, peer))

    def reference(self, children: list[Any]) -> tree.Reference | tree.Hole:
        name = self.name_of(children[0])
        arguments, end = children[1] if children[1:] else ((), name.end)
        if not name.text:
            return tree.Hole(name.start, end)
        return tree.Reference(name, name.start, end, arguments)

    def end(self, children: list[Any]) -> tree.End:
        return tree.End(children[0].start - self.offset, children[0].end - self.offset)

    def name(self, children: list[Any]) -> Name:
        name: Name = self.name_of(children[0])
        return name._replace(indices=tuple(children[1:]))

    def sort(self, children: list[Any]) -> tuple[Name, int]:
        end, payload = self.range_of(children)[1], ""
        if type(children[-1]) is Token:
            payload = normal_name(without_gaps(children.pop().text))
        label = self.name(children)
        return label._replace(text=label.text + payload), end

    def index(self, children: list[Any]) -> tree.Index:
        self.plain = False
        return tree.Index(self.name_of(children[1]), *self.range_of(children))

    def range(self, children: list[Any]) -> tree.Range:
        variable, low, high, *where = map(self.name_of, children[::2])
        condition = where[0] if where else None
        return tree.Range(variable, low, high, condition, *self.range_of(children))

    def arguments(self, children: list[Any]) -> tuple[tuple[Any, ...], int]:
        """The values, and where they end."""
        self.plain = False
        return tuple(map(self.name_of, children[1::2])), children[-1].end - self.offset

    def operation(self, children: list[Any]) -> tree.Operation:
        operands = tuple(map(self.name_of, children[::2]))
        return tree.Operation(operands, self.operators(children), *self.range_of(children))

    def unary(self, children: list[Any]) -> tree.Unary:
        operator, operand = map(self.name_of, children)
        return tree.Unary(operator, operand, *self.range_of(children))

    def number(self, children: list[Any]) -> tree.Number:
        return tree.Number(int(children[0].text or 0), *self.range_of(children))

    def parenthesised(self, children: list[Any]) -> tree.Parenthesised:
        return tree.Parenthesised(self.name_of(children[1]), *self.range_of(children))

    def at(self, children: list[Any]) -> tree.At:
        participant, part = self.name_of(children[0]), self.name_of(children[2])
        arguments, end = children[3] if children[3:] else ((), part.end)
        return tree.At(participant, part, arguments, participant.start, end)

    def did(self, children: list[Any]) -> tree.Did:
        return tree.Did(self.name_of(children[0]), children[2], *self.range_of(children))

    def quantified(self, children: list[Any]) -> tree.Quantified:
        word, body = self.name_of(children[0]), self.name_of(children[5])
        return tree.Quantified(word, children[2], body, *self.range_of(children))

    lt = gt = only_item
    local_part = global_part = protocol = definition
    head = variable = name
    subscript = index
    values = arguments
    deed = action
    deed_sort = sort
    failure = declaration
    assertion = constant
    local_type = global_type = global_choice = local_sequence = global_sequence = joined
    local_chain = global_chain = chain
    local_rec = global_rec = rec
    local_if = global_if = conditional
    local_each = global_each = each
    local_for = global_for = each_and_rest
    local_group = global_group = group
    local_select = global_select = select
    expression = conjunction = comparison = sum = product = operation
    negation = signed = unary
