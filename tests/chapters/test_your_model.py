"""The chapter `your_model`, on its own example and on files as people write them."""

import subprocess
import sys
from contextlib import nullcontext
from html.parser import HTMLParser
from unittest import mock

import jupytext
import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import fracmodels as fm

from in_process import BOOK, run_chapter

QUICK = {"samples": 16, "patience": 1e9, "orders": [1.0]}
SIR = "S = -beta*S*I/N; I = beta*S*I/N - gamma*I; R = gamma*I"
VALUES = {"beta": 0.4, "gamma": 0.2, "S": 9990, "I": 10}


def toml(equations=SIR, values=VALUES, infected="I", definitions="N = S + I + R"):
    """A model file from "S = ...; I = ..." and one dict of parameters and initial values."""

    def pairs(text):
        return dict(map(str.strip, entry.split("=")) for entry in text.split(";") if entry.strip())

    rates = pairs(equations)
    tables = {
        "equations": rates,
        "definitions": pairs(definitions),
        "parameters": {name: x for name, x in values.items() if name not in rates},
        "initial": {state: values.get(state, 0) for state in rates},
    }
    lines = [f"infected = {infected.split()}"] if infected else []
    for title, table in tables.items():
        lines += [f"[{title}]", *(f'{name} = "{x}"' for name, x in table.items())]
    return "\n".join(lines) + "\n"


@pytest.fixture
def report_on(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(content, draw=False, **settings):
        (tmp_path / "m.toml").write_text(content, encoding="utf-8")
        # The exercises are the same in every report, and pixels cost more than all the rest.
        notebook = jupytext.read(BOOK / "beyond" / "your_model.md")
        del notebook.cells[["## Exercises" in cell.source for cell in notebook.cells].index(True) :]
        pixels = nullcontext() if draw else mock.patch("fracmodels.report._figures.Figure.savefig")
        with mock.patch("jupytext.read", return_value=notebook), pixels:
            return run_chapter("your_model", model_file="m.toml", **QUICK | settings)

    return run


@pytest.fixture(scope="module")
def chapter(built_book):
    return built_book.chapter("your_model")


def names(chapter):
    return [figure["name"] for figure in chapter.figures]


def test_the_example_has_every_figure(chapter):
    assert f"```toml\n{chapter.EXAMPLE}```" in chapter.prose
    figures = "flows bifurcation r0_contours orders operators bands r0_indices prcc sobol fit"
    assert names(chapter) == [*figures.split(), "profile_order"]
    assert chapter.review.r0 == pytest.approx(0.4 * (0.3 * 4 + 5))
    assert f"| $S$ | 10,000 | {10_000 / 2.48:,.2f} |" in chapter.prose
    failing = [item for item, row in chapter.rows.items() if row["verdict"] != "reproduced"]
    assert failing == ["Index of $k$", "Lyapunov function"]
    assert "Caution" not in chapter.prose


def test_the_synthetic_fit_finds_the_values_that_made_it(chapter):
    assert "These counts are synthetic" in chapter.prose
    for name, true in chapter.truth.items():
        assert chapter.fit.values[name] == pytest.approx(true, rel=0.03)
    low, high = chapter.profiles["order"].interval
    assert low < 0.9 < high < 1
    assert chapter.inside >= 9  # of 12, in a band for nine tenths


def test_the_exercises_say_what_is_so(chapter):
    assert [len(found) for found in chapter.caught.values()] == [1, 0]
    assert chapter.locked.evaluate(chapter.least) == pytest.approx(1 - 1 / 2.48)
    assert chapter.high - chapter.low > 20 * np.ptp(chapter.fit.intervals["gamma"])


def test_local_indices_follow_the_closed_form_of_the_sir_peak(report_on):
    def peak(beta):
        threshold = 10_000 * 0.2 / beta
        return 10_000 - threshold * (1 + np.log(9990 / threshold))

    run = report_on(toml())
    index = (peak(0.4004) - peak(0.3996)) / (0.002 * peak(0.4))
    assert run.local == pytest.approx({"beta": index, "gamma": -index}, rel=1e-3)
    assert "SEIRS" not in run.prose
    assert "synthetic" not in run.prose


def test_sobol_indices_of_a_product_are_the_known_ones(report_on):
    # The mean of x is in proportion to a b. With a and b uniform on [0, 1], S = 3/7 and ST = 4/7.
    content = toml("x = a*b", {"a": 0.5, "b": 0.5}, "", "")
    run = report_on(content, samples=256, ranges="{a: [0, 1], b: [0, 1]}")
    assert run.sobol.first_order == pytest.approx([3 / 7] * 2, abs=0.03)
    assert run.sobol.total_order == pytest.approx([4 / 7] * 2, abs=0.03)
    assert "the mean of the outcome" in run.prose


def test_sobol_indices_that_would_take_too_long_are_left_out(report_on):
    run = report_on(toml("x = a*b", {"a": 0.5, "b": 0.5}, "", ""), patience=1e-9)
    assert run.sobol is None
    assert "raise `patience`" in run.prose


def test_a_vector_borne_disease_with_greek_names(report_on):
    equations = (
        "S = μ*N_h - β*S*Y/N_h - μ*S; I = β*S*Y/N_h - (γ + μ)*I; R = γ*I - μ*R;"
        "X = lambda - α*X*I/N_h - m*X; Y = α*X*I/N_h - m*Y"
    )
    values = {"μ": 0.01, "γ": 0.09, "β": 0.15, "α": 0.12, "lambda": 500, "m": 0.1, "N_h": 1000}
    run = report_on(toml(equations, values | {"S": 990, "I": 10, "X": 5000}, "I Y", ""), True)
    assert run.review.r0 == pytest.approx(3)
    assert r"\sqrt" in run.prose
    assert "host to vector" in run.prose
    assert "N_h" not in run.box


def test_two_strains(report_on):
    equations = "S = -beta*S*I/N - b*S*J/N; I = beta*S*I/N - gamma*I; J = b*S*J/N - gamma*J"
    run = report_on(toml(equations, VALUES | {"b": 0.6, "J": 1, "N": 10_001}, "I J", ""))
    assert run.review.r0 == pytest.approx(3)
    assert "Each disease has its own: 2 for $I$ and 3 for $J$" in run.prose


def test_an_open_disease_free_state_a_zero_and_a_share_near_one(report_on):
    equations = (
        "S = -beta*S*I/N; V = -(1 - e)*beta*V*I/N; R = gamma*I;"
        "I = beta*(S + (1 - e)*V)*I/N - (gamma + d)*I"
    )
    values = VALUES | {"e": 0.95, "d": 0, "V": 3000}
    run = report_on(toml(equations, values, "I", "N = S + V + I + R"))
    assert run.review.r0 is None
    assert "disease_free" in run.prose
    assert run.box["e"] == pytest.approx((0.76, 1))
    assert "Held fixed: $d$." in run.prose
    assert "sobol" in names(run)


def test_a_lockdown_has_two_numbers_and_its_day_an_index(report_on):
    definitions = "N = S + I + R; b = beta*(1 - 0.6*step(t - day))"
    run = report_on(toml(SIR.replace("beta", "b"), VALUES | {"day": 30}, "I", definitions))
    assert "**2**, with the rates frozen at $t = 0$" in run.prose
    assert "values from 0.8 to 2" in run.prose

    # The peak is on the day itself, so its index is the day times the rate of growth then.
    def rates(t, y):
        return [-0.4e-4 * y[0] * y[1], 0.4e-4 * y[0] * y[1] - 0.2 * y[1]]

    susceptible = solve_ivp(rates, (0, 30), [9990, 10], rtol=1e-9).y[0, -1]
    assert run.local["day"] == pytest.approx(30 * (0.4e-4 * susceptible - 0.2), rel=0.03)


def test_seasonal_forcing_gives_a_frozen_number_labelled_so(report_on):
    run = report_on(toml(SIR.replace("beta", "beta*(1 + 0.3*cos(2*pi*t/365))")))
    assert "**2.6**, with the rates frozen at $t = 0$" in run.prose
    assert "None of them is a threshold" in run.prose
    assert "sobol" in names(run)


def test_one_state_and_nothing_else(report_on):
    run = report_on(toml("x = 0.1*x*(1 - x/100)", {"x": 1}, "", ""), t_end=30)
    assert run.curves["Caputo", 1][-1] == pytest.approx(100 / (1 + 99 * np.exp(-3)))
    assert "no list `infected`" in run.prose
    assert "nothing to vary" in run.prose


def test_a_lone_parameter_has_all_the_variance(report_on):
    run = report_on(toml(values=VALUES | {"beta": 0}))
    assert run.review.r0 == 0
    assert run.local == pytest.approx({"gamma": -1}, abs=0.01)  # the mean of I is 10/(γ t_end)
    assert r"Only $\gamma$ varies" in run.prose


@pytest.mark.parametrize("paper", ["lockdown", "india"])
def test_a_printed_model_gets_its_findings(report_on, paper):
    model = fm.papers.load(paper, as_printed=True)
    equations, definitions = (
        ";".join(f"{name} = {x}" for name, x in table.items())
        for table in (model.equations, model.definitions)
    )
    values = model.parameters | model.initial
    run = report_on(toml(equations, values, " ".join(model.infected), definitions), spread=0)
    assert "creates people" in run.prose
    assert "Settle these first" in run.prose
    assert run.review.r0 is None


def test_a_fast_outbreak_keeps_its_peak_and_warns_of_the_local_term(report_on):
    run = report_on(toml(values=VALUES | {"beta": 12, "gamma": 2}), orders=[1, 0.8], spread=0)
    height = 10_000 - 10_000 / 6 * (1 + np.log(0.999 * 6))
    assert run.peaks["Caputo", 1].startswith(f"{height:,.0f} ")
    for name in ("Caputo–Fabrizio", "Atangana–Baleanu"):
        assert f"**Caution** for {name} order 0.8" in run.prose


def test_a_blow_up_is_reported_with_its_time(report_on):
    run = report_on(toml("x = k*x^2", {"k": 0.1, "x": 1}, "", ""))
    assert "Caputo order 1 (near $t$ = 10)" in run.prose
    assert "blows up" in run.prose
    assert names(run) == ["flows"]


def test_failed_draws_leave_the_bands_and_withhold_sobol_indices(report_on):
    run = report_on(toml("x = k*x^2", {"k": 0.0045, "x": 1}, "", ""))
    assert len(run.kept) == (run.draws["k"] < 1 / 200).sum() < 16
    assert "biases the bands" in run.prose
    assert "There are no Sobol indices" in run.prose


@pytest.mark.slow
def test_twenty_states_fall_back_to_numbers(report_on):
    groups, contacts = range(5), np.random.default_rng(1).uniform(0.5, 3, (5, 5)).round(2)
    values = {"beta": 0.06, "sigma": 0.2, "gamma": 0.25, "I0": 10}
    equations = definitions = infected = ""
    for i in groups:
        values |= {f"S{i}": 1e5} | {f"c{i}{j}": contacts[i, j] for j in groups}
        force = " + ".join(f"c{i}{j}*I{j}/N{j}" for j in groups)
        definitions += f"N{i} = S{i} + E{i} + I{i} + R{i}; L{i} = beta*({force});"
        equations += f"S{i} = -L{i}*S{i}; E{i} = L{i}*S{i} - sigma*E{i};"
        equations += f"I{i} = sigma*E{i} - gamma*I{i}; R{i} = gamma*I{i};"
        infected += f"E{i} I{i} "
    run = report_on(toml(equations, values, infected, definitions))
    assert run.review.r0 == pytest.approx(0.24 * np.linalg.eigvals(contacts).real.max())
    assert "given as numbers" in run.prose
    assert r"\begin{matrix}" not in run.prose
    assert (len(run.shown), len(run.varied)) == (8, 6)


@pytest.fixture
def decay(tmp_path):
    """A model and a file with two regions, whose dates could be read either way round."""
    rows = [
        f"{day:02}/03/2020,{place},{800 * factor ** (day - 3)}"
        for place, factor in [("NO", 0.5), ("SE", 0.25)]
        for day in range(1, 8)
    ]
    (tmp_path / "c.csv").write_text("\n".join(["date,country,ill", *rows]))
    fit = {"data_file": "c.csv", "observe": "{ill: I}", "free": "{k: [1e-2, 5]}", "spread": 0}
    fit |= {"region": "{country: NO}", "dayfirst": "true", "first_date": "2020-03-03"}
    return toml("I = -k*I", {"k": 1, "I": 800}, "", ""), fit


def test_a_fit_to_part_of_a_file(report_on, decay):
    run = report_on(decay[0], **decay[1])
    assert run.counts.index[0] == pd.Timestamp("2020-03-03")
    assert run.fit.values["k"] == pytest.approx(np.log(2), rel=1e-4)


def test_weekly_cases_are_added_up_fitted_by_likelihood_and_forecast(report_on, tmp_path):
    # New cases in a week are the increase of C, which is 100 (e^(kt) - 1).
    cases = np.diff(100 * np.exp(0.04 * 7 * np.arange(-1, 12))).round()
    rows = [
        f"2021-W{week + 1:02},{age},{count:.0f}"
        for week, total in enumerate(cases)
        for age, count in [("young", total // 3), ("old", total - total // 3)]
    ]
    (tmp_path / "w.csv").write_text("\n".join(["week,age,cases", *rows]))
    settings = {"data_file": "w.csv", "sum_over": "age", "weeks": "iso", "last_date": "22/02/2021"}
    settings |= {"observe": "{cases: max(C, 0)}", "free": "{k: [0.001, 0.2]}", "spread": 0}
    content = toml("C = k*(C + 100)", {"k": 0.01}, "", "")
    run = report_on(content, likelihood="poisson", incidence="cases", **settings)
    assert run.fit.values["k"] == pytest.approx(0.04, rel=0.01)
    assert "covers 4 of the 4 counts held back" in run.prose
    assert "Rates are per day" in run.prose
    (note, *_) = run.reported.attrs["notes"]
    assert run.prose.index(run.text(note)) < run.prose.index("the best fit")


def test_yearly_counts_give_rates_per_year(report_on, tmp_path):
    rows = [f"{1990 + year},{800 // 2**year}" for year in range(6)]
    (tmp_path / "y.csv").write_text("\n".join(["year,ill", *rows]))
    settings = {"data_file": "y.csv", "observe": "{ill: I}", "free": "{k: [0.01, 5]}", "spread": 0}
    content = toml("I = -k*I", {"k": 1, "I": 400}, "", "")
    run = report_on(content, likelihood="negative-binomial", first_date=1991, ahead=2, **settings)
    assert run.fit.values["k"] == pytest.approx(np.log(2), rel=1e-3)
    assert "Rates are per year" in run.prose
    assert list(run.band.index) == [1996, 1997]
    assert run.band.loc[1996, ("ill", 0.05)] < 12.5 < run.band.loc[1996, ("ill", 0.95)]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"dayfirst": None}, "dayfirst"),
        ({"region": None}, "region"),
        ({"observe": "{il: I}"}, "no 'il' here; try ill"),
        ({"observe": "{ill: J}"}, "'J'"),
        ({"observe": {}}, "the columns are 'ill'"),
        ({"free": "{kk: [0, 1]}"}, "no 'kk' here; try k"),
        ({"free": "{k: 3}"}, "needs bounds"),
        ({"first_date": "2021-01-01"}, "2020-03-01 to 2020-03-07"),
        ({"last_date": "the fifth"}, "last_date"),
        ({"last_date": "03/03/2020"}, "two rows"),
        ({"bifurcation": "kk"}, "bifurcation: 'kk'"),
        ({"contour": "k"}, "two parameters"),
        ({"bounds": "{J: 3}"}, "bounds: 'J' is not a state"),
        ({"data_file": ""}, "need a data_file"),
        ({"plotted": "J"}, "no 'J' here"),
        ({"outcome": "I +"}, "outcome"),
    ],
)
def test_a_mistake_stops_the_run_with_one_line(report_on, decay, change, message):
    with pytest.raises(ValueError, match=message) as error:
        report_on(decay[0], **decay[1] | change)
    assert "\n" not in str(error.value)


class Page(HTMLParser):
    def __init__(self, source):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(source)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


@pytest.mark.slow
def test_awkward_text_stays_text_in_a_rerun(tmp_path):
    awkward = r"<blink>$a$ `b` \frac **c** [d](e) | 病例"
    content = toml("感染 = -скорость*感染", {"скорость": 1, "感染": 800}, "", "")
    content = f"name = '{awkward}'\n{content}[descriptions]\nскорость = '{awkward}'\n"
    (tmp_path / "$m$ `1`.toml").write_text(content, encoding="utf-8")
    rows = [f"2020-03-0{day + 1},{800 / 2**day}" for day in range(6)]
    (tmp_path / "c.csv").write_text("\n".join([f"date,{awkward}", *rows]), encoding="utf-8")
    settings = {"model_file": "$m$ `1`.toml", "data_file": "c.csv", "samples": "16", "t_end": "5"}
    settings |= {"observe": f"{{'{awkward}': 感染}}", "free": "{скорость: [0.1, 2]}"}
    command = [sys.executable, "-m", "fracmodels.cli", "run", "your_model"]
    command += [part for pair in settings.items() for part in ("-p", *pair)]
    subprocess.run([*command, "--out", "out"], cwd=tmp_path, check=True)

    source = (tmp_path / "out" / "your_model.html").read_text(encoding="utf-8")
    page = Page(source)
    assert "blink" not in page.tags
    assert f"is {awkward}, from the file $m$ `1`.toml" in page.text
    assert f"“{awkward}”" in page.text
    assert "0.693" in page.text
    assert 'class="stderr"' not in source
    assert "Caution" not in page.text.replace('"**Caution', "")
