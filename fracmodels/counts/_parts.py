"""From a region's rows to one row a time, adding up only what is shown to be disjoint."""

from collections.abc import Callable

import numpy as np

from fracmodels.counts import _evidence, _repeats
from fracmodels.counts._entries import Codes, combined, firsts
from fracmodels.counts._groups import Groups, Rows
from fracmodels.counts._hierarchy import Doubt, Hierarchy, Whole
from fracmodels.counts._record import Record, some
from fracmodels.counts._regions import Selection
from fracmodels.counts._vocabulary import (
    is_outcome,
    means_total,
    names_people,
    names_tiers,
    place_size,
    plain,
)

_MOST_TIERS = 6


class Parts(Groups):
    """Decides which rows make up the region, each once."""

    def __init__(self, rows: Rows, selection: Selection, record: Record) -> None:
        super().__init__(rows)
        self.selection, self.record = selection, record
        self._one_tier: set[str] = set()  # Columns of tiers, of which one holds every part.

    def places(self, sum_over: list[str], within: Callable[[str, str], bool]) -> list[str]:
        """The columns of places that vary, which must lie within what was asked for."""
        labels = [c for c in self.rows.labels if place_size(c) is not None]
        varying = [column for column in labels if len(self.names(column)) > 1]
        varying = [c for c in varying if not any(map(is_outcome, self.names(c)))]
        asked = [*self.selection.chosen, *sum_over]
        for column in sorted(varying, key=lambda c: (place_size(c) != 0, len(self.names(c)))):
            if column in sum_over or any(within(column, outer) for outer in asked):
                continue
            names = [name for name in self.names(column) if name]
            choice = f"region={names[0]!r}"
            if self.selection.chosen:
                choice = self.selection.narrowed(column, names[0])
            country = [c for c in labels if c not in varying and place_size(c) == 0]
            add = f"sum_over={[*sum_over, column]!r}"
            if country and not asked:
                add = f"region={self.names(country[0])[0]!r}"
            raise ValueError(
                f"column {column!r} holds several regions ({some(names)}): "
                f"choose one with {choice}, or add them up with {add}"
            )
        return varying

    def settle(
        self, places: list[str], sum_over: list[str], disjoint: bool, line_list: bool | None
    ) -> None:
        """Leave in `kept` one row for each part and time."""
        asked = [c for c in sum_over if disjoint or not names_tiers(c)]
        self.keys = [c for c in dict.fromkeys([*places, *asked]) if len(self.names(c)) > 1]
        self.summed = list(sum_over)
        unasked: list[str] = []
        if self.repeats(self.keys):
            _repeats.drop_copies(self, line_list, self.record)
            while self.repeats([*self.keys, *unasked]):
                unasked.append(_repeats.telling(self, [*self.keys, *unasked]))
        self.summed += [c for c in unasked if c in self.rows.measures]
        self.measures = self.telling_measures()
        for k, column in enumerate(unasked):
            self._settle_unasked(column, [*self.keys, *unasked[k + 1 :]], sum_over, unasked[k:])
        if not disjoint:
            for columns in self._classifications():
                self._settle(columns, [key for key in self.keys if key not in columns], self.kept)
            self._check_tiers()
            self._check_blocks()

    def _settle_unasked(
        self, column: str, others: list[str], sum_over: list[str], unasked: list[str]
    ) -> None:
        """Rows that nobody asked to add must be copies, or have their whole among them."""
        if not self.repeats(others):
            return
        key, names = self.group(others, timed=True), self.names(column)
        values = self.rows.values[self.kept]
        values = values[:, self.measures] if self.rows.measures else values
        first = values[firsts(key)][key]
        if np.array_equal(values, first, equal_nan=True) and not names_people(column):
            repeated = values[np.bincount(key)[key] > 1]
            if names_tiers(column) or _evidence.bits(repeated) >= _evidence.SURE_BITS:
                self.record.note(f"rows listed alike under {some(names)} count once")
                part = self.group(others)
                pairs = firsts(combined([part, tier := self.group([column])], part.size))
                if np.bincount(tier[pairs]).max() > part.max():
                    self._one_tier.add(column)
                self.kept = self.kept[firsts(key)]
                return
        clash = _repeats.clash(self, others)
        if len(names) < self.kept.size:
            hierarchy, members = self._judge([column], others, self.kept)
            for whole in hierarchy.wholes:
                named = means_total(whole.name)
                if (whole.proven and named) or ((whole.proven or named) and names_people(column)):
                    self._take(hierarchy.wholes, members, others, self.kept)
                    if not self.repeats(others):
                        return
        advice = f"choose with {self.selection.narrowed(column, names[0])}"
        if not names_tiers(column):
            wanted = [c for c in dict.fromkeys([*sum_over, *unasked]) if not names_tiers(c)]
            advice += f", or, if they are parts of one count, add them up with sum_over={wanted!r}"
        # Counts have about the same parts at every time; a list of cases has times with one row.
        lone = np.bincount(key).min() == 1
        if (lone or len(names) == self.kept.size) and self.rows.measures:
            advice += f"; {_repeats.LINE_LIST}"
        raise ValueError(
            f"{clash}, and column {column!r} tells them apart ({some(names)}): {advice}"
        )

    def _classifications(self) -> list[list[str]]:
        """The keys in groups that nest, such as state and county, from coarse to fine."""
        sizes = {key: len(self.names(key)) for key in self.keys}
        groups: list[list[str]] = []
        for key in self.keys:
            joined = [
                group
                for group in groups
                if any(
                    None not in (place_size(key), place_size(other))
                    or self.group([key, other]).max() + 1 == max(sizes[key], sizes[other])
                    for other in group
                )
            ]
            groups = [g for g in groups if g not in joined] + [[*sum(joined, []), key]]

        def fineness(key: str) -> tuple[float, int]:
            """A finer column is left blank, or says "total", on the rows of coarser places."""
            codes, names = self.coded(key)
            unnamed = np.array([not name or means_total(name) for name in names])
            return unnamed[codes[self.kept]].mean(), sizes[key]

        return [sorted(group, key=fineness) if group[1:] else group for group in groups]

    def _judge(self, columns: list[str], others: list[str], at: Codes) -> tuple[Hierarchy, Codes]:
        members = self.group(columns, at=at)
        examples = at[firsts(members)]
        names = np.column_stack(
            [names[codes[examples]] for codes, names in map(self.coded, columns)]
        )
        constant = [c for c in self.rows.labels if place_size(c) is not None and c not in self.keys]
        own = {
            plain(n)
            for n in [*self.selection.chosen.values(), *(self.names(c)[0] for c in constant)]
        }
        return Hierarchy(columns, names, self.series(members, others, at)).judge(own), members

    def _settle(self, columns: list[str], others: list[str], at: Codes) -> None:
        hierarchy, members = self._judge(columns, others, at)
        if hierarchy.doubts and not any(
            w.members.size == members.max() + 1 for w in hierarchy.wholes
        ):
            raise ValueError(self._question(hierarchy.doubts[0]))
        for column in dict.fromkeys(hierarchy.mainlands):
            self.record.note(f"the row with no name in column {column!r} is taken for a part")
        if hierarchy.wholes and (rest := self._take(hierarchy.wholes, members, others, at)).size:
            self._settle(columns, others, rest)

    def _take(self, wholes: list[Whole], members: Codes, others: list[str], at: Codes) -> Codes:
        """Drop the parts of each whole. Return those that have none, as for one sex, say."""
        owner, stands = np.full(members.max() + 1, -1), np.zeros(members.max() + 1, dtype=bool)
        for k, whole in enumerate(wholes):  # from the finest to the coarsest
            owner[whole.members], stands[whole.members], stands[whole.kept] = k, False, True
        key = combined([owner[members] + 1, self.group(others, at=at)], at.size)
        covered = np.bincount(key, weights=stands[members])[key] > 0
        is_part = (owner[members] >= 0) & ~stands[members]
        self.kept = np.setdiff1d(self.kept, at[is_part & covered], assume_unique=True)
        taken = [wholes[k] for k in np.unique(owner[owner >= 0])]
        first, more = taken[0], len(taken) - 1
        self.record.note(
            f"in column {first.column!r}, {repr(first.name) if first.name else 'the unnamed row'} "
            f"is taken as the whole, as it {first.reason}; left out: {some(first.others)}"
            + (f"; and likewise in {more:,} more groups" if more else "")
        )
        return at[is_part & ~covered]

    def _question(self, doubt: Doubt) -> str:
        choice = self.selection.narrowed(doubt.column, doubt.name)
        return (
            f"adding up column {doubt.column!r} ({some(self.names(doubt.column))}) may count some "
            f"cases twice, as {doubt.reason}. "
            + (f"If it is the whole, pass {choice}. " if doubt.may_be_whole else "")
            + f"To add the others without it, pass leave_out={ {doubt.column: doubt.name}!r}; "
            "if no rows overlap, pass disjoint=True"
        )

    def _check_tiers(self) -> None:
        """Parts of several tiers, such as regions and districts, cover the same ground."""
        part = self.group(self.keys)
        if not part.max():
            return
        for column in self.rows.labels:
            if not 1 < len(names := self.names(column)) <= _MOST_TIERS or names_people(column):
                continue
            tier = self.group([column])
            sizes = np.bincount(tier[firsts(combined([part, tier], part.size))])
            if names_tiers(column) and column not in self.keys:
                overlap = column not in self._one_tier
            else:
                overlap = place_size(column) is None and self._equal_totals(tier, sizes, part)
            if overlap:
                raise ValueError(
                    f"the rows to add are of several tiers in column {column!r} ({some(names)}), "
                    "which may cover the same ground: choose one with "
                    f"{self.selection.narrowed(column, names[0])}; if no rows overlap, pass "
                    "disjoint=True"
                )

    def _check_blocks(self) -> None:
        """The same cases may be listed twice over, first by age and then by sex, say."""
        part = self.group(self.keys)
        if part.max() >= 3 and (ends := _evidence.blocks(self.series(part, [], self.kept))):
            names = self.part_names()
            raise ValueError(
                f"{some(names[: ends[0]])} come to the same as {some(names[ends[0] : ends[1]])}, "
                "as if they were the same cases split in two ways: keep one set with region or "
                "leave_out; if no rows overlap, pass disjoint=True"
            )

    def _equal_totals(self, tier: Codes, sizes: Codes, part: Codes) -> bool:
        """Whether two groups of unequal numbers of parts come to nearly the same throughout."""
        if sizes.sum() != part.max() + 1 or np.ptp(sizes) == 0:
            return False
        series = np.nan_to_num(self.series(part, [], self.kept)[..., 0])
        totals = [series[tier[firsts(part)] == k].sum(axis=0) for k in range(sizes.size)]
        return any(
            sizes[j] < sizes[k] and _evidence.follows(totals[j], totals[k])
            for j in range(sizes.size)
            for k in range(sizes.size)
        )
