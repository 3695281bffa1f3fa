"""What a sweep shows: each factor's paired effect, their interactions, and how many replicates are enough."""

import os
import warnings
from collections.abc import Iterator
from itertools import combinations, product
from math import ceil, isfinite, prod, sqrt
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtr, stdtrit

from ecs_village.config.arm_labels import factors_of
from ecs_village.config.descriptions import in_yaml
from ecs_village.errors import ResultsError, VillageWarning
from ecs_village.output.results import Results, open_results, results_folder

Floats = NDArray[np.float64]

_HIGHEST_INTERACTION = 3
_OWN_COLUMNS = ("statistic", "mean", "sd", "low", "high", "replicates_needed", "runs", "cv")
_TEXT = dict.fromkeys(("statistic", "factor", "contrast"), pl.String)
_EFFECTS: dict[str, Any] = {
    **_TEXT,
    **dict.fromkeys(("reference", "effect", "low", "high", "p_value", "half_width", "unpaired_half_width"), pl.Float64),
    "replicates": pl.Int64,
    "replicates_needed": pl.Int64,
}


def compare(
    results: Results | str | os.PathLike[str], *, confidence: float = 0.95, precision: float = 0.1
) -> dict[str, pl.DataFrame]:
    """The tables `means`, `effects`, `interactions` and `convergence` for a sweep's summary statistics.

    The first of the `arms`, and each key's first value in `vary`, is its reference. `replicates_needed` is how many
    would bring the interval's half-width down to `precision` times the estimate's size. An interaction is a difference
    of differences. A replicate in which a statistic has no value is left out of that statistic's contrast, and
    `replicates` counts the rest.
    """
    if not isinstance(results, Results):
        results = open_results(results_folder(results))
    check_share("confidence", confidence)
    check_share("precision", precision)
    vary, values, arms = _by_replicate_and_arm(results)
    factors, shape = list(vary), tuple(len(levels) for levels in vary.values())
    labels = _labels(vary, arms)
    means, convergence = [], []
    effects: list[dict[str, Any]] = []
    interactions: list[dict[str, Any]] = []
    for statistic, table in values.items():
        for arm, column in zip(arms.rows(named=True) or [{}], table.T, strict=True):
            known = column[np.isfinite(column)]
            mean, half, needed = _estimate(known, confidence, precision)
            sd = float(known.std(ddof=1)) if len(known) > 1 else None
            interval = {"low": _plus(mean, half, -1), "high": _plus(mean, half, 1)}
            counts = {"replicates": len(known), "replicates_needed": needed}
            means.append({"statistic": statistic, **arm, "mean": mean, "sd": sd, **interval, **counts})
            convergence.append(
                _convergence(known).select(pl.lit(statistic).alias("statistic"), *_literals(arm, arms), pl.all())
            )
        for axes, levels, weights in _contrasts(shape):
            names = [factors[axis] for axis in axes]
            changes = [f"{labels[axis][0]} -> {labels[axis][level]}" for axis, level in zip(axes, levels, strict=True)]
            at_reference = np.ones(shape)
            for axis in axes:
                at_reference = at_reference * _along(axis, shape, np.arange(shape[axis]) == 0)
            row = _contrast(table, weights.ravel(), at_reference.ravel(), confidence, precision)
            row = {"statistic": statistic, "factor": " x ".join(names), "contrast": ", ".join(changes), **row}
            (effects if len(axes) == 1 else interactions).append(row)
    floats = dict.fromkeys(("mean", "sd", "low", "high"), pl.Float64)
    whole = dict.fromkeys(("replicates", "replicates_needed"), pl.Int64)
    return {
        "means": pl.DataFrame(means, schema={"statistic": pl.String, **arms.schema, **floats, **whole}),
        "effects": pl.DataFrame(effects, schema=_EFFECTS),
        "interactions": pl.DataFrame(interactions, schema=_EFFECTS),
        "convergence": pl.concat(convergence),
    }


def statistics_of(summary: pl.DataFrame, labels: list[str]) -> list[str]:
    """The summary's numeric columns that are outcomes of a run, and not its identity or inputs."""
    others = {"run", "replicate", "seed", *labels}
    names = [
        name
        for name, dtype in summary.schema.items()
        if name not in others and (dtype.is_numeric() or dtype == pl.Boolean)
    ]
    if not names:
        raise ResultsError("The summary has no statistics to analyse. The model's observer needs a `summarise` method.")
    return names


def _half_width(values: Floats, confidence: float) -> float | None:
    """Of Student's interval for the mean."""
    if len(values) < 2:
        return None
    return float(stdtrit(len(values) - 1, (1 + confidence) / 2) * values.std(ddof=1) / sqrt(len(values)))


def check_share(name: str, value: float) -> None:
    if not isinstance(value, int | float | np.number) or not 0 < value < 1:
        raise ResultsError(f"The {name} must lie between 0 and 1, not {value!r}.")


def _by_replicate_and_arm(results: Results) -> tuple[dict[str, list[Any]], dict[str, Floats], pl.DataFrame]:
    """The varied values; each statistic with a row for each whole replicate and a column for each arm; and the arms."""
    method = results.manifest.get("design", {}).get("method")
    if method != "sweep":
        held = (
            "a single run" if method is None else 'a sensitivity analysis, whose findings are its table "sensitivity"'
        )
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
            f"A comparison needs at least 2 replicates that have finished in every arm, and there are {replicates}. "
            "Raise `replicates`, and run the sweep again."
        )
    if shortfall := results.shortfall():
        message = f"Comparing the {replicates:,} replicates that finished in every arm: {shortfall}"
        warnings.warn(message, VillageWarning, stacklevel=3)
    names = statistics_of(whole, list(vary))
    values = {name: whole[name].cast(pl.Float64).to_numpy().reshape(replicates, count) for name in names}
    labels = (pl.col(key).alias(f"vary.{key}" if key in _OWN_COLUMNS else key) for key in vary)
    return vary, values, whole.head(count).select(labels)


def _labels(vary: dict[str, list[Any]], arms: pl.DataFrame) -> list[list[str]]:
    """Each factor's levels as text. A table goes by its name in the summary, not by the manifest's path."""
    labels, stride = [], arms.height
    for levels, column in zip(vary.values(), arms, strict=True):
        stride //= len(levels)
        is_table = ["checksum" in in_yaml(level) for level in levels]
        labels.append([column[n * stride] if is_table[n] else in_yaml(level) for n, level in enumerate(levels)])
    return labels


def _contrasts(shape: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], tuple[int, ...], Floats]]:
    """Weights on the arms: level minus reference along some factors, and an average over the others."""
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
    return line.reshape([-1 if other == axis else 1 for other in range(len(shape))])


def _contrast(
    table: Floats, weights: Floats, at_reference: Floats, confidence: float, precision: float
) -> dict[str, Any]:
    used = weights != 0
    rows = table[np.isfinite(table[:, used]).all(axis=1)]
    terms = rows[:, used] * weights[used]
    # Gains and losses are summed apart, so that arms which are identical differ by exactly nothing.
    paired = terms[:, weights[used] > 0].sum(axis=1) + terms[:, weights[used] < 0].sum(axis=1)
    paired[np.abs(paired) <= 1e-12 * np.abs(terms).sum(axis=1)] = 0
    effect, half, needed = _estimate(paired, confidence, precision)
    row = {"effect": effect, "low": _plus(effect, half, -1), "high": _plus(effect, half, 1), "half_width": half}
    if effect is not None and half is not None:
        n, t = len(paired), stdtrit(len(paired) - 1, (1 + confidence) / 2)
        row["p_value"] = float(2 * stdtr(n - 1, -abs(effect) * t / half)) if half else float(effect == 0)
        row["unpaired_half_width"] = _unpaired_half_width(terms, confidence)
        row["reference"] = float(rows[:, at_reference > 0].mean())
    return row | {"replicates": len(paired), "replicates_needed": needed}


def _unpaired_half_width(terms: Floats, confidence: float) -> float:
    """Of Welch's interval for the sum of the columns' means, as if each arm had had seeds of its own."""
    variances = terms.var(axis=0, ddof=1) / len(terms)
    if not (total := variances.sum()):
        return 0.0
    freedom = (len(terms) - 1) / ((variances / total) ** 2).sum()
    return float(stdtrit(freedom, (1 + confidence) / 2) * sqrt(total))


def _estimate(values: Floats, confidence: float, precision: float) -> tuple[float | None, float | None, int | None]:
    """The mean, its interval's half-width, and the replicates needed, taking the mean and spread as they are now."""
    if not len(values):
        return None, None, None
    mean, half = float(values.mean()), _half_width(values, confidence)
    if half is None or not mean:
        return mean, half, None
    spread = float(values.std(ddof=1)) / (precision * abs(mean))
    normal = (stdtrit(1e12, (1 + confidence) / 2) * spread) ** 2
    if not isfinite(normal) or normal > 1e12:
        return mean, half, None
    needed = max(ceil(normal), 2)
    while (stdtrit(needed - 1, (1 + confidence) / 2) * spread) ** 2 > needed:
        needed += 1
    return mean, half, needed


def _convergence(values: Floats) -> pl.DataFrame:
    """The coefficient of variation of the first 2, 3, 4... runs (the Nepal paper's section 3)."""
    value = pl.col("value") - (values[0] if len(values) else 0)  # shifted, or the squares would lose their digits
    runs = pl.int_range(1, pl.len() + 1, dtype=pl.Int64)
    mean = pl.col("value").cum_sum() / runs
    variance = (((value**2).cum_sum() - value.cum_sum() ** 2 / runs) / (runs - 1)).clip(0)
    cv = pl.when(mean != 0).then(variance.sqrt() / mean.abs())
    return pl.DataFrame({"value": values}).select(runs=runs, mean=mean, cv=cv).slice(1)


def _literals(arm: dict[str, Any], arms: pl.DataFrame) -> list[pl.Expr]:
    return [pl.lit(value, arms.schema[name]).alias(name) for name, value in arm.items()]


def _plus(centre: float | None, half: float | None, sign: int) -> float | None:
    return None if centre is None or half is None else centre + sign * half
