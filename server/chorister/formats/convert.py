"""Converts a file from any notation to any other."""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.formats.kmc.write import write_machines, write_types
from chorister.formats.marks import refuse_failures, unsaid
from chorister.formats.model import Local, Notation, Refused, problem, refuse_any
from chorister.formats.promela.write import write_model
from chorister.formats.scribble.write import write_module
from chorister.formats.sources import Source
from chorister.syntax.parser import parse
from chorister.syntax.printer import print_items
from chorister.syntax.tree import Language
from chorister.unparse.local_types import system_items
from chorister.workspace.imports import Overlay
from chorister.workspace.model import Constants
from chorister.workspace.reporting import EXHAUSTION, limit_message
from chorister.workspace.results import NoResult, name_for_file

_SYSTEM_WRITERS: dict[Notation, Callable[[Local], tuple[str, list[str]]]] = {
    "lt": lambda local: (print_items(system_items(local.system)), []),
    "kmc": write_types,
    "fsm": write_machines,
    "promela": write_model,
}
_USUAL_TARGETS: dict[Notation, Notation] = {"scribble": "gt", "lt": "gt"}


class Conversion(NamedTuple):
    text: str | None
    """None if it was refused. Then the diagnostics or the reason say why."""
    notation: Notation | None
    diagnostics: tuple[Diagnostic, ...]
    texts: Mapping[str, str]
    """The files that the diagnostics point into, by path."""
    reason: NoResult | None = None
    unset: Sequence[str] = ()
    """The constants that were given, and that the file does not have."""


def convert_file(
    path: str,
    target: Notation | None,
    protocol: str | None = None,
    overlay: Overlay | None = None,
    constants: Constants = (),
    budget: int = limits.SEARCH_BUDGET,
) -> Conversion:
    """With no target, Scribble gives global types and kmc local ones. Raises `Unreadable`."""
    work.stage("Converting")
    source = Source(path, protocol, overlay, constants, budget)
    result, reason = None, None
    errors: tuple[Diagnostic, ...] = ()
    try:
        source.read()
        target = target or _USUAL_TARGETS.get(source.notation, "lt")
        result = _converted(source, target)
    except Refused as refusal:
        errors = refusal.diagnostics
    except NoResult as why:
        reason = why
    except EXHAUSTION as error:
        help = "split it into smaller protocols or systems"
        errors = (problem("limit", limit_message(error), Span(path, 0, 0), help),)
    diagnostics = tuple(dict.fromkeys((*source.warnings, *errors)))
    return Conversion(result, target, diagnostics, source.texts, reason, source.unset)


def _converted(source: Source, target: Notation) -> str:
    is_same = target == source.notation and source.chosen is None
    if target in ("lt", "gt") and is_same and source.sets_only_its_own():
        return _with_constants(source, target)
    model = None
    if target == "gt":
        items, earlier = source.global_items()
        text, notes = _readable(print_items(items)), list(earlier)
    elif target in ("scribble", "nuscr"):
        protocols = source.protocols()
        if not protocols or not all(each.projections.system.machines for each in protocols):
            raise NoResult("a protocol with no interactions cannot be converted")
        module = name_for_file(source.path) if protocols[1:] else protocols[0].name
        text, notes = write_module(module, protocols, for_nuscr=target == "nuscr")
        notes[:0] = [note for each in protocols for note in each.projections.notes]
    else:
        local = source.system(for_checking=target == "promela")
        if not local.system.machines:
            raise NoResult("there are no participants, so there is nothing to convert")
        if target in ("kmc", "fsm") and any(local.system.failures):
            refuse_failures(source.items)
        text, notes = _SYSTEM_WRITERS[target](local)
        notes[:0] = local.notes
        model = local if target == "promela" else None
    marker = "--" if target in ("kmc", "fsm") else "//"
    return _commented(marker, [*notes, *unsaid(source.items, model)], text)


def _with_constants(source: Source, language: Language) -> str:
    """The source's own text, with the values that are set."""
    text, values = source.texts[source.path], dict(source.values)
    parsed = parse(text, language, source.path)
    refuse_any(parsed.diagnostics)
    for start, item in reversed(parsed.items):
        if item.kind == "const" and (name := item.name.text) in values:
            text = f"{text[:start]}const {name} = {values[name]}{text[start + item.length :]}"
    return text


def _readable(text: str) -> str:
    """Scribble's blocks may need more parentheses than they had braces."""
    if text.count("(") + text.count("rec ") > limits.NESTING:
        for diagnostic in parse(text, "gt").diagnostics:
            raise limits.LimitError(diagnostic.message)
    return text


def _commented(marker: str, notes: Iterable[str], text: str) -> str:
    lines = []
    for note in dict.fromkeys(notes):
        plain = "".join(letter if letter.isprintable() else " " for letter in note)
        lines += [f"{marker} {line}\n" for line in textwrap.wrap(plain, 97, break_on_hyphens=False)]
    return "".join([*lines, "\n" if lines else "", text])
