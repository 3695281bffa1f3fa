"""How often the 95% interval from chance and assumptions holds the value under a set that the study did not run.

    python tools/fits/check_intervals.py

Each row is a design, and each column a standard deviation between sets, where one run's chance is 1. In the skewed
rows, chance is exponential. The last column is the coverage in those studies whose mean square between sets came out
below the one within them, with that deviation at 0.2.
"""

import numpy as np
from numpy.typing import NDArray

from ecs_village.experiments.assumptions import half_widths

SPREADS = (0, 0.1, 0.2, 0.35, 0.5, 1, 3)
DESIGNS = ((2, 4), (3, 2), (5, 4), (10, 2), (10, 10), (25, 5), (25, 8), (40, 25))


def coverage(
    sets: int, size: int, spread: float, trials: int, *, is_skewed: bool = False
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Return whether each simulated study's interval held the truth, and whether it saw no variance between sets."""
    rng = np.random.default_rng([sets, size, round(100 * spread)])
    truths, shape = rng.normal(0, spread, (trials, sets + 1)), (trials, sets, size)
    values = truths[:, :-1, None] + (rng.exponential(1, shape) - 1 if is_skewed else rng.normal(0, 1, shape))
    within, between = size * values.var(axis=2).sum(axis=1), sets * size * values.mean(axis=2).var(axis=1)
    counts = (np.full(trials, float(count)) for count in (sets * size, sets, sets * size**2))
    _, overall = half_widths(within, between, next(counts), next(counts), next(counts), 0.95)
    is_held = np.abs(values.mean(axis=(1, 2)) - truths[:, -1]) <= overall
    return is_held, between / (sets - 1) <= within / (sets * (size - 1))


def main() -> None:
    print(f"{'sets x replicates':<20}" + "".join(f"{spread:>8}" for spread in SPREADS) + f"{'none seen':>11}")
    for is_skewed in (False, True):
        for sets, size in DESIGNS:
            found = {spread: coverage(sets, size, spread, 10_000, is_skewed=is_skewed) for spread in SPREADS}
            is_held, is_unseen = found[0.2]
            name = f"{sets} x {size}" + (", skewed" if is_skewed else "")
            shares = "".join(f"{held.mean():>8.1%}" for held, _ in found.values())
            print(f"{name:<20}{shares}{is_held[is_unseen].mean():>11.1%}")


if __name__ == "__main__":
    main()
