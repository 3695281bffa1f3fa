"""An impact's tables of risk: the yearly loss at each return period, and the effect in the average year."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl
from scipy.special import bdtr, stdtrit

from ecs_village.experiments.assumptions import Floats, over
from ecs_village.experiments.impacts.contrasts import Axes, as_columns, cells, relative_to
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.years import Years

RETURN_YEARS = (2, 5, 10, 20, 50)
_LABELS = dict.fromkeys(("arm", "measure", "group"), pl.String)
_NUMBERS = dict.fromkeys(("effect", "low", "high", "relative"), pl.Float64)
_SCHEMAS: dict[str, dict[str, Any]] = {
    "risk": _LABELS | {"return_years": pl.Int64} | _NUMBERS | {"is_change": pl.Boolean},
    "average_year": _LABELS | _NUMBERS | {"is_change": pl.Boolean, "years": pl.Int64},
}


def risk_tables(parts: Sequence[tuple[str, Years, Axes]]) -> dict[str, pl.DataFrame]:
    """Return the tables `risk` and `average_year`, which give the losses from hazards in bad and average years.

    `risk` has the loss at each return period, such as once in 10 years. Each item of `parts` is a tuple of three
    things: a scenario's name, its yearly effects, and the labels for the axes of those effects.
    """
    tables = {name: [pl.DataFrame(schema=schema)] for name, schema in _SCHEMAS.items()}
    for arm, years, axes in parts:
        for name, rows in zip(_SCHEMAS, _risk_rows(years, axes), strict=True):
            stocks = [measure for measure, is_stock in zip(axes.measures, years.is_stock, strict=True) if is_stock]
            rows = rows.with_columns(arm=pl.lit(arm), is_change=pl.col("measure").is_in(stocks))
            tables[name].append(rows.drop_nulls("effect").select(list(_SCHEMAS[name])))
    return {name: pl.concat(rows) for name, rows in tables.items()}


def _risk_rows(years: Years, axes: Axes) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return one scenario's rows of the tables `risk` and `average_year`, from its yearly effects."""
    effects, twins = np.array(years.effects), np.array(years.twins)
    is_known, average = ~np.isnan(effects), Ratio(axes.sets)
    for totals, counts in zip(np.nansum(effects, axis=3), is_known.sum(axis=3), strict=True):
        average.add(totals, 1.0 * counts)
    usual = over(np.nansum(twins * is_known, axis=(0, 3)), average.count)

    found = np.empty((3, *usual.shape, len(RETURN_YEARS)))
    for place, measure in enumerate(axes.measures.values()):
        sign = -1 if measure.more_is_better else 1
        for group in range(len(axes.groups)):
            loss, least, most = return_levels(sign * effects[:, place, group], axes.confidence, years.are_listed)
            found[:, place, group] = sign * np.array([loss, least, most] if sign > 0 else [loss, most, least]) + 0.0
    periods = dict(zip(("effect", "low", "high"), found, strict=True))
    periods["relative"] = relative_to(found[0], np.broadcast_to(usual[..., None], found[0].shape))
    means = average.interval(axes.confidence)
    means |= {"relative": relative_to(average.mean, usual), "years": average.count.astype(np.int64)}
    measures = list(axes.measures)
    return (
        cells(measure=measures, group=axes.groups, return_years=RETURN_YEARS).hstack(as_columns(periods)),
        cells(measure=measures, group=axes.groups).hstack(as_columns(means)),
    )


def return_levels(losses: Floats, confidence: float, are_listed: bool = False) -> Floats:
    """Estimate the yearly loss that is exceeded once in 2, 5, 10, 20 and 50 years, with a confidence interval.

    `losses` is a (replicate, year) array, with NaN where a year is unknown. The result has three rows (the estimate,
    the lower limit and the upper limit) and a column for each return period.

    The estimate is a quantile of the losses in all the years. The limits are a lower and a higher loss from the sorted
    list, whose ranks come from the binomial distribution. The years of one run are correlated, so the sample size is
    first reduced to an equivalent number of independent years. A column is NaN if there are too few of those to give
    both limits. With one replicate there is no interval.

    `are_listed` says that the hazard strikes in the same years in every replicate, so there are at most as many
    independent years as one run has.
    """
    found = np.full((3, len(RETURN_YEARS)), np.nan)
    losses = losses[~np.isnan(losses).all(axis=1)]
    ordered, tail = np.sort(losses[~np.isnan(losses)])[::-1], (1 - confidence) / 2
    if not (count := len(ordered)):
        return found
    for place, period in enumerate(RETURN_YEARS):
        level, worth = ordered[count // period], count
        if len(losses) > 1:
            worth = _independent_years(losses, (level, ordered[count // 5], ordered[count // 2]), confidence)
        if are_listed:
            worth = min(worth, losses.shape[1])
        # This is the chance that at most 0, 1, 2, ... independent years exceed the true level.
        at_most = bdtr(np.arange(worth + 1), worth, 1 / period)
        fewest, most = int((at_most <= tail).sum()), int((at_most < 1 - tail).sum()) + 1
        if fewest and most <= worth:
            found[0, place] = level
            if len(losses) > 1:
                # The k-th worst of n years is expected to be exceeded in k / (n + 1) of all years.
                ranks = np.array([most, fewest]) * (count + 1) / (worth + 1)
                found[1:, place] = np.interp(ranks, np.arange(1, count + 1), ordered)
    return found


def _independent_years(losses: Floats, levels: Sequence[float], confidence: float) -> int:
    """Return the effective sample size of a (replicate, year) array of losses, as a number of independent years.

    The years of one run are correlated, so they tell less than independent years would. The result is the number of
    years divided by the design effect. This is the variance, between replicates, of the share of years with a loss
    above some threshold, divided by the variance that independent years would give.

    Few years exceed a high threshold, so several thresholds (`levels`) are tried and the largest design effect is used.
    A correction by Student's t allows for having only a few replicates.
    """
    sizes = (~np.isnan(losses)).sum(axis=1)
    count, replicates, design_effect = sizes.sum(), len(sizes), 1.0
    for beyond in (flags.sum(axis=1) for level in levels for flags in (losses > level, losses >= level)):
        if 0 < (share := beyond.sum() / count) < 1:
            variance = ((beyond - share * sizes) ** 2).sum() * replicates / (replicates - 1)
            design_effect = max(design_effect, variance / (count * share * (1 - share)))
    of_years, of_replicates = stdtrit([count - 1, replicates - 1], (1 + confidence) / 2)
    return int(count / design_effect * (of_years / of_replicates) ** 2)
