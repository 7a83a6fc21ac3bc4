"""The chapter's findings, against values that were computed independently of this package."""

import numpy as np
import pytest
from scipy import special
from scipy.integrate import solve_ivp

import fracmodels as fm

from in_process import run_chapter
from paper_checks import check_book_run, check_rerun, verdicts

POPULATION = 1_390_006_592


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("lockdown")


def classical_peak(beta=0.07, gamma=0.11, sigma=0.5):
    """The height and time of the highest peak of I, by SciPy, from equations typed afresh."""

    def f(t, y):
        S, Q1, A, Q2, I = y
        force, mu = beta * (A + I) / POPULATION, 4.21e-5
        return [
            mu * POPULATION / 2 - (force + mu + 0.5) * S + 0.0715 * Q1,
            mu * POPULATION / 2 - (sigma * force + mu + 0.0715) * Q1 + 0.5 * S,
            force * (S + sigma * Q1) - (0.3428 + mu) * A,
            0.2 * A - (0.29 + mu) * Q2,
            0.21 * Q2 + 0.1428 * A - (0.05 + mu + gamma) * I,
        ]

    start = [6.9e8, 7e8, 3800, 800, 601]
    found = solve_ivp(f, (0, 300), start, events=lambda t, y: f(t, y)[4], rtol=1e-9, atol=1e-9)
    return max(zip(found.y_events[0][:, 4], found.t_events[0], strict=True))


def test_the_defaults_are_the_papers_values(chapter):
    check_book_run(chapter, "lockdown")
    assert chapter.model.parameters == chapter.paper.parameters
    assert chapter.run.model.initial == fm.papers.load("lockdown", as_printed=True).initial
    assert chapter.model.initial == pytest.approx(chapter.paper.initial, rel=1e-14, abs=0)
    assert chapter.people(chapter.run) == POPULATION
    assert [round(1 / chapter.mu / periods) for periods in (365.25, 365.25 / 7)] == [65, 455]


def test_every_figure_and_table_is_shown(chapter):
    assert [f["number"] for f in chapter.figures if f["number"]] == list("12345")
    assert "**Table 1.**" in chapter.prose and "**Table 2.**" in chapter.prose
    assert "**Caution" not in chapter.prose and "**No solution" not in chapter.prose


def test_the_system_shown_is_the_one_solved(chapter):
    shown = {y: f.subs(chapter.alpha, 0.8) for y, f in chapter.system_15.items()}
    solved = chapter.system(chapter.run, 0.8).evaluate(chapter.paper.equations)
    assert chapter.paper.evaluate(shown) == pytest.approx(solved, rel=1e-10, abs=0)


def test_the_printed_sign_fails_the_tests_that_the_mended_one_passes(chapter):
    assert "1 as printed, 0 after" in chapter.rows["Equation of $I$"]["computed"]
    assert chapter.swollen["I"][-1] > 1
    assert not chapter.keeps_bound(chapter.printed, 1, chapter.swollen)
    assert chapter.constants(chapter.printed, 1)[1] == np.inf


def test_counted_in_people_everyone_is_infected_at_once(chapter):
    assert chapter.caught == pytest.approx({"shares": 3800, "people": 1.39e9}, rel=1e-4)
    low, high = (chapter.peak(chapter.readings["people"].but(beta=x))[0] for x in (0.1, 0.5))
    assert low == pytest.approx(high, rel=1e-6)


def test_r0_and_its_thirteen_indices(chapter):
    assert chapter.r0 == pytest.approx(0.321279, abs=5e-7)
    assert chapter.printed_value == pytest.approx(0.219929, abs=5e-7)
    expected = {"Omega": 1, "beta": 1, "sigma": 0.777561, "mu": -1.00031}
    expected |= {"gamma": -0.441591, "q_1": -0.259876, "delta": -0.200723}
    assert {p: chapter.indices[p] for p in expected} == pytest.approx(expected, rel=5e-6)
    assert set(chapter.indices) == set(chapter.model.parameters) - {"eta"}
    for p, index in chapter.indices.items():
        moved = chapter.model.parameters[p] * np.exp([-1e-4, 1e-4])
        low, high = chapter.model.evaluate(chapter.steps.r0, {p: moved})
        assert np.log(high / low) / 2e-4 == pytest.approx(index, rel=1e-5)


def test_how_many_published_indices_agree_turns_on_the_rounding(chapter):
    assert chapter.agree == {"rounded": 4, "cut off": 6, "within 0.1": 7}


def test_the_equilibria_change_places_at_the_threshold(chapter):
    found = [row[3:] for row in chapter.stability(chapter.run)]
    assert found == [("stable", "none")] * 2 + [("unstable", "stable")] * 2


def test_the_bound_is_met_exactly_when_the_disease_kills_nobody(chapter):
    run = chapter.run.but(delta=0.0, Omega=1e-5)
    solution, limit = chapter.simulate(run, 0.8), (1e-5 / chapter.mu) ** 0.8
    z = -((chapter.mu * solution.t) ** 0.8)
    series = sum(z**k / special.gamma(0.8 * k + 1) for k in range(10))
    assert solution.y.sum(axis=0) == pytest.approx(limit + (1 - limit) * series, rel=1e-8)
    assert chapter.keeps_bound(chapter.system(run, 0.8), 0.8, solution)


def test_the_printed_integrals_miss_a_known_one(chapter):
    assert chapter.of_one == pytest.approx(1 / special.gamma(1.8))
    before = [entry[2] / chapter.of_one for entry in chapter.integrals.values()]
    assert before == pytest.approx([0.8 / 1.2, -np.inf, 0.8])
    closed = [t**0.8 * special.hyp1f1(1, 1.8, -t) / special.gamma(1.8) for t in (2, 20)]
    assert [chapter.risen, chapter.fallen] == pytest.approx(closed, rel=1e-6)


def test_the_contraction_reaches_less_than_a_day(chapter):
    diagonal, column = 0.5 + 0.07 + 4.21e-5, 2 * (0.5 + 0.07) + 4.21e-5
    assert chapter.constants(chapter.model, 1) == pytest.approx((diagonal, column, 1 / column))
    assert diagonal < chapter.measured_stretch(chapter.model) <= column


def test_the_printed_condition_is_met_where_the_map_is_no_contraction(chapter):
    # With nobody infected, a gap in S alone changes the rates of S and Q_1 by lambda each.
    nobody = dict.fromkeys(chapter.paper.states, 0.0)
    low, high = (
        chapter.model.evaluate(chapter.paper.equations, nobody | {"S": S}) for S in (0.25, 0.75)
    )
    assert sum(abs(high[y] - low[y]) for y in nobody) / 0.5 == pytest.approx(1 + chapter.mu)
    holds, words, corrected = chapter.theorem_4(chapter.run)
    assert not holds and corrected and "0.57 meets it" in words
    assert chapter.theorem_4(chapter.run.but(t_end=0.5))[0]
    assert chapter.theorem_4(chapter.run.but(beta=0.6))[0] is None


def test_the_printed_weight_diverges_and_the_corrected_one_is_the_packages(chapter):
    assert 1 < chapter.as_printed[0] < chapter.as_printed[1] < chapter.as_printed[2]
    ours = fm.solve(lambda t, y: -y, (0, 2), [1], fm.Caputo(0.8), method="lagrange", step=0.05)
    assert chapter.lagrange(np.negative, 1.0, 0.8, 0.05, 40) == pytest.approx(ours.y[0])
    rates = {order: rate for order, (_, rate) in chapter.convergence.items()}
    assert rates == pytest.approx({1: 2, 0.8: 1.6}, abs=0.05)


def test_a_higher_order_starts_more_slowly_and_peaks_higher_and_later(chapter):
    early, height, time = np.array([wave[:3] for wave in chapter.waves.values()], dtype=float).T
    assert early[[0, -1]] == pytest.approx([1144, 1321], abs=0.6)
    assert (height[0], time[0]) == pytest.approx(classical_peak(), rel=1e-3)
    assert (np.diff(height) < 0).all() and (np.diff(time) < 0).all()


@pytest.mark.parametrize(
    ("name", "value"), [("beta", 0.3), ("beta", 0.4), ("gamma", 0.5), ("sigma", 0)]
)
def test_a_peak_is_the_true_one_even_after_the_figure_ends(chapter, name, value):
    assert chapter.peaks[name][value] == pytest.approx(classical_peak(**{name: value}), rel=2e-4)


def test_sobol_indices(chapter):
    local, of_r0, of_peak = (chapter.variance[column] for column in chapter.variance)
    # R0 is beta times the rest, so beta's total index is Var(beta) E[rest^2] / Var(R0).
    factors = np.random.default_rng(1).uniform(0.75, 1.25, (12, 100_000))
    sets = chapter.parameter_sets(factors)
    r0 = chapter.model.evaluate(chapter.steps.r0, sets.to_dict("series"))
    expected = sets.beta.var() * np.mean((r0 / sets.beta) ** 2) / r0.var()
    assert of_r0["beta"] == pytest.approx(expected, abs=0.03)
    assert (local - of_r0).abs().max() < 0.03
    assert list(of_r0.nlargest(2).index) == ["beta", "sigma"]
    assert of_peak.idxmax() == "gamma" and of_peak["beta"] + of_peak["sigma"] < 0.2
    assert of_r0["eta"] == 0 and of_peak["eta"] < 1e-8


def test_most_of_the_peak_was_infected_before_the_start(chapter):
    assert classical_peak(beta=0)[0] > 0.8 * chapter.peak(chapter.run)[0]


def test_a_run_of_the_bands_is_the_lone_solve_with_its_powers(chapter):
    values = {p.replace("lambda", "lambda_"): x for p, x in chapter.drawn.iloc[0].items()}
    lone = chapter.simulate(chapter.run.but(**values), chapter.order_drawn[0])["I"][::5]
    assert chapter.bands["I"][0] == pytest.approx(POPULATION * lone, rel=1e-4)
    assert all(chapter.low < wave[1] < chapter.high for wave in chapter.waves.values())


def test_the_verdicts(chapter):
    assert verdicts(chapter, "not reproduced") == {"Remark after Lemma 1"}
    turning = {item: row["turns_on"] for item, row in chapter.rows.items() if row["turns_on"]}
    assert turning == {
        "Scheme": ["states_are"],
        "Figure 2 (a–c), the rise": ["timed_on"],
        "Figure 3 (b)": ["states_are"],
        "Indices in the text": ["decimals"],
    }
    untestable = {"Table 2", "Fractional orders"}
    assert verdicts(chapter, "cannot be checked") == turning.keys() | untestable
    assert verdicts(chapter, "reproduced after a correction") == {
        *("Definition 1, and (4)", "The kernel, (11) to (13)", "Equation of $I$", "Lemma 1"),
        *("Invariant region", "Theorem 3", "Theorem 4", r"$\mathcal R_0$", "Weights (26)"),
        "Conclusion on lockdown",
    }


def test_the_exercises(chapter):
    assert chapter.critical[0.5] == pytest.approx(0.07 / 0.321279, rel=1e-5)
    assert chapter.unlocked == pytest.approx(0.07 / chapter.critical[1]) and chapter.unlocked < 1
    (daily, weekly), unpowered = chapter.fortnight["all"], chapter.fortnight["none"]
    assert daily == pytest.approx(weekly, rel=1e-7) and unpowered[0] > 1.1 * unpowered[1]
    assert chapter.thresholds[1] < chapter.thresholds[0.8]
    n, reach = chapter.needed[1], 114.00421
    assert n * np.log(reach) < np.log(np.arange(1, n + 1)).sum()


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"orders": [0.5], "beta": 0.6, "gamma": 0, "sigma": 1, "betas": [0.3]}, "would grow"),
        ({"states_are": "people", "t_end": 2, "time_unit": "weeks"}, "none of the values that"),
        (
            {"initial_A": 0, "initial_Q_2": 0, "initial_I": 0, "orders": 1, "powers": "none"},
            "This run leaves (15)",
        ),
    ],
)
def test_a_rerun_reports_what_it_finds_and_does_not_blame_the_paper(chapter, values, said):
    rerun = run_chapter("lockdown", log2_samples=4, **values)
    check_rerun(chapter, rerun)
    assert said in rerun.prose
    assert [f["number"] for f in rerun.figures if f["number"]] == list("12345")
    for item in ("Equation of $I$", r"$\mathcal R_0$", "Weights (26)", "Remark after Lemma 1"):
        assert rerun.rows[item] == chapter.rows[item]
