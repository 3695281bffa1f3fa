"""Choosing a husband for a woman, at a cost that does not grow with the number of single men."""

from functools import lru_cache

import numpy as np

from ecs_village import Simulation
from ecs_village.components import Age, Background, Kin
from ecs_village.systems.chans.census import Floats, People, code
from ecs_village.systems.chans.chances import Bins, share_below
from ecs_village.systems.chans.demography import HasDemography, Matching

_WIDEST_GAP = 200


class SingleMen:
    """The single men who are of an age to marry in this step, from whom each bride picks a husband.

    In the pseudo-code of An et al. (2014), a woman goes through the single men in a random order, and stops at the
    first that she accepts. That is the same as choosing at random among all the men that she would accept. This class
    groups the men by age and ethnicity, and makes one binomial draw for the number that she accepts in each group. A
    choice therefore takes no longer in a larger population.

    If `demography.marriage.matching` is `gap_first`, she instead draws a difference in age from those for which there
    is a man, and then a man of that age. The chance of each difference in age then follows `demography.marriage.gaps`,
    and does not depend on how many men are of that age.
    """

    def __init__(self, sim: Simulation[HasDemography]) -> None:
        self._sim = sim
        self._rules = sim.parameters.demography.marriage
        everyone = People(sim)
        men = everyone.where(everyone["female"] + everyone["married"] == 0)
        men = men.where(men.aged(self._rules.ages_of(women=False)))
        ages, groups = np.floor(men["age"]), men["ethnicity"]
        order = np.lexsort((men.key, ages, groups))
        ages, groups, entities = ages[order], groups[order], men.entity[order].tolist()
        starts = np.flatnonzero((np.diff(ages, prepend=-1) != 0) | (np.diff(groups, prepend=-1) != 0))
        self._ages, self._groups = ages[starts].astype(np.intp), groups[starts]
        self._counts = np.diff(starts, append=len(men))
        self._men = [entities[start : start + count] for start, count in zip(starts, self._counts, strict=True)]

    def husband_for(self, woman: int, rng: np.random.Generator) -> int | None:
        """Return a man whom the woman accepts, and remove him from the single men.

        Return None if she accepts nobody.
        """
        sim = self._sim
        her_age = (sim.clock.step - sim.get(woman, Age).born) // sim.clock.unit.per_year
        alike = self._groups == code(sim.get(woman, Background).ethnicity)
        by_age = acceptance(self._rules.gaps)[self._ages - her_age + _WIDEST_GAP]
        by_group = np.where(alike, 1, self._rules.across_groups)
        is_gap_first = self._rules.matching is Matching.GAP_FIRST
        if is_gap_first:
            accepted = self._counts * (by_age * by_group > 0)
        else:
            accepted = rng.binomial(self._counts, by_age * by_group)
        passed_over: list[tuple[int, int]] = []
        husband = None
        while husband is None and (total := accepted.sum()):
            if is_gap_first:
                weights = by_age * self._shares_of_each_age(accepted, by_group)
                group = int(rng.choice(len(weights), p=weights / weights.sum()))
            else:
                group = int(accepted.cumsum().searchsorted(rng.integers(total), "right"))
            men = self._men[group]
            index = int(rng.integers(len(men)))
            men[index], men[-1] = men[-1], men[index]
            man, accepted[group] = men.pop(), accepted[group] - 1
            if sim.exists(man) and sim.get(man, Kin).partner is None and not are_close_kin(sim, woman, man):
                husband, self._counts[group] = man, self._counts[group] - 1
            else:
                passed_over.append((group, man))
        for group, man in passed_over:
            self._men[group].append(man)
        return husband

    def _shares_of_each_age(self, counts: Floats, welcome: Floats) -> Floats:
        """Return weights that favour men of a bride's own ethnicity, without favouring the ages that have more men.

        There is a weight for each group of single men of one age and ethnicity. `counts` is each group's size, and
        `welcome` is the chance that the bride accepts its ethnicity. The groups of one age divide that age's total
        weight in proportion to `counts * welcome`. The total is the highest `welcome` of any man of that age, so it
        does not grow with the number of men.

        For example, if she accepts other ethnicities with the chance 0.1, an age's weights add up to 1 if it has a man
        of her own ethnicity, and to 0.1 if it has only other men.

        This is used when `demography.marriage.matching` is `gap_first`.
        """
        weights, best = counts * welcome, np.zeros(self._ages.max() + 1)
        np.maximum.at(best, self._ages, welcome * (counts > 0))
        totals = np.bincount(self._ages, weights)[self._ages]
        shares: Floats = best[self._ages] * weights / np.where(totals > 0, totals, 1)
        return shares


@lru_cache(maxsize=8)
def acceptance(gaps: Bins) -> Floats:
    """Return the chance that a woman accepts a man, for each difference between his age and hers.

    The chances follow the histogram `gaps`, scaled so that the commonest difference has a chance of 1. The array has a
    value for each whole number of years from `-_WIDEST_GAP` to `_WIDEST_GAP`.
    """
    weights = np.diff(share_below(gaps, np.arange(-_WIDEST_GAP - 0.5, _WIDEST_GAP + 1)))
    return weights / weights.max()  # type: ignore[no-any-return]


def are_close_kin(sim: Simulation[HasDemography], woman: int, man: int) -> bool:
    """Return whether two people are siblings, half-siblings by a living parent, or parent and child."""
    hers, his = sim.get(woman, Kin), sim.get(man, Kin)
    shared = {woman, hers.mother, hers.father} & {man, his.mother, his.father} - {None}
    return bool(shared or (hers.born_into and hers.born_into[-1:] == his.born_into[-1:]))
