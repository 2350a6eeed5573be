"""Who sends and receives what on each channel, read off the trees so that errors hide nothing."""

from collections import defaultdict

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
        self.doers: dict[tuple[str, bool], dict[str, set[str]]] = defaultdict(dict)
        """For a channel and whether it is sent on: its sorts in order, with who has each."""
        for definition in program.with_types("local"):
            owners = self.owners.get(definition.key, ())
            for leaf in leaves(definition.item.body):
                if isinstance(leaf, Action):
                    sorts = self.doers[leaf.channel.text, leaf.send]
                    sorts.setdefault(leaf.sort.text, set()).update(owners)
        self.specified = list(program.interactions(program.of_kind("protocol")[:1]))
        """The interactions of the specification."""


def traffic_of(program: Program) -> Traffic:
    """That of its expansion."""
    full = expanded(program)
    return full.derived(Traffic, lambda: Traffic(full))
