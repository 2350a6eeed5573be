"""Guesses which name a misspelt one was meant to be."""

import re
from collections.abc import Iterable

_NUMBERING = r"(?:(?<![\d'_])[\d'_]++|(?<=[a-z_])[A-Z])$"


def near_names(
    name: str, candidates: Iterable[str], count: int = 3, likeness: float = 0.6
) -> list[str]:
    """The candidates that look like `name`, nearest first. Another case counts as nearest."""
    from difflib import SequenceMatcher

    matcher = SequenceMatcher(b=name.casefold()[:100], autojunk=False)
    scored = []
    for candidate in dict.fromkeys(candidates):
        matcher.set_seq1(candidate.casefold()[:100])
        if candidate != name and matcher.real_quick_ratio() >= likeness <= matcher.quick_ratio():
            # The same letters in another order are a slip of the fingers, however short the word.
            score = max(matcher.ratio(), 0.8 if matcher.quick_ratio() == 1 else 0)
            if score >= likeness:
                scored.append((-score, candidate))
    return [candidate for _, candidate in sorted(scored)[:count]]


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """The one candidate that is likely enough to be named in a message, if any."""
    return next(iter(near_names(name, candidates, 1, 0.65)), None)


def misspelt_from(name: str, others: Iterable[str], likeness: float = 0.8) -> list[str]:
    """For a name that may well be right as it is. `Buyer1` or `BuyerA` is no slip for `Buyer2`."""
    stem = re.sub(_NUMBERING, "", name)
    distinct = (other for other in others if re.sub(_NUMBERING, "", other) != stem)
    return near_names(name, distinct, likeness=likeness) if len(stem) > 2 else []
