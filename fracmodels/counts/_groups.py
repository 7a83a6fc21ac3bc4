"""A region's rows, grouped by what their columns of text say."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fracmodels._util.checks import Array
from fracmodels.counts._entries import Codes, combined, distinct, firsts, written
from fracmodels.counts._vocabulary import (
    plain,
)

_EVIDENCE = 1_000_000  # The tests see at least this many numbers, where there are so many.


@dataclass
class Rows:
    """A region's rows. Where there is a column a day, all rows have one time and many values."""

    table: pd.DataFrame
    """Every column but those of the time."""
    labels: list[str]
    """Those that hold text."""
    when: Codes
    times: pd.Index
    values: Array
    measures: list[str]
    """The names of the columns of `values`; none if these are times."""


class Groups:
    """The rows that are still `kept`, by name, by time, and as series of numbers."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.kept = rows, np.arange(len(rows.table))
        self.keys: list[str] = []
        """The columns that tell the parts apart."""
        self.summed: list[str] = []
        """The columns that are added up over, and so hold no counts."""
        self.measures = np.arange(len(rows.measures))
        """The columns of counts by which rows are compared."""
        self._coded: dict[str, tuple[Codes, np.ndarray]] = {}

    def coded(self, column: str) -> tuple[Codes, np.ndarray]:
        """A code for each row, the same for all spellings of a name, and the names."""
        if column not in self._coded:
            codes, cells = distinct(self.rows.table[column])
            names = np.array(list(map(written, cells)), dtype=object)
            if column in self.rows.labels:
                merged = pd.factorize(
                    np.array([plain(n) or n.strip("-.") for n in names], dtype=object)
                )[0]
                codes, names = merged[codes], names[firsts(merged)]
            self._coded[column] = codes.astype(np.int32), names
        return self._coded[column]

    def names(self, column: str) -> list[str]:
        codes, names = self.coded(column)
        return list(names[pd.unique(codes[self.kept])])

    def group(self, columns: Sequence[str], timed: bool = False, at: Codes | None = None) -> Codes:
        at = self.kept if at is None else at
        codes = [self.coded(column)[0][at] for column in columns]
        return combined([*codes, self.rows.when[at]] if timed else codes, at.size)

    def repeats(self, columns: Sequence[str]) -> int:
        return int(self.kept.size - self.group(columns, timed=True).max() - 1)

    def part_names(self) -> list[str]:
        named = [self.coded(key) for key in self.keys if len(self.names(key)) > 1]
        return [
            " / ".join(dict.fromkeys(filter(None, (names[codes[row]] for codes, names in named))))
            for row in self.kept[firsts(self.group(self.keys))]
        ]

    def telling_measures(self) -> Codes:
        """The columns that can show an overlap: counts that differ between rows and times."""
        rows = self.rows
        found = np.array([k for k, name in enumerate(rows.measures) if name not in self.summed])
        if found.size < 2:
            return found
        values = np.nan_to_num(rows.values[self.kept])
        part, time = (
            self.group(self.rows.labels if not self.keys else self.keys),
            self.group([], True),
        )
        for useful in (
            (values != values[firsts(time)][time]).any(axis=0),
            (values != values[firsts(part)][part]).any(axis=0),
            (values % 1 == 0).all(axis=0),
        ):
            found = found[useful[found]] if useful[found].any() else found
        return found

    def series(self, members: Codes, others: list[str], at: Codes) -> Array:
        """The numbers of the rows `at`, by member, by time and other keys, and by measure."""
        rows, count = self.rows, members.max() + 1
        cells = pd.factorize(
            self.group(others, at=at) * len(rows.times) + rows.when[at], sort=True
        )[0]
        values = rows.values if at.size == len(rows.values) else rows.values[at]
        values = values[:, self.measures] if rows.measures else values
        room = max(_EVIDENCE, 2 * values.size) // (count * values.shape[1])
        if (step := cells.max() // max(room, 1) + 1) > 1:
            seen = cells % step == 0
            members, cells, values = members[seen], cells[seen] // step, values[seen]
        if not (rows.measures or cells.any()) and np.array_equal(members, np.arange(at.size)):
            return values[..., None]  # A table with a column a day is such an array already.
        series = np.full((count, cells.max() + 1, values.shape[1]), np.nan)
        series[members, cells] = values
        return series if rows.measures else series.reshape(count, -1, 1)


def shown(time: object) -> str:
    return f"{time:%Y-%m-%d}" if isinstance(time, pd.Timestamp) else str(time)
