"""Who sends and receives what on each channel, read off the trees so that errors hide nothing."""

from collections import defaultdict
from weakref import WeakKeyDictionary

from chorister.ide.cursor import leaves
from chorister.lower.program import Program
from chorister.syntax.tree import Action, Reference


class Traffic:
    """Definitions are known here by their number in the program."""

    def __init__(self, program: Program) -> None:
        self._definitions = program.definitions
        self._uses: dict[str, dict[tuple[bool, str], dict[int, None]]] = defaultdict(dict)
        self._users: dict[int, list[int]] = defaultdict(list)
        numbers = {(d.path, d.offset): number for number, d in enumerate(program.definitions)}
        for number, (path, _, item) in enumerate(program.definitions):
            if item.kind not in ("process", "local") or item.body is None:
                continue
            for leaf in leaves(item.body):
                if isinstance(leaf, Action):
                    message = leaf.send, leaf.sort.text
                    self._uses[leaf.channel.text].setdefault(message, {})[number] = None
                elif isinstance(leaf, Reference):
                    for part in program.resolve(path, "local", leaf.name.text):
                        self._users[numbers[part.path, part.offset]].append(number)

    def sorts(self, channel: str, send: bool) -> list[str]:
        """The sorts that are sent on a channel, or received from it, in order of appearance."""
        return [sort for sends, sort in self._uses.get(channel, ()) if sends == send]

    def participants(self, channel: str, send: bool, sort: str) -> list[str]:
        """The processes that have that action, themselves or in a part that they use."""
        reached = set(self._uses[channel][send, sort])
        pending = list(reached)
        while pending:
            fresh = set(self._users.get(pending.pop(), ())) - reached
            reached |= fresh
            pending.extend(fresh)
        items = (self._definitions[number].item for number in sorted(reached))
        return [item.name.text for item in items if item.kind == "process"]


_known: WeakKeyDictionary[Program, Traffic] = WeakKeyDictionary()


def traffic_of(program: Program) -> Traffic:
    if (traffic := _known.get(program)) is None:
        traffic = _known[program] = Traffic(program)
    return traffic
