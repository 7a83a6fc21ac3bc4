"""Finding the best fit: local searches from scattered points, and from each nested model's best."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache

import numpy as np
from scipy.optimize import least_squares
from scipy.stats import qmc

from fracmodels._util.checks import Array
from fracmodels.inference._objective import Objective

_CANDIDATES = 8  # points tried for each restart, of which the best are searched from
_ROUGH = 1e-4  # the solver's tolerance for those, and for a likelihood before it is polished
_MODERATE = 1e-6  # for least squares
_CLOSE = 1e-3  # a misfit under this share of the curves could show the error of that tolerance
_INSIDE = 1e-6  # SciPy's search keeps off the bounds
_SAME_START = 1e-3
_APART = 0.02  # of the cube's side
_BETWEEN = (0.2, 0.5, 0.8)
_RIDGE = 0.5  # in deviance
_CHECKED = 1e-7  # the solver's tolerance along that line
_MOST_SWITCHES = 2  # each doubles the nested models, so more are switched off together
_SETTLED = 1e-6  # a relative gain in a sum of squares that ends a search
_SETTLED_ROUGHLY = 2e-5  # the same for a search at the rough tolerance
_POLISHED, _POLISHING_STEPS = 1e-9, 8  # for the best alone; few, as a flat ridge has no end


@dataclass(frozen=True)
class Optimum:
    """Where a search ended."""

    point: Array
    residuals: Array
    slopes: Array  # along the axes that were free
    curves: Array
    settled: bool

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)


def descend(
    objective: Objective,
    start: Array,
    fixed: Mapping[int, float],
    rtol: float = 0,
    polish: bool = False,
) -> Optimum | None:
    """The nearest optimum with the `fixed` coordinates held; None if `start` cannot be solved."""
    axes = np.array([axis for axis in range(start.size) if axis not in fixed], dtype=int)
    point = np.clip(start, _INSIDE, 1 - _INSIDE)
    point[list(fixed)] = list(fixed.values())

    # SciPy takes the start's distance from 0 as its first step, so the cube is moved to [1, 2].
    @lru_cache(maxsize=8)
    def at(shifted: tuple[float, ...]) -> Optimum:
        moved = point.copy()
        moved[axes] = np.subtract(shifted, 1)
        return Optimum(moved, *objective.linearise(moved, axes, rtol), settled=True)

    first = at(tuple(1 + point[axes]))
    if not np.isfinite(first.squares):
        return None
    if not axes.size:
        return first
    search = least_squares(
        lambda shifted: at(tuple(shifted)).residuals,
        1 + point[axes],
        lambda shifted: at(tuple(shifted)).slopes,
        bounds=(1, 2),
        ftol=_POLISHED if polish else _SETTLED_ROUGHLY if rtol == _ROUGH else _SETTLED,
        xtol=1e-7,
        gtol=1e-12,
        max_nfev=_POLISHING_STEPS if polish else 50 + 25 * axes.size,
    )
    end = at(tuple(search.x))
    return Optimum(end.point, end.residuals, end.slopes, end.curves, search.status != 0)


def search(
    objective: Objective, restarts: int, seed: int, advance: Callable[[], object]
) -> list[Optimum]:
    """The best optimum, then any distinct ones that fit about as well."""
    switches = _switches(objective)
    rtol = _ROUGH if objective.data.likelihood else _MODERATE

    @cache
    def optima(off: frozenset[int]) -> list[Optimum]:
        fixed = {axis: end for index in off for axis, end in switches[index].items()}
        found, tried = [], list[Array]()
        for start in starts(off, fixed):
            if not any(np.abs(start - earlier).max() < _SAME_START for earlier in tried):
                tried.append(start)
                found.append(descend(objective, start, fixed, rtol))
                advance()
        if None in found[:1]:
            found += [
                descend(objective, s, fixed) for s in _scattered(objective, 1, seed + 1, fixed)
            ]
        ends = sorted(filter(None, found), key=lambda optimum: optimum.squares)
        if ends and _needs_polish(objective, ends[0]):
            finer = descend(objective, ends[0].point, fixed, polish=True)
            ends[0] = replace(finer or ends[0], settled=ends[0].settled)
        return ends

    def starts(off: frozenset[int], fixed: dict[int, float]) -> Iterator[Array]:
        yield objective.box.first
        yield from _scattered(objective, restarts, seed, fixed)
        for index in set(range(len(switches))) - off:
            for nested in optima(off | {index})[:1]:
                yield nested.point
                # A low order may stand in for another value, in a valley of its own.
                held = [axis for axis in switches[index] if axis in objective.operator_axes]
                yield np.where(np.isin(range(nested.point.size), held), 0.5, nested.point)

    found = optima(frozenset())
    if not found:
        raise ValueError(
            "the model could not be solved at its own values, nor at any tried within the bounds "
            f"of free. The first failure: {objective.first_failure}"
        )
    # A search only nears a bound, so the nested optimum itself, which lies on it, may be better.
    nested = [optima(frozenset({index}))[:1] for index in range(len(switches))]
    for (best,) in filter(None, nested):
        if best.squares < found[0].squares:
            everywhere = objective.linearise(best.point, np.arange(best.point.size))
            found.insert(0, Optimum(best.point, *everywhere, best.settled))
    return _distinct(objective, found)


def _needs_polish(objective: Objective, best: Optimum) -> bool:
    data = objective.data
    if data.likelihood:
        return True
    moved = data.residuals(best.curves * (1 + _CLOSE), data.dispersions(best.curves))
    return bool(best.squares < np.sum((moved - best.residuals) ** 2))


def _distinct(objective: Objective, found: list[Optimum]) -> list[Optimum]:
    """One optimum for each valley: two are in one if no ridge rises on the line between them."""
    kept, deviance = found[:1], objective.data.deviance
    for other in found[1:]:
        if not objective.data.rivals(other.squares, found[0].squares):
            break
        ways = [other.point - each.point for each in kept]
        if min(np.abs(way).max() for way in ways) < _APART:
            continue
        between = np.array([other.point - share * way for way in ways for share in _BETWEEN])
        ridges = np.nan_to_num(objective.squares(between, _CHECKED), nan=np.inf)
        heights = ridges.reshape(len(kept), -1).max(axis=1)
        if deviance(heights.min(), other.squares) > _RIDGE:
            kept.append(other)
    return kept


def _switches(objective: Objective) -> list[dict[int, float]]:
    """Each way to a simpler model, as coordinates to hold.

    One is the ordinary derivative. Another is any value that the given model has at 0.
    """
    box = objective.box
    ordinary = dict.fromkeys(objective.operator_axes, 1.0)
    zeros = np.flatnonzero((objective.own_values == 0) & (box.low <= 0) & (box.high >= 0))
    each = [{int(axis): float(box.first[axis])} for axis in zeros]
    if len(each) > _MOST_SWITCHES:
        each = [{axis: end for switch in each for axis, end in switch.items()}]
    return [ordinary, *each] if ordinary and (box.high[list(ordinary)] == 1).all() else each


def _scattered(objective: Objective, count: int, seed: int, fixed: dict[int, float]) -> list[Array]:
    """The best few of a spread of points, as a fit of the nested model alone would draw them."""
    axes = [axis for axis in range(len(objective.box.names)) if axis not in fixed]
    if not count or not axes:
        return []
    spread = np.empty((_CANDIDATES * count, len(objective.box.names)))
    spread[:, axes] = qmc.LatinHypercube(len(axes), rng=seed).random(len(spread))
    spread[:, list(fixed)] = list(fixed.values())
    squares = objective.squares(spread, _ROUGH)
    return [spread[k] for k in np.argsort(squares)[:count] if np.isfinite(squares[k])]
