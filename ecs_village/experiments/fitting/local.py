"""Calibration by local search, which finds one set of parameter values whose mean results best match the targets."""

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
from ecs_village.experiments.factors import Floats, LogBounds, at, position_of
from ecs_village.experiments.fitting.spaces import is_wide, on_scale, without_log
from ecs_village.experiments.fitting.targets import LEDGER, LEDGER_HINT, size_of_zero, statistics_of_run
from ecs_village.experiments.jobs import Job, replicate_seed
from ecs_village.experiments.mistyped_names import measure_checking_names
from ecs_village.experiments.sweeps import check_one_arm, warn_if_in_vain
from ecs_village.experiments.workers import Workers, progress
from ecs_village.files.documents import Place

_PROBE = 0.05
"""The finite-difference step, as a share of a parameter's range. It is large enough to span a count's small jumps."""
_MOST_ITERATIONS = 20
_MOST_FINE_ITERATIONS = 60

Bounds = Mapping[str, tuple[float, ...]]


def search(
    scenario: Scenario, fit: Mapping[str, Any], targets: Mapping[str, Any], tolerance: float, workers: Workers
) -> tuple[dict[str, float], pl.DataFrame, pl.DataFrame, list[str]]:
    """Fit parameters by least squares on the targets' relative errors, using the same seeds at every trial.

    Returns the fitted values, the table of parameters, the table of targets, and a list of warnings.

    The search estimates slopes by changing each parameter by 5% of the range between its bounds. That is too coarse if
    the best value is tiny compared with the range. So a second search may follow, which changes each parameter by 5% of
    its current value.
    """
    from scipy.optimize import least_squares

    bounds, wanted = _read_bounds_and_targets(scenario, fit, targets)
    low, high = np.array(list(bounds.values())).T
    goal = np.array(list(wanted.values()))
    # A value that is not yet a single number, such as a drifting chance, starts in the middle of its range.
    current = np.array([one if isinstance(one := scenario.value(key), int | float) else np.nan for key in bounds])
    start = np.array([position_of(ends, value) for ends, value in zip(bounds.values(), current, strict=True)])
    start = np.clip(np.nan_to_num(start, nan=0.5), _PROBE, 1 - _PROBE)
    with progress("Calibrating", None) as tick:
        trials = _Trials(scenario, bounds, list(wanted), workers, tick)

        def coarse(position: Floats) -> Floats:
            return np.full(len(position), _PROBE)

        def fine(position: Floats) -> Floats:
            values = np.array(list(trials.settings(position).values()))
            return _PROBE * np.clip(np.abs(values) / _value_slopes(bounds, values), 1e-12, 1)  # type: ignore[no-any-return]

        def probed(position: Floats, probes: Floats) -> tuple[Floats, list[Floats]]:
            steps = np.where(position + probes <= 1, probes, -probes)
            return steps, trials.at(position, *(position + np.diag(steps)))

        def errors(position: Floats) -> Floats:
            return (trials.at(position)[0].mean(axis=0) - goal) / size  # type: ignore[no-any-return]

        def is_met(position: Floats) -> NDArray[np.bool_]:
            chance = np.where(goal == 0, _error_of_mean(trials.at(position)[0]) / size, 0)
            return np.abs(errors(position)) <= np.maximum(tolerance, chance)

        def descend(first: Floats, probes: Callable[[Floats], Floats], xtol: float, most: int) -> Any:
            def slopes(position: Floats) -> Floats:
                steps, runs = probed(position, probes(position))
                here, *moved = (own.mean(axis=0) for own in runs)
                return ((np.array(moved) - here) / size).T / steps  # type: ignore[no-any-return]

            return least_squares(errors, first, slopes, (0, 1), xtol=xtol, ftol=1e-6, gtol=1e-9, max_nfev=most)

        trials.at(start)  # a mistyped target is refused before any probe is run
        nearby = np.abs(probed(start, coarse(start))[1]).mean(axis=1)
        size = np.where(goal == 0, [size_of_zero(own) for own in nearby.T], np.abs(goal))
        best = descend(start, coarse, 1e-3, _MOST_ITERATIONS)
        if not is_met(best.x).all() or any(map(is_wide, bounds.values())):
            finer = descend(best.x, fine, 1e-6, _MOST_FINE_ITERATIONS)
            # Small steps give poor slopes for a count, so the second fit is kept only if it is clearly better.
            sees_as_much = (finer.jac.any(axis=0) >= best.jac.any(axis=0)).all()
            if finer.cost < best.cost / 2 or (is_met(finer.x).all() and sees_as_much):
                best = finer
        runs, values, met = trials.at(best.x)[0], trials.settings(best.x), is_met(best.x)
    means, moves = runs.mean(axis=0), np.abs(best.jac).max(axis=0) > 0
    shares = _standard_errors(best.jac, moves, runs / size)
    parameters = pl.DataFrame(
        {
            "parameter": list(bounds),
            "start": current,
            "fitted": list(values.values()),
            "standard_error": shares * _value_slopes(bounds, np.array(list(values.values()))),
            "low": low,
            "high": high,
        }
    ).fill_nan(None)
    found = pl.DataFrame({"target": list(wanted), "wanted": goal, "achieved": means}).with_columns(
        standard_error=pl.Series(_error_of_mean(runs)), met=pl.Series(met)
    )
    names, at_bound, is_loose = np.array(list(bounds)), np.abs(best.x - 0.5) > 0.49, ~(shares <= 1 / 4)
    doubts = _warnings_about_fit(found, *(names[own].tolist() for own in (at_bound, ~moves, is_loose & moves)))
    return values, parameters, found, list(doubts)


def _error_of_mean(runs: Floats) -> Floats:
    return runs.std(axis=0, ddof=1) / np.sqrt(len(runs))  # type: ignore[no-any-return]


def _value_slopes(bounds: Bounds, values: Floats) -> Floats:
    """Return the factors that convert a small step in a calibration's search to a change in each parameter's value.

    The search scales each parameter from 0 at its lower bound to 1 at its upper bound. With bounds of 10 and 30 on a
    linear scale, the factor is 20. On a log scale it also depends on `values`, the parameters' current values.
    """
    return np.array(
        [
            abs(value * np.log(ends[1] / ends[0])) if isinstance(ends, LogBounds) else ends[1] - ends[0]
            for ends, value in zip(bounds.values(), values, strict=True)
        ]
    )


def _read_bounds_and_targets(
    scenario: Scenario, fit: Mapping[str, Any], targets: Mapping[str, Any]
) -> tuple[Bounds, dict[str, float]]:
    """Check that a local search can do this fit, and return each parameter's bounds and each target's value."""
    check_one_arm(scenario, "calibration")
    settings, on_log_scale = without_log(scenario, flatten(fit, Place("fit")))
    bounds = {one.name: on_scale(range_of(scenario, one), on_log_scale.get(one.name)) for one in settings}
    for key, (low, high) in bounds.items():
        if type(low) is int:
            raise ScenarioError(
                f'fit: "{key}" is a whole number, which a local search cannot fit. Use the method "history".'
            )
        if low > high:
            raise ScenarioError(f'fit: "{key}" needs its lower bound first. Write the bounds as [low, high].')
    warn_if_in_vain(scenario, bounds)
    return bounds, {name: convert(float, value, name, Place("targets")) for name, value in targets.items()}


def _standard_errors(slopes: Floats, moves: NDArray[np.bool_], runs: Floats) -> Floats:
    """Return the fitted parameters' standard errors by the delta method, as shares of their ranges.

    `slopes` is the (target, parameter) Jacobian, and `runs` is a (replicate, target) array of results. `moves` marks
    the parameters that affect any target. A standard error is NaN where the targets do not determine the parameter.
    """
    errors, live = np.full(len(moves), np.nan), slopes[:, moves]
    if moves.any() and np.linalg.matrix_rank(live / np.abs(live).max(axis=0), tol=1e-6) == moves.sum():
        errors[moves] = (runs @ np.linalg.pinv(live).T).std(axis=0, ddof=1) / np.sqrt(len(runs))
    return errors


def _warnings_about_fit(
    targets: pl.DataFrame, stuck: list[str], idle: list[str], unsettled: list[str]
) -> Iterator[str]:
    """Yield warnings about a calibration's result, such as a missed target. `targets` has a row for each target.

    The other arguments are lists of parameter names. `stuck` names the parameters that ended at a bound, and `idle`
    names the parameters that affect no target. `unsettled` names the parameters for which other values would fit as
    well.
    """
    if missed := targets.filter(~pl.col("met"))["target"].to_list():
        at_bounds = f" These parameters reached a bound, so try widening it: {', '.join(stuck)}." if stuck else ""
        yield f"The best fit misses {', '.join(missed)}.{at_bounds}"
    backwards = pl.col("target").str.starts_with(LEDGER) & (pl.col("wanted") * pl.col("achieved") < 0)
    for name in targets.filter(backwards)["target"]:
        yield f"{name} has the opposite sign to its target. In the ledger, money spent is negative."
    if idle:
        yield f"No target responds to {', '.join(idle)}, so the fitted value means nothing."
    if unsettled:
        yield (
            f"The targets do not settle {', '.join(unsettled)}: other values would fit as well. "
            "Add a target, fit fewer parameters or raise `replicates`."
        )


class _Trials:
    """A cache of the model's results for each combination of parameter values that a calibration tries.

    It ensures that no combination is run twice. A combination is given as a position for each parameter, from 0 at its
    lower bound to 1 at its upper bound.
    """

    def __init__(
        self,
        scenario: Scenario,
        bounds: Bounds,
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
        """Return the parameter values at `position`, which places each parameter from 0 to 1 between its bounds.

        The values are rounded to six significant figures, as they will be in the saved scenario.
        """
        values = {}
        for (key, ends), own in zip(self._bounds.items(), position.tolist(), strict=True):
            values[key] = min(max(float(f"{at({key: ends}, own)[key]:.6g}"), ends[0]), ends[1])
        return values

    def at(self, *positions: Floats) -> list[Floats]:
        """Return a (replicate, target) array of results for each trial position, running the model only for new ones.

        A position places each fitted parameter from 0 to 1 between its bounds.
        """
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
        """Convert `reports`, which has a dict of results for each run, to a (replicate, target) array.

        A ledger category that a run lacks counts as zero, but a missing statistic raises `ScenarioError`.
        """
        absent = dict.fromkeys(self._categories, 0.0)
        table = np.array([[run.get(name, absent.get(name)) for name in self._targets] for run in reports], dtype=float)
        for name in np.array(self._targets)[~np.isfinite(table).all(axis=0)]:
            raise ScenarioError(
                f'targets: "{name}" has no value in some runs, so its mean cannot be fitted. Choose a statistic that '
                "every run has."
            )
        return table
