"""Near misses of spelling: look-alike characters, habits from other languages, and bad names."""

import re
import unicodedata

from chorister.base.diagnostics import Diagnostic
from chorister.syntax.errors.failure import Failure, quote
from chorister.syntax.splitting import KEYWORDS, WORDS

_DASHES = "‐‑‒–—―−"
_CURLY_QUOTES = "“”„‘’‚«»"
_LOOKALIKES = {
    character: meant
    for meant, characters in {
        "'": "′´`",
        "<": "‹«\u2329\u3008",
        ">": "›»\u232a\u3009",
        ".": "·•∙⋅。",
        "|": "∣│¦‖∥",
        "*": "∗⋆",
        "(+)": "⨁",
    }.items()
    for character in characters
}
_FOREIGN_COMMENT = re.compile(r"#+|%+|--++(?!>)|\(\*|/(?=\s)")


def unclosed_comment(failure: Failure) -> Diagnostic | None:
    token = failure.token
    if token.kind != "UNCLOSED_COMMENT":
        return None
    return failure.error(
        "this comment is never closed",
        "end it with `*/`, or use `//` for a comment of one line",
        failure.insert(" */", token.end),
    )


def import_path(failure: Failure) -> Diagnostic | None:
    if failure.previous.kind != "IMPORT" or failure.starts_line:
        return None
    first = last = failure.token
    for token in failure.tokens[failure.index :]:
        if re.search("[\r\n]", failure.source.text[last.end : token.start]):
            break
        last = token
    written = failure.text(first, last)
    path = written.rstrip("; \t").strip(_CURLY_QUOTES + "\"'`<>")
    message = "the path of an import must be between plain double quotes"
    fixes = [failure.replace(f'"{path}"', first, last)] if path and '"' not in path else []
    example = path if fixes and len(path) < 80 and path.isprintable() else "file.gt"
    return failure.error(message, f'write `import "{example}"`', *fixes, to=last)


def false_arrow(failure: Failure) -> Diagnostic | None:
    token = failure.token
    if not failure.expects("ARROW") or _hyphenated(failure):
        return None
    if token.text == "<" and failure.following.kind == "ARROW":
        return failure.error(
            "an interaction goes one way",
            "write one for each direction, each with a channel of its own",
            to=failure.following,
        )
    if token.text + failure.following.text == "<-":
        return failure.error(
            "an arrow always points to the right",
            "put the sender first: `sender -> receiver : channel`",
            to=failure.following,
        )
    if token.kind != "FALSE_ARROW" and token.text not in ("-", ">"):
        return None
    message = f"{quote(token.text)} is not an arrow"
    fix = failure.replace_all("->") if token.kind == "FALSE_ARROW" else failure.replace("->")
    return failure.error(message, "write `->`, with a plain hyphen, or `→`", fix)


def lookalike(failure: Failure) -> Diagnostic | None:
    character = failure.token.text
    if failure.token.kind != "UNKNOWN" or character.isascii():
        return None
    meant = _LOOKALIKES.get(character) or unicodedata.normalize("NFKC", character)
    if meant == character or not meant.isascii() or (len(meant) > 1 and meant != "(+)"):
        return None
    message = f"`{character}` ({describe_character(character)}) only looks like `{meant}`"
    return failure.error(message, f"type a plain `{meant}`", failure.replace_all(meant))


def describe_character(character: str) -> str:
    name = unicodedata.name(character, "").lower()
    return f"U+{ord(character):04X}, {name}" if name else f"U+{ord(character):04X}"


def foreign_comment(failure: Failure) -> Diagnostic | None:
    token = failure.token
    if failure.previous.text + token.text == "*/":
        failure, token = failure.earlier(), failure.previous
    if token.text + failure.following.text == "*/":
        return failure.error(
            "this `*/` closes no comment",
            "remove it; a comment ends at its first `*/`, so comments cannot be nested",
            to=failure.following,
        )
    found = _FOREIGN_COMMENT.match(failure.text(token, failure.at(3)) + " ")
    if not found:
        return None
    mark = token._replace(text=found.group(), end=token.start + found.end())
    message = f"{quote(mark.text)} does not start a comment"
    return failure.misspelt(message, "write comments as `// …` or `/* … */`", "//", mark, mark)


def _hyphenated(failure: Failure) -> bool:
    before, token, after = failure.previous, failure.token, failure.following
    is_dash = len(token.text) == 1 and token.text in "-" + _DASHES
    touches = before.end == token.start and token.end == after.start
    if not (is_dash and touches and before.kind in WORDS | {"SORT"} and after.kind in WORDS):
        return False
    return not failure.mended_by("ARROW", skipping=1)


def hyphen_in_name(failure: Failure) -> Diagnostic | None:
    if not _hyphenated(failure):
        return None
    first, last = failure.previous, failure.following
    joined = f"{first.text}_{last.text}"
    what = "sort" if first.kind == "SORT" else "name"
    help = f"use letters, digits, `_` and `'`, as in {quote(joined)}"
    return failure.misspelt(f"a {what} cannot have a hyphen in it", help, joined, first, last)


def bad_name(failure: Failure) -> Diagnostic | None:
    """A word that would have fitted, had it been a name. It may be the token before the fault."""
    if (mu := failure.at(-2)).text in ("μ", "µ") and mu.end == failure.previous.start:
        message = f"a name cannot start with `{mu.text}`, which means `rec`"
        if failure.earlier().earlier().mended_by("NAME", skipping=2):
            return failure.error(message, "a loop is written `μX . …`", at=mu, to=failure.previous)
    earlier = [failure.earlier()] if failure.previous.kind in KEYWORDS else []
    for place in (failure, *earlier):
        word, following = place.token, place.following
        goes_on = not place.expects("$END") if place.index else bool(following.text)
        if word.kind in WORDS - {"NAME"} and place.expects("NAME", following.kind) and goes_on:
            why = "is a reserved word" if word.text[0].isalpha() else "starts with a digit or `'`"
            help = "a name starts with a letter or `_`, and is no keyword"
            return place.error(f"{quote(word.text)} {why}, so it cannot be a name", help)
    return None
