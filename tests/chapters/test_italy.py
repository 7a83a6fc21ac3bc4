"""The Italy chapter: its findings at the paper's values, and its honesty at others."""

from math import gamma
from unittest import mock

import mpmath
import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import fracmodels as fm

from in_process import run_chapter
from paper_checks import check_book_run, check_rerun, verdicts

pytestmark = pytest.mark.slow

Q = 0.98159 * (1 - 0.1 * 0.7)
MILD = {"a": 1, "q": 0.93, "c": 0.1, "e": 0.3, "f": 0.2, "g": 0.05, "h": 0.02, "k": 0.06, "l": 0.01}


def mild_rates(t, y):
    S, E, I, Q, R, D = y
    infected = [0.93 * S * E - 0.4 * E, 0.3 * E - 0.37 * I, 0.2 * I - 0.17 * Q]
    removed = [0.05 * I + 0.06 * Q - 0.1 * R, 0.02 * I + 0.01 * Q - 0.1 * D]
    return np.array([1 - 0.93 * S * E - 0.1 * S, *infected, *removed])


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("italy")


@pytest.fixture(scope="module")
def mild_equilibrium():
    return solve_ivp(mild_rates, (0, 400), np.ones(6), "DOP853", rtol=1e-12, atol=1e-14).y[:, -1]


def test_the_defaults_are_the_papers_values(chapter):
    check_book_run(chapter, "italy")
    assert [f["number"] for f in chapter.figures if f["number"]] == list("12345")


def test_the_verdicts(chapter):
    assert verdicts(chapter, "reproduced") == {
        *("Local stability", "Global stability", "Theorem 1"),
        *("Positivity and bounds", "Existence and uniqueness"),
    }
    assert verdicts(chapter, "reproduced after a correction") == {
        *("Equation of $D$", "Lipschitz constants", "Proof of Theorem 1", "Second derivative")
    }
    assert verdicts(chapter, "not reproduced") == {"Fractal dimension", "Masks"}
    turning = {item: row["turns_on"] for item, row in chapter.rows.items() if row["turns_on"]}
    assert turning == {
        "Scheme": ["initial_E"],
        "Figure 1": ["initial_E"],
        "Figure 4": ["initial_R"],
    }
    assert verdicts(chapter, "cannot be checked") - set(turning) == {
        *("Growth conditions", "Early detection", "Italian data", "Figures 2, 3 and 5")
    }


def test_reproduction_number_and_masks(chapter):
    assert chapter.r0 == pytest.approx(3.01508e9, rel=1e-5)
    assert "would be 1,519." in chapter.prose
    assert min(chapter.masked.values()) == pytest.approx(chapter.r0 * 0.3 / 0.93)


def test_equilibria_and_their_stability(chapter):
    model, endemic = chapter.model, chapter.endemic_point(chapter.model)
    assert endemic["S"] == pytest.approx(0.000601 / Q)
    assert endemic["E"] == pytest.approx(0.0006 * (chapter.r0 - 1) / Q)
    assert endemic == pytest.approx(model.evaluate(model.endemic()))
    points = {"Disease-free": (10, 0), "Endemic": (0.4 / 0.93, 2.5 - 0.1 / 0.93)}
    for name, (S, E) in points.items():
        J = np.array([[-0.93 * E - 0.1, -0.93 * S], [0.93 * E, 0.93 * S - 0.4]])
        found = [float(x.subs(MILD | {"R_0": 23.25})) for x in chapter.hurwitz[name]]
        assert found == pytest.approx([np.trace(J), np.linalg.det(J)])


def test_the_derivatives_of_the_lyapunov_function_are_its_differences(chapter, mild_equilibrium):
    """At the trial point, which lies in the feasible region, with rates mild enough to resolve."""
    star = mild_equilibrium
    y = star * [1, 0.5, 0.75, 1, 1, 1]
    assert y.sum() < 1 / 0.1
    ends = [
        solve_ivp(mild_rates, (0, h), y, rtol=1e-13, atol=1e-15).y[:, -1] for h in (-2e-4, 2e-4)
    ]
    before, after, now = (np.sum(z - star * np.log(z)) for z in (*ends, y))
    assert chapter.rise == sp.Rational(1, 12)
    assert (after - before) / 4e-4 == pytest.approx(0.3 * star[1] / 12, rel=1e-4)

    at = MILD | dict(zip([*chapter.states, *chapter.star.values()], [*y, *star], strict=True))
    formulas = chapter.Omega_1, chapter.Omega_2, chapter.mended_8, chapter.printed_8
    plus, minus, mended, printed = (float(x.subs(at)) for x in formulas)
    second = (after - 2 * now + before) / 2e-4**2
    assert min(plus, minus) > 0
    assert [plus - minus, mended] == pytest.approx([second, second], rel=1e-4)
    assert printed != pytest.approx(second, rel=0.05)
    assert "$L$ falls, and ever more slowly" in chapter.prose


def test_growth_conditions_and_lipschitz_constants(chapter):
    assert chapter.room_for_E(chapter.paper) == pytest.approx((66300, 698.8), rel=1e-4)
    mild = chapter.run.but(c=1e-6, e=0.0006, t_end=0.1, initial_S=100.0)
    assert chapter.growth_conditions(mild)[0], "the test must be able to pass"
    given, needed, enough = chapter.slopes(chapter.paper, chapter.K)["E"]
    assert (given, needed) == pytest.approx((7.2e-7, (Q * 1191 / 0.0006) ** 2), rel=1e-5)
    assert not enough and chapter.horizon == 0


def test_two_readings_fit_the_axes_of_figure_1(chapter):
    assert chapter.peaks["S", 0] == pytest.approx([65478, 24918, 15526], abs=1)
    assert chapter.peaks["E", 10][:2] == pytest.approx([65486, 24927], abs=1)
    assert chapter.peaks["S", 10] == [1000] * 3
    assert chapter.fits_axes(chapter.run, "E")[0]
    captions = chapter.run.but(initial_E=0.0, dimension_b=0.5)
    assert not chapter.fits_axes(captions)[0]
    assert chapter.fits_axes(captions.but(initial_S=6000.0))[0]


def test_order_one_curves_are_scipys_on_another_clock(chapter):
    def rates(t, y):
        S, E = y
        return 1191 - Q * S * E - 0.0006 * S, Q * S * E - 0.000601 * E

    expected = solve_ivp(rates, (0, 150**0.6), [1000, 10], "Radau", rtol=1e-8).y[1, -1]
    assert chapter.curve(chapter.run, 0.6, 1.0)["E"][-1] == pytest.approx(expected, rel=1e-6)


def test_the_caputo_total_relaxes_as_a_mittag_leffler_function(chapter):
    decay = sum((-0.0006 * 150**0.85) ** n / gamma(0.85 * n + 1) for n in range(20))
    expected = 1_985_000 + (1017 - 1_985_000) * decay
    assert chapter.compared["Caputo"].y[:, -1].sum() == pytest.approx(expected, rel=1e-6)


def test_the_gap_between_the_dimensions_has_a_closed_form(chapter):
    calm = chapter.run.but(initial_E=0.0)
    left, right = (chapter.curve(calm, d, 1.0) for d in (0.8, 0.6))
    expected = np.abs(np.exp(-0.0663 * left.t**0.6) - np.exp(-0.0663 * left.t**0.8)).max()
    assert chapter.gap(left["I"], right["I"]) == pytest.approx(expected, rel=2e-3)
    assert expected > 0.2
    assert chapter.is_negligible(calm.but(dimension_b=0.79, orders=[1.0]))[0]


def test_only_a_start_that_the_axes_rule_out_hides_the_dimension(chapter):
    run = chapter.run.but(orders=[1.0], initial_R=1000.0, negligible=0.2)
    per_quarantined = chapter.paper.evaluate("(k + l + c)/f * (f + g + h + c)/e")
    assert 2 * per_quarantined > 1e7
    resting = run.but(initial_S=2e6, initial_I=30.0, initial_Q=0.3)
    assert chapter.is_negligible(resting)[0] and not chapter.fits_axes(resting, "E")[0]
    for infected in (0.5, 30.0, 187.0):
        assert not chapter.is_negligible(run.but(initial_S=5e4, initial_I=infected))[0]


@pytest.mark.parametrize("back", [0, 3])
def test_weights_are_the_kernels_integrals(chapter, back):
    terms = [lambda u: 1, lambda u: u, lambda u: u * (u + 1) / 2]
    for term, found in zip(terms, chapter.weights(0.85, back), strict=True):
        expected = mpmath.quad(lambda u, term=term: (back + 1 - u) ** -0.15 * term(u), [0, 1])
        assert found == pytest.approx(float(expected))


def test_the_plain_scheme_is_adams_bashforth_at_order_one(chapter):
    y = chapter.newton(lambda y: -y, [1], 1, 1, 0.1, 12)[0]
    three_step = y[3:-1] - 0.1 * (23 * y[3:-1] - 16 * y[2:-2] + 5 * y[1:-3]) / 12
    assert y[4:] == pytest.approx(three_step)


def test_what_is_said_of_the_rates_of_convergence(chapter):
    plain = {pair: row[1] for pair, row in chapter.measured.items()}
    assert plain == pytest.approx({pair: pair[1] for pair in plain}, abs=0.05)
    repaired = {pair: row[3] for pair, row in chapter.measured.items()}
    assert [repaired.pop((1, 1)), repaired[0.85, 1]] == pytest.approx([3, 1], abs=0.1)
    assert max(repaired.values()) < 2.5
    assert all(p < 1.1 for (order, _), p in repaired.items() if order < 1)


def test_the_scheme_is_accurate_without_an_outbreak_and_stops_with_one(chapter):
    for calm, outbreak in chapter.outcomes.values():
        assert float(calm) < 1e-3 and outbreak == "stops on day 1"
    assert min(chapter.factors.values()) > 1
    z = 0.8 * 20**-0.2 * Q * chapter.early[1.0]["E"][-1]
    assert chapter.factors[1.0] == pytest.approx(z * 0.05 * 11 / 6, rel=1e-3)


def test_fits_beat_the_printed_rates(chapter):
    printed, ordinary, fractional = map(chapter.misfit, chapter.curves.values())
    assert 5 * ordinary < 5 * fractional < printed
    assert [ordinary, fractional] == pytest.approx([r.residual for r in chapter.fitted.values()])
    assert chapter.curves["Printed rates"]["deaths"][-1] < 34744 / 100
    for result in chapter.fitted.values():
        assert result.values["S"] < 6e5 and "S" not in result.unidentified


def test_exercises(chapter):
    assert all(found == pytest.approx(guess, rel=0.05) for _, guess, found in chapter.lifetimes)
    assert all(found == pytest.approx(exact, rel=1e-7) for *_, exact, found in chapter.by_hand)
    as_fitted, doubled, half, _ = (deaths for _, deaths in chapter.tolls)
    assert doubled > 0.9 * as_fitted > 9 * half


@pytest.mark.parametrize(
    ("values", "said", "kept"),
    [
        (
            {"orders": [0.5], "t_end": 2.0, "b": 1e-10, "f": 0.0},
            ["no endemic equilibrium", "dies out even without masks"],
            "Proof of Theorem 1",
        ),
        (
            {"initial_E": 0, "initial_I": 0, "initial_R": 1000, "step": 0.5, "dimension_b": 0.8},
            ["none of the values that the paper states", "The widest gap is 0% in $I$"],
            "Masks",
        ),
        (
            {"orders": "0.2", "dimension_a": 0.1, "dimension_b": 0.1, "b": 1e-5, "e": 2, "g": 90},
            ["There is nothing to compare"],
            "Second derivative",
        ),
    ],
)
def test_a_rerun_reports_what_it_finds_and_does_not_blame_the_paper(chapter, values, said, kept):
    # No setting enters the fits, which are the dearest part.
    with mock.patch.object(fm, "fit", side_effect=chapter.fitted.values()):
        rerun = run_chapter("italy", **values)
    check_rerun(chapter, rerun)
    assert [words for words in said if words not in rerun.prose] == []
    assert not rerun.rows[kept]["affected"] and len(rerun.figures) == len(chapter.figures)
