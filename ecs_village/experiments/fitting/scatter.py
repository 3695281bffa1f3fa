"""Estimates of the variance between replicates at each point of a calibration, pooled over similar points.

A few replicates give a poor estimate of a variance, and may give zero by luck. One mean for all points would not do
either, since the variance of money or of a count grows with its level.
"""

import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.factors import Floats

_POOLED_DEGREES = 24
"""The least number of degrees of freedom that a pooled variance is based on, if there are enough points."""
_FEWEST_WITH_SCATTER = 5
_WEIGHT_OF_POOL = 4
"""The weight, in degrees of freedom, of the pooled variance when it is averaged with a point's own variance."""


def has_scatter(values: Floats, variances: Floats) -> NDArray[np.bool_]:
    """Return whether each point's replicates differ by more than the rounding of floating-point numbers."""
    return variances > (1e-12 * values) ** 2


def pooled(variances: Floats, places: Floats, replicates: int) -> Floats:
    """Return a pooled variance for each point: the mean variance of its nearest neighbours, by the rows of `places`.

    Neighbours are added until several have a variance above zero, so a point whose runs never saw a rare event gets a
    small variance, and not none. A point is left out of its own pool. Otherwise a run with such an event would get less
    weight than the others, and the mean would be biased.
    """
    from scipy.spatial.distance import cdist

    count, with_scatter = len(variances), np.count_nonzero(variances)
    if with_scatter <= _FEWEST_WITH_SCATTER:
        return np.full(count, variances.mean())
    fewest, found = min(-(-_POOLED_DEGREES // (replicates - 1)), count - 1), np.empty(count)
    for point in range(count):
        order = cdist(places[point : point + 1], places)[0].argsort(kind="stable")
        nearest = variances[order[order != point]]
        found[point] = nearest[: max(fewest, np.flatnonzero(nearest)[_FEWEST_WITH_SCATTER - 1] + 1)].mean()
    return found


def by_level(variances: Floats, levels: Floats, features: Floats, replicates: int) -> Floats:
    """Return a variance for each point, pooled over the points whose statistic has a similar value in `levels`.

    The variance is raised where points with similar parameters (`features`) vary more than their levels suggest.
    """
    if not variances.any():
        return variances
    usual = pooled(variances, levels[:, None], replicates)
    nearby, expected = (pooled(own, features, replicates) for own in (variances, usual))
    return usual * np.maximum(nearby / expected, 1)


def moderated(own: Floats, pool: Floats, replicates: int) -> Floats:
    """Return the mean of each point's own variance and its pooled variance, weighted by degrees of freedom.

    A point whose replicates were all equal takes the pooled variance.
    """
    degrees = np.where(own > 0, replicates - 1, 0)
    return (degrees * own + _WEIGHT_OF_POOL * pool) / (degrees + _WEIGHT_OF_POOL)  # type: ignore[no-any-return]
