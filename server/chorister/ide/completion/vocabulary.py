"""The names and messages that are in use round the cursor."""

from chorister.base import work
from chorister.base.names import family_of
from chorister.ide.completion.global_steps import Fields
from chorister.ide.navigation.names import (
    EVERYWHERE,
    Kind,
    constants_in,
    items_near,
    occurrences_in,
)
from chorister.ide.navigation.scopes import joined_scopes
from chorister.lower.program import Definition, Program
from chorister.syntax.phrases import channel_text, name_text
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
        typed = program.definition_at(self._main, word[0])
        if typed and program.main.language == "gt":
            scope = joined_scopes(program, typed, set())
            definitions = sorted(definitions, key=lambda each: each.key not in scope)
        for definition in work.paced(definitions):
            self._read(definition, EVERYWHERE)

    def sorts_on(self, channel: str) -> list[str]:
        uses = (*(each[2:] for each in self.interactions), *(each[1:] for each in self.actions))
        return [sort or "" for used, sort in uses if family_of(used) == family_of(channel)]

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
        last = None
        for _, kind, name, _, node, _ in occurrences_in(definition, self.constants, within):
            if kind in self.names and not name.start <= typed <= name.end:
                self.names[kind][name.text] = None
            if node is last or kind not in ("channel", "participant"):
                continue
            last = node
            if node is None or node.start <= typed <= node.end:
                continue
            if isinstance(node, Action):
                self.actions[node.send, channel_text(node), node.sort.text] = None
            elif isinstance(node, Message) and node.sender.text and node.receiver.text:
                ends = name_text(node.sender), name_text(node.receiver)
                self.interactions[Fields(*ends, channel_text(node), node.sort.text)] = None
