"""The Nepal village's figures.

They take the place of the paper's NetLogo view (section E4) and Shiny viewer (section 8).
"""

import polars as pl

from ecs_village import Series
from ecs_village.figures import LivingSeries
from ecs_village.systems.nepal.figures.finances import budget, household_finances, seasonal_decomposition
from ecs_village.systems.nepal.figures.harvests import yields
from ecs_village.systems.nepal.figures.story import household_story
from ecs_village.systems.nepal.figures.village import village_map
from ecs_village.systems.people.figures import age_pyramid


def _total(title: str, value: pl.Expr, unit: str) -> Series:
    return Series(title, "households", value.sum(), unit, empty=0)


_PEOPLE, _SPENT = pl.col("people"), pl.col("real_consumption") / pl.col("years")
_IS_POOR = _PEOPLE * pl.col("poverty_line") > _SPENT

consumption = LivingSeries(
    "Consumption of residents", "welfare", _SPENT.sum() / _PEOPLE.sum(), "{currency} a person a year"
)
poor = LivingSeries(
    "Residents below the poverty line", "welfare", (_PEOPLE * _IS_POOR).sum() / _PEOPLE.sum(), "Share of people"
)
population = _total("Villagers", pl.col("members"), "People")
households = _total("Households", pl.col("household").is_not_null(), "Households")
in_debt = _total("Households in debt", pl.col("debt") > 0, "Households")
cash = _total("Households' cash, without sons'", pl.col("cash"), "{currency}")
debt = _total("Households' debts, without sons'", pl.col("debt"), "{currency}")
village_cash = Series("The whole village's cash", "accounts", pl.col("cash").sum(), "{currency}", empty=0)
village_debt = Series("The whole village's debts", "accounts", pl.col("debt").sum(), "{currency}", empty=0)
reconstruction_loans = _total("Reconstruction loans owed", pl.col("reconstruction_loan"), "{currency}")

ALL = (
    *(village_map, consumption, poor),
    *(village_cash, village_debt, cash, debt, in_debt, population, households, reconstruction_loans),
    *(household_finances, household_story, budget, seasonal_decomposition, age_pyramid, yields),
)

__all__ = [
    "ALL",
    "age_pyramid",
    "budget",
    "cash",
    "consumption",
    "debt",
    "household_finances",
    "household_story",
    "households",
    "in_debt",
    "poor",
    "population",
    "reconstruction_loans",
    "seasonal_decomposition",
    "village_cash",
    "village_debt",
    "village_map",
    "yields",
]
