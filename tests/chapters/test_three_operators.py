"""The chapter's findings, against values that were computed independently of this package."""

from math import gamma

import numpy as np
import pytest
import sympy as sp
from scipy.integrate import solve_ivp

import fracmodels as fm
from fracmodels import report

from in_process import run_chapter
from paper_checks import check_book_run, check_rerun, verdicts

CAPUTO, CF, AB = NAMES = "Caputo", "Caputo–Fabrizio", "Atangana–Baleanu"
ORDERS = (0.95, 0.85, 0.75)
Y0 = np.array([100.0, 70, 50, 20, 10])


def f(y):
    S, E, Q, I_T, R = y
    new = 0.3 * S * E + 0.4 * S * I_T
    infected = [new - 0.3535 * E, 0.003 * E - 0.5005 * Q, 0.35 * E + 0.45 * Q - 0.1025 * I_T]
    susceptible = 400 - new + 0.05 * Q + 0.001 * R - 0.0005 * S
    return np.array([susceptible, *infected, 0.1 * I_T - 0.0015 * R])


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("three_operators")


def test_the_defaults_are_the_papers_values(chapter):
    check_book_run(chapter, "three_operators")
    tables = [*Y0, 400, 0.3, 0.4, 0.05, 0.001, 0.35, 0.45, 0.003, 0.1, 0.002, 0.0005]
    assert list(chapter.values.values()) == tables
    assert chapter.model.check() == []


def test_every_figure_and_table_is_shown(chapter):
    assert [int(x["number"]) for x in chapter.figures if x["number"]] == list(range(1, 16))
    assert "**Table 1.**" in chapter.prose and "**Table 2.**" in chapter.prose
    assert "No solution" not in chapter.prose


def test_r0_and_its_indices(chapter):
    assert chapter.r0 == pytest.approx(3.79379e6, rel=2e-6)
    assert chapter.shared_r0 == pytest.approx(4.74223, rel=2e-6)
    assert chapter.at_once == pytest.approx(0.4 * 800_000 / 0.1025)
    expected = {"Lambda": 1, "beta_1": 0.178957, "beta_2": 0.821043}
    expected |= {"alpha_1": -0.175335, "phi": -0.801017, "mu": -1.00543}
    assert {p: chapter.indices[p] for p in expected} == pytest.approx(expected, rel=5e-6)


def test_the_indices_have_the_forms_that_the_prose_gives(chapter):
    for p, cases in {"alpha_1": chapter.RI, "tau": chapter.RQ}.items():
        form = sp.Symbol(p) / chapter.k[0] * (cases / chapter.R0 - 1)
        assert sp.cancel(form.subs(chapter.short) - chapter.generation.sensitivity[p]) == 0


def test_the_endemic_state_is_where_the_classical_model_ends(chapter):
    end = solve_ivp(lambda t, y: f(y), (0, 1e5), Y0, "LSODA", rtol=1e-9, atol=1e-9).y[:, -1]
    assert list(chapter.endemic.values()) == pytest.approx(end, rel=1e-6)


def test_the_first_kernels_condition_does_not_bound_the_second(chapter):
    assert chapter.met == pytest.approx(0.3 + 0.4 + 0.05)
    assert chapter.rho["E"] == pytest.approx(0.3 * 100 - 0.3535, rel=1e-6)
    assert "at least 29.05, so no $t_0$" in chapter.rows["Theorems 3.2 and 3.3"]["computed"]


def test_the_jump_has_two_roots_and_the_solver_takes_the_positive_one(chapter):
    for root in chapter.roots:
        assert root == pytest.approx(Y0 + f(root) / 4)
    negative, positive = sorted(chapter.roots, key=min)
    assert min(negative) < 0 < min(positive) and positive[0] < 10
    assert chapter.solutions[CF][0.75](1e-10) == pytest.approx(positive, rel=1e-6)
    assert chapter.solutions[AB][0.75](1e-10)[0] == pytest.approx(7.5, abs=0.05)


def test_the_curves_solve_the_ordinary_equation_that_the_chapter_derives(chapter):
    def slope(t, y):
        jacobian = f(y[:, None] + 1e-20j * np.eye(5)).imag / 1e-20
        return np.linalg.solve(np.eye(5) - 0.25 * jacobian, 0.75 * f(y))

    shown, landing = chapter.solutions[CF][0.75], max(chapter.roots, key=min)
    reference = solve_ivp(slope, (0, 100), landing, "DOP853", shown.t[1:], rtol=1e-11, atol=1e-11)
    assert report.error(shown.y[:, 1:], reference.y) < 1e-6


@pytest.mark.parametrize(
    ("scheme", "operator", "method"),
    [
        ("predictor_corrector", fm.Caputo(0.8), "pece"),
        ("adams_bashforth", fm.CaputoFabrizio(0.8), "adams-bashforth"),
    ],
)
def test_the_schemes_written_by_hand_are_the_packages(chapter, scheme, operator, method):
    by_hand = getattr(chapter, scheme)(lambda y: y * (1 - y), np.array([0.1]), operator, 0.01, 100)
    ours = fm.solve(lambda t, y: y * (1 - y), (0, 1), [0.1], operator, method=method, step=0.01)
    assert report.error(by_hand, ours.y) < 1e-12


def test_the_formulas_converge_at_their_known_rates(chapter):
    rates = {name: np.log(x[1] / x[2]) / np.log(4) for name, x in chapter.decay.items()}
    assert rates == pytest.approx({CAPUTO: 1.8, CF: 1, AB: 0, chapter.MENDED: 1}, abs=0.1)
    assert chapter.returned == pytest.approx(2 / 1.2)


def test_the_printed_scheme_solves_the_slowed_caputo_model(chapter):
    y = chapter.as_printed(np.negative, np.ones(1), fm.AtanganaBaleanu(0.8), 0.00125, 1600)
    assert y[0, -1] == pytest.approx(0.2509, abs=5e-5)
    b = 0.95 / (0.05 + 0.95 / gamma(0.95))
    slowed = fm.solve(lambda t, y: b * f(y), (0, 2), Y0, fm.Caputo(0.95))
    y = chapter.as_printed(f, Y0, fm.AtanganaBaleanu(0.95), 0.001, 2000)
    assert y[:, -1] == pytest.approx(slowed.y[:, -1], rel=2e-3)


def test_the_model_is_stiff(chapter):
    assert chapter.fastest(chapter.solutions[CAPUTO][0.95], 1) > 190
    assert chapter.stiffness[0.95] == pytest.approx(2000, rel=0.01)
    assert min(chapter.factors.values()) > 1


@pytest.mark.parametrize("start", ["jump", "continuous"])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("label", [CF, f"{AB}, corrected"])
def test_a_shorter_step_brings_the_failure_sooner(chapter, label, order, start):
    reading = chapter.run.but(start=start)
    runs = [chapter.trial(reading, label, order, h) for h in (0.01, 0.001, 0.0001)]
    assert [error for *_, error in runs] == [None] * 3
    days = [t[-1] for t, *_ in runs]
    assert 0.2 > days[0] > days[1] > days[2]


@pytest.mark.parametrize("order", ORDERS)
def test_the_stated_stability_limit_of_the_caputo_scheme(chapter, order):
    def last(share):
        z = share * gamma(order + 2) / 0.01**order
        y = chapter.predictor_corrector(lambda y: -z * y, np.ones(1), fm.Caputo(order), 0.01, 300)
        return abs(y[0, -1])

    assert last(0.7) < 0.01 and last(0.999) > 0.1 and last(1.1) > 1


def test_a_higher_order_is_slower_on_the_first_day_and_faster_later(chapter):
    caputo = chapter.solutions[CAPUTO]
    ends = [caputo[order]["I_T"][-1] for order in (0.95, 0.75)]
    assert ends == pytest.approx([4064.8, 3395.3], abs=0.05)
    for found in chapter.solutions.values():
        assert found[0.95](1.0)[3] < found[0.75](1.0)[3]
        assert found[0.95](3.0)[3] > found[0.75](3.0)[3]
        for y in found.values():
            assert y(0.25)[0] < 10
            assert [y[x].argmax() for x in ("E", "I_T", "R")] == [len(y.t) - 1] * 3


def test_the_third_operator_begins_like_the_second_and_ends_like_the_first(chapter):
    first, second, third = (chapter.solutions[x][0.75]([0.001, 100])[3] for x in NAMES)
    assert abs(third - second)[0] < abs(third - first)[0] / 3
    assert abs(third - first)[1] < abs(third - second)[1] / 3
    assert second[1] - first[1] == pytest.approx(4064.8 - 3395.3, rel=0.1)


def test_isolation_lowers_the_number_infected_but_not_the_isolated_or_the_cases(chapter):
    for name in NAMES:
        low, high = (chapter.controlled(chapter.run, name, "alpha_1", x) for x in (0.175, 1.4))
        assert 1 < high["C"][-1] / low["C"][-1] < 1.01
        assert high["I_T"].max() > low["I_T"].max()
        assert high.y[1:4].sum(axis=0).max() < 0.75 * low.y[1:4].sum(axis=0).max()


def test_the_verdicts(chapter):
    assert verdicts(chapter, "reproduced") == {
        *("Uniqueness", "Caputo formula", f"{CF} formula", "Recovered", "Figure 3")
    }
    assert verdicts(chapter, "reproduced after a correction") == {f"{AB} formula", "Definition 1.3"}
    on_horizon = ["Figures 4, 8 and 12", "Figures 5, 9 and 13"]
    on_horizon += ["Caputo's character", f"{AB}'s character"]
    turning = {item: row["turns_on"] for item, row in chapter.rows.items() if row["turns_on"]}
    assert turning == {item: ["t_end"] for item in on_horizon} | {
        "Caputo scheme": ["steps"],
        f"{CF}'s character": ["start"],
        "Controls and the peak": ["infections", "notable"],
        "Controls and transmission": ["notable"],
    }
    untestable = {"Validation", "Theorems 3.2 and 3.3"}
    assert verdicts(chapter, "cannot be checked") == set(turning) | untestable
    assert len(verdicts(chapter, "not reproduced")) == 12


def test_the_exercises_answers(chapter):
    assert chapter.predictions[CAPUTO][0] == pytest.approx(400 * 100**0.85 / gamma(1.85))
    assert all(1 < found / predicted < 1.05 for predicted, found in chapter.predictions.values())
    assert (np.diff(list(chapter.waves.values()), axis=0) * [-1, 1, 1] > 0).all()
    assert 0.5 < 1 - 1 / chapter.z < 0.75
    assert chapter.ends["continuous"][1] < 0 < 1000 < chapter.ends["jump"][1]
    slow, quick, few, many = chapter.totals.values()
    assert quick < 0.95 * slow and many > few


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"beta_1": 1e-8, "beta_2": 0, "orders": 0.9, "t_end": 30}, "| 0.02263 |"),
        ({"t_end": 1, "start": "continuous", "steps": 0.1}, "none of the values that the paper"),
    ],
)
def test_a_rerun_reports_what_it_finds_and_does_not_blame_the_paper(chapter, values, said):
    rerun = run_chapter("three_operators", **values)
    check_rerun(chapter, rerun)
    assert said in rerun.prose and "tank filling" not in rerun.prose
    assert ("endemic equilibrium" in rerun.prose) == (rerun.r0 > 1)
    assert ("no such change" in rerun.rows[f"{CF}'s character"]["computed"]) == (rerun.r0 < 1)


def test_a_rerun_goes_on_when_its_solves_fail(chapter, monkeypatch):
    simulate = fm.Model.simulate

    def failing(model, operator, *times, **options):
        solution = simulate(model, operator, *times, **options)
        if operator.order == 0.91 and not options:
            raise fm.SolverError("no root", 0.5, solution)
        return solution

    monkeypatch.setattr(fm.Model, "simulate", failing)
    rerun = run_chapter("three_operators", orders=0.91, initial_E=0, initial_Q=0, initial_I_T=0)
    check_rerun(chapter, rerun)
    assert "No solution was found" in rerun.prose and "A solution is missing" in rerun.prose
