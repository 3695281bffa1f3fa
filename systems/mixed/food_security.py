"""Applying the Malawi model's food security scores to the households of the Nepal village."""

from collections.abc import Mapping
from typing import ClassVar, cast

import numpy as np
import polars as pl

from ecs_village import (
    DAYS_PER_YEAR,
    Measure,
    ResultsError,
    Series,
    Simulation,
    SimulationError,
    Statistic,
    System,
    suggest,
)
from ecs_village.components import (
    Age,
    Career,
    CropStrategy,
    FinanceController,
    Harvests,
    Household,
    Member,
    NeighbourLoans,
    Sex,
)
from ecs_village.components.budgets import Ration
from ecs_village.components.food import FoodSecurity, FoodSupply
from ecs_village.model import Interface, Scan
from ecs_village.systems.malawi import CalorieNeeds, daily_kcal
from ecs_village.systems.malawi.security import FOOD_SECURITY
from ecs_village.systems.mixed.nutrition import DIMENSIONS, FedParameters, LastMonth, Nutrition, ScoreTotals
from ecs_village.systems.mixed.schedules import require
from ecs_village.systems.nepal import NepalObserver
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.crops import scheduled_crops
from ecs_village.systems.nepal.expenses import daily_food_cost, food_needs
from ecs_village.systems.nepal.interfaces import FINANCE
from ecs_village.systems.nepal.seasonal_prices import premium
from ecs_village.systems.nepal.subjects import NepalSubjects
from ecs_village.systems.people.families import years_old

FOOD_SUPPLY = Interface("NepalFoodSupply", implied_by_name=True)
SCORE_KEEPER = Interface("ScoreKeeper", implied_by_name=True)


class OpeningFoodSupply(System):
    """Prepares the Nepal village for the Malawi model's food security scores, at the start of the run.

    The scores need each household's most recent harvests. There are none yet, so they are taken to equal the harvests
    that the household expects this year.
    """

    parameter_groups = {"nutrition": Nutrition}

    def check_schedule(self, sim: Simulation[FedParameters]) -> None:
        require(sim, FINANCE, FOOD_SUPPLY, FOOD_SECURITY, SCORE_KEEPER)

    def process(self, sim: Simulation[FedParameters]) -> None:
        for parameters in (sim.parameters, *sim.scenario.parameters_by_step(sim.clock).values()):
            check_crops(cast(FedParameters, parameters))
        crops, expected = sim.parameters.crops, scheduled_crops(sim).forecast_yields(sim)
        for household, (strategy,) in sim.query(CropStrategy):
            kg = {crop: fields * crops.field_ropani * expected[crop] for crop, fields in strategy.fields.items()}
            sim.add(household, Harvests(kg))
        sim.spawn(FoodSupply(), LastMonth(), ScoreTotals(), key=("food supply",))


class NepalFoodSupply(System):
    """Works out the food that each Nepal household needed, grew and could pay for this month.

    The food grown is the household's latest harvest of each crop, spread evenly over the year. The Malawi model's
    `FoodSecuritySystem` then scores food security from these amounts.
    """

    provides = (FOOD_SUPPLY,)
    every = "month_end"
    needs = {FoodSupply: (LastMonth,), Household: (FinanceController, CropStrategy), Member: (Age, Sex, Career)}
    parameter_groups = {"nutrition": Nutrition, "calorie_needs": CalorieNeeds}

    def process(self, sim: Simulation[FedParameters]) -> None:
        check_crops(sim.parameters)  # a fork's values come after the set-up
        supply, last, nutrition = sim.single(FoodSupply), sim.single(LastMonth), sim.parameters.nutrition
        days, before = sim.clock.step - last.step, dict(last.borrowed)
        borrowed = {account: sim.ledger.borrowed(account) for account, _ in sim.query(FinanceController)}
        borrowed |= {home: borrowed[home] + own.borrowed for home, (own,) in sim.query(NeighbourLoans)}
        crops, today, rows = sim.parameters.crops, sim.clock.day_of_year, []
        ration_cost = daily_food_cost(sim.parameters) + premium(crops, sim.parameters.food.staples_kg, today)
        for household, (home,) in sim.query(Household):
            if sim.find(household, Harvests) is None:
                sim.add(household, Harvests())
            new_debt = sum(borrowed[one] - before.get(one, 0) for one in (household, *home.members) if one in borrowed)
            bill = days * ration_cost * sum(sim.value(food_needs, household).values())
            grown = sum(kg * nutrition.kcal_per_kg[crop] for crop, kg in sim.get(household, Harvests).kg.items())
            eaten = ration.share if (ration := sim.find(household, Ration)) else 1
            rows.append((household, days * kcal_a_day(sim, home), grown, eaten * paid_for(eaten * bill, new_debt)))
        entity, need, grown, paid = np.array(rows, dtype=float).reshape(-1, 4).T
        supply.entity, supply.need_kcal = entity.astype(np.int64), need
        supply.available_kcal, supply.production = grown * days / DAYS_PER_YEAR, grown
        supply.accessible_kcal, supply.has_inputs, supply.has_schemes = need * paid, paid, paid
        supply.water, supply.fuel, supply.health = (
            np.full(len(need), met) for met in (nutrition.water, nutrition.fuel, nutrition.health)
        )
        supply.grain_price = crops.kinds[nutrition.grain].price_on(today)
        last.step, last.borrowed = sim.clock.step, tuple(borrowed.items())


class ScoreKeeper(System):
    """Records each household's food security scores every month, and keeps running totals for the run's mean scores."""

    provides = (SCORE_KEEPER,)
    every = "month_end"
    needs = {ScoreTotals: (FoodSupply,)}

    def process(self, sim: Simulation[FedParameters]) -> None:
        scores, totals = sim.single(FoodSecurity), sim.single(ScoreTotals)
        table = np.array([getattr(scores, name) for name in DIMENSIONS])
        scored = np.isfinite(table).all(axis=0)
        totals.months += int(scored.sum())
        totals.sums = tuple((totals.sums + table[:, scored].sum(axis=1)).tolist())
        for household, row in zip(scores.entity[scored].tolist(), table.T[scored].tolist(), strict=True):
            sim.record("household_food_security", household=household, **dict(zip(DIMENSIONS, row, strict=True)))


def check_crops(parameters: FedParameters) -> None:
    """Raise `SimulationError` if a crop has no entry in `nutrition.kcal_per_kg`, or `nutrition.grain` is not a crop."""
    crops, nutrition = parameters.crops, parameters.nutrition
    if lacking := [crop for crop in crops.kinds if crop not in nutrition.kcal_per_kg]:
        raise SimulationError(f'"nutrition.kcal_per_kg" needs a value for {", ".join(lacking)}.')
    if nutrition.grain not in crops.kinds:
        raise SimulationError(f'"nutrition.grain" is not a crop. {suggest(nutrition.grain, crops.kinds)}')


def kcal_a_day(sim: Simulation[FedParameters], home: Household) -> float:
    """Return the kcal that a household's resident members need in a day."""
    residents = [villager for villager in home.members if sim.get(villager, Career).resident]
    ages, female = [years_old(sim, one) for one in residents], [sim.get(one, Sex).female for one in residents]
    return float(daily_kcal(sim.parameters.calorie_needs, np.array(ages), np.array(female)).sum())


def paid_for(food_bill: float, new_debt: float) -> float:
    """Return the share of a month's `food_bill` that a household paid without borrowing, from 0 to 1.

    Food is taken to be the last thing that is paid for, so all of the month's `new_debt` counts against the bill.
    """
    return min(max(1 - new_debt / food_bill, 0), 1) if food_bill else 1.0


class FedSubjects(NepalSubjects):
    """Tells `impact`, the analysis of a shock's effects, what it can compare about Nepal households.

    It adds each household's food security scores to the Nepal model's usual measures.
    """

    measures = {
        **{f"food_{name}": Measure(f"Food {name}", "points", adds_up=False, threshold=1) for name in DIMENSIONS[::-1]},
        **NepalSubjects.measures,
    }

    def rows(self, scan: Scan) -> pl.LazyFrame:
        home = ["run", "step", "household"]
        try:
            scores = scan("household_food_security").select(*home, pl.col(DIMENSIONS).name.prefix("food_"))
        except ResultsError:  # no month has ended
            return super().rows(scan).with_columns(**{f"food_{name}": None for name in DIMENSIONS})
        return super().rows(scan).join(scores, on=home, how="left")


class FoodSecurityObserver(NepalObserver):
    """The Nepal model's observer, with the mean food security scores added to its summary."""

    subjects = FedSubjects
    statistics: ClassVar[Mapping[str, Statistic]] = {
        **NepalObserver.statistics,
        **{f"food_{name}": Statistic(f"Food {name}, over all households and months", "of 100") for name in DIMENSIONS},
    }

    def summarise(self, sim: NepalSimulation) -> Mapping[str, float | None]:
        totals = sim.single(ScoreTotals)
        means = [total / totals.months if totals.months else None for total in totals.sums]
        return {**super().summarise(sim), **{f"food_{name}": m for name, m in zip(DIMENSIONS, means, strict=True)}}


FIGURES = tuple(Series(f"Food {name}", "food_security", pl.col(name).mean(), "Score, 0 to 100") for name in DIMENSIONS)
