"""One slip in the text gets one diagnostic, however many instances it has."""

from collections import Counter
from collections.abc import Iterable

from chorister.base.diagnostics import Diagnostic, Span
from chorister.base.names import family_of
from chorister.lower.sites import Site
from chorister.messages.phrases import counted


def one_for_each_slip(found: list[Diagnostic], sites: Iterable[Site]) -> list[Diagnostic]:
    """The first of each code at each place. A branch is unused only if all its instances are."""
    groups: dict[tuple[Span, str], dict[str, Diagnostic]] = {}
    unused: Counter[Span] = Counter()
    for each in found:
        groups.setdefault((each.span, each.code), {}).setdefault(each.message, each)
        unused[each.span] += each.code == "unused-branch"
    if +unused:
        unused.subtract(site.span for site in sites)
    return [
        _together(list(group.values()))
        for (span, code), group in groups.items()
        if code != "unused-branch" or unused[span] >= 0
    ]


def _together(group: list[Diagnostic]) -> Diagnostic:
    first = next((each for each in group if each.severity == "error"), group[0])
    if len(group) == 1:
        return first
    names = {getattr(each.fault, "participant", "") for each in group}
    if len(names) > 1 and len(set(map(family_of, names))) == 1:
        others = counted(len(names) - 1, "other member")
    else:
        others = counted(len(group) - 1, "other instance")
    return first._replace(message=f"{first.message}; the same goes for {others}")
