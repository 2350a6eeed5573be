"""What everything in an imported module is called in Chorister, and notes on what has changed."""

from collections.abc import Collection, Iterator

from chorister.base.sorts import Sort
from chorister.formats import spelling
from chorister.formats.outline import Outline
from chorister.formats.scribble.instances import Expansion
from chorister.formats.spelling import namespace


class Vocabulary:
    def __init__(self, expansion: Expansion, roots: Collection[int], plan: Outline) -> None:
        self._expansion = expansion
        instances = expansion.instances
        pairs: dict[tuple[str, str], None] = {}
        signatures: dict[Sort, None] = {}
        for instance in instances:
            for message, sender, receivers, _ in instance.survey.transfers:
                signatures[expansion.signature(instance, message)] = None
                for receiver in receivers:
                    pairs[instance.roles[sender.text], instance.roles[receiver.text]] = None
        self.roles = namespace().rename(
            (r for pair in pairs for r in pair), spelling.chorister_name
        )
        self.channels = spelling.chorister_channels(
            (self.roles[sender], self.roles[receiver]) for sender, receiver in pairs
        )
        self.sorts, self._sort_notes = spelling.chorister_sorts(signatures)

        # Protocols, parts and variables all differ, so that no `rec` captures a name.
        namer = namespace()
        written = [instance.survey.protocol.name.text for instance in instances]
        self._protocols = namer.rename((written[root] for root in roots), spelling.chorister_name)
        surveys = dict.fromkeys(instance.survey for instance in instances)
        variables = (variable.text for survey in surveys for variable in survey.loops)
        self.variables = namer.rename(variables, spelling.chorister_name)
        self.parts = {root: self._protocols[written[root]] for root in roots}
        """The name of each instance that is a protocol, a part or a loop."""
        for number in sorted((plan.named | plan.loops).difference(roots)):
            self.parts[number] = namer.fresh(spelling.chorister_name(written[number]))
        self.restart = namer.fresh("X")
        """The variable of a protocol that calls itself."""

    def notes(self) -> Iterator[str]:
        yield from spelling.renamings(self._protocols, self.roles)
        yield from self._sort_notes
        if self._expansion.library.has_refinements:
            yield "Left out, as values are not checked: the refinements."
        if declared := ", ".join(self._expansion.library.declarations):
            yield f"Left out, as sorts need none: the declarations of {declared}."
