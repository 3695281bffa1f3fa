"""Two intervals for a mean over replicates, when the replicates are shared among sets of uncertain parameter values.

The chance interval is a confidence interval that treats the sets as strata, so it uses only the spread within each set.
The overall interval also allows for not knowing which set is true. It is the prediction interval of a one-way analysis
of variance with random effects.

Both mean squares of that analysis are estimates, so the overall interval is averaged over their distributions, given
that the true one between sets cannot be below the one within them. A variance between sets that is estimated as zero is
therefore not taken to be zero. In Bayesian terms, the prior for each expected mean square is flat in its logarithm.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import betainc, betaincinv, fdtrc, stdtr, stdtrit

from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.output.wording import in_yaml

Floats = NDArray[np.float64]

OVERALL = "overall_low", "overall_high"
_SHARES = np.sin(np.linspace(0, np.pi / 2, 81)) ** 2
"""The grid on which the overall half-width is tabulated: the share of the sum of squares that is between sets."""


def half_widths(
    within: Floats, between: Floats, replicates: Floats, sets: Floats, squares: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Return the half-widths of two intervals for a mean: the chance interval and the overall interval.

    The replicates are shared among sets, each of which is one combination of values for the uncertain parameters. The
    chance interval allows only for random variation between replicates. The overall interval also allows for the
    differences between the sets. Each element of the arrays is a separate mean.

    If there is only one set, or no set has two replicates, chance cannot be separated from the differences between
    sets. The chance interval is then the ordinary Student's t interval, and the overall half-width is NaN.

    Args:
        within: The sum of squares within the sets.
        between: The sum of squares between the sets.
        replicates: The number of replicates.
        sets: The number of sets.
        squares: The sum, over the sets, of the square of each set's number of replicates.
        confidence: The confidence level, such as 0.95.
    """
    is_split = (replicates > sets) & (sets > 1)
    freedom = np.where(is_split, replicates - sets, replicates - 1)
    noise = over(np.where(is_split, within, within + between), np.maximum(freedom, 0))
    chance = _t_quantiles(freedom, confidence) * np.sqrt(over(noise, replicates))
    if not is_split.any():
        return chance, np.full(chance.shape, np.nan)
    total, overall = within + between, np.full(chance.shape, np.nan)
    # The effective size of a set is rounded, so that cells which differ little share a table.
    size = np.round(over(replicates - over(squares, replicates), sets - 1), 1)
    designs = np.stack([replicates, sets, size], axis=-1)
    for design in np.unique(designs[is_split], axis=0):
        own = is_split & (designs == design).all(axis=-1)
        factor = np.interp(over(between, total, 0)[own], _SHARES, _overall_factors(*design.tolist(), confidence))
        overall[own] = factor * np.sqrt(total[own])
    return chance, np.maximum(overall, chance)


@lru_cache(maxsize=1024)
def _overall_factors(replicates: float, sets: float, size: float, confidence: float) -> Floats:
    """Build a lookup table for the error bars on a mean, allowing for both chance and uncertain parameter values.

    The exact half-width of an error bar is slow to compute, so it is tabulated. The replicates are shared among `sets`
    combinations of parameter values, with effectively `size` replicates in each. The half-width depends on what share
    of the results' sum of squares lies between the combinations. The table has an entry for each share in `_SHARES`,
    and takes the total sum of squares as 1.

    The method is that of a one-way analysis of variance with random effects. Let r be the expected mean square within
    combinations, divided by that between them. If r were known, the result under a new combination would follow
    Student's t distribution about the mean. But r is only estimated: it follows a scaled F distribution, cut off at 1.
    So the t distribution is averaged over a fixed grid of values of r, and the half-width is a quantile of that
    average. No random numbers are used.
    """
    shares, level = np.clip(_SHARES[:-1], 1e-4, None)[:, None], (1 + confidence) / 2
    nodes, weights = np.polynomial.legendre.leggauss(40)
    # Cubing concentrates the nodes near zero, which is where the tail of the distribution comes from.
    places, weights = ((nodes + 1) / 2) ** 3, weights * 1.5 * ((nodes + 1) / 2) ** 2
    freedom = (sets - 1) / 2, (replicates - sets) / 2
    below = betainc(*freedom, shares) * places
    # With very many sets a small share is so unlikely that it underflows, and r is then all but 1.
    drawn = np.where(below > 1e-300, betaincinv(*freedom, np.maximum(below, 1e-300)), shares)
    ratio = (1 - shares) / shares * drawn / (1 - drawn)
    scales = np.sqrt(shares / drawn / (replicates - 1) * ((1 - ratio) / size + 1 / replicates))
    low, high = (stdtrit(replicates - 1, level) * end for end in (scales.min(axis=1), scales.max(axis=1)))
    for _ in range(20):
        middle = np.sqrt(low * high)
        is_short = stdtr(replicates - 1, middle[:, None] / scales) @ weights < level
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    without_chance = stdtrit(sets - 1, level) * np.sqrt((1 / size + 1 / replicates) / (sets - 1))
    return np.append(high, without_chance)


def half_widths_of(values: Floats, sets: NDArray[np.int64], confidence: float) -> tuple[float | None, float | None]:
    """Return the half-widths of two intervals for the mean of `values`, as (chance, overall).

    The chance interval allows only for random variation between replicates. The overall interval also allows for
    uncertain parameter values. `values` has one number for each replicate, and `sets` says which combination of
    uncertain parameter values that replicate used. A half-width is None if there are too few replicates or combinations
    to estimate it.
    """
    means, sizes, places = _by_set(values, sets)
    within, between = ((values - means[places]) ** 2).sum(), sizes @ (means - values.mean()) ** 2
    sums = np.array([[within], [between], [len(values)], [len(sizes)], [sizes @ sizes]], dtype=float)
    chance, overall = (float(own[0]) if np.isfinite(own[0]) else None for own in half_widths(*sums, confidence))  # type: ignore[call-arg]
    return chance, overall


def each_set(values: Floats, sets: NDArray[np.int64], confidence: float) -> Iterator[dict[str, Any]]:
    """Yield a row for each combination of uncertain parameter values, with a mean and its confidence interval.

    `values` has one number for each replicate, and `sets` says which combination that replicate used.
    """
    for number in np.unique(sets).tolist():
        own = values[sets == number]
        mean, row = float(own.mean()), {PARAMETER_SET: number, "replicates": len(own)}
        if len(own) > 1:
            half = float(stdtrit(len(own) - 1, (1 + confidence) / 2) * own.std(ddof=1) / np.sqrt(len(own)))
            row |= {"low": mean - half, "high": mean + half}
        yield row | {"effect": mean}


def explained_by(
    values: Floats, sets: NDArray[np.int64], columns: Mapping[str, Sequence[Any]]
) -> Iterator[dict[str, Any]]:
    """Yield, for each uncertain parameter, the share of the uncertainty in a result that the parameter explains.

    `values` has the result of each replicate, and `sets` says which set (combination of uncertain parameter values)
    that replicate used. `columns` gives each parameter's value in every set.

    The share is of the variance between the sets, so it is the uncertainty that measuring the parameter would remove.
    It comes from a linear regression on a numeric parameter, or from a mean for each value of a categorical one. Random
    variation between replicates is subtracted first, and the fit is adjusted for its degrees of freedom.

    Nothing is yielded if there are fewer than four sets, if no set has two replicates, or if the sets differ no more
    than chance would explain.
    """
    means, sizes, places = _by_set(values, sets)
    if len(sizes) < 4 or len(values) == len(sizes):
        return
    noise = ((values - means[places]) ** 2).sum() / (len(values) - len(sizes)) * (1 / sizes).mean()
    if (spread := means.var(ddof=1) - noise) <= 1e-12 * means.var():
        return
    for name, column in columns.items():
        design = _design_matrix([column[number] for number in np.unique(sets)])
        slopes, _, rank, _ = np.linalg.lstsq(design, means)
        if 1 < rank < len(means):
            left = ((means - design @ slopes) ** 2).sum() / (len(means) - rank)
            gain = (means.var() * len(means) - left * (len(means) - rank)) / (rank - 1)
            p_value = float(fdtrc(rank - 1, len(means) - rank, max(gain, 0) / left)) if left else 0.0
            yield {
                "parameter": name,
                "share": float(np.clip((means.var(ddof=1) - left) / spread, 0, 1)),
                "p_value": p_value,
            }


def _design_matrix(values: Sequence[Any]) -> Floats:
    """Return a regression's design matrix: an intercept and slope for numbers, or else an indicator per value."""
    if all(type(value) in (int, float) for value in values):
        own = np.array(values, dtype=float)
        return np.column_stack([np.ones(len(own)), (own - own.mean()) / (own.std() or 1)])
    levels, places = np.unique([*map(in_yaml, values)], return_inverse=True)
    return np.eye(len(levels))[places]


def _by_set(values: Floats, sets: NDArray[np.int64]) -> tuple[Floats, NDArray[np.intp], NDArray[np.intp]]:
    """Group the replicates by the combination of uncertain parameter values that each one used.

    `values` has each replicate's result, and `sets` has the number of its combination. Returns each group's mean
    result, each group's size, and the index of each replicate's group.
    """
    _, places, sizes = np.unique(sets, return_inverse=True, return_counts=True)
    return np.bincount(places, values) / sizes, sizes, places


def _t_quantiles(freedom: Floats, confidence: float) -> Floats:
    """Return the two-sided critical value of Student's t for each number of degrees of freedom in `freedom`.

    The values are looked up in one table, since computing each of them separately is slow.
    """
    known = stdtrit(np.arange(freedom.max(initial=0) + 1), (1 + confidence) / 2)
    return known[np.maximum(freedom, 0).astype(np.intp)]  # type: ignore[no-any-return]


def over(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    """Divide `top` by `bottom` element by element, giving `otherwise` wherever `bottom` is zero."""
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)  # type: ignore[no-any-return]
