"""Uniform sampling of the region of a unit cube in which a function is below a cutoff, however small the region is."""

from collections.abc import Callable

import attrs
import numpy as np

from ecs_village.experiments.factors import Floats

Score = Callable[[Floats, float], Floats]
"""A function that scores each point. A score above its second argument need not be exact, which can save time."""

_POINTS, _FIRST_POINTS = 1000, 4000
_KEPT, _MOVES, _MOST_LEVELS = 0.2, 10, 30


@attrs.frozen
class Region:
    """A region of parameter values that a calibration is searching, held as a uniform sample of points within it.

    Each parameter is scaled from 0 to 1 between its bounds, so the region is part of a unit cube.
    """

    points: Floats
    share: float
    """The region's share of the cube's volume. If it is 0, the region is empty and `points` are the nearest misses."""


def evenly(count: int, size: int, rng: np.random.Generator) -> Floats:
    """Return a Latin hypercube sample of `count` points in a unit cube with `size` dimensions."""
    from scipy.stats import qmc

    return qmc.LatinHypercube(size, seed=rng).random(count)  # type: ignore[no-any-return]


def region_below(score: Score, cutoff: float, size: int, rng: np.random.Generator) -> Region:
    """Sample the parameter values that fit well enough in a calibration, which are those with `score` up to `cutoff`.

    There are `size` parameters, each scaled from 0 to 1. The method is subset simulation (Au and Beck 2001). It keeps
    the fifth of the points with the lowest scores, and spreads them out by random moves that do not exceed the highest
    score kept. It repeats those two steps until it reaches `cutoff`.
    """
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
            proposed = _proposed_moves(points, rng)
            found = score(proposed, level)
            points[found <= level], scores[found <= level] = proposed[found <= level], found[found <= level]
        if level <= cutoff:
            return Region(rng.permutation(points), share)
    return Region(rng.permutation(points), 0)


def _proposed_moves(points: Floats, rng: np.random.Generator) -> Floats:
    """Propose a random move for each point, to spread out a sample of parameter values that are scaled from 0 to 1.

    Most points move by a fraction of the difference between two randomly chosen points. Such moves tend to stay inside
    a long, thin region. The remaining points jump to a random position along one axis.
    """
    count, size = points.shape
    gaps = points[rng.permutation(count)] - points[rng.permutation(count)]
    moved = points + gaps * 10 ** rng.uniform(-1.3, 0, (count, 1))
    jumps = np.flatnonzero(rng.random(count) < 0.3)
    moved[jumps] = points[jumps]
    moved[jumps, rng.integers(size, size=len(jumps))] = rng.random(len(jumps))
    return np.where(((moved >= 0) & (moved <= 1)).all(axis=1, keepdims=True), moved, points)
