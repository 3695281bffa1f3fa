"""How often the 95% interval holds the true effect in a study that stops as soon as it has a given precision.

    python tools/fits/check_precision.py [DIR [ARM]]

Each row is a distribution of one replicate's effect. Each column is the number of replicates that the precision would
need if the spread were known, and has the coverage and the mean number that were run. Given the folder of a sweep,
the last row draws from the effects on net finances in its replicates.
"""

import sys
from collections.abc import Callable

import numpy as np
import polars as pl
from numpy.typing import NDArray
from scipy.special import stdtrit

import ecs_village as ev
from ecs_village.experiments.precision import least_for_skew, looks

Draw = Callable[[np.random.Generator, tuple[int, int]], NDArray[np.float64]]
PRECISION, MOST = 0.05, 400
NEEDED = (10, 30, 45, 60, 100, 200)
SHAPES: dict[str, Draw] = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "heavy tails": lambda rng, shape: rng.standard_t(5, shape) / (5 / 3) ** 0.5,
    "skewed, long tail out": lambda rng, shape: (rng.gamma(4, size=shape) - 4) / 2,
    "skewed, long tail in": lambda rng, shape: (4 - rng.gamma(4, size=shape)) / 2,
    "very skewed, out": lambda rng, shape: rng.exponential(size=shape) - 1,
    "very skewed, in": lambda rng, shape: 1 - rng.exponential(size=shape),
}
"""Each has a mean of 0 and a variance of 1. A long tail points away from zero, or in towards it."""


def stopping_early(draw: Draw, needed: int, trials: int) -> tuple[float, float]:
    """Return the share of studies whose last interval holds the true effect of 1, and their mean replicates."""
    effects = 1 + draw(np.random.default_rng(needed), (trials, MOST)) * PRECISION * needed**0.5 / 1.96
    is_held, run = np.zeros(trials, bool), np.zeros(trials)
    for count in looks(MOST):
        means = effects[:, :count].mean(axis=1)
        halves = stdtrit(count - 1, 0.975) * effects[:, :count].std(axis=1, ddof=1) / count**0.5
        is_enough = (halves <= PRECISION * np.abs(means)) & (count >= least_for_skew(effects[:, :count]))
        stops = (run == 0) & (is_enough | (count == MOST))
        is_held[stops], run[stops] = (np.abs(means - 1) <= halves)[stops], count
    return float(is_held.mean()), float(run.mean())


def main(folder: str | None = None, arm: str = "earthquake") -> None:
    shapes = dict(SHAPES)
    if folder is not None:
        homes = ev.impact(folder, arm=arm, measures="net_finances")["households"].filter("from_start")
        own = homes.group_by("replicate", maintain_order=True).agg(pl.col("end").mean())["end"].to_numpy()
        shapes[arm] = lambda rng, shape: rng.choice((own - own.mean()) / own.std() * np.sign(own.mean()), shape)
    print(f"{'':<24}" + "".join(f"{needed:>14}" for needed in NEEDED))
    for name, draw in shapes.items():
        found = (stopping_early(draw, needed, 20_000) for needed in NEEDED)
        print(f"{name:<24}" + "".join(f"{held:>9.1%}{run:>5.0f}" for held, run in found))


if __name__ == "__main__":
    main(*sys.argv[1:]) if "--help" not in sys.argv else print(__doc__)
