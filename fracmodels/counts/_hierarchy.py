"""Which of a group of rows is their whole, if any, and what stands against adding them."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from fracmodels._util.checks import Array
from fracmodels._util.names import quoted
from fracmodels.counts import _evidence
from fracmodels.counts._entries import Codes
from fracmodels.counts._evidence import SURE_BITS
from fracmodels.counts._record import some
from fracmodels.counts._vocabulary import (
    band,
    bears_name,
    is_sex,
    means_total,
    names_people,
    place_size,
    plain,
)

_LEAST_SHARE = 0.3  # A whole is at least this share of the other rows, if they are in three tiers.
_MAINLAND = 4  # An unnamed row this many times all the others is a mainland beside its islands.
_MANY_GROUPS = 10  # Among so many groups some row is about half of its own, by chance;
_SYSTEMATIC = 0.25  # but not in this share of them.
_CODE = re.compile(r"[A-Z]{2}[A-Z0-9]{0,3}|[A-Z]?\d+")


@dataclass(frozen=True)
class Doubt:
    """Why the row `name` of `column` may overlap with others."""

    column: str
    name: str
    reason: str
    may_be_whole: bool = False
    may_be_chance: bool = False


@dataclass(frozen=True)
class Whole:
    """The members `kept` stand for all of `members`."""

    column: str
    name: str
    reason: str
    proven: bool
    kept: Codes
    members: Codes
    others: list[str]


@dataclass
class Hierarchy:
    """The members of one classification, such as the places, judged from the finest level up."""

    columns: list[str]
    """From the coarsest to the finest."""
    names: np.ndarray
    """For each member, its name in each column."""
    series: Array
    wholes: list[Whole] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    mainlands: list[str] = field(default_factory=list)
    groups: int = 0

    def judge(self, own_names: set[str]) -> "Hierarchy":
        self._kept(np.arange(len(self.names)), 0, own_names, top=True)
        chancy = [doubt for doubt in self.doubts if doubt.may_be_chance]
        if self.groups >= _MANY_GROUPS and len(chancy) < _SYSTEMATIC * self.groups:
            self.doubts = [doubt for doubt in self.doubts if not doubt.may_be_chance]
        return self

    def _kept(self, members: Codes, level: int, own_names: set[str], top: bool) -> Codes:
        """Those of `members` that make up their total."""
        if members.size == 1:
            return members
        groups: dict[str, list[int]] = {}
        for member in members:
            groups.setdefault(plain(self.names[member, level]), []).append(member)
        kept = [
            self._kept(np.array(group), level + 1, own_names | {name}, top and len(groups) == 1)
            for name, group in groups.items()
        ]
        if len(kept) == 1:
            return kept[0]
        self.groups += 1
        # A row goes by its name at this level, and by any other that is its own.
        names = [
            self.names[group[0], level : None if len(group) == 1 else level + 1]
            for group in groups.values()
        ]
        siblings = _Siblings(self.columns[level], names, self._totals(kept), own_names - {""})
        if found := siblings.whole(len(self.names)):
            row, reason, proven = found
            others = siblings.shown[:row] + siblings.shown[row + 1 :]
            name = names[row][0]
            self.wholes.append(
                Whole(siblings.column, name, reason, proven, kept[row], members, others)
            )
            return kept[row]
        if doubt := next(siblings.doubts(len(self.names), top), None):
            self.doubts.append(doubt)
        elif not any(names[siblings.largest]):
            self.mainlands.append(siblings.column)
        return np.concatenate(kept)

    def _totals(self, groups: list[Codes]) -> Array:
        totals = np.empty((len(groups), *self.series.shape[1:]))
        for total, group in zip(totals, groups, strict=True):
            total[:] = summed(self.series[group]) if group.size > 1 else self.series[group[0]]
        return totals


def summed(series: Array) -> Array:
    known = ~np.isnan(series)
    return np.where(known.any(axis=0), series.sum(axis=0, where=known), np.nan)


class _Siblings:
    """Rows that the file sets side by side in one column."""

    def __init__(
        self, column: str, names: Sequence[np.ndarray], series: Array, own_names: set[str]
    ) -> None:
        self.column, self.series = column, series
        self.names = [each[0] for each in names]
        self.shown = [next(filter(None, each), "") for each in names]
        self.sizes = np.nansum(series, axis=1)
        # The largest row in most measures; of equal rows, one whose name speaks for it.
        own = [any(bears_name(name, own_names) for name in each) for each in names]
        self.hints = [
            "total"
            if means_total(name, own_names)
            else "own"
            if is_own
            else ""
            if name
            else "blank"
            for name, is_own in zip(self.shown, own, strict=True)
        ]
        shares = (self.sizes / np.maximum(np.abs(self.sizes).max(axis=0), 1e-300)).mean(axis=1)
        self.largest = int(np.argmax(shares + 1e-9 * np.array(self.hints, dtype=bool)))
        self.of_people = names_people(column)
        bands = {} if place_size(column) is not None else dict(enumerate(map(band, self.shown)))
        self.bands = {row: ends for row, ends in bands.items() if ends}
        self.overlap = next(
            (
                (one, other) if a[1] - a[0] >= b[1] - b[0] else (other, one)
                for (one, a), (other, b) in combinations(self.bands.items(), 2)
                if max(a[0], b[0]) < min(a[1], b[1])
            ),
            None,
        )
        # Bands that do not overlap are disjoint, whatever their numbers.
        self.candidates = np.array(
            [
                bool(self.overlap) or len(self.bands) < 2 or row not in bands or not bands[row]
                for row in range(len(names))
            ]
        )
        hinted = [row for row, hint in enumerate(self.hints) if hint]
        self.compared = {
            row: _evidence.compare(series, row)
            for row in dict.fromkeys([self.largest, *hinted[:_MANY_GROUPS]])
            if self.candidates[row]
        }

    def whole(self, members: int) -> tuple[int, str, bool] | None:
        """The row that is the whole of the others, why, and whether the numbers prove it."""
        totals = [row for row, hint in enumerate(self.hints) if hint == "total"]
        for row, found in self.compared.items():
            hint = self.hints[row]
            sure = found.others > 1 and found.exact >= max(SURE_BITS, _evidence.chance(members) / 2)
            if not found.largest:
                continue
            if found.exact and (sure or hint == "total" or (hint and found.exact >= SURE_BITS / 2)):
                return row, "equals the sum of the others", True
            if hint == "own" and found.near and found.others > 1 and found.ratio < 1.1:
                return (
                    row,
                    "bears the region's name, and nearly equals the sum of the others",
                    False,
                )
            if totals == [row]:
                return row, "is named as the total", False
        if len(totals) == 1 and not self.sizes.any():
            return totals[0], "is named as the total", False
        return None

    def doubts(self, members: int, top: bool) -> Iterator[Doubt]:
        def doubt(row: int, reason: str, whole: bool = False, chance: bool = False) -> Doubt:
            called = quoted(self.shown[row]) if self.shown[row] else "the unnamed row"
            return Doubt(
                self.column, self.names[row], f"{called} {reason}", whole, chance and not top
            )

        chance = _evidence.chance(members)
        if not self.of_people and (pair := _evidence.twins(self.series, chance)):
            yield doubt(pair[1], f"equals {quoted(self.shown[pair[0]])} throughout")
        if self.overlap:
            yield doubt(self.overlap[0], f"overlaps {quoted(self.shown[self.overlap[1]])}")
        for row, hint in enumerate(self.hints):
            if hint == "total":
                yield doubt(row, "is named as a total, but the numbers do not bear that out", True)
        if self.bands and (sexes := list(filter(is_sex, self.shown))):
            yield doubt(next(iter(self.bands)), f"is an age, and {quoted(sexes[0])} a sex")
        if found := _evidence.equal_sums(self.series, self.candidates, chance):
            (row, *more), parts = found[0], some(self.shown[part] for part in found[1])
            beside = f"with {some(self.shown[k] for k in more)} " if more else ""
            yield doubt(row, f"{beside}equals the sum of {parts}", row == self.largest and not more)
        for row, seen in self.compared.items():
            hint, times = self.hints[row], f"{seen.ratio:.2f} times the sum of the others"
            if not (seen.largest and seen.others):
                continue
            if seen.tiers:
                yield doubt(row, f"is {times}, as if they were its parts in tiers", True, True)
            if seen.holds:
                yield doubt(row, f"is {times}, and rises and falls as if it held them", True, True)
            if seen.near and (hint or seen.others > 1) and not self._two_halves(row):
                yield doubt(row, f"is {times}", True, True)
            if hint == "own" and seen.ratio > _LEAST_SHARE:
                yield doubt(row, f"bears the region's name, and is {times}", True, True)
            mainland = seen.ratio >= _MAINLAND and place_size(self.column) in (1, 4)
            if hint == "blank" and seen.ratio > _LEAST_SHARE and not mainland:
                yield doubt(row, f"is {times}", True)
        for row, codes in self._nested_codes():
            yield doubt(row, f"is by its code and its numbers the whole of {some(codes)}")

    def _two_halves(self, row: int) -> bool:
        """Whether these are two sexes of about one size, with a few of neither."""
        others = np.delete(self.sizes.sum(axis=1), row)
        return self.of_people and not self.hints[row] and others.max() > 0.9 * others.sum()

    def _nested_codes(self) -> Iterator[tuple[int, list[str]]]:
        """Codes such as ES1 that begin others, such as ES11, and are at least as large."""
        codes = {name: row for row, name in enumerate(self.shown) if _CODE.fullmatch(name)}
        children: dict[str, list[str]] = {}
        for name in codes:
            parent = next((name[:k] for k in range(len(name) - 1, 1, -1) if name[:k] in codes), "")
            children.setdefault(parent, []).append(name)
        for parent, names in children.items():
            if parent:
                parts = np.nansum(self.series[[codes[name] for name in names]], axis=0)
                if (parts <= 1.05 * np.nan_to_num(self.series[codes[parent]])).mean() > 0.9:
                    yield codes[parent], names
