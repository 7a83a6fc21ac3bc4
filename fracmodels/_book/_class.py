"""For a teacher: a rerun for each row of a table, and every notebook without its solutions."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat

from fracmodels._book import _key_results
from fracmodels._book._download import handouts
from fracmodels._book._errors import BookError
from fracmodels._book._execute import execute_each
from fracmodels._book._files import check_writable, staged
from fracmodels._book._rerun import Rerun
from fracmodels._book._roster import Row, read_roster

SUMMARY = "summary.csv"
# Where a spreadsheet would start a formula, whether it splits the line at commas or semicolons.
_FORMULA = re.compile(r"""(?:^|(?<=;))(?=[ "]*[=+\-@＝＋－＠])""")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def write_handouts(root: Path, out: Path) -> int:
    """Write them into `out`, and return how many there are."""
    notebooks = handouts(root)
    with staged(out) as folder:
        for name, notebook in notebooks.items():
            nbformat.write(notebook, folder / name)
    return len(notebooks)


def run_class(
    root: Path, chapter: str, table: Path, given: list[Sequence[Any]], out: Path, solutions: bool
) -> None:
    """Write a folder a row and the summary. `given` is for everyone, and a row's own values win.

    A row that fails stops no other; the error comes at the end.
    """
    known = Rerun(root, chapter, given).known
    numbers = [name for name, each in known.items() if type(each.default) in (int, float)]
    rows = read_roster(table, known, numbers)
    check_writable(out)
    if (out / SUMMARY).exists() and table.samefile(out / SUMMARY):
        raise BookError(f"the summary would replace {table}: rename it, or choose another --out")
    failures: dict[str, str] = {}
    results: dict[str, dict[str, Any]] = {}

    def finished(folder: str, error: Exception | None = None) -> None:
        if error:
            failures[folder] = " ".join(str(error).split())
        outcome = f"failed: {failures[folder]}" if error else "done"
        print(f"[{len(failures) + len(results)}/{len(rows)}] {folder}: {outcome}", flush=True)

    reruns = {}
    for row in rows:
        try:
            _check(row, out / row.folder)
            reruns[row.folder] = Rerun(root, chapter, [*given, *row.values.items()], solutions)
            _key_results.ask(reruns[row.folder].notebook, _key_results.expressions(root, chapter))
        except BookError as error:
            finished(row.folder, error)
    with execute_each({name: run.notebook for name, run in reruns.items()}, Path.cwd()) as runs:
        for folder, future in runs:
            try:
                with reruns[folder].advising():
                    future.result()
                found = _key_results.collect(reruns[folder].notebook)
                reruns[folder].write(out / folder)
            except (BookError, OSError, RuntimeError) as error:  # the last: a kernel did not start
                finished(folder, error)
            else:
                results[folder] = found
                finished(folder)
    with staged(out) as scratch:
        _write_summary(scratch / SUMMARY, rows, results, failures)
    if failures:
        raise BookError(f"{len(failures)} of {len(rows)} rows failed: see {out / SUMMARY}")


def _check(row: Row, folder: Path) -> None:
    if row.fault:
        raise BookError(row.fault)
    if folder.resolve().parent != folder.parent.resolve():
        raise BookError(f"{folder} is a link that leads out of {folder.parent}")
    check_writable(folder)


def _write_summary(
    path: Path, rows: list[Row], results: dict[str, dict[str, Any]], failures: dict[str, str]
) -> None:
    settings = list(dict.fromkeys(name for row in rows for name in row.values))
    keys = list(dict.fromkeys(key for row in rows for key in results.get(row.folder, {})))
    # The mark at the start tells Excel that the file is UTF-8.
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["name", "folder", "status", *settings, *keys, "error"])
        for row in rows:
            failure = failures.get(row.folder)
            where = ["", "failed"] if row.folder in failures else [row.folder, "done"]
            values = map(row.values.get, settings)
            found = map(results.get(row.folder, {}).get, keys)
            writer.writerow(map(_inert, [row.name, *where, *values, *found, failure]))


def _inert(value: Any) -> str:
    """A cell that a spreadsheet shows, and does not compute."""
    text = "" if value is None else " ".join(str(value).split())
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub("'", text)
