"""Even samples of the part of a unit cube where a function is below a cutoff, however small that part is."""

from collections.abc import Callable

import attrs
import numpy as np

from ecs_village.experiments.factors import Floats

Score = Callable[[Floats, float], Floats]
"""A function that scores each point. It need not be exact where the score is above the number given."""

_POINTS, _FIRST_POINTS = 1000, 4000
_KEPT, _MOVES, _MOST_LEVELS = 0.2, 10, 30


@attrs.frozen
class Region:
    points: Floats
    share: float
    """The region's share of the cube. If it is 0, the points are those that come closest."""


def evenly(count: int, size: int, rng: np.random.Generator) -> Floats:
    from scipy.stats import qmc

    return qmc.LatinHypercube(size, seed=rng).random(count)  # type: ignore[no-any-return]


def region_below(score: Score, cutoff: float, size: int, rng: np.random.Generator) -> Region:
    """Subset simulation (Au and Beck 2001): keep the best fifth, spread them out below their level, and repeat."""
    points, share, level = evenly(_FIRST_POINTS, size, rng), 1.0, np.inf
    scores = score(points, level)
    for _ in range(_MOST_LEVELS):
        lower = scores[scores < scores.max()]
        following = max(min(np.quantile(scores, _KEPT), lower.max(initial=-np.inf)), scores.min(), cutoff)
        if scores.min() > cutoff and scores.min() > 0.98 * level:  # no point is much better than the rest
            break
        level, kept = following, np.flatnonzero(scores <= following)
        share *= len(kept) / len(points)
        chosen = np.resize(rng.permutation(kept), _POINTS)
        points, scores = points[chosen], scores[chosen]
        for _ in range(_MOVES if len(kept) < _POINTS else 0):
            proposed = _moved(points, rng)
            found = score(proposed, level)
            points[found <= level], scores[found <= level] = proposed[found <= level], found[found <= level]
        if level <= cutoff:
            return Region(rng.permutation(points), share)
    return Region(rng.permutation(points), 0)


def _moved(points: Floats, rng: np.random.Generator) -> Floats:
    """Move each point by part of the gap between two others, to follow a thin region, or anywhere along one axis."""
    count, size = points.shape
    gaps = points[rng.permutation(count)] - points[rng.permutation(count)]
    moved = points + gaps * 10 ** rng.uniform(-1.3, 0, (count, 1))
    jumps = np.flatnonzero(rng.random(count) < 0.3)
    moved[jumps] = points[jumps]
    moved[jumps, rng.integers(size, size=len(jumps))] = rng.random(len(jumps))
    return np.where(((moved >= 0) & (moved <= 1)).all(axis=1, keepdims=True), moved, points)
