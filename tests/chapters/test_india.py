"""The chapter's findings, against values that were computed independently of this package."""

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import quad, solve_ivp
from scipy.optimize import fsolve

from in_process import run_chapter
from paper_checks import check_book_run, check_rerun, verdicts


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("india")


def rates(y, p, sign=-1):
    """System (9), typed from the paper; `sign` is that of kE in the equation of E."""
    s, s_f, e, i, q, _, _ = y
    force, fear = p["beta"] * i / sum(y), p["beta_F"] * (1 - np.exp(-p["tau"] * q)) * s
    return np.array(
        [
            -force * s - fear,
            fear - p["delta"] * force * s_f,
            force * (s + p["delta"] * s_f) + sign * p["k"] * e,
            p["k"] * e - (p["alpha"] + p["omega"] + p["sigma"]) * i,
            p["alpha"] * i - (p["gamma"] + p["xi"]) * q,
            p["sigma"] * i + p["xi"] * q,
            p["gamma"] * q + p["omega"] * i,
        ]
    )


def classical(model, times, sign=-1):
    p, y0 = model.parameters, list(model.initial.values())
    span = (0, times[-1])
    return solve_ivp(lambda t, y: rates(y, p, sign), span, y0, "LSODA", times, rtol=1e-10).y


def fractional(model, order, times):
    """From a continuous start, by the ordinary equation [Id − (1 − μ) J] y′ = μ f(y)."""
    p, y0 = model.parameters, list(model.initial.values())

    def slope(t, y):
        jacobian = rates(y[:, None] + 1e-20j * np.eye(7), p).imag / 1e-20
        return np.linalg.solve(np.eye(7) - (1 - order) * jacobian, order * rates(y, p))

    return solve_ivp(slope, (0, times[-1]), y0, "DOP853", times, rtol=1e-10).y


def error(found, truth):
    return (np.abs(found - truth).max(axis=1) / np.abs(truth).max(axis=1)).max()


def test_the_defaults_are_the_papers_values(chapter):
    check_book_run(chapter, "india")
    stated = [3.8101, 2.9418, 1e-4, 0.02, 1 / 4.1, 0.25, 1 / 14, 0.5, 0.09514, 1.00214]
    assert list(chapter.model.parameters.values()) == pytest.approx(stated)
    assert chapter.total == 1_352_604_385


def test_every_figure_is_shown(chapter):
    assert [f["number"] for f in chapter.figures if f["number"]] == list("123456789")


def test_the_curves_start_from_the_papers_initial_values_and_solve_the_model(chapter):
    for order, y in chapter.solutions.items():
        assert y.y[:, 0] == pytest.approx(list(chapter.paper.initial.values()), rel=1e-4)
        assert error(y.y, fractional(chapter.paper, order, y.t)) < 1e-7
    assert [y["I"][0] for y in chapter.varied.values()] == pytest.approx([12_000] * 3, rel=1e-4)


def test_the_jump_solves_its_algebraic_equation(chapter):
    y0, p = np.array(list(chapter.paper.initial.values())), chapter.paper.parameters
    root = fsolve(lambda u: u - y0 / 1e6 - 0.2 * rates(1e6 * u, p) / 1e6, y0 / 1e6)
    assert chapter.jumped.y[:, 0] == pytest.approx(1e6 * root, rel=1e-5)
    assert "from 12,000 to 456,000" in chapter.prose


def test_a_polynomial_made_to_meet_19_without_the_extra_term_follows_neither_start(chapter):
    y0, p = np.array([list(chapter.paper.initial.values())]).T, chapter.paper.parameters
    chebyshev, r = np.polynomial.chebyshev, 12
    u, between = chebyshev.chebpts2(r), np.linspace(-0.8, 0.8, 50)
    to_series = np.linalg.inv(chebyshev.chebvander(u, r - 1))
    integral = 3 * chebyshev.chebvander(u, r) @ chebyshev.chebint(to_series, lbnd=-1)
    guess = chapter.jumped(3 * u[1:] + 3)

    def values(scaled):
        return np.hstack([y0, guess * scaled.reshape(7, -1)])

    def residual(scaled):
        y = values(scaled)
        f = rates(y, p)
        return np.ravel((y0 + 0.2 * f + 0.8 * f @ integral.T - y)[:, 1:] / guess)

    root = fsolve(residual, np.ones(guess.size))
    assert np.abs(residual(root)).max() < 1e-6
    found = values(root) @ (chebyshev.chebvander(between, r - 1) @ to_series).T
    for solution in (chapter.jumped, chapter.solutions[0.8]):
        assert error(found, solution(3 * between + 3)) > 0.05


def test_of_the_two_misprints_the_sign_is_the_one_that_matters(chapter):
    assert str(int(chapter.printed.initial["S"])).replace("8", "") == "1139190435"
    assert chapter.left_over == 1_139_190_435
    for name, sign in {"neither": 1, "sign": -1, "both": -1}.items():
        truth = classical(chapter.mended[name], [6], sign)[5, 0]
        assert float(chapter.dead[name]) == pytest.approx(truth, rel=2e-3)
    assert chapter.dead == {"neither": "3.06e7", "sign": "9.33e6", "both": "9.26e6"}


def test_r0_its_indices_and_stability(chapter):
    assert chapter.r0 == pytest.approx(2.82799, abs=5e-6)
    expected = chapter.model.expression("beta*(S + delta*S_F)/(alpha + omega + sigma)")
    assert sp.simplify(chapter.effective * sp.Symbol("N") - expected) == 0
    exits = {"alpha": 0.25, "omega": 0.09514, "sigma": 1.00214}
    assert chapter.indices == pytest.approx(
        {"beta": 1} | {p: -x / 1.34728 for p, x in exits.items()}
    )
    assert chapter.stability == {"S": ["unstable"], "S_F": ["neutral"]}
    assert chapter.model.endemic() is None


def test_the_derivative_is_the_integral_that_defines_it(chapter):
    truth, _ = quad(lambda s: np.exp(-4 * (2 - s)) * (1 + 2 * s) / 0.2, 0, 2)
    assert float(chapter.Dy.subs({chapter.c: 4, chapter.t: 2})) == pytest.approx(truth)
    assert "1.67 times" in chapter.rows["Integral (1)"]["computed"]
    assert "0.2 times" in chapter.rows["Convolution (4)"]["computed"]


def test_the_polynomials_have_their_generating_function_and_tend_to_sines(chapter):
    x, G = chapter.x, chapter.genocchi(16)
    series = sum(G_n.subs(x, 0.3) * 0.5**n / sp.factorial(n) for n, G_n in enumerate(G, 1))
    assert float(series) == pytest.approx(np.exp(0.15) / (np.exp(0.5) + 1))
    grid = np.linspace(0, 1, 50)
    for G_n, wave in ((G[14], np.sin), (G[15], np.cos)):
        values = sp.lambdify(x, G_n)(grid)
        assert abs(np.corrcoef(values, wave(np.pi * grid))[0, 1]) == pytest.approx(1)


def test_the_collocation_written_by_hand_converges(chapter):
    assert error(chapter.by_hand, fractional(chapter.paper, 0.8, chapter.times)) < 1e-3
    times, y = chapter.collocate(0.8, 10, 6.0)
    assert error(y, fractional(chapter.paper, 0.8, times)) < chapter.by_hand_error / 5


def test_the_scheme_converges_geometrically_and_covers_a_month_below_order_1(chapter):
    errors = np.array(chapter.errors[0.8][2:])  # 8 to 16 terms
    assert (errors[:-1] / errors[1:] > 10).all()
    assert (errors[::2] < [3e-3, 1e-5, 1e-7]).all()
    assert {order: found[-1] for order, found in chapter.needed.items()} == {
        1: None,
        0.8: 14,
        0.6: 12,
    }
    month = chapter.simulate(chapter.paper, 0.8, "continuous", 30.0, 14)
    assert error(month.y, fractional(chapter.paper, 0.8, month.t)) < 0.006
    assert chapter.pieces_error < 1e-5


def test_the_basis_is_ill_conditioned(chapter):
    assert chapter.conditioning[12] == pytest.approx(1e10, rel=0.2)
    assert chapter.conditioning[16] > 1e15


def test_quarantine_matters_mostly_through_the_fear_that_it_causes(chapter):
    def infections(**values):
        s, s_f, *_ = classical(chapter.paper.with_values(values), [365])[:, 0]
        return 1_339_190_435 - s - s_f

    truth = [infections(), infections(alpha=0), infections(alpha=0, Q=0), infections(delta=1)]
    assert chapter.tolls[1] == pytest.approx(truth, rel=1e-4)
    assert chapter.by_time["alpha"][0] == pytest.approx(infections(alpha=1), rel=1e-4)
    assert chapter.by_time["gamma"][0] == pytest.approx(infections(gamma=1), rel=1e-4)
    for both, no_isolation, no_fear, no_change in chapter.tolls.values():
        assert both < no_isolation < 1.2 * both < min(no_fear, no_change) / 100


def test_no_unit_of_time_reconciles_deaths_with_recoveries(chapter):
    assert chapter.rows["Figure 9"]["computed"] == "9.26e6 on 21 April, against 646"
    deaths, recovered = classical(chapter.paper, [0.1, 1, 6, 60])[5:] - [[450], [1500]]
    assert ((deaths / recovered > 7) & (deaths / recovered < 10.54)).all()
    assert "the week's reports have 0.09" in chapter.prose


def test_the_fit_follows_the_reports_under_another_solver_even_as_the_table_rounds_it(chapter):
    rounded = {p: float(f"{value:.2g}") for p, value in chapter.best.values.items()}
    for model, within in (
        (chapter.best.model, 0.03),
        (chapter.best.model.with_values(rounded), 0.05),
    ):
        *_, q, d, r = classical(model, np.arange(7))
        assert np.transpose([q + d + r, r, d]) == pytest.approx(
            chapter.counts.to_numpy(), rel=within
        )


def test_the_week_fixes_the_flow_of_deaths_but_neither_r0_nor_the_order(chapter):
    assert "within 5% for 4 of these 4 fits" in chapter.prose
    assert "runs from 0.65 to 11" in chapter.prose
    assert "beta" in chapter.best.unidentified
    for y in chapter.ahead.values():
        assert y(3.5)[5] - y(2.5)[5] == pytest.approx((646 - 423) / 6, rel=0.05)


def test_the_exercises(chapter):
    assert list(chapter.died.values()) == pytest.approx([chapter.fatality] * 2)
    assert chapter.fatality == pytest.approx((1.00214 + 0.25 * 7 / 8) / 1.34728)
    assert 2.82799 * (1 - 0.98 * chapter.share) == pytest.approx(1, rel=1e-5)
    assert all(found == pytest.approx(exact, abs=2e-3) for _, found, exact in chapter.decay)
    assert chapter.scheme_error(chapter.paper, 0.8, "continuous", 30.0, 12) is None


def test_the_verdicts(chapter):
    assert verdicts(chapter, "not reproduced") == {"Figure 7", "Figure 8", "Figure 9"}
    turning = {item for item, row in chapter.rows.items() if row["turns_on"]}
    assert turning == {"Accuracy", "Figures 4 and 5, the extent"}
    untestable = {"Quarantine time", "Fractional orders"}
    assert verdicts(chapter, "cannot be checked") == turning | untestable
    assert verdicts(chapter, "reproduced after a correction") == {
        *("System (9)", "$S(0)$", "Integral (1)", "Convolution (4)", "Inner products (12)"),
        *("Expansion (13)", "Matrix (15)", "Matrix (16)", "Scheme"),
    }
    assert len(verdicts(chapter, "reproduced")) == 7


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"beta": 1, "beta_F": 0, "orders": 1, "initial_Q": 0}, "| 0.7422 |"),
        ({"beta": 60, "k": 5, "orders": 0.3, "t_end": 100}, "turns growth into decay]"),
        (
            {"start": "jump", "terms": 3, "beta_factors": 1, "confirmed_as": "infectious"},
            "for 2 of these",  # reading the cases as I rules out the extremes of R0
        ),
    ],
)
def test_a_rerun_reports_what_it_finds_and_does_not_blame_the_paper(chapter, values, said):
    rerun = run_chapter("india", **values)
    check_rerun(chapter, rerun)
    assert said in rerun.prose and len(rerun.figures) == 11
