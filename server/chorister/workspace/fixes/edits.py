"""Small changes to the text, which leave its layout, comments and spellings alone."""

from collections.abc import Iterable, Iterator
from typing import cast

from chorister.base.diagnostics import Edit, Fix, Span
from chorister.base.names import ends_of, family_of
from chorister.lower.program import Program
from chorister.lower.sites import Site
from chorister.syntax.lines import newline_of
from chorister.syntax.phrases import spell_sort
from chorister.syntax.printer import print_items
from chorister.syntax.tree import Action, Chain, Item, Message, Name, ParsedFile
from chorister.syntax.walk import terms_round
from chorister.workspace.fixes.evidence import Evidence


def fix(title: str, edits: Iterable[Edit]) -> Fix:
    """A fix with its edits in order, once each, though two processes share the edited part."""
    return Fix(title, tuple(sorted(set(edits))))


def rename(site: Site, name: Name, text: str) -> Edit:
    """Where only the word before them changes, the indices stay as they are written."""
    old, new = family_of(name.text), family_of(text)
    if old != name.text and name.text.removeprefix(old) == text.removeprefix(new):
        return Edit(site.definition.span(name.start, name.start + len(old)), new)
    return Edit(site.definition.span(name.start, name.end), text)


def respell(
    evidence: Evidence, sites: Iterable[Site], channel: str | None = None, sort: str | None = None
) -> Iterator[Edit]:
    """Give actions, interactions or queued messages another channel, another sort, or both."""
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


def bracketed(sort: str, model: str) -> str:
    """An interaction's sort, in the brackets that suit the text of another interaction."""
    is_unicode = "⟨" in model or ("→" in model and "<" not in model)
    opener, closer = "⟨⟩" if is_unicode else "<>"
    return f"{opener}{spell_sort(sort)}{closer}" if sort else ""


def appended(file: ParsedFile, items: list[Item]) -> Edit:
    newline = newline_of(file.text)
    lead = "" if file.text[-1:] in "\r\n" else newline
    end = Span(file.path, len(file.text), len(file.text))
    return Edit(end, lead + print_items(items).replace("\n", newline))


def item_names(program: Program) -> set[str]:
    return {definition.item.name.text for definition in program.definitions}


def chain_of(site: Site) -> list[Action | Message]:
    """A step, and those that follow it with nothing but dots in between."""
    terms = terms_round(site.definition.item.body, site.node.start)
    steps = (step for term in terms if isinstance(term, Chain) for step in term.steps)
    later = {step.start: step for step in steps if step.start > site.node.start}
    return [cast(Action | Message, site.node), *later.values()]
