"""Who sends and receives what on each channel, read off the trees so that errors hide nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from chorister.lower.program import Definition, DefinitionKey, Program
from chorister.syntax.tree import Action
from chorister.syntax.walk import leaves


class ChannelEnd(NamedTuple):
    channel: str
    send: bool

    @property
    def opposite(self) -> "ChannelEnd":
        return ChannelEnd(self.channel, not self.send)


class Traffic:
    """A process is known here by its number, and has the actions of the parts that it uses."""

    def __init__(
        self, program: Program, ignores: Callable[[Definition, Action], bool] | None = None
    ) -> None:
        self.processes = program.of_kind("process")
        self.owners: dict[DefinitionKey, list[int]] = defaultdict(list)
        """The processes that each item is, or is a part of."""
        for number, process in enumerate(self.processes):
            for key in program.reached_from([process]):
                self.owners[key].append(number)
        self._doers: dict[tuple[str, bool], dict[str, set[int]]] = defaultdict(dict)
        self.holders: dict[ChannelEnd, set[int]] = defaultdict(set)
        self.ends: list[set[ChannelEnd]] = [set() for _ in self.processes]
        for definition in program.definitions:
            owners = self.owners.get(definition.key, ())
            for leaf in leaves(definition.item.body) if definition.namespace == "local" else ():
                if isinstance(leaf, Action) and not (ignores and ignores(definition, leaf)):
                    sorts = self._doers[leaf.channel.text, leaf.send]
                    sorts.setdefault(leaf.sort.text, set()).update(owners)
        for pair, sorts in self._doers.items():
            end = ChannelEnd(*pair)
            for number in set[int]().union(*sorts.values()):
                self.holders[end].add(number)
                self.ends[number].add(end)

    def name(self, number: int) -> str:
        return self.processes[number].item.name.text

    def sorts(self, channel: str, send: bool) -> list[str]:
        """The sorts that are sent on a channel, or received from it, in order of appearance."""
        return list(self._doers.get((channel, send), ()))

    def participants(self, channel: str, send: bool, sort: str) -> list[str]:
        """The processes that have that action."""
        return [self.name(number) for number in sorted(self._doers[channel, send][sort])]

    def partners(self, ends: Iterable[ChannelEnd]) -> list[int]:
        """The processes at the other end of any of these channels."""
        return sorted({number for end in ends for number in self.holders.get(end.opposite, ())})


def traffic_of(program: Program) -> Traffic:
    return program.derived(Traffic, lambda: Traffic(program))
