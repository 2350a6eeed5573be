"""Views of a parsed file that are easy to compare."""

from chorister.syntax.parser import parse
from chorister.syntax.tree import Action, Chain, Group, Item, Message, Name


def shape(node, groups=True):
    """A tree without its positions, and if asked without its parentheses."""
    if isinstance(node, Name):
        return [node.text, shape(node.indices)] if node.indices else node.text
    if isinstance(node, Group) and not groups:
        return shape(node.body, groups)
    if isinstance(node, Chain):
        steps, rest = [shape(step) for step in node.steps], shape(node.rest, groups)
        if rest and rest[0] == "Chain":
            return ["Chain", steps + rest[1], rest[2]]
        return ["Chain", steps, rest]
    if isinstance(node, Item):
        listed = shape(node.messages or node.declared)
        extra = [shape(each) for each in (node.parameters, node.value, node.peer) if each]
        return [node.kind, shape(node.name), shape(node.body, groups), listed, *extra]
    if hasattr(node, "_fields"):
        children = node[: node._fields.index("start")]
        children += tuple(filter(None, node[len(children) + 2 + ("site" in node._fields) :]))
        return [type(node).__name__, *(shape(child, groups) for child in children)]
    return [shape(child, groups) for child in node] if isinstance(node, tuple) else node


def shapes(parsed, groups=True):
    return [shape(item, groups) for _, item in parsed.items]


def clean(text, language):
    parsed = parse(text, language)
    assert parsed.diagnostics == ()
    assert not any(item.broken for _, item in parsed.items)
    return parsed


def body(text, language):
    return clean(text, language).items[0].item.body


def first_step(text, language) -> Action | Message:
    return body(text, language).steps[0]


def apply_fix(text, fix):
    for edit in sorted(fix.edits, reverse=True):
        text = text[: edit.span.start] + edit.text + text[edit.span.end :]
    return text
