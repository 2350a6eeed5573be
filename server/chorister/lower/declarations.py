"""Declarations and queue items: whether they name anything, and which protocols they apply to."""

from collections.abc import Collection, Iterable

from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.names import ends_of, family_of
from chorister.calculus.model.choreography import QUEUE, Choreography
from chorister.lower.names import respell, without_duplicates
from chorister.lower.program import Definition, Program, by_channel
from chorister.lower.sites import Sites
from chorister.syntax.tree import CHANNEL_TRAITS, TRAITS, WILDCARD, Action, Item, Message, Reference
from chorister.syntax.walk import leaves

_MOST_GUESSES = 20
"""So many undefined names get a suggestion, as each is compared with every name in use."""


def check_declarations(program: Program) -> list[Diagnostic]:
    """The declared names that name nothing, and the second queues of a channel in .gt files."""
    errors: list[Diagnostic] = []
    without_duplicates(program.queue_items("gt"), errors)
    declarations = [each for trait in TRAITS for each in program.of_kind(trait)]
    is_whole = not (program.errors or any(file.diagnostics for file in program.files.values()))
    if not (declarations and is_whole):
        return errors  # What could not be read may hold any name.
    participants, channels = names_in(each.item for each in program.definitions)
    known = {"participant": participants, "channel": channels}
    for each in declarations:
        trait = each.item.kind
        noun, other = reversed(known) if trait in CHANNEL_TRAITS else known
        for name in each.item.declared:
            if name.text in known[noun] or name.text == WILDCARD:
                continue
            advice = f"remove it, or import the file in which that {noun} appears"
            candidates = known[noun] if len(errors) < _MOST_GUESSES else ()
            error = _undefined(noun, name.text, each.span(name.start, name.end), candidates, advice)
            if name.text in known[other]:
                advice = f"only a {noun} can be declared `{trait}`, and this is a {other}"
                error = error._replace(help=advice)
            errors.append(error._replace(label=f"declared `{trait}` here"))
    return errors


def unknown_peers(sites: Sites, participants: Collection[str]) -> list[Diagnostic]:
    """An error for each `@` before a name that is no participant of a whole system."""
    errors: dict[Span, Diagnostic] = {}
    for definition, node in sites:
        if isinstance(node, Action) and node.peer and node.peer.text not in participants:
            name, span = node.peer.text, definition.span(node.peer.start, node.peer.end)
            if span in errors:
                continue
            advice = f"write a process `{name}[ … ]`, or import the file that has it"
            if family := [each for each in participants if family_of(each) == family_of(name)]:
                advice = f"the members of {family_of(name)} run from {family[0]} to {family[-1]}"
            may_guess = len(errors) < _MOST_GUESSES and "[" not in name and not family
            error = _undefined("participant", name, span, participants if may_guess else (), advice)
            sender, receiver = ends_of(node.channel.text) or ("", "")
            label = f"{sender} sends to it" if node.send else f"{receiver} waits for it"
            errors[span] = error._replace(label=label)
    return list(errors.values())


def starting_queues(
    program: Program, protocol: Definition, choreography: Choreography
) -> list[Definition]:
    """The queue items that say what a protocol's channels hold at its start.

    Those of a .lt file are its system's, and count only for a specification that sends ahead: any
    other has its queues projected. An item that no protocol uses counts for all, to be reported.
    """
    if not program.of_kind("queue"):
        return []
    visible = program.visible_from(protocol.path)
    stated = [each for each in program.queue_items("gt") if each.path in visible]
    own = [each for each in program.queue_items("lt") if each.path in visible]
    if not stated and not (own and choreography.sends_ahead()):
        return []
    used = {b.channel for node in choreography.nodes if isinstance(node, tuple) for b in node}
    own = [each for each in own if each.item.name.text in used]
    items = by_channel([*(own if own and choreography.sends_ahead() else ()), *stated])
    if items.keys() <= used:
        return list(items.values())
    _, in_use = program.derived(
        starting_queues,
        lambda: names_in(
            d.item for d in program.reached_from(program.of_kind("protocol")).values()
        ),
    )
    return [each for channel, each in items.items() if channel in used or channel not in in_use]


def names_in(items: Iterable[Item]) -> tuple[dict[str, None], dict[str, None]]:
    """The participants and the channels, in order of appearance."""
    participants: dict[str, None] = {}
    channels: dict[str, None] = {}
    for item in items:
        if item.kind in ("process", "queue"):
            (participants if item.kind == "process" else channels)[item.name.text] = None
        for leaf in leaves(item.body):
            if not isinstance(leaf, Reference):
                channels[leaf.channel.text] = None
            if isinstance(leaf, Message):
                participants[leaf.sender.text] = participants[leaf.receiver.text] = None
    participants.pop(QUEUE, None)
    return participants, channels


def _undefined(noun: str, name: str, span: Span, known: Iterable[str], advice: str) -> Diagnostic:
    from chorister.base.guessing import near_names

    guesses, spelt = near_names(name, known), "`{}`" if noun == "channel" else "{}"
    message = f"there is no {noun} called {spelt.format(name)}"
    advice = f"the nearest {noun} is {spelt.format(guesses[0])}" if guesses else advice
    fixes = tuple(respell(span, guess) for guess in guesses)
    return Diagnostic("undefined-name", "error", message, span, help=advice, fixes=fixes)
