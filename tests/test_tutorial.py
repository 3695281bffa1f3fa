"""The tutorial runs from top to bottom, in a notebook's own kernel, and shows what it talks about."""

from pathlib import Path

import nbclient
import nbformat
import pytest

pytestmark = pytest.mark.slow

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"


def shown(notebook):
    """Return the kinds of output of each cell that does not write a file. A warning would be a `stream`."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code" and "%%writefile" not in cell.source]
    return [[sorted(output.get("data", [output.output_type])) for output in cell.outputs] for cell in cells]


def test_the_tutorial_runs_and_shows_what_was_saved(tmp_path):
    saved, notebook = nbformat.read(TUTORIAL, 4), nbformat.read(TUTORIAL, 4)
    for cell in notebook.cells:
        for full, small in (
            ("replicates=16", "replicates=6"),
            ("replicates: 20", "replicates: 2"),
            ("households: 18", "households: 6"),
        ):
            cell.source = cell.source.replace(full, small)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown(notebook) == shown(saved)
    showing = [cell for cell in shown(notebook) if cell]
    assert len(showing) == len(shown(notebook)) - 2  # One cell writes the brief, and one defines the grant.
    assert all(len(cell) == 1 and {"text/html", "image/png"} & set(cell[0]) for cell in showing)
    assert "poorest third" in (tmp_path / "brief.html").read_text("utf-8").lower()
