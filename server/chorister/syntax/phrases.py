"""The text of what is printed on one line: names, expressions and steps."""

from collections.abc import Sequence
from typing import assert_never

from chorister.base.names import spelt_action, spelt_interaction
from chorister.syntax import tree

_STRENGTH = {"or": 1, "and": 2, "not": 3, "+": 5, "-": 5, "*": 6, "/": 6, "%": 6}
_COMPARISON, _SIGN = 4, 7


def spell_sort(sort: str) -> str:
    return sort.replace(",", ", ").replace(":", ": ") if "(" in sort else sort


def action_text(send: bool, channel: str, sort: str) -> str:
    return spelt_action(send, channel, spell_sort(sort))


def message_text(sender: str, receiver: str, channel: str, sort: str) -> str:
    return spelt_interaction(sender, receiver, channel, spell_sort(sort))


def channel_text(step: tree.Action | tree.Message) -> str:
    return f"@{name_text(step.peer)}" if step.peer else name_text(step.channel)


def step_text(step: tree.Action | tree.Message | tree.End) -> str:
    if isinstance(step, tree.End):
        return "end"
    channel = channel_text(step)
    if isinstance(step, tree.Action):
        return action_text(step.send, channel, name_text(step.sort))
    sender, receiver = name_text(step.sender), name_text(step.receiver)
    return message_text(sender, receiver, channel, name_text(step.sort))


def name_text(name: tree.Name) -> str:
    """With its indices, which come before any payload."""
    if not name.indices:
        return name.text
    label, parenthesis, payload = name.text.partition("(")
    indices = "".join([f"[{expression_text(index.value)}]" for index in name.indices])
    return label + indices + parenthesis + payload


def arguments_text(arguments: Sequence[tree.Expression]) -> str:
    return f"({', '.join([expression_text(each) for each in arguments])})" if arguments else ""


def expression_text(node: tree.Expression | tree.Range, place: int = 0) -> str:
    """It gets parentheses if it binds less tightly than `place`."""
    strength = _SIGN + 1
    match node:
        case tree.Name():
            text = name_text(node)
        case tree.Number(value):
            text, strength = str(value), _SIGN + (value >= 0)
        case tree.Unary(tree.Name(sign), operand):
            strength = _SIGN if sign == "-" else _STRENGTH[sign]
            text = ("-" if sign == "-" else "not ") + expression_text(operand, strength + 1)
        case tree.Operation(operands, operators):
            strength = _STRENGTH.get(operators[0].text, _COMPARISON)
            first, *others = [expression_text(each, strength + 1) for each in operands]
            pairs = zip(operators, others, strict=True)
            text = " ".join([first, *(f"{sign.text} {other}" for sign, other in pairs)])
        case tree.Parenthesised(body):
            text = f"({expression_text(body)})"
        case tree.Range(variable, low, high, condition):
            ends = [expression_text(each, _COMPARISON + 1) for each in (low, high)]
            text = f"{variable.text} in {'..'.join(ends)}"
            text += "" if condition is None else f" where {expression_text(condition)}"
        case tree.At(participant, part, arguments):
            text = f"{name_text(participant)} at {part.text}{arguments_text(arguments)}"
            strength = _COMPARISON
        case tree.Did(participant, action):
            text, strength = f"{name_text(participant)} did {step_text(action)}", _COMPARISON
        case tree.Quantified(word, values, body):
            text = f"{word.text} ({expression_text(values)}) ({expression_text(body)})"
        case _:
            assert_never(node)
    return f"({text})" if strength < place else text
