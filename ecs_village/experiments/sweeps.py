"""Sweeps, which run every arm of an experiment with the same seeds, and the machinery that other experiments share."""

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
"""The default number of replicates for each set of uncertain parameter values."""
_LATEST = 1_000
Folder = str | os.PathLike[str]
RunThese = Callable[[Sequence[int]], bool]
"""A function that takes run numbers, makes those that the folder lacks, and returns whether they all finished."""
Steer = Callable[[Store, dict[str, Any], RunThese], bool]
"""A function that decides, as results arrive, which runs to make, and returns whether they all finished."""


@attrs.frozen
class Design:
    """The plan of an experiment's runs.

    `job(n)` returns the instructions for run number n. They must stay the same if more runs are added later.
    """

    runs: int
    job: Callable[[int], Job]
    seeds: Callable[[], list[int]]
    description: Mapping[str, Any]
    """The settings, other than the scenario, that determine the jobs. They are stored in the manifest."""
    report: Report = as_files
    """A function that returns the files to keep from a finished run."""


@attrs.frozen
class Arm:
    """One of the scenarios that an experiment compares, such as "drought, with an interest rate of 0.2".

    `name` is its entry under `arms`, if any. `settings` has one value for each parameter under `vary`. `labels` has the
    columns that identify its runs in the summary table.
    """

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
    """Run several variants of a scenario many times each, with the same seeds, so that they can be compared.

    The scenario's `arms` lists named variants, and its `vary` lists values to try for some parameters. Every
    combination of the two is run `replicates` times, and the whole experiment is called a sweep. If the scenario has
    `uncertainty`, the replicates take turns to use the sets of parameter values that it lists. A run that raises an
    error does not stop the sweep: it gets a row in the table `failures`, and there is a warning.

    Args:
        scenario: The scenario to run, as a name, a path, a mapping or a `Scenario`.
        out: A folder to which runs are written as they finish. Calling again makes only the missing runs. Without it,
            the runs go to a temporary folder that lasts as long as the results do.
        over: More sets of uncertain values to run over, as a scenario that has `uncertainty` or as a data frame.
        precision: A share such as 0.05 or "5%". Replicates are added until the 95% interval of the effect on
            `statistic` is within that share of the effect. The effect is that of the first thing that is varied, with
            `arms` before `vary`. The scenario's `replicates` is then the limit, or 200 if it sets none.
        statistic: The column of the summary that `precision` applies to. The default is the model's main statistic.
        workers: The number of local processes. The default is one for each core.
        scheduler: The address of a Dask scheduler, to use in place of local processes.
        overwrite: Whether to replace the results that `out` already holds.

    Returns:
        The `Results` of all the runs. The table `summary` has a row for each run.

    Raises:
        ScenarioError: The scenario or one of its combinations is invalid, or there would be over a million runs.
        ResultsError: `out` holds other results or cannot be written to, or `precision` or `statistic` is invalid.
        SimulationError: `workers` is invalid, or the scheduler does not answer.

    Example:
        results = ev.sweep("study.yaml", "runs")
        print(ev.compare(results)["effects"])
    """
    scenario, goal = run_over(load_scenario(scenario), over), None
    if precision is not None:
        scenario = scenario.override({"replicates": most_replicates(scenario)})
        goal = Goal(read_precision(precision), partial(main_effect, statistic or scenario.observer.main_statistic))
    elif statistic is not None:
        raise ResultsError(
            "`statistic` names the result that `precision` applies to. Give a precision too, or leave `statistic` out."
        )
    return sweep_until(scenario, goal, out, Workers(workers, scheduler), overwrite=overwrite)


def sweep_until(
    scenario: Scenario, goal: Goal | None, out: Folder | None, workers: Workers, *, overwrite: bool
) -> Results:
    """Run every variant of a scenario many times, as `sweep` does, and return the results.

    With a `goal`, replicates are added only until the effect is estimated as precisely as the goal asks. Without one,
    all the scenario's replicates are run.
    """
    if 0 < scenario.replicates < 2 * (count := len(sets_of(scenario.uncertainty))):
        cause = (
            f"{scenario.replicates:,} replicates are too few for the {count} sets of values under `uncertainty`. "
            "Each set needs two, to separate the effect of its values from chance"
        )
        warnings.warn(f"{scenario.name}: {cause}. Set `replicates` to {2 * count} or more.", VillageWarning, 2)
    design = replicated(scenario, varied_arms(scenario), {"method": "sweep"})
    steer = None if goal is None else partial(_run_until, goal, scenario)
    results = carry_out(scenario, design, out, workers, overwrite=overwrite, steer=steer)
    if "failures" in results:
        warnings.warn(describe_failures(results), VillageWarning, stacklevel=2)
    elif not results.shortfall():
        for note in _notes_on_levels_without_effect(results["summary"], factors(scenario)):
            warnings.warn(note, VillageNote, stacklevel=2)
    if goal is not None and not results.manifest.get("precision", {}).get("is_met", True):
        warnings.warn(f"{scenario.name}: {precision_in_words(results.manifest['precision'])}", VillageWarning, 3)
    return results


def factors(scenario: Scenario) -> dict[str, tuple[Any, ...]]:
    """Return what an experiment varies, as {name: values to try}.

    Each parameter under the scenario's `vary` has an entry. If the scenario lists named variants under `arms`, there is
    also an entry such as {"arm": ("baseline", "drought")}.
    """
    return {**({ARM: tuple(scenario.arms)} if scenario.arms else {}), **scenario.vary}


def varied_arms(scenario: Scenario) -> list[Arm]:
    """Return all the scenarios that an experiment compares, after checking that each one is valid.

    Each named variant under `arms` is combined with each value under `vary`. For example, two variants and three
    interest rates give six scenarios.
    """
    levels = factors(scenario)
    check_size(prod(map(len, levels.values())) * scenario.replicates, scenario)
    for one in scenario.arms.values() or [scenario]:
        check_labels(levels, [*one.observer.statistics, *([ARM] if scenario.arms and ARM in scenario.vary else [])])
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
    """Warn if an experiment tries values of a parameter that another setting would override.

    `tried` has the values to try for each parameter. The other setting may be in a variant of the scenario under
    `arms`, or in a dated change under `changes`. Trying the values would then show little or nothing.
    """
    for message in tried_in_vain(scenario, tried):
        warnings.warn(f"{scenario.name}: {message}", VillageWarning, stacklevel=4)


def check_one_arm(scenario: Scenario, what: str) -> None:
    """Check that an analysis that needs a single scenario has not been given several to compare.

    Raises `ScenarioError` if the scenario lists variants under `arms`, or values to try under `vary`. `what` names the
    analysis in the message.
    """
    if scenario.vary:
        raise ScenarioError(
            f"{scenario.name}: {what} needs a single scenario, but this scenario varies {', '.join(scenario.vary)}. "
            "Set a single value for each, or add `vary: {}` to vary nothing."
        )
    if scenario.arms:
        raise ScenarioError(
            f"{scenario.name}: {what} needs a single scenario, but this scenario lists several under `arms`. "
            "Choose one with --arm, or with `scenario.arm(name)`."
        )


def _notes_on_levels_without_effect(summary: pl.DataFrame, levels: Mapping[str, tuple[Any, ...]]) -> Iterator[str]:
    """Yield a note for the user wherever changing a setting made no difference to an experiment's results.

    `levels` has the values that were tried for each setting. A value is reported if, in every run, it gave exactly the
    same summary statistics as the first value tried.
    """
    outcomes = summary.sort("run").drop(*IDENTITY, *levels, strict=False)
    shape = -1, *map(len, levels.values())
    for axis, key in enumerate(levels, 1) if outcomes.width else ():
        first, *others = np.moveaxis(outcomes.hash_rows().to_numpy().reshape(shape), axis, 0)
        if same := [in_yaml(level) for level, own in zip(levels[key][1:], others, strict=True) if (own == first).all()]:
            yield (
                f'"{key}": {", ".join(same)} gave just the same summary as {in_yaml(levels[key][0])}, in every run. '
                "Check that this setting can affect the results in this scenario."
            )


def note_sets_unused(scenario: Scenario, what: str) -> None:
    """Tell the user that an analysis will not use the alternative parameter values listed under `uncertainty`.

    `what` names the analysis. Nothing is said if the scenario has no `uncertainty`.
    """
    if scenario.uncertainty:
        message = (
            f"{scenario.name}: {what} ignores the alternative parameter values that are listed under `uncertainty`. "
            "It uses the values that a single run of the scenario would use."
        )
        warnings.warn(message, VillageNote, stacklevel=3)


def laid_over(values: Mapping[str, Any], others: Mapping[str, Any]) -> dict[str, Any]:
    """Merge two mappings of parameter values for one run. Where both set a parameter, the value in `others` wins."""
    taken = [own for key, level in others.items() for own in keys_set_by(key, [level])]
    kept = {key: portable(value) for key, value in values.items() if not any(overlap(key, own) for own in taken)}
    return kept | {key: level for key, level in others.items() if key not in kept}


def replicated(scenario: Scenario, arms: list[Arm], description: Mapping[str, Any]) -> Design:
    """Return the plan that runs each of `arms` (the variants of the scenario) once in every replicate.

    Runs are numbered replicate by replicate, and the replicates cycle through the sets of uncertain parameter values.
    Adding replicates therefore changes no existing run.
    """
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
    """Run an experiment, and return the results of all its runs. `design` is the plan of the runs.

    Runs that are already in the folder `out` are reused. Without `out`, the runs go to a temporary folder.

    `analyse` is a (name, function) pair that computes one more table from the results, if no run failed. `steer` is an
    optional function that chooses which of the planned runs to make.
    """
    try:
        temporary = TemporaryFolder() if out is None else None
    except OSError as error:
        raise ResultsError(
            f"There is no temporary folder for the runs: {cause_of(error)}. Give a folder with --out (out= in Python)."
        ) from error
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
                        raise RunsFailed(
                            f"{name} has changed while the sweep ran. Restore that file and repeat the command, or "
                            "start again with --overwrite."
                        )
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
    """Add batches of replicates until the precision in `goal` is reached, the limit is reached, or a run fails.

    Returns False if a run failed. Replicates that the folder already holds are all kept, even if fewer would do.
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
    """Return a message that says how many runs failed, and gives the first one's seed and error."""
    failures = results["failures"]
    first, apart = failures.row(0, named=True), results.manifest.get("kept_apart_in")
    return (
        f'{failures.height:,} of {results.manifest["design"]["runs"]:,} runs failed. The table "failures" has each '
        f"one's seed and traceback. The first was run {first['run']}, with seed {first['seed']}: {first['error']}"
        + (f"\nThe old results stay until every run has finished. The new ones are in {apart}." if apart else "")
    )


def require_every_run(results: Results) -> None:
    """Raise `RunsFailed` if any run of an experiment failed."""
    if "failures" in results:
        raise RunsFailed(describe_failures(results))


def check_size(runs: int, scenario: Scenario) -> int:
    """Return the number of runs, or raise `ScenarioError` if it is over the limit of `MAX_RUNS`."""
    if runs > MAX_RUNS:
        raise ScenarioError(
            f"{scenario.name}: this experiment makes {runs:,} runs, and the limit is {MAX_RUNS:,}. "
            "Use fewer replicates, samples or varied values."
        )
    return runs


def portable(level: Any) -> Any:
    """Convert a parameter value to plain data that can be sent to a worker process.

    For example, a member of the user's own enum becomes its value, since the worker has a separate copy of the enum and
    would not recognise the member.
    """
    if isinstance(level, Mapping):
        return {key: portable(item) for key, item in level.items()}
    return level if isinstance(level, InputTable) else plain(level)


def column_of(levels: tuple[Any, ...]) -> pl.Series:
    """Return the values of a varied parameter as one column. A list becomes text in the form that `--set` accepts."""
    if all(type(level) in (bool, int, float, dt.date, type(None)) for level in levels):
        return pl.Series(levels, strict=False)
    return pl.Series([None if level is None else in_yaml(level) for level in levels], dtype=pl.String)
