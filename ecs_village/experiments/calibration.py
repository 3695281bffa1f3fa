"""Fitting parameters so that the mean of some statistics meets given targets."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.config.loading import ScenarioSource, load_scenario
from ecs_village.config.saving import check_new_file, save_scenario
from ecs_village.config.scenario import Scenario, range_of
from ecs_village.config.settings import convert, flatten
from ecs_village.errors import ScenarioError, VillageWarning
from ecs_village.experiments.comparison import check_share
from ecs_village.experiments.jobs import Job, replicate_seed
from ecs_village.experiments.mistyped_names import measure_checking_names
from ecs_village.experiments.sweeps import check_one_arm, warn_if_in_vain
from ecs_village.experiments.workers import Workers, progress
from ecs_village.files.documents import Place
from ecs_village.output.results import Results

Floats = NDArray[np.float64]

_LEDGER = "ledger."
_PROBE = 0.05
"""The share of its range by which a parameter is moved to find a slope: enough to step over a count's small jumps."""
_MOST_ITERATIONS = 20


@attrs.frozen
class Calibration:
    scenario: Scenario
    """The scenario with the fitted values."""
    parameters: pl.DataFrame
    """`standard_error` is how far other seeds would move a fitted value. It takes the targets to be exact."""
    targets: pl.DataFrame

    @property
    def met(self) -> bool:
        return bool(self.targets["met"].all())


def calibrate(
    scenario: ScenarioSource,
    fit: Mapping[str, tuple[float, float]],
    targets: Mapping[str, float],
    out: str | os.PathLike[str] | None = None,
    *,
    tolerance: float = 0.01,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> Calibration:
    """Fit each parameter of `fit`, between its two bounds, to the `targets`, and write the scenario to the file `out`.

    A target is a column of the summary, or "ledger.CATEGORY" for a category's total after step 0 (money in is
    positive). Its mean over the scenario's `replicates` is fitted by least squares on the relative errors, with the
    same seeds at every trial. A target is met if it is within `tolerance` of its size, and a miss gives a warning.
    """
    from scipy.optimize import least_squares

    scenario = load_scenario(scenario)
    check_share("tolerance", tolerance)
    bounds, wanted = _checked(scenario, fit, targets)
    if out is not None:
        check_new_file(Path(out).expanduser(), overwrite=overwrite)
    low, high = np.array(list(bounds.values())).T
    goal = np.array(list(wanted.values()))
    size = np.where(goal == 0, 1, np.abs(goal))
    with progress("Calibrating", None) as tick:
        trials = _Trials(scenario, bounds, list(wanted), Workers(workers, scheduler), tick)

        def errors(position: Floats) -> Floats:
            return (trials.at(position)[0].mean(axis=0) - goal) / size  # type: ignore[no-any-return]

        def slopes(position: Floats) -> Floats:
            steps = np.where(position + _PROBE <= 1, _PROBE, -_PROBE)
            here, *moved = (runs.mean(axis=0) for runs in trials.at(position, *(position + np.diag(steps))))
            return ((np.array(moved) - here) / size).T / steps  # type: ignore[no-any-return]

        current = np.array([scenario.value(key) for key in bounds], dtype=float)
        start = np.clip(np.nan_to_num((current - low) / (high - low), nan=0.5), _PROBE, 1 - _PROBE)
        best = least_squares(errors, start, slopes, (0, 1), xtol=1e-3, ftol=1e-6, gtol=1e-9, max_nfev=_MOST_ITERATIONS)
        runs, values = trials.at(best.x)[0], trials.settings(best.x)
    means, moves = runs.mean(axis=0), np.abs(best.jac).max(axis=0) > 0
    calibration = Calibration(
        scenario.override(values),
        pl.DataFrame(
            {
                "parameter": list(bounds),
                "start": current,
                "fitted": list(values.values()),
                "standard_error": _standard_errors(best.jac, moves, runs / size) * (high - low),
                "low": low,
                "high": high,
            }
        ).fill_nan(None),
        pl.DataFrame({"target": list(wanted), "wanted": goal, "achieved": means}).with_columns(
            standard_error=pl.Series(runs.std(axis=0, ddof=1) / np.sqrt(len(runs))),
            met=pl.Series(np.abs(means - goal) <= tolerance * size),
        ),
    )
    notes = list(_doubts(calibration, [key for key, moved in zip(bounds, moves, strict=True) if not moved]))
    if out is not None:
        aims = [f"{name}: wanted {want:.6g}, achieved {got:.6g}" for name, want, got, *_ in calibration.targets.rows()]
        heading = (
            f"Fitted by `calibrate` over {scenario.replicates} replicates of seed {scenario.seed}: {', '.join(bounds)}."
        )
        save_scenario(calibration.scenario, Path(out).expanduser(), [heading, *aims, *notes])
    for note in notes:
        warnings.warn(note, VillageWarning, stacklevel=2)
    return calibration


def _checked(
    scenario: Scenario, fit: Mapping[str, Any], targets: Mapping[str, Any]
) -> tuple[dict[str, tuple[float, float]], dict[str, float]]:
    if not fit or not targets:
        raise ScenarioError("Calibration needs at least one parameter to fit and one target.")
    if scenario.replicates < 2:
        raise ScenarioError(f"{scenario.name}: one run is too few to fit to. Set `replicates`, to 50 for example.")
    check_one_arm(scenario, "calibration")
    bounds = {setting.name: range_of(scenario, setting) for setting in flatten(fit, Place("fit"))}
    for key, (low, high) in bounds.items():
        if type(low) is int:
            raise ScenarioError(f'fit: "{key}" is a whole number, which cannot be fitted. Try its values with `vary`.')
        if low > high:
            raise ScenarioError(f'fit: "{key}" needs its lower bound first.')
    warn_if_in_vain(scenario, bounds)
    return bounds, {name: convert(float, value, name, Place("targets")) for name, value in targets.items()}


def _standard_errors(slopes: Floats, moves: NDArray[np.bool_], runs: Floats) -> Floats:
    """By the delta method, as shares of each range. They are not numbers where the targets leave the fit open."""
    errors, live = np.full(len(moves), np.nan), slopes[:, moves]
    if moves.any() and np.linalg.matrix_rank(live / np.abs(live).max(axis=0), tol=1e-6) == moves.sum():
        errors[moves] = (runs @ np.linalg.pinv(live).T).std(axis=0, ddof=1) / np.sqrt(len(runs))
    return errors


def _doubts(calibration: Calibration, idle: list[str]) -> Iterator[str]:
    if missed := calibration.targets.filter(~pl.col("met"))["target"].to_list():
        margin = 0.01 * (pl.col("high") - pl.col("low"))
        edge = (pl.col("fitted") - pl.col("low") < margin) | (pl.col("high") - pl.col("fitted") < margin)
        stuck = calibration.parameters.filter(edge)["parameter"].to_list()
        yield f"The best fit misses {', '.join(missed)}." + (f" At a bound: {', '.join(stuck)}." if stuck else "")
    backwards = pl.col("target").str.starts_with(_LEDGER) & (pl.col("wanted") * pl.col("achieved") < 0)
    for name in calibration.targets.filter(backwards)["target"]:
        yield f"{name} has the opposite sign to its target. In the ledger, money spent is negative."
    if idle:
        yield f"No target responds to {', '.join(idle)}, so the fitted value means nothing."
    loose = (pl.col("standard_error") > (pl.col("high") - pl.col("low")) / 4).fill_null(True)
    if unsettled := [key for key in calibration.parameters.filter(loose)["parameter"] if key not in idle]:
        yield (
            f"The targets do not settle {', '.join(unsettled)}: other values would fit as well. "
            "Add a target, fit fewer parameters or raise `replicates`."
        )


class _Trials:
    """The targets' values in each replicate, at positions from 0 to 1 between the bounds. Each is run only once."""

    def __init__(
        self,
        scenario: Scenario,
        bounds: Mapping[str, tuple[float, float]],
        targets: list[str],
        workers: Workers,
        tick: Callable[[], None],
    ) -> None:
        self._categories = [name for name in targets if name.startswith(_LEDGER)]
        self._scenario = scenario.override({"record.every": "year" if self._categories else "never"})
        self._bounds = bounds
        self._targets = targets
        self._measure = partial(workers.measure, self._scenario, report=_statistics, tick=tick)
        self._done: dict[bytes, Floats] = {}

    def settings(self, position: Floats) -> dict[str, float]:
        """To six figures, so that the scenario which is written is exactly the one that was tried."""
        pairs = zip(self._bounds.items(), position.tolist(), strict=True)
        return {key: min(max(float(f"{low + x * (high - low):.6g}"), low), high) for (key, (low, high)), x in pairs}

    def at(self, *positions: Floats) -> list[Floats]:
        new = {position.tobytes(): position for position in positions if position.tobytes() not in self._done}
        count, seed = self._scenario.replicates, self._scenario.seed
        jobs = [
            Job(index * count + replicate, replicate, replicate_seed(seed, replicate), self.settings(position))
            for index, position in enumerate(new.values())
            for replicate in range(count)
        ]
        unchecked = {} if self._done else dict.fromkeys(self._targets, Place("targets"))
        hint = "" if self._categories else f'A category of the ledger is written "{_LEDGER}CATEGORY".'
        reports = measure_checking_names(self._measure, jobs, unchecked, self._categories, hint)
        for index, key in enumerate(new):
            self._done[key] = self._table(reports[index * count : (index + 1) * count])
        return [self._done[position.tobytes()] for position in positions]

    def _table(self, reports: list[Mapping[str, Any]]) -> Floats:
        """A category that a run lacks came to nothing, whereas a statistic that it lacks is unknown."""
        absent = dict.fromkeys(self._categories, 0.0)
        table = np.array([[run.get(name, absent.get(name)) for name in self._targets] for run in reports], dtype=float)
        for name in np.array(self._targets)[~np.isfinite(table).all(axis=0)]:
            raise ScenarioError(f'targets: "{name}" has no value in some runs, so its mean cannot be fitted.')
        return table


def _statistics(job: Job, scenario: Scenario, results: Results) -> dict[str, Any]:
    statistics = results["summary"].drop("run", "replicate", "seed").select(~pl.selectors.string()).to_dicts()
    totals = []
    if "ledger" in results:
        totals = results["ledger"].filter(pl.col("step") > 0).group_by("category").agg(pl.col("amount").sum()).rows()
    return (statistics[0] if statistics else {}) | {_LEDGER + category: total for category, total in totals}
