"""Validation of the first simulated year's income and expenditure against a survey (the Nepal paper's section 4)."""

import os
import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from ecs_village.config.loading import ScenarioSource, load_scenario
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import convert
from ecs_village.errors import ScenarioError, TableError, VillageError
from ecs_village.experiments.jobs import Job
from ecs_village.experiments.mistyped_names import measure_checking_names
from ecs_village.experiments.sweeps import replicated, varied_arms
from ecs_village.experiments.workers import Workers, progress
from ecs_village.files.documents import Place, parse_document, read_text
from ecs_village.files.tables.cells import tidy
from ecs_village.files.tables.formats import read_grid
from ecs_village.files.tables.numbers import Notation, bare
from ecs_village.files.tables.sources import InputTable, open_table
from ecs_village.files.values import Unfit
from ecs_village.model.observers import Observer
from ecs_village.output.results import Results

Survey = Mapping[str, float] | str | os.PathLike[str]
Entry = tuple[Any, Any, Place]

_SIGNS = {"income": 1, "expenditure": -1}
_SUMS = ("total", "grand_total", "total_income", "total_expenditure")
"""The labels of a spreadsheet's rows of totals, which are skipped because they are not categories."""


def validate(
    scenario: ScenarioSource, survey: Survey | None = None, *, workers: int | None = None, scheduler: str | None = None
) -> pl.DataFrame:
    """Simulate the first year, and compare the village's income and expenditure in each category with a survey's.

    Args:
        scenario: The scenario to run, as a name, a path, a mapping or a `Scenario`. It needs 2 or more `replicates`.
            If it has `arms` or `vary`, every variant is run and their results are pooled.
        survey: The village's surveyed totals by category, with spending as a positive number. It is a dict, a YAML file
            of `category: total`, or a table file with those two columns.
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.

    Returns:
        A table with a row for each `category`: its `side` (income or expenditure), the `mean`, `lowest` and `highest`
        total over the runs, the `survey` total, and whether that is `in_range`.

    Raises:
        ScenarioError: There are too few replicates, the model keeps no budget, or the survey cannot be read or names a
            category that the model lacks.
        VillageError: A run failed.

    Example:
        table = ev.validate("study.yaml", {"food": 900_000})
    """
    scenario = load_scenario(scenario)
    surveyed, headings = ({}, {}) if survey is None else read_survey(survey)
    if scenario.replicates < 2:
        raise ScenarioError(
            f"{scenario.name}: one run has no range of results to compare with a survey. "
            "Set `replicates`, to 200 for example. The survey is checked against the lowest and highest of the runs."
        )
    scenario = scenario.override({"steps": scenario.unit.per_year, "record.every": "year"})
    design, where = replicated(scenario, varied_arms(scenario), {}), Workers(workers, scheduler)
    jobs = [design.job(run) for run in range(design.runs)]
    places = {category: place for category, (_, place) in surveyed.items()}
    with progress("Running", design.runs) as tick:
        run = partial(where.measure, scenario, report=_budget, tick=tick)

        def measure(jobs: list[Job]) -> list[Mapping[str, Any]]:
            budgets = []
            # A model with no budget of its own may have no accounts, which one run is enough to show.
            for batch in (jobs[:1], jobs[1:]) if scenario.observer.budget is Observer.budget else (jobs,):
                budgets += run(batch) if batch else []
                for refusal in (budget for budget in budgets if isinstance(budget, str)):
                    raise ScenarioError(f"{scenario.name}: {refusal}")
            _check_survey(surveyed, headings, budgets)
            return budgets

        budgets = measure_checking_names(measure, jobs, places, rare=places)
    rows = []
    for category in dict.fromkeys(category for budget in budgets for category in budget):
        sign, figure = _side_of_category(category, budgets), surveyed.get(category, (None,))[0]
        # Rounded, or the residue of adding up a year would put an exact figure out of range.
        totals = [round(sign * way * total, 6) + 0.0 for way, total in (b.get(category, (1, 0.0)) for b in budgets)]
        side = "income" if sign > 0 else "expenditure"
        rows.append((side, category, sum(totals) / len(totals), min(totals), max(totals), figure))
    rows.sort(key=lambda row: -_SIGNS[row[0]])
    floats = dict.fromkeys(("mean", "lowest", "highest", "survey"), pl.Float64)
    table = pl.DataFrame(rows, schema={"side": pl.String, "category": pl.String, **floats}, orient="row")
    return table.with_columns(in_range=pl.col("survey").is_between("lowest", "highest"))


def read_survey(survey: Survey) -> tuple[dict[str, tuple[float, Place]], dict[str, Place]]:
    """Read a survey of the village's income and spending, and return its totals and its skipped rows.

    The first dict maps each category, such as "food", to its total and its place in the file. The second maps the text
    of each row that was skipped as a title or heading to that row's place in the file.
    """
    headings: dict[str, Place] = {}
    if isinstance(survey, Mapping):
        entries = [(name, total, Place("survey")) for name, total in survey.items()]
    elif (path := Path(survey).expanduser()).suffix.lower() in (".yaml", ".yml", ".json"):
        entries = _from_yaml(read_text(path, str(survey)), str(survey))
    else:
        entries, headings = _from_table(open_table(survey, "--survey", Place("survey")))
    totals: dict[str, tuple[float, Place]] = {}
    for name, total, place in entries:
        if (category := _category(name)) in totals:
            raise place.error(f'"{category}" is repeated: it is also at {totals[category][1]}. Keep one.')
        if category not in _SUMS:
            totals[category] = convert(float, total, category, place), place
    if not totals:
        raise ScenarioError(f"{survey}: there are no totals. Give a category and then its total on each line.")
    return totals, headings


def _category(name: Any) -> str:
    """Convert a survey's label to the form of a category's name: lower case, with underscores between words."""
    return "_".join(str(name).lower().replace("-", " ").split())


def _budget(job: Job, scenario: Scenario, results: Results) -> dict[str, tuple[int, float]] | str:
    """Return the village's income and spending in one run, as {category: (sign, total)}.

    The sign is 1 for income and -1 for expenditure. A category that has both is split in two, such as
    `livestock_income` and `livestock_expenditure`. If the model cannot report a village budget, the result is the text
    of the model's error.
    """
    try:
        sides = scenario.observer().budget(results, scenario.parameters)
    except VillageError as refusal:  # the wrong model for this command, and not a run that failed
        return str(refusal)
    both = sides["income"].keys() & sides["expenditure"].keys()
    return {
        _category(f"{name}_{side}" if name in both else name): (sign, total)
        for side, sign in _SIGNS.items()
        for name, total in sides[side].items()
    }


def _side_of_category(category: str, budgets: list[Mapping[str, Any]]) -> int:
    """Return 1 if a category is income and -1 if it is expenditure.

    If it is income in some runs and expenditure in others, the sign of its net total over the runs decides.
    """
    found = [budget[category] for budget in budgets if category in budget]
    if len(signs := {sign for sign, _ in found}) == 1:
        return int(signs.pop())
    return 1 if sum(sign * total for sign, total in found) >= 0 else -1


def _check_survey(
    surveyed: Mapping[str, tuple[float, Place]], headings: Mapping[str, Place], budgets: list[Mapping[str, Any]]
) -> None:
    """Check the user's survey of village income and spending for two mistakes, and raise an error for either.

    One is a category that the model uses, such as "food", with no number beside it. The other is spending that is
    written as a negative number.
    """
    known = {category for budget in budgets for category in budget}
    for label, place in headings.items():
        if label in known and label not in surveyed:
            raise place.error(
                f'"{label}" needs its total beside it, as a plain number such as 12000. Give one, or remove the line.'
            )
    for category, (total, place) in surveyed.items():
        if total < 0 and {budget[category][0] for budget in budgets if category in budget} == {-1}:
            raise place.error(f'"{category}" is negative. Give spending as a positive number.')


def _from_yaml(text: str, name: str) -> list[Entry]:
    """Read a YAML survey as a list of (category, total, place in the file)."""
    data, place = parse_document(text, name)
    if not isinstance(data, Mapping):
        raise place.error("expected a category and its total on each line, such as `food: 900000`.")
    return [(category, total, place / category) for category, total in data.items()]


def _from_table(table: InputTable) -> tuple[list[Entry], dict[str, Place]]:
    """Read a survey from a table with two columns, the category and its total, with or without headings.

    Rows above the first that has a number are skipped. Returns the entries, and the labels of the skipped rows.
    """
    try:
        grid = read_grid(table, "totals")
    except TableError as error:  # without the advice on keys, which only a scenario's tables have
        raise TableError(re.sub(r", or say which .*", ".", str(error))) from None
    rows: list[Entry] = []
    headings: dict[str, Place] = {}
    for number, row in enumerate(grid.rows, grid.first_row):
        place, cells = Place(f"{grid.name}:{number}"), [cell for cell in map(tidy, row) if cell is not None]
        if not cells or str(cells[0]).startswith("#"):
            continue
        if not rows and not any(re.match(r"\W?\d", str(cell)) for cell in cells[1:]):
            headings[_category(cells[0])] = place
        elif len(cells) != 2:
            raise place.error("expected a category and its total only. Put a total that has commas in it in quotes.")
        else:
            rows.append((cells[0], bare(cells[1], ()), place))
    notation, entries = Notation({"total": [total for _, total, _ in rows]}, grid.delimiter, None), []
    for category, total, place in rows:
        try:
            entries.append((category, notation.read(total, "total"), place))
        except Unfit as cause:
            raise place.error(f'"{category}" {str(cause).partition(", or give")[0]}.') from None
    return entries, headings
