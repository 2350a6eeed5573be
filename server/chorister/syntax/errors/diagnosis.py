"""Explains a stretch of tokens that does not parse, and saves what it can of its item."""

from collections.abc import Callable, Iterable

from chorister.base.diagnostics import Diagnostic
from chorister.syntax.building import build_item
from chorister.syntax.errors import characters, constructs, declarations, habits, heads, selects
from chorister.syntax.errors.expectation import unexpected
from chorister.syntax.errors.failure import DIRECTIONS, Failure
from chorister.syntax.errors.recovery import mend
from chorister.syntax.lexer import Token
from chorister.syntax.nesting import too_deep
from chorister.syntax.source import Source
from chorister.syntax.splitting import HEAD_LENGTH, ITEM_KEYWORDS, STATEMENTS, without_indices
from chorister.syntax.tables import END_OF_INPUT
from chorister.syntax.tree import Item

_NearMiss = Callable[[Failure], Diagnostic | None]

_ANYWHERE: tuple[_NearMiss, ...] = (
    characters.unclosed_comment,
    characters.import_path,
    characters.foreign_comment,
    characters.lookalike,
    habits.spaced_bracket,
)
_IN_HEAD: tuple[_NearMiss, ...] = (
    declarations.missing_comma,
    habits.unfinished_statement,
    heads.scribble,
    heads.wrong_language,
    heads.wrong_keyword,
    heads.unbracketed_process,
    declarations.trait_first,
)
_IN_ITEM: tuple[_NearMiss, ...] = (
    *_ANYWHERE,
    habits.labelled_branches,
    habits.control_statement,
    characters.false_arrow,
    characters.hyphen_in_name,
    selects.misspelt_select,
    constructs.taken_as_sort,
    selects.timer,
    habits.loop_statement,
    habits.label_for_channel,
    characters.bad_name,
    constructs.bracketed_sort,
    constructs.wrong_operator,
    constructs.comma,
    constructs.payload,
    constructs.other_kind_of_type,
    habits.scribble_statement,
    habits.dotted_name,
    constructs.dot_after_end,
    constructs.missing_dot,
    habits.no_channel,
    habits.scribble_head,
    constructs.unclosed_bracket,
)


def diagnose(tokens: list[Token], source: Source) -> tuple[Diagnostic, int]:
    """The first error. With it, how many tokens form a whole item that it leaves untouched."""
    failure = Failure.first_in(tokens, source)
    if failure.token.kind == "SELECT" and failure.expects("NAME") and not failure.expects("REC"):
        tokens = [t._replace(kind="NAME") if t is failure.token else t for t in tokens]
        failure = Failure.first_in(tokens, source)
    if error := _first_of(_IN_HEAD, failure):
        return error, 0
    if not _starts_item(tokens, source):
        return _first_of(_ANYWHERE, failure) or heads.stray_text(failure, 0), 0
    if failure.index and not failure.at_end and failure.expects(END_OF_INPUT):
        if error := declarations.trait_first(failure, failure.index):
            return error, failure.index
        if _is_after_item(failure):
            error = _first_of(_ANYWHERE, failure) or heads.stray_text(failure, failure.index)
            return error, failure.index
    in_expression = any(map(failure.expects, ("NUMBER", "ADD", "AND", "IN")))
    return _first_of(_ANYWHERE if in_expression else _IN_ITEM, failure) or unexpected(failure), 0


def _first_of(near_misses: Iterable[_NearMiss], failure: Failure) -> Diagnostic | None:
    return next(filter(None, (near_miss(failure) for near_miss in near_misses)), None)


def _starts_item(tokens: list[Token], source: Source) -> bool:
    """Whether it is a try at an item, and not just text."""
    kinds = heads.kinds_of(without_indices(tokens[:100])[:8])
    if kinds[0] in ITEM_KEYWORDS | STATEMENTS or heads.word_declared(tokens).kind:
        return True
    if source.language == "lt":
        is_hyphenated = len(tokens) > 3 and tokens[1].text == "-" and kinds[3] == "OPEN_SQUARE"
        is_indexed = heads.kinds_of(tokens[:2]) == ["NAME", "OPEN_INDEX"] and not DIRECTIONS & {
            *kinds[:2]
        }
        return bool(heads.local_item(tokens)) or is_hyphenated or is_indexed
    if kinds[0] in ("UNCLOSED_COMMENT", "UNKNOWN"):
        return False
    marks = [kind for kind in kinds if kind in {*DIRECTIONS, "ARROW", "FALSE_ARROW", "COLON"}]
    if marks:
        return marks[0] not in DIRECTIONS
    return kinds[:2] != ["NAME", "NAME"]


def _is_after_item(failure: Failure) -> bool:
    """Whether what follows an item that is whole does not look like more of it."""
    token = failure.token
    if not failure.expects("PLUS") or (token.kind == "BAR" and not failure.following.text):
        return True
    if token.kind == "UNCLOSED_COMMENT":
        return failure.following.kind not in ("DOT", "PLUS", "OPLUS", "SEMICOLON", "BAR")
    if failure.source.text[token.start - 1] not in "\r\n":
        return False
    rest = heads.kinds_of(failure.tokens[failure.index :])
    if {*DIRECTIONS, "ARROW", "FALSE_ARROW", "DOT", "PLUS", "OPLUS", "SEMICOLON"} & set(rest):
        return False
    return not failure.mended_by("DOT") and failure.previous.kind != "BARE_DIRECTION"


def salvage(tokens: list[Token], end: int, source: Source) -> Item | None:
    """As much of an item as can be read, if the tokens are a try at one. It reaches to `end`."""
    start = tokens[0].start
    if source.language == "gt" and heads.local_item(tokens):
        return None
    if meant := heads.meant_keyword(tokens, source):
        tokens = [Token(meant[0].upper(), "", start, start), *tokens[meant[1] :]]
    elif heads.is_unbracketed_process(tokens, source):
        place = tokens[0].end
        tokens = [tokens[0], Token("OPEN_SQUARE", "", place, place), *tokens[1:]]
    elif trait := declarations.meant_trait(word := heads.word_declared(tokens)):
        tokens = [*tokens[: tokens.index(word)], word._replace(kind=trait.upper())]
    elif not _starts_item(tokens, source):
        return None
    mended = mend(tokens, source.language)
    if too_deep(mended, source.path):
        mended = mend(tokens[:HEAD_LENGTH], source.language)
    item = build_item(mended, source.language, start)
    return item and item._replace(length=end - start, broken=True)
