"""The table that the user gets: the sum of the parts, or the tally of a list of cases."""

import numpy as np
import pandas as pd

from fracmodels._util.checks import Array
from fracmodels.counts._entries import Codes
from fracmodels.counts._groups import Groups, Rows, shown
from fracmodels.counts._record import Record, some
from fracmodels.counts._vocabulary import never_adds

_LONGEST_TALLY = 100_000  # Days; a longer span comes from a mistyped year.
_FEWEST_RISES = 10  # A running total rises this many times for each time that it is revised down.
_NOTICEABLE = 0.02


def add_up(parts: Groups, absent: float | None, record: Record) -> pd.DataFrame:
    rows, part = parts.rows, parts.group(parts.keys)
    count = part.max() + 1
    values = rows.values if parts.kept.size == len(rows.values) else rows.values[parts.kept]
    if count > 1:
        keys = [key for key in parts.keys if len(parts.names(key)) > 1]
        record.note(f"added up over {some(keys)}, {count:,} parts: {some(parts.part_names())}")
    if rows.measures:
        names = [name for name in rows.measures if name not in parts.summed]
        names = _additive(rows, values, names, record) if count > 1 else names
        if not names:
            raise ValueError(
                "no column holds counts that can be added up. If each row is one case, "
                "pass line_list=True"
            )
        when, used = pd.factorize(rows.when[parts.kept], sort=True)
        columns = [values[:, rows.measures.index(name)] for name in names]
        total = np.column_stack([np.bincount(when, column) for column in columns])
        known = np.column_stack([np.bincount(when, ~np.isnan(column)) for column in columns]) > 0
        lacking, times = count - np.bincount(when), rows.times[used]
        if (lost := np.setdiff1d(np.arange(len(rows.times)), used)).size:
            record.warn(f"{_at(rows.times, lost)}, the whole has no row, so they are left out")
    else:
        # With a column a time, an empty cell is what a missing row is elsewhere.
        names, times = ["count"], rows.times
        total = np.nansum(values, axis=0)[:, None]
        lacking = np.isnan(values).sum(axis=0)
        total[lacking == count], lacking[lacking == count] = np.nan, 0
        known, columns = np.zeros(total.shape, dtype=bool), []
    if (holes := np.isnan(total) & known).any():
        at, within = np.nonzero(holes)
        record.warn(
            f"{_at(times, at)}, some of the {count:,} parts have no value for "
            f"{some(names[k] for k in np.unique(within))}, so their sum is left missing"
        )
    if (gaps := np.flatnonzero(lacking)).size and absent is None:
        total[gaps] = np.nan
        record.warn(
            f"{_at(times, gaps)}, some of the {count:,} parts have no row, so their sum is "
            "left missing. If no row means no cases, pass absent=0"
        )
    elif gaps.size:
        record.note(f"{_at(times, gaps)}, parts that have no row count as 0")
        for name, column, sums in zip(names, columns, total.T, strict=False):
            short = _shortfall(column, part, when) > _NOTICEABLE * sums
            if (low := np.flatnonzero(short & (sums < np.fmax.accumulate(sums)))).size:
                record.warn(
                    f"column {name!r} looks like a running total, which does not fall to 0 where "
                    f"a part has no row: its sum is too low {_at(times, low)}"
                )
    return pd.DataFrame(total, times, names)


def _shortfall(column: Array, part: Codes, when: Codes) -> Array:
    """If the column is a running total, the last values of the parts that have no row, by time."""
    order, end = np.lexsort((when, part)), when.max() + 1
    values, when, same_part = np.nan_to_num(column[order]), when[order], np.diff(part[order]) == 0
    steps = np.diff(values)[same_part]
    if (steps > 0).sum() < _FEWEST_RISES * (1 + (steps < 0).sum()):
        return np.full(end, np.nan)
    resumes = np.append(np.where(same_part, when[1:], end), end)
    changes = np.bincount(when + 1, values, end + 1) - np.bincount(resumes, values, end + 1)
    return np.cumsum(changes)[:-1]


def _at(times: pd.Index, at: Codes) -> str:
    unit = "dates" if isinstance(times, pd.DatetimeIndex) else "times"
    return f"on {np.unique(at).size:,} of the {len(times):,} {unit}, from {shown(times[at[0]])}"


def _additive(rows: Rows, values: Array, names: list[str], record: Record) -> list[str]:
    whole = {n: not (values[:, rows.measures.index(n)] % 1 > 0).any() for n in names}
    if dropped := [name for name in names if never_adds(name, whole[name])]:
        record.note(f"left out, as rates and codes do not add up: the columns {some(dropped)}")
    if fractions := [name for name in names if name not in dropped and not whole[name]]:
        record.warn(f"fractions were added in {some(fractions)}: a sum of rates means nothing")
    return [name for name in names if name not in dropped]


def tally(rows: Rows, step: str | None, record: Record) -> pd.DataFrame:
    """The number of rows at each time, and the sums of the columns that may be counts."""
    counts = {"count": np.bincount(rows.when).astype(float)}
    for name, column in zip(rows.measures, np.nan_to_num(rows.values).T, strict=True):
        if not never_adds(name, False) and not (column % 1).any():
            counts[name] = np.bincount(rows.when, column)
    table = pd.DataFrame(counts, rows.times)
    record.note(
        f"the {len(rows.when):,} rows are cases: they are counted, their numbers are added, "
        "and a time with none has 0"
    )
    every = _every_time(rows.times, step)
    return table.reindex(every.union(rows.times).rename(rows.times.name), fill_value=0.0)


def _every_time(times: pd.Index, step: str | None) -> pd.Index:
    if isinstance(times, pd.DatetimeIndex):
        if (times[-1] - times[0]).days > _LONGEST_TALLY:
            raise ValueError(f"the cases run from {times[0].date()} to {times[-1].date()}")
        return pd.DatetimeIndex(pd.date_range(times[0], times[-1], freq=step, unit="us"), freq=None)
    whole: Codes = times.to_numpy()
    if whole.dtype.kind == "i" and np.ptp(whole) <= _LONGEST_TALLY:
        return pd.Index(np.arange(whole[0], whole[-1] + 1))
    return times
