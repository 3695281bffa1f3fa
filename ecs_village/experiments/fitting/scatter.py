"""The variance from chance at each point of a calibration, estimated from similar points.

A few replicates give a poor variance, and may give none by luck. One mean for all points would not do either, since the
scatter of money or of a count grows with its level.
"""

import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.factors import Floats

_POOLED_DEGREES = 24
"""A pool has points enough for this many degrees of freedom."""
_FEWEST_WITH_SCATTER = 5
_WEIGHT_OF_POOL = 4
"""Beside a point's own runs, its pool counts as this many degrees of freedom."""


def has_scatter(values: Floats, variances: Floats) -> NDArray[np.bool_]:
    """Return whether each point's replicates differ by more than the rounding of floating-point numbers."""
    return variances > (1e-12 * values) ** 2


def pooled(variances: Floats, places: Floats, replicates: int) -> Floats:
    """Return, for each point, the mean variance of the other points whose rows of `places` are nearest to its own.

    A pool grows until it holds several points with scatter, so runs in which a rare event never happened get a small
    variance, and not none. A point is left out of its own pool, or a run with such an event would get less weight than
    the others, and the mean would be biased.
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
    """Pool the variances of points at a similar level, and raise them where nearby points scatter more than that."""
    if not variances.any():
        return variances
    usual = pooled(variances, levels[:, None], replicates)
    nearby, expected = (pooled(own, features, replicates) for own in (variances, usual))
    return usual * np.maximum(nearby / expected, 1)


def moderated(own: Floats, pool: Floats, replicates: int) -> Floats:
    """Average each point's variance with its pool's, by degrees of freedom. One with no scatter takes the pool's."""
    degrees = np.where(own > 0, replicates - 1, 0)
    return (degrees * own + _WEIGHT_OF_POOL * pool) / (degrees + _WEIGHT_OF_POOL)  # type: ignore[no-any-return]
