"""The references stand for their chapters, and nbval fails when it should and only then."""

import shutil
import subprocess
import sys

import nbformat
import pytest

from fracmodels._book._errors import BookError
from fracmodels._util.book import ROOT

from recorder import record
from references import FOLDER, drift, refresh
from small_book import SmallBook


def test_every_chapter_has_a_reference_with_its_code():
    assert drift(ROOT, FOLDER) == [], "run `python3 run.py refresh`"


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_reference_is_small_and_has_no_images(path):
    assert path.stat().st_size < 300_000
    assert '"image/' not in path.read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def decay_reference(tmp_path_factory):
    root = SmallBook(tmp_path_factory.mktemp("book")).root
    refresh(root, root, [])
    return root / "decay.ipynb"


@pytest.fixture
def folder(tmp_path, decay_reference):
    """A folder like this one, whose only reference is the small book's."""
    folder = tmp_path / "references"
    folder.mkdir()
    for path in (decay_reference, ROOT / "tests" / "conftest.py"):
        shutil.copy(path, folder)
    return folder


def nbval_after(folder, old, new, is_recorded=False):
    """nbval's run of a reference whose code changed after its outputs were stored."""
    path = folder / "decay.ipynb"
    text = path.read_text(encoding="utf-8")
    assert text.count(old) == 1
    path.write_text(text.replace(old, new), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-c", ROOT / "pyproject.toml", "--nbval", path]
    if is_recorded:
        record({"decay": nbformat.read(path, as_version=4)}, print, folder.parent)
        command.append(f"--recordings={folder.parent}")
    return subprocess.run([*command, "--color=no"], cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
@pytest.mark.parametrize("is_recorded", [False, True])
def test_nbval_fails_when_r0_in_markdown_goes_from_2_00_to_2_01(folder, is_recorded):
    result = nbval_after(folder, "beta = 0.5 ", "beta = 0.5025 ", is_recorded)
    assert result.returncode == 1
    assert "mismatch 'text/markdown'" in result.stdout
    assert "R_0 = 2.01" in result.stdout
    assert "1 failed, 4 passed" in result.stdout


@pytest.mark.slow
def test_nbval_passes_when_a_figure_changes_size(folder):
    result = nbval_after(folder, "figsize=(4, 3)", "figsize=(5, 2)")
    assert result.returncode == 0, result.stdout
    assert "5 passed" in result.stdout


def test_a_reference_keeps_text_and_drops_pictures(decay_reference):
    cells = nbformat.read(decay_reference, as_version=4).cells
    assert cells[1].outputs[1].data["text/markdown"] == r"We find $\mathcal R_0 = 2.00$."
    assert [output.data for output in cells[2].outputs] == [{"text/plain": "<Figure>"}] * 2
    assert cells[3].outputs[0].data["text/html"] == "<slider>"


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("beta = 0.5", "beta = 0.6", ["decay: the code differs"]),
        ("[hide-input]", "[hide-input, nbval-skip]", ["decay: the code differs"]),
        ("A chapter in miniature", "Other prose", []),
    ],
)
def test_a_chapter_cannot_drift_from_its_reference(book, folder, old, new, expected):
    book.edit(old, new)
    assert drift(book.root, folder) == expected


def test_a_missing_stray_or_unexecuted_reference_is_found(book, folder):
    reference = nbformat.read(folder / "decay.ipynb", as_version=4)
    reference.cells[1].update(execution_count=None, outputs=[])
    nbformat.write(reference, folder / "decay.ipynb")
    assert drift(book.root, folder) == ["decay: a cell was never executed"]
    (folder / "decay.ipynb").rename(folder / "old.ipynb")
    assert drift(book.root, folder) == ["old: no chapter", "decay: no reference"]


@pytest.mark.slow
def test_a_failed_refresh_keeps_the_reference(book, folder, decay_reference):
    book.edit("6 * 7", "6 / 0")
    with pytest.raises(BookError, match="ZeroDivisionError"):
        refresh(book.root, folder, ["decay"])
    assert (folder / "decay.ipynb").read_bytes() == decay_reference.read_bytes()
