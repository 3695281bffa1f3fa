"""The figures that some results' scenario names."""

from pathlib import Path

from ecs_village.documents import Place
from ecs_village.errors import ScenarioError
from ecs_village.figures.declaring import Figure
from ecs_village.figures.series import Series, plain_series
from ecs_village.plugins import find_figures
from ecs_village.results import Results


def figures_of(results: Results) -> tuple[list[Series], list[Figure], list[str]]:
    """The series, the other figures, and why any could not be found. Results may outlive the code that made them."""
    found: list[Figure] = []
    problems = []
    for reference in results.manifest["scenario"].get("model", {}).get("figures", ()):
        try:
            found += find_figures(reference, Path(), Place(f'The figure "{reference.rpartition("/")[2]}" is left out'))
        except ScenarioError as error:
            problems.append(str(error))
    series = [one for one in found if isinstance(one, Series)] or plain_series(results)
    return series, [one for one in found if not isinstance(one, Series)], problems
