"""How the solution leaves the start, which depends on the operator."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fracmodels._util.checks import Array
from fracmodels.solvers._eigenvalues import eigenvalues
from fracmodels.solvers._jacobian import Jacobian
from fracmodels.solvers._jumps import Root, follow
from fracmodels.solvers._problem import Problem, just_after

_LEAST_POWER = 0.05
_WIDEST_FIRST = 1 / 8  # of the span, since the linear modes may be far slower than what follows


def leading_power(problem: Problem, at_start: bool) -> float:
    """The power of time in which the solution expands after the start, or after a break."""
    kappa = problem.kappa.min() if problem.sets == 1 else problem.kappa.mean()
    if problem.kappa.min() == problem.kappa.max():
        kappa = problem.kappa[0]
    return float(kappa + (problem.dimension - 1) * at_start)


def is_singular(problem: Problem) -> bool:
    """Whether the solution has no useful expansion about y0."""
    unbounded_local_term = problem.dimension < 1 and problem.a.any()
    return bool(unbounded_local_term or problem.kappa.min() + problem.dimension - 1 < _LEAST_POWER)


def first_width(problem: Problem, jacobian: Jacobian, theta: Array, power: float) -> float:
    """The time over which the fastest linear mode changes markedly."""
    rates = eigenvalues(jacobian, steps=12)
    local = theta[:: theta.size // problem.sets, None]
    speed = problem.b.max() * np.abs(rates / (1 - local * rates)).max()
    width = 1.0 if math.isnan(speed) else max(float((1.5 / speed) ** (1 / power)), 1e-200)
    return min(width, _WIDEST_FIRST * (problem.t_end - problem.t0))


@dataclass(frozen=True)
class Sliver:
    """A singular start: a first cell too short for its error to matter, on which g is constant.

    The cells that follow may be rough while they still weigh little in the later memory.
    """

    width: float
    y: Array
    g: Array
    earliest: float  # time since the start from which the solution is reported
    settled: float  # time since the start from which the full tolerance holds
    rtol: float

    def slack(self, elapsed: float) -> float:
        """The factor on the tolerance: 1 / rtol at the sliver, falling to 1.

        It falls early, since a state may be far larger near the start than it ever is later.
        """
        progress = math.log(elapsed / self.width) / math.log(self.settled / self.width)
        return self.rtol ** -(max(1 - progress, 0) ** 4)


def cut_sliver(problem: Problem, rtol: float, first_end: float) -> Sliver | None:
    """Walk back towards the start until the time that is left weighs nothing in the memory.

    None means that floats do not reach so near.
    """
    a, b, kappa, t0 = problem.a, problem.b, problem.kappa, problem.t0
    earliest = min(1e-6 * (problem.t_end - t0), (first_end - t0) / 2)
    if problem.t_eval is not None:
        earliest = (problem.t_eval[problem.t_eval > t0] - t0).min(initial=earliest)
    # The local term damps every error until the memory outweighs it.
    settled = ((a / b) ** (1 / kappa))[a > 0].min(initial=earliest)

    def step_to(root: Root, width: float) -> tuple[Root, Array]:
        reach = a + b * width**kappa / special.gamma(kappa + 1)
        t = max(t0 + width, just_after(t0))
        root = follow(problem, problem.y0, root, reach * problem.weight(width), t)
        return root, (root.y - problem.y0) / reach

    width = 1e-3 * settled
    root, g = step_to(Root(0 * a, just_after(t0), problem.y0), width)
    weight = b * earliest ** (kappa - 1) / problem.dimension
    allowed = 1e-4 * rtol * np.abs(root.y)
    allowed += 1e-30 * allowed.max()
    while width > 1e-270:
        width /= 100
        root, g = step_to(root, width)
        if (np.abs(g) * width * weight <= allowed).all():
            return Sliver(width, root.y, g, earliest, settled, rtol)
    return None
