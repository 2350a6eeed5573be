"""The heights of the arrows that follow one another with no frame between them.

Each usually has a row of its own. While a message is in flight, each participant goes at its own
pace instead, so that messages which cross set out together, and cross in the middle.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import count
from typing import NamedTuple

from chorister.diagrams import text
from chorister.diagrams.model import Arrow, HalfArrow, label
from chorister.diagrams.text import Lines

_BELOW = 9
"""The room under the last point at which an arrow meets a lifeline."""
_LANDING = 13
"""The room above the tip of a slanted arrow."""
_DROP, _DROP_PER_LIFELINE = 46, 13


class TimedArrow(NamedTuple):
    row: Arrow | HalfArrow
    y: float
    """The height at which it meets the lifeline of its sender, or of its one participant."""
    outside: bool = False
    """Its label is on the other side of that lifeline, as the arrow is one of a bunch."""


class ArrowGroup(NamedTuple):
    """One arrow, or all those between the start of a slanted arrow and its end."""

    arrows: list[TimedArrow]
    height: float


def label_lines(arrow: Arrow | HalfArrow) -> Lines:
    return text.wrap(label(arrow), text.CODE, 300)


class Timing:
    def __init__(self, column: Mapping[str, int]) -> None:
        self._column = column
        self._flights = count(-1, -1)
        """Flights for the whole arrows that come to be slanted."""

    def grouped(self, rows: Sequence[Arrow | HalfArrow]) -> Iterator[ArrowGroup]:
        for group in _crossings(rows):
            if len(group) > 1:
                arrows = self._with_bunches(list(self._crossing(group)))
            else:
                arrows = [TimedArrow(group[0], _above(group[0]))]
            yield ArrowGroup(arrows, max(each.y + _below(each.row) for each in arrows))

    def _crossing(self, rows: list[Arrow | HalfArrow]) -> Iterator[TimedArrow]:
        free = [0.0] * len(self._column)
        """How far down each lifeline is taken."""
        slanting: set[int] = set()
        """The lifelines that a slanted arrow was the last to meet."""
        sent: dict[int, float] = {}
        for whole in rows:
            sender, receiver = self.ends(whole)
            is_early = receiver in slanting and free[sender] < free[receiver]
            for row in self._split(whole) if is_early else [whole]:
                own, other = self.ends(row)
                if isinstance(row, HalfArrow) and row.joined:
                    taken, y = range(own, own + 1), free[own] + _above(row)
                    slanting.add(own)
                    if row.send:
                        sent[row.flight] = y
                    elif row.flight in sent:
                        drop = _DROP + _DROP_PER_LIFELINE * (abs(own - other) - 1)
                        y = max(y, sent[row.flight] + drop)
                else:
                    reach = isinstance(row, HalfArrow) or own == other
                    first, last = (own - 1, own + 1) if reach else sorted((own, other))
                    taken = range(max(first, 0), min(last + 1, len(free)))
                    y = max(free[column] for column in taken) + _above(row)
                    slanting.difference_update(taken)
                for column in taken:
                    free[column] = y + _below(row)
                yield TimedArrow(row, y)

    def _split(self, row: Arrow | HalfArrow) -> Sequence[Arrow | HalfArrow]:
        """A whole arrow slants too if it can start while its receiver is busy with one."""
        if isinstance(row, HalfArrow) or row.sender == row.receiver:
            return [row]
        sender, receiver, channel, sort, source, mark, implied, fate = row
        flight = next(self._flights)
        return [
            HalfArrow(
                sender, True, channel, sort, source, mark, receiver, flight, True, implied, fate
            ),
            HalfArrow(receiver, False, channel, sort, None, mark, sender, flight, True, implied),
        ]

    def ends(self, row: Arrow | HalfArrow) -> tuple[int, int]:
        """The lifeline of the sender or the one participant, and that of the other end."""
        if isinstance(row, Arrow):
            return self._column[row.sender], self._column[row.receiver]
        own = self._column[row.participant]
        return own, self._column.get(row.peer, own)

    def _with_bunches(self, arrows: list[TimedArrow]) -> list[TimedArrow]:
        """Arrows from one lifeline to one side would slant across each other's labels.

        So those labels go to the other side, if no arrow is there.
        """
        ends = [self.ends(each.row) for each in arrows]
        busy = {gap for pair in set(ends) for gap in range(min(pair), max(pair))}
        unused_gaps = {
            index: (own, own - 1 if other > own else own)
            for index, ((row, *_), (own, other)) in enumerate(zip(arrows, ends, strict=True))
            if (row.joined and row.send if isinstance(row, HalfArrow) else own != other)
        }
        sizes = Counter(unused_gaps.values())
        for index, (own, gap) in unused_gaps.items():
            if sizes[own, gap] > 1 and gap not in busy:
                arrows[index] = arrows[index]._replace(outside=True)
        return arrows


def _crossings(rows: Sequence[Arrow | HalfArrow]) -> Iterator[list[Arrow | HalfArrow]]:
    """The rows in the smallest groups that keep the two ends of each slanted arrow together."""
    group, in_flight = [], set[int]()
    for row in rows:
        group.append(row)
        if isinstance(row, HalfArrow) and row.joined:
            (in_flight.add if row.send else in_flight.discard)(row.flight)
        if not in_flight:
            yield group
            group = []
    if group:  # Its arrows end beyond a frame.
        yield group


def _above(row: Arrow | HalfArrow) -> float:
    lands = isinstance(row, HalfArrow) and row.joined and not row.send
    return _LANDING if lands else label_lines(row).height + 5


def _below(row: Arrow | HalfArrow) -> float:
    return 2 * _BELOW if isinstance(row, Arrow) and row.sender == row.receiver else _BELOW
