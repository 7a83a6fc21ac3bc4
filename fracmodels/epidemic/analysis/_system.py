"""A model's equations with its values: what every analysis starts from."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
import sympy as sp
from scipy.sparse.csgraph import connected_components

from fracmodels._util.checks import Array
from fracmodels.epidemic._specification import Formulas, Specification, Values
from fracmodels.epidemic.analysis._gains_and_losses import Part, find_parts
from fracmodels.epidemic.analysis._monomials import is_head_count
from fracmodels.epidemic.analysis._roots import Balances, balances
from fracmodels.epidemic.symbolic import (
    TIME,
    derivative,
    exact,
    numbers,
    size,
    substitute,
    switch_times,
    switches,
    symbols_in,
)


@dataclass(frozen=True)
class System:
    """`values` holds the parameters and initial values; `initial` the latter's formulas."""

    specification: Specification
    values: Values
    initial: Formulas
    note: str = ""  # what was done about rates that depend on time
    varies: bool = False  # whether they did more than switch

    @property
    def rates(self) -> Formulas:
        return self.specification.rates

    @cached_property
    def states(self) -> frozenset[sp.Symbol]:
        return frozenset(self.rates)

    @cached_property
    def infected(self) -> frozenset[sp.Symbol]:
        return frozenset(self.specification.infected)

    @cached_property
    def passive(self) -> frozenset[sp.Symbol]:
        """States on which no rate depends, such as a running count."""
        return self.states.difference(*map(symbols_in, self.rates.values()))

    @property
    def parts(self) -> list[Part]:
        """The gains and losses of all equations."""
        return self._reading[0]

    @cached_property
    def totals(self) -> frozenset[sp.Symbol]:
        """States such as N, which count again the people of other states."""
        found = set(self._reading[1])
        borrowed = [p for p in self.parts if not p.gains and p.kernel in self.infected - {p.state}]
        for state in {part.state for part in borrowed} - self.infected:
            for others in (self.states - {state}, self.states - self.passive - {state}):
                everyone = sum(self.values[other] for other in others)
                if everyone and np.isclose(everyone, self.values[state], rtol=1e-9, atol=0):
                    found.add(state)
        return frozenset(found)

    @cached_property
    def head_counts(self) -> list[frozenset[sp.Symbol]]:
        """The states of each sum such as S + I + R in the equations and definitions."""
        written = (*self.rates.values(), *self.specification.written_out.values())
        sums = [s for s in _sums(written) if is_head_count(s, self.states, self.infected)]
        return [frozenset(total.args) for total in sums]

    @cached_property
    def _reading(self) -> tuple[list[Part], frozenset[sp.Symbol]]:
        tables = (self.specification.equations, self.specification.written_out)
        return find_parts(*(tuple(table.items()) for table in tables), self.infected)

    @cached_property
    def typical(self) -> Values:
        """The values moved off 0 and 1, and a spread of times: a term that is off keeps a sign."""
        parameters = self.specification.parameters
        scale = sum(abs(self.values[state]) for state in self.rates) or 1.0
        values: Values = {s: abs(self.values[s]) or 1e-6 * scale for s in self.rates}
        for index, symbol in enumerate(parameters):
            values[symbol] = (self.values[symbol] or 1e-7) * (1 - 1e-7 * np.sqrt(index + 2))
        breaks = numbers(switch_times(self.rates.values(), parameters), values)
        later = breaks[np.isfinite(breaks) & (breaks > 0)] * (1 + 1e-6)
        return values | {TIME: np.concatenate([np.geomspace(0.01, 1000, 24), later])}

    def sample(self, expressions: Iterable[sp.Expr]) -> Array:
        """The typical values of expressions, of shape (expressions, times)."""
        return np.nan_to_num(numbers([TIME, *expressions], self.typical)[1:])

    def as_written(self, expression: sp.Expr) -> sp.Expr:
        """With common factors taken out, and definitions under their own names again."""
        written_out = self.specification.written_out
        names = {value: name for name, value in written_out.items() if value.args}
        return sp.factor_terms(expression.xreplace(names), clear=False)

    def smooth_near(self, expression: sp.Expr, point: Values) -> sp.Expr:
        """The branch that holds as empty states begin to fill: max(I, 0) has slope 1, not 1/2."""
        if not (found := _kinks(expression)):
            return expression
        inside = point | {state: point[state] or 1e-100 for state in self.rates}
        return _settle(expression, (s for s in found if symbols_in(s) & self.states), inside)

    @property
    def balances(self) -> Balances:
        """Every state's gains against its losses."""
        return balances(tuple(self.rates.values()), tuple(self.rates))

    def jacobian(self, point: Values) -> Array:
        """The slopes of the rates at a point, taken from the side where no state is negative."""
        rates = tuple(self.smooth_near(rate, point) for rate in self.rates.values())
        return numbers(_slopes(rates, tuple(self.rates)), point).reshape(len(rates), -1)

    def total(self, states: Iterable[sp.Symbol]) -> sp.Expr:
        """The initial sum of some states: the stated population or a parameter N, if equal."""
        states = list(states)
        number = sum(self.values[state] for state in states)
        stated = self.specification.population
        named = [p for p in self.specification.parameters if p.name.startswith("N")]
        candidates = named if stated is None else [stated]
        agrees = np.isclose(numbers(candidates, self.values), number, rtol=1e-12, atol=0)
        if agrees.sum() == 1:
            return candidates[agrees.argmax()]
        formulas: Formulas = {}
        for state in self.specification.initial:
            known = state in self.initial
            formulas[state] = (
                substitute(self.initial[state], formulas) if known else exact(self.values[state])
            )
        total = sp.Add(*(formulas[state] for state in states))
        return total if symbols_in(total) else exact(float(f"{number:.15g}"))

    def autonomous(self) -> "System":
        """The system with its rates held as they are at t = 0."""
        if not any(TIME in symbols_in(rate) for rate in self.rates.values()):
            return self
        held = at_time(self.specification, self.values, 0.0)
        between = at_time(self.specification, self.values, 0.0, only_switches=True)
        if self._changes(between):
            note = (
                "The rates vary in time, and this holds for them frozen at t = 0. It does not say "
                "whether infection persists under later or seasonal rates; model.at_time(t) "
                "freezes them at another time."
            )
            return replace(self, specification=held, note=note, varies=True)
        note = (
            "The rates switch over time, and this holds for those in force at t = 0; "
            "model.at_time(t) gives the model with later ones."
        )
        return replace(self, specification=held, note=note if between.rates != self.rates else "")

    def _changes(self, specification: Specification) -> bool:
        """Whether time matters at these values: a seasonal term may have amplitude 0."""
        times = np.append(0.0, np.geomspace(1e-3, 1e5, 200))
        point = self.typical | {p: self.values[p] for p in specification.parameters} | {TIME: times}
        rates = numbers([TIME, *specification.rates.values()], point)[1:]
        return not np.allclose(rates, rates[:, :1], rtol=1e-13, atol=0, equal_nan=True)


@lru_cache(maxsize=32)
def _slopes(rates: tuple[sp.Expr, ...], states: tuple[sp.Symbol, ...]) -> tuple[sp.Expr, ...]:
    return tuple(derivative(rate, state) for rate in rates for state in states)


@lru_cache(maxsize=5000)
def _kinks(expression: sp.Expr) -> set[sp.Expr]:
    return expression.atoms(sp.Heaviside, sp.Min, sp.Max)


@lru_cache(maxsize=32)
def _sums(expressions: tuple[sp.Expr, ...]) -> list[sp.Expr]:
    return sorted({part for e in expressions for part in e.atoms(sp.Add)}, key=str)


def at_time(
    specification: Specification, values: Values, time: float, only_switches: bool = False
) -> Specification:
    """Settle each switch as it stands just after `time`, and unless told otherwise fix t too."""
    just_after = values | {TIME: time + 1e-9 * max(1.0, abs(time))}

    def held(expression: sp.Expr) -> sp.Expr:
        found = switches(expression, specification.parameters)
        if only_switches:
            return _settle(expression, [s for s in found if not _is_periodic(s)], just_after)
        return substitute(_settle(expression, found, just_after), {TIME: exact(time)})

    tables = ("equations", "definitions", "written_out", "rates", "new_infections")
    changes = {
        table: {symbol: held(value) for symbol, value in getattr(specification, table).items()}
        for table in tables
    }
    return replace(specification, **changes)  # type: ignore[arg-type]


def _is_periodic(switch: sp.Expr) -> bool:
    return any(TIME in symbols_in(wave) for wave in switch.atoms(sp.sin, sp.cos))


def _settle(expression: sp.Expr, switches: Iterable[sp.Expr], point: Values) -> sp.Expr:
    """Replace each step, minimum or maximum by the branch that it takes at a point."""
    chosen: Formulas = {}
    for switch in sorted(switches, key=size):
        value, *sides = numbers([switch, *switch.args], point)
        if isinstance(switch, sp.Heaviside):
            chosen[switch] = sp.Integer(int(value > 0))
        else:
            side = switch.args[int(np.argmin(np.abs(np.subtract(sides, value))))]
            chosen[switch] = substitute(side, chosen)
    return substitute(expression, chosen)


def components(links: Array, strong: bool = False) -> list[list[int]]:
    """The indices in each connected part of the graph with this adjacency matrix."""
    count, labels = connected_components(links != 0, connection="strong" if strong else "weak")
    return sorted(np.flatnonzero(labels == label).tolist() for label in range(count))


def balanced_rank(matrix: Array) -> int:
    """The rank of a matrix whose rows and columns may be in very different units."""
    matrix = np.nan_to_num(matrix)
    for axis in (1, 0):
        largest = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(largest > 0, largest, 1.0)
    return int(np.linalg.matrix_rank(matrix, tol=1e-13 * len(matrix)))
