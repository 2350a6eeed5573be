"""Who sends and receives what on each channel, read off the trees so that errors hide nothing."""

from collections import defaultdict

from chorister.base.names import natural
from chorister.lower.expanded import expanded
from chorister.lower.program import DefinitionKey, Program
from chorister.syntax.tree import Action
from chorister.syntax.walk import leaves


class Traffic:
    """A process has the actions of the parts that it uses."""

    def __init__(self, program: Program) -> None:
        self.owners: dict[DefinitionKey, list[str]] = defaultdict(list)
        """The processes that each item is, or is a part of."""
        for process in program.of_kind("process"):
            for key in program.reached_from([process]):
                self.owners[key].append(process.item.name.text)
        self._doers: dict[tuple[str, bool], dict[str, set[str]]] = defaultdict(dict)
        for definition in program.definitions:
            owners = self.owners.get(definition.key, ())
            for leaf in leaves(definition.item.body) if definition.namespace == "local" else ():
                if isinstance(leaf, Action):
                    sorts = self._doers[leaf.channel.text, leaf.send]
                    sorts.setdefault(leaf.sort.text, set()).update(owners)

    def sorts(self, channel: str, send: bool) -> list[str]:
        """The sorts that are sent on a channel, or received from it, in order of appearance."""
        return list(self._doers.get((channel, send), ()))

    def participants(self, channel: str, send: bool, sort: str) -> list[str]:
        """The processes that have that action."""
        return sorted(self._doers[channel, send][sort], key=natural)


def traffic_of(program: Program) -> Traffic:
    """That of its expansion."""
    full = expanded(program)
    return full.derived(Traffic, lambda: Traffic(full))
