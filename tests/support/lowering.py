"""Lowers text, and shows where its diagnostics stand."""

import sys
from contextlib import contextmanager

from chorister.base import limits
from chorister.lower.program import Program
from chorister.lower.protocols import lower_protocols
from chorister.lower.systems import lower_system
from chorister.syntax.parser import parse


def program(text, language, **imported):
    """A main file that imports each of `imported`, given as `name=text`."""
    limits.allow_nesting()
    texts = {"main": text, **imported}
    files = {path: parse(source, language, path) for path, source in texts.items()}
    return Program(files, {"main": tuple(imported)})


@contextmanager
def shallow_stack():
    """Lets a row of a few hundred parts show that nothing recurses through names."""
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(200)
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)


def system(text, **imported):
    return lower_system(program(text, "lt", **imported))


def protocols(text, **imported):
    return lower_protocols(program(text, "gt", **imported))


def choreography(text):
    """The graph of a text's one protocol, which must have no error so far."""
    whole = program(text, "gt")
    lowered = lower_protocols(whole)
    assert not whole.main.diagnostics and not lowered.diagnostics, text[:2000]
    (protocol,) = lowered.protocols
    assert protocol.sound
    return protocol.choreography


def check_marks(lower, marked, *codes):
    """The text has just these diagnostics, at the places between « and », in order."""
    text = marked.replace("«", "").replace("»", "")
    found = sorted(lower(text).diagnostics, key=lambda diagnostic: diagnostic.span)
    for diagnostic in reversed(found):
        _, start, end = diagnostic.span
        text = f"{text[:start]}«{text[start:end]}»{text[end:]}"
    assert (text, [diagnostic.code for diagnostic in found]) == (marked, list(codes))
    assert all(diagnostic.help for diagnostic in found)
    return found


def related_texts(text, diagnostic):
    text = text.replace("«", "").replace("»", "")
    return [text[label.span.start : label.span.end] for label in diagnostic.related]
