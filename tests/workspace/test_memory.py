"""What is remembered about a version of a file must not keep that version alive."""

import gc
import weakref

import pytest

from chorister.ide.hover.blocks import Known
from chorister.ide.hover.subjects import hover
from chorister.ide.navigation.peers import peer_hints
from chorister.workspace.workspace import Workspace

PROTOCOL = "protocol P = A -> B : a<x> . Rest\nglobal Rest = B -> A : b\n"
FILES = [
    ("gt", PROTOCOL),
    ("gt", PROTOCOL.replace(". Rest", ". A -> ")),
    ("lt", PROTOCOL + "A[ a!x . b? ] B[ a?x . b! ]"),
    ("lt", "A[ b? . a!x ] B[ a?x . b! ]"),
]


@pytest.mark.parametrize(("language", "text"), FILES)
def test_an_old_version_is_freed(language, text):
    workspace = Workspace()
    analysis = workspace.analyse("file", text, language)
    for offset in range(len(text)):
        hover(Known(analysis.program, analysis), offset)
    list(peer_hints(analysis.program, analysis, 0, len(text)))
    old = weakref.ref(analysis.program)

    analysis = workspace.analyse("file", "// edited\n" + text, language)
    gc.collect()
    assert old() is None
