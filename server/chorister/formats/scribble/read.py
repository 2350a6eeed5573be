"""Turns the global protocols of a Scribble module into global types.

They keep the shape that their author gave them: `;` after a choice or a loop, `rec`, and a named
part for a protocol that is used twice. Errors that a global type can have too are left in, for
`check` to explain. Only where Scribble allows what a global type does not, such as a statement
after a choice with one endless branch, is a protocol written afresh from its graph.
"""

from collections.abc import Iterator

from chorister.calculus.model.choreography import Choreography
from chorister.calculus.wellformed.checked import check
from chorister.formats.model import Global, Local, Origin, Refused, Unsupported, refuse_any
from chorister.formats.outline import outline
from chorister.formats.scribble.instances import Expansion
from chorister.formats.scribble.lowering import Lowering
from chorister.formats.scribble.merging import merge_twins
from chorister.formats.scribble.modules import Library
from chorister.formats.scribble.roots import add_roots
from chorister.formats.scribble.terms import TermWriter
from chorister.formats.scribble.vocabulary import Vocabulary
from chorister.syntax.tree import Item
from chorister.unparse.global_types import protocol_items


class Imported:
    """The protocol that is `chosen`, or else all that the module has. Raises `Refused`."""

    def __init__(self, library: Library, chosen: str | None) -> None:
        self._expansion = expansion = Expansion(library)
        self._roots = add_roots(expansion, chosen)
        depths = [instance.survey.depth for instance in expansion.instances]
        self._plan = outline(expansion.call_graph(), list(self._roots), depths)
        self._words = Vocabulary(expansion, self._roots, self._plan)
        self._written = self._lowered(tagged=False)
        self._rewritten = dict(self._rewrite())
        self.notes = (*self._words.notes(), *self._idle_roles())

    def items(self) -> list[Item]:
        written = self._written
        roots = [self._words.parts[root] for root in self._roots]
        kept = written.used_by(name for name in roots if name not in self._rewritten)
        taken, items = set(written.items), []
        for name, item in written.items.items():
            if name in self._rewritten:
                graph, _ = self._rewritten[name]
                fresh = protocol_items(name, graph, taken)
                taken.update(each.name.text for each in fresh)
                items += fresh
            elif name in kept:
                items.append(item)
        return items

    def protocols(self) -> list[Global]:
        """Refuses one that has an error."""
        found = []
        unused = [self._words.parts[root] for root, used in self._roots.items() if not used]
        notes = (*self.notes, *(f"Left out, as nothing uses it: {name}." for name in unused))
        for lowered in self._written.protocols:
            name = lowered.definition.item.name.text
            if name in self._rewritten:
                graph, origin = self._rewritten[name]
            elif lowered.sound and lowered.choreography:
                graph, origin = lowered.choreography, self._written.origin(lowered)
            else:
                raise Refused(self._written.diagnostics)
            checked = check(graph)
            if checked.system is None:
                raise Refused(origin.locate(checked.findings))
            found.append(Global(name, graph, Local(checked.system, origin, notes, safe=True)))
        return found

    def _lowered(self, tagged: bool) -> Lowering:
        writer = TermWriter(self._expansion, self._plan, self._words, tagged)
        items = []
        for number in [*self._roots, *sorted(self._plan.named - self._roots.keys())]:
            is_protocol = self._roots.get(number, False)
            name, body = writer.definition(number, is_protocol)
            items.append(Item("protocol" if is_protocol else "global", name, body))
        refuse_any(writer.problems)
        lowering = Lowering(items, writer.places)
        refuse_any(each for each in lowering.diagnostics if each.code == "limit")
        return lowering

    def _rewrite(self) -> Iterator[tuple[str, tuple[Choreography, Origin]]]:
        """The graphs of the protocols whose only errors are no errors in Scribble."""
        if all(each.sound for each in self._written.protocols):
            return
        tagged = self._lowered(tagged=True)
        for written, lowered in zip(self._written.protocols, tagged.protocols, strict=True):
            graph = lowered.choreography
            if written.sound or graph is None or graph.flawed:
                continue
            merged, origin = merge_twins(graph), tagged.origin(lowered)
            if isinstance(merged, Unsupported):
                raise Refused(origin.locate([merged]))
            name = lowered.definition.item.name.text
            if not tagged.has_dead_statements(name):
                yield name, (merged, origin)

    def _idle_roles(self) -> Iterator[str]:
        """A global type declares no roles, so one that does nothing would vanish."""
        for root in self._roots:
            name = self._words.parts[root]
            active = {
                role.text
                for message in self._written.messages(name)
                for role in (message.sender, message.receiver)
            }
            declared = self._expansion.instances[root].roles
            if idle := [role for role in declared if self._words.roles.get(role) not in active]:
                yield f"Left out of {name}, with no part in it: {', '.join(idle)}."
