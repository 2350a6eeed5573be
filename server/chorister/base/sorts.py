"""The parts of a sort. Elsewhere a sort is its text, with no spaces, and is compared whole."""

from typing import NamedTuple


class Field(NamedTuple):
    """`name: type` in a payload. The name is empty where only the type is written."""

    name: str
    type: str

    def __str__(self) -> str:
        return f"{self.name}:{self.type}" if self.name else self.type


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

    @property
    def fields(self) -> list[Field]:
        parts = (each.rpartition(":") for each in self.payload or ())
        return [Field(name, type) for name, _, type in parts]

    def unnamed(self) -> "Sort":
        """The same with only the types of its fields."""
        return Sort(self.label, self.payload and tuple(each.type for each in self.fields))

    def __str__(self) -> str:
        if self.payload is None:
            return self.label
        return f"{self.label or '_'}({','.join(self.payload)})"


def written_label(text: str) -> str:
    """The text of a sort up to its payload, even if that is `_`. A plain name comes back whole."""
    return text.partition("(")[0]
