"""Reasons to distrust a finished solve, although every step met its tolerance."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fracmodels._util.checks import Array, Mask
from fracmodels.solvers._eigenvalues import around_one, count_beyond_one, modes
from fracmodels.solvers._jumps import local_term
from fracmodels.solvers._problem import Problem, just_after

_UNDERFLOW = 1e-290
_CANCELLED = 1e-10  # of a state's peak: a sum over the past keeps only a few digits of less
_RECOVERED = 1e3  # times the level at which a state is lost
_TROUGH_SAMPLES = 60
_MOST_ORIGINS = 100  # at which the local term is examined, in one stretch


class Doubts:
    """Reviews a solution, and keeps a message for each set of states that fails a check.

    An event's action may change f, so each stretch is reviewed while its own f is in force.
    `summed` marks the states that the method finds as a sum over their whole past.
    """

    def __init__(self, problem: Problem, atol: Array, summed: Mask) -> None:
        self._problem, self._atol = problem, atol
        self._size = problem.y0.size // problem.sets
        self._floors = np.maximum(atol, _UNDERFLOW)[:, None]
        self._shares = _CANCELLED * summed[:, None]
        self._peaks = np.zeros_like(self._floors)
        self._lost_at = np.full(atol.size, np.inf)
        self._lost_below = np.zeros(atol.size)
        self._cancelled = np.zeros(atol.size, bool)
        self._folds = np.zeros(problem.sets)  # of growth since a state was lost
        self.troughs: dict[int, str] = {}
        self.reversals: dict[int, str] = {}
        self.totals: dict[int, str] = {}

    def review(self, t: Array, y: Array, origins: Sequence[float], errors: Any = 0.0) -> None:
        """Look at the states `y` at the times `t`. At the `origins` among them, f may jump.

        `errors` are those of each step, if no tolerance keeps them below the states.
        """
        if t.size > 1:
            self._lost_total(t, y)
            self._reversed_growth(t, y, origins)
            self._lost_troughs(t, y, np.maximum(self._floors, errors))

    def _lost_troughs(self, t: Array, y: Array, floors: Array) -> None:
        """Find states that sank too low to be followed, and that the equations then make grow."""
        sizes, earlier = np.abs(y), self._peaks
        self._peaks = np.maximum(earlier, sizes.max(axis=1, keepdims=True))
        highest = np.maximum(floors, self._shares * self._peaks)
        if not (sizes < highest)[:, 1:].any() and self._lost_at.min() == np.inf:
            return
        peaks = np.maximum(earlier, np.maximum.accumulate(sizes, axis=1))
        levels = np.maximum(floors, self._shares * peaks)
        # An exact zero is no trough: nobody was ever there, or an event removed them.
        sunk = (sizes > 0) & (sizes < levels) & (peaks > _RECOVERED * levels)
        new = np.flatnonzero(sunk.any(axis=1) & np.isinf(self._lost_at))
        first = sunk[new].argmax(axis=1)
        self._lost_at[new], self._lost_below[new] = t[first], levels[new, first]
        self._cancelled[new] = levels[new, first] == self._shares[new, 0] * peaks[new, first]
        doubtful = (t >= self._lost_at[:, None]) & (sizes < _RECOVERED * levels)
        moments = 1 + np.flatnonzero(doubtful[:, 1:].any(axis=0))
        if not moments.size:
            return
        # Evenly in time and evenly in steps, since either alone can miss a short season of growth.
        even = np.linspace(0, 1, _TROUGH_SAMPLES // 2)
        by_time = np.searchsorted(t[moments], t[moments[0]] + even * np.ptp(t[moments]))
        picks = np.r_[by_time.clip(max=moments.size - 1), (even * (moments.size - 1)).astype(int)]
        picks = np.unique(picks)
        durations = np.diff(np.cumsum(t[moments] - t[moments - 1])[picks], prepend=0)
        for pick, duration in zip(moments[picks], durations, strict=True):
            self._regrow(t[pick], y[:, pick], duration, doubtful[:, pick])

    def _regrow(self, t: float, y: Array, duration: float, lost: Mask) -> None:
        """Add up the growth that the `lost` states would have over `duration`."""
        problem, chosen = self._problem, lost.reshape(-1, self._size)
        sets = set(np.flatnonzero(chosen.any(axis=1)).tolist()) - set(self.troughs)
        if not sets:
            return
        carried = None if problem.delays is None else np.ones(problem.delays.size, bool)
        jacobian = problem.jacobian(t, y, carried=carried)
        for each in sets:
            states = np.flatnonzero(chosen[each])
            values, leaders = modes(jacobian, states, problem.weight(t - problem.t0), each)
            rates = (values / (1 - problem.a[each * self._size] * values)).real
            state = each * self._size + states[leaders[rates.argmax()]]
            growth = max(problem.b[state] * rates.max(), 0.0)
            self._folds[each] += duration * growth ** (1 / problem.kappa[state])
            if self._folds[each] > 1:
                self.troughs[each] = (
                    f"{problem.names[state]} is lost at t = {self._lost_at[state]:.6g} and could "
                    f"grow again by t = {t:.6g}, so a later wave may be missing or mistimed. "
                    + self._why_lost(state)
                )

    def _reversed_growth(self, t: Array, y: Array, origins: Sequence[float]) -> None:
        """Find a real eigenvalue with a w λ > 1, whose growth the local term turns into decay."""
        problem = self._problem
        if not problem.a.any():
            return
        # Between origins no eigenvalue can pass that value, so a few times are enough.
        some = origins[:: 1 + len(origins) // _MOST_ORIGINS]
        after = np.searchsorted(t, some, side="right").clip(max=t.size - 1)
        for pick in sorted({1, *after.tolist(), t.size // 2, t.size - 1}):
            now, states = float(t[pick]), y[:, pick]
            if pick == 1 and t[0] == problem.t0 and not problem.jump:
                now, states = problem.t0, problem.y0
            theta = problem.a * problem.weight(now - problem.t0 or 1.0)
            slope = local_term(problem, theta, max(now, just_after(problem.t0)), states)
            if problem.is_large and not count_beyond_one(slope).any():
                continue
            values = around_one(slope)
            largest = np.where(values.imag == 0, values.real, 0).max(axis=1)
            for each in set(np.flatnonzero(largest > 1).tolist()) - set(self.reversals):
                a = theta[each * self._size]
                self.reversals[each] = (
                    f"a·λ = {largest[each]:.3g} > 1 at t = {now:.6g}, so "
                    "the local term turns growth into decay: an outbreak vanishes, and states may "
                    f"go negative. Here a = {a:.3g} weighs the local term, and λ = "
                    f"{largest[each] / a:.3g} is the fastest rate of growth. Try an order nearer "
                    "1, a shorter unit of time (days for years), or the Caputo derivative"
                    + ('; with start="jump" the outbreak leaps ahead instead' * (not problem.jump))
                )

    def _lost_total(self, t: Array, y: Array) -> None:
        """Notice if f conserves the sum of the states, which unequal orders then do not."""
        problem = self._problem
        if problem.sets > 1 or problem.kappa.min() == problem.kappa.max():
            return
        picks = np.linspace(1, t.size - 1, 5).astype(int)
        rates = problem.rates_at(t[picks], y[:, picks])
        if rates.any() and (np.abs(rates.sum(axis=0)) <= 1e-9 * np.abs(rates).sum(axis=0)).all():
            self.totals[0] = (
                "unequal orders do not conserve the population: the rates sum to zero, yet the "
                f"total goes from {problem.y0.sum():.6g} to {y[:, -1].sum():.6g}"
            )

    def _why_lost(self, state: int) -> str:
        level = self._lost_below[state]
        if level == self._atol[state]:
            return f"It falls below atol = {level:g}: leave atol out"
        if level == _UNDERFLOW:
            return (
                "It falls below the range of floating point: "
                "solve for its logarithm, or add a small inflow"
            )
        if not self._cancelled[state]:
            return "It falls below the error of one step: use the default method 'collocation'"
        return (
            f"It falls below {_CANCELLED:g} of its peak, into the rounding of the sum over its "
            "past: add a small inflow, or use the default method at order 1, which has no such sum"
        )
