"""Rerun a chapter's cells in this process, as papermill would, and keep what they compute."""

from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import jupytext
import matplotlib

BOOK = Path(__file__).parents[1] / "book"


def run_chapter(stem, **parameters):
    """The chapter at other values; `built_book.chapter` has it at the book's."""
    matplotlib.use("agg")
    (path,) = BOOK.glob(f"*/{stem}.md")
    names, outputs = {}, []

    def display(data, raw, metadata):
        outputs.append({"data": data, "metadata": metadata})

    def png(figure):
        """The build draws the book's figures; a rerun's need only show that they can be drawn."""
        figure.set_layout_engine("none")
        figure.draw_without_rendering()
        return ""

    with (
        mock.patch("fracmodels.report._figures._png", png),
        mock.patch("fracmodels.report._markdown.display", display),
        mock.patch("fracmodels.report._figures.display", display),
    ):
        for index, cell in enumerate(jupytext.read(path).cells):
            if cell.cell_type == "code":
                exec(compile(cell.source, f"<{stem}, cell {index}>", "exec"), names)
            if "parameters" in cell.metadata.get("tags", []):
                names.update(parameters)
    return as_chapter(names, outputs)


def as_chapter(names, displayed):
    """A chapter's variables as attributes, with its `outputs`, `prose`, `figures` and `rows`."""
    outputs = [{"data": o["data"], **o["metadata"].get("fracmodels", {})} for o in displayed]
    names["outputs"] = outputs
    names["prose"] = "\n".join(output["data"].get("text/markdown", "") for output in outputs)
    names["figures"] = [output["figure"] for output in outputs if "figure" in output]
    ledgers = [output["ledger"] for output in outputs if "ledger" in output]
    names["rows"] = {row["item"]: row for ledger in ledgers for row in ledger["rows"]}
    return SimpleNamespace(**names)
