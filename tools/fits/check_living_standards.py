"""How often the 95% intervals of `impact`'s living standards cover the truth, in studies drawn from a large sweep.

    python tools/fits/check_living_standards.py DIR

The sweep's second arm is set against its first, and its own result stands for the truth. Each trial draws some of its
replicates, with replacement.
"""

import sys

import numpy as np

import ecs_village as ev
from ecs_village.experiments.assumptions import Floats
from ecs_village.experiments.impacts.analysis import Analysis, Question
from ecs_village.experiments.impacts.estimates import Ratio
from ecs_village.experiments.impacts.impact import subjects_of
from ecs_village.experiments.impacts.living_estimates import Levels
from ecs_village.experiments.impacts.pairs import observer_of, of_sweep
from ecs_village.experiments.impacts.poverty import OUTCOMES, by_outcome, paired_outcomes
from ecs_village.experiments.impacts.standards import STANDARDS, Welfare

TRIALS, SIZES = 4_000, (5, 10, 20, 40, 100)


def estimates(welfare: Welfare, sums: Floats, outcomes: Floats) -> dict[str, Floats]:
    """Return each estimate with the ends of its interval, by trial, given the replicates of some trials."""
    levels, poverty = Levels(welfare), Ratio()
    for own, outcome in zip(sums, outcomes, strict=True):
        levels.add(np.moveaxis(own, 0, -1))
        poverty.add(*np.moveaxis(outcome, 0, -1))
    effects, relative, shares = (
        np.array(list(found.values()))
        for found in (levels.effect((-1, 1), 0.95), levels.relative(0.95), poverty.interval(0.95))
    )
    found = {"relative consumption": relative[:, 0]} | {name: effects[:, n] for n, name in enumerate(STANDARDS)}
    return found | {name: shares[:, n] for n, name in enumerate(OUTCOMES[:3])}


def coverage(truth: Floats, low: Floats, high: Floats) -> str:
    """Return how often the truth is covered, among the trials that give an interval of some width."""
    is_given = high > low
    return f"{((low <= truth) & (truth <= high))[is_given].mean():.1%}" if is_given.mean() > 0.05 else "none"


def main(folder: str) -> None:
    results = ev.read_results(folder)
    subjects = subjects_of(observer_of(results.manifest, trust=False))
    analysis = Analysis(of_sweep(results), subjects, Question(by=["consumption"]))
    if (welfare := analysis.welfare) is None:
        sys.exit("These runs have no living standards.")
    sums, outcomes, arms = [], [], [0, 1]
    for place, families in analysis._replicates(range(len(analysis.runs))):
        if (living := families.living) is not None:
            members, known = analysis.groups.of(families, analysis.runs[place][0])[0], living.comparable(arms)
            sums.append(living.sums(arms, known)[..., -1] @ members.T)
            outcomes.append(by_outcome(paired_outcomes(living, arms, known), members))
    rng = np.random.default_rng(1)
    for place, group in enumerate(analysis.groups.names[:2]):
        own = np.array(sums)[..., place], np.array(outcomes)[:, :, place]
        truth = estimates(welfare, *(one[:, None] for one in own))
        draws = (rng.integers(len(sums), size=(size, TRIALS)) for size in SIZES)
        trials = [estimates(welfare, *(one[drawn] for one in own)) for drawn in draws]
        print(f"\n{group:<22}" + "".join(f"{size:>8}" for size in SIZES))
        for name, (value, *_) in truth.items():
            print(f"{name:<22}" + "".join(f"{coverage(value, *found[name][1:]):>8}" for found in trials))


if __name__ == "__main__":
    main(sys.argv[1]) if sys.argv[1:] and sys.argv[1] != "--help" else print(__doc__)
