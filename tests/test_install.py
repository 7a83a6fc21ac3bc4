"""The package as a user installs it, in clean environments, used from a folder of their own."""

import sys
import tomllib
from pathlib import Path

import pytest

from fracmodels._book._source import pages

from browser import problems
from installs import COMMANDS, call, install, uv
from small_book import CHECKOUT

pytestmark = pytest.mark.slow

PAGES = pages(CHECKOUT)
MANUAL = [CHECKOUT / "README.md", *(page for page in PAGES if page.parent.name == "reference")]
CORE = ["operators", "solvers", "epidemic", "counts", "inference", "papers"]

# Several pages give this command. It has a test of its own, so it runs once for all of them.
HEADLINE = "run indonesia -p alpha 3.4 -p orders 0.7,1 --out results"

SIR = """\
infected = ["I"]
[equations]
S = "-beta*S*I/(S + I + R)"
I = "beta*S*I/(S + I + R) - gamma*I"
R = "gamma*I"
[parameters]
beta = 0.6543
gamma = 0.2
[initial]
S = 990
I = 10
R = 0
"""


@pytest.fixture(scope="module")
def wheel(built_book):
    return built_book.wheel()


@pytest.fixture(scope="module")
def core(wheel, tmp_path_factory):
    return install(tmp_path_factory.mktemp("core"), f"fracmodels @ {wheel}")


@pytest.fixture(scope="module")
def every_extra(wheel, tmp_path_factory):
    package = f"fracmodels[book,lab,dask] @ {wheel}"
    return install(tmp_path_factory.mktemp("everything"), package, "pytest")


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    if not (CHECKOUT / ".git").exists():
        pytest.skip("this copy of the sources is not a git repository")
    return install(tmp_path_factory.mktemp("git"), f"fracmodels[book] @ git+{CHECKOUT.as_uri()}")


@pytest.fixture(scope="module")
def headline(from_git, tmp_path_factory):
    folder = tmp_path_factory.mktemp("rerun")
    call(from_git / "fracmodels", *HEADLINE.split(), folder=folder)
    return folder / "results"


def test_the_core_install_needs_no_jupyter(core, tmp_path):
    program = """
import importlib.util, fracmodels as fm
model = fm.papers.load("indonesia")
model.simulate(fm.Caputo(0.9), 10)
[getattr(fm, name) for name in fm.__all__]
print(f"{model.evaluate(model.r0()):.3f}")
print(*filter(importlib.util.find_spec, ["IPython", "jupyter_core", "sphinx", "matplotlib"]))
"""
    assert call(core / "python", "-c", program, folder=tmp_path).stdout.split() == ["0.757"]


def test_the_command_of_a_core_install_asks_for_the_extra(core, tmp_path):
    assert "build" in call(core / "fracmodels", "--help", folder=tmp_path).stdout
    result = call(core / "fracmodels", "run", "--list", folder=tmp_path, check=False)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "[book]" in result.stderr


def test_the_core_tests_pass_at_the_lowest_declared_versions(wheel, tmp_path):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lowest = [line.replace(">=", "==") for line in project["dependencies"]]
    uv("venv", "--python", sys.executable, tmp_path)
    uv("pip", "install", "--python", tmp_path, wheel, *lowest, "pytest", "hypothesis", "pyyaml")
    python = tmp_path / COMMANDS / "python"
    tests = [f"tests/{name}" for name in CORE]
    call(python, "-m", "pytest", "-qx", "-pno:cacheprovider", "-mnot slow", *tests, folder=CHECKOUT)


def test_import_loads_nothing_of_jupyter_sphinx_or_matplotlib(built_book, tmp_path):
    program = "import sys; from fracmodels import *; print(*sys.modules)"
    python = built_book.commands() / "python"
    loaded = set(call(python, "-c", program, folder=tmp_path).stdout.split())
    assert not loaded & {"IPython", "jupyter_core", "nbformat", "sphinx", "matplotlib"}


def test_docstring_examples_run_against_the_wheel(every_extra, tmp_path):
    options = ["--doctest-modules", "-o", "doctest_optionflags=ELLIPSIS NORMALIZE_WHITESPACE"]
    result = call(every_extra / "pytest", *options, "--pyargs", "fracmodels", folder=tmp_path)
    assert " passed" in result.stdout


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.stem)
def test_the_examples_on_a_page_run_against_the_wheel(every_extra, page, tmp_path):
    call(
        every_extra / "python",
        Path(__file__).with_name("examples.py"),
        page,
        HEADLINE,
        folder=tmp_path,
    )


def test_indonesia_with_twice_the_contact_has_twice_the_r0(headline):
    assert "1.514" in (headline / "indonesia.html").read_text(encoding="utf-8")
    assert "orders = [0.7, 1.0]" in (headline / "indonesia.ipynb").read_text(encoding="utf-8")
    assert len(list(headline.glob("*/*.png"))) >= 8


def test_the_page_of_that_rerun_reads_well_in_a_browser(headline, chromium):
    assert problems(chromium, headline / "indonesia.html") == []


def test_your_model_reads_a_file_in_the_users_folder(from_git, tmp_path):
    command = [from_git / "fracmodels", "run", "your_model", "-p", "model_file", "m.toml"]
    (tmp_path / "m.toml").write_text(SIR.replace('"gamma*I"', '"gama*I"'))
    result = call(*command, "--out", "out", folder=tmp_path, check=False)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "gama" in result.stderr

    (tmp_path / "m.toml").write_text(SIR)
    call(*command, "--out", "out", folder=tmp_path)
    assert "3.27" in (tmp_path / "out" / "your_model.html").read_text(encoding="utf-8")
