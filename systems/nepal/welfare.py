"""The Nepal village's living standards: the table `welfare`, and the summary's yearly statistics."""

from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ecs_village import DAYS_PER_YEAR, FINANCING, rule
from ecs_village.components import Career, Household, Member, Stage
from ecs_village.components.budgets import LeftSchool, Ration
from ecs_village.components.people import AddedStage
from ecs_village.model import Readings
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.expenses import ATTENDING, daily_food_cost, food_need
from ecs_village.systems.nepal.income import own_chance_of_work
from ecs_village.systems.nepal.occupations import occupation_at, possible_days, share_worked
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.careers import Occupation
from ecs_village.systems.nepal.parameters.money import Food
from ecs_village.systems.nepal.parameters.units import MONTH_STARTS, MONTHS_PER_YEAR, WEEKS_PER_YEAR
from ecs_village.systems.nepal.parameters.welfare import NepalWelfare
from ecs_village.systems.nepal.seasonal_prices import premium
from ecs_village.systems.nepal.shocks import factor_today, shocks_to_attendance
from ecs_village.systems.welfare import STATISTICS, Years, welfare_of, yearly_statistics

Floats = NDArray[np.float64]

_PUPILS = 0.25
"""The assumed share of people who are at school, in the basket of goods that is used to compare two runs' prices."""


def measuring(parameters: NepalParameters) -> NepalWelfare:
    """Return the parameters by which living standards are measured."""
    return welfare_of(parameters, NepalWelfare)


class Levels(NamedTuple):
    """The daily counts from which a household's living standard is measured, such as its residents and their food.

    Food is in units of one adult woman's need.
    """

    residents: float
    food_need: float
    food_eaten: float
    pupils: float
    students: float
    out_of_school: float
    labourers_need: float
    """The need for food of those who labour by the day."""
    labouring_missed: float
    """The sum over labourers of their need for food, times the fall in their chance of work that shocks cause."""
    attenders_need: float
    """The need for food of those with a salaried job, or at school or college."""
    attendance_missed: float
    """The sum over the salaried and pupils of their need for food, times the share of days lost to shocks."""


_NOBODY = Levels._make([0.0] * len(Levels._fields))


@rule(Household)
def levels(view: NepalView, household: int, home: Household) -> tuple[float, ...]:
    """Return today's counts for measuring a household's living standard, such as its residents and their need for food.

    The tuple has the fields of `Levels`. Two more numbers follow for each of `careers.occupations`, from
    `occupation_levels`.
    """
    total = Levels._make(map(sum, zip(_NOBODY, *[view.value(own_levels, one) for one in home.members], strict=True)))
    ration = view.find(household, Ration)
    total = total._replace(food_eaten=total.food_need * ration.share) if ration else total
    return (*total, *occupation_levels(view, home)) if view.parameters.careers.occupations else total


def occupation_levels(view: NepalView, home: Household) -> list[float]:
    """Return the counts that are needed to value a household's free meals at work in scenario-defined occupations.

    The list has two numbers for each occupation in `careers.occupations`. The first is the total need for food of the
    members who have that occupation, where an adult woman's need is 1. The second is the same total, with each member's
    need multiplied by the share of days that they work.
    """
    needs = {stage: [0.0, 0.0] for stage in view.parameters.careers.added}
    for villager in home.members:
        if (career := view.find(villager, Career)) and isinstance(career.stage, AddedStage):
            need = view.value(food_need, villager)
            worked = share_worked(view, villager, occupation_at(view, career.stage))
            needs[career.stage][0] += need
            needs[career.stage][1] += need * worked
    return [level for pair in needs.values() for level in pair]


@rule(Member)
def own_levels(view: NepalView, villager: int, _: Member) -> Levels:
    """Return what one villager adds today to the counts from which their household's living standard is measured.

    For example, a resident schoolchild adds one resident, one pupil and a child's need for food.
    """
    left, career = view.find(villager, LeftSchool), view.find(villager, Career)
    is_out = left is not None and not view.reached(left.until)
    if career is None or not career.resident:
        return _NOBODY._replace(out_of_school=is_out)
    need, stage, labouring, attendance = view.value(food_need, villager), career.stage, (0.0, 0.0), (0.0, 0.0)
    if stage is Stage.LABOURING:
        labouring = need, need * (view.parameters.income.labour_probability - own_chance_of_work(view, villager))
    elif stage in ATTENDING:
        attendance = need, need * (1 - min(factor_today(view, shocks_to_attendance(view, villager)), 1))
    return Levels(1, need, need, stage is Stage.SCHOOL, stage is Stage.COLLEGE, is_out, *labouring, *attendance)


class Living(NamedTuple):
    """Each household's consumption and needs, as arrays with a row for each household and a column for each period."""

    levels: Levels
    """The daily `Levels`, each summed over the days of the period."""
    out_of_school: Floats
    consumption: Floats
    food: Floats
    real_consumption: Floats
    real_food: Floats


def living(sim: NepalSimulation, readings: Readings) -> Living:
    """Return each household's consumption in each period, both as it was paid and at the run's starting prices.

    `readings` holds the ledger's totals for each household and period.
    """
    opening: NepalParameters = sim.scenario.parameters
    nothing = [np.zeros_like(readings.steps)] * len(Levels._fields)
    sums, closing = (Levels._make(arrays[: len(nothing)] or nothing) for arrays in (readings.sums, readings.closing))
    spent = {category: 0.0 - flow for category, flow in readings.flows.items()}
    real = spent
    if "food" in spent and any(one.crops.has_seasonal_prices for one in readings.parameters):
        real = real | {"food": spent["food"] - seasonal_premiums(sim, readings) * sums.food_eaten}
    if any(parameters is not opening for parameters in readings.parameters):
        real = {name: at_opening_prices(name, real[name], sums, opening, readings.parameters) for name in spent}
    if "food" in real and readings.parameters:
        real = real | {"food": real["food"] - meals_missed(sim, readings, sums)}
    groups = measuring(opening).consumption, measuring(opening).food
    totals = [sum((amounts[name] for name in group), nothing[0]) for amounts in (spent, real) for group in groups]
    return Living(sums, np.asarray(closing.out_of_school), *totals)


def seasonal_premiums(sim: NepalSimulation, readings: Readings) -> Floats:
    """Return, for each period, how much seasonal prices added to the cost of an adult woman's daily staples.

    `readings` holds the ledger's totals by period. Each period lies within one month, and so has one set of prices.
    """
    days = [MONTH_STARTS[sim.clock.date_of(end).month - 1] for end in readings.ends.tolist()]
    in_force = zip(readings.parameters, days, strict=True)
    return np.array([premium(parameters.crops, parameters.food.staples_kg, day) for parameters, day in in_force])


def meals_missed(sim: NepalSimulation, readings: Readings, sums: Levels) -> Floats | float:
    """Return the value of the free meals at work and school that each household lost to shocks in each period.

    Someone who loses work eats at home, and so spends more on food without eating any better (section S2 of the paper).
    This value is subtracted from consumption, so that the extra spending does not look like a gain. It is at the run's
    starting prices. Meals lost because the scenario changes a parameter on a date, such as the chance of finding work,
    count too.
    """
    opening: NepalParameters = sim.scenario.parameters
    usual_share, usual_chance = opening.food.eaten_away, opening.income.labour_probability
    share, chance = np.array([(one.food.eaten_away, one.income.labour_probability) for one in readings.parameters]).T
    missed = {
        "ordinary_day": (usual_share * usual_chance - share * chance) * sums.labourers_need
        + share * sums.labouring_missed,
        "working_day": (usual_share - share) * sums.attenders_need + share * sums.attendance_missed,
    }
    meal, value, ends = daily_food_cost(opening), 0.0, np.append(0, readings.ends)
    for calendar, rations in missed.items():
        if np.any(rations) and sim.clock.has(calendar):
            value += meal * rations * np.diff(sim.clock.calendar(calendar).marks.cumsum()[ends]) / np.diff(ends)
    added = readings.sums[len(Levels._fields) :]
    for stage, need, worked in zip(opening.careers.added, added[::2], added[1::2], strict=False):  # none, if no homes
        usual = opening.careers.added[stage]
        then = share_of_days_away(sim, [usual] * len(readings.ends), ends) * usual.chance_of_work
        now = share_of_days_away(sim, [one.careers.added[stage] for one in readings.parameters], ends)
        value += meal * (usual_share * then * need - share * now * worked)
    return value


def share_of_days_away(sim: NepalSimulation, in_force: list[Occupation], ends: NDArray[np.int64]) -> Floats:
    """Return, for each period of a run, the share of days on which an occupation offers work with a free meal.

    The share is 0 if its workers eat at home. `in_force` has the occupation's parameters in each period. `ends` has the
    time step just before the first period, followed by the last step of each period.
    """
    return np.array(
        [
            possible_days(sim.clock, one).between(before + 1, last + 1).mean() if one.eats_away else 0.0
            for one, before, last in zip(in_force, ends[:-1], ends[1:], strict=True)
        ]
    )


def at_opening_prices(
    category: str, spent: Floats, sums: Levels, opening: NepalParameters, in_force: list[NepalParameters]
) -> Floats:
    """Convert the amounts `spent` in one category, such as "food", to what they would have cost at the starting prices.

    `opening` is the parameters at the start of the run, and `in_force` has the parameters of each period. `sums` gives
    the numbers of pupils and students, which are needed to price education.
    """
    if category != "education":
        then, now = np.array([[price_of(category, at, one) for at in (opening, one)] for one in in_force]).T
        ratios: Floats = np.divide(then, now, out=np.ones(len(now)), where=now > 0)
        return spent * ratios
    school, college = np.array([(one.expenses.school, one.expenses.college) for one in in_force]).T
    now = sums.pupils * school + sums.students * college
    then = sums.pupils * opening.expenses.school + sums.students * opening.expenses.college
    # Schooling that has become free is still consumed.
    return np.where(now > 0, spent * then / np.where(now > 0, now, 1), spent + then * MONTHS_PER_YEAR / DAYS_PER_YEAR)


def price_of(category: str, parameters: NepalParameters, diet: NepalParameters) -> float:
    """Return the price of one unit of a category of spending, such as one portion of "meat", under `parameters`.

    For "food" the unit is an adult woman's daily food. The kg of each staple in it come from `diet`, a second set of
    parameters, so that the same diet can be priced at two dates. For a category that the user has added, the result is
    the general price level.
    """
    match category:
        case "food":
            crops = {**diet.crops.kinds, **parameters.crops.kinds}
            staples = sum(kg * crops[name].price for name, kg in diet.food.staples_kg.items())
            return float(staples + parameters.expenses.other_food)
        case "meat":
            return parameters.food.meat_portion
        case "other_living":
            return parameters.expenses.other_living
        case "festival":
            return parameters.expenses.festival
    return parameters.prices.level


def basket_cost(parameters: NepalParameters) -> float:
    """Return the yearly cost of a fixed basket of goods, which is used to compare prices between runs.

    The basket is an adult woman's usual living costs, with meat once a week and a share of one pupil's school fees.
    """
    costs = parameters.expenses
    staples = parameters.food.staples_kg  # in the scenario's mix, but of a fixed weight, since less is not cheaper
    each_kg = parameters.crops.cost_of(staples) / (sum(staples.values()) or 1)
    daily = (each_kg * sum(Food().staples_kg.values()) + costs.other_food + costs.other_living) * DAYS_PER_YEAR
    others = costs.festival * len(set(costs.festival_days)) + _PUPILS * MONTHS_PER_YEAR * costs.school
    return daily + others + WEEKS_PER_YEAR * parameters.food.meat_portion


def statistics(sim: NepalSimulation) -> dict[str, float | None]:
    """Return the summary's statistics of living standards. Years are counted from the start of the run."""
    readings = sim.ledger.readings()
    if not readings.steps.size:
        return dict.fromkeys(STATISTICS)
    own = living(sim, readings)
    ends = np.array([*range(DAYS_PER_YEAR, sim.clock.step, DAYS_PER_YEAR), sim.clock.step])
    # The days after the last whole year are judged with those before them, so that every season is counted.
    firsts, lasts = readings.ends.searchsorted(ends - DAYS_PER_YEAR, "right"), readings.ends.searchsorted(ends)
    places = np.arange(len(readings.ends))[:, None]
    in_year = ((places >= firsts) & (places <= lasts)).astype(float)
    person_days, *totals = (
        np.einsum("hp,py->hy", array, in_year)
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


def recent_consumption(sim: NepalSimulation) -> dict[int, float]:
    """Return each household's yearly consumption per person over the last twelve months, at starting prices."""
    readings, today = sim.ledger.readings(), sim.clock.step
    is_recent = (today - DAYS_PER_YEAR <= readings.ends) & (readings.ends < today)
    if not readings.steps.size or not is_recent.any():
        return {}
    own = living(sim, readings)
    consumed, days = (np.asarray(one)[:, is_recent].sum(axis=1) for one in (own.real_consumption, own.levels.residents))
    rows = zip(readings.households.tolist(), consumed.tolist(), days.tolist(), strict=True)
    return {household: DAYS_PER_YEAR * total / lived for household, total, lived in rows if lived}


def welfare_table(sim: NepalSimulation, recorded: list[int], ledger: pl.LazyFrame | None) -> pl.DataFrame:
    """Return the `welfare` table, which has a row for each household and period.

    A period ends at each time step in `recorded` that is the end of a month, and at the last recorded step. A household
    that existed for only part of a period still has a row. Its `people` is a mean over the whole period, with zero for
    the days when it did not exist.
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
    """Return an array of income from the ledger, with a row for each of `homes` and a column for each period.

    `homes` lists the households, and `ends` has the last time step of each period.

    Payments in the categories that `welfare.income` lists always count as income. Loans and repayments never do. A user
    may add a category, such as a cash transfer, that is in none of the lists under `welfare`. It counts as income only
    in periods when the household received more under it than it paid.
    """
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
    """Add up the ledger's `rows` by period, household and category of payment, and return only the positive totals.

    A positive total means that the household received more than it paid. `ends` has the last time step of each period.
    """
    steps = np.array(ends)[np.searchsorted(ends, rows["step"].to_numpy())]
    totals = rows.with_columns(step=steps).group_by("step", "household", "category").agg(pl.col("amount").sum())
    return totals.filter(pl.col("amount") > 0)


def _by_record(by_period: Floats | float, lasts: NDArray[np.intp]) -> Floats:
    """Sum groups of adjacent columns of an array, to merge short periods into longer ones.

    `lasts` has the index of the last column in each group.
    """
    array = np.asarray(by_period)
    return np.add.reduceat(array, [0, *(lasts[:-1] + 1)], axis=1) if len(lasts) else array[:, :0]
