"""Lowers the global types of an imported module, and traces all that they give back to Scribble."""

from collections.abc import Iterable, Iterator, Sequence

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.formats.model import Origin, site_at
from chorister.formats.scribble.sequences import may_end
from chorister.lower.program import Program
from chorister.lower.protocols import LoweredProtocol, lower_protocols
from chorister.lower.sites import Sites
from chorister.syntax import tree
from chorister.syntax.tree import Item, Message, ParsedFile, Placed
from chorister.syntax.walk import leaves, walk


class Lowering:
    """The offsets in `items` are numbers of `places`."""

    def __init__(self, items: Sequence[Item], places: Sequence[Span]) -> None:
        self.items = {item.name.text: item for item in items}
        self._places = places
        placed = tuple(Placed(index * len(places), item) for index, item in enumerate(items))
        self._program = Program({"": ParsedFile("", "gt", "", placed, ())})
        lowered = lower_protocols(self._program)
        self.protocols = lowered.protocols
        self.diagnostics = [self._traced(each) for each in lowered.diagnostics]

    def origin(self, protocol: LoweredProtocol) -> Origin:
        sites = Sites(site_at(self._place(site.span)) for site in protocol.sites)
        return Origin(sites, self._place(protocol.definition.name_span))

    def used_by(self, names: Iterable[str]) -> set[str]:
        """The names of these items, and of all that they refer to."""
        roots = (each for name in names for each in self._program.resolve("", "global", name))
        return {each.item.name.text for each in self._program.reached_from(roots).values()}

    def has_dead_statements(self, name: str) -> bool:
        """Whether something in an item, or in one that it refers to, follows what never ends."""
        used = self.used_by([name])
        bodies = {each: item.body for each, item in reversed(self.items.items()) if each in used}
        ending: set[str] = set()
        known = -1
        while len(ending) > known:
            work.checkpoint()
            known = len(ending)
            for each, body in bodies.items():
                if each not in ending and may_end(body, ending):
                    ending.add(each)
        terms = (node for body in bodies.values() if body for node in walk(body))
        sequences = (term for term in terms if isinstance(term, tree.Sequence))
        return not all(may_end(part, ending) for each in sequences for part in each.parts[:-1])

    def messages(self, name: str) -> Iterator[Message]:
        """The messages of an item and of all that it refers to, in no fixed order."""
        bodies = (self.items[each].body for each in self.used_by([name]))
        return (node for body in bodies for node in leaves(body) if isinstance(node, Message))

    def _place(self, span: Span) -> Span:
        return self._places[span.start % len(self._places)]

    def _traced(self, diagnostic: Diagnostic) -> Diagnostic:
        related = tuple(each._replace(span=self._place(each.span)) for each in diagnostic.related)
        return diagnostic._replace(span=self._place(diagnostic.span), related=related, fixes=())
