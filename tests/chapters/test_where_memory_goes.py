"""The lesson's numbers, against independent values and its own simulation of individuals."""

import numpy as np
import pytest

from in_process import run_chapter

FAR = {"order": 0.5, "swapped_order": 0.6, "beta": 1.0, "gamma": 0.05, "people": 30_000}


@pytest.fixture(scope="module", params=["book", "rerun"])
def lesson(request, built_book):
    stem = "where_memory_goes"
    return built_book.chapter(stem) if request.param == "book" else run_chapter(stem, **FAR)


def test_the_values_computed_apart_from_the_package(lesson):
    if lesson.run.changed:
        assert "in the long run" in lesson.prose or lesson.S_days[-1] > lesson.S_days.min()
        return
    assert 1 - lesson.S_days[[300, -1]] == pytest.approx([0.87506, 0.78379], abs=5e-6)
    assert [lesson.S[-1], lesson.I[-1]] == pytest.approx([0.00104740, 0.1001271], rel=5e-6)
    assert lesson.I.max() == pytest.approx(0.377290, abs=2e-5)


def test_only_the_derived_model_is_free_of_the_unit_of_time(lesson):
    assert abs(lesson.I_days - lesson.I_weeks).max() > 0.05
    assert abs(lesson.I - lesson.in_weeks).max() < 1e-7 and "rises on 0 of" in lesson.prose


def test_the_individuals_follow_the_equations_and_not_the_ordinary_ones(lesson):
    noise = 3 / np.sqrt(lesson.people)
    assert abs(lesson.still_ill - lesson.survival).max() < noise
    for measure in lesson.measures.values():
        assert measure(lesson.crowds).mean() == pytest.approx(measure(lesson.I), abs=noise / 2)
    assert lesson.I[-1] > 5 * lesson.heavy_tailed(lesson.days, alpha=1)[1][-1]


def test_the_exercises(lesson):
    assert lesson.measured == pytest.approx(lesson.predicted, rel=1e-4)
    assert lesson.total[-1] < 0.8
