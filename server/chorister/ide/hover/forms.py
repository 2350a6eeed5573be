"""What the forms of the language that are not self-evident mean, and what is declared of a name."""

from chorister.ide.cursor import Cursor
from chorister.lower.program import Program
from chorister.syntax import tree
from chorister.syntax.tree import Message, Name, Trait
from chorister.syntax.walk import terms_round

_TRAITS: dict[Trait, str] = {
    "shared": "several participants may send on it, or listen on it, at once",
    "service": "it need not be told that its part is over, and may be left waiting",
    "pipelined": "its process may send earlier than its projection does",
}
_SELECT = (
    "`select`: any branch that can go may be taken, so a race among them is no fault. "
    "A send can always go, as a timeout can."
)
_RESTING = (
    "A resting state: the participant takes one of the other branches if its message comes, "
    "and may be left waiting here for ever."
)


def describe_trait(trait: Trait) -> str:
    noun = "channel" if trait == "shared" else "participant"
    return f"`{trait}` says of each {noun} before the colon that {_TRAITS[trait]}."


def declared_of(program: Program, name: str, *traits: Trait) -> list[str]:
    found = (trait for trait in traits if name in program.declared(trait))
    return [f"It is declared `{trait}`: {_TRAITS[trait]}." for trait in found]


def describe_queue_end(message: Message, end: Name) -> str:
    channel = f"`{message.channel.text}`" if message.channel.text else "the channel"
    if end is message.sender:
        return f"`*` is the queue of {channel}: {message.receiver.text} takes its oldest message."
    return (
        f"`*` is the queue of {channel}: {message.sender.text} sends ahead, and the message is in "
        "flight until a `* ->` takes it."
    )


def form_at(cursor: Cursor) -> tuple[Name, str] | None:
    """The word `select`, or the `end` that makes a resting state, with its meaning."""
    definition, offset = cursor.definition, cursor.offset
    for term in terms_round(definition.item.body, offset):
        if isinstance(term, tree.Select) and offset < term.start + len("select"):
            return Name("select", term.start, term.start + len("select")), _SELECT
        for branch in term.branches if isinstance(term, tree.Choice) else ():
            is_end = isinstance(branch, tree.End) and definition.namespace == "local"
            if is_end and branch.start <= offset <= branch.end:
                return Name("end", branch.start, branch.end), _RESTING
    return None
