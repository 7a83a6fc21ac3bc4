"""From text or a workbook to columns of cells, indexed by line number.

A column is either numeric, where pandas' reading of it is beyond doubt, or categorical, so that
whatever is asked of a cell is asked once for each distinct one.
"""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator
from datetime import date
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fracmodels.counts import _unpack
from fracmodels.counts._dates import spelling
from fracmodels.counts._entries import Cell, categorical, decimal_marks, is_number, where
from fracmodels.counts._record import Record

MAX_CELLS = 50_000_000  # As many as a full table can have within the limit on bytes.
MAX_COLUMNS = 20_000
HEAD = 100  # The layout is judged from this many rows.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?([eE][+-]?\d+)?")
_COMMENT = re.compile(r"#( |$)")

Head = dict[int, list[Cell]]


def _check_shape(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise ValueError(f"it is over the limit of {MAX_CELLS:,} cells")
    if columns > MAX_COLUMNS:
        raise ValueError(f"it is over the limit of {MAX_COLUMNS:,} columns")


def _is_comment(cell: Cell) -> bool:
    return bool(_COMMENT.match(str(cell)))


def _filled(rows: Iterable[tuple[int, list[Cell]]], most: int | None = None) -> Head:
    """The first rows that are neither empty nor comments, padded to one width."""
    kept, width = {}, 0
    for line, row in rows:
        if row.count("") < len(row) and not _is_comment(row[0]):
            kept[line], width = row, max(width, len(row))
            _check_shape(len(kept), width)
            if len(kept) == most:
                break
    return {line: row + [""] * (width - len(row)) for line, row in kept.items()}


class Workbook:
    """The one sheet of an xlsx workbook that holds the table."""

    separator = None

    def __init__(self, raw: bytes, sheet: str | None, date_format: str | None) -> None:
        import openpyxl

        try:
            parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
            _unpack.check_size(sum(part.file_size for part in parts))
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            pages = {page.title: page for page in book.worksheets}
            if sheet is None:
                heads = {name: _filled(self._rows(page), HEAD) for name, page in pages.items()}
                sheet = self._choose(heads, date_format)
            elif sheet not in pages:
                raise ValueError(f"there is no sheet {sheet!r}; the sheets are {list(pages)}")
            self._grid = _filled(self._rows(pages[sheet]))
        except (zipfile.BadZipFile, KeyError, OSError, SyntaxError) as error:
            raise ValueError(f"it is not a readable xlsx workbook ({error})") from None
        self.head = dict(islice(self._grid.items(), HEAD))

    @staticmethod
    def _rows(page: Any) -> Iterator[tuple[int, list[Cell]]]:
        def cell(value: object) -> Cell:
            if isinstance(value, date):
                return value.isoformat()[:10]
            if isinstance(value, int | float) and not isinstance(value, bool):
                return float(value)
            return "" if value is None else str(value).strip()

        page.reset_dimensions()  # Some programs record a wrong size, which would cut the table.
        return enumerate((list(map(cell, row)) for row in page.values), 1)

    @staticmethod
    def _choose(heads: dict[str, Head], date_format: str | None) -> str:
        cells = {name: [c for row in head.values() for c in row] for name, head in heads.items()}
        tables = [name for name in heads if any(map(is_number, cells[name]))]
        dated = [n for n in heads if sum(bool(spelling(c, date_format)) for c in cells[n]) > 1]
        tables = [name for name in tables if name in dated] or dated or tables or list(heads)[:1]
        if len(tables) > 1:
            raise ValueError(f"several sheets hold tables, {tables}: pass sheet={tables[0]!r}, say")
        return tables[0]

    def below(self, header: int, as_text: Collection[int], decimal: str | None) -> pd.DataFrame:
        lines = [line for line in self._grid if line > header]
        cells = np.array([self._grid[line] for line in lines], dtype=object)
        return pd.DataFrame(dict(enumerate(map(categorical, cells.T))), index=lines)

    def short_lines(self, header: int) -> pd.Index:
        return pd.Index([])


class Text:
    """A table of separated values."""

    def __init__(self, raw: bytes, date_format: str | None) -> None:
        self._raw = raw
        self.separator = _find_separator(raw, date_format)
        try:
            reader = self._reader()
            self._widths = np.fromiter(map(len, reader), dtype=np.int32)
            _check_shape(int(np.count_nonzero(self._widths)), self._widths.max(initial=0))
            self._lines = pd.Index(range(1, reader.line_num + 1))
            if reader.line_num != self._widths.size:
                self._lines = pd.Index(np.fromiter(self._first_lines(), dtype=int))
        except csv.Error as error:
            cause = "a cell is too long, or a quotation mark above it is not closed"
            raise ValueError(f"line {reader.line_num}: {cause} ({error})") from None
        rows = ([cell.strip() for cell in row] for row in self._reader())
        self.head = _filled(zip(self._lines, rows, strict=True), HEAD)

    def _reader(self) -> Any:
        text = io.TextIOWrapper(io.BytesIO(self._raw), encoding="utf-8", newline="\n")
        return csv.reader(text, delimiter=self.separator, skipinitialspace=True)

    def _first_lines(self) -> Iterator[int]:
        """The line on which each row begins, where quoted cells run over several."""
        reader, line = self._reader(), 1
        swallowed_row = re.compile(rf"\n.*\d{re.escape(self.separator)}\d")
        for row in reader:
            if reader.line_num > line and any(map(swallowed_row.search, row)):
                raise ValueError(f"line {line}: a quotation mark is not closed")
            yield line
            line = reader.line_num + 1

    def short_lines(self, header: int) -> pd.Index:
        """The lines with fewer cells than the header, and than the row above."""
        widths = self._widths[self._widths > 1]
        lines = self._lines[self._widths > 1]
        full = self._widths[self._lines.get_loc(header)]
        return lines[1:][(widths[1:] < widths[:-1]) & (widths[1:] < full)]

    def below(self, header: int, as_text: Collection[int], decimal: str | None) -> pd.DataFrame:
        """The rows below the header; the columns `as_text` are never taken for numbers."""
        body, lines = self._rectangle(int(np.searchsorted(self._lines, header)) + 1)
        sample = [row for line, row in self.head.items() if line > header]
        columns = [set(cells) - {""} for cells in zip(*sample, strict=True)]
        text = {k for k, cells in enumerate(columns) if not all(map(_is_plain, cells))}
        table = self._parse(body, dtype=dict.fromkeys(text | {*as_text}, object))
        # pandas reads 1.835 as a fraction, which is right if the point is the decimal mark.
        marks = {decimal} if decimal else decimal_marks(set().union(*columns))
        point = marks == {"."} or ("," not in marks and not re.search(rb"\.\d{3}", body))
        doubtful = [
            k
            for k, kind in enumerate(table.dtypes)
            if k not in text
            and k not in as_text
            and kind != np.int64
            and not (kind == np.float64 and point and not np.isinf(table[k].to_numpy()).any())
        ]
        again = self._parse(body, dtype=object, usecols=doubtful) if doubtful else table
        cells = {k: categorical(table[k].to_numpy()) for k in text | {*as_text}}
        cells |= {k: categorical(again[k].to_numpy()) for k in doubtful}
        table = pd.DataFrame({k: cells.get(k, table[k].array) for k in table}, lines, copy=False)
        return table[~where(table[0], _is_comment)] if 0 in cells and b"#" in body else table

    def _rectangle(self, start: int) -> tuple[bytes, pd.Index]:
        """The rows from number `start` on, all of one width, which pandas needs; their lines."""
        widths, lines = self._widths[start:], self._lines[start:]
        width = max(widths.max(), len(next(iter(self.head.values()))))
        if (widths == width).all() and width > 1 and self.separator != " ":
            return self._raw.split(b"\n", lines[0] - 1)[-1], lines
        body, padding = io.BytesIO(), [""] * (width + 1)
        text = io.TextIOWrapper(body, encoding="utf-8", newline="\n")
        rows = (row + padding[len(row) :] for row in islice(self._reader(), start, None) if row)
        csv.writer(text, delimiter=self._mark, lineterminator="\n").writerows(rows)
        text.flush()
        return body.getvalue(), lines[widths > 0]

    @property
    def _mark(self) -> str:
        return self.separator.replace(" ", ",")

    def _parse(self, body: bytes, **options: Any) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
            table: pd.DataFrame = pd.read_csv(
                io.BytesIO(body),
                sep=self._mark,
                header=None,
                skipinitialspace=True,
                skip_blank_lines=False,
                keep_default_na=False,
                na_values=[""],
                **options,
            )
        return table


def _is_plain(cell: Cell) -> bool:
    return bool(_PLAIN_NUMBER.fullmatch(str(cell)))


Sheet = Workbook | Text


def open_sheet(
    path: Path, encoding: str | None, sheet: str | None, date_format: str | None, record: Record
) -> Sheet:
    raw = _unpack.unpacked(path)
    if raw.startswith(_unpack.ZIP):
        return Workbook(raw, sheet, date_format)
    if sheet is not None:
        raise ValueError("sheet was given, but this is not an xlsx workbook")
    raw = _unpack.as_utf8(raw, encoding, record)
    return Text(raw, date_format)


def _find_separator(raw: bytes, date_format: str | None) -> str:
    text = raw[:200_000].decode(errors="ignore").replace('"', "")
    lines = text.split("\n")[:HEAD]

    def sense(separator: str) -> tuple[int, ...]:
        rows = [line.split(separator)[:HEAD] for line in lines if separator in line]
        cells = [cell.strip() for row in rows for cell in row]
        kinds = [spelling(cell, date_format) for cell in cells]
        return kinds.count("day"), sum(map(bool, kinds)), sum(map(is_number, cells))

    best = max(",;\t|", key=sense)
    one_column = spelling(lines[-1].strip(), date_format)
    return best if any(sense(best)) or one_column or not any(sense(" ")) else " "
