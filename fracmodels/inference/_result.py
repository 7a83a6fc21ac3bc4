"""What a fit found, and what can be asked of it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from fracmodels._util.checks import Array, vector
from fracmodels._util.names import suggestion
from fracmodels.epidemic import Model
from fracmodels.inference import _likelihood, _uncertainty
from fracmodels.inference._cautions import cautions
from fracmodels.inference._forecast import draw_counts
from fracmodels.inference._multistart import Optimum
from fracmodels.inference._objective import Objective
from fracmodels.inference._observations import elapsed
from fracmodels.inference._profile import Profile, profile
from fracmodels.operators import Operator

_EDGE = 1e-3  # This share of the range from a bound counts as on it.


@dataclass(frozen=True, eq=False, repr=False)
class FitResult:
    """The best fit that `fit` found. Print it for a table of values and any cautions."""

    values: dict[str, float]
    """The fitted values, by name."""
    intervals: dict[str, tuple[float, float]]
    """Linearised 95% intervals, cut at the bounds, and stretched to take in the `alternatives`."""
    model: Model
    """The model with the fitted parameters and initial values."""
    operator: Operator
    """The operator with the fitted order and dimension."""
    prediction: pd.DataFrame
    """The fitted model's value for each observed column, on each row of the counts."""
    residuals: pd.DataFrame
    """Model less data, weighted, or as signed roots of a likelihood's deviance; NaN if none."""
    at_bound: tuple[str, ...]
    """The names whose value sits on one of its bounds."""
    unidentified: tuple[str, ...]
    """The names whose value the data cannot identify."""
    notes: tuple[str, ...]
    """Every caution about this fit, a sentence each."""
    alternatives: tuple[dict[str, float], ...] = ()
    """The values at other optima that fit about as well, best first."""
    log_likelihood: float | None = None
    """The full log-likelihood, constants included; None for least squares."""
    dispersion: dict[str, float] = field(default_factory=dict)
    """Each column's k, where a count of mean m has variance m + m²/k. For Poisson it is inf."""
    time_unit: str = "day"
    """What t counts, and so what the rates are per."""
    _objective: Objective = field(kw_only=True)
    _optima: Sequence[Optimum] = field(kw_only=True)

    @property
    def residual(self) -> float:
        """The root mean square of `residuals`."""
        return float(np.sqrt(np.nanmean(self.residuals.to_numpy() ** 2)))

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, in which each fitted dispersion counts; None for least squares."""
        if self.log_likelihood is None:
            return None
        dispersions = len(self.dispersion) * (self._objective.data.likelihood != "poisson")
        return 2 * (len(self.values) + dispersions - self.log_likelihood)

    def predict(self, dates: Iterable[Any]) -> pd.DataFrame:
        """The observed columns at other `dates`, none before the first row of the counts.

        A column of incidence has the events since the date before; for the earliest date, since
        the last row of the counts before it.
        """
        index, times, order = self._times(dates)
        data, columns = self._objective.data, {}
        every = np.union1d(times, data.times[data.times < times[0]][-1:])
        solution = self.model.simulate(self.operator, every[-1] or 1.0, t_eval=every)
        for name, text in self._objective.observe.items():
            curve = self.model.observe(text, solution)
            if data.series[name].kind == "incidence":
                curve = np.diff(curve, prepend=np.nan)
            columns[name] = curve[-times.size :][order]
        return pd.DataFrame(columns, index)

    def forecast(
        self,
        dates: Iterable[Any],
        quantiles: Sequence[float] = (0.05, 0.5, 0.95),
        *,
        samples: int = 200,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Quantiles of the counts that will be reported, in columns (column, quantile).

        They include the uncertainty of the fitted values and the noise of reporting, and assume
        that the model goes on holding. Incidence is counted as in `predict`; a running total goes
        on from its last report. `samples` sets of values are drawn, with the given `seed`.
        """
        data = self._objective.data
        if not data.likelihood:
            raise ValueError(
                "a forecast needs the noise of the counts, which least squares does not model: "
                "fit with likelihood='negative-binomial', or use predict for the curve alone"
            )
        levels = vector(quantiles, "quantiles")
        if not levels.size or not ((levels > 0) & (levels < 1)).all():
            raise ValueError(f"quantiles must lie between 0 and 1, not {quantiles!r}")
        check_whole(seed, "seed")
        check_whole(samples, "samples", least=20)
        index, times, order = self._times(dates)
        draws = draw_counts(self._objective, self._optima, times, samples, seed)
        columns = dict[tuple[str, float], Array]()
        for (name, series), counts in zip(data.series.items(), draws, strict=True):
            found = np.quantile(counts, levels, axis=0, method="inverted_cdf")
            if series.kind == "incidence":
                found[:, times == 0] = np.nan
            columns |= {
                (name, q): row[order] for q, row in zip(levels.tolist(), found, strict=True)
            }
        return pd.DataFrame(columns, index).rename_axis(columns=["column", "quantile"])

    def profile(self, name: str, values: Sequence[float] = ()) -> Profile:
        """The profile likelihood of one free value, and its 95% `interval`.

        It is followed out from each optimum, and also found at any further `values`, as for a
        plot. For least squares the errors are taken to be independent and normal.
        """
        box = self._objective.box
        if name not in box.names:
            raise ValueError(f"{name!r} was not fitted{suggestion(name, box.names)}")
        axis, given = box.names.index(name), vector(values, "values")
        if ((given < box.low[axis]) | (given > box.high[axis])).any():
            raise ValueError(f"values must lie within free[{name!r}], not {values!r}")
        rows = np.where(np.arange(box.low.size) == axis, given[:, None], box.low)
        return profile(self._objective, self._optima, axis, box.point(rows)[:, axis].clip(0, 1))

    def _times(self, dates: Iterable[Any]) -> tuple[pd.Index, Array, Any]:
        """The dates as an index; their distinct times; and the place of each among those."""
        origin = self.prediction.index[0]
        index = pd.Index([dates] if isinstance(dates, str) or not np.iterable(dates) else dates)
        times = elapsed(index, origin)
        if not times.size or times.min() < 0:
            raise ValueError(f"dates must hold one or more, and none before the first, {origin}")
        index = pd.DatetimeIndex(index) if isinstance(origin, pd.Timestamp) else index
        return index, *np.unique(times, return_inverse=True)

    def __repr__(self) -> str:
        width = max(map(len, self.values))
        rows = [
            f"  {name:<{width}}  {self.values[name]:<10.4g}  95% interval {low:.4g} to {high:.4g}"
            for name, (low, high) in self.intervals.items()
        ]
        quality = f"RMS residual {self.residual:.3g}"
        if likelihood := self._objective.data.likelihood:
            quality = f"{likelihood} log-likelihood {self.log_likelihood:.2f}, AIC {self.aic:.2f}"
        if likelihood == "negative-binomial":
            rows += [f"  dispersion of {name}: k = {k:.4g}" for name, k in self.dispersion.items()]
        title = f"Fit to {self.residuals.count().sum()} observations, with {quality}"
        return "\n".join([title, *rows, f"Rates are per {self.time_unit}.", *self.notes])


def check_whole(number: int, name: str, least: int = 0) -> None:
    if isinstance(number, bool) or not isinstance(number, Integral):
        raise TypeError(f"{name} must be a whole number, not {number!r}")
    if number < least:
        bound = f"be at least {least}" if least else "not be negative"
        raise ValueError(f"{name} must {bound}, but is {number}")


def describe(objective: Objective, optima: Sequence[Optimum]) -> FitResult:
    box, data, best = objective.box, objective.data, optima[0]
    found = [dict(zip(box.names, box.values(o.point).tolist(), strict=True)) for o in optima]
    limits, identified = zip(
        *(_uncertainty.intervals(box, each, data.likelihood) for each in optima), strict=True
    )
    hull = zip(np.min(limits, 0)[:, 0].tolist(), np.max(limits, 0)[:, 1].tolist(), strict=True)
    unidentified = [name for name, known in zip(box.names, identified[0], strict=True) if not known]
    at_bound, notes = [], []
    for name, place, low, high in zip(box.names, best.point, box.low, box.high, strict=True):
        if min(place, 1 - place) < _EDGE:
            side = f"lower bound, {low:g}" if place < 0.5 else f"upper bound, {high:g}"
            at_bound.append(name)
            notes.append(f"{name} sits on its {side}: the bound, not the data, may be holding it.")
    if unidentified:
        notes.append(
            f"The data cannot identify {', '.join(unidentified)}: "
            "very different values fit about as well."
        )
    for other in found[1:]:
        listed = ", ".join(f"{name} = {value:.3g}" for name, value in other.items())
        notes.append(f"Another optimum fits about as well, and the intervals take it in: {listed}.")
    notes += cautions(data, best.curves, best.residuals, len(box.names))
    if not best.settled:
        notes.append("The search stopped at its limit of steps, before it had settled.")

    prediction = pd.DataFrame(best.curves.T, data.index, list(data.series))
    new = [name for name, series in data.series.items() if series.kind == "incidence"]
    prediction[new] = prediction[new].diff()
    ks = [
        k if k < 0.99 * _likelihood.GREATEST_K else math.inf for k in data.dispersions(best.curves)
    ]
    model, operator = objective.at(best.point)
    return FitResult(
        values=found[0],
        intervals=dict(zip(box.names, hull, strict=True)),
        model=model,
        operator=operator,
        prediction=prediction,
        residuals=data.to_frame(best.residuals),
        at_bound=tuple(at_bound),
        unidentified=tuple(unidentified),
        notes=tuple(notes),
        alternatives=tuple(found[1:]),
        log_likelihood=-best.squares / 2 if data.likelihood else None,
        dispersion=dict(zip(data.series, ks, strict=True)) if data.likelihood else {},
        time_unit=data.time_unit,
        _objective=objective,
        _optima=optima,
    )
