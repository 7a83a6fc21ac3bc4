"""The chapter on Italy's counts, on a reader's own, and on counts that it must refuse."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import fracmodels as fm
from fracmodels import study

from in_process import run_chapter


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("does_memory_help")


def test_no_contestant_fits_worse_than_one_nested_in_it(chapter):
    height = {name: result.log_likelihood for name, result in chapter.fits.items()}
    assert len(height) == 15
    for (memory, extra), own in height.items():
        assert own > max(height["none", extra], height[memory, "nothing"]) - 0.02


def test_a_likelihood_agrees_with_scipy_and_uses_only_the_weeks_seen(chapter):
    result = chapter.fits["none", "falling contacts"]
    g, gamma, f, N, C, k = map(result.values.get, ["growth", "gamma", "fatality", "N", "C", "k"])

    def rates(t, y):
        new = (g + gamma) * np.exp(-k * t) * y[0] * y[1] / N
        return [-new, new - gamma * y[1], f * gamma * y[1]]

    S, _, D = solve_ivp(rates, (0, 77), [N - C, C, 0], t_eval=7 * np.arange(12), rtol=1e-10).y
    italy = fm.inference.reported_counts("italy")[:12]
    total = 0
    for name, counts, means in [("cases", italy.sum(axis=1), -S), ("deaths", italy["deaths"], D)]:
        size = result.dispersion[name]
        total += stats.nbinom.logpmf(np.diff(counts), size, size / (size + np.diff(means))).sum()
    assert result.log_likelihood == pytest.approx(total, abs=1e-3)
    assert chapter.later.index.tolist() == [84, 91, 98, 105]


def test_the_exercises(chapter):
    assert chapter.by_totals.mean() < 0.5 and 0.93 < chapter.by_counts.mean() < 0.97
    assert chapter.won.mean() > 0.5


def test_the_true_memory_is_found_in_a_readers_two_files(tmp_path):
    # Fast enough for the fits to see the fall, without which no order can be told.
    truth = study.MODEL.with_values({"growth": 0.6, "gamma": 0.2, "N": 3e5})
    exact = truth.simulate(fm.Caputo([1, 0.6, 0.6]), 42, np.arange(43))
    days = pd.date_range("2021-01-01", periods=43, name="day")
    pd.DataFrame({"<b>all</b>": exact["C"]}, days).round().drop(days[39]).to_csv(tmp_path / "a.csv")
    pd.DataFrame({"morti": exact["D"]}, days).round().to_csv(tmp_path / "b.csv", sep=";")
    files = {"data_file": str(tmp_path / "a.csv"), "deaths_file": str(tmp_path / "b.csv")}
    # One extra is enough to tell, and a third of the work.
    with mock.patch.dict(study.EXTRAS, {"nothing": {}}, clear=True):
        own = run_chapter(
            "does_memory_help", **files, observe={"<b>all</b>": "I + R + D"}, orders=[0.6]
        )
    assert own.entered["order"]["recovery time"] == pytest.approx(0.6, abs=0.05)
    assert own.own_verdicts["verdict"]["recovery time"] == "helps"
    assert own.prose.startswith("**This is a rerun") and "<b>" not in own.prose
    assert "we interpolate: 1" in own.prose and "every 3 days" in own.prose


def test_a_wide_file_of_deaths_is_not_taken_for_cases(chapter):
    table = pd.DataFrame({"count": [1, 2]})
    assert chapter.named_series(table, "time_series_covid19_deaths_global.csv") == {
        "deaths": "count"
    }
    assert chapter.named_series(table, "deaths/confirmed_global.csv") == {"cases": "count"}


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"observe": {"deaths": "S"}}, "observe takes"),
        ({"observe": {"dead": "D"}}, "the columns are"),
        ({"observe": {"active": "R"}}, "running total"),
        ({"observe": {"deaths": "I + R + D", "recovered": "D"}}, "right way round"),
        ({"first_date": "2021-01-01"}, "no counts from first_date"),
        ({"weeks": 4}, "at least 12 dates"),
    ],
)
def test_unusable_counts_are_refused(parameters, message):
    with pytest.raises(ValueError, match=message):
        run_chapter("does_memory_help", **parameters)
