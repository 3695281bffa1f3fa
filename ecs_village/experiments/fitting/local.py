"""A local search for the one set of values whose means come closest to the targets."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village.config.levels import range_of
from ecs_village.config.scenario import Scenario
from ecs_village.config.settings import convert, flatten
from ecs_village.errors import ScenarioError
from ecs_village.experiments.factors import Floats
from ecs_village.experiments.fitting.targets import LEDGER, LEDGER_HINT, statistics_of_run
from ecs_village.experiments.jobs import Job, replicate_seed
from ecs_village.experiments.mistyped_names import measure_checking_names
from ecs_village.experiments.sweeps import check_one_arm, warn_if_in_vain
from ecs_village.experiments.workers import Workers, progress
from ecs_village.files.documents import Place

_PROBE = 0.05
"""The share of its range by which a parameter is moved to find a slope: enough to step over a count's small jumps."""
_MOST_ITERATIONS = 20


def search(
    scenario: Scenario, fit: Mapping[str, Any], targets: Mapping[str, Any], tolerance: float, workers: Workers
) -> tuple[dict[str, float], pl.DataFrame, pl.DataFrame, list[str]]:
    """The values, the tables of parameters and of targets, and any doubts.

    It is least squares on the relative errors, with the same seeds at every trial.
    """
    from scipy.optimize import least_squares

    bounds, wanted = _checked(scenario, fit, targets)
    low, high = np.array(list(bounds.values())).T
    goal = np.array(list(wanted.values()))
    size = np.where(goal == 0, 1, np.abs(goal))
    with progress("Calibrating", None) as tick:
        trials = _Trials(scenario, bounds, list(wanted), workers, tick)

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
    parameters = pl.DataFrame(
        {
            "parameter": list(bounds),
            "start": current,
            "fitted": list(values.values()),
            "standard_error": _standard_errors(best.jac, moves, runs / size) * (high - low),
            "low": low,
            "high": high,
        }
    ).fill_nan(None)
    found = pl.DataFrame({"target": list(wanted), "wanted": goal, "achieved": means}).with_columns(
        standard_error=pl.Series(runs.std(axis=0, ddof=1) / np.sqrt(len(runs))),
        met=pl.Series(np.abs(means - goal) <= tolerance * size),
    )
    idle = [key for key, moved in zip(bounds, moves, strict=True) if not moved]
    return values, parameters, found, list(_doubts(parameters, found, idle))


def _checked(
    scenario: Scenario, fit: Mapping[str, Any], targets: Mapping[str, Any]
) -> tuple[dict[str, tuple[float, float]], dict[str, float]]:
    check_one_arm(scenario, "calibration")
    bounds = {setting.name: range_of(scenario, setting) for setting in flatten(fit, Place("fit"))}
    for key, (low, high) in bounds.items():
        if type(low) is int:
            raise ScenarioError(f'fit: "{key}" is a whole number, which a local search cannot fit. Use "history".')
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


def _doubts(parameters: pl.DataFrame, targets: pl.DataFrame, idle: list[str]) -> Iterator[str]:
    if missed := targets.filter(~pl.col("met"))["target"].to_list():
        margin = 0.01 * (pl.col("high") - pl.col("low"))
        edge = (pl.col("fitted") - pl.col("low") < margin) | (pl.col("high") - pl.col("fitted") < margin)
        stuck = parameters.filter(edge)["parameter"].to_list()
        yield f"The best fit misses {', '.join(missed)}." + (f" At a bound: {', '.join(stuck)}." if stuck else "")
    backwards = pl.col("target").str.starts_with(LEDGER) & (pl.col("wanted") * pl.col("achieved") < 0)
    for name in targets.filter(backwards)["target"]:
        yield f"{name} has the opposite sign to its target. In the ledger, money spent is negative."
    if idle:
        yield f"No target responds to {', '.join(idle)}, so the fitted value means nothing."
    loose = (pl.col("standard_error") > (pl.col("high") - pl.col("low")) / 4).fill_null(True)
    if unsettled := [key for key in parameters.filter(loose)["parameter"] if key not in idle]:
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
        self._categories = [name for name in targets if name.startswith(LEDGER)]
        self._scenario = scenario.override({"record.every": "year" if self._categories else "never"})
        self._bounds = bounds
        self._targets = targets
        self._measure = partial(workers.measure, self._scenario, report=statistics_of_run, tick=tick)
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
        hint = "" if self._categories else LEDGER_HINT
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
