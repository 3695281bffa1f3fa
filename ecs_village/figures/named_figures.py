"""Finding the figures that the scenario of some results names under `model.figures`."""

import warnings
from pathlib import Path

from ecs_village.config.plugins import find_figures, source_of
from ecs_village.config.trust import is_trusted, trust
from ecs_village.errors import ScenarioError, VillageNote
from ecs_village.figures.definitions import Figure
from ecs_village.figures.series import Series, measured_series, plain_series
from ecs_village.files.documents import Place
from ecs_village.output.results import Results


def figures_of(results: Results) -> tuple[list[Series], list[Figure], list[str]]:
    """Load the figures that the results' scenario lists under `model.figures`.

    Return three lists: the figures of one quantity over time (`Series`), the other figures, and a message for each
    figure that is left out. A figure is left out if its code cannot be found. For safety, it is also left out if the
    user has neither run that code before nor allowed it with `--trust`.

    The first list also gets a figure for each numeric column that the model's code added with `sim.measure`. If the
    scenario lists no `Series` at all, the first list is filled with default figures, one for each numeric column of the
    results.
    """
    found: list[Figure] = []
    problems = []
    for reference in _figure_references(results):
        place = Place(f'The figure "{reference.rpartition("/")[2]}" is left out')
        if not is_trusted(reference, Path()):
            module, file = source_of(reference, Path())
            cause = f"it would run {file.name if file else module}, which you have not run as it now is"
            problems.append(f"{place}: {cause}. If you trust that code, add --trust (trust=True in Python).")
            warnings.warn(problems[-1], VillageNote, stacklevel=2)
            continue
        try:
            found += find_figures(reference, Figure, Path(), place)
        except ScenarioError as error:
            problems.append(str(error))
    series = [one for one in found if isinstance(one, Series)]
    series = [*series, *measured_series(results)] if series else plain_series(results)
    return series, [one for one in found if not isinstance(one, Series)], problems


def trust_figures(results: Results) -> None:
    """Record that the user trusts the Python code that draws the figures of these results, so that it may be run."""
    for reference in _figure_references(results):
        trust(reference, Path())


def _figure_references(results: Results) -> list[str]:
    """Return the reference, as `module:name`, of each figure that the results' scenario names."""
    return [*map(str, results.manifest["scenario"].get("model", {}).get("figures", ()))]
