"""Check how often the intervals of `risk` and `average_year` hold the truth, on formulas for a year's loss.

python tools/fits/check_risk.py [--studies 1000]
"""

import argparse

import numpy as np

from ecs_village.experiments.assumptions import Floats
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.risk import RETURN_YEARS, return_levels

YEARS, CHANCE = 10, 0.3
FORMULAS = {"Independent years": (0.0, 0.0), "Losses that linger": (0.7, 0.0), "And villages that differ": (0.7, 0.5)}
"""The share of a loss that is left a year later, and the spread of the logarithm of a village's exposure."""


def losses(random: np.random.Generator, replicates: int, lingering: float, spread: float) -> Floats:
    """Return losses by replicate and year. A strike's loss is uniform from 0.5 to 1.5."""
    found = (random.random((replicates, YEARS)) < CHANCE) * random.uniform(0.5, 1.5, (replicates, YEARS))
    for year in range(1, YEARS):
        found[:, year] += lingering * found[:, year - 1]
    return found * random.lognormal(0, spread, (replicates, 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    studies, random = parser.parse_args().studies, np.random.default_rng(1)
    print(f"Coverage (and how often it is given) of the average, and of the return periods {RETURN_YEARS}")
    for name, formula in FORMULAS.items():
        many = losses(random, 400_000, *formula)
        truth = np.quantile(many, 1 - 1 / np.array(RETURN_YEARS))
        for replicates in (5, 10, 20, 40, 100):
            each = losses(random, studies * replicates, *formula).reshape(studies, replicates, YEARS)
            _, low, high = np.array([return_levels(one, 0.95) for one in each]).swapaxes(0, 1)
            average = Ratio()
            for totals in each.sum(axis=2).T:
                average.add(totals, np.full(studies, float(YEARS)))
            ends = average.interval(0.95)
            covered, given = ((low <= truth) & (truth <= high)).sum(axis=0), (~np.isnan(low)).sum(axis=0)
            cells = [
                f"{c / g:4.0%} ({g / studies:4.0%})" if g else " " * 11 for c, g in zip(covered, given, strict=True)
            ]
            mean = np.mean((ends["low"] <= many.mean()) & (many.mean() <= ends["high"]))
            print(f"{name:25}{replicates:4}  {mean:4.0%}  {'  '.join(cells)}")


if __name__ == "__main__":
    main()
