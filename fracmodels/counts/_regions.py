"""Choosing one region's rows, and which columns then name its parts."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fracmodels._util.names import suggestion
from fracmodels.counts._entries import Cell, Mask, combined, distinct, where, written
from fracmodels.counts._record import Record, some
from fracmodels.counts._vocabulary import place_size, plain

_TOWN = 3  # The last of the sizes that `place_size` can put in order.

Names = Mapping[str, object]


@dataclass(frozen=True)
class Selection:
    rows: Mask
    chosen: dict[str, str] = field(default_factory=dict)
    """The name that was chosen in each column."""

    def narrowed(self, column: str, name: Cell) -> str:
        """The argument that chooses `name` as well."""
        return f"region={ {**self.chosen, column: written(name)}!r}"


def select(
    table: pd.DataFrame, labels: list[str], region: str | Names | None, record: Record
) -> Selection:
    """The rows of `table` that belong to `region`; `labels` names the columns of text."""
    if isinstance(region, str) and region:
        region = {_column_of(table[labels], region, record): region}
    rows, chosen = np.ones(len(table), dtype=bool), {}
    for column, name in dict(region or {}).items():
        rows[rows] = _matches(_column(table, column, "region")[rows], name)
        chosen[column] = str(name)
    return Selection(rows, chosen)


def without(table: pd.DataFrame, leave_out: Names, record: Record) -> pd.DataFrame:
    dropped = np.zeros(len(table), dtype=bool)
    for column, given in leave_out.items():
        names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        for name in names:
            dropped |= _matches(_column(table, column, "leave_out"), name)
        record.note(f"left out, as asked, of column {column!r}: {some(names)}")
    if dropped.all():
        raise ValueError("leave_out leaves no rows")
    return table[~dropped]


def _column(table: pd.DataFrame, name: str, argument: str) -> pd.Series:
    if name not in table:
        raise ValueError(f"{argument} names the column {name!r}{suggestion(name, table)}")
    return table[name]


def hits(column: pd.Series, name: object) -> Mask:
    wanted = plain(name if isinstance(name, float) else str(name))
    found = where(column, lambda cell: plain(cell) == wanted)
    if wanted.isdecimal() and not found.any():  # The code 01 may have been read as a number.
        return where(
            column, lambda cell: cell != "" and plain(cell).lstrip("0") == wanted.lstrip("0")
        )
    return found


def _matches(column: pd.Series, name: object) -> Mask:
    if not (found := hits(column, name)).any():
        known = [written(cell) for cell in distinct(column)[1] if cell != ""]
        raise ValueError(f"no row is of region {name!r}{suggestion(name, known)}")
    return found


def holds(labels: pd.DataFrame, name: str) -> bool:
    return any(hits(labels[column], name).any() for column in labels)


def _column_of(labels: pd.DataFrame, name: str, record: Record) -> str:
    found = {str(column): hits(labels[column], name) for column in labels}
    columns = [column for column in found if found[column].any()]
    if not columns:
        known = [cell for column in labels for cell in distinct(labels[column])[1] if cell != ""]
        advice = suggestion(name, known) or ": the table names no regions, so leave region out"
        raise ValueError(f"no row is of region {name!r}{advice}")
    # Georgia is a country before it is a state, and Texas a state before it is a county.
    sizes = {column: size for column in columns if (size := place_size(column)) is not None}
    largest = min(sizes.values(), default=None)
    ranked = largest == 0 or (len(sizes) == len(columns) and max(sizes.values()) <= _TOWN)
    likely = [column for column in sizes if sizes[column] == largest] if ranked else columns
    widest = max(likely, key=lambda column: found[column].sum())
    for column in columns:
        if (
            column in likely
            and (found[column] > found[widest] if ranked else found[column] != found[widest]).any()
        ):
            raise ValueError(
                f"{name!r} is in the columns {likely}: pass region={ {widest: name}!r}, say"
            )
        if (found[column] != found[widest]).any():
            record.note(f"the region {name!r} is that of column {widest!r}, not of {column!r}")
    if place_size(widest) == 0:
        unlabelled = np.all([where(labels[c], lambda cell: cell == "") for c in labels], axis=0)
        if unlabelled.any():
            line = labels.index[unlabelled.argmax()]
            record.warn(f"rows that name no region are left out, such as line {line}")
    return widest


def lies_within(table: pd.DataFrame, column: str, outer: str) -> bool:
    """Whether the whole table shows the places of `column` to be parts of those of `outer`.

    They are not if they are the larger places, as are the states with a Washington county; nor if
    the same ones recur under every name, as countries do under "cases" and "deaths".
    """
    size, outer_size = place_size(column), place_size(outer)
    (codes, names), (outer_codes, outer_names) = distinct(table[column]), distinct(table[outer])
    pairs = combined([codes, outer_codes], len(table)).max() + 1
    larger = size is not None and outer_size is not None and size < outer_size <= _TOWN
    # Only countries may lie within what is smaller by its heading, such as a region of the world.
    if pairs == len(names) and not (larger and size):
        return True
    if pairs == len(outer_names) or larger:
        return False
    # North and South are parts of many a country, so two countries may share their names.
    shared = 2 if outer_size is not None else 1
    return bool(pairs / len(names) <= max(shared, len(outer_names) / 2))
