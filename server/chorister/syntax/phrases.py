"""The text of what is printed on one line: names, expressions and steps."""

from collections.abc import Sequence
from typing import assert_never

from chorister.base.names import spelt_action, spelt_interaction
from chorister.syntax import tree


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


def expression_text(node: tree.Expression | tree.Range) -> str:
    """It adds no parentheses: those that an expression needs are nodes of it."""
    match node:
        case tree.Name():
            return name_text(node)
        case tree.Number(value):
            return str(value)
        case tree.Unary(tree.Name(sign), operand):
            return ("-" if sign == "-" else "not ") + expression_text(operand)
        case tree.Operation(operands, operators):
            first, *others = [expression_text(each) for each in operands]
            pairs = zip(operators, others, strict=True)
            return " ".join([first, *(f"{sign.text} {other}" for sign, other in pairs)])
        case tree.Parenthesised(body):
            return f"({expression_text(body)})"
        case tree.Range(variable, low, high, condition):
            where = "" if condition is None else f" where {expression_text(condition)}"
            return f"{variable.text} in {expression_text(low)}..{expression_text(high)}{where}"
        case tree.At(participant, part, arguments):
            return f"{name_text(participant)} at {part.text}{arguments_text(arguments)}"
        case tree.Did(participant, action):
            return f"{name_text(participant)} did {step_text(action)}"
        case tree.Quantified(word, values, body):
            return f"{word.text} ({expression_text(values)}) ({expression_text(body)})"
        case _:
            assert_never(node)
