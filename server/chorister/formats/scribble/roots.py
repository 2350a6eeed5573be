"""Which of a module's protocols to convert."""

from collections.abc import Iterator, Sequence

from chorister.base.diagnostics import Diagnostic
from chorister.base.graphs import reaching
from chorister.formats.model import Refused, problem, refuse_any
from chorister.formats.parsing import undefined
from chorister.formats.scribble import tree
from chorister.formats.scribble.instances import Expansion
from chorister.formats.scribble.survey import unsupported
from chorister.syntax.lexer import normal_name
from chorister.workspace.results import SeveralProtocols


def add_roots(expansion: Expansion, chosen: str | None) -> dict[int, bool]:
    """The instances to write, each with whether it is a protocol, and not an unused `aux` one."""
    module = expansion.library.main
    if chosen is not None:
        if not (protocol := module.protocols.get(normal_name(chosen))):
            span = module.span(module.name)
            raise Refused([undefined("protocol", chosen, span, module.protocols)])
        roots = {expansion.add(protocol): True}
        refuse_any(expansion.problems())
        return roots
    protocols = module.protocols.values()
    roots = {expansion.add(each): True for each in protocols if not each.aux}
    for each in protocols:
        if not expansion.has(each):
            roots[expansion.add(each)] = False
    problems = [*(unsupported(module, each) for each in module.foreign), *expansion.problems()]
    refuse_any(_with_way_out(problems, expansion, roots))
    if not roots:
        raise Refused([_nothing(module)])
    return roots


def _with_way_out(
    problems: list[Diagnostic], expansion: Expansion, roots: dict[int, bool]
) -> list[Diagnostic]:
    """Name a protocol that can be converted alone, if there is one."""
    if not problems:
        return problems
    faulty = [n for n, instance in enumerate(expansion.instances) if instance.survey.problems]
    affected = reaching(expansion.call_graph(), faulty)
    others = [root for root, is_protocol in roots.items() if is_protocol and root not in affected]
    protocols = [expansion.instances[root].survey.protocol for root in others]
    if not (names := [each.name.text for each in protocols if not each.explicit]):
        return problems
    way_out = f"`--protocol {names[0]}` converts that protocol alone"
    return [each._replace(help="; ".join(filter(None, (each.help, way_out)))) for each in problems]


def main_protocol(module: tree.Module) -> str:
    """The protocol that the user can only mean: the one that no other builds on."""
    names = [name for name, each in module.protocols.items() if not each.aux]
    called = {
        call.protocol.text.rpartition(".")[2]
        for name, protocol in module.protocols.items()
        for call in _calls(protocol.body)
        if call.protocol.text != name
    }
    names = [name for name in names if name not in called] or names or list(module.protocols)
    if not names:
        raise Refused([unsupported(module, each) for each in module.foreign] or [_nothing(module)])
    if len(names) > 1:
        raise SeveralProtocols(names)
    return names[0]


def _calls(block: Sequence[tree.Statement]) -> Iterator[tree.Call]:
    pending = list(block)
    for statement in pending:
        if isinstance(statement, tree.Call):
            yield statement
        pending += [each for inner in tree.blocks_in(statement) for each in inner]


def _nothing(module: tree.Module) -> Diagnostic:
    message = "there is nothing to convert: this module has no global protocol"
    return problem("unsupported", message, module.span(module.name))
