"""Fitting parameters, initial values and the order, by least squares or by likelihood."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
from tqdm import tqdm

from fracmodels.epidemic import Model
from fracmodels.inference._multistart import search
from fracmodels.inference._objective import Objective
from fracmodels.inference._observations import Observations
from fracmodels.inference._result import FitResult, check_whole, describe
from fracmodels.operators import Caputo, Operator, check_operator

_ORDINARY = Caputo(1)


def fit(
    model: Model,
    counts: pd.DataFrame,
    observe: Mapping[str, str],
    free: Mapping[str, Sequence[float]],
    operator: Operator = _ORDINARY,
    *,
    likelihood: str | None = None,
    incidence: Collection[str] = (),
    increments: Collection[str] = (),
    transform: str | None = None,
    weights: Mapping[str, float] | None = None,
    restarts: int = 3,
    seed: int = 0,
    progress: bool = True,
) -> FitResult:
    """Fit a model to reported counts, by least squares or by maximum likelihood.

    Least squares minimises the sum of (weight × (model − data))² over every value that is not
    missing. The first search starts from the values in `model` and `operator`. A free order is
    also searched from the best fit at order 1, and a free value that `model` has at 0 from the
    best fit without it, so the result is never worse than those.

    Parameters
    ----------
    model
        The model; what is not in `free` keeps its value.
    counts
        A table with an increasing index of dates, as `read_counts` gives, or of times.
        Its first row is at t = 0, and with dates t counts days.
    observe
        For each column to fit, what it measures: ``{"active": "I + Q"}``.
    free
        The finite (low, high) bounds of each value to fit: a parameter, a state (for its initial
        value), ``"order"`` or ``"dimension"``. With `Caputo`, ``"order_R"`` is the order of the
        state R alone.
    operator
        The derivative; by default the ordinary one.
    likelihood
        ``"poisson"`` or ``"negative-binomial"``, whose dispersion is fitted for each column.
        By default, least squares.
    incidence
        Columns that count the events since the row before. In `observe`, give their running total.
    increments
        Cumulative columns, to be fitted by their increase from one value to the next.
        A running total carries each error into all later values, and its increments do not.
    transform
        Compare the ``"sqrt"`` or the ``"log"`` of model and data: the first suits errors that grow
        as those of counts do, the second errors in proportion to the value.
    weights
        A weight for each column. By default it is one over the largest magnitude compared, so
        that small and large series count alike; with ``"log"`` it is 1.
    restarts, seed
        The number of further searches, from points drawn within the bounds, and their seed.
    progress
        Whether to show a progress bar.

    Examples
    --------
    >>> import fracmodels as fm, pandas as pd
    >>> decay = fm.Model(equations={"I": "-k*I"}, parameters={"k": 1}, initial={"I": 800})
    >>> counts = pd.DataFrame({"ill": [800, 400, 200, 100]})
    >>> result = fm.fit(decay, counts, {"ill": "I"}, {"k": (0.01, 10)}, progress=False)
    >>> print(f"{result.values['k']:.4f}")
    0.6931
    """
    if not isinstance(model, Model):
        raise TypeError(f"model must be a Model, not {type(model).__name__}")
    check_operator(operator)
    check_whole(restarts, "restarts")
    check_whole(seed, "seed")
    data = Observations(counts, observe, increments, incidence, transform, weights, likelihood)
    objective = Objective(model, operator, observe, free, data)
    # TQDM_DISABLE works only if `disable` is left out.
    shown = {"desc": "Fitting", "unit": " searches"} if progress else {"disable": True}
    with tqdm(leave=False, **shown) as bar:
        return describe(objective, search(objective, restarts, seed, bar.update))
