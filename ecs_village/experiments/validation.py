"""The first year's income and expenditure, beside a survey's (the Nepal paper's section 4)."""

import csv
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.documents import Place, parse_document, read_text
from ecs_village.errors import ScenarioError, suggest
from ecs_village.experiments.jobs import Job
from ecs_village.experiments.sweeps import replicated, varied_arms
from ecs_village.experiments.workers import Workers, progress
from ecs_village.loading import ScenarioSource, load_scenario
from ecs_village.results import Results
from ecs_village.scenario import Scenario
from ecs_village.settings import convert

Survey = Mapping[str, float] | str | os.PathLike[str]


def validate(
    scenario: ScenarioSource, survey: Survey | None = None, *, workers: int | None = None, scheduler: str | None = None
) -> pl.DataFrame:
    """The mean and range of each category's total in the first year, over every arm and replicate of the scenario.

    `survey` gives the village's surveyed totals by category, spending as a positive number: as a dict, a YAML file
    of `category: total`, or a CSV file of those two columns.
    """
    scenario = load_scenario(scenario)
    surveyed = {} if survey is None else _read_survey(survey)
    if scenario.replicates < 2:
        raise ScenarioError(f"{scenario.name}: one run has no range. Set `replicates`, to 200 for example.")
    scenario = scenario.override({"steps": scenario.unit.per_year, "record.every": "year"})
    design, where = replicated(scenario, varied_arms(scenario), {}), Workers(workers, scheduler)
    jobs = [design.job(run) for run in range(design.runs)]
    with progress("Running", design.runs) as tick:
        budgets = where.measure(scenario, jobs, _budget, tick)
    signs: dict[str, int] = {}  # a category that can go either way stays on the side where it first appears
    for budget in budgets:
        signs = {category: sign for category, (sign, _) in budget.items()} | signs
    for category, (_, place) in surveyed.items():
        if category not in signs:
            raise place.error(f'there is no category "{category}". {suggest(category, signs)}')
    order = list(dict.fromkeys(category for budget in budgets for category in budget))
    rows = []
    for category in sorted(order, key=lambda category: -signs[category]):
        totals = [sign * total * signs[category] + 0.0 for sign, total in (b.get(category, (1, 0.0)) for b in budgets)]
        side, figure = "income" if signs[category] > 0 else "expenditure", surveyed.get(category, (None,))[0]
        rows.append((side, category, sum(totals) / len(totals), min(totals), max(totals), figure))
    floats = dict.fromkeys(("mean", "lowest", "highest", "survey"), pl.Float64)
    table = pl.DataFrame(rows, schema={"side": pl.String, "category": pl.String, **floats}, orient="row")
    return table.with_columns(in_range=pl.col("survey").is_between("lowest", "highest"))


def _budget(job: Job, scenario: Scenario, results: Results) -> dict[str, tuple[int, float]]:
    sides = scenario.observer().budget(results, scenario.parameters)
    signs = {"income": 1, "expenditure": -1}
    return {category: (sign, total) for side, sign in signs.items() for category, total in sides[side].items()}


def _read_survey(survey: Survey) -> dict[str, tuple[float, Place]]:
    if isinstance(survey, Mapping):
        entries = [(name, total, Place("survey")) for name, total in survey.items()]
    else:
        path = Path(survey).expanduser()
        text = read_text(path, str(survey))
        entries = (
            _from_yaml(text, str(survey))
            if path.suffix.lower() in (".yaml", ".yml", ".json")
            else _from_csv(text, str(survey))
        )
    totals: dict[str, tuple[float, Place]] = {}
    for name, total, place in entries:
        category = "_".join(str(name).lower().replace("-", " ").split())
        if category in totals:
            raise place.error(f'"{category}" is repeated: it is also at {totals[category][1]}. Keep one.')
        totals[category] = convert(float, total, category, place), place
    if not totals:
        raise ScenarioError(f"{survey}: there are no totals. Give a category and its total on each line.")
    return totals


def _from_yaml(text: str, name: str) -> list[tuple[Any, Any, Place]]:
    data, place = parse_document(text, name)
    if not isinstance(data, Mapping):
        raise place.error("expected a category and its total on each line, such as `food: 900000`.")
    return [(category, total, place / category) for category, total in data.items()]


def _from_csv(text: str, name: str) -> list[tuple[Any, Any, Place]]:
    """Two columns. The rows above the first that has a number are a title and headings."""
    lines = text.splitlines()
    delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    entries: list[tuple[Any, Any, Place]] = []
    heading = None
    for number, row in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), start=1):
        cells, place = [cell.strip() for cell in row if cell.strip()], Place(f"{name}:{number}")
        if not entries and len(cells) < 2:
            continue
        if cells and len(cells) != 2:
            raise place.error("expected a category and its total. Put a total that has commas in it in quotes.")
        if cells and heading is None and not entries and not any(letter.isdigit() for letter in cells[1][:2]):
            heading = number
        elif cells:
            if delimiter == ";" and re.fullmatch(r"\d{1,3}[.,]\d{3}", cells[1]):
                raise place.error(f'"{cells[1]}" could be thousands or a decimal. Write it without the separator.')
            entries.append((cells[0], cells[1], place))
    return entries
