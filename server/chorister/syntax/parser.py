"""Parses a file item by item. After an edit, it parses only the items that were touched."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import islice

from chorister.base import work
from chorister.base.diagnostics import Diagnostic, Span
from chorister.syntax import checks
from chorister.syntax.building import build_item
from chorister.syntax.lexer import COMMENTS, Token, lookahead_end, scan
from chorister.syntax.splitting import HEAD_LENGTH, Stretch, split
from chorister.syntax.tree import Item, Language, ParsedFile, Placed, Source


def parse(
    text: str, language: Language, path: str = "", previous: ParsedFile | None = None
) -> ParsedFile:
    """The items and errors of a text. `previous` saves time, and never changes the result."""
    source = Source(text, language, path)
    if previous and (previous.language, previous.path) != (language, path):
        previous = None
    if previous and previous.text == text:
        return previous
    if limit := checks.too_many_tokens(source):
        return ParsedFile(path, language, text, (), (limit,))
    if previous and len(previous.diagnostics) <= checks.SYNTAX_ERRORS:
        parsed = _reparse(source, previous)
        if len(parsed.diagnostics) <= checks.SYNTAX_ERRORS:
            return parsed
    items, errors, _ = _parse_from(source, 0, lambda offset: False)
    return ParsedFile(path, language, text, tuple(items), checks.within_limit(errors))


def _parse_from(
    source: Source, start: int, stops_at: Callable[[int], bool]
) -> tuple[list[Placed], list[Diagnostic], int]:
    """The items and errors from `start` up to the first item to stop at, and where that is."""
    items: list[Placed] = []
    errors: list[Diagnostic] = []
    for stretch in split(source.text, source.language, start):
        work.checkpoint()
        item, found = _parse_stretch(stretch, source)
        if item:
            items.append(Placed(stretch.tokens[0].start, item))
        errors += found
        if stops_at(stretch.end) or len(errors) > checks.SYNTAX_ERRORS:
            return items, errors, stretch.end
    return items, errors, len(source.text)


def _parse_stretch(stretch: Stretch, source: Source) -> tuple[Item | None, list[Diagnostic]]:
    """The item starts at the first token, and every error starts within the stretch."""
    tokens = stretch.tokens
    if stretch.before_member and source.language == "lt" and _ends_in_separator(tokens):
        tokens = tokens[:-1]
    limit = checks.too_deep(tokens, source.path)
    if not limit and (parsed := _parse_whole(tokens, source))[0]:
        return parsed

    from chorister.syntax.errors.diagnosis import diagnose
    from chorister.syntax.errors.recovery import salvage

    start, end = tokens[0].start, tokens[-1].end
    if limit:
        return salvage(tokens[:HEAD_LENGTH], start, end, source), [limit]
    error, meant, is_whole = diagnose(tokens, source)
    if not is_whole:
        return salvage(meant, start, end, source), [error]
    item, errors = _parse_whole(meant, source)
    return item, [*errors, error]


def _parse_whole(tokens: list[Token], source: Source) -> tuple[Item | None, list[Diagnostic]]:
    item = build_item(tokens, source.language, tokens[0].start)
    if item and (errors := checks.ambiguous_recs(tokens, source.path)):
        return item._replace(broken=True), errors
    return item, []


def _ends_in_separator(tokens: list[Token]) -> bool:
    return len(tokens) > 1 and tokens[-1].kind == "BAR" and tokens[-2].kind == "CLOSE_SQUARE"


def _reparse(source: Source, old: ParsedFile) -> ParsedFile:
    text = source.text
    same_start, same_end = _common_ends(old.text, text)
    edit_end, shift = len(text) - same_end, len(text) - len(old.text)

    def is_old_item(offset: int) -> bool:
        index = _count_before(old, offset - shift)
        found = index < len(old.items) and old.items[index].offset == offset - shift
        return found and offset >= edit_end and _stands_alone(old.items[index].item, old.language)

    start = _restart(old, _first_affected(text, same_start, edit_end))
    items, errors, stop = _parse_from(source, start, is_old_item)
    first, last = _count_before(old, start), _count_before(old, stop - shift)
    items = _reuse(items, text, old.items[first:last], old.text)
    items += [tuple.__new__(Placed, (offset + shift, item)) for offset, item in old.items[last:]]
    before = [error for error in old.diagnostics if error.span.start < start]
    after = [_moved(error, shift) for error in old.diagnostics if error.span.start >= stop - shift]
    diagnostics = (*before, *errors, *after)
    return old._replace(text=text, items=(*old.items[:first], *items), diagnostics=diagnostics)


def _count_before(file: ParsedFile, offset: int) -> int:
    return bisect_left(file.items, offset, key=lambda placed: placed.offset)


def _common_ends(old: str, new: str) -> tuple[int, int]:
    """How many characters two texts share at the start, and how many more at the end."""
    shorter = min(len(old), len(new))
    start = _longest(shorter, lambda low, high: old[low:high] == new[low:high])
    end = _longest(
        shorter - start,
        lambda low, high: old[-high : len(old) - low] == new[-high : len(new) - low],
    )
    return start, end


def _longest(most: int, agree: Callable[[int, int], bool]) -> int:
    low, high = 0, most
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if agree(low, middle) else (low, middle - 1)
    return low


def _first_affected(text: str, start: int, end: int) -> int:
    """Where an edit first matters: a `*/` that it made may close a comment opened long before."""
    if "*/" not in text[max(start - 1, 0) : end + 1]:
        return start
    opening = text.find("/*", max(text.rfind("*/", 0, start) - 2, 0), start)
    return start if opening < 0 else opening


def _restart(old: ParsedFile, edit: int) -> int:
    """The start of the last item that surely still starts there, as its head is before the edit."""
    for index in reversed(range(_count_before(old, edit))):
        offset, item = old.items[index]
        tokens = (token for token in scan(old.text, offset) if token.kind not in COMMENTS)
        head = list(islice(tokens, HEAD_LENGTH))
        if len(head) == HEAD_LENGTH and _stands_alone(item, old.language):
            is_long = head[1].kind in ("COMMA", "OPEN_INDEX", "ARROW")
            is_unsettled = is_long and (item.broken or edit <= offset + item.length)
            if head[1].kind in ("OPEN_SQUARE", "OPEN_INDEX"):
                is_unsettled |= edit <= lookahead_end(old.text, head[1].start)
            if head[-1].end < edit and not is_unsettled:
                return offset
    return 0


def _stands_alone(item: Item, language: Language) -> bool:
    """Whether the text from this item on is read alike whatever stands before it.

    It is not so where a bare global type is, or may still come.
    """
    return item.name.end > 0 and (language == "lt" or item.kind in ("protocol", "global", "import"))


def _reuse(items: list[Placed], text: str, old: tuple[Placed, ...], old_text: str) -> list[Placed]:
    """Swaps in the old object for each item that was parsed again but reads the same."""
    known = {old_text[at : at + item.length]: item for at, item in old if not item.broken}
    return [
        Placed(at, item if item.broken else known.get(text[at : at + item.length], item))
        for at, item in items
    ]


def _moved(error: Diagnostic, shift: int) -> Diagnostic:
    def move(span: Span) -> Span:
        return Span(span.path, span.start + shift, span.end + shift)

    fixes = tuple(
        fix._replace(edits=tuple(edit._replace(span=move(edit.span)) for edit in fix.edits))
        for fix in error.fixes
    )
    related = tuple(label._replace(span=move(label.span)) for label in error.related)
    return error._replace(span=move(error.span), related=related, fixes=fixes)
