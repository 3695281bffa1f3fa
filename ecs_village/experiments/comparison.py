"""The analysis of a sweep: each factor's paired effect, the interactions, and how many replicates are needed."""

import os
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import combinations, product
from math import ceil, isfinite, prod, sqrt
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from ecs_village.config.arm_labels import IDENTITY, factors_of
from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.errors import ResultsError, VillageWarning, suggest
from ecs_village.experiments.assumptions import OVERALL, each_set, explained_by, half_widths_of
from ecs_village.experiments.precision import MainEffect
from ecs_village.output.displays import Tables
from ecs_village.output.records import lengths
from ecs_village.output.results import Results, open_results, results_folder
from ecs_village.output.wording import in_yaml

Floats = NDArray[np.float64]
Sets = NDArray[np.int64]

_HIGHEST_INTERACTION = 3
_OWN_COLUMNS = ("statistic", "mean", "sd", "low", "high", "replicates_needed", "runs", "cv")
_TEXT = dict.fromkeys(("statistic", "factor", "contrast"), pl.String)
_EFFECTS: dict[str, Any] = {
    **_TEXT,
    **dict.fromkeys(("reference", "effect", "low", "high", "p_value", "half_width", "unpaired_half_width"), pl.Float64),
    "replicates": pl.Int64,
    "replicates_needed": pl.Int64,
}
_SETS: dict[str, Any] = {
    **_TEXT,
    PARAMETER_SET: pl.Int64,
    **dict.fromkeys(("effect", "low", "high"), pl.Float64),
    "replicates": pl.Int64,
}
_SHARES: dict[str, Any] = {**_TEXT, "parameter": pl.String, "share": pl.Float64, "p_value": pl.Float64}


def compare(
    results: Results | str | os.PathLike[str], *, confidence: float = 0.95, precision: float = 0.1
) -> dict[str, pl.DataFrame]:
    """Compare the scenarios that `sweep` ran, and estimate each difference in their results with a confidence interval.

    A sweep is an experiment that varies one or more factors. A factor is a parameter under the scenario's
    `vary`, or the list of named variants under `arms`. Each value of a factor is compared with the factor's first
    value, in runs that have the same seed. A replicate in which a statistic has no value is left out of that
    comparison, and the column `replicates` counts the replicates used.

    The scenario may list alternative parameter values under `uncertainty`. Each difference then has two intervals. The
    one from `low` to `high` allows only for random variation between runs. The one from `overall_low` to `overall_high`
    also allows for the uncertain values.

    Args:
        results: The results of `sweep`, or the folder that holds them.
        confidence: The confidence level of the intervals.
        precision: The half-width wanted for an interval, as a share of the estimate. The column `replicates_needed`
            says how many replicates would achieve it.

    Returns:
        A dictionary of tables. `means` has each statistic's mean in each variant of the scenario, `effects` has the
        paired differences, `interactions` has the differences of differences, and `convergence` has the coefficient of
        variation as runs are added. After a sweep over `uncertainty`, `sets` has each effect under each combination of
        uncertain values, and `assumptions` has the share of the spread between combinations that each parameter
        explains.

    Raises:
        ResultsError: The results are not a sweep, fewer than 2 replicates finished in every scenario, or `confidence`
            or `precision` is not between 0 and 1.

    Example:
        print(ev.compare(ev.sweep("study.yaml"))["effects"])
    """
    if not isinstance(results, Results):
        results = open_results(results_folder(results))
    check_share("confidence", confidence)
    check_share("precision", precision)
    vary, values, arms, sets = _by_replicate_and_arm(results)
    uncertain = results.manifest["scenario"].get("uncertainty", {})
    estimate = partial(_estimate, sets=sets, confidence=confidence, precision=precision)
    factors, shape = list(vary), tuple(len(levels) for levels in vary.values())
    labels = _level_labels(vary, arms)
    means, convergence = [], []
    effects: list[dict[str, Any]] = []
    interactions: list[dict[str, Any]] = []
    by_set: list[dict[str, Any]] = []
    assumptions: list[dict[str, Any]] = []
    for statistic, table in values.items():
        for arm, column in zip(arms.rows(named=True) or [{}], table.T, strict=True):
            known = column[np.isfinite(column)]
            sd = float(known.std(ddof=1)) if len(known) > 1 else None
            found = estimate(column)
            means.append({"statistic": statistic, "mean": found.get("effect"), "sd": sd} | found | arm)
            convergence.append(
                _convergence(known).select(pl.lit(statistic).alias("statistic"), *_label_columns(arm, arms), pl.all())
            )
        for axes, levels, weights in _contrasts(shape):
            names = [factors[axis] for axis in axes]
            changes = [f"{labels[axis][0]} -> {labels[axis][level]}" for axis, level in zip(axes, levels, strict=True)]
            at_reference = np.ones(shape)
            for axis in axes:
                at_reference = at_reference * _along(axis, shape, np.arange(shape[axis]) == 0)
            paired, row = _contrast(table, weights.ravel(), at_reference.ravel(), confidence)
            which = {"statistic": statistic, "factor": " x ".join(names), "contrast": ", ".join(changes)}
            (effects if len(axes) == 1 else interactions).append(which | row | estimate(paired))
            if uncertain and len(axes) == 1 and (is_known := np.isfinite(paired)).any():
                by_set += (which | own for own in each_set(paired[is_known], sets[is_known], confidence))
                shares = explained_by(paired[is_known], sets[is_known], uncertain)
                assumptions += sorted((which | own for own in shares), key=lambda own: own["p_value"])
    floats = dict.fromkeys(("mean", "sd", "low", "high"), pl.Float64)
    whole = dict.fromkeys(("replicates", "replicates_needed"), pl.Int64)
    overall = dict.fromkeys(OVERALL if uncertain else (), pl.Float64)
    tables = {
        "means": pl.DataFrame(means, schema={"statistic": pl.String, **arms.schema, **floats, **whole, **overall}),
        "effects": pl.DataFrame(effects, schema=_EFFECTS | overall),
        "interactions": pl.DataFrame(interactions, schema=_EFFECTS | overall),
        "convergence": pl.concat(convergence),
    }
    if uncertain:
        tables |= {"sets": pl.DataFrame(by_set, schema=_SETS), "assumptions": pl.DataFrame(assumptions, schema=_SHARES)}
    return Tables(tables)


def main_effect(statistic: str | None, results: Results, replicates: int) -> MainEffect:
    """Return the effect on `statistic` in each replicate, so that an experiment can tell if it has enough replicates.

    For example, if the experiment compares a baseline with a drought, the effect is drought minus baseline. If it
    varies several things, only the first is used. Only the first `replicates` replicates are read.

    If nothing is varied, the values of the statistic are returned in place of an effect. If `statistic` is None, the
    first statistic in the summary table is used.
    """
    vary, summary = (
        factors_of(results.manifest),
        results["summary"].filter(pl.col("replicate") < replicates).sort("run"),
    )
    names, shape = statistics_of(summary, list(vary)), tuple(map(len, vary.values()))
    if (statistic := statistic or names[0]) not in names:
        raise ResultsError(f'There is no statistic "{statistic}". {suggest(statistic, names)}')
    table, count = summary[statistic].cast(pl.Float64).to_numpy().reshape(replicates, -1), prod(shape)
    sets = summary[PARAMETER_SET].to_numpy()[::count] if PARAMETER_SET in summary else np.zeros(replicates, np.int64)
    if (first := next((axis for axis, size in enumerate(shape) if size > 1), None)) is None:
        return MainEffect(f"the mean of {statistic}", [table[:, 0]], sets)
    weights = (own.ravel() for axes, _, own in _contrasts(shape) if axes == (first,))
    effects = [_contrast(table, own, np.ones(count), 0.95)[0] for own in weights]
    return MainEffect(f"the effect of {list(vary)[first]} on {statistic}", effects, sets)


def statistics_of(summary: pl.DataFrame, labels: list[str]) -> list[str]:
    """Return the names of the summary's numeric columns that are outcomes of a run.

    Columns that identify the run, such as its seed, are left out. So are the varied inputs named in `labels`.
    """
    others = {*IDENTITY, *labels}
    names = [
        name
        for name, dtype in summary.schema.items()
        if name not in others and (dtype.is_numeric() or dtype == pl.Boolean)
    ]
    if not names:
        raise ResultsError("The summary has no statistics to analyse. The model's observer needs a `summarise` method.")
    return names


def check_share(name: str, value: float) -> None:
    """Raise `ResultsError` unless the argument called `name` is a number strictly between 0 and 1."""
    if not isinstance(value, int | float | np.number) or not 0 < value < 1:
        raise ResultsError(f"The {name} must lie between 0 and 1, not {value!r}. Give a number above 0 and below 1.")


def _by_replicate_and_arm(results: Results) -> tuple[dict[str, list[Any]], dict[str, Floats], pl.DataFrame, Sets]:
    """Read the results of `sweep` into arrays for comparison, using only the replicates in which every run finished.

    A variant below is one of the scenarios being compared.

    Returns:
        A tuple of four items:

        - The values that were tried for each varied setting.
        - A (replicate, variant) array for each statistic.
        - A table of the settings of each variant.
        - For each replicate, the number of the combination of uncertain parameter values that it used.
    """
    method = results.manifest.get("design", {}).get("method")
    if method != "sweep":
        kinds = {None: "a single run", "calibration": "a wave of a calibration", "best": "a search by `best`"}
        held = kinds.get(method, 'a sensitivity analysis, whose findings are its table "sensitivity"')
        raise ResultsError(f"These results are {held}. `compare` needs the results of `sweep`.")
    vary = factors_of(results.manifest)
    count = prod(map(len, vary.values()))
    summary = (
        results["summary"] if "summary" in results else pl.DataFrame(schema={"run": pl.Int64, "replicate": pl.Int64})
    )
    whole = summary.filter(pl.len().over("replicate") == count).sort("run")
    replicates = whole.height // count
    if replicates < 2:
        raise ResultsError(
            f"A comparison needs at least 2 replicates in which every scenario's run has finished, and there are "
            f"{replicates}. Raise `replicates`, and run the sweep again."
        )
    if shortfall := results.shortfall():
        message = f"Comparing only the {replicates:,} replicates in which every scenario's run finished: {shortfall}"
        warnings.warn(message, VillageWarning, stacklevel=3)
    steps = lengths(results).join(whole.select("run", "replicate"), on="run")
    if uneven := steps.filter(pl.col("steps").n_unique().over("replicate") > 1).height // count:
        message = (
            f"In {uneven:,} of {replicates:,} replicates the scenarios stopped on different steps, from "
            f"{min(steps['steps']):,} to {max(steps['steps']):,}. Each run's summary describes its own last step, so "
            "the effects partly reflect how long each run lasted."
        )
        warnings.warn(message, VillageWarning, stacklevel=3)
    names = statistics_of(whole, list(vary))
    values = {name: whole[name].cast(pl.Float64).to_numpy().reshape(replicates, count) for name in names}
    labels = (pl.col(key).alias(f"vary.{key}" if key in _OWN_COLUMNS else key) for key in vary)
    sets = whole[PARAMETER_SET].to_numpy()[::count] if PARAMETER_SET in whole else np.zeros(replicates, np.int64)
    return vary, values, whole.head(count).select(labels), sets


def _level_labels(vary: dict[str, list[Any]], arms: pl.DataFrame) -> list[list[str]]:
    """Return a text label for each value that an experiment tried, with one list for each varied setting.

    If a value is a data file, its label is its name and not its full path.
    """
    labels, stride = [], arms.height
    for levels, column in zip(vary.values(), arms, strict=True):
        stride //= len(levels)
        is_table = ["checksum" in in_yaml(level) for level in levels]
        labels.append([column[n * stride] if is_table[n] else in_yaml(level) for n, level in enumerate(levels)])
    return labels


def _contrasts(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], Floats]]:
    """Yield the weights that turn a sweep's results into each main effect, and each interaction of 2 or 3 factors.

    A factor is something that the sweep varies, and its levels are the values tried. `shape` has each factor's number
    of levels. Each item is (the factors involved, the level chosen for each, an array of weights).

    The weights subtract a factor's first level from its chosen level, and average over the factors not involved. For
    example, with one factor of three levels, the effect of the last level has the weights [-1, 0, 1].
    """
    for order in range(1, _HIGHEST_INTERACTION + 1):
        for axes in combinations(range(len(shape)), order):
            for levels in product(*(range(1, shape[axis]) for axis in axes)):
                weights = np.ones(shape)
                for axis, size in enumerate(shape):
                    steps = np.eye(size)
                    line = steps[levels[axes.index(axis)]] - steps[0] if axis in axes else np.full(size, 1 / size)
                    weights = weights * _along(axis, shape, line)
                yield axes, levels, weights


def _along(axis: int, shape: tuple[int, ...], line: NDArray[Any]) -> NDArray[Any]:
    """Reshape a vector so that it broadcasts along one axis of an array of the given shape."""
    return line.reshape([-1 if other == axis else 1 for other in range(len(shape))])


def _contrast(table: Floats, weights: Floats, at_reference: Floats, confidence: float) -> tuple[Floats, dict[str, Any]]:
    """Compute a contrast (a weighted difference between scenarios) in each replicate of a sweep.

    `table` has a row for each replicate and a column for each scenario. `at_reference` marks the scenarios that the
    difference is measured from.

    Returns the contrast in each replicate, which is NaN where a run lacks the statistic, and a dict. In the dict,
    `reference` is the mean of the marked scenarios, and `unpaired_half_width` is the half-width that the confidence
    interval would have without shared seeds.
    """
    used, row = weights != 0, {}
    is_known = np.isfinite(table[:, used]).all(axis=1)
    terms = table[is_known][:, used] * weights[used]
    # Gains and losses are summed apart, so that arms which are identical differ by exactly nothing.
    known = terms[:, weights[used] > 0].sum(axis=1) + terms[:, weights[used] < 0].sum(axis=1)
    known[np.abs(known) <= 1e-12 * np.abs(terms).sum(axis=1)] = 0
    if len(known) > 1:
        row["unpaired_half_width"] = _unpaired_half_width(terms, confidence)
        row["reference"] = float(table[is_known][:, at_reference > 0].mean())
    paired = np.full(len(table), np.nan)
    paired[is_known] = known
    return paired, row


def _unpaired_half_width(terms: Floats, confidence: float) -> float:
    """Return the half-width of Welch's interval for the sum of the columns' means, as if no seeds were shared."""
    variances = terms.var(axis=0, ddof=1) / len(terms)
    if not (total := variances.sum()):
        return 0.0
    freedom = (len(terms) - 1) / ((variances / total) ** 2).sum()
    return float(stdtrit(freedom, (1 + confidence) / 2) * sqrt(total))


def _estimate(values: Floats, sets: Sets, confidence: float, precision: float) -> dict[str, Any]:
    """Return the mean of the finite values as `effect`, with its intervals, p-value and the replicates needed."""
    values, sets = values[is_known := np.isfinite(values)], sets[is_known]
    if not (count := len(values)):
        return {"replicates": 0}
    mean, (half, overall) = float(values.mean()), half_widths_of(values, sets, confidence)
    row: dict[str, Any] = {"effect": mean, "replicates": count}
    if half is not None:
        freedom = count - len({*sets}) or count - 1
        error = half / stdtrit(freedom, (1 + confidence) / 2)
        row |= {"low": mean - half, "high": mean + half, "half_width": half}
        row["p_value"] = float(2 * stdtr(freedom, -abs(mean) / error)) if half else float(mean == 0)
        row["replicates_needed"] = (
            _replicates_needed(error * sqrt(count) / (precision * abs(mean)), confidence) if mean else None
        )
    return row | ({} if overall is None else dict(zip(OVERALL, (mean - overall, mean + overall), strict=True)))


def _replicates_needed(spread: float, confidence: float) -> int | None:
    """Return how many replicates would narrow a confidence interval to the half-width that the user wants.

    `spread` is the standard deviation between replicates, divided by that half-width. The result is None if over a
    trillion would be needed.
    """
    normal = (stdtrit(1e12, (1 + confidence) / 2) * spread) ** 2
    if not isfinite(normal) or normal > 1e12:
        return None
    needed: int = max(ceil(normal), 2)
    while (stdtrit(needed - 1, (1 + confidence) / 2) * spread) ** 2 > needed:
        needed += 1
    return needed


def _convergence(values: Floats) -> pl.DataFrame:
    """Return a table that shows whether a statistic settles down as more runs are added.

    It has the mean and coefficient of variation of the first 2 runs, the first 3 runs, and so on. The paper on which
    the Nepal model is based makes the same check, in its section 3.
    """
    value = pl.col("value") - (values[0] if len(values) else 0)  # shifted, or the squares would lose their digits
    runs = pl.int_range(1, pl.len() + 1, dtype=pl.Int64)
    mean = pl.col("value").cum_sum() / runs
    variance = (((value**2).cum_sum() - value.cum_sum() ** 2 / runs) / (runs - 1)).clip(0)
    cv = pl.when(mean != 0).then(variance.sqrt() / mean.abs())
    return pl.DataFrame({"value": values}).select(runs=runs, mean=mean, cv=cv).slice(1)


def _label_columns(arm: dict[str, Any], arms: pl.DataFrame) -> list[pl.Expr]:
    """Return Polars expressions that label a table's rows with the varied values of one variant of the scenario.

    `arms` is a table of every variant's values, and `arm` is one row of it. The new columns have the types that they
    have in `arms`.
    """
    return [pl.lit(value, arms.schema[name]).alias(name) for name, value in arm.items()]
