"""Two intervals for a mean over replicates that were dealt out to sets of uncertain values.

The sets are strata. From chance alone, the mean over these sets varies by the spread within them. From chance and
assumptions together, the question is where the value lies under whichever set is true. That is the prediction interval
of a one-way analysis of variance with random effects.

Both mean squares of that analysis are estimates, so the interval is averaged over their distributions, given that the
true one between sets cannot be below the one within them. A variance between sets that is estimated as zero is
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
"""The shares of the sum of squares that lie between sets, at which the overall half-width is tabulated."""


def half_widths(
    within: Floats, between: Floats, replicates: Floats, sets: Floats, squares: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """Return the half-widths from chance and overall, cell by cell. `squares` is the sum of the sets' squared sizes.

    Where no set has two replicates the two cannot be told apart: the first is then Student's, and the second is NaN.
    """
    is_split = (replicates > sets) & (sets > 1)
    freedom = np.where(is_split, replicates - sets, replicates - 1)
    noise = over(np.where(is_split, within, within + between), np.maximum(freedom, 0))
    chance = _quantiles(freedom, confidence) * np.sqrt(over(noise, replicates))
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
    """Return the overall half-width at each of `_SHARES`, for a total sum of squares of 1.

    Let r be the ratio of the expected mean squares, within over between. Given r, the value under a new set has
    Student's distribution about the mean. Given the data, r is a multiple of an F variate, cut off at 1. The
    half-width is the quantile of that mixture, which is integrated at fixed nodes and so involves no random draws.
    """
    shares, level = np.clip(_SHARES[:-1], 1e-4, None)[:, None], (1 + confidence) / 2
    nodes, weights = np.polynomial.legendre.leggauss(40)
    places, weights = (
        ((nodes + 1) / 2) ** 3,
        weights * 1.5 * ((nodes + 1) / 2) ** 2,
    )  # crowded where the tail comes from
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
    """Return the two half-widths for one column of replicates, given each one's set."""
    means, sizes, places = _by_set(values, sets)
    within, between = ((values - means[places]) ** 2).sum(), sizes @ (means - values.mean()) ** 2
    sums = np.array([[within], [between], [len(values)], [len(sizes)], [sizes @ sizes]], dtype=float)
    chance, overall = (float(own[0]) if np.isfinite(own[0]) else None for own in half_widths(*sums, confidence))  # type: ignore[call-arg]
    return chance, overall


def each_set(values: Floats, sets: NDArray[np.int64], confidence: float) -> Iterator[dict[str, Any]]:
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
    """Yield each parameter's share of the variance from assumptions, which is what measuring it would remove.

    The share is that which a line in the parameter explains, or a level for each of its choices. Chance is taken out of
    the variance between the sets, and the fit is adjusted for its degrees of freedom.
    """
    means, sizes, places = _by_set(values, sets)
    if len(sizes) < 4 or len(values) == len(sizes):
        return
    noise = ((values - means[places]) ** 2).sum() / (len(values) - len(sizes)) * (1 / sizes).mean()
    if (spread := means.var(ddof=1) - noise) <= 1e-12 * means.var():
        return
    for name, column in columns.items():
        design = _predictors([column[number] for number in np.unique(sets)])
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


def _predictors(values: Sequence[Any]) -> Floats:
    if all(type(value) in (int, float) for value in values):
        own = np.array(values, dtype=float)
        return np.column_stack([np.ones(len(own)), (own - own.mean()) / (own.std() or 1)])
    levels, places = np.unique([*map(in_yaml, values)], return_inverse=True)
    return np.eye(len(levels))[places]


def _by_set(values: Floats, sets: NDArray[np.int64]) -> tuple[Floats, NDArray[np.intp], NDArray[np.intp]]:
    """Return each set's mean and size, and each replicate's place among them."""
    _, places, sizes = np.unique(sets, return_inverse=True, return_counts=True)
    return np.bincount(places, values) / sizes, sizes, places


def _quantiles(freedom: Floats, confidence: float) -> Floats:
    """Return Student's quantiles. Each different one is worked out once, since that is slow."""
    known = stdtrit(np.arange(freedom.max(initial=0) + 1), (1 + confidence) / 2)
    return known[np.maximum(freedom, 0).astype(np.intp)]  # type: ignore[no-any-return]


def over(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)  # type: ignore[no-any-return]
