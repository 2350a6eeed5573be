"""What the forms of the language that are not self-evident mean, and what is declared of a name."""

from chorister.ide.cursor import Cursor
from chorister.ide.navigation.semantic_tokens import words
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.syntax import tree
from chorister.syntax.phrases import expression_text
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
