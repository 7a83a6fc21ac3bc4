import os
from pathlib import Path

import pytest

from browser import open_chromium
from small_book import SmallBook

# Before NumPy loads: on matrices this small, threads only fight over the cores.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


# The longest go first, so that no core ends up idle. Chapters follow, as they wait for the site.
FIRST = ["test_site.py", "test_install.py"]


def pytest_addoption(parser):
    parser.addoption(
        "--recordings",
        type=Path,
        metavar="FOLDER",
        help="an empty folder for the chapters' executions, or with --nbval one that has them",
    )


def pytest_collectstart(collector):
    """Make `pytest --nbval` run the references as the book runs its chapters."""
    if collector.path.suffix == ".ipynb":
        # Here, so that other tests do not wait for Jupyter to load.
        from fracmodels._book._execute import KERNEL_ENVIRONMENT, prepare_fonts

        from references import IMAGE_TYPES, PLACEHOLDERS

        collector.skip_compare += IMAGE_TYPES
        collector.sanitize_patterns.update(PLACEHOLDERS)
        collector.config.option.nbval_current_env = True
        os.environ.update(KERNEL_ENVIRONMENT)
        prepare_fonts()
        if folder := collector.config.getoption("recordings"):
            from built_book import BuiltBook
            from playback import Playback

            collector.setup = lambda: setattr(
                collector, "kernel", Playback(BuiltBook(folder).notebook(collector.path.stem))
            )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if item.path.parent.name == "chapters":
            item.add_marker(pytest.mark.slow)
    items.sort(
        key=lambda i: (*(i.path.name != name for name in FIRST), i.path.parent.name != "chapters")
    )


@pytest.fixture(scope="session")
def built_book(request, tmp_path_factory):
    from built_book import BuiltBook

    own = tmp_path_factory.getbasetemp()
    shared = own.parent if hasattr(request.config, "workerinput") else own
    needs_site = any(item.path.name == "test_site.py" for item in request.session.items)
    return BuiltBook(request.config.getoption("recordings") or shared, needs_site)


@pytest.fixture
def book(tmp_path):
    return SmallBook(tmp_path / "source")


@pytest.fixture
def read(tmp_path):
    """`read_counts`, of a file with the given text or bytes."""
    from fracmodels.counts import read_counts

    def read(content, *args, **options):
        file = tmp_path / "counts.csv"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_counts(file, *args, **options)

    return read


@pytest.fixture
def chromium():
    with open_chromium() as browser:
        yield browser
