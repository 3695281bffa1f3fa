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
    """Return whether each result really varies between replicates.

    `values` has the results' means, and `variances` has their variances. A variance counts as zero if it is so small,
    next to its mean, that it could be a rounding error.
    """
    return variances > (1e-12 * values) ** 2


def pooled(variances: Floats, places: Floats, replicates: int) -> Floats:
    """Estimate the variance between replicates at each point of a calibration, from the points nearest to it.

    A point is one combination of values for the fitted parameters. It is run only a few times, so its own variance is
    unreliable. It may even be zero, if a rare event such as a drought never happened in those runs. Each point is
    therefore given the mean variance of its neighbours. Enough neighbours are taken to include several whose variance
    is above zero. `variances` has the points' own variances, and `places` has their coordinates.

    A point's own variance is left out of its average. Otherwise a point that did see a rare event would get a larger
    variance and so less weight, which would bias the fit. If five or fewer points have any variance, every point simply
    gets the mean of them all.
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
    """Estimate how noisy the model's result is at each combination of parameter values that a calibration tried.

    A few replicates give only a rough variance, so `variances` are averaged over combinations with similar results.
    `levels` has each combination's result, and `features` has its parameter values. An estimate is raised if
    combinations with similar parameter values are noisier than their results would suggest.
    """
    if not variances.any():
        return variances
    usual = pooled(variances, levels[:, None], replicates)
    nearby, expected = (pooled(own, features, replicates) for own in (variances, usual))
    return usual * np.maximum(nearby / expected, 1)


def moderated(own: Floats, pool: Floats, replicates: int) -> Floats:
    """Improve a variance that was estimated from only a few replicates, by blending it with a pooled variance.

    `own` has the variance for each combination of parameter values, and `pool` has the variance from similar
    combinations. The two are weighted by their degrees of freedom. Where `own` is zero, the result is `pool`.
    """
    degrees = np.where(own > 0, replicates - 1, 0)
    return (degrees * own + _WEIGHT_OF_POOL * pool) / (degrees + _WEIGHT_OF_POOL)  # type: ignore[no-any-return]
