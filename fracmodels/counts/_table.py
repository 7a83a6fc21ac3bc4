"""From a table of cells to one region's times and numbers. Other regions' faults do not matter."""

import re

import numpy as np
import pandas as pd

from fracmodels._util.checks import Array
from fracmodels._util.names import quoted, suggestion
from fracmodels.counts import _regions
from fracmodels.counts._entries import (
    Codes,
    Mask,
    categorical,
    combined,
    decimal_marks,
    distinct,
    fold,
    is_categorical,
    is_missing,
    is_number,
    read_numbers,
    where,
    written,
)
from fracmodels.counts._groups import Rows
from fracmodels.counts._record import Record
from fracmodels.counts._regions import Names, Selection
from fracmodels.counts._table_layout import DATE_LIKE, Layout
from fracmodels.counts._times import Calendar, choose_clock, clock_of, read_times
from fracmodels.counts._vocabulary import begins_with_total, means_total, place_size, plain

_SAMPLE = 1000  # Whether a column is text is judged from this many distinct cells.
_ALMOST_NUMBER = re.compile(r"[<>~]?[\d.,]+ ?(%|[^\W\d]*)")


class Table:
    """A table without its notes, with its clock, and with its columns sorted by kind."""

    def __init__(
        self,
        layout: Layout,
        date_column: str | None,
        calendar: Calendar,
        blanks: list[str],
        record: Record,
    ) -> None:
        self.layout, self.calendar, self.blanks, self.record = layout, calendar, blanks, record
        cells = layout.table
        dates: list[str] = []
        if layout.wide:
            headings = pd.Series(categorical(np.array(layout.timed, dtype=object)), name="year")
            if not is_number(layout.timed[0]):
                headings.name = "time"
            clock = clock_of(headings, calendar)
            if clock is None:
                raise ValueError(f"line {layout.header}: {layout.timed[0]!r} is not a date")
            self.clock, self.timed = clock, ~self._is_note(cells)
            own = layout.timed
        else:
            self.clock, dates = choose_clock(cells[layout.timed], date_column, calendar)
            self.timed, own = self.clock.timed, self.clock.columns
        self.cells = cells if self.timed.all() else cells[self.timed]
        self.others = [str(name) for name in cells.columns.difference(own, sort=False)]
        self.labels = [n for n in self.others if n in dates or self._is_text(self.cells[n])]
        self.dates = dates

    @property
    def step(self) -> str:
        return {"week": "7D", "month": "MS"}.get(self.clock.kind, "D")

    @staticmethod
    def _is_note(cells: pd.DataFrame) -> Mask:
        """The rows of a table with a column a time that hold nothing after their first cell."""
        rows = np.arange(len(cells))
        for name in cells.columns[:0:-1]:
            if rows.size:
                rows = rows[where(cells[name].iloc[rows], lambda cell: cell == "")]
        rows = rows[~where(cells.iloc[rows, 0], is_number)]
        return np.isin(np.arange(len(cells)), rows)

    def _is_text(self, column: pd.Series) -> bool:
        if not is_categorical(column):
            return False
        cells = distinct(column)[1][:_SAMPLE]
        cells = [cell for cell in cells if not is_missing(cell) and cell not in self.blanks]
        return sum(map(is_number, cells)) < len(cells) / 2

    def rows(
        self,
        region: str | Names | None,
        leave_out: Names,
        summed: list[str],
        line_list: bool | None,
    ) -> tuple[Rows, Selection]:
        layout, record = self.layout, self.record
        for name in summed:
            if name not in self.others:
                raise ValueError(
                    f"sum_over names the column {name!r}{suggestion(name, self.others)}"
                )
        if line_list and layout.wide:
            raise ValueError("it has a column for each time, so its rows are not cases")
        numeric = [name for name in self.others if name not in self.labels]
        names = [name for name in self.labels if name not in self.dates]
        if isinstance(region, str) and not layout.wide:
            headed = [name for name in numeric if plain(name) == plain(region)]
            if headed and not _regions.holds(self.cells[names], region):
                numeric, region = headed, None  # There is a column for each region.
        try:
            selection = _regions.select(self.cells, names, region, record)
        except ValueError:
            # The cause may be that none of the region's rows has a date.
            chosen = _regions.select(layout.table, names, region, record).chosen
            self._check_lines(Selection(np.zeros(len(self.cells), bool), chosen), bool(line_list))
            raise
        self._check_lines(selection, bool(line_list))
        cells = self.cells if selection.rows.all() else self.cells[selection.rows]
        cells = _regions.without(cells, leave_out, record) if leave_out else cells
        if (short := layout.short.intersection(cells.index)).size:
            record.warn(
                f"line {short[0]} has fewer cells than those above: its last ones count as empty"
            )
        if layout.wide:
            return self._wide_rows(cells), selection
        when, times = read_times(
            self.clock, cells.index, self._series(names), self.calendar, record
        )
        if line_list:
            numeric = [name for name in numeric if self._all_numbers(cells[name])]
        else:
            self._announce_left_out(
                cells, [n for n in names if n not in summed and place_size(n) is None]
            )
            if not set(numeric) - set(summed):
                raise ValueError(
                    "no column holds numbers. If each row is one case, pass line_list=True"
                )
        values = self._numbers(cells, numeric)
        return Rows(
            cells[[*self.labels, *numeric]], self.labels, when, times, values, numeric
        ), selection

    def _wide_rows(self, cells: pd.DataFrame) -> Rows:
        days, index = self.layout.timed, self.clock.cells.index
        one_series = np.zeros(len(days), dtype=np.intp)
        places, times = read_times(self.clock, index, one_series, self.calendar, self.record)
        if len(times) < len(days):
            twice = days[pd.Index(places).duplicated().argmax()]
            raise ValueError(f"line {self.layout.header} has two columns for {twice!r}")
        values = self._numbers(cells, [days[k] for k in np.argsort(places)])
        when = np.zeros(len(cells), dtype=np.intp)
        return Rows(cells[self.others], self.labels, when, times, values, [])

    def _series(self, names: list[str]) -> Codes:
        """A number for each row of the file, shared by the rows of one place, age and so on."""
        cells = self.layout.table
        few = [
            n
            for n in names
            if place_size(n) is not None or 2 * len(cells[n].cat.categories) < len(cells)
        ]
        return combined((cells[name].cat.codes.to_numpy() for name in few), len(cells))

    def _check_lines(self, selection: Selection, line_list: bool) -> None:
        """Refuse the region's rows that overflow the header, or that have counts and no time."""
        cells, wanted = self.layout.table, {plain(name) for name in selection.chosen.values()}
        # Cells have moved along in a row that overflows, so the region's name may be in any.
        for line, row in cells.loc[self.layout.overflows].iterrows():
            texts = " ".join(plain(cell) for cell in row if isinstance(cell, str))
            if line in self.cells.index[selection.rows] or all(
                f" {n} " in f" {texts} " for n in wanted
            ):
                raise ValueError(
                    f"line {line} has more cells than the header on line {self.layout.header}: "
                    "name every column, and quote any cell that holds the separator"
                )
        if self.layout.wide or self.timed.all():
            return
        untimed = cells[~self.timed]
        for column, name in selection.chosen.items():
            untimed = untimed[_regions.hits(untimed[column], name)]
        time = self.clock.cells.loc[untimed.index]
        counted = np.zeros(len(untimed), dtype=bool)
        for name in self.others:
            counted |= where(untimed[name], (lambda cell: cell != "") if line_list else is_number)
        for name in cells.columns.intersection([*self.labels, *self.clock.columns]):
            is_total = begins_with_total if name in self.clock.columns else means_total
            counted &= ~where(untimed[name], is_total)
        if line_list:
            unknown = where(time, lambda cell: is_missing(cell) or cell in self.blanks)
            cases = time.index[unknown & counted]
            if cases.size:
                self.record.warn(
                    f"cases with no date are left out: {cases.size:,}, from line {cases[0]}"
                )
            counted &= ~unknown
        if (wrong := counted | where(time, lambda cell: DATE_LIKE.match(fold(cell)))).any():
            line = time.index[wrong][0]
            raise ValueError(
                f"line {line}, column {', '.join(map(repr, self.clock.columns))}: "
                f"{quoted(written(time[line]))} is not a date"
            )

    def _all_numbers(self, column: pd.Series) -> bool:
        return bool(where(column, lambda cell: is_number(cell) or is_missing(cell)).all())

    def _announce_left_out(self, cells: pd.DataFrame, names: list[str]) -> None:
        for name in names:
            if any(_ALMOST_NUMBER.fullmatch(fold(c)) for c in distinct(cells[name])[1][:_SAMPLE]):
                self.record.warn(f"column {name!r} is left out: it is not all numbers")

    def _numbers(self, cells: pd.DataFrame, names: list[str]) -> Array:
        columns = [cells[name] for name in names]
        texts = {cell for c in columns if is_categorical(c) for cell in distinct(c)[1][:_SAMPLE]}
        marks = decimal_marks(texts)
        if texts and any(c.dtype.kind == "f" and (c % 1 > 0).any() for c in columns):
            marks.add(".")
        marks = marks or (decimal_marks(self.layout.sample) if texts else marks)
        if not marks and self.layout.separator == "," and any("," in str(cell) for cell in texts):
            marks = {"."}  # Where commas part the cells, those within a number part thousands.
        values = np.empty((len(cells), len(names)), order="F")
        for k, column in enumerate(columns):
            values[:, k] = read_numbers(column, self.calendar.decimal, marks, self.blanks)
        return values
