"""Every arm of an experiment, run with the same seeds."""

import datetime as dt
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import attrs
import polars as pl

from ecs_village.describing import in_yaml
from ecs_village.documents import Place
from ecs_village.errors import RunsFailed, ScenarioError, VillageWarning
from ecs_village.experiments.jobs import Job, as_files, check_labels, replicate_seed
from ecs_village.experiments.shipping import bundled_code, users_code
from ecs_village.experiments.storing import open_store
from ecs_village.experiments.workers import Workers, progress
from ecs_village.loading import ScenarioSource, load_scenario
from ecs_village.provenance import describe_run
from ecs_village.results import Results, open_results
from ecs_village.scenario import Scenario
from ecs_village.tables.sources import InputTable
from ecs_village.values import plain

MAX_RUNS = 1_000_000
Folder = str | os.PathLike[str]


@attrs.frozen
class Design:
    """The runs of an experiment. `job(run)` must give the same job when more runs are added."""

    runs: int
    job: Callable[[int], Job]
    seeds: Callable[[], list[int]]
    description: Mapping[str, Any]
    """What, besides the scenario, decides the jobs."""


@attrs.frozen
class Arm:
    settings: Mapping[str, Any]
    labels: Mapping[str, tuple[Any, Any]]


def sweep(
    scenario: ScenarioSource,
    out: Folder | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Run every combination of the scenario's `vary`, `replicates` times, with the same seeds in each.

    Runs are written to `out` as they finish, and calling this again runs only those that are missing. Without `out`
    they last as long as the results do. A run that raises gets a row in the table `failures`, and a warning.
    """
    scenario = load_scenario(scenario)
    design = replicated(scenario, varied_arms(scenario), {"method": "sweep"})
    results = carry_out(scenario, design, out, Workers(workers, scheduler), overwrite=overwrite)
    if "failures" in results:
        warnings.warn(describe_failures(results), VillageWarning, stacklevel=2)
    return results


def varied_arms(scenario: Scenario) -> list[Arm]:
    """Every combination of the varied values, each checked before anything runs."""
    check_size(prod(map(len, scenario.vary.values())) * scenario.replicates, scenario)
    check_labels(scenario.vary, scenario.observer.statistics)
    columns = {key: _column(levels) for key, levels in scenario.vary.items()}
    arms = []
    for choice in product(*(range(len(levels)) for levels in scenario.vary.values())):
        settings = {key: _portable(scenario.vary[key][index]) for key, index in zip(columns, choice, strict=True)}
        labels = {
            key: (column[index], column.dtype) for (key, column), index in zip(columns.items(), choice, strict=True)
        }
        scenario._overridden(settings, Place(f"{scenario.name}, with {in_yaml(settings)}"))
        arms.append(Arm(settings, labels))
    return arms


def replicated(scenario: Scenario, arms: list[Arm], description: Mapping[str, Any]) -> Design:
    """Runs are numbered replicate by replicate, so adding replicates renumbers none."""

    def job(run: int) -> Job:
        replicate, arm = divmod(run, len(arms))
        return Job(run, replicate, replicate_seed(scenario.seed, replicate), arms[arm].settings, arms[arm].labels)

    def seeds() -> list[int]:
        return [replicate_seed(scenario.seed, replicate) for replicate in range(scenario.replicates)]

    return Design(check_size(len(arms) * scenario.replicates, scenario), job, seeds, description)


def carry_out(
    scenario: Scenario,
    design: Design,
    out: Folder | None,
    workers: Workers,
    *,
    overwrite: bool,
    analyse: tuple[str, Callable[[Results], pl.DataFrame]] | None = None,
) -> Results:
    """Run whichever of a design's jobs the folder lacks. Then, if none failed, store an analysis as a further table."""
    temporary = tempfile.TemporaryDirectory(prefix="ecs-village-") if out is None else None
    folder = Path(temporary.name if temporary else out).expanduser()  # type: ignore[arg-type]
    code = {"bundled": bundled_code(), "own": users_code(scenario)}
    manifest = describe_run(scenario, design.seeds())
    manifest["design"] = {**design.description, "runs": design.runs, "code": code}
    workers.check(scenario)
    with open_store(folder, manifest, overwrite=overwrite) as store:
        jobs: Iterable[Job] = (design.job(run) for run in range(design.runs) if run not in store.finished)
        if len(store.finished) < design.runs:
            outcomes = workers.run(scenario, jobs, as_files)
            with progress("Running", design.runs, len(store.finished)) as tick, closing(outcomes):
                for outcome in outcomes:
                    store.add(outcome)
                    tick()
        store.align_tables()
        if analyse is not None and len(store.finished) == design.runs:
            store.add_analysis(analyse[0], analyse[1](open_results(folder.absolute())))
        results = open_results(folder.absolute())
    results._chunks.folder = temporary
    return results


def describe_failures(results: Results) -> str:
    failures = results["failures"]
    first = failures.row(0, named=True)
    return (
        f'{failures.height:,} of {results.manifest["design"]["runs"]:,} runs failed. The table "failures" has each '
        f"one's seed and traceback. The first was run {first['run']}, with seed {first['seed']}: {first['error']}"
    )


def require_every_run(results: Results) -> None:
    if "failures" in results:
        raise RunsFailed(describe_failures(results))


def check_size(runs: int, scenario: Scenario) -> int:
    if runs > MAX_RUNS:
        raise ScenarioError(f"{scenario.name}: that makes {runs:,} runs, and the limit is {MAX_RUNS:,}.")
    return runs


def _portable(level: Any) -> Any:
    """A member of a user's own enum would mean nothing to a worker, and nor might a file's path."""
    return level if isinstance(level, InputTable) else plain(level)


def _column(levels: tuple[Any, ...]) -> pl.Series:
    """Varied values as one column holds them. A list becomes text, as `--set` would take it."""
    if all(type(level) in (bool, int, float, dt.date, type(None)) for level in levels):
        return pl.Series(levels, strict=False)
    return pl.Series([None if level is None else in_yaml(level) for level in levels], dtype=pl.String)
