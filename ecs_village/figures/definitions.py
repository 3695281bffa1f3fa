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
    """A function from results to a chart, with the title and caption that a report gives it. `figure` makes one."""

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

        Given a sweep, a figure of one run shows the sweep's first run, or the run with the number `run`. Raise
        `NothingToDraw` if the results lack a table that the figure needs.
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
    """Return a decorator that makes a figure of `function(results, **options)`, which returns an Altair chart.

    The first paragraph of the function's docstring is the figure's caption.

    Args:
        title: The figure's heading in a report.
        needs: The tables that the function reads. If the results lack one, the figure raises `NothingToDraw`.
        live: Whether the explorer shows the figure, beside the baseline's.
        of_one_run: Whether the figure shows a single run. If not, it is given a whole sweep, and a sweep's report shows
            it.
    """
    return lambda draw: Figure(draw, title, needs, live=live, of_one_run=of_one_run)


def themed(chart: Chart) -> Chart:
    """Return a chart with the project's fonts and colours, unless its author has configured it. Raise `ResultsError` if
    it is not an Altair chart.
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
