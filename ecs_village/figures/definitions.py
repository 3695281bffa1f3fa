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
    """Results that lack what a figure needs. A report says so in the figure's place."""


class Figure(Drawable):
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
        """Of a sweep, a figure of one run shows the first, or the one with the number `run`."""
        results = opened(results)
        if missing := [table for table in self.needs if table not in results]:
            never = results.manifest["scenario"]["record"]["every"] == "never"
            advice = " With `record: {every: never}`, only the summary and events are kept." if never else ""
            advice += " This figure is of what ev.impact returns." * ("impact" in self._draw.__module__)
            raise NothingToDraw(f'These results have no table "{missing[0]}".{advice}')
        if run is not None or (self.of_one_run and "design" in results.manifest):
            results = OneRun(results, run)
        return themed(self._draw(results, **options))


def figure(
    title: str, *, needs: tuple[str, ...] = (), live: bool = False, of_one_run: bool = True
) -> Callable[[Callable[..., Chart]], Figure]:
    """Declare `function(results, **options)`, which returns an Altair chart. Its docstring is the caption.

    `needs` names the tables that it reads. The explorer shows a `live` figure beside the baseline's.
    """
    return lambda draw: Figure(draw, title, needs, live=live, of_one_run=of_one_run)


def themed(chart: Chart) -> Chart:
    if not hasattr(chart, "configure"):
        raise ResultsError(f"A figure must return an Altair chart, not a {type(chart).__name__}.")
    if chart["config"] is not alt.Undefined:  # the author's own
        return chart
    chart = chart.copy(deep=False)
    chart.config = THEME
    return chart


def opened(results: Source) -> Results:
    return results if isinstance(results, Results) else read_results(results)
