"""The names and messages that are in use round the cursor."""

from chorister.base import work
from chorister.base.names import family_of
from chorister.ide.completion.global_steps import Fields
from chorister.ide.completion.sketch import channel_text
from chorister.ide.navigation.names import (
    EVERYWHERE,
    Kind,
    constants_in,
    items_near,
    occurrences_in,
)
from chorister.ide.navigation.scopes import scope_of
from chorister.lower.program import Definition, Program
from chorister.syntax.phrases import name_text
from chorister.syntax.tree import Action, Message

_REACH = 3_000
"""How far from the cursor, and how far into the other items, a large program is read."""


class Vocabulary:
    """The names in order of appearance. The word being typed is no evidence for itself."""

    def __init__(self, program: Program, word: tuple[int, int], is_large: bool) -> None:
        self.names: dict[Kind, dict[str, None]] = {"participant": {}, "channel": {}, "sort": {}}
        self.actions: dict[tuple[bool, str, str], None] = {}
        self.interactions: dict[Fields, None] = {}
        self._main, self._word = program.main.path, word
        self.constants = constants_in(program, program.main.path)
        definitions = program.definitions
        if is_large:
            self._read_some(program)
            return
        typed = items_near(program.main, word[0], word[0])
        if typed and program.main.language == "gt":
            scope = scope_of(program, typed[-1])
            definitions = sorted(definitions, key=lambda each: each.key not in scope)
        for definition in work.paced(definitions):
            self._read(definition, EVERYWHERE)

    def sorts_on(self, channel: str) -> list[str]:
        carried = [
            e.sort or "" for e in self.interactions if family_of(e.channel) == family_of(channel)
        ]
        return carried + [
            sort for _, used, sort in self.actions if family_of(used) == family_of(channel)
        ]

    def _read_some(self, program: Program) -> None:
        start, end = self._word[0] - _REACH, self._word[0] + _REACH
        for definition in items_near(program.main, start, end):
            self._read(definition, (start - definition.offset, end - definition.offset))
        room = 2 * _REACH
        for definition in program.definitions:
            self._read(definition, (0, _REACH // 2))
            if (room := room - min(definition.item.length, _REACH // 2)) < 0:
                break

    def _read(self, definition: Definition, within: tuple[int, int]) -> None:
        typed = self._word[0] - definition.offset if definition.path == self._main else -1
        for _, kind, name, _, node, _ in occurrences_in(definition, self.constants, within):
            if kind in self.names and not name.start <= typed <= name.end:
                self.names[kind][name.text] = None
            if (
                kind not in ("channel", "participant")
                or node is None
                or node.start <= typed <= node.end
            ):
                continue
            if isinstance(node, Action):
                self.actions[node.send, channel_text(node), node.sort.text] = None
            elif isinstance(node, Message) and node.sender.text and node.receiver.text:
                self.interactions[
                    Fields(
                        name_text(node.sender),
                        name_text(node.receiver),
                        channel_text(node),
                        node.sort.text,
                    )
                ] = None
