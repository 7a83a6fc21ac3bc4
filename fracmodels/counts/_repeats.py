"""Rows that share a time: copies, cases, or rows that some column tells apart."""

import numpy as np
import pandas as pd

from fracmodels.counts._groups import Groups, shown
from fracmodels.counts._record import Record
from fracmodels.counts._vocabulary import (
    names_code,
    names_tiers,
    never_adds,
)

LINE_LIST = "if each row is one case, pass line_list=True"
_A_ROW_A_CASE = "this looks like a row a case: pass line_list=True to count the rows"


def drop_copies(groups: Groups, line_list: bool | None, record: Record) -> None:
    """Count an exact repeat once, unless the rows may be cases."""
    rows, key = groups.rows, groups.group(groups.keys, timed=True)
    at = groups.kept[np.bincount(key)[key] > 1]
    cells = pd.util.hash_pandas_object(pd.DataFrame(rows.values[at]), index=False).to_numpy()
    names = groups.group(rows.labels, timed=True, at=at)
    copies = at[pd.DataFrame({"names": names, "cells": cells}).duplicated().to_numpy()]
    if not copies.size:
        return
    line = rows.table.index[copies[0]]
    if line_list is None and rows.measures:
        counts = rows.values[:, [not never_adds(name, False) for name in rows.measures]]
        ones = np.isin(counts, (0, 1)).mean(axis=0).min(initial=1) > 0.5
        ones = ones and (not counts.size or (counts[copies] > 0).any())
        uneven = np.unique(np.unique(cells + names.astype(np.uint64), return_counts=True)[1])
        if ones or groups.summed or (copies.size > 2 and uneven.size > 2):
            raise ValueError(
                f"line {line} repeats an earlier one, and {_A_ROW_A_CASE}, "
                "or line_list=False to count repeats once"
            )
    record.note(f"exact repeats count once: {copies.size:,}, from line {line}")
    groups.kept = np.setdiff1d(groups.kept, copies, assume_unique=True)


def telling(groups: Groups, known: list[str]) -> str:
    """The column with the fewest names that tells apart rows which share `known` and a time."""
    rows, key = groups.rows, groups.group(known, timed=True)
    repeats, most = groups.repeats(known), np.bincount(key).max()

    def is_code(column: str) -> bool:
        """Unlike counts, the same few codes come again at every time."""
        names = len(groups.names(column))
        return not rows.measures or (len(rows.measures) > 1 and names <= min(most, key.size / 2))

    columns = [c for c in map(str, rows.table) if c not in known]
    for group in (
        [c for c in columns if names_tiers(c)],
        [c for c in columns if c in rows.labels],
        (c for c in columns if c not in rows.labels and is_code(c)),
    ):
        for column in sorted(group, key=lambda column: len(groups.names(column))):
            if groups.repeats([*known, column]) < repeats:
                return column
    if rows.measures and any(_identifies(rows.table[column]) for column in columns):
        raise ValueError(f"{clash(groups, known)}, and {_A_ROW_A_CASE}")
    hint = f"; or, {LINE_LIST}" if rows.measures else ""
    raise ValueError(
        f"{clash(groups, known)}, with different values: remove one, or choose with "
        f"region, as a mapping from column to value{hint}"
    )


def clash(groups: Groups, known: list[str]) -> str:
    key = groups.group(known, timed=True)
    at = groups.kept[key == key[pd.Index(key).duplicated().argmax()]]
    lines, time = groups.rows.table.index[at], groups.rows.times[groups.rows.when[at[0]]]
    return f"lines {lines[0]} and {lines[1]} both give {shown(time)}"


def _identifies(column: pd.Series) -> bool:
    return names_code(str(column.name)) and column.is_unique
