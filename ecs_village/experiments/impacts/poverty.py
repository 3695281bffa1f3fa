"""Poverty outcomes, judged over whole years: who is pushed into poverty or lifted out, and who leaves the village."""

import numpy as np

from ecs_village.experiments.assumptions import Floats, over
from ecs_village.experiments.impacts.living import Flags, Living
from ecs_village.experiments.impacts.standards import whole_years

OUTCOMES = (
    "pushed_in",
    "years_poor",
    "still_poor",
    "lifted_out",
    "poor",
    "twins_poor",
    "left",
    "twin_left",
    "both_left",
)
"""The outcomes in the table `poverty`.

`years_poor` is a number of years, the last three are shares of households, and the rest are shares of people.
"""

Outcomes = dict[str, tuple[Floats, Floats]]
"""The numerator and denominator of each outcome, for each family. A group's value is the ratio of their sums."""


def paired_outcomes(living: Living, arms: list[int], known: Flags) -> Outcomes:
    """Return how each family's poverty differs from the baseline scenario, such as whether it became poor.

    A family is a household together with the households that later split from it. `arms` has the index of the baseline
    and then that of the scenario being studied. `known` says at which recorded steps each family can be compared. A
    year counts only if the family can be compared throughout it.
    """
    in_year, lengths = whole_years(living.welfare.years)
    people = living.yearly_people[arms]
    is_lost = (~known & (living.people[arms] > 0).any(axis=0)) @ in_year
    counts = ~is_lost & (people > 0).all(axis=0)
    shares, people = over(living.yearly_poor[arms], people, 0) * counts, people * counts
    excess = (shares[1] - shares[0]).round(9)
    pushed, lifted = excess.clip(0), (-excess).clip(0)
    size, at_the_end = over(people[1].sum(axis=1), counts.sum(axis=1), 0), people[1, :, -1] * known[:, -1]

    twins_ended, ended = living.ended[arms][..., -1] * ~known[:, -1]
    is_there = (living.people[arms] > 0).any(axis=(0, 2)) | (ended + twins_ended > 0)
    return {
        "pushed_in": (size * pushed.max(axis=1), size),
        "years_poor": (size * (pushed @ lengths), size * pushed.max(axis=1)),
        "still_poor": (at_the_end * pushed[:, -1], at_the_end),
        "lifted_out": (size * lifted.max(axis=1), size),
        "poor": ((shares[1] * people[1]) @ lengths, people[1] @ lengths),
        "twins_poor": ((shares[0] * people[0]) @ lengths, people[0] @ lengths),
        "left": (1.0 * (ended > twins_ended), 1.0 * is_there),
        "twin_left": (1.0 * (ended < twins_ended), 1.0 * is_there),
        "both_left": (1.0 * ((ended == twins_ended) & (ended > 0)), 1.0 * is_there),
    }


def village_outcomes(living: Living, arm: int, poor: str, left: str) -> Outcomes:
    """Return the poverty rate in the scenario `arm`, and the share of its households that left the village.

    The arguments `poor` and `left` are the keys to return them under. This is used when two scenarios start with
    different households, which therefore cannot be compared one by one.
    """
    lengths, has_lost = whole_years(living.welfare.years)[1], living.ended[arm, :, -1] > 0
    return {
        poor: (living.yearly_poor[arm] @ lengths, living.yearly_people[arm] @ lengths),
        left: (1.0 * has_lost, 1.0 * (living.people[arm].any(axis=1) | has_lost)),
    }


def by_outcome(outcomes: Outcomes, members: Flags) -> Floats:
    """Add up results on poverty, such as who was pushed into it, over each group of households.

    Each result is a ratio of two totals, so the array has three axes: (1) numerator or denominator, (2) the group, and
    (3) the result. `members` says who is in each group. A result that is missing from `outcomes` gets zeros.
    """
    nothing = np.zeros((2, members.shape[1]))
    by_family: Floats = np.array([outcomes.get(name, nothing) for name in OUTCOMES]).transpose(1, 2, 0)
    return members.astype(float) @ by_family  # type: ignore[no-any-return]
