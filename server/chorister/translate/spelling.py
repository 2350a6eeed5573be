"""Guesses which name a misspelt one was meant to be."""

from collections.abc import Iterable


def near_names(name: str, candidates: Iterable[str], count: int = 3) -> list[str]:
    """The candidates that look like `name`, nearest first. Another case counts as nearest."""
    from difflib import SequenceMatcher

    matcher = SequenceMatcher(b=name.casefold()[:100], autojunk=False)
    scored = []
    for candidate in dict.fromkeys(candidates):
        matcher.set_seq1(candidate.casefold()[:100])
        if candidate != name and matcher.real_quick_ratio() >= 0.6 <= matcher.quick_ratio():
            # The same letters in another order are a slip of the fingers, however short the word.
            score = max(matcher.ratio(), 0.8 if matcher.quick_ratio() == 1 else 0)
            if score >= 0.6:
                scored.append((-score, candidate))
    return [candidate for _, candidate in sorted(scored)[:count]]
