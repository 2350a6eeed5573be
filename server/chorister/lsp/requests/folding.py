"""Folding ranges. If the editor takes only so many, it gets the longest."""

import heapq
from collections.abc import Iterator
from functools import partial

from lsprotocol import types

from chorister.ide.navigation.outline import folds
from chorister.lower.program import Program
from chorister.lsp.server import ChoristerServer, Document
from chorister.lsp.to_proto import Json


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_FOLDING_RANGE)
    async def folding_ranges(params: types.FoldingRangeParams) -> object:
        most = server.supports("text_document.folding_range.range_limit")
        return await server.whole_file(params.text_document.uri, partial(_folds, most=most))


def _folds(document: Document, program: Program, most: int | None) -> Iterator[Json]:
    found = folds(program.main, document.lines)
    if most and len(found) > most:
        longest = set(heapq.nlargest(most, found, key=lambda fold: fold.last - fold.first))
        found = [fold for fold in found if fold in longest]
    for first, last, kind in found:
        yield {"startLine": first, "endLine": last, **({"kind": kind} if kind else {})}
