"""What the forms of the language mean: keywords, declarations, values and families."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from chorister.base.limits import LimitError
from chorister.base.names import family_of, natural
from chorister.ide.cursor import Cursor
from chorister.ide.hover.blocks import ELLIPSIS, Block
from chorister.ide.navigation.names import Occurrence, binding_of, occurrences_in
from chorister.ide.navigation.scopes import parts_meant
from chorister.ide.navigation.semantic_tokens import words
from chorister.lower.expanded import expanded
from chorister.lower.program import Definition, Program
from chorister.lower.values import BadValue, Values
from chorister.syntax import tree
from chorister.syntax.phrases import expression_text, name_text
from chorister.syntax.tree import Message, Name, Trait
from chorister.syntax.walk import terms_round

TRAITS: dict[Trait, str] = {
    "shared": "several participants may send on it, or listen on it, at once",
    "service": "it need not be told that its part is over, and may be left waiting",
    "pipelined": "its process may send earlier than its projection does",
    "lossy": "a message that is sent on it may be lost",
    "duplicating": "a message that is sent on it may arrive twice",
    "unordered": "a message that is sent on it may overtake those in its queue",
    "holds": "a sender waits while its queue is full, or with 0 until the message is taken",
    "crashes": "it may stop for good at any point; a number is the most of those listed that do",
}
KEYWORDS = {
    "select": "any branch that can go may be taken, so a race among them is no fault. "
    "A send can always go, as a timeout can",
    "if": "decided by the values in force, before anything runs. With no `else`, a false branch "
    "of a choice is left out",
    "for": "its body for each value in turn",
    "par": "its body for each value, as threads",
    "const": "a number or a name, which `--set` can override",
    "assert": "a condition of your own, which is checked on every run",
    "always": "the condition holds in every configuration that can be reached",
    "never": "the condition holds in no configuration that can be reached",
    "sometimes": "the condition holds in at least one configuration that can be reached",
    "finally": "from every configuration, with no further failures, a run can reach a point from "
    "which the condition holds for good",
    "at": "the participant's place in the text lies in that part or loop",
    "did": "the participant has taken that step at some time",
    "all": "the condition holds for every value of the range",
    "some": "the condition holds for at least one value of the range",
    "count": "the number of values of the range for which the condition holds",
}
SILENT = "A silent step, such as a timeout: a send on no channel, which nobody receives."
WILDCARD = "`?*` is a branch for each sort that is sent on the channel, and has no branch here yet."
_RESTING = (
    "A resting state: the participant takes one of the other branches if its message comes, "
    "and may be left waiting here for ever."
)
_MOST_SHOWN = 3
_MOST_LISTED = 8


def declared_of(program: Program, name: str, is_channel: bool) -> list[str]:
    found = {}
    for _, _, item in expanded(program).definitions:
        covers = any(each.text in (name, tree.WILDCARD) for each in item.declared)
        if covers and item.kind in TRAITS and (item.kind in tree.CHANNEL_TRAITS) == is_channel:
            amount = "" if item.value is None else f" {expression_text(item.value)}"
            found[item.kind + amount] = TRAITS[item.kind]
    return [f"It is declared `{trait}`: {meaning}." for trait, meaning in found.items()]


def describe_queue_end(message: Message, end: Name) -> str:
    channel = f"`{message.channel.text}`" if message.channel.text else "the channel"
    if end is message.sender:
        return f"`*` is the queue of {channel}: {message.receiver.text} takes its oldest message."
    return (
        f"`*` is the queue of {channel}: {message.sender.text} sends ahead, and the message is in "
        "flight until a `* ->` takes it."
    )


def form_at(program: Program, cursor: Cursor) -> tuple[Name, str] | None:
    """A keyword, or the `end` that makes a resting state, with its meaning."""
    definition, offset = cursor.definition, cursor.offset
    position = definition.offset + offset
    for start, end, colour, _ in words(program, position, position + 1):
        text = program.main.text[start:end] if colour == "keyword" else ""
        word = Name(text, start - definition.offset, end - definition.offset)
        if text in KEYWORDS:
            return word, f"`{text}`: {KEYWORDS[text]}."
        if text in TRAITS:
            noun = "channel" if text in tree.CHANNEL_TRAITS else "participant"
            return word, f"`{text}` says of each {noun} before the colon that {TRAITS[text]}."
    for term in terms_round(definition.item.body, offset):
        for branch in term.branches if isinstance(term, tree.Choice) else ():
            is_end = isinstance(branch, tree.End) and definition.namespace == "local"
            if is_end and branch.start <= offset <= branch.end:
                return Name("end", branch.start, branch.end), _RESTING
    return None


# Constants, bound names, and the instances of what is written once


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
    if len(names) < 2:
        return describe(names[0]) if names else []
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
    noun = "values" if len(texts) > 1 else "value"
    return [title, f"It takes the {noun} {_listed(texts)}"] if texts else [title]


def _listed(names: Sequence[str]) -> str:
    quoted = [f"`{name}`" for name in names]
    return ", ".join(quoted if len(names) <= _MOST_LISTED else [*quoted[:3], ELLIPSIS, quoted[-1]])
