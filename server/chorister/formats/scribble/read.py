"""Turns the global protocols of a Scribble module into global types.

They keep the shape that their author gave them: `;` after a choice or a loop, `rec`, and a named
part for a protocol that is used twice. Errors that a global type can have too are left in, for
`check` to explain. Only where Scribble allows what a global type does not, such as a statement
after a choice with one endless branch, is a protocol written afresh from its graph.
"""

from collections.abc import Iterator

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.graphs import reaching
from chorister.calculus.model.bisimulation import classes
from chorister.calculus.model.choreography import Choreography, Fork, Interaction
from chorister.calculus.model.minimise import quotient
from chorister.calculus.wellformed.checked import check
from chorister.formats.model import Global, Local, Origin, Refused, problem, refuse_any, site_at
from chorister.formats.parsing import undefined
from chorister.formats.scribble.instances import Block, Compound, Expansion, Jump, Transfer
from chorister.formats.scribble.modules import Library
from chorister.formats.scribble.terms import TAG, TermWriter, may_end
from chorister.lower.program import Definition, DefinitionKey, Program
from chorister.lower.protocols import LoweredProtocol, lower_protocols
from chorister.lower.sites import Sites
from chorister.syntax.lexer import normal_name
from chorister.syntax.tree import Item, ParsedFile, Placed, Sequence
from chorister.syntax.walk import walk
from chorister.unparse.global_types import protocol_items


class Imported:
    """The protocol that is `chosen`, or else all that the module has. Raises `Refused`."""

    def __init__(self, library: Library, chosen: str | None) -> None:
        self._expansion = expansion = Expansion(library)
        roots = _add_roots(expansion, chosen)
        refuse_any(_wrong_choosers(expansion))
        self._writer = TermWriter(expansion, roots)
        self._program, self._protocols, self._diagnostics = self._lowered(tagged=False)
        self._roots = dict(zip(roots, self._program.definitions, strict=False))
        self._rewritten = dict(self._rewrite())
        self.notes = (*self._writer.notes, *library.notes(), *self._idle_roles())

    def items(self) -> list[Item]:
        roots = (each for each in self._roots.values() if each.key not in self._rewritten)
        kept, definitions = self._program.reached_from(roots), self._program.definitions
        taken, items = {each.item.name.text for each in definitions}, []
        for each in definitions:
            if each.key in self._rewritten:
                graph, _ = self._rewritten[each.key]
                fresh = protocol_items(each.item.name.text, graph, taken)
                taken.update(item.name.text for item in fresh)
                items += fresh
            elif each.key in kept:
                items.append(each.item)
        return items

    def protocols(self) -> list[Global]:
        """Refuses one that has an error."""
        found = []
        unused = (
            each.item.name.text for each in self._roots.values() if each.item.kind == "global"
        )
        notes = (*self.notes, *(f"Left out, as nothing uses it: {name}." for name in unused))
        for lowered in self._protocols:
            if lowered.definition.key in self._rewritten:
                graph, origin = self._rewritten[lowered.definition.key]
            elif lowered.sound and lowered.choreography:
                graph, origin = lowered.choreography, self._origin(lowered)
            else:
                raise Refused(self._diagnostics)
            checked = check(graph)
            if checked.system is None:
                raise Refused(origin.locate(checked.findings))
            projections = Local(checked.system, origin, notes, safe=True)
            found.append(Global(lowered.definition.item.name.text, graph, projections))
        return found

    def _lowered(self, tagged: bool) -> tuple[Program, list[LoweredProtocol], list[Diagnostic]]:
        items, stride = self._writer.items(tagged), len(self._expansion.places)
        placed = tuple(Placed(index * stride, item) for index, item in enumerate(items))
        program = Program({"": ParsedFile("", "gt", "", placed, ())})
        lowered = lower_protocols(program)
        diagnostics = [self._traced(each) for each in lowered.diagnostics]
        refuse_any(each for each in diagnostics if each.code == "limit")
        return program, lowered.protocols, diagnostics

    def _place(self, span: Span) -> Span:
        """Where something of the lowered program is in Scribble's text."""
        return self._expansion.places[span.start % len(self._expansion.places)]

    def _traced(self, diagnostic: Diagnostic) -> Diagnostic:
        related = tuple(each._replace(span=self._place(each.span)) for each in diagnostic.related)
        return diagnostic._replace(span=self._place(diagnostic.span), related=related, fixes=())

    def _origin(self, protocol: LoweredProtocol) -> Origin:
        sites = Sites(site_at(self._place(site.span)) for site in protocol.sites)
        return Origin(sites, self._place(protocol.definition.name_span))

    def _rewrite(self) -> Iterator[tuple[DefinitionKey, tuple[Choreography, Origin]]]:
        """The graphs of the protocols whose only errors are no errors in Scribble."""
        if all(each.sound for each in self._protocols):
            return
        _, tagged, _ = self._lowered(tagged=True)
        for written, lowered in zip(self._protocols, tagged, strict=True):
            if not written.sound and (graph := lowered.choreography) and not graph.flawed:
                origin = self._origin(lowered)
                merged = _merge_twins(graph, origin)
                if not _has_dead_statements(self._program, written.definition):
                    yield written.definition.key, (merged, origin)

    def _idle_roles(self) -> Iterator[str]:
        """A global type declares no roles, so one that does nothing would vanish."""
        roles = self._writer.words.roles
        for root, definition in self._roots.items():
            messages = self._program.interactions([definition])
            active = {role.text for each in messages for role in (each.sender, each.receiver)}
            declared = (role.text for role in self._expansion.instances[root].protocol.roles)
            if idle := ", ".join(r for r in declared if roles.get(r) not in active):
                yield f"Left out of {definition.item.name.text}, with no part in it: {idle}."


def _add_roots(expansion: Expansion, chosen: str | None) -> dict[int, bool]:
    """The instances to write, each with whether it is a protocol, and not an unused `aux` one."""
    module = expansion.library.main
    if chosen is None:
        roots = {expansion.add(each): True for each in module.protocols.values() if not each.aux}
        for each in module.protocols.values():
            if each not in expansion.protocols:
                roots[expansion.add(each)] = False
    elif protocol := module.protocols.get(normal_name(chosen)):
        roots = {expansion.add(protocol): True}
    else:
        raise Refused([undefined("protocol", chosen, module.span(module.name), module.protocols)])
    if not roots:
        module.refuse_as_empty()
    used = [instance.protocol for instance in expansion.instances]
    problems = [found for each in dict.fromkeys(used) for found in each.problems]
    problems = problems or [each.explicit for each in used if each.explicit]
    if chosen is None and (problems := module.problems + problems):
        faulty = (number for number, each in enumerate(used) if each.problems or each.explicit)
        affected = reaching(expansion.call_graph(), faulty)
        if others := [root for root in roots if roots[root] and root not in affected]:
            way_out = f"`--protocol {used[others[0]].name.text}` converts that protocol alone"
            problems = [
                p._replace(help="; ".join(filter(None, (p.help, way_out)))) for p in problems
            ]
    refuse_any(problems)
    return roots


def _wrong_choosers(expansion: Expansion) -> Iterator[Diagnostic]:
    """A global type has no `at`. Where the branches disagree, `check` has the rest to say."""
    known: dict[int, str] = {}

    def opener(block: Block) -> str:
        """Who acts first in a block, or "" if that cannot be seen without following a loop."""
        passed, role = [], ""
        while block:
            first, block = block[0], []
            match first:
                case Transfer(role) | Compound("+", role):
                    pass
                case Compound("rec", _, [body]):
                    block = body
                case Jump(int(number)) if number in known:
                    role = known[number]
                case Jump(int(number)):
                    known[number], block = "", expansion.instances[number].body
                    passed.append(number)
        known.update(dict.fromkeys(passed, role))
        return role

    for instance in expansion.instances:
        for chooser, span, branches in instance.choices:
            openers = list(filter(None, map(opener, branches)))
            if openers and chooser not in openers:
                message = (
                    f"this choice is at `{chooser}`, but it is `{openers[0]}` that sends first"
                )
                help = f"start each branch with a message from `{chooser}`"
                yield problem("choice-sender", message, span, help)


def _merge_twins(tagged: Choreography, origin: Origin) -> Choreography:
    """The same with plain sorts, and one branch for each message.

    Scribble lets two branches start with the same message. That is harmless if they go on alike.
    """
    nodes, twins = list(tagged.nodes), []
    moves: list[dict[str, int]] = []
    for number, node in enumerate(nodes):
        if isinstance(node, Fork):
            moves.append({str(n): each for n, each in enumerate((node.target, *node.threads))})
            continue
        firsts: dict[str, Interaction] = {}
        for each in node:
            branch = each._replace(sort=each.sort.partition(TAG)[0])
            twins.append((firsts.setdefault(str(branch), branch), branch))
        nodes[number] = tuple(firsts.values())
        moves.append({move: firsts[move].target for move in sorted(firsts)})
    targets = [list(each.values()) for each in moves]
    class_of = classes([*map(tuple, moves), None], [*targets, range(len(nodes))], len(nodes))
    for first, second in twins:
        if class_of[first.target] != class_of[second.target]:
            what = f"`{first.sort}`" if first.sort else "the same message"
            origin.refuse(
                second.site,
                f"this choice is non-deterministic: two branches start with {what} from "
                f"`{first.sender}` to `{first.receiver}`, and then differ",
                "give the branches different labels, or send the message once and choose after it",
                "the second branch",
                ((first.site, "the first branch"),),
            )
    return quotient(Choreography(tuple(nodes), tagged.start), range(len(nodes)))


def _has_dead_statements(program: Program, protocol: Definition) -> bool:
    """Whether something in a protocol, or in a part that it uses, follows what never ends."""
    used = [each.item for each in reversed(program.reached_from([protocol]).values())]
    ending: set[str] = set()
    known = -1
    while len(ending) > known:
        work.checkpoint()
        known = len(ending)
        for item in used:
            if item.name.text not in ending and may_end(item.body, ending):
                ending.add(item.name.text)
    terms = (node for item in used if item.body for node in walk(item.body))
    sequences = (term for term in terms if isinstance(term, Sequence))
    return not all(may_end(part, ending) for each in sequences for part in each.parts[:-1])
