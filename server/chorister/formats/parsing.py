"""Runs a grammar over a foreign file, and says in plain words what is wrong with it."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cache
from typing import Any, NamedTuple

from lark import Lark, Token, Transformer, Tree, UnexpectedCharacters, UnexpectedToken

from chorister.base import limits, work
from chorister.base.diagnostics import Diagnostic, Label, Span
from chorister.base.guessing import nearest
from chorister.formats.model import Refused, problem
from chorister.messages.phrases import listing, quoted
from chorister.syntax.grammars import grammar_text
from chorister.syntax.lexer import normal_name
from chorister.syntax.tree import Name

_DESCRIPTIONS = {"NAME": "a name", "LABEL": "a message", "STRING": "a quoted string"}
_SUMMARIES = {
    "ANYTHING": "`}`",
    "CHOICE": "a message, `choice`, `rec`, `continue`, `do` or `}`",
    "MODULE": "a declaration or `global protocol`",
}
"""What to say where a terminal shows that very many are possible."""
_RARE = frozenset({"AT", "BARE_MESSAGE", "CALLS", "CONNECT", "DISCONNECT", "INSTANTIATES", "WRAP"})
"""Terminals that nobody is advised to write."""
_TYPOGRAPHY = dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'") | dict.fromkeys("–—", "--")
_WORD = re.compile(r"\.?\w{1,40}")
_MOST_CANDIDATES = 200
_SCRIBBLE = re.compile(
    r"""@\s*(?:"[^"]*"|'[^']*')|"""
    r'"[^"\r\n]*"|(?P<line>(?://|\(\*\))[^\r\n]*)|(?P<flat>/\*)|(?P<ml>\(\*)|[{}]'
)
_KMC = re.compile(r"(?P<line>(?:--|//)[^\r\n]*)|(?P<nested>/\*)|[{}]")

_INSIDE = {
    "flat": re.compile(r"(?P<closes>\*/)"),
    "nested": re.compile(r"(?P<opens>/\*)|(?P<closes>\*/)"),
    "ml": re.compile(r"\(\*\)|(?P<opens>\(\*)|(?P<closes>\*\))"),
}
"""The marks that count inside each kind of block comment. In nuScr's, `(*)` is only text."""


class Node(NamedTuple):
    """A rule of a grammar, as it was parsed. Each part is a node, a `Name`, or None if left out."""

    rule: str
    parts: list[Any]


class _Nodes(Transformer[Token, Node]):
    def __default__(self, rule: str, children: list[Any], meta: object) -> Node | Tree[Token]:
        if rule.startswith("_"):  # Lark splices those into their parents.
            return Tree(rule, children)
        return Node(str(rule), [name_of(c) if isinstance(c, Token) else c for c in children])


def name_of(token: Token) -> Name:
    return Name(normal_name("".join(token.split())), token.start_pos or 0, token.end_pos or 0)


def span_of(path: str, first: Name, last: Name | None = None) -> Span:
    return Span(path, first.start, (last or first).end)


@cache
def _parser(grammar: str) -> Lark:
    return Lark(grammar_text(grammar), parser="lalr", transformer=_Nodes())


def parse(
    grammar: str, text: str, path: str, watch: Callable[[Token], None] = lambda _: None
) -> list[Node]:
    """The top-level rules of the text. Raises `Refused` at the first syntax error."""
    plain = without_comments(text, path, is_scribble=grammar == "scribble")
    # Whatever can be repeated brings one of these marks, so nothing need be parsed to tell.
    if any(sum(map(plain.count, marks)) > limits.EXPANDED_SIZE for marks in ("!?", *";,:.{")):
        raise limits.LimitError(f"this file has more than {limits.EXPANDED_SIZE:,} steps")
    parser = _parser(grammar)
    parsing: Any = parser.parse_interactive(plain)
    last = None
    try:
        for count, token in enumerate(parsing.lexer_thread.lex(parsing.parser_state)):
            if not count % 1000:
                work.checkpoint()
            parsing.feed_token(token)
            watch(last := token)
        return list(parsing.feed_eof(last).parts)
    except UnexpectedCharacters as error:
        position = error.pos_in_stream or 0
        found = Token("", plain[position], position)
    except UnexpectedToken as error:
        found = error.token
    raise Refused([_syntax_error(parser, found, parsing.accepts(), last, plain, path)])


def without_comments(text: str, path: str, is_scribble: bool) -> str:
    """They become blanks, so offsets stay. Refuses an unclosed one, and braces nested too deep."""
    landmarks = _SCRIBBLE if is_scribble else _KMC
    pieces, copied, position, depth = [], 0, 0, 0
    while found := landmarks.search(text, position):
        position = found.end()
        if found.lastgroup in _INSIDE:
            if not (end := comment_end(text, position, found.lastgroup)):
                help = f"close it with `{'*/' if found[0] == '/*' else '*)'}`"
                if found.lastgroup != "flat":
                    help += f", and each `{found[0]}` inside it too"
                span = Span(path, *found.span())
                raise Refused([problem("syntax", "this comment is never closed", span, help)])
            position = end
        if found.lastgroup:
            pieces += [text[copied : found.start()], " " * (position - found.start())]
            copied = position
        depth = max(0, depth + (found[0] == "{") - (found[0] == "}"))
        if depth > limits.NESTING:
            message = f"braces are nested more than {limits.NESTING:,} deep"
            raise Refused([problem("limit", message, Span(path, *found.span()))])
    return "".join([*pieces, text[copied:]])


def comment_end(text: str, inside: int, kind: str) -> int | None:
    """The offset after a block comment whose text starts at `inside`, if it is ever closed."""
    depth = 1
    for mark in _INSIDE[kind].finditer(text, inside):
        depth += (mark.lastgroup == "opens") - (mark.lastgroup == "closes")
        if not depth:
            return mark.end()
    return None


def _syntax_error(
    parser: Lark, found: Token, expected: set[str], last: Token | None, text: str, path: str
) -> Diagnostic:
    literals = {t.name: t.pattern.value for t in parser.terminals if t.pattern.type == "str"}
    wanted = _described(expected, literals)
    previous = span_of(path, name_of(last)) if last else Span(path, 0, 0)
    if found.type == "$END":
        return problem("syntax", f"the file ends too soon: expected {wanted} after this", previous)
    start = found.start_pos or 0
    if "SEMICOLON" in expected and {"\n", "\r"} & set(text[previous.end : start]):
        return problem("syntax", f"expected {wanted} after this", previous)
    word = spelt[0] if (spelt := _WORD.match(found)) else found[0]
    span = Span(path, start, start + len(word))
    if meant := _TYPOGRAPHY.get(word):
        message = f"`{word}` is a word processor's {unicodedata.name(word).lower()}"
        return problem("syntax", message, span, f"write `{meant}` instead")
    help = ""
    if near := nearest(word, [literals[name] for name in sorted(expected & literals.keys())]):
        help = f"did you mean `{near}`?"
    elif last and last.type == "NAME" and (near := nearest(last[:40], literals.values())):
        help = f"did you mean `{near}` for `{last}`?"  # A misspelt keyword is read as a name.
    shown = f"`{word}`" if word.isprintable() else f"the character U+{ord(word[0]):04X}"
    return problem("syntax", f"expected {wanted}, but found {shown}", span, help)


def _described(expected: set[str], literals: dict[str, str]) -> str:
    if summary := next((text for name, text in _SUMMARIES.items() if name in expected), None):
        return summary
    names = sorted(expected - _RARE or expected)
    options = [_DESCRIPTIONS[name] for name in names if name in _DESCRIPTIONS]
    options += [f"`{literals[name]}`" for name in names if name in literals]
    return listing(options, "or") or "the end of the file"


def undefined(kind: str, name: str, span: Span, known: Collection[str]) -> Diagnostic:
    help = ""
    if 0 < len(known) <= _MOST_CANDIDATES:
        near = nearest(name, known)
        help = f"did you mean `{near}`?" if near else f"here you can write {quoted(known, 'or')}"
    return problem("undefined-name", f"there is no {kind} `{name}`", span, help)


def duplicates(kind: str, names: Iterable[Name], path: str) -> Iterator[Diagnostic]:
    seen: dict[str, Name] = {}
    for name in names:
        first = seen.setdefault(name.text, name)
        if first is not name:
            message, span = f"there are two {kind} called `{name.text}`", span_of(path, name)
            related = [Label(span_of(path, first), "the first")]
            yield problem("duplicate-name", message, span, "rename one of them", related=related)
