"""Draw the manual's pictures again, and save the tutorial with fresh output.

ecs-village impact nepal/adaptive-earthquake --over nepal/adaptive-uncertainty --replicates 200 --out poverty
python tools/draw_pictures.py poverty
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbclient
import nbformat
import vl_convert

import ecs_village as ev
from ecs_village.figures import relative_by_group, relative_over_time
from ecs_village.systems.nepal.figures import village_map

DOCS = Path(__file__).parents[1] / "docs"
PPI = 130


def main(study: str) -> None:
    quake = relative_by_group(ev.impact(study, by="consumption"))
    title = {
        "text": "How much less people consume after the earthquake, against their twins without one",
        "subtitle": "By the twins' first year. Means of 200 villages with budgets, and 95% intervals from chance",
    }
    closed = {"from": "2016-03-24", "until": "2016-07-21", "set": {"income.labour_probability": 0}}
    lockdown = {"extends": "nepal/adaptive", "steps": 1095, "changes": [closed]}
    village = ev.Simulation(ev.load_scenario("nepal/earthquake").override({"steps": 1095})).run()
    pictures = {
        "impact": quake.to_dict() | {"title": title},
        "recipe-lockdown": relative_over_time(ev.impact(lockdown, by="size", replicates=4, workers=1)).to_dict(),
        "village": village_map(village, date="2016-08-31").to_dict(),
    }
    for name, picture in pictures.items():
        (DOCS / f"{name}.png").write_bytes(vl_convert.vegalite_to_png(picture, ppi=PPI))
    save_tutorial()


def save_tutorial() -> None:
    """Run the tutorial in an empty folder, since it writes files, and save it with its output."""
    notebook = nbformat.read(DOCS / "tutorial.ipynb", 4)  # type: ignore[no-untyped-call]
    with TemporaryDirectory() as folder:
        nbclient.NotebookClient(notebook, record_timing=False, resources={"metadata": {"path": folder}}).execute()
    notebook.metadata.pop("widgets", None)
    nbformat.write(notebook, DOCS / "tutorial.ipynb")  # type: ignore[no-untyped-call]


if __name__ == "__main__":
    main(*sys.argv[1:]) if sys.argv[1:] and sys.argv[1] != "--help" else print(__doc__)
