"""CSV, with commas, semicolons or tabs. It is known by a header that names an event's fields."""

import csv
import re
from collections.abc import Iterator
from typing import NamedTuple

from chorister.runtime.logs.fields import REQUIRED, BadField, Paths, Record

DELIMITERS = ",;\t"
_LONGEST_HEADER = 1 << 16
_JSON_NEXT = re.compile(r'\s*\{\s*"')


class Table(NamedTuple):
    columns: list[str]
    delimiter: str

    @classmethod
    def under(cls, text: str, at: int, line: str, paths: Paths) -> "Table | None":
        """The table of which the line at this place is the header, if it is one."""
        wanted = [paths[name] for name in REQUIRED]
        if len(line) > _LONGEST_HEADER or sum(each.lower() in line.lower() for each in wanted) < 2:
            return None
        if _JSON_NEXT.match(text, at + len(line)):
            return None
        line = text[text.rfind("\n", 0, at) + 1 : at].lstrip("\ufeff\0") + line
        spelt = {path.lower(): path for path in paths.values()}
        for delimiter in DELIMITERS:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            columns = [spelt.get(each.strip().lower(), each.strip()) for each in cells]
            if sum(each in columns for each in wanted) >= 2:
                return cls(columns, delimiter)
        return None

    def rows(self, lines: Iterator[tuple[int, str]]) -> Iterator[tuple[int, Record | BadField]]:
        """Each with the offset of its first line. A repeat of the header is left out."""
        starts: list[int] = []

        def noted() -> Iterator[str]:
            for offset, line in lines:
                starts.append(offset)
                yield line.lstrip("\ufeff\0")

        reader = csv.reader(noted(), delimiter=self.delimiter, skipinitialspace=True, strict=True)
        header = [each.lower() for each in self.columns]
        while True:
            starts.clear()
            try:
                cells = [each.strip() for each in next(reader)]
            except StopIteration:
                return
            except csv.Error:
                yield (
                    starts[0],
                    BadField("this row is too long, or its quotation marks do not pair"),
                )
                continue
            if any(cells[len(header) :]):
                help = f"put a cell that has `{self.delimiter}` in it in quotation marks"
                yield starts[0], BadField("this row has more cells than the header", help)
            elif any(cells) and [each.lower() for each in cells] != header:
                named = zip(self.columns, cells, strict=False)
                yield starts[0], {column: cell for column, cell in named if cell}
