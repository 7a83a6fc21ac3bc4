"""Confidence intervals from the Jacobian at the best fit."""

import numpy as np
from scipy import special

from fracmodels._util.checks import Array
from fracmodels.inference._box import Box
from fracmodels.inference._multistart import Optimum

LEVEL = 0.95
_RESOLUTION = 1e-7  # Differences of solves resolve no singular value below this share of the top.


def standard_errors(jacobian: Array, residuals: Array, likelihood: str | None) -> Array:
    """For least squares, the larger of the classical estimate and HC3, which allows unequal errors.

    A likelihood's residuals have variance 1, so there is no scale to estimate.
    """
    size, free = jacobian.shape
    if size < free + (not likelihood) or not jacobian.any():
        return np.full(free, np.inf)
    left, singular, right = np.linalg.svd(jacobian, full_matrices=False)
    lost = singular < _RESOLUTION * singular[0]
    inverse = (right[~lost].T / singular[~lost]) @ left[:, ~lost].T
    invisible = np.linalg.norm(right[lost], axis=0) > 1e-3
    if likelihood:
        return np.where(invisible, np.inf, np.linalg.norm(inverse, axis=1))
    leverage = np.minimum((left[:, ~lost] ** 2).sum(axis=1), 0.99)
    # Even exact data are matched no better than the solver's accuracy.
    pooled = max(residuals @ residuals / (size - free), 1e-12)
    classical = pooled * (inverse**2).sum(axis=1)
    robust = inverse**2 @ (residuals / (1 - leverage)) ** 2
    return np.where(invisible, np.inf, np.sqrt(np.maximum(classical, robust)))


def intervals(box: Box, optimum: Optimum, likelihood: str | None) -> tuple[Array, Array]:
    """The (low, high) of each value, within its bounds; and whether the data identify it."""
    point, jacobian, residuals = optimum.point, optimum.slopes[:-1], optimum.residuals[:-1]
    freedom = np.inf if likelihood == "poisson" else max(residuals.size - point.size, 1)
    reach = special.stdtrit(freedom, (1 + LEVEL) / 2)
    reach *= standard_errors(jacobian, residuals, likelihood)
    values, margin = box.values(point), reach * box.slope(point)
    ends = np.array([[-1], [1]])
    straight = np.clip(values + ends * margin, box.low, box.high)
    limits = np.where(box.logarithmic, box.values(point + ends * reach), straight)
    # Not identified: as uncertain as the bounds are wide, or by a factor of ten either way.
    vague = np.where(
        box.logarithmic,
        (reach >= 0.5) | (margin >= np.log(10) * values),
        2 * margin >= box.high - box.low,
    )
    return limits.T, ~vague
