"""Semantic tokens, for a whole file or for a range."""

from collections.abc import Iterator

from lsprotocol import types

from chorister.ide.navigation.semantic_tokens import Colour, words
from chorister.lower.program import Program
from chorister.lsp.server import ChoristerServer, Document
from chorister.lsp.to_proto import Ruler

_TOKEN_TYPES: dict[Colour, str] = {
    "participant": "class",
    "channel": "variable",
    "sort": "enumMember",
    "variable": "typeParameter",
    "local": "function",
    "global": "function",
    "protocol": "interface",
    "keyword": "keyword",
    "comment": "comment",
    "string": "string",
    "constant": "macro",
    "bound": "parameter",
    "value": "enumMember",
    "place": "function",
    "number": "number",
}
_LEGEND = types.SemanticTokensLegend(list(dict.fromkeys(_TOKEN_TYPES.values())), ["declaration"])
_TOKEN_NUMBERS = {key: _LEGEND.token_types.index(name) for key, name in _TOKEN_TYPES.items()}


def register(server: ChoristerServer) -> None:
    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_FULL, _LEGEND)
    async def all_tokens(params: types.SemanticTokensParams) -> object:
        return await server.whole_file(
            params.text_document.uri, lambda d, p: _tokens(d, p, 0, len(d.text))
        )

    @server.feature(types.TEXT_DOCUMENT_SEMANTIC_TOKENS_RANGE, _LEGEND)
    async def some_tokens(params: types.SemanticTokensRangeParams) -> object:
        document = server.document(params.text_document.uri)
        program = await server.program(document)
        return await server.answer(_tokens, document, program, *document.offsets(params.range))


def _tokens(document: Document, program: Program, start: int, end: int) -> object:
    def numbers() -> Iterator[int]:
        ruler, last_line, last_column = Ruler(document), 0, 0
        for first, last, colour, defines in words(program, start, end):
            # A token must not cross a line end, so a long comment is cut up.
            while first < last:
                line, column = ruler.line_and_column(first)
                stop = min(last, ruler.line_end)
                if stop > first and stop > start and first < end:
                    yield line - last_line
                    yield column - last_column if line == last_line else column
                    _, stop_column = ruler.line_and_column(stop)
                    yield from (stop_column - column, _TOKEN_NUMBERS[colour], +defines)
                    last_line, last_column = line, column
                first = last if stop == last else document.lines.line_span(line + 1)[0]

    return {"data": numbers()}
