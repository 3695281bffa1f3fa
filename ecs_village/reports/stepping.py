"""What the explorer shows: a scenario and its baseline, stepped together."""

import traceback
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import yaml

from ecs_village.clock import Clock, Unit
from ecs_village.config.land_units import shown_units
from ecs_village.config.loading import bundled_scenarios
from ecs_village.config.scenario import Scenario
from ecs_village.config.twins import twin_of
from ecs_village.errors import VillageError, VillageWarning
from ecs_village.figures.definitions import Figure
from ecs_village.figures.drawing import ANNOTATION, GREY, shown_statistic
from ecs_village.figures.moments import day
from ecs_village.figures.named_figures import figures_of
from ecs_village.files.values import plain
from ecs_village.model.observers import Interval
from ecs_village.output.results import Results
from ecs_village.output.wording import figure_text
from ecs_village.reports.introduction import difference_in_words
from ecs_village.reports.sections import Section, section
from ecs_village.reports.shared_scales import Spec, with_shared_scales
from ecs_village.running.simulation import Simulation

NAMES = ("This scenario", "Baseline")


class Playback:
    """A run of one scenario that can give its results at any step.

    Going forward continues the run, and going back repeats it from the start.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.warnings: list[str] = []
        self._sim: Simulation | None = None
        self._results: dict[int, Results] = {}
        """The results by step. Only those of the run's last step and of the latest other request are kept."""
        self._sections: dict[tuple[str, int], Section] = {}
        self._summaries: dict[int, dict[str, Any]] = {}

    def at(self, step: int) -> Results:
        """Return the results as they would be if the run ended at a step."""
        if step not in self._results:
            # A simulation that raises cannot go on, so it is put back only once it has stepped.
            sim, self._sim, last = self._sim, None, self.scenario.steps
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", VillageWarning)
                if sim is None or sim.clock.step > step:
                    every = Interval.MONTH if self.scenario.unit.per_year > 1 else Interval.STEP
                    sim = Simulation(attrs.evolve(self.scenario, record_every=every))
                sim.step(min(step, sim.clock.steps) - sim.clock.step)  # a system may have stopped it
                results = sim.results()
            ours = (str(one.message) for one in caught if issubclass(one.category, VillageWarning))
            self._sim, self.warnings = sim, list(dict.fromkeys([*self.warnings, *ours]))
            self._results = {at: kept for at, kept in self._results.items() if at == last} | {step: results}
            self._sections = {key: kept for key, kept in self._sections.items() if key[1] == last}
        return self._results[step]

    def summary(self, step: int) -> dict[str, Any]:
        """Return the run's summary statistics as if it ended at `step`, by name. The result is cached for each step."""
        if step not in self._summaries:
            self._summaries[step] = _statistics(self.at(step))
        return self._summaries[step]

    def drawn(self, figure: Figure, step: int) -> Section:
        """Draw a figure from the run's results up to `step`, and return it as a section of the explorer's page."""
        results, key = self.at(step), (figure.title, step)
        if key not in self._sections:
            self._sections[key] = section(figure.title, figure.about, [partial(figure, results)], "pair")
        return self._sections[key]


class Comparison:
    """The figures and table of the explorer (the live web page), which show a scenario's run beside its baseline's.

    A figure's scales should not jump while the user moves through time. Each figure is therefore drawn for all the
    steps simulated so far. When the user goes back to an earlier step, the browser usually reuses that figure.
    """

    def __init__(self, ours: Playback, baseline: Playback) -> None:
        self.ours, self.baseline = ours, baseline
        self._furthest = -1
        self._results: Results
        self._lines: Section
        self._maps: list[tuple[Figure, Section]] = []

    def run_to(self, step: int) -> None:
        """Run both scenarios as far as a step and draw their figures, unless they have already gone that far."""
        if step <= self._furthest:
            return
        self._results = self.ours.at(step)
        self.baseline.at(step)
        live = [figure for figure in figures_of(self._results)[1] if figure.live]
        self._lines = over_time(self.ours, self.baseline, step)
        self._maps = [(figure, self._side_by_side(figure, step, [])) for figure in live]
        self._furthest = step

    def sections(self, step: int) -> list[Section]:
        """Return the sections of the explorer's page at `step`: the maps, a slot for the table, and the line charts.

        `run_to` must already have reached that step.

        A map holds data for a selection of the dates simulated so far, and the browser shows one of them. If the date
        of `step` is not among them, the map is drawn again for that date. Its scales still cover the later dates, so
        that the colours keep their meaning.
        """
        name = time_of_step(self.ours.scenario.clock(), step)["name"]
        maps = [
            drawn
            if step == self._furthest or all(_can_show(spec, name) for spec in drawn["specs"])
            else self._side_by_side(figure, step, drawn["specs"])
            for figure, drawn in self._maps
        ]
        return [*maps, section("The two runs in numbers", "", []) | {"id": "summary"}, self._lines]

    def numbers(self, step: int) -> dict[str, Any]:
        """Return a dict with a `table` of the scenario's and the baseline's statistics at `step`.

        Its key `difference` holds a sentence on how the two runs differ.
        """
        name = time_of_step(self.ours.scenario.clock(), step)["name"]
        summaries = self.ours.summary(step), self.baseline.summary(step)
        note = (
            f"The table treats both runs as if they ended at {name}. Another seed gives other numbers. To tell an "
            'effect from chance, run "ecs-village impact", which compares many pairs of runs.'
        )
        rows = [(f"Up to {name}", *NAMES), *_table_rows(self._results, *summaries)]
        return {
            "table": {"rows": rows, "note": note},
            "difference": difference_in_words(self._results, *summaries, name),
        }

    def _side_by_side(self, figure: Figure, step: int, of_longer_run: list[Spec]) -> Section:
        """Return a page section that shows one figure twice, for the scenario and for its baseline, up to `step`.

        The two charts share their scales of colour and size. `of_longer_run` holds any charts of the same figure at a
        later step, whose values the scales must also cover.
        """
        try:
            left, right = self.ours.drawn(figure, step), self.baseline.drawn(figure, step)
        except Exception as error:  # a user's figure that fails must not hide the others
            return section(figure.title, "", []) | {"missing": f"This figure failed: {error_in_words(error)}"}
        specs = with_shared_scales([*of_longer_run, *left["specs"], *right["specs"]])[len(of_longer_run) :]
        return left | {"specs": left["specs"] and specs, "captions": NAMES}


def _can_show(spec: Spec, moment: str) -> bool:
    """Return whether a chart's time slider can show the date or year `moment`, such as "25 Apr 2015", without a
    redraw.
    """
    moments = next((param["value"] for param in spec.get("params", ()) if param["name"] == "moments"), ())
    return moment in moments and spec["usermeta"].get("moves", True)


def error_in_words(error: Exception) -> str:
    """Return an error's message, followed by its notes. Unless it is a `VillageError`, also print its traceback."""
    if not isinstance(error, VillageError):
        traceback.print_exception(error)
    return " ".join([str(error) if isinstance(error, VillageError) else repr(error), *getattr(error, "__notes__", ())])


def usual_baseline(scenario: Scenario) -> Scenario:
    """Return the same scenario without its shock, or the scenario itself if it has no shock."""
    return twin_of(scenario) or scenario


def time_of_step(clock: Clock, step: int) -> dict[str, Any]:
    """Return a dict that describes one step of a run for the explorer's page.

    `step` is the step's number, `name` is a label such as "25 Apr 2015" or "Year 1200", and `time` is an ISO date or a
    year.
    """
    if isinstance(clock.start, int):
        return {"step": step, "name": f"Year {clock.start + step - 1}", "time": clock.start + step - 1}
    return {"step": step, "name": day(clock.date_of(step)), "time": clock.date_of(step).isoformat()}


def timeline(clock: Clock) -> dict[str, Any]:
    """Return a dict that tells the explorer's time controls where they can stop.

    `stops` lists the positions of the time slider. `strides` lists the steps to which the page can jump when the user
    moves forward by a unit of time. For example, in a daily model, `strides["month"]` lists the steps that end a month.
    `strides["day"]` is None, since every step ends a day.
    """
    units = list(Unit)[list(Unit).index(clock.unit) :]
    strides = {
        unit.value: None if unit is clock.unit else clock.steps_on(f"{unit}_end", 1, clock.steps) for unit in units
    }
    recorded = clock.steps_on("month_end", 1, clock.steps) if clock.unit is Unit.DAY else range(clock.steps)
    return {"stops": [time_of_step(clock, step) for step in sorted({0, *recorded, clock.steps})], "strides": strides}


def over_time(ours: Playback, baseline: Playback, step: int) -> Section:
    """Return the explorer's section of line charts, each with a line for the scenario and its baseline up to `step`."""
    runs = dict(zip(NAMES, (ours.at(step), baseline.at(step)), strict=True))
    lines = [partial(series.beside, runs) for series in figures_of(ours.at(step))[0] if series.table in ours.at(step)]
    try:
        drawn = section("Over time", "The grey vertical line marks the date that the page shows.", lines, "tiles")
    except Exception as error:  # a user's series that fails must not hide the maps and the table
        return section("Over time", "", []) | {"missing": f"A figure failed: {error_in_words(error)}"}
    return drawn | {"specs": [_with_line_at_now(spec) for spec in drawn["specs"]]}


def _with_line_at_now(spec: Spec) -> Spec:
    """Add a vertical line to a Vega-Lite chart over time, to mark the date that the explorer's page is showing.

    The page moves the line by setting the chart's parameter `now`.
    """
    line = {
        "data": {"values": [{}]},
        "mark": {"type": "rule", "color": GREY, "strokeWidth": 2, "clip": True},
        "encoding": {"x": {"value": {"expr": "scale('x', now)"}}},
        "description": ANNOTATION,
    }
    own = {key: spec[key] for key in ("mark", "encoding", "layer", "data") if key in spec}
    frame = {key: part for key, part in spec.items() if key not in own}
    return frame | {"layer": [own, line], "params": [{"name": "now", "value": 0}]}


def headlines(ours: Results, baseline: Results) -> list[tuple[str, str, str]]:
    """Return a row for each statistic of the summary: its meaning and unit, then its value in each of two runs."""
    return _table_rows(ours, _statistics(ours), _statistics(baseline))


def _statistics(results: Results) -> dict[str, Any]:
    summary = results["summary"].row(0, named=True)
    return {name: value for name, value in summary.items() if name not in ("run", "replicate", "seed")}


def _table_rows(results: Results, ours: Mapping[str, Any], baseline: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    rows = []
    for name in ours:
        (meaning, unit, own), (*_, other) = (shown_statistic(results, name, one.get(name)) for one in (ours, baseline))
        rows.append((f"{meaning} ({unit})" if unit else meaning, figure_text(own), figure_text(other)))
    return rows


def as_yaml(source: str, scenario: Scenario, changed: Mapping[str, Any]) -> str:
    """Return the text of a scenario file that repeats the run which the user has set up in the explorer.

    The file extends `source`, the scenario that the user started from, and works from any folder. It sets the seed of
    `scenario`, and the values that `scenario` has for the keys in `changed`.
    """
    extends = source if source in bundled_scenarios() else Path(scenario.name).resolve().as_posix()
    shown = shown_units(scenario)
    values = {key: shown.written(key, plain(scenario.value(key)), exact=True) for key in changed}
    data = {"extends": extends, "seed": scenario.seed, **({"parameters": values} if values else {})}
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
