"""Accumulators that compare living standards between arms over replicates, as `contrasts` does for other measures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from ecs_village.experiments.assumptions import Floats, over
from ecs_village.experiments.impacts.contrasts import Axes, as_columns, cells, household_rows, joined_households
from ecs_village.experiments.impacts.estimates import Ratio, fieller
from ecs_village.experiments.impacts.families import Families
from ecs_village.experiments.impacts.living import Flags, Living, levels
from ecs_village.experiments.impacts.living_estimates import (
    Levels,
    influences,
    relative_effect,
    signed_sum,
    without_rounding,
)
from ecs_village.experiments.impacts.outcomes import courses
from ecs_village.experiments.impacts.policies import Policy
from ecs_village.experiments.impacts.poverty import OUTCOMES, by_outcome, paired_outcomes, village_outcomes
from ecs_village.experiments.impacts.standards import STANDARDS, Welfare
from ecs_village.experiments.impacts.years import Years

_EFFECT = (-1, 1)
"""The weights that give an effect from two arms' levels: minus the reference's, plus the arm's."""


class LivingContrast:
    """Running totals of how one scenario differs from the baseline in living standards, such as consumption."""

    def __init__(self, arm: int, welfare: Welfare, axes: Axes, years: Years | None = None) -> None:
        """Start an empty comparison for the scenario with index `arm`. `years`, if given, collects yearly effects."""
        self.years = years
        self.arm, self._arms, self._welfare, self._axes = arm, [welfare.reference, arm], welfare, axes
        self._levels, self._poverty = Levels(welfare, axes.sets), Ratio(axes.sets)
        self._compared = np.zeros((len(axes.groups), len(welfare.steps)))
        self._households: list[pl.DataFrame] = []
        self.leading: list[Floats] = []
        """The sums of living standards for all households over the whole run, with an entry for each replicate."""

    def add(self, living: Living, members: Flags, about: pl.DataFrame, fates: Mapping[str, Any]) -> None:
        """Add one replicate to the comparison.

        A family is a household together with the households that later split from it. `members` says which families are
        in each group, and omits any that neither scenario has. `about` has a row that identifies each family. `fates`
        has boolean arrays of what became of each family, such as whether it left.
        """
        known = living.comparable(self._arms)
        sums, outcomes = living.sums(self._arms, known), paired_outcomes(living, self._arms, known)
        self._add(members.astype(float) @ sums, members.astype(float) @ known, by_outcome(outcomes, members))

        twins, ours = levels(self._welfare, sums)[0]
        effects = without_rounding(ours - twins, twins)
        measures, left = list(self._axes.measures.values()), outcomes["left"][0] > 0
        found = courses(np.where(known, effects[..., :-1], np.nan), measures, self._welfare.steps, left, known)
        found["average_relative"] = over(effects[..., -1], twins[..., -1].clip(0))
        years = np.where(outcomes["pushed_in"][1] > 0, over(*outcomes["years_poor"], 0), np.nan)
        self._households.append(
            household_rows(about, members, list(self._axes.measures), found, {**fates, "years_poor": years})
        )

    def add_villages(self, living: Living, ours: Flags, theirs: Flags) -> None:
        """Add one replicate of two scenarios that start with different households, so that only means are compared.

        `ours` says which families are in each group in the scenario being studied, and `theirs` says the same for the
        baseline scenario. A family is a household together with the households that later split from it.
        """
        sums, outcomes, compared = [], [], []
        names = ("twins_poor", "twin_left"), ("poor", "left")
        for arm, members, own in zip(self._arms, (theirs, ours), names, strict=True):
            known = (living.people[arm] > 0) & living.is_whole([arm])[0]
            sums.append(members.astype(float) @ living.sums([arm], known)[0])
            outcomes.append(by_outcome(village_outcomes(living, arm, *own), members))
            compared.append(members.astype(float) @ known)
        self._add(np.array(sums), compared[0], outcomes[0] + outcomes[1])

    def _add(self, sums: Floats, compared: Floats, outcomes: Floats) -> None:
        """Add one replicate's totals for each group of households to the running totals.

        `sums` has the totals behind measures such as consumption per person. `compared` counts the households that
        could be compared. `outcomes` has the totals behind results such as the share of people pushed into poverty.
        """
        self._levels.add(sums)
        if self.years is not None:
            self.years.add_living(self._welfare, sums)
        self._compared += compared
        self._poverty.add(*outcomes)
        self.leading.append(sums[..., 0, -1].copy())

    def _estimates(self) -> dict[str, Floats]:
        """Return this scenario's effects on living standards, such as consumption, with their confidence intervals.

        Each effect is given both as a difference and as a share of the baseline scenario's value. The baseline's values
        themselves are under `reference`.
        """
        confidence = self._axes.confidence
        found = self._levels.effect(_EFFECT, confidence) | self._levels.relative(confidence)
        return found | {"reference": self._levels.levels[0]}

    def over_time(self) -> pl.DataFrame:
        """Return this scenario's rows of the table `over_time` for measures such as consumption and poverty.

        Each row has the effect on one measure, for one group of households, at one recorded step.
        """
        found = {name: array[..., :-1] for name, array in self._estimates().items()}
        counts = np.broadcast_to(self._compared / len(self.leading), found["effect"].shape)
        parts = {"of_leaving": np.abs(0 * found["effect"]), "staying": found["effect"], "households": counts}
        return self._axes.over_time(found | parts)

    def averages(self) -> pl.DataFrame:
        """Return a table of the effects on measures such as consumption and poverty, averaged over the whole run.

        Each person is weighted by the time that they spent in the village.
        """
        found = {name: array[..., -1] for name, array in self._estimates().items() if name != "reference"}
        columns = {"average": found.pop("effect")} | {f"average_{name}": own for name, own in found.items()}
        return cells(measure=list(self._axes.measures), group=self._axes.groups).hstack(as_columns(columns))

    def households(self) -> pl.DataFrame:
        return joined_households(self._households) if self._households else pl.DataFrame(schema={"measure": pl.String})

    def poverty(self) -> pl.DataFrame:
        """Return this scenario's rows of the table `poverty`, with results such as the share pushed into poverty.

        Each row has one such result for one group of households, with its confidence interval.
        """
        found = self._poverty.interval(self._axes.confidence)
        most = np.where(np.array(OUTCOMES) == "years_poor", np.inf, 1)
        columns = {"value": found.pop("effect")} | {name: ends.clip(0, most) for name, ends in found.items()}
        return cells(group=self._axes.groups, outcome=OUTCOMES).hstack(as_columns(columns))


def living_by_replicate(welfare: Welfare, leading: Sequence[Floats], standard: str) -> tuple[Floats, Floats]:
    """Return each replicate's effect on a measure such as consumption, to judge whether there are enough replicates.

    `standard` names the measure. There are two arrays: the absolute effect over the whole run, and that effect as a
    share of the baseline's value. Each array's mean is the overall effect, and its spread gives the confidence
    interval. `leading` holds each replicate's totals, such as consumption and people, from `LivingContrast.leading`.
    """
    each, place = np.array(leading), list(STANDARDS).index(standard)
    counts = (each[:, :, 1, place] > 0).any(axis=1)
    absolute, relative = (
        np.where(counts, (estimate + counts.sum() * influences(each, gradient))[:, place], np.nan)
        for estimate, gradient in (signed_sum(welfare, each.sum(0), _EFFECT), relative_effect(welfare, each.sum(0)))
    )
    return absolute, relative


class LivingInteraction:
    """Running totals of how several shocks interact in their effect on measures such as consumption and poverty.

    The interaction is the effect of the shocks together, minus the sum of their separate effects.
    """

    def __init__(self, both: int, alone: Sequence[int], welfare: Welfare, axes: Axes) -> None:
        self.both, self.alone, self._axes = both, list(alone), axes
        self._arms, self._levels = [welfare.reference, both, *alone], Levels(welfare, axes.sets)

    def add(self, families: Families, members: Flags) -> None:
        if (living := families.living) is not None:
            self._levels.add(members.astype(float) @ living.sums(self._arms, living.comparable(self._arms)))

    def over_time(self) -> pl.DataFrame:
        """Return rows of the table `interactions`, which shows whether shocks do more harm together than apart.

        Each row has the effect of the shocks together, the sum of their separate effects, and the difference between
        the two.
        """
        count = len(self.alone)
        excess = self._levels.effect([count - 1, 1, *[-1] * count], self._axes.confidence)
        usual, both = self._levels.levels[:2]
        together = without_rounding(both - usual, usual)
        found = {"together": together, "sum_alone": together - excess["effect"], **excess}
        return self._axes.over_time({name: array[..., :-1] for name, array in found.items()})


class LivingPolicy:
    """Running totals of a policy's effect on measures such as consumption and poverty, over the whole run.

    The effect is given both in total and per unit of cost.
    """

    def __init__(self, policy: Policy, welfare: Welfare, axes: Axes) -> None:
        self._policy, self._welfare, self._axes = policy, welfare, axes
        self._replicates: list[tuple[Floats, Floats, Floats]] = []

    def add(self, families: Families, members: Flags) -> None:
        if (living := families.living) is not None:
            arms = [self._policy.without, self._policy.arm]
            known = living.comparable(arms)
            counted = 1.0 * (members & known.any(axis=1))
            sums = living.sums(arms, known)[..., -1] @ counted.T
            self._replicates.append((sums, counted @ self._policy.paid(families), counted.sum(axis=1)))

    def table(self) -> pl.DataFrame:
        """Return the policy's rows of the table `policies`, with its cost and its effect on living standards.

        There is a row for each group of households and each measure, such as consumption or poverty.
        """
        each, spent, counts = (np.array(part) for part in zip(*self._replicates, strict=True))
        effect, gradient = signed_sum(self._welfare, each.sum(axis=0), _EFFECT)
        gained = np.nan_to_num(counts[:, None] * effect + counts.sum(axis=0) * influences(each, gradient))
        spent = np.broadcast_to(spent[:, None], gained.shape)
        per_unit = fieller(gained, spent, self._axes.sets, self._axes.confidence)
        return self._policy.rows(self._axes, over(spent.sum(axis=0), counts.sum(axis=0)), effect, per_unit)
