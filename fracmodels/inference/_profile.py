"""The profile of one free value: the best that the others can do with it held."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from fracmodels._util.checks import Array
from fracmodels.inference._multistart import Optimum, descend
from fracmodels.inference._objective import Objective
from fracmodels.inference._uncertainty import LEVEL, standard_errors

THRESHOLD = float(stats.chi2.ppf(LEVEL, 1))
_REACH = math.sqrt(THRESHOLD)  # the root of the deviance is near a straight line in the value
_CLOSE = 2e-3  # to that reach, after which one more secant is exact enough
_MOST_STEPS = 25
_BETTER = 0.05  # a deviance this far below 0 is no rounding


@dataclass(frozen=True, eq=False)
class Profile:
    """How well a model can fit with one value held, and the rest fitted again."""

    name: str
    """The value that was held."""
    interval: tuple[float, float]
    """The 95% interval: the span of all values whose deviance is under 3.84, cut at the bounds."""
    values: Array
    """The values that were tried, in increasing order."""
    deviance: Array
    """Twice the log of the likelihood ratio of the best fit to the best at each value."""


def profile(objective: Objective, optima: Sequence[Optimum], axis: int, extra: Array) -> Profile:
    """Walk outwards from every optimum that fits well enough; then visit the `extra` places."""
    data, least, box = objective.data, optima[0].squares, objective.box
    visited = list(optima)

    def visit(place: float, *starts: Optimum) -> Optimum | None:
        ends = filter(None, (descend(objective, start.point, {axis: place}) for start in starts))
        best = min(ends, key=lambda end: end.squares, default=None)
        visited.extend([best] if best else [])
        return best

    def root(optimum: Optimum | None) -> float:
        return math.sqrt(max(data.deviance(optimum.squares, least), 0)) if optimum else math.inf

    def edge(inner: Optimum, stride: float) -> float:
        """Where the deviance crosses the threshold, in the direction of `stride`."""
        outer, height = math.nan, math.inf
        for _ in range(_MOST_STEPS):
            here, level = float(inner.point[axis]), root(inner)
            if math.isnan(outer):
                place = min(max(here + stride, 0.0), 1.0)
                if place == here:
                    break
            else:
                share = (_REACH - level) / (height - level) if height < 3 * _REACH else 0.5
                place = here + share * (outer - here)
                if min(_REACH - level, height - _REACH) < _CLOSE or abs(outer - here) < 1e-7:
                    return place
            found = visit(place, inner)
            if found and root(found) < _REACH:
                pace = max(root(found) - level, 1e-9) / abs(place - here)
                further = min(1.05 * (_REACH - root(found)) / pace, 3 * abs(stride))
                inner, stride = found, math.copysign(further + 1e-7, stride)
            else:
                outer, height = place, root(found)
        return float(inner.point[axis]) if math.isnan(outer) else outer

    ends = []
    for optimum in (each for each in optima if root(each) < _REACH):
        error = standard_errors(optimum.slopes[:-1], optimum.residuals[:-1], data.likelihood)[axis]
        ends += [edge(optimum, side * min(_REACH * error, 0.1)) for side in (-1, 1)]
    for place in sorted(extra, key=lambda place: abs(place - optima[0].point[axis])):
        nearest = min(visited, key=lambda each: abs(each.point[axis] - place))
        found = visit(place, *{id(each): each for each in (nearest, *optima)}.values())
        if found and root(found) < _REACH and not min(ends) <= place <= max(ends):
            ends.append(edge(found, math.copysign(0.05, place - ends[0])))

    visited.sort(key=lambda each: (each.point[axis], each.squares))
    points = np.array([each.point for each in visited])
    deviance = np.array([data.deviance(each.squares, least) for each in visited])
    if deviance.min() < -_BETTER:
        better = dict(zip(box.names, box.values(points[deviance.argmin()]).tolist(), strict=True))
        warnings.warn(
            f"the profile found a better fit than fit did, by a deviance of {-deviance.min():.2g}, "
            f"so its interval is too wide: fit again with more restarts, or from {better}",
            stacklevel=3,
        )
    low, high = box.values(np.outer([min(ends), max(ends)], np.ones(len(box.names))))[:, axis]
    return Profile(
        box.names[axis], (float(low), float(high)), box.values(points)[:, axis], deviance
    )
