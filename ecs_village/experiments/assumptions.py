"""Two intervals for a mean over replicates that were dealt out to sets of uncertain values.

The sets are strata. From chance alone, the mean over these sets varies by the spread within them. From chance and
assumptions together, the question is where the value lies under whichever set is true: the prediction interval of a
one-way analysis of variance with random effects (Higgins, Thompson and Spiegelhalter 2009, J. R. Stat. Soc. A 172).
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc, stdtrit

from ecs_village.config.uncertainty import PARAMETER_SET
from ecs_village.output.wording import in_yaml

Floats = NDArray[np.float64]

OVERALL = "overall_low", "overall_high"


def half_widths(
    within: Floats, between: Floats, replicates: Floats, sets: Floats, squares: Floats, confidence: float
) -> tuple[Floats, Floats]:
    """From chance, and overall, cell by cell, given the sums of squares and that of the sets' sizes.

    Where no set has two replicates the two cannot be told apart: the first is then Student's, and the second is NaN.
    """
    is_split = (replicates > sets) & (sets > 1)
    freedom = np.where(is_split, replicates - sets, replicates - 1)
    noise = over(np.where(is_split, within, within + between), np.maximum(freedom, 0))
    chance = _quantiles(freedom, confidence) * np.sqrt(over(noise, replicates))
    if not is_split.any():
        return chance, np.full(chance.shape, np.nan)
    apart = np.maximum(over(between, sets - 1), noise)
    spread = over((apart - noise) * (sets - 1), replicates - over(squares, replicates))
    overall = _quantiles(sets - 1, confidence) * np.sqrt(spread + over(apart, replicates))
    return chance, np.where(is_split, np.maximum(overall, chance), np.nan)


def half_widths_of(values: Floats, sets: NDArray[np.int64], confidence: float) -> tuple[float | None, float | None]:
    """The same for one column of replicates, given each one's set."""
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
    """For each parameter, the share of the variance from assumptions that a line in it explains: what knowing it saves.

    Chance is taken out of the variance between the sets, and luck out of the line's fit. Choices each have a level.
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
    """Each set's mean and size, and each replicate's place among them."""
    _, places, sizes = np.unique(sets, return_inverse=True, return_counts=True)
    return np.bincount(places, values) / sizes, sizes, places


def _quantiles(freedom: Floats, confidence: float) -> Floats:
    """Student's. They are few, and each is slow to work out."""
    known = stdtrit(np.arange(freedom.max(initial=0) + 1), (1 + confidence) / 2)
    return known[np.maximum(freedom, 0).astype(np.intp)]  # type: ignore[no-any-return]


def over(top: Floats, bottom: Floats, otherwise: float = np.nan) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, float(otherwise)), where=bottom != 0)  # type: ignore[no-any-return]
