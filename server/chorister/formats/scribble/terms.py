"""Writes the instances of Scribble protocols as global types, in the shape that they were given."""

from collections.abc import Collection
from itertools import pairwise

from chorister.base import work
from chorister.formats import spelling
from chorister.formats.outline import outline
from chorister.formats.scribble.instances import Block, Compound, Expansion, Jump, Transfer
from chorister.formats.spelling import chorister_name, namespace
from chorister.syntax import tree
from chorister.syntax.tree import Item, Message, Name, Rec, Reference, Term
from chorister.syntax.walk import children, leaves

TAG = "#"


class TermWriter:
    """`roots` are the instances to write, each with whether it is a protocol or only a part."""

    def __init__(self, expansion: Expansion, roots: dict[int, bool]) -> None:
        self._instances = instances = expansion.instances
        self._roots = roots
        depths = [each.depth for each in instances]
        self._plan = outline(expansion.call_graph(), list(roots), depths)
        messages = [each[:3] for instance in instances for each in instance.transfers]
        self.words = spelling.Vocabulary((role for each in messages for role in each[:2]), messages)

        # Protocols, parts and variables all differ, so that no `rec` captures a name.
        namer = namespace()
        written = [instance.protocol.name.text for instance in instances]
        protocols = namer.rename((written[root] for root in roots), chorister_name)
        variables = (variable.text for instance in instances for variable in instance.loops)
        self._variables = namer.rename(variables, chorister_name)
        self.parts = {root: protocols[written[root]] for root in roots}
        """The name of each instance that is a protocol, a part or a loop."""
        for number in sorted((self._plan.named | self._plan.loops).difference(roots)):
            self.parts[number] = namer.fresh(chorister_name(written[number]))
        self._restart = namer.fresh("X")
        self._open: dict[int, str] = {}
        """The variables of the instances that are being written as loops."""
        self.notes = [*spelling.renamings(protocols, self.words.roles), *self.words.notes]

    def items(self, tagged: bool) -> list[Item]:
        """If `tagged`, each sort ends in `TAG` and its place, so no two guards are the same."""
        self._tagged, items = tagged, []
        for number in [*self._roots, *sorted(self._plan.named - self._roots.keys())]:
            instance, is_protocol = self._instances[number], self._roots.get(number)
            # A protocol that calls itself is a `rec`, whereas a part can use its own name.
            is_loop = is_protocol and number in self._plan.loops
            body = self._loop(number, self._restart) if is_loop else self._block(instance.body)
            name = Name(self.parts[number], instance.place, instance.place)
            items.append(Item("protocol" if is_protocol else "global", name, body))
        return items

    def _loop(self, number: int, variable: str) -> Term:
        body, place = self._instances[number].body, self._instances[number].place
        self._open[number] = variable
        loop = Rec(Name(variable, place, place), self._block(body), place, place)
        del self._open[number]
        return loop

    def _block(self, block: Block) -> Term:
        pieces: list[Message | Term] = []
        pending = block[::-1]
        while pending:
            match step := pending.pop():
                case Transfer():
                    pieces.append(self._message(step))
                case Compound():
                    pieces.append(self._compound(step))
                case Jump(str(variable), place):
                    pieces.append(_reference(self._variables[variable], place))
                case Jump(int(number), place) if number in self._open or number in self._plan.named:
                    pieces.append(_reference(self._open.get(number, self.parts[number]), place))
                case Jump(int(number)) if number in self._plan.loops:
                    pieces.append(self._loop(number, self.parts[number]))
                case Jump(int(number)):
                    pending += reversed(self._instances[number].body)
            if not step.place % 1000:
                work.checkpoint()
        return _in_sequence(pieces)

    def _compound(self, compound: Compound) -> Term:
        operator, name, blocks, place = compound
        inner = [self._block(block) for block in blocks]
        if operator == "rec":
            return Rec(Name(self._variables[name], place, place), inner[0], place, place)
        if operator == "+":  # Branches that are only the same `continue` or `do` count once.
            keys = (each.name.text if isinstance(each, Reference) else id(each) for each in inner)
            inner = list(dict(zip(keys, inner, strict=True)).values())
        operators = (Name(operator, place, place),) * (len(inner) - 1)
        kind = tree.Choice if operator == "+" else tree.Parallel
        return kind(tuple(inner), operators, place, place) if operators else inner[0]

    def _message(self, transfer: Transfer) -> Message:
        (sender, receiver, message, place), words = transfer, self.words
        sort = words.sorts[message] + (f"{TAG}{place}" if self._tagged else "")
        texts = words.roles[sender], words.roles[receiver], words.channels[sender, receiver], sort
        first, second, channel, label = (Name(text, place, place) for text in texts)
        return Message(first, second, channel, label, place, place)


def _reference(name: str, place: int) -> Reference:
    return Reference(Name(name, place, place), place, place)


def _in_sequence(pieces: list[Message | Term]) -> Term:
    """In Scribble, what follows an endless loop runs beside it, if they have no role in common."""
    followed = enumerate(pieces[:-1], 1)
    if cuts := [after for after, each in followed if isinstance(each, Rec) and not may_end(each)]:
        first = cuts[0] - 1
        threads = tuple(_joined(pieces[a:b]) for a, b in pairwise([first, *cuts, len(pieces)]))
        if _are_apart(threads):
            bars = tuple(Name("|", thread.start, thread.start) for thread in threads[1:])
            beside = tree.Parallel(threads, bars, threads[0].start, threads[0].end)
            return _joined([*pieces[:first], beside])
    return _joined(pieces)


def _joined(pieces: list[Message | Term]) -> Term:
    """With `.` after a message, and with `;` after anything else."""
    parts: list[Term] = []
    steps: list[Message] = []
    for piece in pieces:
        if isinstance(piece, Message):
            steps.append(piece)
        elif steps:
            parts.append(tree.Chain(tuple(steps), piece, steps[0].start, piece.end))
            steps = []
        else:
            parts.append(piece)
    if steps:
        parts.append(tree.Chain(tuple(steps), None, steps[0].start, steps[-1].end))
    if len(parts) < 2:
        return parts[0] if parts else tree.End()
    operators = tuple(Name(";", part.start, part.start) for part in parts[1:])
    return tree.Sequence(tuple(parts), operators, parts[0].start, parts[-1].end)


def _are_apart(threads: tuple[Term, ...]) -> bool:
    """Whether each has roles of its own, and does not go on elsewhere."""
    taken: set[str] = set()
    for thread in threads:
        found = list(leaves(thread))
        messages = [each for each in found if isinstance(each, Message)]
        roles = {role.text for each in messages for role in (each.sender, each.receiver)}
        if not roles or roles & taken or len(messages) < len(found):
            return False
        taken |= roles
    return True


def may_end(term: Term | None, ending: Collection[str] = ()) -> bool:
    """Whether some path leads to its end. `ending` names the parts that have such a path."""
    if isinstance(term, Reference):
        return term.name.text in ending
    ends = [may_end(each, ending) for each in children(term)]
    return any(ends) if isinstance(term, tree.Choice) else all(ends)
