"""Each notation as a source of what a writer needs, projected or synthesised if need be."""

from abc import ABC, abstractmethod

from chorister.base.diagnostics import Diagnostic, Fault, Span
from chorister.calculus.model.local import System
from chorister.calculus.racing.synthesis import synthesise_racing
from chorister.calculus.synthesis import Synthesis
from chorister.calculus.verdict import judge
from chorister.formats.kmc.read_machines import read_machines
from chorister.formats.kmc.read_types import read_types
from chorister.formats.model import Global, Local, Origin, Refused, refuse_any
from chorister.formats.scribble.modules import Library
from chorister.formats.scribble.read import Imported
from chorister.formats.scribble.roots import main_protocol
from chorister.formats.spelling import chorister_name
from chorister.lower.program import Definition
from chorister.messages.describe import why_no_choreography
from chorister.messages.phrases import listing
from chorister.syntax.lexer import normal_name
from chorister.syntax.tree import Item, Language
from chorister.unparse.capacities import capacities_notes
from chorister.unparse.global_types import protocol_items
from chorister.workspace import results
from chorister.workspace.imports import Overlay
from chorister.workspace.model import Analysis, Constants, ProtocolInfo
from chorister.workspace.workspace import DEFAULTS, Workspace

_OF_RUNS = {"assertion", "deadlock", "starvation", "orphan-message", "sort-mismatch", "race"}
_OF_RUNS |= {"choice-race", "not-proved", "no-choreography"}


class Source(ABC):
    """`chosen` names one of the file's protocols or, if it has none, the synthesised one."""

    def __init__(
        self,
        path: str,
        text: str,
        chosen: str | None,
        overlay: Overlay | None,
        constants: Constants,
        budget: int,
    ) -> None:
        self.overlay = overlay
        self.constants = constants
        self.budget = budget
        self.unset = [name for name, _ in constants]
        self.path = path
        self.chosen = chosen
        self.texts = {path: text}
        """Every file that has been read."""
        self.warnings: list[Diagnostic] = []
        self.items: list[Definition] = []
        """Those of the program, once a `.lt` or `.gt` file has been read."""

    @abstractmethod
    def system(self) -> Local: ...

    @abstractmethod
    def protocols(self) -> list[Global]: ...

    def model(self) -> Local:
        """The system for a model checker, which may have runs that go wrong."""
        return self.system()

    def global_items(self) -> tuple[list[Item], tuple[str, ...]]:
        """The items of a `.gt` file, and notes on them."""
        (protocol,) = self.protocols()
        return protocol_items(protocol.name, protocol.choreography), protocol.projections.notes

    def _synthesised(self, synthesis: Synthesis, local: Local, name: str) -> Global:
        assert synthesis.checked.system is not None
        notes = local.notes
        if any(each.code == "unused-branch" for each in synthesis.findings):
            notes += ("Receive branches that can never be taken are left out.",)
        system = local.system
        may_race = system.shared or any(machine.selecting for machine in system.machines)
        if may_race and not synthesis.choreography.races:
            notes += ("Left out: `select` and `shared`, as this system never races.",)
        notes += capacities_notes(synthesis.checked)
        projections = Local(synthesis.checked.system, local.origin, notes, safe=True)
        name = chorister_name(normal_name(self.chosen)) if self.chosen else name
        return Global(name, synthesis.choreography, projections)


class KmcTypes(Source):
    def system(self) -> Local:
        return read_types(self.texts[self.path], self.path)

    def protocols(self) -> list[Global]:
        local = self.system()
        verdict = judge(local.system)
        self.warnings += local.origin.locate(verdict.findings)
        refuse_any(self.warnings)
        found = synthesise_racing(local.system) if verdict.race else verdict.synthesis
        if found is None or isinstance(found, Fault):
            why = f": {why_no_choreography(found)}" if found else ""
            raise results.NoResult(
                f"the system is safe, but has no choreography{why}; convert it to `lt`"
            )
        return [self._synthesised(found, local, results.name_for_file(self.path))]


class KmcMachines(KmcTypes):
    def system(self) -> Local:
        return read_machines(self.texts[self.path], self.path)


class Scribble(Source):
    def system(self) -> Local:
        library = self._library()
        (protocol,) = Imported(library, self.chosen or main_protocol(library.main)).protocols()
        return protocol.projections

    def protocols(self) -> list[Global]:
        return Imported(self._library(), self.chosen).protocols()

    def global_items(self) -> tuple[list[Item], tuple[str, ...]]:
        imported = Imported(self._library(), self.chosen)
        return imported.items(), imported.notes

    def _library(self) -> Library:
        return Library(self.path, self.texts, self.warnings)


class GlobalTypes(Source):
    language: Language = "gt"

    def system(self) -> Local:
        analysis = self._analysis(systems=False)
        return self._protocol(analysis, self._pick(analysis)).projections

    def model(self) -> Local:
        analysis = self._analysis(systems=False)
        refuse_any(each for each in analysis.errors if each.code not in _OF_RUNS)
        info = results.pick_protocol(analysis, self.chosen)
        checked = info.checked or results.checked_protocol(info)
        system = System(tuple(checked.projections.values()), checked.projected.queues)
        origin = Origin(info.sites, info.definition.name_span)
        return Local(system._replace(assertions=info.assertions), origin, _pipelined(analysis))

    def protocols(self) -> list[Global]:
        analysis = self._analysis(systems=False)
        own = [each for each in analysis.protocols if each.definition.path == self.path]
        chosen = own if own and self.chosen is None else [self._pick(analysis)]
        return [self._protocol(analysis, each) for each in chosen]

    def _analysis(self, systems: bool, budget: int | None = None) -> Analysis:
        budget = budget or self.budget
        options = DEFAULTS._replace(systems=systems, budget=budget, constants=self.constants)
        text = self.texts[self.path]
        analysis = Workspace(self.overlay).analyse(self.path, text, self.language, options)
        self.texts.update(analysis.texts)
        self.items = analysis.program.definitions
        self.unset = analysis.program.unknown_settings()
        return analysis

    def _pick(self, analysis: Analysis) -> ProtocolInfo:
        if self.chosen is None or not analysis.protocols:
            refuse_any(analysis.errors)
        return results.pick_protocol(analysis, self.chosen)

    def _protocol(self, analysis: Analysis, info: ProtocolInfo) -> Global:
        if self.chosen is None or not info.ok:
            refuse_any(analysis.errors)
        checked = results.checked_protocol(info)
        assert checked.system is not None
        origin = Origin(info.sites, info.definition.name_span)
        return Global(
            info.name,
            checked.choreography,
            Local(checked.system, origin, _pipelined(analysis), safe=True),
        )


class LocalTypes(GlobalTypes):
    """A system or, if that is what `chosen` names, its specification."""

    language = "lt"

    def system(self) -> Local:
        if self._means_specification():
            return super().system()
        # A faulty system is converted too, so there is no need to look for its faults.
        analysis = self._analysis(systems=True, budget=1)
        info = analysis.system
        assert info is not None
        refuse_any(e for e in analysis.errors if info.kind == "broken" or _is_textual(e, analysis))
        if info.missing:
            raise results.NoResult(
                f"only a whole system can be converted: add {listing(info.missing)}"
            )
        left_out = [f"Left out: the protocol {each.name}." for each in analysis.protocols]
        safe = info.verdict is not None and info.verdict.safe
        return Local(
            info.system,
            Origin(info.sites, Span(self.path, 0, 0)),
            (*left_out, *_pipelined(analysis)),
            safe,
        )

    def protocols(self) -> list[Global]:
        if self._means_specification():
            return super().protocols()
        analysis = self._analysis(systems=True)
        if analysis.errors:
            raise Refused(analysis.diagnostics)
        self.warnings += analysis.diagnostics
        assert analysis.system is not None
        origin = Origin(analysis.system.sites, Span(self.path, 0, 0))
        synthesis = results.synthesis_of(analysis)
        local = Local(analysis.system.system, origin, _pipelined(analysis))
        return [self._synthesised(synthesis, local, results.choreography_name(analysis))]

    def model(self) -> Local:
        return super().model() if self._means_specification() else self.system()

    def _means_specification(self) -> bool:
        return self.chosen is not None and bool(self._analysis(systems=False).protocols)


def _pipelined(analysis: Analysis) -> tuple[str, ...]:
    """A note of the declaration, which only bears on how a process is compared with a protocol."""
    names = ", ".join(sorted(analysis.program.declared("pipelined")))
    return (f"Left out, as it changes nobody's actions: `{names} : pipelined`.",) if names else ()


def _is_textual(diagnostic: Diagnostic, analysis: Analysis) -> bool:
    """Whether the text may not say what was meant. A misspelt assertion must not pass."""
    place = analysis.program.definition_at(diagnostic.span.path, diagnostic.span.start)
    if place and place.item.kind == "assert":
        return diagnostic.code not in _OF_RUNS
    return diagnostic.code in ("syntax", "import", "ambiguous-rec")
