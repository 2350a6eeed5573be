"""Small changes to the text, which leave its layout, comments and spellings alone."""

import re
from collections.abc import Iterable, Iterator, Sequence

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.base.names import ends_of, family_of
from chorister.lower.sites import Site
from chorister.syntax.lines import newline_of
from chorister.syntax.phrases import spell_sort
from chorister.syntax.tree import Action, Message, Name, ParsedFile, Trait
from chorister.workspace.fixes.evidence import Evidence

_ATTACHED_COMMENT = re.compile(r"(?<=[\r\n])(?:[ \t]*//[^\r\n]*(?:\r\n|\r|\n))+\Z")
_LOOK_BACK = 2_000


def fix(title: str, *edits: Edit) -> Fix:
    """A fix with its edits in order, once each, though two processes share the edited part."""
    return Fix(title, tuple(sorted(set(edits))))


def before(span: Span, text: str) -> Edit:
    return Edit(span._replace(end=span.start), text)


def after(span: Span, text: str) -> Edit:
    return Edit(span._replace(start=span.end), text)


def appended(file: ParsedFile, items: str) -> Edit:
    lead = "" if file.text[-1:] in "\r\n" else "\n"
    whole = Span(file.path, 0, len(file.text))
    return after(whole, (lead + items).replace("\n", newline_of(file.text)))


def rename(site: Site, name: Name, text: str) -> Edit:
    """Where only the word before them changes, the indices stay as they are written."""
    old, new = family_of(name.text), family_of(text)
    if old != name.text and name.text.removeprefix(old) == text.removeprefix(new):
        return Edit(site.definition.span(name.start, name.start + len(old)), new)
    return Edit(site.definition.span(name.start, name.end), text)


def respell(
    evidence: Evidence, sites: Iterable[Site], channel: str, sort: str | None = None
) -> Iterator[Edit]:
    """Give actions, interactions or queued messages a channel, and perhaps a sort."""
    for site in sites:
        node, name = site.node, site.channel
        if channel and channel != name.text:
            if (ends := ends_of(channel)) and isinstance(node, Action) and node.peer:
                yield rename(site, node.peer, ends[node.send])
            else:
                yield rename(site, name, channel)
        if sort is None or sort == site.sort.text:
            continue
        if isinstance(node, Name):
            yield rename(site, node, spell_sort(sort) or "_")
        elif isinstance(node, Message) and (not sort or node.end == name.end):
            brackets = site.definition.span(name.end, node.end)
            yield Edit(brackets, bracketed(sort, evidence.text(site.span)))
        else:
            yield rename(site, node.sort, spell_sort(sort))


def bracketed(sort: str, model: str = "") -> str:
    """An interaction's sort, in the brackets that suit the text of another interaction."""
    is_unicode = "⟨" in model or ("→" in model and "<" not in model)
    opener, closer = "⟨⟩" if is_unicode else "<>"
    return f"{opener}{spell_sort(sort)}{closer}" if sort else ""


def declaration(file: ParsedFile, trait: Trait, names: Sequence[str]) -> Edit:
    """Add the names to a declaration that is there, or write one ahead of what it is about."""
    listed, newline = ", ".join(names), newline_of(file.text)
    for offset, item in file.items:
        if item.kind == trait and item.declared and not item.broken:
            end = offset + item.declared[-1].stop
            return Edit(Span(file.path, end, end), f", {listed}")
    start = next((offset for offset, item in file.items if item.body), 0)
    line = line_start(file.text, start)
    if file.text[line:start].strip():
        return Edit(Span(file.path, start, start), f"{listed} : {trait} ")
    # A comment just above an item stays with it, unless it is the heading of the file.
    comment = _ATTACHED_COMMENT.search(file.text, max(line - _LOOK_BACK, 0), line)
    if comment and file.text[: comment.start()].rstrip(" \t").endswith(newline * 2):
        line = comment.start()
    return Edit(Span(file.path, line, line), f"{listed} : {trait}{newline}")


def line_start(text: str, position: int) -> int:
    return max(text.rfind("\n", 0, position), text.rfind("\r", 0, position)) + 1
