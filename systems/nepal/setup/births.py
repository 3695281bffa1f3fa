"""An adjustment to birth rates, so that `fertility.total` holds from the first year of a run.

It is needed because the starting village may have more or fewer wives than a stable population has.
"""

from collections.abc import Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ecs_village import DAYS_PER_YEAR
from ecs_village.components import Age, Career, Fertility, Kin, Lifespan, MaritalStatus, Marriage, Sex, Stage
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.birth_rates import BirthLevels, LifeCourse, usual_share_of_wives, wives_rates
from ecs_village.systems.nepal.destinies import plan_family
from ecs_village.systems.nepal.draws import to_days

# These are assumed.
_GROUP_YEARS = 5
_USUAL_WOMEN = 2
"""The number of average women who are added to each age group, so that one real woman cannot sway its result."""
_MOST_FACTOR = 2.0
"""The largest factor by which wives' birth rates are multiplied or divided."""


class Woman(NamedTuple):
    """When a woman is expected to live in the village, and when she can give birth there, in time steps."""

    born: float
    arrives: float
    leaves: float
    bears_from: float = 0
    bears_until: float = 0
    chance: float = 1
    """The chance that she will be in the village at all."""


def level_births(sim: NepalSimulation) -> None:
    """Scale wives' birth rates for each year, so that the village has the total fertility rate `fertility.total`.

    Only wives give birth, and the starting village may have an unusual share of wives. Without this scaling, a surveyed
    village with many separated women would have too few births for years. A generated village, which has few single
    women, would have too many. Every wife's future births are then drawn again at the scaled rates.
    """
    if not sim.parameters.fertility.total:
        return
    course = LifeCourse.of(sim.parameters)
    women = np.array(list(_expected_women(sim, course))).reshape(-1, len(Woman._fields))
    years = range(int(course.fertility.oldest_mother))
    sim.spawn(
        BirthLevels(tuple(_birth_rate_factor(course, women, to_days(year + 1 / 2)) for year in years)), key=("births",)
    )
    last_births = {kin.mother: born for born, kin in sorted(_births(sim), key=lambda birth: birth[0])}
    for wife, (fertility, age, marriage) in sim.query(Fertility, Age, Marriage):
        plan_family(sim, wife, fertility.children, since=last_births.get(wife, age.born + (marriage.age_days or 0)))


def _births(sim: NepalSimulation) -> Iterator[tuple[int, Kin]]:
    """Yield (time step of birth, `Kin` component) for each villager."""
    return ((age.born, kin) for _, (age, kin) in sim.query(Age, Kin))


def _expected_women(sim: NepalSimulation, course: LifeCourse) -> Iterator[Woman]:
    """Yield a `Woman` for each woman and girl in the village, and for each bride whom a single man will bring to it.

    A `Woman` says when she is in the village and can give birth, which follows from the weddings and deaths that were
    drawn in advance. A single woman who will marry gets two entries, for before and after her wedding.
    """
    pregnancy, rules = course.fertility.pregnancy_days, course.marriage
    gap, youngest = to_days(fmean(rules.wife_younger_by)), to_days(rules.youngest_bride)

    def death(villager: int) -> int:
        return sim.get(villager, Age).born + sim.get(villager, Lifespan).age_days

    for villager, (age, sex, kin, marriage, career) in sim.query(Age, Sex, Kin, Marriage, Career):
        wedding, dies = age.born + (marriage.age_days or 0), death(villager)
        will_marry = marriage.status is MaritalStatus.SINGLE and marriage.age_days is not None and wedding < dies
        if not sex.female:
            if will_marry and career.stage is not Stage.MIGRATED:
                born = min(age.born + gap, wedding - youngest)
                yield Woman(born, wedding, np.inf, wedding + pregnancy, dies, course.sons_staying)
        elif kin.partner is not None:
            yield Woman(age.born, 0, dies, wedding + pregnancy, death(kin.partner) + pregnancy)
        elif will_marry:
            yield Woman(age.born, 0, wedding)
            yield Woman(age.born, wedding, dies, wedding + pregnancy, dies, course.daughters_staying)
        else:
            yield Woman(age.born, 0, dies)


def _birth_rate_factor(course: LifeCourse, women: np.ndarray, step: int) -> float:
    """Return the multiplier on birth rates that gives the village its target total fertility rate on a time step.

    The multiplier is the target divided by the total fertility rate that the village's women would have without it. It
    is kept between 0.5 and 2. `women` has a row for each `Woman`, which says when she is in the village and can give
    birth.
    """
    assert course.fertility.total
    born, arrives, leaves, bears_from, bears_until, chance = women.T
    # Girls who are born during the run, and brides of their age, are taken to marry as usual.
    here = (born <= 0) & (arrives <= step) & (step < leaves)
    years, is_wife = (step - born[here]) / DAYS_PER_YEAR, ((bears_from <= step) & (step < bears_until))[here]
    ages, rates = wives_rates(course)
    excess = np.interp(years, ages, rates, right=0) * (is_wife - np.interp(years, ages, usual_share_of_wives(course)))
    groups = (years // _GROUP_YEARS).astype(int)
    sizes = np.bincount(groups, chance[here]) + _USUAL_WOMEN
    excess_total = _GROUP_YEARS * (np.bincount(groups, excess * chance[here]) / sizes).sum()
    return 1 / float(np.clip(1 + excess_total / course.fertility.total, 1 / _MOST_FACTOR, _MOST_FACTOR))
