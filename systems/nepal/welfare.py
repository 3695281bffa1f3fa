"""The Nepal village's living standards: the table `welfare`, and the summary's yearly statistics."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village import DAYS_PER_YEAR, FINANCING, Simulation, View, rule
from ecs_village.components import Career, Household, Stage
from ecs_village.components.budgets import LeftSchool, Ration
from ecs_village.model import Readings
from ecs_village.systems.nepal.expenses import daily_food_cost, food_need
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.welfare import NepalWelfare
from ecs_village.systems.welfare import STATISTICS, Years, welfare_of, yearly_statistics

Floats = NDArray[np.float64]

_MONTHS, _WEEKS = 12, DAYS_PER_YEAR / 7
_PUPILS = 0.25
"""The share of people who are at school, in the basket that compares two runs' opening prices. It is assumed."""


def measuring(parameters: NepalParameters) -> NepalWelfare:
    """Return the parameters by which living standards are measured."""
    return welfare_of(parameters, NepalWelfare)


class Levels(NamedTuple):
    """What the meter adds up over the days for each household. Food is in adult women's rations."""

    residents: float
    food_need: float
    food_eaten: float
    pupils: float
    students: float
    out_of_school: float


@rule(Household)
def levels(view: View, household: int, home: Household) -> Levels:
    residents, need, pupils, students, out_of_school = 0, 0.0, 0, 0, 0
    for villager in home.members:
        if (career := view.find(villager, Career)) and career.resident:
            residents += 1
            need += view.value(food_need, villager)
            pupils += career.stage is Stage.SCHOOL
            students += career.stage is Stage.COLLEGE
        if (left := view.find(villager, LeftSchool)) and not view.reached(left.until):
            out_of_school += 1
    ration = view.find(household, Ration)
    return Levels(residents, need, need * ration.share if ration else need, pupils, students, out_of_school)


class Living(NamedTuple):
    """What each household lived on, by household and period."""

    levels: Levels
    """Each level's array, summed over the days."""
    out_of_school: Floats
    consumption: Floats
    food: Floats
    real_consumption: Floats
    real_food: Floats


def living(sim: Simulation, readings: Readings) -> Living:
    """Work out consumption from the meter's readings, as it was paid and at the opening prices."""
    opening: NepalParameters = sim.scenario.parameters
    nothing = [np.zeros_like(readings.steps)] * len(Levels._fields)
    sums, closing = (Levels._make(arrays or nothing) for arrays in (readings.sums, readings.closing))
    spent = {category: 0.0 - flow for category, flow in readings.flows.items()}
    real = spent
    if any(parameters is not opening for parameters in readings.parameters):
        real = {name: at_opening_prices(name, spent[name], sums, opening, readings.parameters) for name in spent}
    groups = measuring(opening).consumption, measuring(opening).food
    totals = [sum((amounts[name] for name in group), nothing[0]) for amounts in (spent, real) for group in groups]
    return Living(sums, np.asarray(closing.out_of_school), *totals)


def at_opening_prices(
    category: str, spent: Floats, sums: Levels, opening: NepalParameters, in_force: list[NepalParameters]
) -> Floats:
    """Return what a category's spending would have cost at the opening prices, given the parameters of each period."""
    if category != "education":
        prices = np.array([price_of(category, parameters) for parameters in in_force])
        ratios: Floats = np.divide(price_of(category, opening), prices, out=np.ones(len(prices)), where=prices > 0)
        return spent * ratios
    school, college = np.array([(one.expenses.school, one.expenses.college) for one in in_force]).T
    now = sums.pupils * school + sums.students * college
    then = sums.pupils * opening.expenses.school + sums.students * opening.expenses.college
    # Schooling that has become free is still consumed.
    return np.where(now > 0, spent * then / np.where(now > 0, now, 1), spent + then * _MONTHS / DAYS_PER_YEAR)


def price_of(category: str, parameters: NepalParameters) -> float:
    """Return the price of what a category buys. One of the user's own follows the general level of prices."""
    match category:
        case "food":
            return daily_food_cost(parameters)
        case "meat":
            return parameters.food.meat_portion
        case "other_living":
            return parameters.expenses.other_living
        case "festival":
            return parameters.expenses.festival
    return parameters.prices.level


def basket_cost(parameters: NepalParameters) -> float:
    """Return the yearly cost of an adult woman's standard living, with meat once a week and a share of school fees."""
    costs = parameters.expenses
    daily = (daily_food_cost(parameters) + costs.other_living) * DAYS_PER_YEAR
    others = costs.festival * len(set(costs.festival_days)) + _PUPILS * _MONTHS * costs.school
    return daily + others + _WEEKS * parameters.food.meat_portion


def statistics(sim: Simulation) -> dict[str, float | None]:
    """Return the summary's statistics of living standards. Years are counted from the start of the run."""
    readings = sim.ledger.readings()
    if not readings.steps.size:
        return dict.fromkeys(STATISTICS)
    own = living(sim, readings)
    ends = [*range(DAYS_PER_YEAR, sim.clock.step, DAYS_PER_YEAR), sim.clock.step]
    lasts = readings.ends.searchsorted(ends)
    person_days, *totals = (
        _by_record(array, lasts)
        for array in (
            own.levels.residents,
            own.real_consumption,
            own.real_food,
            own.levels.food_need,
            own.levels.food_eaten,
        )
    )
    years = Years._make([person_days / DAYS_PER_YEAR, *totals, own.out_of_school[:, lasts]])
    return yearly_statistics(years, np.diff(ends, prepend=0), measuring(sim.scenario.parameters).poverty_line)


def welfare_table(sim: Simulation, recorded: list[int], ledger: pl.LazyFrame | None) -> pl.DataFrame:
    """Return a row for each household and record after step 0, leaving out the records within a month.

    A household that began or ended in a period has a row for it, in which it has no people on the other days.
    """
    ends = [step for step in recorded if step and (step == recorded[-1] or step in sim.clock.calendar("month_end"))]
    readings = sim.ledger.readings()
    own, lasts = living(sim, readings), readings.ends.searchsorted(ends)
    present, residents, need, eaten, consumption, food, real = (
        _by_record(array, lasts)
        for array in (readings.steps, *own.levels[:3], own.consumption, own.food, own.real_consumption)
    )
    income = income_of(ledger, readings.households, ends, measuring(sim.scenario.parameters))
    record, home = np.nonzero(((present > 0) | (consumption != 0) | (income != 0)).T)
    days: Floats = np.diff(np.array(ends, float), prepend=0)
    return pl.DataFrame(
        {
            "step": np.array(ends, np.int64)[record],
            "household": readings.households[home],
            "key": readings.keys[home],
            "people": (residents / days)[home, record],
            "consumption": consumption[home, record],
            "income": income[home, record],
            "food_met": np.divide(eaten, need, out=np.ones_like(need), where=need > 0)[home, record],
            "out_of_school": own.out_of_school[home, lasts[record]].astype(np.int64),
            "years": days[record] / DAYS_PER_YEAR,
            "food": food[home, record],
            "real_consumption": real[home, record],
            "poverty_line": np.full(len(home), measuring(sim.scenario.parameters).poverty_line),
            "basket_cost": np.full(len(home), basket_cost(sim.scenario.parameters)),
        }
    )


def income_of(ledger: pl.LazyFrame | None, homes: NDArray[np.int64], ends: list[int], welfare: NepalWelfare) -> Floats:
    """Return the income of each of some households in each period, from the ledger."""
    income = np.zeros((len(homes), len(ends)))
    if ledger is None or not income.size:
        return income
    left_out = pl.col("category").is_in([*FINANCING, *welfare.consumption, *welfare.neither])
    totals = ledger.filter(pl.col("step") > 0, ~left_out).select("step", "household", "category", "amount").collect()
    is_listed = totals["category"].is_in(welfare.income)
    for rows in (
        (totals,) if is_listed.all() else (totals.filter(is_listed), _receipts(totals.filter(~is_listed), ends))
    ):
        whose = rows["household"].to_numpy()
        place = np.minimum(homes.searchsorted(whose), len(homes) - 1)
        cells = place * len(ends) + np.searchsorted(ends, rows["step"].to_numpy())
        income += np.bincount(cells, rows["amount"].to_numpy() * (homes[place] == whose), income.size).reshape(
            income.shape
        )
    return income


def _receipts(rows: pl.DataFrame, ends: list[int]) -> pl.DataFrame:
    """Return the totals of each period, household and category in which the household received more than it paid."""
    steps = np.array(ends)[np.searchsorted(ends, rows["step"].to_numpy())]
    totals = rows.with_columns(step=steps).group_by("step", "household", "category").agg(pl.col("amount").sum())
    return totals.filter(pl.col("amount") > 0)


def _by_record(by_period: Floats | float, lasts: NDArray[np.intp]) -> Floats:
    """Add up the meter's periods into longer ones, given the place of the last in each."""
    array = np.asarray(by_period)
    return np.add.reduceat(array, [0, *(lasts[:-1] + 1)], axis=1) if len(lasts) else array[:, :0]
