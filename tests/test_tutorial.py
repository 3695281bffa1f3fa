"""The tutorial runs from top to bottom, in a notebook's own kernel, and shows what it talks about."""

from pathlib import Path

import nbclient
import nbformat

TUTORIAL = Path(__file__).parents[1] / "docs" / "tutorial.ipynb"


def shown(notebook):
    """The kinds of thing that each cell shows. A warning would be a `stream`."""
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    return [[sorted(output.get("data", [output.output_type])) for output in cell.outputs] for cell in cells]


def test_the_tutorial_runs_and_shows_what_was_saved(tmp_path):
    saved, notebook = nbformat.read(TUTORIAL, 4), nbformat.read(TUTORIAL, 4)
    for cell in notebook.cells:
        cell.source = cell.source.replace("replicates=10", "replicates=3").replace(
            '"replicates": 10', '"replicates": 3'
        )
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert shown(notebook) == shown(saved)
    showing = [cell for cell in shown(notebook) if cell]
    assert len(showing) == len(shown(notebook)) - 1  # the other defines the policy
    assert all(len(cell) == 1 and {"text/html", "image/png"} & set(cell[0]) for cell in showing)
