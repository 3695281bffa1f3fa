"""The timing of births when the scenario sets a total fertility rate. The paper has no such rule.

A wife's chance of a birth depends on her age. It does not depend on how many children she has, since a survey lists
only those at home. The level of that chance is solved so that the birth rates of all women, including single and
widowed ones, add up to `fertility.total`.
"""

from collections.abc import Iterator
from functools import lru_cache
from math import exp, log1p
from typing import TYPE_CHECKING

import attrs
import numpy as np

from ecs_village import DAYS_PER_YEAR, Clock, component
from ecs_village.components import Age
from ecs_village.systems.nepal.curves import Floats, solve_factor
from ecs_village.systems.nepal.draws import to_days
from ecs_village.systems.nepal.parameters.customs import customs_of
from ecs_village.systems.nepal.parameters.life import Deaths, Fertility, Marriages

if TYPE_CHECKING:  # NepalParameters imports this module
    from ecs_village.systems.nepal.aliases import NepalSimulation
    from ecs_village.systems.nepal.parameters import NepalParameters

_MONTH = 1 / 12
_PEAK_HAZARDS = 1e-9, 3.0
"""The lowest and highest yearly hazard of a birth that the solver tries, for a wife at the most fertile age.

The hazard applies once the shortest interval since her last birth has passed.
"""


@component
class BirthLevels:
    """Yearly multipliers on wives' birth rates, which keep the village near the total fertility rate that was set.

    They make up for a starting village that has more or fewer married women than usual.
    """

    by_year: tuple[float, ...]
    """The factor in the middle of each year of the run."""


@attrs.frozen
class LifeCourse:
    """The parameters of fertility, marriage and mortality, from which wives' birth rates are worked out.

    It also holds the shares of sons and of daughters who stay in the village when they marry.
    """

    fertility: Fertility
    marriage: Marriages
    mortality: Deaths
    sons_staying: float = 1
    """The share of sons who bring a wife to the village when they marry. The others leave."""
    daughters_staying: float = 0
    """The share of daughters who bring a husband to the village when they marry. The others leave."""

    @classmethod
    def of(cls, parameters: "NepalParameters") -> "LifeCourse":
        """Return the life course that a scenario's fertility, marriage, mortality and customs imply."""
        sons, daughters = (customs_of(parameters).may_stay(female=female) for female in (False, True))
        staying = sons / (sons + daughters), daughters / (sons + daughters)
        return cls(parameters.fertility, parameters.marriage, parameters.mortality, *staying)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        """Yield (parameter key, error message) if the total fertility rate `fertility.total` is too high to be reached.

        Only wives give birth, so marriage and mortality limit the rate.
        """
        if not (total := self.fertility.total):
            return
        curves = self.marriage.female, self.marriage.male, self.mortality.female, self.mortality.male
        if any(any(group.problems(clock)) for group in (self.fertility, self.marriage, self.mortality, *curves)):
            return  # each group reports its own faults
        if total > (most := _total_fertility(self, _PEAK_HAZARDS[1])):
            yield (
                "fertility.total",
                f"cannot reach {total:g}. Only wives give birth, and the scenario's marriages, deaths and limits on "
                f"births allow at most {most:.1f} children per woman. Lower `fertility.total`, or change `marriage` "
                "so that more people marry, or marry younger.",
            )


def future_births(sim: "NepalSimulation", wife: int, children: int, since: int) -> Iterator[int]:
    """Yield the time steps of the births that a wife will have if her marriage lasts.

    `children` is the number that she already has. `since` is the time step of her last birth, or of her wedding if she
    has no children.
    """
    rules = sim.parameters.fertility
    born, now, interval = sim.get(wife, Age).born, sim.clock.step, to_days(rules.shortest_interval)
    ages, rates = wives_rates(LifeCourse.of(sim.parameters))
    for _, (levels,) in sim.query(BirthLevels):
        years = ages + born / DAYS_PER_YEAR
        rates = rates * np.interp(years, np.arange(len(levels.by_year)) + 1 / 2, levels.by_year, right=1)
    # A wife can give birth only in the share of her time that is not spent in the shortest interval.
    hazards = rates / np.maximum(1 - rates * rules.shortest_interval, rates / _PEAK_HAZARDS[1])
    cumulative = np.cumsum(np.append(0, hazards[:-1])) * _MONTH
    start = earliest = since + (interval if children else rules.pregnancy_days)
    if since < now:
        # The opening village's infants may be more or fewer than the rate implies. So that the first year has neither
        # a boom nor a bust, wives start at a random point of their cycle of births, whatever their last child's age.
        rate = float(np.interp((now - born) / DAYS_PER_YEAR, ages, rates))
        years_since_birth = sim.luck("nepal.birth_cycle", wife) / max(rate, 1e-9)
        start = now + max(interval - to_days(years_since_birth), 0)
    while True:
        luck = sim.luck(f"nepal.birth_wait.{children}", wife)
        reached = np.interp((start - born) / DAYS_PER_YEAR, ages, cumulative) - log1p(-luck)
        step = max(born + to_days(float(np.interp(reached, cumulative, ages))), start, earliest, now + 1)
        if reached >= cumulative[-1] or step >= born + to_days(rules.oldest_mother):
            return
        yield step
        children += 1
        start = earliest = step + interval


@lru_cache(maxsize=64)
def wives_rates(course: LifeCourse) -> tuple[Floats, Floats]:
    """Return two arrays: women's ages in years, a month apart, and a wife's yearly birth rate at each age.

    The rates are scaled to give the total fertility rate `fertility.total`. They apply to a wife who is not newly
    married.
    """
    total, ages = course.fertility.total, _ages(course.fertility)
    peak = solve_factor(lambda peak: _total_fertility(course, peak), total, *_PEAK_HAZARDS) if total else 0
    hazards = peak * _pattern(course.fertility)
    return ages, hazards / (1 + hazards * course.fertility.shortest_interval)


def usual_share_of_wives(course: LifeCourse) -> Floats:
    """Return, for each month of age, the share of women who could give birth, in a stable population.

    Those are the women who had a husband one pregnancy (`fertility.pregnancy_days`) earlier.
    """
    brides, lasting, women = map(np.array, _marriages(course))
    ages = _ages(course.fertility)
    married = np.interp(ages - course.fertility.pregnancy_days / DAYS_PER_YEAR, ages, np.cumsum(brides), left=0)
    return married * lasting / np.maximum(women, 1e-12)  # type: ignore[no-any-return]


def _total_fertility(course: LifeCourse, peak_hazard: float) -> float:
    """Return the total fertility rate that results from `peak_hazard`, by following a cohort month by month.

    `peak_hazard` is a wife's yearly hazard of giving birth at the most fertile age.
    """
    rules, (brides, lasting, women) = course.fertility, _marriages(course)
    pregnancy, interval = round(rules.pregnancy_days / DAYS_PER_YEAR / _MONTH), round(rules.shortest_interval / _MONTH)
    able, total = 0.0, 0.0
    resuming = [0.0] * pregnancy + brides + [0.0] * interval
    for month, weight in enumerate(_pattern(rules)[:-1].tolist()):
        # Those who become able to give birth during a month are able for half of it.
        chance = 1 - exp(-peak_hazard * weight * _MONTH)
        births = (able + resuming[month] / 2) * chance
        able += resuming[month] - births
        resuming[month + interval] += births
        total += births * lasting[month] / women[month] if women[month] else 0
    return total


@lru_cache(maxsize=64)
def _marriages(course: LifeCourse) -> tuple[list[float], list[float], list[float]]:
    """Follow the women of one birth cohort through life, and return three lists with a value for each month of age.

    The lists are used to work out how many women of each age can give birth. They give:

    1. The number of brides who settle in the village at that age.
    2. The share of married women whose husband is still alive.
    3. The number of all women, whether single or married.

    Both numbers are per child born in the village, and ignore the women's own deaths.
    """
    marriage, ages, girls = course.marriage, _ages(course.fertility), course.fertility.daughter_share
    hers, his = course.mortality.curves["female"], course.mortality.curves["male"]
    single = girls * marriage.female.remaining(ages)
    # Incoming brides are counted, as the single women are, against the girls who survive to their age.
    incoming = (1 - girls) * _incoming_brides(course) / np.maximum(hers.remaining(ages), 1e-9)
    brides = course.sons_staying * incoming - course.daughters_staying * np.diff(single, append=single[-1])
    # A husband who died during the pregnancy still leaves a child.
    gap = np.mean(marriage.wife_younger_by) - course.fertility.pregnancy_days / DAYS_PER_YEAR
    husbands = np.maximum(his.remaining(np.maximum(ages + gap, 0)), 1e-9)
    married = np.cumsum(brides)
    lasting = husbands * np.cumsum(brides / husbands) / np.maximum(married, 1e-12)
    return brides.tolist(), lasting.tolist(), (single + married).tolist()


def _incoming_brides(course: LifeCourse) -> Floats:
    """Return the number of brides of each age who marry into the village, for each boy who is born there.

    The brides' ages have the same distribution as in `create_wife`.
    """
    marriage, ages = course.marriage, _ages(course.fertility)
    grooms_ages = np.arange(0, 100, _MONTH) + _MONTH / 2
    weddings = marriage.male.remaining(grooms_ages - _MONTH / 2) - marriage.male.remaining(grooms_ages + _MONTH / 2)
    weddings *= course.mortality.curves["male"].remaining(grooms_ages)
    options = grooms_ages[:, None] - np.array(marriage.wife_younger_by)
    allowed = options >= marriage.youngest_bride
    allowed[~allowed.any(axis=1)] = True  # each of these is then raised to the youngest age
    weights = weddings[:, None] * allowed / allowed.sum(axis=1, keepdims=True)
    edges = np.append(ages, ages[-1] + _MONTH)
    return np.histogram(np.maximum(options, marriage.youngest_bride), edges, weights=weights)[0]


def _ages(rules: Fertility) -> Floats:
    """Return the ages in years from birth to `oldest_mother`, a month apart."""
    return np.arange(round(rules.oldest_mother / _MONTH) + 1) / 12


def _pattern(rules: Fertility) -> Floats:
    """Return the relative chance of a birth in each month of age, which is 1 at its highest."""
    ages, weights = np.array(rules.age_pattern).T
    return np.interp(_ages(rules) + _MONTH / 2, ages, weights / (weights.max() or 1), left=0, right=0)  # type: ignore[no-any-return]
