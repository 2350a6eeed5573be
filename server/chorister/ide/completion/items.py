"""Suggestions for whole items, and inside a declaration."""

from collections.abc import Iterator

from chorister.ide.completion.slots import Slot
from chorister.ide.completion.suggestions import Suggestion
from chorister.ide.completion.vocabulary import Vocabulary
from chorister.ide.navigation.names import Kind
from chorister.syntax.tree import CHANNEL_TRAITS, TRAITS, WILDCARD, Language

_SNIPPETS = {
    "participant": ("a process", "${1:Client}[ ${2:req!query . rep?answer} ]"),
    "queue": ("what a channel holds at the start", "${1:req} : [${2:query}]"),
    "shared": ("several may send or listen on it at once", "${1:inbox} : shared"),
    "service": ("it need not be told that its part is over", "${1:Server} : service"),
    "pipelined": ("it may send earlier than its projection", "${1:Client} : pipelined"),
    "family": ("a process for each value", "${1:Worker}[${2:i} in 1..${3:N}][ ${4:@Boss?job} ]"),
    "lossy": ("a message on it may be lost", "${1:net} : lossy"),
    "duplicating": ("a message on it may arrive twice", "${1:net} : duplicating"),
    "unordered": ("a message on it may overtake others", "${1:net} : unordered"),
    "holds": ("a sender waits while it is full", "${1:net} : holds ${2:1}"),
    "crashes": ("it may stop for good at any point", "${1:Server} : crashes"),
}
_IN_PROTOCOLS = ("queue", "shared", "service", "pipelined")


def item_snippets(language: Language) -> Iterator[Suggestion]:
    """The items that start with no keyword. As an editor's own, they would show in types too."""
    for label, (detail, body) in _SNIPPETS.items():
        if language == "lt" or label in _IN_PROTOCOLS:
            yield Suggestion(label, "snippet", detail, snippet=body)


def in_declaration(slot: Slot, known: Vocabulary, language: Language) -> Iterator[Suggestion]:
    """More names of the kind of the one before, or else what may be said of that kind."""
    (name,) = slot.given
    is_channel = name == WILDCARD or bool(known.sorts_on(name))
    if slot.wanted == "declared":
        kind: Kind = "channel" if is_channel else "participant"
        yield from (Suggestion(each, kind, kind) for each in known.names[kind] if each != name)
        return
    for trait in sorted(TRAITS, key=lambda each: (each in CHANNEL_TRAITS) != is_channel):
        if language == "lt" or trait in _IN_PROTOCOLS:
            yield Suggestion(trait, "keyword", _SNIPPETS[trait][0])
