"""The chapter's findings, against values that were computed independently of this package."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import fracmodels as fm
from fracmodels import report

from in_process import run_chapter
from paper_checks import check_book_run, check_rerun, verdicts


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("indonesia")


def test_the_defaults_are_the_papers_values(chapter):
    check_book_run(chapter, "indonesia")
    assert list(chapter.model.parameters.values()) == [
        3.52,
        1.7,
        0.052,
        2,
        0.041,
        0.2,
        0.041,
        0.2,
        0.0001,
    ]
    assert chapter.total == 45_050


def test_every_figure_and_table_is_shown_and_judged(chapter):
    assert [f["number"] for f in chapter.figures if f["number"]] == list("12345678")
    assert "**Table 1.**" in chapter.prose and "**Table 2.**" in chapter.prose
    assert {*(f"Figure {n}" for n in range(2, 9)), "Table 2"} <= set(chapter.rows)


def test_r0_and_its_indices(chapter):
    assert chapter.r0 == pytest.approx(0.757100, abs=5e-7)
    assert chapter.without_quarantine(chapter.model) == pytest.approx(
        1.7 * 0.052 / (0.0521 * 0.2411)
    )
    expected = {"alpha": 1, "beta": 0.00191939, "xi": -0.0182946, "nu": -0.892419}
    expected |= {"tau": -0.0892419, "mu": -0.00196401}
    assert chapter.indices == pytest.approx(expected, rel=5e-6)


def test_the_two_misprinted_indices_have_the_causes_given(chapter):
    assert "4 of 6 agree" in chapter.rows["Table 2"]["computed"]
    assert chapter.published["tau"] / chapter.indices["tau"] == pytest.approx(10, rel=1e-5)
    assert chapter.paper.evaluate(chapter.printed_mu) == pytest.approx(-0.000102, abs=5e-7)
    assert chapter.indices["mu"] / chapter.published["mu"] > 10


def test_only_the_corrected_integral_undoes_the_derivative(chapter):
    g = (1 - np.exp(-4)) / 0.8
    area = (1 - (1 - np.exp(-4)) / 4) / 0.8
    assert float(chapter.g.subs({chapter.phi: 0.8, chapter.t: 1})) == pytest.approx(g)
    expected = [1 + 1.6 / 1.2, 1.2 + 0.8 * area, 1 + 0.2 * (g + area)]
    assert list(chapter.returned.values()) == pytest.approx(expected)


def test_the_bound_is_tried_in_a_box_and_can_fail(chapter):
    # The equation of Q sets the largest change, and that of I the largest value.
    change = 0.5 * (2 * 1000 + 0.2411 * 3000)
    largest = 2.2411 * 1500 - 0.052 * 1000
    assert chapter.share_of_bound(chapter.model, 0.5) == pytest.approx(change / largest)
    curved = fm.Model(equations={"y": "a - y**2"}, parameters={"a": 2}, initial={"y": 1})
    assert chapter.share_of_bound(curved, 0.9) == pytest.approx(2.61 / 1.99)


def test_the_scheme_is_first_order_and_diverges_at_a_low_order(chapter):
    assert chapter.rate == pytest.approx({1: 2, 0.9: 1, 0.8: 1, 0.7: 1}, abs=0.1)
    assert chapter.rho(chapter.model) == pytest.approx(2.28, abs=0.005)
    assert chapter.lost == {0.02, 0.01, 0.005}
    errors = [
        abs(chapter.adams_bashforth(0.55, h, 1)[1][2, -1] - chapter.exact(1.0)[2])
        for h in (0.01, 0.005)
    ]
    assert errors[0] < errors[1]


def test_the_scheme_written_by_hand_is_the_packages(chapter):
    _, y = chapter.adams_bashforth(0.8, 0.01, last=10)
    ours = chapter.model.simulate(fm.CaputoFabrizio(0.8), 10, method="adams-bashforth", step=0.01)
    assert report.error(y, ours.y) < 1e-12


def test_the_curves_solve_the_ordinary_equation_that_the_chapter_derives(chapter):
    def f(y):
        S, E, I, Q, R, _ = y
        new = 1.7 * S * I / y.sum(axis=0)
        infected = [new - 0.0521 * E, 0.052 * E - 2.2411 * I, 2 * I - 0.2411 * Q]
        removed = [0.041 * (I + Q) - 1e-4 * R, 0.2 * (I + Q)]
        return np.array([3.52 - new - 1e-4 * S, *infected, *removed])

    def slope(t, y):
        jacobian = f(y[:, None] + 1e-20j * np.eye(6)).imag / 1e-20
        return np.linalg.solve(np.eye(6) - 0.3 * jacobian, 0.7 * f(y))

    shown = chapter.solutions[0.7]
    y0 = [38000, 2000, 1000, 3000, 50, 1000]
    reference = solve_ivp(slope, (0, 100), y0, "DOP853", shown.t, rtol=1e-11, atol=1e-9)
    assert report.error(shown.y, reference.y) < 1e-7


def test_counting_the_dead_in_the_total_saves_lives(chapter):
    assert "20% of $T$ by day 100" in chapter.prose
    assert "9,704" in chapter.prose and "11,512" in chapter.prose


def test_what_the_exercises_say(chapter):
    assert chapter.tolls[0.7][1] == pytest.approx(chapter.tolls[1][1], rel=0.002)
    assert chapter.shares["the sum of the classes"] < 90 < chapter.shares["280 million"]


def test_the_verdicts(chapter):
    assert verdicts(chapter, "not reproduced") == set()
    turning = {item for item, row in chapter.rows.items() if row["turns_on"]}
    assert turning == {"Scheme", "Figure 6", "Figure 7", "Figure 8"}
    untestable = {"Population", "Fractional orders", "Contraction", "Stability"}
    assert verdicts(chapter, "cannot be checked") == turning | untestable
    assert verdicts(chapter, "reproduced after a correction") == {
        *("Definition 2.1", "Definitions 2.2 and 2.3, with Lemma 2.4", "Lemma 2.5"),
        *("Equation (4.6)", "Jacobian $J_V$", "Table 2"),
    }


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"orders": 0.4, "t_end": 0.5, "start": "jump", "step": 0.1}, "No solution was found"),
        ({"alpha": 60, "beta": 5, "nu": 0, "orders": "0.3"}, "| 248.9 |"),
        ({"initial_E": 0, "initial_I": 0, "initial_Q": 0, "orders": 1}, "| 0.7571 |"),
    ],
)
def test_a_rerun_reports_what_it_finds_and_does_not_blame_the_paper(chapter, values, said):
    rerun = run_chapter("indonesia", **values)
    check_rerun(chapter, rerun)
    assert said in rerun.prose and len(rerun.figures) == 10
