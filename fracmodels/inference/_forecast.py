"""Counts yet to be reported: values drawn by their likelihood, then noise drawn for each.

The draws are from the likelihood times a prior that is flat in the search's cube and in 1/√k.
They start from the normal approximation at each optimum, and are weighted by the true likelihood.
Where few carry the weight, as along a curved ridge, Metropolis steps spread them out again.
"""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from fracmodels._util.checks import Array
from fracmodels.inference import _likelihood
from fracmodels.inference._multistart import Optimum
from fracmodels.inference._objective import Objective
from fracmodels.inference._observations import Counts

_RTOL = 1e-4  # the solver errs by a hundredth of that, far less than the counts do
_TAILS = 5  # degrees of freedom of the first draws, whose tails must outweigh the likelihood's
_BOX_PRECISION = 12  # of a value that is uniform in [0, 1]: no direction is less known than that
_ENOUGH = 1 / 3  # the effective share of the draws that needs no Metropolis steps
_MOVES = 3  # accepted steps for each draw, on average, that are taken to have spread them
_MOST_SWEEPS = 7
_STRIDES = (0.15, 0.4, 0.8)  # of a step, in standard errors: a curved ridge needs short ones
_RARE = 0.05  # a share of impossible curves that no usual quantile feels
_REPORTS = 10  # of noise for each draw


def draw_counts(
    objective: Objective, optima: Sequence[Optimum], times: Array, samples: int, seed: int
) -> list[Array]:
    """For each column, what might be reported at the increasing `times`, as (draws, times)."""
    rng, data = np.random.default_rng(seed), objective.data
    starts = [series.before(data.times, times[0]) for series in data.series.values()]
    posterior = _Posterior(objective, optima[0], times)
    curves = _draw_curves(posterior, optima, samples, rng)
    found = []
    for index, (series, k) in enumerate(posterior.dispersions(curves, rng)):
        start, total = starts[index]
        means = curves[:, index, np.searchsorted(posterior.times, [start, *times])]
        means = means[:, 1:] if series.kind == "levels" else np.diff(means)
        if (below := (means < -1).mean(axis=0).max()) > _RARE:
            warnings.warn(
                f"{below:.0%} of the plausible curves expect a negative count in {series.name}, "
                "which is forecast as 0. With memory on every equation, a running total can fall",
                stacklevel=3,
            )
        counts = _likelihood.draw(rng, np.repeat(_likelihood.usable_means(means), _REPORTS, 0), k)
        found.append(total + counts.cumsum(axis=1) if series.kind == "increments" else counts)
    return found


def _draw_curves(
    posterior: "_Posterior", optima: Sequence[Optimum], samples: int, rng: np.random.Generator
) -> Array:
    normals = [stats.multivariate_t(o.point, _covariance(o), df=_TAILS) for o in optima]
    drawn = [_inside(normal, -(-samples // len(normals)), rng) for normal in normals]
    points = np.vstack([each for each, _ in drawn])
    curves, density = posterior.at(points)
    parts = zip(normals, drawn, strict=True)
    proposed = sum(
        len(own) / share * np.ravel(normal.pdf(points)) for normal, (own, share) in parts
    )
    if not np.isfinite(density).any():
        raise ValueError(f"the model cannot be solved to the last date: {posterior.failure}")
    weights = special.softmax(density - np.log(proposed))
    kept = np.searchsorted(np.cumsum(weights), (np.arange(samples) + 0.5) / samples)
    points, curves, density = points[kept], curves[kept], density[kept]

    moves = 0.0 if 1 / (weights @ weights) < _ENOUGH * samples else math.inf
    sweeps = [curves.copy()]
    while moves < _MOVES and len(sweeps) <= _MOST_SWEEPS:
        steps = rng.multivariate_normal(0 * points[0], normals[0].shape, samples, method="eigh")
        # Half step by the gap between two other draws, which learns the shape of the ridge.
        gaps = points[rng.permutation(samples)] - points[rng.permutation(samples)]
        steps = np.where(rng.random((samples, 1)) < 0.5, steps, gaps) if moves else steps
        trials = points + steps * rng.choice(_STRIDES, (samples, 1))
        new_curves, new_density = posterior.at(trials)
        taken = np.log(rng.random(samples)) < new_density - density
        points[taken], curves[taken] = trials[taken], new_curves[taken]
        density[taken] = new_density[taken]
        moves += taken.mean()
        sweeps.append(curves.copy())
    return np.concatenate(sweeps[len(sweeps) // 2 :])


def _covariance(optimum: Optimum) -> Array:
    slopes = optimum.slopes
    return np.linalg.inv(slopes.T @ slopes + _BOX_PRECISION * np.eye(slopes.shape[1])).astype(float)


def _inside(normal: Any, count: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Draws within the cube, and their share. In a corner that is small, so draw plenty."""
    points = np.reshape(normal.rvs(200 * count, random_state=rng), (200 * count, -1))
    inside = _in_cube(points)
    return points[inside][:count], max(float(inside.mean()), 1 / inside.size)


def _in_cube(points: Array) -> Any:
    return ((points >= 0) & (points <= 1)).all(axis=1)


class _Posterior:
    """The log-likelihood of points, with each column's dispersion summed out over a grid."""

    def __init__(self, objective: Objective, best: Optimum, times: Array) -> None:
        self._objective, data = objective, objective.data
        self.times = np.union1d(data.times, times)
        self._fitted = np.searchsorted(self.times, data.times)
        self._series = [s for s in data.series.values() if isinstance(s, Counts)]
        self._grids = [_grid(k) for k in data.dispersions(best.curves)]

    @property
    def failure(self) -> str | None:
        return self._objective.first_failure

    def at(self, points: Array) -> tuple[Array, Array]:
        curves = np.full((len(points), len(self._series), self.times.size), np.nan)
        inside = _in_cube(points)
        curves[inside] = self._objective.curves(points[inside], _RTOL, self.times)
        density = sum(special.logsumexp(each, axis=1) for each in self._by_dispersion(curves))
        return curves, np.nan_to_num(density, nan=-np.inf, neginf=-np.inf)

    def dispersions(self, curves: Array, rng: np.random.Generator) -> list[tuple[Counts, Array]]:
        """Each column, with a k for each report of each curve."""
        found = []
        for (grid, _), density in zip(self._grids, self._by_dispersion(curves), strict=True):
            noisy = density[:, None, :] + rng.gumbel(size=(len(curves), _REPORTS, grid.size))
            found.append(grid[noisy.argmax(axis=2)].reshape(-1, 1))
        return list(zip(self._series, found, strict=True))

    def _by_dispersion(self, curves: Array) -> list[Array]:
        """For each column, the log of likelihood times prior, as (points, grid)."""
        found = []
        for index, (series, (grid, prior)) in enumerate(
            zip(self._series, self._grids, strict=True)
        ):
            means = series.means(curves[:, index, self._fitted])
            each = (_likelihood.log_probabilities(series.reported, means, k).sum(1) for k in grid)
            found.append(np.column_stack(list(each)) + prior)
        return found


def _grid(best: float) -> tuple[Array, Array]:
    """Values of k, closer together about the best, and the log of the prior's weight on each."""
    if math.isinf(best):
        return np.array([best]), np.zeros(1)
    everywhere = np.geomspace(_likelihood.LEAST_K, _likelihood.GREATEST_K, 29)
    grid = np.unique(np.r_[everywhere, best * np.exp(np.linspace(-0.65, 0.65, 10))])
    return grid, np.log(-np.gradient(grid**-0.5))
