"""Properties of the parser, the printer and the formatter, each tried on the input of one seed.

The tests run a few seeds. For a long run: python -m tests.syntax.fuzz SECONDS [FIRST_SEED]
"""

import itertools
import random
import re
import sys
import time

import lark

from chorister.base import limits
from chorister.syntax.formatter import format_file
from chorister.syntax.grammars import grammar_text
from chorister.syntax.lexer import COMMENTS, scan, without_gaps
from chorister.syntax.parser import parse
from chorister.syntax.printer import print_items
from chorister.syntax.tree import Group, Hole
from chorister.syntax.walk import walk
from tests.syntax.generators import random_edit, random_junk, random_text
from tests.syntax.helpers import apply_fix, clean, shapes

STOCK_PARSER = lark.Lark(grammar_text("session"), parser="lalr", start=["lt", "gt"])


def lark_accepts(text, language):
    try:
        STOCK_PARSER.parse(text, start=language)
    except lark.UnexpectedInput:
        return False
    return True


def check_any_text(parsed, against_lark=True):
    """Whatever the text, ranges are in order and in bounds, and stock lark agrees on its fate."""
    text, end = parsed.text, 0
    for offset, item in parsed.items:
        assert end <= offset < offset + item.length <= len(text)
        end = offset + item.length
        for node in walk(item.body) if item.body else ():
            assert 0 <= node.start <= node.end <= item.length
            assert item.broken or not isinstance(node, Hole)
        assert parsed.diagnostics or not item.broken
    for error in parsed.diagnostics:
        assert 0 <= error.span.start < error.span.end <= len(text)
        assert error.help and error.message.isprintable() and error.message.count("`") % 2 == 0
        for fix in error.fixes:
            assert all(0 <= span.start <= span.end <= len(text) for span, _ in fix.edits)
            assert apply_fix(text, fix) != text
    has_error = any(error.code == "syntax" for error in parsed.diagnostics)
    if against_lark and has_error and lark_accepts(text, parsed.language):
        # The grammar ignores lines. It reads `Pay Ship : service` as the type `Pay`, and an item.
        gap = parsed.diagnostics[0].span.start
        assert parsed.language == "gt" and "`,` is missing" in parsed.diagnostics[0].message
        assert not parse(f"{text[:gap]}\n{text[gap:]}", "gt").diagnostics
    elif against_lark:
        assert lark_accepts(text, parsed.language) != has_error
    if parsed.diagnostics:
        assert format_file(parsed) is None
    else:
        check_formatting(parsed)


def _written(text):
    """The tokens and the comments, each in order."""
    tokens = list(scan(re.sub(r"\r\n?", "\n", text)))
    code = [
        t.text if "/" in t.text else without_gaps(t.text) for t in tokens if t.kind not in COMMENTS
    ]
    return code, [token.text.rstrip() for token in tokens if token.kind in COMMENTS]


def check_formatting(parsed, width=100):
    formatted = format_file(parsed, width)
    again = clean(formatted, parsed.language)
    assert shapes(again) == shapes(parsed)
    assert _written(formatted) == _written(parsed.text)
    assert format_file(again, width) == formatted


def formatting_keeps_everything(rng):
    language = rng.choice(["lt", "gt"])
    text = random_text(rng, language, comments=rng.choice([0, 0.03, 0.2, 1]))
    check_formatting(clean(text, language), rng.choice([40, 100]))


def _without_groups(node):
    if isinstance(node, Group):
        return _without_groups(node.body)
    if not isinstance(node, tuple):
        return node
    return tuple.__new__(type(node), map(_without_groups, node))


def printing_parses_back(rng):
    language = rng.choice(["lt", "gt"])
    parsed = clean(random_text(rng, language, comments=0, size=5), language)
    printed = print_items(_without_groups(item) for _, item in parsed.items)
    again = clean(printed, language)
    assert shapes(again, groups=False) == shapes(parsed, groups=False)
    assert all(len(line) <= 100 for line in printed.split("\n"))
    assert format_file(again) == printed


def reparsing_equals_parsing(rng):
    language = rng.choice(["lt", "gt"])
    text = random_junk(rng) if rng.random() < 0.3 else random_text(rng, language, size=1)
    parsed = parse(text, language)
    for _ in range(10):
        text = random_edit(rng, text)
        parsed = parse(text, language, previous=parsed)
        assert repr(parsed) == repr(parse(text, language))


def any_text_is_handled(rng):
    language = rng.choice(["lt", "gt"])
    check_any_text(parse(random_junk(rng), language))
    text = random_text(rng, rng.choice([language] * 5 + ["lt", "gt"]), size=1)
    for _ in range(4):
        check_any_text(parse(text, language))
        text = random_edit(rng, text)


PROPERTIES = [
    formatting_keeps_everything,
    printing_parses_back,
    reparsing_equals_parsing,
    any_text_is_handled,
]


def main(seconds, first_seed=0):
    limits.allow_nesting()
    deadline = time.monotonic() + seconds
    for seed in itertools.count(first_seed):
        for check in PROPERTIES:
            try:
                check(random.Random(seed))
            except Exception as error:
                error.add_note(f"{check.__name__} fails on seed {seed}")
                raise
        if time.monotonic() > deadline:
            print(f"no failure on seeds {first_seed} to {seed}")
            return


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
