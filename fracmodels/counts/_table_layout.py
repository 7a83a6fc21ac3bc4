"""Where the table lies in a sheet: its header, and whether time runs down or across."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fracmodels.counts._dates import spelling
from fracmodels.counts._entries import Cell, distinct, fold, is_missing, is_number, where, written
from fracmodels.counts._sheet import Head, Sheet
from fracmodels.counts._vocabulary import time_role

DATE_LIKE = re.compile(r"\d+\W\d+\W\d")
_YEAR = re.compile(r"(1[6-9]|2[01])\d\d")


@dataclass(frozen=True)
class Layout:
    table: pd.DataFrame
    header: int
    """The header's line."""
    wide: bool
    """Whether there is a column for each time."""
    timed: list[str]
    """Those columns; or else the columns that may hold each row's time."""
    overflows: pd.Index
    """The lines that have cells beyond the header's last."""
    short: pd.Index
    """The lines that have too few cells."""
    separator: str | None
    sample: set[Cell]
    """The cells of the first rows, which may show the decimal mark."""


def find_table(
    sheet: Sheet, date_column: str | None, date_format: str | None, decimal: str | None
) -> Layout:
    if not sheet.head:
        raise ValueError("it is empty")
    wide = _header_of_times(sheet.head, date_format)
    line, timed = wide or _header_above_times(sheet.head, date_column, date_format)
    header = sheet.head[line]
    body = sheet.below(line, [] if wide else timed, decimal)
    last = max([*(k for k, cell in enumerate(header) if cell != ""), *timed])
    names, overflows = {}, np.zeros(len(body), dtype=bool)
    for k in body:
        if k > last:
            overflows |= where(body[k], _is_filled)
        elif header[k] != "" or k in timed or _holds_something(body[k]):
            names[k] = written(header[k]) or f"column {k + 1}"
    name, times = Counter(names.values()).most_common(1)[0]
    if times > 1:
        raise ValueError(f"line {line} has two columns {name!r}")
    table = body[list(names)].set_axis(list(names.values()), axis=1)
    return Layout(
        table=table,
        header=line,
        wide=bool(wide),
        timed=[names[k] for k in timed],
        overflows=body.index[overflows],
        short=sheet.short_lines(line),
        separator=sheet.separator,
        sample={
            row[k] for at, row in sheet.head.items() if at > line for k in names if k < len(row)
        },
    )


def _is_filled(cell: Cell) -> bool:
    return cell != ""


def _holds_something(column: pd.Series) -> bool:
    """Whether an unnamed column is neither empty, nor the row numbers that pandas and R write."""
    cells = distinct(column)[1]
    numbers = column.name == 0 and fold(cells[0]) in ("0", "1") and len(cells) == len(column)
    if numbers and all(fold(cell) == str(k) for k, cell in enumerate(cells, int(cells[0]))):
        return False
    return cells != [""]


def _header_of_times(head: Head, date_format: str | None) -> tuple[int, list[int]] | None:
    """The line of a header with a column for each day, week, month or year, and those columns."""
    lines, fullest = list(head), 0
    for position, line in enumerate(lines[:-1]):
        row = head[line]
        kinds = [spelling(cell, date_format) for cell in row]
        numbers = [k for k, cell in enumerate(row) if is_number(cell) and not kinds[k]]
        filled = len(row) - row.count("")
        if any(kinds):
            commonest = Counter(filter(None, kinds)).most_common(1)[0][0]
            timed = [] if numbers else [k for k, kind in enumerate(kinds) if kind == commonest]
        elif any(spelling(cell, date_format) == "day" for cell in head[lines[position + 1]]):
            timed = []  # The years head columns of counts, beside a column of dates.
        else:
            timed = numbers if filled > fullest and _are_years([row[k] for k in numbers]) else []
        fullest = max(fullest, filled)
        below = [head[later][k] for later in lines[position + 1 :] for k in timed[:2]]
        if len(timed) < 2 or not all(is_number(c) or is_missing(c) for c in below[:2]):
            continue
        if any(spelling(cell) == "day" for cell in below[:10]) and not any(map(is_number, below)):
            continue  # A case with two dates, above one with neither.
        for cell, kind in zip(row[timed[0] :], kinds[timed[0] :], strict=True):
            if not kind and DATE_LIKE.match(fold(cell)):
                raise ValueError(f"line {line}: {cell!r} is not a date")
        return line, timed
    return None


def _are_years(cells: list[Cell]) -> bool:
    if not all(_YEAR.fullmatch(fold(cell)) for cell in cells):
        return False
    steps = np.diff([int(cell) for cell in cells])
    return bool((steps > 0).all() or (steps < 0).all())


def _header_above_times(
    head: Head, date_column: str | None, date_format: str | None
) -> tuple[int, list[int]]:
    """The header's line in a table with a row for each time, and the columns that may hold it."""
    lines, cells = np.array(list(head)), np.array(list(head.values()), dtype=object)
    numbers = np.vectorize(is_number, otypes=[bool])(cells)
    names_time = np.vectorize(time_role, otypes=[bool])(np.where(numbers, 0.0, cells))
    names_time |= cells == date_column
    # A bare number is a time only beneath a heading that says so.
    timed = numbers & np.logical_or.accumulate(names_time)
    timed |= np.vectorize(lambda cell: spelling(cell, date_format), otypes=[bool])(cells)
    if not timed.any():
        if len(cells) == 1:
            raise ValueError("no row holds a date: it has only one row")
        example = written(cells[0, 0])[:40] if date_column is None else "day"
        raise ValueError(
            "no row holds a date. If the dates are spelled in an unusual way, pass "
            "date_format='%d %b %Y', say; if a column holds times as numbers, name it, "
            f"as in date_column={example!r}"
        )
    tally = timed.sum(axis=0)
    columns = tally > tally.max() / 2
    in_column = timed[:, columns].any(axis=1)
    data_rows = in_column & numbers.any(axis=1)
    first = np.argmax(data_rows if data_rows.sum() > in_column.sum() / 2 else in_column)
    texts = (cells != "") & ~numbers

    def rank(row: int) -> tuple[int, bool, int]:
        """The header among titles, notes and units: the fullest row, and then the likeliest."""
        return texts[row, ~columns].sum(), names_time[row, columns].any(), row

    above = [row for row in range(first) if not in_column[row]]
    header = max(above, key=rank, default=None)
    named = columns if columns.all() else ~columns
    if header is None or not (texts[header, named].any() or rank(header)[1]):
        raise ValueError("it has no header: add a first row that names the columns")
    below = timed[header + 1 :].sum(axis=0)
    chosen = (below > below.max() / 2) | names_time[header]
    return int(lines[header]), np.flatnonzero(chosen).tolist()
