"""Puts the suggestions for a slot in order: what is expected, what is in scope, and keywords."""

import re
from collections.abc import Iterable, Iterator, Sequence

from chorister.base.names import family_of
from chorister.calculus.model.choreography import QUEUE
from chorister.ide.completion.global_steps import Fields, Likely, likely_interactions
from chorister.ide.completion.local_steps import ChannelEnd, Expected, expected_actions
from chorister.ide.completion.sketch import GAP, Sketch, bound_at, first_steps
from chorister.ide.completion.slots import Slot
from chorister.ide.completion.suggestions import Suggestion
from chorister.ide.completion.vocabulary import Vocabulary
from chorister.ide.hover.forms import KEYWORDS
from chorister.ide.navigation.names import Kind, nodes_in
from chorister.lower.program import Definition, Program
from chorister.syntax import tree
from chorister.syntax.phrases import (
    action_text,
    channel_text,
    expression_text,
    name_text,
    spell_sort,
    step_text,
)
from chorister.syntax.walk import leaves

_FIELDS: dict[str, Kind] = {
    "sender": "participant",
    "receiver": "participant",
    "channel": "channel",
    "sort": "sort",
}
_OUTSIDE_TYPES = ("item", "queued", "declared", "trait", "mode", "test", "place", "deed")
_PARTS = {"local": ("local",), "global": ("global", "protocol")}
_NOUNS: dict[Kind, str] = {"variable": "loop", "local": "local part", "global": "global part"}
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
"""The items that start with no keyword. As an editor's own, they would show in types too."""
_IN_PROTOCOLS = ("queue", "shared", "service", "pipelined")


def suggestions(
    program: Program, slot: Slot, is_large: bool, follows: bool = True
) -> list[Suggestion]:
    """All that fit the slot, best first.

    The program must be that of the slot's text, unless the protocol is not followed to the cursor.
    """
    firsts: dict[tuple[str, str], Suggestion] = {}
    for each in _Offer(program, slot, is_large, follows).all():
        if each.text:
            firsts.setdefault((each.text, each.category), each)
    return list(firsts.values())


class _Offer:
    def __init__(self, program: Program, slot: Slot, is_large: bool, follows: bool) -> None:
        self._slot = slot
        self._known = Vocabulary(program, (slot.start, slot.end), is_large)
        self._sketch = (
            Sketch(program, slot) if follows and slot.wanted not in _OUTSIDE_TYPES else None
        )
        self._program = self._sketch.program if self._sketch else program
        self._typed = self._program.definition_at(program.main.path, slot.step_start)
        self._scope = self._sketch.scope if self._sketch else bound_at(program, slot.start - 1)

    def all(self) -> Iterator[Suggestion]:
        slot = self._slot
        match slot.wanted:
            case "item":
                return self._items()
            case "declared" | "trait":
                return self._in_declaration()
            case "queued":
                return self._sorts_on(slot.given[0], send=slot.given[1] == "!")
            case "peer":
                return self._peers()
            case "number" | "value" | "mode" | "condition" | "test" | "place" | "deed":
                return self._in_expression()
        return self._in_global() if slot.is_global else self._in_local()

    def _names(self, kind: Kind, names: Iterable[str], detail: str = "") -> Iterator[Suggestion]:
        for name in names:
            if name != QUEUE:
                yield Suggestion(spell_sort(name), kind, detail or _NOUNS.get(kind, kind))

    def _others(self, kind: Kind, *but: object) -> Iterator[Suggestion]:
        """The names of a kind that are in use."""
        return self._names(kind, (name for name in self._known.names[kind] if name not in but))

    def _items(self) -> Iterator[Suggestion]:
        program = self._program
        is_system = program.main.language == "lt"
        if is_system:
            present = {each.item.name.text for each in program.of_kind("process")}
            for name in self._known.names["participant"]:
                if name not in present:
                    yield Suggestion(name, "participant", "has no process yet", True, "[ ", " ]")
        for keyword in ("local", "protocol", "global") if is_system else ("protocol", "global"):
            if keyword != "protocol" or not is_system or not program.of_kind("protocol"):
                yield Suggestion(keyword, "keyword", after=" ")
        yield Suggestion("import", "keyword", after=' "', closing='"')
        if self._slot.opens_file and not is_system:
            yield from self._others("participant")
            yield Suggestion("rec", "keyword", after=" ")
        yield from (_keyword(word, after=" ") for word in ("const", "assert"))
        for label, (detail, body) in _SNIPPETS.items():
            if is_system or label in _IN_PROTOCOLS:
                yield Suggestion(label, "snippet", detail, snippet=body)

    def _in_declaration(self) -> Iterator[Suggestion]:
        """More names of the kind of the one before, or else what may be said of that kind."""
        (name,) = self._slot.given
        is_channel = name == tree.WILDCARD or bool(self._known.sorts_on(name))
        if self._slot.wanted == "declared":
            yield from self._others("channel" if is_channel else "participant", name)
            return
        for trait in sorted(tree.TRAITS, key=lambda t: (t in tree.CHANNEL_TRAITS) != is_channel):
            if self._program.main.language == "lt" or trait in _IN_PROTOCOLS:
                yield Suggestion(trait, "keyword", _SNIPPETS[trait][0])

    def _values(self, as_names: bool = False) -> Iterator[Suggestion]:
        """What is bound here, the innermost first, and the constants. A range gives no name."""
        for variable, binder, _ in self._scope:
            if binder is None:
                yield Suggestion(variable.text, "bound", "parameter")
            elif isinstance(binder, tree.Range) and not as_names:
                yield Suggestion(variable.text, "bound", expression_text(binder))
        for name, (constant, *_) in self._known.constants.items():
            value = constant.item.value
            if value is not None and (isinstance(value, tree.Name) or not as_names):
                yield Suggestion(name, "constant", f"constant, {expression_text(value)}")

    def _peers(self) -> Iterator[Suggestion]:
        item = self._typed.item if self._typed else None
        own = item.name.text if item and item.kind == "process" and not item.name.indices else ""
        yield from self._others("participant", own)
        yield from self._values(as_names=True)

    def _in_expression(self) -> Iterator[Suggestion]:
        slot, program = self._slot, self._program
        if slot.wanted == "mode":
            modes = ("always", "never", "finally", "sometimes")
            yield from (_keyword(mode, after=" (", closing=")") for mode in modes)
        elif slot.wanted == "test":
            yield from (_keyword(word, after=" ") for word in ("at", "did"))
        elif slot.wanted == "place":
            yield from self._names("local", (e.item.name.text for e in program.of_kind("local")))
            terms = (t for each in program.with_types("local") for t, _ in nodes_in(each.item))
            loops = (term.variable.text for term in terms if isinstance(term, tree.Rec))
            yield from self._names("variable", loops)
        elif slot.wanted == "deed":
            family = family_of(slot.given[0])
            own = (each for each in program.of_kind("process") if each.item.name.text == family)
            for _, _, item in program.reached_from(own).values():
                steps = (step for step in leaves(item.body) if isinstance(step, tree.Action))
                yield from (Suggestion(step_text(step), "step") for step in steps)
        else:
            yield from self._values()
            if slot.wanted == "condition":
                yield from self._others("participant")
                yield from (_keyword(word, " (", ")") for word in ("all", "some", "count"))
            elif slot.wanted == "value":
                yield from (each for kind in self._known.names for each in self._others(kind))

    def _loops_and_parts(self, expected: Sequence[Expected] = ()) -> list[Suggestion]:
        """The names in scope, but for those that would come back here with no step taken.

        Those that go on with nothing but `expected` actions come first.
        """
        typed, program = self._typed, self._program
        kind: Kind = "global" if self._slot.is_global else "local"
        named: dict[str, tuple[Kind, Definition, tree.Term | None]] = {}
        for variable, binder, _ in self._scope:
            if typed and isinstance(binder, tree.Rec):
                named.setdefault(variable.text, ("variable", typed, binder))
        for part in program.definitions:
            if part.item.kind in _PARTS[kind]:
                named.setdefault(part.item.name.text, (kind, part, part.item.body))
        found, due = [], {each.action for each in expected}
        for name, (kind, user, term) in named.items():
            steps = list(first_steps(program, user, term)) if self._sketch else []
            local = (step for step in steps if isinstance(step, tree.Action))
            actions = {(step.send, channel_text(step), name_text(step.sort)) for step in local}
            if actions and actions <= due and not user.item.parameters:
                detail = f"{_NOUNS[kind]} that goes on as expected"
                found.append(Suggestion(name, kind, detail, expected=True))
            elif all(step.channel.text != GAP for step in steps):
                takes = ", ".join(each.text for each in user.item.parameters if kind != "variable")
                call = Suggestion(name, kind, f"{_NOUNS[kind]} of {takes}", after="(", closing=")")
                found.append(call if takes else Suggestion(name, kind, _NOUNS[kind]))
        return sorted(found, key=lambda each: not each.expected)

    # Local types

    def _in_local(self) -> Iterator[Suggestion]:
        slot = self._slot
        end = (slot.given[0], slot.given[1] == "!") if slot.given else None
        expected = expected_actions(self._sketch, end) if self._sketch else []
        if end:
            yield from self._sorts_of_action(end, expected)
        elif slot.wanted == "channel":
            yield from (Suggestion(a[1], "channel", why, True) for _, a, why, _ in expected if a)
            yield from self._others("channel")
        else:
            yield from self._whole_actions(expected)

    def _sorts_of_action(self, end: ChannelEnd, expected: list[Expected]) -> Iterator[Suggestion]:
        due = [
            (a[2], reason)
            for _, a, reason, _ in expected
            if a and (_tight(a[1]), a[0]) == (_tight(end[0]), end[1])
        ]
        likely = [sort for sort, _ in due] or self._known.sorts_on(end[0])
        if self._slot.unasked and not (likely and all(likely)):
            return  # The action may be whole as it is, and Enter would then accept a sort.
        for sort, reason in due:
            yield Suggestion(spell_sort(sort) or "_", "sort", reason, True)
        yield from self._sorts_on(*end)

    def _whole_actions(self, expected: list[Expected]) -> Iterator[Suggestion]:
        for _, operation, reason, _ in expected:
            if operation is None:
                yield Suggestion("end", "keyword", reason, True)
            else:
                yield Suggestion(action_text(*operation), "step", reason, True)
        yield from self._loops_and_parts(expected)
        yield from self._others("channel")
        yield from self._values(as_names=True)
        yield from _KEYWORDS

    def _sorts_on(self, channel: str, send: bool) -> Iterator[Suggestion]:
        known = self._known
        opposite = [sort for sends, on, sort in known.actions if on == channel and sends != send]
        yield from self._names("sort", opposite, f"{'received' if send else 'sent'} on {channel}")
        yield from self._names("sort", known.sorts_on(channel), f"used on {channel}")
        yield from self._others("sort")
        yield from self._values(as_names=True)

    # Global types

    def _in_global(self) -> Iterator[Suggestion]:
        slot, known, given = self._slot, self._known, self._slot.given
        likely, busy = list[Likely](), set[object]()
        if self._sketch and self._typed and self._typed.namespace == "global":
            likely, busy = likely_interactions(self._sketch, self._typed, list(known.interactions))
        free = [name for name in known.names["participant"] if name not in (*given[:1], *busy)]
        if slot.wanted == "step":
            yield from (Suggestion(_interaction(f), "step", reason, True) for f, reason in likely)
            yield from self._names("participant", free)
            yield from self._values(as_names=True)
            yield from self._loops_and_parts()
            yield from (*_KEYWORDS, _keyword("par", " (", ")"))
            return
        kind, index = _FIELDS[slot.wanted], len(given)
        for fields, reason in likely:
            if fields[:index] == given and (name := fields[index]) is not None:
                text = spell_sort(name) or "_" if kind == "sort" else name
                yield Suggestion(text, kind, reason, True)
        alike = [fields[index] or "" for fields in known.interactions if fields[:index] == given]
        if kind == "participant":
            yield from self._names(kind, [*filter(set(free).__contains__, alike), *free])
            yield from self._values(as_names=True)
            if QUEUE not in given:
                detail = "the queue: send ahead" if given else "the queue: take a message from it"
                yield Suggestion(QUEUE, "keyword", detail)
        elif kind == "channel":
            yield from self._names(kind, alike, f"already from {given[0]} to {given[1]}")
            yield from self._others(kind)
        else:
            yield from self._names(kind, alike, f"used on {given[2]}")
            yield from self._sorts_on(given[2], send=True)


def _keyword(word: str, after: str = "", closing: str = "") -> Suggestion:
    """With the first clause of its meaning."""
    meaning = re.split("[.,]", KEYWORDS.get(word, ""))[0]
    return Suggestion(word, "keyword", meaning, after=after, closing=closing)


_KEYWORDS = (
    _keyword("rec", " "),
    _keyword("end"),
    *(_keyword(word, " (", ")") for word in ("select", "if", "for")),
)


def _tight(text: str) -> str:
    return "".join(text.split())


def _interaction(fields: Fields) -> str:
    """As much of an interaction as is known."""
    if fields.sort:
        return f"{fields.sender} -> {fields.receiver} : {fields.channel}<{spell_sort(fields.sort)}>"
    return f"{fields.sender} -> " + " : ".join(filter(None, (fields.receiver, fields.channel)))
