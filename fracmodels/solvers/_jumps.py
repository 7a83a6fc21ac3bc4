"""Jumps of the solution: with a local term, y solves y = base + theta f(t, y) at each instant.

That equation may have several roots. The one meant is reached by changing theta f gradually.
"""

from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Any

import numpy as np

from fracmodels._util.checks import Array
from fracmodels.solvers._eigenvalues import around_one, count_beyond_one
from fracmodels.solvers._jacobian import (
    Jacobian,
    couple_states,
    finite,
    shifted_solver,
    weighted,
    without_dormant,
)
from fracmodels.solvers._problem import EPS, Problem, identity


@dataclass(slots=True)
class Root:
    """A root y, and the term theta f(t, y) that it was found for."""

    theta: Array
    t: float
    y: Array


class NoRoot(Exception):
    """The root that was being followed ends."""


def follow(
    problem: Problem, base: Array, root: Root, theta: Array, t: float, moved: Any = 0.0
) -> Root:
    """Carry `root` along while its term is blended into theta f(t, y).

    If `root` belongs to another base, `moved` is the change from that one, and is blended in too.
    """
    y, reached, stride = root.y, 0.0, 1.0
    outside = 0
    if root.theta.any():
        outside = count_beyond_one(_blend(problem, [(root.theta, root.t)], y, base)[1])
    for _ in range(2000):
        share = min(1.0, reached + stride)
        terms = [((1 - share) * root.theta, root.t), (share * theta, t)]
        found = _newton(problem, base - (1 - share) * moved, y, terms)
        if found is not None:
            # An eigenvalue that has passed 1 shows that Newton's method has changed roots,
            # unless a complex pair has turned real well beyond it.
            count = count_beyond_one(found[1])
            same = count == outside
            if not same.all() and stride < 1e-3 * reached:
                same |= np.abs(around_one(found[1]) - 1).min(axis=1) > 0.1
            if same.all():
                if share == 1:
                    return Root(theta, t, found[0])
                y, reached, stride, outside = found[0], share, 3 * stride, count
                continue
        stride /= 4
        is_blend = root.t != t or root.theta is not theta or np.any(moved)
        if stride < max(1e-13 * reached, 1e-200) or not is_blend:
            break
    raise NoRoot


def local_term(problem: Problem, theta: Array, t: float, y: Array) -> Jacobian:
    """The Jacobian of theta f, without the states that stay zero."""
    if y.all():
        return finite(weighted(problem.jacobian(t, y), theta))
    return _blend(problem, [(theta, t)], y, y)[1]


def _blend(
    problem: Problem, terms: list[tuple[Array, float]], y: Array, base: Array
) -> tuple[Array, Jacobian]:
    """The sum of theta f(t, y) over `terms`, and its Jacobian."""
    values, slopes = [], []
    for theta, t in [term for term in terms if term[0].any()] or terms[:1]:
        f = problem.rates(t, y)
        values.append(theta * f)
        slopes.append(weighted(problem.jacobian(t, y, f), theta))
    value, slope = reduce(add, values), reduce(add, slopes)
    slope = finite(slope.tocoo() if problem.is_large else slope)
    if not y.all():
        slope = without_dormant(slope, (y == 0) & (value == 0) & (base == 0))
    return value, slope


def _newton(
    problem: Problem, base: Array, y: Array, terms: list[tuple[Array, float]]
) -> tuple[Array, Jacobian] | None:
    previous = np.inf
    for iteration in range(12):
        value, slope = _blend(problem, terms, y, base)
        rounding = couple_states(abs(slope), np.abs(y)) + np.abs(base)
        sizes = np.where(y != 0, np.abs(y), np.abs(y).max() or 1.0)
        problem.nlu += 1
        correction, noise = _solve(slope, np.array([base + value - y, rounding]), sizes)
        y = y + correction
        allowed = 1e-11 * np.abs(y) + np.minimum(50 * EPS * np.abs(noise), 1e-6 * np.abs(y).max())
        norm = (np.abs(correction) / (allowed + 1e-300)).max()
        if norm < 1:
            return y, slope
        if not np.isfinite(norm) or (norm > previous and iteration > 2):
            return None
        previous = norm
    return None


def _solve(slope: Jacobian, sides: Array, sizes: Array) -> Array:
    """Solve (I − slope) x = each row of `sides`, in units of `sizes`; NaN if it is singular."""
    if not isinstance(slope, np.ndarray):
        solve = shifted_solver(slope, np.ones(1), sizes)
        return np.array([solve(side[None])[0] for side in sides])
    units = sizes.reshape(len(slope), -1, 1)
    matrices = identity(slope.shape[1]) - slope[..., 0] * units.swapaxes(1, 2) / units
    try:
        solved = np.linalg.solve(matrices, sides.T.reshape(len(slope), -1, len(sides)) / units)
    except np.linalg.LinAlgError:
        return sides * np.nan
    return (solved * units).reshape(-1, len(sides)).T
