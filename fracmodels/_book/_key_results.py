"""A run's key results: its ledger's R0 and tally, and what book/key_results.toml asks for."""

import tomllib
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, v4

from fracmodels._book._source import all_outputs, notes

# A last cell, which is taken out again. One result that fails must not cost the student's run.
_PROBE = """
def _key_results(expressions):
    from IPython.display import display

    results = {}
    for heading, expression in expressions.items():
        try:
            value = eval(expression, globals())
            plain = value is None or isinstance(value, str)
            results[heading] = value if plain else float(f"{value:.6g}")
        except Exception as error:
            results[heading] = f"not computed: {error}"
    pairs = list(results.items())
    display({"text/plain": ""}, raw=True, metadata={"fracmodels": {"results": {"pairs": pairs}}})
"""


def expressions(root: Path, chapter: str) -> dict[str, str]:
    path = root / "book" / "key_results.toml"
    listed = tomllib.loads(path.read_text(encoding="utf-8")) if path.exists() else {}
    return listed.get(chapter, {})


def ask(notebook: NotebookNode, wanted: dict[str, str]) -> None:
    """Before the notebook is executed."""
    notebook.cells.append(v4.new_code_cell(f"{_PROBE}\n_key_results({wanted!r})"))


def collect(notebook: NotebookNode) -> dict[str, Any]:
    """After it is executed. This leaves the notebook as it was before `ask`."""
    probe = notebook.cells.pop()
    results: dict[str, Any] = {}
    for ledger in filter(None, (notes(output, "ledger") for output in all_outputs(notebook))):
        # A row that the student's values affect passes no judgement, so it is counted apart.
        affected = [row["verdict"] for row in ledger.get("rows", []) if row["affected"]]
        results["R0"] = ledger["r0"]
        results |= {verdict: n - affected.count(verdict) for verdict, n in ledger["tally"].items()}
        results["affected"] = len(affected)
    for output in probe.outputs:
        results |= dict(notes(output, "results").get("pairs", []))
    return results
