"""A file in any notation, as what a writer needs: projected or synthesised if need be."""

from chorister.base.diagnostics import Diagnostic, Fault, Span
from chorister.calculus.model.local import System
from chorister.calculus.racing.synthesis import synthesise_racing
from chorister.calculus.synthesis import Synthesis
from chorister.calculus.verdict import judge
from chorister.formats.detect import detect
from chorister.formats.kmc.read import read_machines, read_types
from chorister.formats.model import Global, Local, Origin, Refused, refuse_any
from chorister.formats.scribble.modules import Library
from chorister.formats.scribble.read import Imported
from chorister.formats.spelling import chorister_name
from chorister.lower.program import Definition
from chorister.messages.describe import why_no_choreography
from chorister.messages.phrases import listing
from chorister.syntax.lexer import normal_name
from chorister.syntax.reading import read_file
from chorister.syntax.tree import Item, Language
from chorister.unparse.capacities import capacities_notes
from chorister.unparse.global_types import protocol_items
from chorister.workspace import results
from chorister.workspace.imports import Overlay
from chorister.workspace.model import Analysis, Constants, ProtocolInfo
from chorister.workspace.results import NoResult
from chorister.workspace.workspace import DEFAULTS, Workspace

_KMC_READERS = {"kmc": read_types, "fsm": read_machines}
_OF_RUNS = {"assertion", "deadlock", "starvation", "orphan-message", "sort-mismatch", "race"}
_OF_RUNS |= {"choice-race", "not-proved", "no-choreography"}


class Source:
    """`chosen` names one of the file's protocols or, if it has none, the synthesised one."""

    def __init__(
        self, path: str, chosen: str | None, overlay: Overlay | None, values: Constants, budget: int
    ) -> None:
        self.path = path
        self.chosen = chosen
        self.values = values
        self._overlay = overlay
        self._budget = budget
        self.texts = {path: ""}
        """Every file that has been read."""
        self.warnings: list[Diagnostic] = []
        self.items: list[Definition] = []
        """Those of the program, once a `.lt` or `.gt` file has been analysed."""
        self.unset: list[str] = []

    def read(self) -> None:
        if not self._overlay or (text := self._overlay(self.path)) is None:
            decoded = read_file(self.path)
            text = decoded.text
            self.warnings += decoded.diagnostics
        self.texts[self.path] = text
        self.notation = detect(self.path, text)
        self.unset = [name for name, _ in self.values]

    def sets_only_its_own(self) -> bool:
        """Whether each constant that is set is this file's, and no imported one's."""
        constants = self._analysis().program.of_kind("const") if self.values else []
        homes = ({c.path for c in constants if c.item.name.text == name} for name, _ in self.values)
        return all(paths == {self.path} for paths in homes)

    def system(self, for_checking: bool = False) -> Local:
        """A protocol whose runs go wrong gives one only `for_checking`, by a model checker."""
        if self.notation in _KMC_READERS:
            return _KMC_READERS[self.notation](self.texts[self.path], self.path)
        if self.notation == "scribble":
            library = Library(self.path, self.texts, self.warnings)
            (protocol,) = Imported(library, self.chosen or library.main.main_protocol()).protocols()
            return protocol.projections
        if self._means_processes():
            return self._processes()
        analysis = self._analysis()
        if not for_checking:
            return self._protocol(analysis, self._pick(analysis)).projections
        refuse_any(each for each in analysis.errors if each.code not in _OF_RUNS)
        info = results.pick_protocol(analysis, self.chosen)
        checked = info.checked or results.checked_protocol(info)
        system = System(tuple(checked.projections.values()), checked.projected.queues)
        origin = Origin(info.sites, info.definition.name_span)
        return Local(system._replace(assertions=info.assertions), origin, _pipelined(analysis))

    def protocols(self) -> list[Global]:
        if self.notation in _KMC_READERS:
            return [self._choreography_of_kmc()]
        if self.notation == "scribble":
            return self._imported().protocols()
        if self._means_processes():
            return [self._choreography_of_processes()]
        analysis = self._analysis()
        own = [each for each in analysis.protocols if each.definition.path == self.path]
        chosen = own if own and self.chosen is None else [self._pick(analysis)]
        return [self._protocol(analysis, each) for each in chosen]

    def global_items(self) -> tuple[list[Item], tuple[str, ...]]:
        """The items of a `.gt` file, and notes on them."""
        if self.notation == "scribble":
            imported = self._imported()
            return imported.items(), imported.notes
        protocol, *others = self.protocols()
        if others:
            raise results.SeveralProtocols([each.name for each in (protocol, *others)])
        return protocol_items(protocol.name, protocol.choreography), protocol.projections.notes

    def _imported(self) -> Imported:
        return Imported(Library(self.path, self.texts, self.warnings), self.chosen)

    def _analysis(self, systems: bool = False, budget: int | None = None) -> Analysis:
        budget = budget or self._budget
        options = DEFAULTS._replace(systems=systems, budget=budget, constants=self.values)
        language: Language = "lt" if self.notation == "lt" else "gt"
        text = self.texts[self.path]
        analysis = Workspace(self._overlay).analyse(self.path, text, language, options)
        self.texts.update(analysis.texts)
        self.items = analysis.program.definitions
        self.unset = analysis.program.unknown_settings()
        return analysis

    def _means_processes(self) -> bool:
        """A `.lt` file does, unless it has a specification for `chosen` to name."""
        return self.notation == "lt" and (self.chosen is None or not self._analysis().protocols)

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
        projections = Local(checked.system, origin, _pipelined(analysis), safe=True)
        return Global(info.name, checked.choreography, projections)

    def _processes(self) -> Local:
        # A faulty system is converted too, so there is no need to look for its faults.
        analysis = self._analysis(systems=True, budget=1)
        info = analysis.system
        assert info is not None
        refuse_any(e for e in analysis.errors if info.kind == "broken" or _is_textual(e, analysis))
        if info.missing:
            raise NoResult(f"only a whole system can be converted: add {listing(info.missing)}")
        left_out = (f"Left out: the protocol {each.name}." for each in analysis.protocols)
        origin = Origin(info.sites, Span(self.path, 0, 0))
        safe = info.verdict is not None and info.verdict.safe
        return Local(info.system, origin, (*left_out, *_pipelined(analysis)), safe)

    def _choreography_of_processes(self) -> Global:
        analysis = self._analysis(systems=True)
        if analysis.errors:
            raise Refused(analysis.diagnostics)
        self.warnings += analysis.diagnostics
        assert analysis.system is not None
        origin = Origin(analysis.system.sites, Span(self.path, 0, 0))
        local = Local(analysis.system.system, origin, _pipelined(analysis))
        name = results.choreography_name(analysis)
        return self._synthesised(results.synthesis_of(analysis), local, name)

    def _choreography_of_kmc(self) -> Global:
        local = self.system()
        verdict = judge(local.system)
        self.warnings += local.origin.locate(verdict.findings)
        refuse_any(self.warnings)
        found = synthesise_racing(local.system) if verdict.race else verdict.synthesis
        if found is None or isinstance(found, Fault):
            why = f": {why_no_choreography(found)}" if found else ""
            raise NoResult(f"the system is safe, but has no choreography{why}; convert it to `lt`")
        return self._synthesised(found, local, results.name_for_file(self.path))

    def _synthesised(self, synthesis: Synthesis, local: Local, name: str) -> Global:
        assert synthesis.checked.system is not None
        system, notes = local.system, local.notes
        if any(each.code == "unused-branch" for each in synthesis.findings):
            notes += ("Receive branches that can never be taken are left out.",)
        may_race = system.shared or any(machine.selecting for machine in system.machines)
        if may_race and not synthesis.choreography.races:
            notes += ("Left out: `select` and `shared`, as this system never races.",)
        notes += capacities_notes(synthesis.checked)
        projections = Local(synthesis.checked.system, local.origin, notes, safe=True)
        name = chorister_name(normal_name(self.chosen)) if self.chosen else name
        return Global(name, synthesis.choreography, projections)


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
