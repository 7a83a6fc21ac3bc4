"""What the lessons' fixed prose asserts, at the book's values and at the ends of their ranges.

Running a lesson also runs the assertions in its solutions.
"""

import re
import warnings
from functools import cache

import numpy as np
import pytest
import sympy as sp
from scipy.special import erfcx, gamma, zeta

import fracmodels as fm
from fracmodels import report

from in_process import BOOK, run_chapter

OTHER_VALUES = {
    "compartments": {"beta": 0.1, "gamma": 0.5, "q": 0.0, "p": 0.95, "t_end": 10.0},
    "memory": {"order": 0.95, "beta": 1.0, "gamma": 0.05, "t_end": 30.0},
    "non_singular_kernels": {"order": 0.5, "dimension": 0.6, "beta": 1.0, "y0": 0.1},
    "solving": {"order": 0.9, "beta": 0.35, "gamma": 0.05, "nu": 15.0, "t_end": 20.0},
}


@pytest.fixture(scope="module")
def lesson(built_book):
    @cache
    def lesson(stem, rerun=False):
        if not rerun:
            return built_book.chapter(stem)
        with warnings.catch_warnings(action="error", category=fm.SolverWarning):
            return run_chapter(stem, **OTHER_VALUES[stem])

    return lesson


@pytest.fixture(params=[False, pytest.param(True, marks=pytest.mark.slow)], ids=["book", "rerun"])
def rerun(request):
    return request.param


@pytest.fixture
def compartments(lesson, rerun):
    return lesson("compartments", rerun)


@pytest.fixture
def memory(lesson, rerun):
    return lesson("memory", rerun)


@pytest.fixture
def kernels(lesson, rerun):
    return lesson("non_singular_kernels", rerun)


@pytest.fixture
def solving(lesson, rerun):
    return lesson("solving", rerun)


@pytest.mark.parametrize("stem", OTHER_VALUES)
def test_every_exercise_has_a_folded_solution_that_checks_itself(stem):
    source = (BOOK / "foundations" / f"{stem}.md").read_text(encoding="utf-8")
    solutions = re.findall(r"(?s):tags: \[solution, hide-cell\](.*?)```", source)
    assert 2 <= len(solutions) == source.count("**Exercise ") <= 4
    assert all("assert " in solution for solution in solutions)


def test_the_steps_by_hand_are_those_of_the_package(compartments):
    beta, gamma, sigma, q, p, epsilon = sp.symbols("beta gamma sigma q p epsilon")
    F = sp.Matrix([[0, beta, epsilon * beta], [0, 0, 0], [0, 0, 0]])
    V = sp.Matrix([[sigma, 0, 0], [-p * sigma, gamma + q, 0], [-(1 - p) * sigma, 0, gamma]])
    times = sp.Matrix(
        [[1 / sigma, 0, 0], [p / (gamma + q), 1 / (gamma + q), 0], [(1 - p) / gamma, 0, 1 / gamma]]
    )
    steps = compartments.steps
    for difference in (steps.F - F, steps.V - V, V * times - sp.eye(3)):
        assert sp.simplify(difference).is_zero_matrix
    assert compartments.r0 == pytest.approx(compartments.r_I + compartments.r_A)
    found = [compartments.indices[name] for name in ("beta", "sigma", "q")]
    assert found == pytest.approx([1, 0, compartments.by_hand])


def test_the_final_size_equation_matches_simulation(compartments):
    for r0 in compartments.coarse:
        simulated = compartments.simulated_size(r0)
        assert compartments.final_size(r0) == pytest.approx(simulated, abs=1e-3)


def test_growth_has_the_sign_of_r0_less_one_at_any_latent_period(compartments):
    critical = compartments.beta / compartments.r0
    for sigma in (1, 1 / 12):
        rates = [compartments.growth_rate(beta=critical * x, sigma=sigma) for x in (0.9, 1, 1.1)]
        assert list(np.sign(np.round(rates, 12))) == [-1, 0, 1]


def test_the_endemic_equilibrium_with_births():
    model = fm.Model(
        equations={"S": "mu*N - beta*S*I/N - mu*S", "I": "beta*S*I/N - (gamma + mu)*I"},
        parameters={"mu": 0.05, "beta": 0.5, "gamma": 0.2, "N": 1000},
        initial={"S": 990, "I": 10},
        infected=["I"],
    )
    assert model.evaluate(model.r0()) == pytest.approx(2)
    at_rest = {"S": 1000 / 2, "I": 0.05 * 1000 / 0.5 * (2 - 1)}
    assert model.evaluate(model.equations, at_rest) == pytest.approx({"S": 0, "I": 0})


def test_the_kernels_shown_are_those_of_the_operators(memory):
    # The derivative of y = t is the integral of the kernel.
    operators = [fm.Caputo, fm.CaputoFabrizio, fm.AtanganaBaleanu]
    for operator, kernel in zip(operators, memory.kernels(0.5, memory.order).values(), strict=True):
        before, after = operator(memory.order).derivative(lambda t: t, [0.499, 0.501])
        assert (after - before) / 0.002 == pytest.approx(kernel, rel=1e-3)


def test_relaxation_is_faster_at_first_and_then_a_power_law():
    assert fm.mittag_leffler(-2, 0.5) == pytest.approx(erfcx(2))
    for alpha in np.arange(3, 10) / 10:
        assert fm.mittag_leffler(-(0.1**alpha), alpha) < np.exp(-0.1)
        tail = fm.mittag_leffler(-1e4, alpha)
        assert tail == pytest.approx(1e-4 / gamma(1 - alpha), rel=1e-2)


def test_only_rates_to_the_power_of_the_order_are_free_of_the_unit(memory):
    cases, order = memory.cases, memory.order
    assert report.error(cases(7, order), cases(1, order)) < 1e-7
    assert report.error(cases(7, 1), cases(1, 1)) > 0.05


def test_a_lower_order_gives_a_later_lower_peak_and_a_tail_at_the_books_values(lesson):
    memory = lesson("memory")
    curves = np.array([wave["I"] for wave in memory.waves.values()])
    assert (np.diff(curves.max(axis=1)) > 0).all()
    assert (np.diff(curves.argmax(axis=1)) < 0).all()
    assert (np.diff(curves[:, -1]) < 0).all()
    assert memory.waves[0.5].y.sum(axis=0) == pytest.approx(memory.N)
    assert sum("slider" in output for output in memory.outputs) == 2


def test_modes_grow_inside_matignons_sector_and_decay_outside(memory):
    order, edge = memory.order, memory.edge
    assert edge < np.angle(memory.between) < np.pi / 2
    inside, outside = np.exp(1j * (edge + np.array([-0.02, 0.02]))) * 500**order
    assert abs(fm.mittag_leffler(inside, order)) > 100
    assert abs(fm.mittag_leffler(outside, order)) < 0.1


def test_the_closed_forms_and_both_reductions_hold(kernels):
    assert max(kernels.errors) < 1e-7
    assert len(kernels.reductions) == 4
    assert max(kernels.reductions) < 1e-7


def test_only_the_caputo_derivative_is_not_zero_at_the_start(kernels):
    assert fm.Caputo(kernels.order).derivative(kernels.root, 1e-9) == pytest.approx(1)
    for operator in kernels.family.values():
        assert abs(operator(kernels.order).derivative(kernels.root, 1e-9)) < 1e-3


def test_the_derivative_of_the_integral_misses_by_the_kernel():
    for operator in (fm.CaputoFabrizio(0.7), fm.AtanganaBaleanu(0.7)):
        a, b, kappa, *_ = operator.coefficients
        found = operator.derivative(lambda t, a=a, b=b, k=kappa: a + b * t**k / gamma(k + 1), 0.5)
        assert found == pytest.approx(1 - fm.mittag_leffler(-b / a * 0.5**kappa, kappa))


def test_beyond_the_pole_one_start_dies_out_and_the_other_leaps(kernels):
    assert kernels.fierce > kernels.gamma
    assert (np.diff(kernels.outcomes["continuous"]) < 0).all()
    assert kernels.outcomes["jump"][0] > 4 * kernels.y0


def test_a_solution_that_runs_into_the_pole_ends():
    # With f = y^2 and a = b = 1/2, 1/y + log y falls at the rate 1/2 until y is 1.
    with pytest.raises(fm.SolverError) as failure:
        fm.solve(lambda t, y: y**2, (0, 5), [0.5], fm.CaputoFabrizio(0.5))
    assert failure.value.t == pytest.approx(2 * (1 - np.log(2)), rel=1e-3)


def test_a_fractal_dimension_is_a_clock_or_a_start_at_equilibrium(kernels):
    sis, y0, tau = kernels.sis, [kernels.y0], kernels.dimension
    clocked = fm.solve(sis, (0, 9), y0, fm.FractalFractional(1, tau))
    assert clocked(9) == pytest.approx(fm.solve(sis, (0, 9), y0, fm.Caputo(1))(9**tau))
    endemic = 1 - kernels.gamma / kernels.beta
    assert kernels.fractal["mittag-leffler"][0] == pytest.approx(endemic, rel=0.01)


def test_the_jump_can_move_most_susceptibles_of_three_operators():
    model = fm.papers.load("three_operators")
    jumped = model.simulate(fm.AtanganaBaleanu(0.75, "jump"), 1e-6)
    assert jumped["S"][-1] < model.initial["S"] / 2


def test_the_scheme_has_fifteen_lines_at_most_and_is_eulers_at_order_one(lesson):
    source = (BOOK / "foundations" / "solving.md").read_text(encoding="utf-8")
    assert len(re.search(r"(?s)def weights.*?(?=```)", source)[0].splitlines()) <= 15
    solving = lesson("solving")
    _, y = solving.euler(solving.decay, [1], fm.Caputo(1), 0.1, 10)
    assert y[0] == pytest.approx(0.9 ** np.arange(11))


def test_the_measured_orders_are_those_of_theory(solving):
    assert list(solving.slopes.values()) == pytest.approx([1, 1 + solving.order], abs=0.03)


def test_an_event_keeps_the_memory_and_a_restart_falls_too_fast(solving):
    assert solving.kept(6)[0] == pytest.approx(solving.formula, rel=1e-7)
    assert (solving.restarted(solving.after[1:]) < solving.kept(solving.after[1:])).all()
    unchanged = fm.solve(solving.decay, (1, 6), solving.kept(1), solving.caputo)
    assert unchanged(6)[0] < 0.9 * solving.relaxation(6)


def test_the_stiff_model_defeats_the_scheme_but_not_the_default(solving):
    W = solving.euler(solving.testing, solving.initial, solving.caputo, 0.25, 12)[1][2, 1:]
    assert (W[1:] * W[:-1] < 0).all()
    assert abs(W[-1]) > 1
    assert solving.mode_error < 1e-7
    assert np.diff(solving.nodes).max() > 2 * solving.limit
    assert "unstable at any step" in solving.prose


@pytest.mark.parametrize(
    "operator", [fm.Caputo(0.6), fm.CaputoFabrizio(0.8), fm.AtanganaBaleanu(0.8)]
)
def test_the_stability_condition_is_sharp(lesson, operator):
    solving, h = lesson("solving"), 0.1
    a, b, kappa, *_ = operator.coefficients
    A = 2 * (1 - 2 ** (1 + kappa)) * zeta(-kappa) / gamma(1 + kappa)
    assert solving.alternating_sum(kappa) == pytest.approx(A, rel=1e-4)
    border = 1 / (a + b * h**kappa * A)
    stable, unstable = (
        solving.euler(lambda t, y, x=x: -x * border * y, [1], operator, h, 1000)[1][0, -1]
        for x in (0.99, 1.01)
    )
    assert abs(stable) < 0.1
    assert abs(unstable) > 100
