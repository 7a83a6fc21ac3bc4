"""Notices when a fixed-step scheme goes wrong, and says why.

Every explicit step leaves a *defect*: the change in its result, were the guessed value of g
replaced by the one then computed. While the defect is small nothing more is done. Once it shows,
the eigenvalues of ∂f/∂y decide whether the scheme is unstable or the solution merely lively.
"""

import numpy as np
from numpy.typing import NDArray

from fracmodels._util.checks import Array
from fracmodels.solvers._eigenvalues import modes
from fracmodels.solvers._problem import Problem, just_after, just_before
from fracmodels.solvers.schemes._stability_region import Characteristic, is_stable, outruns

# Defects, as shares of a state's largest magnitude so far.
_VISIBLE = 1e-3
_ROUGH = 0.2

_DEFAULT = "the default method 'collocation'"


class Watch:
    """Judges one run of a scheme, step by step."""

    def __init__(self, problem: Problem, step: float, scheme: Characteristic) -> None:
        self.problem, self.step, self.scheme = problem, step, scheme
        self.lagging = True  # whether the scheme takes the local term from the step before
        self._sizes = np.abs(problem.y0) + 1e-300
        self._worst = np.zeros_like(problem.y0)  # each state's largest visible defect
        self._worst_time = np.zeros_like(problem.y0)
        self._worst_unstable = np.zeros_like(problem.y0)
        self._damage = 0.0  # the defects summed over the unstable steps
        self._unstable = False
        self._next_look, self._last_share = problem.t0, 0.0
        self.cause = ""  # of the latest instability
        self._since = problem.t0

    def is_lost(self, t: float, y: Array, defect: Array, last: bool) -> bool:
        """Note a step. An instability may run for a few steps, so that its onset can be seen."""
        before, self._sizes = self._sizes, np.maximum(self._sizes, np.abs(y))
        defect = np.abs(defect)
        share = (defect / self._sizes).max()
        if share < _VISIBLE and not last:
            return False
        self._worst_time[defect > self._worst] = t
        np.maximum(self._worst, defect, out=self._worst)
        if t >= self._next_look or share > 2 * self._last_share or last:
            self._next_look, self._last_share = t + max(8, y.size) * self.step, share
            self.look(t, y, defect != 0)
        if not self._unstable:
            return False
        np.maximum(self._worst_unstable, defect, out=self._worst_unstable)
        self._damage += min(share, 0.25)
        return bool(self._damage >= 1 or np.abs(y).max() > 100 * before.max() > 1e-290)

    def verdict(self) -> tuple[str, bool]:
        """Any doubt about the finished run, and whether it makes the result useless."""
        shares = self._worst / self._sizes
        state = int(shares.argmax())
        spoilt = bool(shares[state] > 1 or (self._worst_unstable > _ROUGH / 2 * self._sizes).any())
        if self.cause:
            return f"from t = {self._since:.6g}, {self.cause}", spoilt
        if shares[state] > _ROUGH:
            return (
                f"step {self.step:g} does not resolve {self.problem.names[state]}: its value at "
                f"t = {self._worst_time[state]:.6g} is in doubt by {shares[state]:.2g} times its "
                f"size. Use a shorter step, or {_DEFAULT}"
            ), spoilt
        return "", False

    def missed_change(self, t: Array, y: Array) -> str:
        """Say so if f changes markedly and back again between two of the times `t`."""
        problem, probes = self.problem, self.problem.probes()
        if self.step * (1 + 1e-9) < (problem.t_end - problem.t0) / 200:
            probes = np.empty(0) if problem.t_eval is None else problem.t_eval
        steps = (t.searchsorted(probes) - 1).clip(0, t.size - 2)
        between = np.minimum(probes - t[steps], t[steps + 1] - probes) > 1e-6 * self.step
        reach = problem.b * self.step**problem.kappa
        for probe, n in zip(probes[between].tolist(), steps[between].tolist(), strict=True):
            times = np.array([just_after(t[n]), probe, just_before(t[n + 1])])
            first, f, last = problem.rates_at(times, y[n][:, None].repeat(3, axis=1)).T
            missed = np.abs(f - (first + last) / 2) - 2 * np.abs(last - first)
            if (problem.weight(probe - problem.t0) * reach * missed > _VISIBLE * self._sizes).any():
                return (
                    f"f changes and changes back within one step, at t = {probe:.6g}, and the "
                    f"scheme has missed that. Use a shorter step, or {_DEFAULT}"
                )
        return ""

    def look(self, t: float, y: Array, moving: NDArray[np.bool_]) -> None:
        """Test the scheme on each eigenvalue of ∂f/∂y. States that lie still excite none."""
        problem, self._unstable = self.problem, False
        if not moving.any():
            return
        weight = problem.weight(max(t - problem.t0, self.step))
        jacobian = problem.jacobian(t, y)
        # With one order a state, each mode is judged at the order of the state that leads it.
        kappas = problem.kappa[moving]
        reach = self.step**kappas
        values, leaders = modes(jacobian, np.flatnonzero(moving), weight * reach)
        for index in np.argsort(-np.abs(values)):
            rate, kappa = values[index] / reach[leaders[index]], float(kappas[leaders[index]])
            if not self._follows(rate, kappa, self.step):
                self._unstable, self._since = True, self._since if self.cause else t
                if self._damage < _ROUGH / 4:  # later, the values are too wrong to explain anything
                    self.cause = self._explain(rate, kappa)
                return

    def _mode(self, rate: complex, kappa: float, step: float) -> tuple[complex, complex, float]:
        local, memory = self.problem.a[0] * rate, self.problem.b[0] * step**kappa * rate
        return (local, memory, kappa) if self.lagging else (0, memory / (1 - local), kappa)

    def _follows(self, rate: complex, kappa: float, step: float) -> bool:
        return is_stable(self.scheme, *self._mode(rate, kappa, step))

    def _explain(self, rate: complex, kappa: float) -> str:
        mode = self._mode(rate, kappa, self.step)
        size = f"the Jacobian has an eigenvalue with |λ| = {abs(rate):.3g}"
        if abs(mode[0]) >= 1:
            ending = ", which can tell whether the solution itself ends" * bool(mode[0].real >= 1)
            return (
                "the scheme is unstable at any step, because it treats the local term explicitly: "
                f"{size}, so a|λ| = {abs(mode[0]):.3g}, and the stability limit is 1. "
                f"Use {_DEFAULT}{ending}"
            )
        if outruns(*mode):
            return (
                f"the scheme is unstable at step {self.step:g}, or the solution is about to "
                f"blow up: {size}, of a mode that grows too fast for that step. "
                f"Use a shorter step, or {_DEFAULT}"
            )
        shorter = (self.step / 2**halvings for halvings in range(1, 60))
        safe = next((step for step in shorter if self._follows(rate, kappa, step)), 0.0)
        safe /= 2 ** (1 / kappa)  # only half-way to the limit, since accuracy fails before it
        return (
            f"the scheme is unstable at step {self.step:g}: {size}, beyond its stability limit. "
            f"Use {f'a step of {safe:.2g} or less, or ' if safe else ''}{_DEFAULT}"
        )
