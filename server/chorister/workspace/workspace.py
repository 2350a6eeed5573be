"""The way in to analysis: from a file's text to all that is known of it."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.cache import Cache
from chorister.base.diagnostics import Diagnostic, Span
from chorister.lower.declarations import check_declarations
from chorister.lower.expanded import expanded
from chorister.lower.program import Program
from chorister.syntax.parser import parse
from chorister.syntax.reading import read_file
from chorister.syntax.tree import Language, ParsedFile
from chorister.workspace.imports import Loaded, Overlay
from chorister.workspace.model import Analysis, Constants
from chorister.workspace.queries import Caches, Queries
from chorister.workspace.reporting import EXHAUSTION, limit_diagnostic
from chorister.workspace.showing import in_main_file, left_after, one_for_each_slip


class Options(NamedTuple):
    budget: int = limits.SEARCH_BUDGET
    """The number of configurations that the search for faults may visit."""
    strict: bool = False
    """Show warnings as errors."""
    ignore: frozenset[str] = frozenset()
    """Codes to leave out. An unsafe system stays so, and what is not proved still says so."""
    systems: bool = True
    """False checks only the text and the protocols, and gives an analysis with no system."""
    constants: Constants = ()


DEFAULTS = Options()
_TRIAL_BUDGET = 20_000
"""The configurations that the trial of a fix may search. One that needs more is not offered."""
_HELP_BUDGET = 2_000
"""Likewise for a trial that only decides the help, and holds up the diagnostics."""


class Workspace:
    """Analyses files, and remembers enough to do so again quickly.

    Several threads may use it at once, and a cancelled call leaves it sound. A buffer that has
    no file may go by any relative path that is not a `.lt` or `.gt` file's, or by a URI.
    """

    def __init__(self, overlay: Overlay | None = None) -> None:
        self._overlay = overlay
        self._parsed: Cache[ParsedFile] = Cache(entries=512, weight=limits.FILE_BYTES // 2)
        self._caches: Caches = {}
        self._trials: Caches = {}
        """The same for the fixes that the help tries, which must not crowd out the others."""

    def parse(self, path: str, text: str, language: Language) -> ParsedFile:
        """The file's trees. Items that are as they were in the last call are not read again."""
        previous = self._parsed.get((path, language))
        if previous is not None and previous.text == text:
            return previous
        try:
            if len(text) > limits.FILE_BYTES:
                raise limits.LimitError(f"this text is larger than {limits.FILE_BYTES >> 20} MB")
            parsed = parse(text, language, path, previous)
        except EXHAUSTION as error:
            return _unread(path, text, language, error)
        self._parsed.put((path, language), parsed, len(text))
        return parsed

    def load(self, path: str, text: str, language: Language) -> Program:
        """The file and all that it imports, parsed but not checked."""
        return Loaded(self.parse(path, text, language), self.parse, self._overlay, {}).program

    def analyse(
        self, path: str, text: str, language: Language, options: Options = DEFAULTS
    ) -> Analysis:
        work.stage("Reading")
        return self._advised(self.parse(path, text, language), (), options)

    def analyse_file(self, path: str, language: Language, options: Options = DEFAULTS) -> Analysis:
        """Analyse a file as it is on disk. Raises `Unreadable`."""
        work.stage("Reading")
        try:
            decoded = read_file(path)
        except EXHAUSTION as error:
            return self._analyse(_unread(path, "", language, error), (), options)
        return self._advised(self.parse(path, decoded.text, language), decoded.diagnostics, options)

    def forget(self, path: str) -> None:
        for language in ("lt", "gt"):
            self._parsed.discard((path, language))

    def _advised(self, main: ParsedFile, early: Iterable[Diagnostic], options: Options) -> Analysis:
        """The analysis with the help that takes a trial to be sure of."""
        analysis = self._analyse(main, early, options)
        if not analysis.errors:
            return analysis
        from chorister.workspace.fixes.advice import advised

        briefly = options._replace(budget=min(options.budget, _HELP_BUDGET))
        return advised(analysis, reanalyser(analysis, briefly, self._trials))

    def _analyse(
        self,
        main: ParsedFile,
        early: Iterable[Diagnostic],
        options: Options,
        trials: Caches | None = None,
    ) -> Analysis:
        """`early` has the diagnostics of decoding. `trials` is given if a fix is being tried."""
        loaded = Loaded(main, self.parse, self._overlay, dict(options.constants))
        caches = self._caches if trials is None else trials
        queries = Queries(caches, options.budget, options.ignore)
        program, protocols, system = expanded(loaded.program), [], None
        found = [*program.errors, *check_declarations(program)]
        if loaded.program.of_kind("protocol") or loaded.program.of_kind("global"):
            from chorister.workspace.protocols import protocols_of

            protocols = protocols_of(loaded.program, queries, found)
        if program.of_kind("assert") and not (program.errors or loaded.may_have_lost_items()):
            from chorister.workspace.assertions import judged_on_projections

            protocols = judged_on_projections(loaded.program, protocols, queries, found)
        if main.language == "lt" and options.systems:
            from chorister.workspace.systems import analyse_system

            system = analyse_system(loaded, protocols, queries, found)
        if program is not loaded.program:
            found = one_for_each_slip(found, system.sites if system else ())
        found = [*early, *loaded.diagnostics, *loaded.without_follow_ons(found)]
        found = in_main_file(found, main.path, loaded.gateways)
        errors = tuple(each for each in found if each.severity == "error")
        shown = left_after(options.ignore, found, protocols, program) if options.ignore else found
        if options.strict:
            shown = [d._replace(severity="error") if d.severity == "warning" else d for d in shown]
        left_out = sum(each.code in options.ignore for each in found)
        others = frozenset(loaded.dependencies - {main.path})
        return Analysis(loaded.program, tuple(shown), protocols, system, others, errors, left_out)


def analyse_text(
    text: str, language: Language, path: str = "", options: Options = DEFAULTS
) -> Analysis:
    """Analyse one text, and remember nothing."""
    return Workspace().analyse(path, text, language, options)


def reanalyser(
    analysis: Analysis, options: Options, trials: Caches | None = None
) -> Callable[[dict[str, str]], Analysis]:
    """A way to try fixes on the program: it takes the text of each file, by its path."""
    path, language = analysis.program.main.path, analysis.program.main.language
    options = options._replace(budget=min(options.budget, _TRIAL_BUDGET), strict=False)
    overlay: dict[str, str] = {}
    workspace, caches = Workspace(overlay.get), {} if trials is None else trials

    def reanalyse(texts: dict[str, str]) -> Analysis:
        overlay.update(texts)
        return workspace._analyse(workspace.parse(path, texts[path], language), (), options, caches)

    return reanalyse


def _unread(path: str, text: str, language: Language, error: BaseException) -> ParsedFile:
    return ParsedFile(path, language, text, (), (limit_diagnostic(error, Span(path, 0, 0)),))
