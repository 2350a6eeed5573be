"""Puts the suggestions for a slot in order: what is expected, what is in scope, and keywords."""

from collections.abc import Iterable, Iterator

from chorister.calculus.model.choreography import QUEUE
from chorister.ide.completion.global_steps import Fields, busy_elsewhere, likely_interactions
from chorister.ide.completion.items import in_declaration, item_snippets
from chorister.ide.completion.local_steps import expected_actions
from chorister.ide.completion.slots import Slot, step_end
from chorister.ide.completion.stepper import Expected, Stepper
from chorister.ide.completion.suggestions import Suggestion
from chorister.ide.completion.vocabulary import Vocabulary
from chorister.ide.navigation.names import Kind, items_near, nodes_in
from chorister.ide.traffic import ChannelEnd
from chorister.lower.program import Program
from chorister.syntax import tree
from chorister.syntax.boxes import action_text, spell_sort
from chorister.syntax.parser import parse

_STAND_INS = {False: "_!_ ", True: "_ -> _ : _ "}
_FIELDS: dict[str, Kind] = {
    "sender": "participant",
    "receiver": "participant",
    "channel": "channel",
    "sort": "sort",
}
_OUTSIDE_TYPES = ("item", "queued", "declared", "trait")
_PARTS = {"local": ("local",), "global": ("global", "protocol")}
_NOUNS: dict[Kind, str] = {"variable": "loop", "local": "local part", "global": "global part"}


def suggestions(program: Program, slot: Slot, is_large: bool) -> list[Suggestion]:
    """All that fit the slot, best first. The program must be that of the slot's text."""
    return _Offer(program, slot, is_large, follows=True).all()


def names_only(program: Program, slot: Slot) -> list[Suggestion]:
    """A quick answer for a large program, which may be from a few edits ago."""
    return _Offer(program, slot, is_large=True, follows=False).all()


def _with_stand_in(program: Program, slot: Slot) -> Program:
    """A whole step in place of the half-typed one, so that the text round it parses as meant."""
    main = program.main
    rest = main.text[step_end(main.text, slot) :]
    text = main.text[: slot.step_start] + _STAND_INS[slot.is_global] + rest
    patched = parse(text, main.language, main.path, main)
    return Program({**program.files, main.path: patched}, program.imports)


class _Offer:
    def __init__(self, program: Program, slot: Slot, is_large: bool, follows: bool) -> None:
        self._slot = slot
        self._known = Vocabulary(program, (slot.start, slot.end), is_large)
        self._follows = follows and slot.wanted not in _OUTSIDE_TYPES
        self._program = _with_stand_in(program, slot) if self._follows else program
        self._stepper = Stepper(self._program, slot.step_start)
        near = items_near(self._program.main, slot.step_start, slot.step_start)
        self._typed = near[-1] if near else None

    def all(self) -> list[Suggestion]:
        slot = self._slot
        if slot.wanted == "item":
            found = self._items()
        elif slot.wanted in ("declared", "trait"):
            found = in_declaration(slot, self._known, self._program.main.language)
        elif slot.wanted == "queued":
            found = self._sorts_on(slot.given[0], send=True)
        else:
            found = self._in_global() if slot.is_global else self._in_local()
        firsts: dict[tuple[str, str], Suggestion] = {}
        for each in found:
            if each.text:
                firsts.setdefault((each.text, each.category), each)
        return list(firsts.values())

    def _names(self, kind: Kind, names: Iterable[str], detail: str = "") -> Iterator[Suggestion]:
        for name in names:
            if name != QUEUE:
                yield Suggestion(_spelt(kind, name), kind, detail or _NOUNS.get(kind, kind))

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
            yield from self._names("participant", self._known.names["participant"])
            yield Suggestion("rec", "keyword", after=" ")
        yield from item_snippets(program.main.language)

    def _loops_and_parts(self) -> Iterator[Suggestion]:
        """The names in scope, but for those that would come back here with no step taken."""
        typed, program = self._typed, self._program
        loops: dict[str, tree.Term] = {}
        if typed and typed.item.body:
            at = self._slot.step_start - typed.offset
            loops = {
                node.variable.text: node
                for node, _ in nodes_in(typed.item.body, (at, at))
                if isinstance(node, tree.Rec) and node.variable.end < at <= node.end + self._slack()
            }
            guarded = (name for name in reversed(loops) if not self._is_unguarded(loops[name]))
            yield from self._names("variable", guarded)
        kind: Kind = "global" if self._slot.is_global else "local"
        named = (each for each in program.definitions if each.item.kind in _PARTS[kind])
        parts = (each.item.name.text for each in named)
        barred = set(loops)
        if typed and typed.item.kind != "process" and self._is_unguarded(typed.item.body):
            barred.add(typed.item.name.text)
        yield from self._names(kind, (name for name in parts if name not in barred))

    def _is_unguarded(self, term: tree.Term | None) -> bool:
        typed = self._typed if self._follows else None
        return bool(typed and term is not None and self._stepper.starts_with_gap(typed, term))

    def _slack(self) -> int:
        """Without a stand-in, a loop ends at its last token, which is a little before the slot."""
        before = self._program.main.text[max(self._slot.step_start - 80, 0) : self._slot.step_start]
        return 0 if self._follows else len(before) - len(before.rstrip(". \t\r\n"))

    # Local types

    def _in_local(self) -> Iterator[Suggestion]:
        slot, known = self._slot, self._known
        end = ChannelEnd(slot.given[0], slot.given[1] == "!") if slot.given else None
        expected = []
        if self._follows and self._typed:
            expected = expected_actions(self._stepper, self._typed, end)
        if end:
            yield from self._sorts_of_action(end, expected)
        elif slot.wanted == "channel":
            yield from (Suggestion(o.channel, "channel", why, True) for o, why, _ in expected if o)
            yield from self._names("channel", known.names["channel"])
        else:
            yield from self._whole_actions(expected)

    def _sorts_of_action(self, end: ChannelEnd, expected: list[Expected]) -> Iterator[Suggestion]:
        due = [(op.sort, reason) for op, reason, _ in expected if op and op.end == end]
        likely = [sort for sort, _ in due] or self._known.sorts_on(end.channel)
        if self._slot.unasked and not (likely and all(likely)):
            return  # The action may be whole as it is, and Enter would then accept a sort.
        for sort, reason in due:
            yield Suggestion(_spelt("sort", sort) or "_", "sort", reason, True)
        yield from self._sorts_on(*end)

    def _whole_actions(self, expected: list[Expected]) -> Iterator[Suggestion]:
        for operation, reason, _ in expected:
            if operation is None:
                yield Suggestion("end", "keyword", reason, True)
            else:
                yield Suggestion(action_text(*operation), "step", reason, True)
        names = list(self._loops_and_parts())
        for each in names if expected else ():
            if self._starts_as_expected(each, expected):
                yield each._replace(detail=f"{each.detail} that goes on as expected", expected=True)
        yield from names
        yield from self._names("channel", self._known.names["channel"])
        yield from _KEYWORDS
        yield Suggestion("select", "keyword", "a race that is meant", after=" (", closing=")")

    def _starts_as_expected(self, name: Suggestion, expected: list[Expected]) -> bool:
        stepper, program = self._stepper, self._program
        gap = stepper.ahead(expected[0].at).gap
        if name.category == "variable":
            start = gap.loops.get(name.text) if gap else None
        else:
            parts = program.resolve(program.main.path, "local", name.text)
            start = stepper.start(parts[0]) if parts else None
        operations = {operation for operation, _ in stepper.operations(start)}
        is_unguarded = stepper.ahead(start).gap is not None
        return (
            bool(operations)
            and not is_unguarded
            and operations <= {each.operation for each in expected}
        )

    def _sorts_on(self, channel: str, send: bool) -> Iterator[Suggestion]:
        known = self._known
        opposite = [each.sort for each in known.actions if each.end == (channel, not send)]
        yield from self._names("sort", opposite, f"{'received' if send else 'sent'} on {channel}")
        yield from self._names("sort", known.sorts_on(channel), f"used on {channel}")
        yield from self._names("sort", known.names["sort"])

    # Global types

    def _in_global(self) -> Iterator[Suggestion]:
        slot, known, given = self._slot, self._known, self._slot.given
        likely, busy = [], set[str]()
        if self._follows and self._typed:
            likely = likely_interactions(self._stepper, self._typed, list(known.interactions))
            busy = busy_elsewhere(self._stepper, self._typed)
        free = [name for name in known.names["participant"] if name not in (*given[:1], *busy)]
        if slot.wanted == "step":
            yield from (Suggestion(_interaction(f), "step", reason, True) for f, reason in likely)
            yield from self._names("participant", free)
            yield from self._loops_and_parts()
            yield from _KEYWORDS
            return
        kind, index = _FIELDS[slot.wanted], len(given)
        for fields, reason in likely:
            if fields[:index] == given and (name := fields[index]) is not None:
                yield Suggestion(
                    spell_sort(name) or "_" if kind == "sort" else name, kind, reason, True
                )
        alike = [fields[index] or "" for fields in known.interactions if fields[:index] == given]
        if kind == "participant":
            yield from self._names(kind, [*filter(set(free).__contains__, alike), *free])
            if QUEUE not in given:
                detail = "the queue: send ahead" if given else "the queue: take a message from it"
                yield Suggestion(QUEUE, "keyword", detail)
        elif kind == "channel":
            yield from self._names(kind, alike, f"already from {given[0]} to {given[1]}")
            yield from self._names(kind, known.names[kind])
        else:
            yield from self._names(kind, alike, f"used on {given[2]}")
            yield from self._sorts_on(given[2], send=True)


_KEYWORDS = (Suggestion("rec", "keyword", after=" "), Suggestion("end", "keyword"))


def _spelt(kind: Kind, name: str) -> str:
    return spell_sort(name) if kind == "sort" and name else name


def _interaction(fields: Fields) -> str:
    """As much of an interaction as is known."""
    text = f"{fields.sender} -> " + " : ".join(filter(None, (fields.receiver, fields.channel)))
    return f"{text}<{spell_sort(fields.sort)}>" if fields.sort else text
