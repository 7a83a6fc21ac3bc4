"""Each row's time: which columns hold it, and what they say."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import numpy as np
import pandas as pd

from fracmodels.counts import _dates, _sequence
from fracmodels.counts._dates import serial_to_iso, spelling, week_start, year_and_number
from fracmodels.counts._entries import (
    Cell,
    Codes,
    Mask,
    categorical,
    combined,
    distinct,
    firsts,
    fold,
    is_missing,
    is_number,
    read_numbers,
    where,
)
from fracmodels.counts._record import Record
from fracmodels.counts._vocabulary import plain, time_role

_SAMPLE = 200  # A column's kind is judged from this many distinct cells.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_FINEST_FIRST = ("day", "week", "yearless", "month", "plain")


@dataclass(frozen=True)
class Calendar:
    """The user's word on how times are written."""

    dayfirst: bool | None = None
    date_format: str | None = None
    weeks: str | None = None
    year: int | None = None
    decimal: str | None = None


@dataclass(frozen=True)
class Clock:
    """One way to tell each row's time."""

    kind: str
    """One of "day", "week", "yearless", "month" and "plain"."""
    columns: list[str]
    cells: pd.Series
    """The time as one cell a row."""
    date_format: str | None = None

    def tells(self, cell: Cell) -> bool:
        if self.kind == "plain":
            return is_number(cell)
        if self.kind in ("week", "month") and year_and_number(cell):
            return True
        if self.kind == "week":
            return False
        return bool(_dates.date_readings(cell, self.date_format))

    @property
    def timed(self) -> Mask:
        return where(self.cells, self.tells)

    @property
    def changes(self) -> bool:
        return len([cell for cell in distinct(self.cells)[1][:_SAMPLE] if self.tells(cell)]) > 1


def clock_of(column: pd.Series, calendar: Calendar) -> Clock | None:
    """The clock that a column makes by itself, if any."""
    name, role = str(column.name), time_role(str(column.name))
    codes, found = distinct(column)
    cells = [cell for cell in found[:_SAMPLE] if not is_missing(cell)]
    kinds = [kind for cell in cells if (kind := spelling(cell, calendar.date_format))]
    numbers = [cell for cell in cells if is_number(cell)]
    serials = sum(serial_to_iso(cell) != cell for cell in numbers)
    if serials > len(numbers) / 2 and not (calendar.date_format and kinds):
        respelled = categorical(np.array(list(map(serial_to_iso, found)), dtype=object))[codes]
        return Clock("day", [name], pd.Series(respelled, column.index), calendar.date_format)
    kind = max(kinds, key=kinds.count) if kinds and len(kinds) >= len(numbers) / 2 else None
    if kind == "numbered" or (kind is None and numbers and all(map(year_and_number, numbers))):
        pairs = [pair for cell in cells if (pair := year_and_number(cell))]
        weekly = role == "week" or calendar.weeks or any(number > 12 for _, number in pairs)
        if role != "week" and all((year + 1) % 100 == number for year, number in pairs):
            return None  # Seasons, such as 2019/20.
        kind = "week" if weekly and role != "month" else "month"
    if kind is None:
        return Clock("plain", [name], column) if numbers else None
    return Clock(kind, [name], column, calendar.date_format)


def choose_clock(
    table: pd.DataFrame, date_column: str | None, calendar: Calendar
) -> tuple[Clock, list[str]]:
    """The finest clock that changes, and the other columns that spell out times."""
    single = {str(name): clock for name in table if (clock := clock_of(table[name], calendar))}
    spelled = [name for name, clock in single.items() if clock.cells.name == name]
    spelled = [name for name in spelled if single[name].kind != "plain"]
    # Beside dates that are spelled out, numbers that look like serial dates are counts.
    serials = [name for name in single if single[name].kind == "day" and name not in spelled]
    clocks = [*_joined_clocks(table, single, calendar.weeks), *single.values()]
    if date_column is not None:
        if date_column not in single:
            others = f"; {list(single)} do" if single else ""
            raise ValueError(f"the column {date_column!r} holds no dates or times{others}")
        joins = single[date_column].kind == "yearless" or time_role(date_column) == "week"
        joins = joins and calendar.year is None
        return next(
            clock
            for clock in clocks
            if clock.columns[-1] == date_column and (joins or len(clock.columns) == 1)
        ), spelled
    if any(single[name].kind == "day" and single[name].changes for name in spelled):
        clocks = [clock for clock in clocks if clock.columns[0] not in serials]
    if not clocks:
        raise ValueError(f"no row holds a date: pass date_format, for {list(table)}")
    clocks = [c for c in clocks if c.changes or len(c.columns) == 3] or clocks
    finest = min((clock.kind for clock in clocks), key=_FINEST_FIRST.index)
    clocks = [clock for clock in clocks if clock.kind == finest]
    clocks = [clock for clock in clocks if len(clock.columns) == 1] or clocks[:1]
    likely = [clock for clock in clocks if fold(clock.columns[0]) == "date"] or clocks
    if len(likely) > 1 and not all(_same_cells(c.cells, likely[0].cells) for c in likely[1:]):
        names = [clock.columns[0] for clock in likely]
        raise ValueError(f"several columns hold dates, {names}: pass date_column={names[0]!r}, say")
    return likely[0], spelled


def _same_cells(one: pd.Series, other: pd.Series) -> bool:
    (codes, cells), (other_codes, other_cells) = distinct(one), distinct(other)
    return cells == other_cells and np.array_equal(codes, other_codes)


def _joined_clocks(
    table: pd.DataFrame, single: dict[str, Clock], system: str | None
) -> Iterator[Clock]:
    """The clocks that several columns make together, such as a year and a week."""
    roles: dict[str | None, str] = {}
    for name in sorted(map(str, table), key=lambda name: (system or "") not in plain(name)):
        kind = single[name].kind if name in single else "plain"
        roles.setdefault(time_role(name) if kind == "plain" else kind + " in full", name)
    if "day" in roles and where(table[roles["day"]], lambda cell: fold(cell) == "365").any():
        roles["day of the year"] = roles["day"]
    for kind, parts, pattern, date_format in [
        ("day", ["year", "month", "day"], "{2} {1} {0}", None),
        ("day", ["year", "yearless in full"], "{1} {0}", None),
        ("day", ["year", "day of the year"], "{} {}", "%Y %j"),
        ("week", ["year", "week"], "{}-{}", None),
        ("yearless", ["month", "day"], "{1} {0}", None),
        ("month", ["year", "month"], "{1} {0}", None),
    ]:
        if all(part in roles for part in parts):
            names = [roles[part] for part in parts]
            columns = [distinct(table[name]) for name in names]
            codes = combined([codes for codes, _ in columns], len(table))
            texts = [
                pattern.format(*map(_as_part, parts, [c[k[row]] for k, c in columns]))
                for row in firsts(codes)
            ]
            cells = pd.Series(categorical(np.array(texts, dtype=object))[codes], table.index)
            if (clock := Clock(kind, names, cells, date_format)).timed.any():
                yield clock
                if kind == "day":
                    return


def _as_part(role: str, cell: Cell) -> str:
    text = re.sub(r"\.0$", "", fold(cell))
    if role == "month":
        number = int(text) if text.isdecimal() else _dates.month_number(text)
        return _MONTHS[number - 1] if 1 <= number <= 12 else text
    return text


def read_times(
    clock: Clock, lines: pd.Index, series: Codes, calendar: Calendar, record: Record
) -> tuple[Codes, pd.Index]:
    """For each of `lines`, its place in the sorted times; and those times.

    `series` numbers the clock's rows by their labels, for what the order of the file shows.
    """
    chosen = clock.cells.index.get_indexer(lines)
    column = clock.cells.iloc[chosen].rename(clock.columns[0])
    codes, cells = distinct(column)
    role = time_role(clock.columns[-1])
    if clock.kind == "plain":
        numbers = read_numbers(column, calendar.decimal, {"."}, ())
        one_series = numbers[series[chosen] == series[chosen[0]]]
        if role != "week" and calendar.weeks is None:
            _sequence.check_plain(one_series, clock.columns[0])
            return _plain_times(numbers, role if role != "date" else None, clock.columns[0])
        if not (calendar.weeks or calendar.year or _sequence.wraps(one_series)):
            return _plain_times(numbers, role, clock.columns[0])
        years = _sequence.years(numbers / 53, series[chosen], calendar.year, f"week {cells[0]}")
        texts = [f"{year}-{week:g}" for year, week in zip(years, numbers, strict=True)]
        codes, cells = distinct(pd.Series(categorical(np.array(texts, dtype=object))))
    if clock.kind in ("week", "plain"):
        days = _week_starts(cells, clock.columns[-1], calendar.weeks, record)
        remedy = "Give each week its own year"
        if len(clock.columns) > 1:
            remedy += (
                f"; or, if column {clock.columns[0]!r} names the season, pass "
                f"date_column={clock.columns[1]!r} and year={str(cells[0])[:4]}"
            )
        _sequence.check_weeks(cells, days, codes, series[chosen], remedy)
    elif clock.kind == "yearless":
        places, times = _sorted(_with_years(clock, chosen, series, calendar))
        span = f"{times[0]:%Y-%m-%d} to {times[-1]:%Y-%m-%d}"
        record.note(f"the dates have no year, and are taken to run from {span}")
        return places, times
    elif spelling(cells[0], clock.date_format) == "numbered" or (
        clock.kind == "month" and is_number(cells[0])
    ):
        days = _month_starts(cells, record)
    else:
        others = distinct(clock.cells)[1]
        days = _dates.read_days(cells, others, calendar.dayfirst, clock.date_format)
        if clock.date_format is None:
            _sequence.check_days(cells, days, codes, series[chosen], record)
    places, times = _sorted(days)
    return places[codes], times


def _sorted(days: Sequence[date] | np.ndarray) -> tuple[Codes, pd.Index]:
    times, places = np.unique(np.array(days, dtype="datetime64[D]"), return_inverse=True)
    return places, pd.DatetimeIndex(times.astype("datetime64[us]"), name="date")


def _plain_times(numbers: np.ndarray, unit: str | None, heading: str) -> tuple[Codes, pd.Index]:
    places, times = pd.factorize(numbers, sort=True)
    whole = (times % 1 == 0).all() and np.abs(times).max() < 2**53
    return places, pd.Index(times.astype(int) if whole else times, name=unit or heading)


def _month_starts(cells: list[Cell], record: Record) -> list[date]:
    record.note(f"times such as {cells[0]!r} are read as months, each dated by its first day")
    pairs = [year_and_number(cell) or (0, 0) for cell in cells]
    for cell, (_, month) in zip(cells, pairs, strict=True):
        if not 1 <= month <= 12:
            raise ValueError(
                f"{cell!r} is not a month: for weeks, pass weeks='iso' or weeks='mmwr'"
            )
    return [date(year, month, 1) for year, month in pairs]


def _week_starts(cells: list[Cell], heading: str, system: str | None, record: Record) -> list[date]:
    named = re.search(r"\biso|mmwr|epi", plain(heading))
    if system is None and named and named[0] != "epi":
        system = named[0]
    elif system is None and not named and re.fullmatch(r"\d{4}-?w\d\d", fold(cells[0])):
        system = "iso"  # This spelling is ISO 8601's own.
    elif named and named[0] not in ("epi", system) and system:
        record.warn(f"column {heading!r} is read as {system.upper()} weeks, against its heading")
    if system is None:
        raise ValueError(
            "its weeks may be ISO weeks, which begin on Monday, or the CDC's MMWR weeks, which "
            "begin on Sunday: pass weeks='iso' or weeks='mmwr'"
        )
    try:
        days = [week_start(*(year_and_number(cell) or (0, 0)), system) for cell in cells]
    except ValueError as error:
        other = "mmwr" if system == "iso" else "iso"
        raise ValueError(f"{error}: check the year, or pass weeks={other!r}") from None
    record.weeks = system
    record.note(f"the weeks are read as {system.upper()} weeks, each dated by its {days[0]:%A}")
    return days


def _with_years(clock: Clock, chosen: Codes, series: Codes, calendar: Calendar) -> np.ndarray:
    """The chosen rows' dates. The year is that of the file's first row, whichever its region."""
    timed = clock.timed
    codes, cells = distinct(clock.cells[timed])
    days = _dates.read_days(cells, (), calendar.dayfirst, clock.date_format)
    monthly = all(
        one.month != next_.month and abs(one.day - next_.day) <= 1 for one, next_ in pairwise(days)
    )
    if monthly and len(days) > 2 and clock.date_format is None and len(clock.columns) == 1:
        raise ValueError(
            f"times such as {cells[0]!r} may be months with their year: pass "
            "date_format='%b-%y' for that, or date_format='%b-%d' for days, say"
        )
    shares = np.array([(day - date(day.year, 1, 1)) / timedelta(366) for day in days])
    years = np.zeros(timed.size, dtype=int)
    years[timed] = _sequence.years(shares[codes], series[timed], calendar.year, repr(cells[0]))
    codes, years = codes[np.cumsum(timed)[chosen] - 1], years[chosen]
    pairs = combined([codes, years], chosen.size)
    dated = []
    for row in firsts(pairs):
        try:
            dated.append(days[codes[row]].replace(year=years[row]))
        except ValueError:
            raise ValueError(f"{years[row]} has no {cells[codes[row]]!r}: check the year") from None
    return np.array(dated, dtype="datetime64[D]")[pairs]
