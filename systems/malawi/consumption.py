"""What each household consumes and earns in a month, and the running totals from which living standards are measured.

A scenario may replace or remove any system, so no system does the counting. Every system reaches the month's arrays
through `roster.households`, which counts the month that has ended before it lets the next one begin.
"""

from statistics import median
from typing import NamedTuple

import attrs
import numpy as np
from numpy.typing import NDArray

from ecs_village import Crowd, Simulation, Unit
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Drivers, LivingTotals, Month, Subtotal
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import GRAIN

INCOME = ("ganyu_pay", "non_farm_pay", "produce_sales", "scheme_pay", "animal_sales", "transfers")
"""The fields of `Month` that bring in cash."""


class Living(NamedTuple):
    """The amounts from which living standards are measured, over some period, with one value for each household.

    They are person-months, food, consumption and income, all of which can be summed over months. The fields that start
    with `real_` are valued at the prices at the start of the run, so they leave out inflation.
    """

    person_months: Floats
    food_need: Floats
    food_eaten: Floats
    """The kcal that went to meet the need. Eating more than that in one month does not make up for another."""
    food: Floats
    consumption: Floats
    real_food: Floats
    real_consumption: Floats
    income: Floats


def keep_count(sim: Simulation[MalawiParameters], totals: LivingTotals, month: Month, households: Crowd) -> None:
    """Add households' monthly consumption and income to `totals`, before the values in `month` are overwritten.

    The first call in a step adds the previous month, for every household. A later call in the step adds the current
    month for any household that has just left the village. A household that left before the month's meals would seem to
    have starved, so its current month is not added.
    """
    if totals.step != sim.clock.step:
        count(sim, totals, month)
        month.is_counted = np.ones(len(month.entity))
        totals.step, totals.parameters = sim.clock.step, sim.parameters
    drivers = sim.single(Drivers)
    totals.prices, totals.season = drivers.prices, drivers.year
    if month.entity is not households.entity:
        leavers = np.flatnonzero(~households.has(month.entity) & (month.is_counted == 0))
        if len(leavers) and month.eaten.any():
            count(sim, totals, month, leavers)
        totals.keys = households.key.astype(np.int64)


def with_this_month(sim: Simulation[MalawiParameters], totals: LivingTotals, month: Month) -> LivingTotals:
    """Return a copy of the running `totals` of consumption and income, with the current month added."""
    whole = attrs.evolve(totals, by_year=totals.by_year.copy(), by_record=totals.by_record.copy())
    count(sim, whole, month)
    return whole


def count(
    sim: Simulation[MalawiParameters], totals: LivingTotals, month: Month, rows: NDArray[np.intp] | None = None
) -> None:
    """Add one month's consumption and income to the running `totals`, from which living standards are measured.

    `totals.step` says which month it is. Nothing is added for step 0, which is before the first month. If `rows` is
    given, only the households at those positions are added.

    The month goes into two sets of totals: one by year, and one by the intervals at which results are recorded.
    """
    if not (step := totals.step):
        return
    part = Subtotal(step, month.entity, totals.keys, np.array(month_of_living(sim, totals, month)))
    if rows is not None:
        part = Subtotal(step, part.entity[rows], part.key[rows], part.values[:, rows])
    _add_subtotal(totals.by_year, part, (step - 1) // Unit.MONTH.per_year * Unit.MONTH.per_year)
    if (every := sim.scenario.record_every) == "year":
        _add_subtotal(totals.by_record, part, max(sim.clock.steps_on("year_end", 0, step - 1), default=0))
    elif every != "never":
        totals.by_record.append(part)


def _add_subtotal(parts: list[Subtotal], part: Subtotal, last_end: int) -> None:
    """Add `part`, one month's consumption and income by household, to `parts`, the list of earlier months' sums.

    Results are reported by period, such as the year, so the months of one period can be summed to save memory. The
    month is added into the list's last entry if that entry is for the same households and the same period. Otherwise
    the month becomes a new entry. `last_end` is the last step of the previous period.
    """
    if parts and parts[-1].step > last_end and np.array_equal(parts[-1].entity, part.entity):
        part = part._replace(values=parts.pop().values + part.values)
    parts.append(part)


def month_of_living(sim: Simulation[MalawiParameters], totals: LivingTotals, month: Month) -> Living:
    """Return the money value of each household's food, total consumption and income for the month.

    All food that is eaten is valued at the market price, whether it was grown, bought or given by a neighbour. A change
    in where food comes from therefore does not look like a change in consumption. Food that was eaten but not bought
    also counts as income.
    """
    opening: MalawiParameters = sim.scenario.parameters
    now: MalawiParameters = totals.parameters
    market, grain = now.market, now.market.places[GRAIN]
    prices = totals.prices if len(totals.prices) else market.usual_prices
    worth = ratio(np.array([prices, opening.market.usual_prices]), market.kcal)
    # A user's system may change what is eaten and leave the diet alone. The difference is taken to be grain.
    as_grain = worth[:, grain, None]
    food, real_food = np.maximum((worth - as_grain) @ month.diet.T + as_grain * month.eaten, 0)
    bought = np.maximum(month.bought - month.given, 0) * worth[0, grain]
    income = sum((getattr(month, name) for name in INCOME), np.maximum(food - bought, 0))

    other = np.maximum(month.other_spending - month.charges, 0)
    basic_cost = now.spending.per_person * month.people
    basic = np.minimum(other, basic_cost)
    real_basic = ratio(basic, basic_cost, 1) * opening.spending.per_person * month.people
    trend = market.trend(totals.season - sim.clock.date_of(1).year)
    level = price_level(market.given_prices(totals.season, market.usual_prices * trend), opening.market.usual_prices)
    real = real_food + real_basic + (other - basic) / level
    eaten = np.minimum(month.eaten, month.need)
    return Living(month.people, month.need, eaten, food, food + other, real_food, real, income)


def price_level(prices: Floats, base: Floats) -> float:
    """Return how high prices are in general, compared with `base`: the median over the foods of `prices / base`.

    The model has prices only for food, so this index stands in for the prices of other goods. Being a median, the index
    follows inflation but ignores a spike in the prices of a few foods.
    """
    return float(median((prices / base).tolist()))
