"""Hovers on constants and bound names, and the instances of what is written once."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from chorister.base.limits import LimitError
from chorister.base.names import family_of, natural
from chorister.ide.excerpts import ELLIPSIS
from chorister.ide.hover.blocks import Block
from chorister.ide.navigation.names import Occurrence, binding_of, occurrences_in
from chorister.ide.navigation.scopes import parts_meant
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.lower.values import BadValue, Values
from chorister.syntax import tree
from chorister.syntax.phrases import expression_text, name_text

_MOST_SHOWN = 3
_MOST_LISTED = 8


def spellings(program: Program, at: Occurrence) -> list[str]:
    """What a participant or a channel comes to. In an assertion, that may be any of its family."""
    name, full = at.name, expanded(program)
    if at.definition.item.kind == "assert" and name.indices:
        names = [each.item.name.text for each in full.of_kind("process")]
        family = [] if name_text(name) in names else [n for n in names if family_of(n) == name.text]
        return family or [name_text(name)]
    items = () if program.is_plain else full.instances_of(at.definition)
    near = (each for item in items for each in occurrences_in(item, ()))
    found = (
        each.name.text for each in near if (each.name.start, each.kind) == (name.start, at.kind)
    )
    return sorted(set(found), key=natural) or [name.text]


def for_each(
    names: Sequence[str], noun: str, describe: Callable[[str], list[Block]]
) -> list[Block]:
    """A few participants are all described. Otherwise the first stands for the rest."""
    if len(names) == 1:
        return describe(names[0])
    shown = names if len(names) <= _MOST_SHOWN and noun == "participant" else names[:1]
    blocks = dict.fromkeys(block for name in shown for block in describe(name))
    return [f"This stands for {len(names):,} {noun}s: {_listed(names)}", *blocks]


def instances(program: Program, part: Definition) -> list[Block]:
    """The arguments with which a part is used."""
    made = (each.item for each in expanded(program).instances_of(part) if part.item.parameters)
    names = list(dict.fromkeys(item.name.text.partition("@")[0] for item in made if item.instance))
    if len(names) == 1:
        return [f"Its one instance is `{names[0]}`"]
    return [f"It has {len(names):,} instances: {_listed(names)}"] if names else []


def describe_constant(program: Program, at: Occurrence) -> list[Block]:
    blocks: list[Block] = [f"Constant `{at.name.text}`"]
    for constant in parts_meant(program, at)[:1]:
        with suppress(BadValue, LimitError):
            value = str(Values(program).value_of(constant))
            written = expression_text(constant.item.value or tree.Name(value))
            blocks = [f"Constant `{' = '.join(dict.fromkeys((at.name.text, written, value)))}`"]
    return blocks


def describe_bound(program: Program, at: Occurrence) -> list[Block]:
    name, item = at.name.text, at.definition.item
    binding, values = binding_of(name, at.scope, is_loop=False), list[tree.Value]()
    if binding and isinstance(binding.by, tree.Range):
        title = f"`{name}` is bound by `{expression_text(binding.by)}`"
        scope = Values(program).scope(at.definition)
        inside = occurrences_in(at.definition, (), (binding.by.start, binding.by.end))
        depends = any(
            each.kind == "bound" and each.binder != binding.name
            for each in inside
            if binding.by.start <= each.name.start < binding.by.end
        )
        with suppress(BadValue, LimitError):
            values = [] if depends else [each.bound[name] for each in scope.each(binding.by)]
    else:
        title = f"`{name}` is a parameter of `{item.name.text}`"
        place = [each.text for each in item.parameters].index(name)
        made = (each.item.instance for each in expanded(program).instances_of(at.definition))
        values = [instance.arguments[place] for instance in made if instance]
    texts = list(dict.fromkeys(map(str, values)))
    return (
        [title, f"It takes the value{'s' * (len(texts) > 1)} {_listed(texts)}"]
        if texts
        else [title]
    )


def _listed(names: Sequence[str]) -> str:
    quoted = [f"`{name}`" for name in names]
    return ", ".join(quoted if len(names) <= _MOST_LISTED else [*quoted[:3], ELLIPSIS, quoted[-1]])
