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
from chorister.workspace import imports
from chorister.workspace.cascades import may_have_lost_items, without_follow_ons
from chorister.workspace.ignoring import left_after
from chorister.workspace.model import Analysis, Constants
from chorister.workspace.protocols import analyse_protocols
from chorister.workspace.queries import QueryCache, TrialCache
from chorister.workspace.reporting import EXHAUSTION, in_main_file, limit_diagnostic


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

    def __init__(self, overlay: imports.Overlay | None = None) -> None:
        self._overlay = overlay
        self._parsed: Cache[ParsedFile] = Cache(entries=512, weight=limits.FILE_BYTES // 2)
        self._queries = QueryCache()
        self._trials = TrialCache()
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
        main = self.parse(path, text, language)
        return imports.Loader(self.parse, self._overlay).load(main).program

    def analyse(
        self, path: str, text: str, language: Language, options: Options = DEFAULTS
    ) -> Analysis:
        work.stage("Reading")
        return self._advised(self._analyse(self.parse(path, text, language), (), options), options)

    def analyse_file(self, path: str, language: Language, options: Options = DEFAULTS) -> Analysis:
        """Analyse a file as it is on disk. Raises `Unreadable`."""
        work.stage("Reading")
        try:
            decoded = read_file(path)
        except EXHAUSTION as error:
            return self._analyse(_unread(path, "", language, error), (), options)
        main = self.parse(path, decoded.text, language)
        return self._advised(self._analyse(main, decoded.diagnostics, options), options)

    def forget(self, path: str) -> None:
        for language in ("lt", "gt"):
            self._parsed.discard((path, language))

    def _advised(self, analysis: Analysis, options: Options) -> Analysis:
        """The analysis with the help that takes a trial to be sure of."""
        if not analysis.errors:
            return analysis
        from chorister.workspace.fixes.advice import advised

        briefly = options._replace(budget=min(options.budget, _HELP_BUDGET))
        return advised(analysis, reanalyser(analysis, briefly, self._trials))

    def _analyse(
        self, main: ParsedFile, of_decoding: Iterable[Diagnostic], options: Options
    ) -> Analysis:
        loaded = imports.Loader(self.parse, self._overlay).load(main, dict(options.constants))
        program = expanded(loaded.program)
        found = [*program.errors, *check_declarations(program)]
        protocols = analyse_protocols(loaded.program, self._queries, options.budget, found)
        if program.of_kind("assert") and not (program.errors or may_have_lost_items(loaded)):
            from chorister.workspace.assertions import judged_on_projections

            protocols = judged_on_projections(
                loaded.program, protocols, self._queries, options.budget, found
            )
        system = None
        if main.language == "lt" and options.systems:
            from chorister.workspace.systems import analyse_system

            budget, ignored = options.budget, options.ignore
            system = analyse_system(loaded, protocols, self._queries, budget, ignored, found)
        if program is not loaded.program:
            from chorister.workspace.slips import one_for_each_slip

            found = one_for_each_slip(found, system.sites if system else ())
        found = [*of_decoding, *loaded.diagnostics, *without_follow_ons(found, loaded)]
        diagnostics = in_main_file(found, main.path, loaded.gateways)
        errors = tuple(each for each in diagnostics if each.severity == "error")
        shown = tuple(
            each._replace(severity="error")
            if options.strict and each.severity == "warning"
            else each
            for each in left_after(options.ignore, diagnostics, protocols, program)
        )
        left_out = sum(each.code in options.ignore for each in diagnostics)
        return Analysis(
            loaded.program, shown, protocols, system, loaded.dependencies, errors, left_out
        )


def analyse_text(
    text: str, language: Language, path: str = "", options: Options = DEFAULTS
) -> Analysis:
    """Analyse one text, and remember nothing."""
    return Workspace().analyse(path, text, language, options)


def reanalyser(
    analysis: Analysis, options: Options, queries: QueryCache | None = None
) -> Callable[[dict[str, str]], Analysis]:
    """A way to try fixes on the program: it takes the text of each file, by its path."""
    path, language = analysis.program.main.path, analysis.program.main.language
    options = options._replace(budget=min(options.budget, _TRIAL_BUDGET), strict=False)
    overlay: dict[str, str] = {}
    workspace = Workspace(overlay.get)
    workspace._queries = queries or TrialCache()

    def reanalyse(texts: dict[str, str]) -> Analysis:
        overlay.update(texts)
        return workspace._analyse(workspace.parse(path, texts[path], language), (), options)

    return reanalyse


def _unread(path: str, text: str, language: Language, error: BaseException) -> ParsedFile:
    return ParsedFile(path, language, text, (), (limit_diagnostic(error, Span(path, 0, 0)),))
