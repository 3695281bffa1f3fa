"""Declaring a figure: a function from results to a chart, which a scenario can name and a report can show."""

import inspect
import os
from collections.abc import Callable
from functools import update_wrapper
from typing import Any

from ecs_village.errors import ResultsError
from ecs_village.figures.drawing import THEME, Chart, alt
from ecs_village.model.figures import Drawable
from ecs_village.output.results import OneRun, Results, read_results

Source = Results | str | os.PathLike[str]


class NothingToDraw(ResultsError):
    """The error that a figure raises when the results lack what it needs. A report shows its message in the figure's
    place.
    """


class Figure(Drawable):
    """A function that draws a chart from results, together with its title and caption in a report.

    Make one with the `@figure` decorator.
    """

    def __init__(
        self, draw: Callable[..., Chart], title: str, needs: tuple[str, ...], *, live: bool, of_one_run: bool
    ) -> None:
        update_wrapper(self, draw)
        self.title, self.needs, self.live, self.of_one_run = title, needs, live, of_one_run
        self.about = " ".join((inspect.getdoc(draw) or "").partition("\n\n")[0].split())
        self._draw = draw

    def __repr__(self) -> str:
        return f"Figure({self.title})"

    def __call__(self, results: Source, *, run: int | None = None, **options: Any) -> Chart:
        """Draw the figure from some results, or from the folder that holds them.

        If the results hold many runs and the figure shows only one, it shows the first. Give `run` to choose a run by
        its number. `options` are passed to the drawing function. Raise `NothingToDraw` if the results lack a table that
        the figure needs.
        """
        results = opened(results)
        if missing := [table for table in self.needs if table not in results]:
            never = results.manifest["scenario"]["record"]["every"] == "never"
            advice = " With `record: {every: never}`, only the summary and events are kept." if never else ""
            if "impact" in self._draw.__module__:
                advice += " Give this figure the results that ev.impact returns."
            raise NothingToDraw(f'These results have no table "{missing[0]}", which the figure needs.{advice}')
        if run is not None or (self.of_one_run and "design" in results.manifest):
            results = OneRun(results, run)
        return themed(self._draw(results, **options))


def figure(
    title: str, *, needs: tuple[str, ...] = (), live: bool = False, of_one_run: bool = True
) -> Callable[[Callable[..., Chart]], Figure]:
    """Return a decorator that turns a drawing function into a `Figure`, which a report can show.

    The function is called as `function(results, **options)`, and must return an Altair chart.

    The first paragraph of the function's docstring is the figure's caption.

    Args:
        title: The figure's heading in a report.
        needs: The names of the tables of results that the function reads. If the results lack one, the figure raises
            `NothingToDraw`.
        live: Whether the interactive page of `ecs-village explore` shows the figure. That page draws it twice: for the
            scenario, and for the baseline with which the scenario is compared.
        of_one_run: Whether the figure shows a single run. If false, the function is given all the runs of a sweep (a
            batch of runs), and the figure appears in the sweep's report.
    """
    return lambda draw: Figure(draw, title, needs, live=live, of_one_run=of_one_run)


def themed(chart: Chart) -> Chart:
    """Return a chart with the project's fonts and colours. A chart that already has its own `config` is left as it is.

    Raise `ResultsError` if `chart` is not an Altair chart.
    """
    if not hasattr(chart, "configure"):
        raise ResultsError(f"A figure must return an Altair chart, not a {type(chart).__name__}.")
    if chart["config"] is not alt.Undefined:  # the figure's author has set its style
        return chart
    chart = chart.copy(deep=False)
    chart.config = THEME
    return chart


def opened(results: Source) -> Results:
    """Return the results themselves, reading them first if they are given as a folder."""
    return results if isinstance(results, Results) else read_results(results)
