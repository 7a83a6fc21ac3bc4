"""Reading case counts as they are published and as spreadsheets save them."""

import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from numbers import Real
from os import PathLike
from pathlib import Path

import pandas as pd

from fracmodels.counts import _totals
from fracmodels.counts._parts import Parts
from fracmodels.counts._record import Record
from fracmodels.counts._regions import lies_within
from fracmodels.counts._sheet import open_sheet
from fracmodels.counts._table import Table
from fracmodels.counts._table_layout import find_table
from fracmodels.counts._times import Calendar


def read_counts(
    path: str | PathLike[str],
    region: str | Mapping[str, str] | None = None,
    *,
    sum_over: Iterable[str] = (),
    absent: float | None = None,
    leave_out: Mapping[str, str | Iterable[str]] | None = None,
    disjoint: bool = False,
    line_list: bool | None = None,
    weeks: str | None = None,
    year: int | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    date_column: str | None = None,
    decimal: str | None = None,
    missing: Iterable[str] = (),
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read counts from a text table or an xlsx workbook of up to 100 MB, in a zip or gz or not.

    The table has a row a time, a column a time, or a row a case. Its separator, its spelling of
    dates and numbers, and the place of its header are found from the file. Where the file leaves
    two readings open, the error names the argument that settles it.

    Args:
        path: The file.
        region: A name from any column of text, such as ``"Italy"``; its provinces are added up.
            A mapping chooses by several columns: ``{"country": "Italy", "type": "deaths"}``.
        sum_over: Columns to add up over, such as ``["state", "sex"]``. A row that is the total of
            others is still not added to them.
        absent: 0, if a part with no row at some time had no cases then.
        leave_out: Rows to drop, as a name or names by column: ``{"age": ["65+", "80+"]}``.
        disjoint: Whether to add the parts even where they seem to overlap.
        line_list: Whether each row is one case; if false, a repeated row counts once.
        weeks: ``"iso"`` or ``"mmwr"``, the system in which weeks are numbered.
        year: The year of the first row, where dates have none.
        dayfirst: Whether 01/03/2020 is 1 March.
        date_format: A `strptime` format, for a spelling that is not recognised.
        date_column: The column of dates or of plain times, where that is not evident.
        decimal: The decimal mark, ``"."`` or ``","``.
        missing: Further texts that stand for no value, such as ``["<5"]``.
        encoding: The text's encoding, where it is neither Unicode nor Windows-1252.
        sheet: The workbook's sheet, where several hold tables.

    Returns:
        The file's numeric columns under their own names, as floats; an empty cell is NaN. A column
        a time, or a row a case, gives the column ``"count"``. The sorted index holds days, the
        first days of weeks or months, or plain times. ``attrs["notes"]`` lists in sentences what
        was added up, left out or taken as the whole.

    Raises:
        ValueError: If the file is malformed or ambiguous.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "cases.csv")
    ...     _ = file.write_text("Our town\\nday;cases\\n14.03.2020;1 250\\n13.03.2020;980\\n")
    ...     read_counts(file)
                 cases
    date
    2020-03-13   980.0
    2020-03-14  1250.0
    """
    if not isinstance(path, str | PathLike):
        raise TypeError(f"path must be the name of a file, not {type(path).__name__}")
    if not isinstance(region, str | Mapping | None):
        raise TypeError(f"region must be a name, or a mapping from column to name, not {region!r}")
    if dayfirst not in (None, True, False):
        raise TypeError(f"dayfirst must be True or False, not {dayfirst!r}")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    for name, switch in [("disjoint", disjoint), ("line_list", line_list)]:
        if switch not in (None, True, False):
            raise TypeError(f"{name} must be True or False, not {switch!r}")
    if not isinstance(leave_out, Mapping | None):
        raise TypeError(f"leave_out must map columns to names, not {leave_out!r}")
    if absent is not None and (absent != 0 or absent is False):
        raise ValueError(f"absent must be 0 or None, not {absent!r}")
    if weeks is not None and str(weeks).lower() not in ("iso", "mmwr"):
        raise ValueError(f"weeks must be 'iso' or 'mmwr', not {weeks!r}")
    if year is not None and not (isinstance(year, Real) and year in range(1000, 3000)):
        raise ValueError(f"year must be a year of four digits, not {year!r}")
    summed, blanks = _names(sum_over, "sum_over"), _names(missing, "missing")
    calendar = Calendar(dayfirst, date_format, weeks and weeks.lower(), year and int(year), decimal)
    sheet, date_column = (None if name is None else str(name) for name in (sheet, date_column))
    record = Record()
    try:
        source = open_sheet(Path(path), encoding, sheet, date_format, record)
        layout = find_table(source, date_column, date_format, decimal)
        del source  # The file's bytes are not needed again.
        table = Table(layout, date_column, calendar, blanks, record)
        rows, selection = table.rows(region, leave_out or {}, summed, line_list)
        parts = Parts(rows, selection, record)
        places = parts.places(summed, partial(lies_within, table.cells))
        if line_list:
            counts = _totals.tally(rows, table.step, record)
        else:
            parts.settle(places, summed, bool(disjoint), line_list)
            counts = _totals.add_up(parts, absent, record)
    except ValueError as error:
        raise ValueError(f"Cannot read {Path(path).name}: {error}.") from None
    for message in record.warnings:
        warnings.warn(message, stacklevel=2)
    counts.attrs["notes"] = record.notes
    if record.weeks:
        counts.attrs["weeks"] = record.weeks
    return counts


def _names(given: Iterable[str] | None, argument: str) -> list[str]:
    if not isinstance(given, Iterable | None):
        raise TypeError(f"{argument} must be a list of texts, not {given!r}")
    names = [given] if isinstance(given, str) else [] if given is None else given
    return list(dict.fromkeys(map(str, names)))
