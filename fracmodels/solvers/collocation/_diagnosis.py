"""Why cells keep failing: a switch in f that can be stepped around, or the end of the solution."""

from collections.abc import Callable

import numpy as np

from fracmodels._util.checks import Array
from fracmodels.solvers._causes import SINGULAR, undefined_cause
from fracmodels.solvers._eigenvalues import around_one
from fracmodels.solvers._jacobian import couple_states, finite
from fracmodels.solvers._jumps import local_term
from fracmodels.solvers._problem import Problem, just_after, just_before
from fracmodels.solvers._solution import Solution
from fracmodels.solvers.collocation._corrector import Edge

TOO_EARLY = (
    "the fractal weight is so steep at the start that floating point cannot follow it. "
    "Use a larger dimension, or a looser rtol"
)
_NEAR = (
    1e-10,
    1e-7,
    1e-5,
    1e-3,
)  # shares of the states' sizes within which to look for a threshold
_SWITCH = 1e-4  # of a rate: a smaller jump is taken for noise


def find_switch(problem: Problem, early: float, late: float, left: Edge) -> float | None:
    """A time between `early` and `late` at which f jumps, found by bisection with y held fixed."""
    return _find_jump(lambda t: problem.rates(t, left.y), early, late, left, 1e-9)


def _find_jump(
    rates: Callable[[float], Array], early: float, late: float, left: Edge, least: float
) -> float | None:
    """The first value after a jump in `rates` of over `least`, relative to their terms."""
    before, after = rates(early), rates(late)
    # A rate is as coarse as the terms that cancel in it, and a step of rounding is no switch.
    terms = np.nan_to_num(couple_states(abs(left.jacobian), np.abs(left.y)), posinf=0)
    scale = np.abs(before) + np.abs(after) + terms + 1e-300
    whole = (np.abs(after - before) / scale).max()
    if not whole > least:
        return None
    for _ in range(200):
        t = (early + late) / 2
        if not early < t < late:
            return late
        middle = rates(t)
        first = (np.abs(middle - before) / scale).max()
        second = (np.abs(after - middle) / scale).max()
        if not max(first, second) > 0.05 * whole:
            return None
        if first > second:
            late, after = t, middle
        else:
            early, before = t, middle
    return None


def cause_in_f(problem: Problem, so_far: Solution, rtol: float) -> str | None:
    """Say so if f jumps at a threshold beside the last state, or is too noisy there for rtol."""
    t, y = float(so_far.t[-1]), so_far.y[:, -1]
    t, peaks = max(just_before(t), just_after(problem.t0)), np.abs(so_far.y).max(axis=1)
    f = problem.rates(t, y)
    if not np.isfinite(f).all():
        return None
    if not np.array_equal(f, problem.rates(t, y)):
        return "f gives different values for the same t and y. Draw any noise beforehand"
    # A quotient across the jump would be huge, so the Jacobian is left out of the scale.
    here = Edge(y, f, 0 * finite(problem.jacobian(t, y, f)))
    slant = np.where(peaks > 0, peaks, peaks.max() or 1.0) * (
        1 + np.cos(2.4 * np.arange(y.size)) / 2
    )
    for near in _NEAR:
        # s runs from 1 to 3, where floats are evenly spaced.
        shift = near * slant
        s = _find_jump(lambda s: problem.rates(t, y + (s - 2) * shift), 1, 3, here, _SWITCH)  # noqa: B023
        if s is not None:
            return _name_threshold(problem, t, y + (s - 2) * shift, 1e-12 * slant)
    points = y[:, None] + 1e-6 * np.outer(y, np.sqrt(np.arange(9) / 8))
    rates = problem.rates_at(np.full(9, t), points)
    line = np.polynomial.polynomial.polyfit(np.sqrt(np.arange(9) / 8), np.nan_to_num(rates.T), 2)
    misfit = np.abs(rates - np.polynomial.polynomial.polyval(np.sqrt(np.arange(9) / 8), line))
    terms = np.abs(f) + 1e6 * np.ptp(rates, axis=1) + 1e-300
    noise = float((misfit.max(axis=1) / terms).max())
    if noise > max(0.1 * rtol, 1e-12):
        return (
            f"f is noisy, by about {noise:.1g} of its size, as it is in single precision or after "
            "rounding. Compute it more exactly, or loosen rtol"
        )
    return None


def _name_threshold(problem: Problem, t: float, at: Array, nudge: Array) -> str:
    """Find, by halving, a state whose nudge alone takes f across its jump."""

    def rates(count: int) -> Array:
        return problem.rates(t, at + np.where(np.arange(at.size) < count, nudge, -nudge))

    low, high = 0, at.size
    while high - low > 1:
        middle = (low + high) // 2
        first, second = np.abs(np.diff([rates(low), rates(middle), rates(high)], axis=0)).max(
            axis=1
        )
        low, high = (low, middle) if first > second else (middle, high)
    level = at[low] * (abs(at[low]) > nudge[low])
    return (
        f"f jumps as {problem.names[low]} passes a threshold at {level:.6g}, and no step gets away "
        "from it. Take the switch out of f and make it with events and an action, or smooth it "
        "with tanh"
    )


def cause_of_stall(
    problem: Problem, so_far: Solution, worst: int, undefined: Array | None, rtol: float
) -> str:
    """Say why no step from the end of `so_far` succeeds. `worst` is the least accurate state."""
    t, y = float(so_far.t[-1]), so_far.y[:, -1]
    elapsed = t - problem.t0
    if problem.a.any() and (elapsed or problem.dimension == 1):
        slope = local_term(problem, problem.a * problem.weight(elapsed or 1.0), t, y)
        if np.abs(around_one(slope) - 1).min() < 0.02:
            return SINGULAR
    if elapsed and problem.weight(elapsed) > 1e9:
        return TOO_EARLY
    sizes, earlier = np.abs(y), np.abs(so_far.y[:, so_far.t <= t - 1e-4 * elapsed]).max(axis=1)
    growing = ((sizes > 3 * earlier) & (earlier > 0)) | (sizes > 1e150)
    if growing.any():
        index = int(np.argmax(sizes * growing))
        return f"the solution blows up: {problem.names[index]} has reached {y[index]:.3g}"
    if undefined is not None and undefined.any():
        return undefined_cause(problem, undefined)
    return cause_in_f(problem, so_far, rtol) or (
        f"no step is short enough to follow {problem.names[worst]}, now {y[worst]:.3g}. "
        "f may be singular here. If the state is mere rounding, give atol"
    )
