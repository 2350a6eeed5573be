"""The parts of a sort. Elsewhere a sort is its text, with no spaces, and is compared whole."""

from typing import NamedTuple


class Sort(NamedTuple):
    """`label(payload, payload)`."""

    label: str
    """Empty where it is written `_`, or where there is no sort."""
    payload: tuple[str, ...] | None = None
    """None where there are no parentheses: `stop` and `stop()` are different sorts."""

    @classmethod
    def of(cls, text: str) -> "Sort":
        label, parenthesis, rest = text.partition("(")
        fields = tuple(filter(None, rest.removesuffix(")").split(",")))
        return cls("" if label == "_" else label, fields if parenthesis else None)

    def __str__(self) -> str:
        if self.payload is None:
            return self.label
        return f"{self.label or '_'}({','.join(self.payload)})"


def written_label(text: str) -> str:
    """The text of a sort up to its payload, even if that is `_`. A plain name comes back whole."""
    return text.partition("(")[0]
