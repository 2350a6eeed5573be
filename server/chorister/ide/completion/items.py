"""Suggestions for whole items, and inside a declaration."""

from collections.abc import Iterator

from chorister.ide.completion.slots import Slot
from chorister.ide.completion.suggestions import Suggestion
from chorister.ide.completion.vocabulary import Vocabulary
from chorister.ide.navigation.names import Kind
from chorister.syntax.tree import Language

_SNIPPETS = {
    "participant": ("a process", "${1:Client}[ ${2:req!query . rep?answer} ]"),
    "queue": ("what a channel holds at the start", "${1:req} : [${2:query}]"),
    "shared": ("several may send or listen on it at once", "${1:inbox} : shared"),
    "service": ("it need not be told that its part is over", "${1:Server} : service"),
    "pipelined": ("it may send earlier than its projection", "${1:Client} : pipelined"),
}
_ONLY_IN_SYSTEMS = ("participant", "shared")


def item_snippets(language: Language) -> Iterator[Suggestion]:
    """The items that start with no keyword. As an editor's own, they would show in types too."""
    for label, (detail, body) in _SNIPPETS.items():
        if language == "lt" or label not in _ONLY_IN_SYSTEMS:
            yield Suggestion(label, "snippet", detail, snippet=body)


def in_declaration(slot: Slot, known: Vocabulary, language: Language) -> Iterator[Suggestion]:
    """More names of the kind of the one before, or else what may be said of that kind."""
    (name,) = slot.given
    is_channel = bool(known.sorts_on(name))
    if slot.wanted == "declared":
        kind: Kind = "channel" if is_channel else "participant"
        yield from (Suggestion(each, kind, kind) for each in known.names[kind] if each != name)
        return
    traits = (
        ["shared", "service", "pipelined"] if is_channel else ["service", "pipelined", "shared"]
    )
    for trait in traits:
        if language == "lt" or trait not in _ONLY_IN_SYSTEMS:
            yield Suggestion(trait, "keyword", _SNIPPETS[trait][0])
