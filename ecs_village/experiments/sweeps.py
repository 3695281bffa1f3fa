"""Every arm of an experiment, run with the same seeds."""

import datetime as dt
import os
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import polars as pl

from ecs_village.config.arm_labels import ARM, IDENTITY
from ecs_village.config.loading import ScenarioSource, SetsSource, load_scenario, run_over
from ecs_village.config.manifests import bundled_code, describe_run
from ecs_village.config.precedence import keys_set_by, tried_in_vain
from ecs_village.config.scenario import Scenario, variant
from ecs_village.config.settings import overlap
from ecs_village.config.shared_sets import sets_of
from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.errors import ResultsError, RunsFailed, ScenarioError, VillageNote, VillageWarning
from ecs_village.experiments.comparison import main_effect
from ecs_village.experiments.continuing import runs_to_repeat
from ecs_village.experiments.fingerprints import input_checksums, users_code
from ecs_village.experiments.jobs import Job, Outcome, Report, as_files, check_labels, replicate_seed
from ecs_village.experiments.precision import Goal, looks, most_replicates, precision_in_words, read_precision
from ecs_village.experiments.sweep_folders import Store, open_store
from ecs_village.experiments.workers import Workers, progress
from ecs_village.files.documents import Place
from ecs_village.files.tables.sources import InputTable
from ecs_village.files.values import plain
from ecs_village.output.chunks import TemporaryFolder
from ecs_village.output.results import Results, open_results
from ecs_village.output.staging import cause_of
from ecs_village.output.wording import in_yaml

MAX_RUNS = 1_000_000
REPLICATES_OF_A_SET = 5
"""The number of replicates for each set of uncertain values, where nothing says how many."""
_LATEST = 1_000
Folder = str | os.PathLike[str]
RunThese = Callable[[Sequence[int]], bool]
"""Makes whichever of some runs a folder lacks, and returns whether they have all finished."""
Steer = Callable[[Store, dict[str, Any], RunThese], bool]
"""Chooses which of a design's runs to make, given its folder and manifest, and returns whether they all finished."""


@attrs.frozen
class Design:
    """The runs of an experiment. `job(run)` must give the same job when more runs are added."""

    runs: int
    job: Callable[[int], Job]
    seeds: Callable[[], list[int]]
    description: Mapping[str, Any]
    """What, besides the scenario, decides the jobs."""
    report: Report = as_files
    """Returns the files that are kept of a run."""


@attrs.frozen
class Arm:
    settings: Mapping[str, Any]
    labels: Mapping[str, tuple[Any, Any]]
    name: str | None = None


def sweep(
    scenario: ScenarioSource,
    out: Folder | None = None,
    *,
    over: SetsSource | None = None,
    precision: float | str | None = None,
    statistic: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Results:
    """Run every combination of the scenario's `arms` and `vary`, `replicates` times, with the same seeds in each.

    Runs are written to `out` as they finish, and calling this again runs only those that are missing. Without `out`
    they last as long as the results do. A run that raises gets a row in the table `failures`, and a warning.
    The replicates are dealt out to the sets of values in its `uncertainty`, and those of `over`: a scenario or a frame.

    With a `precision`, such as 0.05, replicates are added until the 95% interval of the first factor's effect on
    `statistic` is within that share of its size. `replicates` is then the most to run, and 200 if it is not given.
    """
    scenario, goal = run_over(load_scenario(scenario), over), None
    if precision is not None:
        scenario = scenario.override({"replicates": most_replicates(scenario)})
        goal = Goal(read_precision(precision), partial(main_effect, statistic or scenario.observer.main_statistic))
    elif statistic is not None:
        raise ResultsError("`statistic` says what `precision` is for. Give a precision too, or leave it out.")
    return sweep_until(scenario, goal, out, Workers(workers, scheduler), overwrite=overwrite)


def sweep_until(
    scenario: Scenario, goal: Goal | None, out: Folder | None, workers: Workers, *, overwrite: bool
) -> Results:
    """Sweep a scenario: with all of its replicates, or until a goal is met."""
    if 0 < scenario.replicates < 2 * (count := len(sets_of(scenario.uncertainty))):
        cause = f"{scenario.replicates:,} replicates are too few to tell chance from assumptions with {count} sets"
        warnings.warn(f"{scenario.name}: {cause}. Set `replicates` to {2 * count} or more.", VillageWarning, 2)
    design = replicated(scenario, varied_arms(scenario), {"method": "sweep"})
    steer = None if goal is None else partial(_run_until, goal, scenario)
    results = carry_out(scenario, design, out, workers, overwrite=overwrite, steer=steer)
    if "failures" in results:
        warnings.warn(describe_failures(results), VillageWarning, stacklevel=2)
    elif not results.shortfall():
        for note in _without_effect(results["summary"], factors(scenario)):
            warnings.warn(note, VillageNote, stacklevel=2)
    if goal is not None and not results.manifest.get("precision", {}).get("is_met", True):
        warnings.warn(f"{scenario.name}: {precision_in_words(results.manifest['precision'])}", VillageWarning, 3)
    return results


def factors(scenario: Scenario) -> dict[str, tuple[Any, ...]]:
    return {**({ARM: tuple(scenario.arms)} if scenario.arms else {}), **scenario.vary}


def varied_arms(scenario: Scenario) -> list[Arm]:
    """Return every combination of an arm and the varied values, each checked before anything runs."""
    levels = factors(scenario)
    check_size(prod(map(len, levels.values())) * scenario.replicates, scenario)
    for one in scenario.arms.values() or [scenario]:
        check_labels(levels, [*one.observer.statistics, *[ARM] * bool(scenario.arms and ARM in scenario.vary)])
    warn_if_in_vain(scenario, scenario.vary)
    columns, arms = {key: column_of(values) for key, values in levels.items()}, []
    for choice in product(*(range(len(values)) for values in levels.values())):
        settings = {key: portable(levels[key][index]) for key, index in zip(levels, choice, strict=True)}
        labels = {
            key: (column[index], column.dtype) for (key, column), index in zip(columns.items(), choice, strict=True)
        }
        place, name = Place(f"{scenario.name}, with {in_yaml(settings)}"), settings.pop(ARM) if scenario.arms else None
        variant(scenario, name, settings, place)
        arms.append(Arm(settings, labels, name))
    return arms


def warn_if_in_vain(scenario: Scenario, tried: Mapping[str, Iterable[Any]]) -> None:
    for message in tried_in_vain(scenario, tried):
        warnings.warn(f"{scenario.name}: {message}", VillageWarning, stacklevel=4)


def check_one_arm(scenario: Scenario, what: str) -> None:
    if scenario.vary:
        raise ScenarioError(
            f"{scenario.name}: {what} is of one arm. Set {', '.join(scenario.vary)}, or add `vary: {{}}`."
        )
    if scenario.arms:
        raise ScenarioError(f"{scenario.name}: {what} is of one arm. Choose it with --arm, or `scenario.arm(name)`.")


def _without_effect(summary: pl.DataFrame, levels: Mapping[str, tuple[Any, ...]]) -> Iterator[str]:
    outcomes = summary.sort("run").drop(*IDENTITY, *levels, strict=False)
    shape = -1, *map(len, levels.values())
    for axis, key in enumerate(levels, 1) if outcomes.width else ():
        first, *others = np.moveaxis(outcomes.hash_rows().to_numpy().reshape(shape), axis, 0)
        if same := [in_yaml(level) for level, own in zip(levels[key][1:], others, strict=True) if (own == first).all()]:
            yield f'"{key}": {", ".join(same)} gave just the same summary as {in_yaml(levels[key][0])}, in every run.'


def note_sets_unused(scenario: Scenario, what: str) -> None:
    if scenario.uncertainty:
        message = f"{scenario.name}: {what} uses the scenario's own values, and not the sets in its `uncertainty`."
        warnings.warn(message, VillageNote, stacklevel=3)


def laid_over(values: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings for a job, in which the `others` stand wherever both set a key."""
    taken = [own for key, level in others.items() for own in keys_set_by(key, [level])]
    kept = {key: portable(value) for key, value in values.items() if not any(overlap(key, own) for own in taken)}
    return kept | {key: level for key, level in others.items() if key not in kept}


def replicated(scenario: Scenario, arms: list[Arm], description: Mapping[str, Any]) -> Design:
    """Runs are numbered replicate by replicate, and the sets take turns, so adding replicates renumbers none."""
    sets = sets_of(scenario.uncertainty)

    def job(run: int) -> Job:
        replicate, place = divmod(run, len(arms))
        settings, labels, name = attrs.astuple(arms[place], recurse=False)
        if sets:
            number = replicate % len(sets)
            settings, labels = laid_over(sets[number], settings), {PARAMETER_SET: (number, pl.Int64), **labels}
        return Job(run, replicate, replicate_seed(scenario.seed, replicate), settings, labels, name)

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
    steer: Steer | None = None,
) -> Results:
    """Run whichever of a design's jobs the folder lacks. Then, if none failed, store an analysis as a further table."""
    try:
        temporary = TemporaryFolder() if out is None else None
    except OSError as error:
        raise ResultsError(f"There is no temporary folder for the runs: {cause_of(error)}. Name a folder.") from error
    folder = Path(temporary.name if temporary else out).expanduser()  # type: ignore[arg-type]
    code, inputs = {"bundled": bundled_code(), "own": users_code(scenario)}, input_checksums(scenario)
    manifest = describe_run(scenario, design.seeds())
    manifest["design"] = {**design.description, "runs": design.runs, "code": code, "inputs": inputs}
    workers.check(scenario)

    def again(finished: Collection[int]) -> list[Outcome]:
        repeated = runs_to_repeat(map(design.job, sorted(finished)[-_LATEST:]), scenario.vary)
        with warnings.catch_warnings(action="ignore", category=VillageWarning):
            return list(workers.run(scenario, repeated, design.report)) if repeated else []

    def run_these(runs: Sequence[int]) -> bool:
        if missing := [run for run in runs if run not in store.finished]:
            outcomes = workers.run(scenario, map(design.job, missing), design.report)
            with progress("Running", len(runs), len(runs) - len(missing)) as tick, closing(outcomes):
                for outcome in outcomes:
                    for name, _ in (one for one in input_checksums(scenario) if one not in inputs):
                        raise RunsFailed(f"{name} has changed while the sweep ran. Put it back, or use --overwrite.")
                    store.add(outcome)
                    tick()
        store.align_tables()
        return store.finished.issuperset(missing)

    with open_store(folder, manifest, again, overwrite=overwrite) as store:
        if run_these(range(design.runs)) if steer is None else steer(store, manifest, run_these):
            if analyse is not None:
                store.add_analysis(analyse[0], analyse[1](open_results(store.folder.absolute())))
            store.replace_the_old()
        results = open_results(store.folder.absolute(), temporary)
        if store.folder != folder:
            results.manifest["kept_apart_in"] = str(store.folder)
    return results


def _run_until(goal: Goal, scenario: Scenario, store: Store, manifest: dict[str, Any], run_these: RunThese) -> bool:
    """Add batches of replicates until a goal is met or a run fails, and return whether every run has finished.

    Replicates that the folder already holds are all kept, even if fewer would do.
    """
    most, record = scenario.replicates, None
    arms = manifest["design"]["runs"] // most
    held = max(store.finished, default=-1) // arms + 1
    if not held and run_these(range(arms)):  # A mistyped statistic or measure should not wait for a whole batch.
        goal.effect(open_results(store.folder.absolute()), 1)
    for look in looks(most, len(sets_of(scenario.uncertainty))):
        count = max(look, held)
        if not run_these(range(count * arms)):
            record = None
            break
        record, is_enough = goal.measure(results := open_results(store.folder.absolute()), look, most)
        if is_enough:
            record = record if count == look else goal.measure(results, count, most)[0]
            if record["is_met"]:
                break
    made = describe_run(scenario.override({"replicates": count}), manifest["seeds"][:count])
    ended = {key: made[key] for key in ("scenario", "about", "seeds")} | ({"precision": record} if record else {})
    store.end_at(ended | {"design": manifest["design"] | {"runs": count * arms}})
    return record is not None


def describe_failures(results: Results) -> str:
    failures = results["failures"]
    first, apart = failures.row(0, named=True), results.manifest.get("kept_apart_in")
    return (
        f'{failures.height:,} of {results.manifest["design"]["runs"]:,} runs failed. The table "failures" has each '
        f"one's seed and traceback. The first was run {first['run']}, with seed {first['seed']}: {first['error']}"
        + (f"\nThe old results stay until every run has finished. The new are in {apart}." if apart else "")
    )


def require_every_run(results: Results) -> None:
    if "failures" in results:
        raise RunsFailed(describe_failures(results))


def check_size(runs: int, scenario: Scenario) -> int:
    if runs > MAX_RUNS:
        raise ScenarioError(f"{scenario.name}: that makes {runs:,} runs, and the limit is {MAX_RUNS:,}.")
    return runs


def portable(level: Any) -> Any:
    """Return a level in a form that a worker can use, which a member of a user's own enum is not."""
    if isinstance(level, Mapping):
        return {key: portable(item) for key, item in level.items()}
    return level if isinstance(level, InputTable) else plain(level)


def column_of(levels: tuple[Any, ...]) -> pl.Series:
    """Return varied values as one column. A list becomes text, as `--set` would take it."""
    if all(type(level) in (bool, int, float, dt.date, type(None)) for level in levels):
        return pl.Series(levels, strict=False)
    return pl.Series([None if level is None else in_yaml(level) for level in levels], dtype=pl.String)
