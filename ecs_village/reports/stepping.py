"""What the explorer shows: a scenario and its baseline, stepped together."""

import inspect
import warnings
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import yaml

from ecs_village.config.land_units import shown_units
from ecs_village.config.loading import bundled_scenarios
from ecs_village.config.scenario import Scenario
from ecs_village.config.twins import twin_of
from ecs_village.errors import VillageWarning
from ecs_village.figures.definitions import Figure
from ecs_village.figures.drawing import shown_statistic
from ecs_village.figures.named_figures import figures_of
from ecs_village.files.values import plain
from ecs_village.model.observers import Interval
from ecs_village.output.results import Results
from ecs_village.output.wording import figure_text
from ecs_village.reports.sections import Section, section
from ecs_village.running.simulation import Simulation

NAMES = ("This scenario", "Baseline")


class Playback:
    """One scenario, at whichever step is asked for. Going forward continues the run, and going back repeats it."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.warnings: list[str] = []
        self._sim: Simulation | None = None
        self._results: dict[int, Results] = {}
        """For the last step of the run, and the latest other that was asked for."""
        self._sections: dict[tuple[str, int], Section] = {}

    def at(self, step: int) -> Results:
        if step not in self._results:
            # A simulation that raises is spent, so it is put back only once it has stepped.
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

    def drawn(self, figure: Figure, step: int) -> Section:
        results, key = self.at(step), (figure.title, step)
        if key not in self._sections:
            is_dated = "date" in inspect.signature(figure).parameters and self.scenario.unit.per_year > 1
            is_dated &= step < self.scenario.steps  # at the end, a figure opens where it would in a report
            now: dict[str, Any] = {"date": self.scenario.clock().date_of(step)} if is_dated else {}
            self._sections[key] = section(figure.title, figure.about, [partial(figure, results, **now)], "pair")
        return self._sections[key]


def usual_baseline(scenario: Scenario) -> Scenario:
    """Return the scenario's twin, or the scenario as it was loaded if it has no shock."""
    return twin_of(scenario) or scenario


def over_time(ours: Playback, baseline: Playback, step: int) -> Section:
    runs = dict(zip(NAMES, (ours.at(step), baseline.at(step)), strict=True))
    lines = [partial(series.beside, runs) for series in figures_of(ours.at(step))[0] if series.table in ours.at(step)]
    return section("Over time", "", lines, "tiles")


def side_by_side(ours: Playback, baseline: Playback, step: int) -> list[Section]:
    pairs = ((ours.drawn(one, step), baseline.drawn(one, step)) for one in figures_of(ours.at(step))[1] if one.live)
    return [
        left | {"specs": left["specs"] and left["specs"] + right["specs"], "captions": NAMES} for left, right in pairs
    ]


def headlines(ours: Results, baseline: Results) -> list[tuple[str, str, str]]:
    """Each statistic's name, and its value in each."""
    here, there = (results["summary"].row(0, named=True) for results in (ours, baseline))
    rows = []
    for name in [name for name in here if name not in ("run", "replicate", "seed")]:
        (meaning, unit, own), (*_, other) = (shown_statistic(ours, name, side.get(name)) for side in (here, there))
        rows.append((f"{meaning} ({unit})" if unit else meaning, figure_text(own), figure_text(other)))
    return rows


def as_yaml(source: str, scenario: Scenario, changed: Mapping[str, Any]) -> str:
    """A file that gives the same run from any folder."""
    extends = source if source in bundled_scenarios() else Path(scenario.name).resolve().as_posix()
    shown = shown_units(scenario)
    values = {key: shown.written(key, plain(scenario.value(key)), exact=True) for key in changed}
    data = {"extends": extends, "seed": scenario.seed, **({"parameters": values} if values else {})}
    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
