"""The Malawi village's living standards: the table `welfare`, and the summary's yearly statistics."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from ecs_village import DAYS_PER_YEAR, Simulation
from ecs_village.components.food import Ids
from ecs_village.components.livelihoods import LivingTotals, Month, Subtotal, Tallies
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.consumption import Living, price_level, with_this_month
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import GRAIN, MEAT, WILD, Market
from ecs_village.systems.malawi.parameters.welfare import MalawiWelfare
from ecs_village.systems.malawi.roster import MONTHS, Indices
from ecs_village.systems.welfare import STATISTICS, Years, welfare_of, yearly_statistics

_BASKET_KCAL = 1_650
"""The kcal a day in the standard basket by which two runs' opening prices are compared.

The basket is the default village's average.
"""
_BASKET_DIET = {
    **{"annual_roots": 0.016, "permanent_roots": 0.059, "pulses": 0.01, "fruit": 0.002, "vegetables": 0.003},
    **{"milk": 0.0004, "eggs": 0.0005, MEAT: 0.0003, WILD: 0.024},
}
"""Each food's share of the energy in the standard basket. The rest is grain."""
_BASKET_GOODS = 15.0
"""The basket's yearly spending on things other than food, beyond `spending.per_person`, in USD at default prices."""


class Periods(NamedTuple):
    """Households' consumption and income, as arrays with a row for each household in each period, such as a year.

    A row is left out if the household had no members, consumption or income in that period.
    """

    period: Indices
    household: Ids
    key: Ids
    living: Living


def by_period(parts: list[Subtotal], ends: Sequence[int]) -> Periods:
    """Add up subtotals of households' consumption and income (`parts`) into longer periods, such as years.

    `ends` gives the last step of each period. The rows of the result are sorted by period and then by household.
    """
    nobody = np.zeros(0, np.int64)
    steps, entities, keys, values = zip(
        Subtotal(0, nobody, nobody, np.zeros((len(Living._fields), 0))), *parts, strict=True
    )
    period = np.repeat(np.searchsorted(ends, steps), [len(one) for one in entities])
    entity, key = np.concatenate(entities), np.concatenate(keys)
    _, first, row = np.unique(period * (entity.max(initial=0) + 1) + entity, return_index=True, return_inverse=True)
    sums = Living._make(np.bincount(row, one).astype(float, copy=False) for one in np.concatenate(values, axis=1))
    lived = (sums.person_months > 0) | (sums.consumption != 0) | (sums.income != 0)
    first = first[lived]
    return Periods(period[first], entity[first], key[first], Living._make(one[lived] for one in sums))


def welfare_table(sim: Simulation[MalawiParameters], recorded: list[int]) -> pl.DataFrame:
    """Return the table `welfare`, which has each household's consumption and income between recorded steps.

    `recorded` lists the steps on which results were recorded. A household has a row for each of those steps except step
    0, and the row covers the months since the previous recorded step.
    """
    ends = [step for step in recorded if step]
    period, household, key, living = by_period(_totals(sim).by_record, ends)
    months = np.diff(np.array(ends, float), prepend=0)[period]
    return pl.DataFrame(
        {
            "step": np.array(ends, np.int64)[period],
            "household": household,
            "key": key,
            "people": living.person_months / months,
            "consumption": living.consumption,
            "income": living.income,
            "food_met": ratio(living.food_eaten, living.food_need, 1),
            "out_of_school": np.zeros(len(period), np.int64),
            "years": months / MONTHS,
            "food": living.food,
            "real_consumption": living.real_consumption,
            "poverty_line": np.full(len(period), _poverty_line(sim), float),
            "basket_cost": np.full(len(period), basket_cost(sim.scenario.parameters)),
        }
    )


def welfare_statistics(sim: Simulation[MalawiParameters]) -> dict[str, float | None]:
    """Return the statistics of living standards, such as poverty, for the run's summary.

    A year here is twelve months counted from the start of the run, and not a calendar year.
    """
    ends = [*range(MONTHS, sim.clock.step, MONTHS), sim.clock.step]
    year, household, _, living = by_period(_totals(sim).by_year, ends)
    if not len(year):
        return dict.fromkeys(STATISTICS)
    homes, row = np.unique(household, return_inverse=True)
    grid = np.zeros((len(living), len(homes), len(ends)))
    grid[:, row, year] = living
    own = Living._make(grid)
    people = own.person_months / MONTHS
    years = Years(people, own.real_consumption, own.real_food, own.food_need, own.food_eaten, np.zeros_like(people))
    return yearly_statistics(years, np.diff(ends, prepend=0), _poverty_line(sim))


def recent_consumption(sim: Simulation[MalawiParameters]) -> dict[int, float]:
    """Return each household's recent consumption per person per year, by entity id, at the run's starting prices.

    The average covers the current year of the run so far, and the year before it. Years are counted from the start of
    the run.
    """
    since = ((sim.clock.step - 1) // MONTHS - 1) * MONTHS
    parts = [part for part in _totals(sim).by_year if part.step > since]
    _, households, _, living = by_period(parts, [sim.clock.step])
    rows = zip(households.tolist(), living.real_consumption.tolist(), living.person_months.tolist(), strict=True)
    return {household: MONTHS * total / lived for household, total, lived in rows if lived}


def basket_cost(parameters: MalawiParameters) -> float:
    """Return the yearly cost of one person's standard basket of food and other goods, at `market.foods` prices.

    It is used to compare the price levels of runs that start with different prices.
    """
    foods, default = parameters.market.foods, Market().foods
    shares = {name: share for name, share in _BASKET_DIET.items() if name in foods}
    shares[GRAIN] = 1 - sum(shares.values())
    per_kcal = sum(share * foods[name].price / default[name].kcal for name, share in shares.items())
    prices, base = np.array([(foods[name].price, default[name].price) for name in default if name in foods]).T
    goods = MONTHS * parameters.spending.per_person + _BASKET_GOODS * price_level(prices, base)
    return DAYS_PER_YEAR * _BASKET_KCAL * per_kcal + goods


def _totals(sim: Simulation[MalawiParameters]) -> LivingTotals:
    """Return the running totals of consumption and income, including the month that is under way."""
    return with_this_month(sim, sim.single(Tallies).welfare, sim.single(Month))


def _poverty_line(sim: Simulation[MalawiParameters]) -> float:
    return welfare_of(sim.scenario.parameters, MalawiWelfare).poverty_line
