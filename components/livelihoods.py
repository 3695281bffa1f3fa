"""Livelihoods: people's health and schooling, households' types, ties, land and stocks, and the village's commons.

What changes seldom is a component of the person, plot or household. What changes for everyone each month is a set of
arrays on the village's entity.
"""

from enum import IntEnum, StrEnum

import attrs
import numpy as np

from ecs_village import Account, choice, component, owner, reference
from ecs_village.components.food import Floats, Rows, column


class LivelihoodKind(StrEnum):
    """How a household mainly lives."""

    FARMER = "farmer"
    LABOURER = "labourer"
    """An agricultural labourer."""
    NON_FARM = "non_farm"
    """A non-agricultural worker."""


class Trajectory(StrEnum):
    """Which way a household's livelihood went over a season."""

    HANGING_IN = "hanging_in"
    STEPPING_UP = "stepping_up"
    STEPPING_OUT = "stepping_out"
    FALLING_DOWN = "falling_down"


class Activity(IntEnum):
    """The columns of `Month.worked`. Hours are allotted to the first five, and the next four come out of `CROPS`."""

    WOOD = 0
    WATER = 1
    CROPS = 2
    GANYU = 3
    NON_FARM = 4
    LENT = 5
    CLEARING = 6
    LIVESTOCK = 7
    FORAGING = 8
    SCHEMES = 9


@component
class Health:
    """How fit a person is to work, and to make use of food."""

    level: float = 1.0
    """From 0 to 1."""


@component
class Schooling:
    """A person's level of education."""

    level: int = 0
    """0, 1 or 2."""


@component
class Enrolment:
    """Marks a person as one of the Malawi model's."""

    step: int
    """When this person joined the model. Unless people age, they stay as old as they were then."""


@component
class Livelihood:
    """A household's way of life, and which way it is going."""

    kind: LivelihoodKind = choice(LivelihoodKind)
    opening_capital: float = 0.0
    """Its cash when it joined. Today's is in `Stocks`."""
    trajectory: Trajectory | None = None
    """Over its last whole season."""


@component
class Livestock:
    """Head counts, and the numbers to which they recover after sales."""

    cattle: int = 0
    poultry: int = 0
    usual_cattle: int = 0
    usual_poultry: int = 0


@component
class Purse(Account):
    """Money from the ledger, until it joins the household's cash in `Stocks`. Below zero, it is owed."""

    is_optional = True


@component
class Tie:
    """One direction of a link in the social network."""

    household: int = owner()
    other: int | None = reference(default=None)


@component
class Patch:
    """The size and quality of a `Plot`."""

    hectares: float
    dimba: bool = False
    fertility: float = 1.0
    """A factor on its yields."""


@attrs.define
class Commons:
    """The forest and the water that all households draw on."""

    forest_ha: float
    water_ha: float
    wood_m3: float
    water_litres: float
    opening_forest_ha: float


@attrs.define(eq=False)
class Drivers:
    """What the village takes from outside."""

    year: int
    """In which this season began."""
    projected_households: float
    rainfall_mm: float = np.nan
    prices: Floats = attrs.Factory(lambda: np.zeros(0))
    """For a kilogram of each food."""


@attrs.define(eq=False)
class Stocks(Rows):
    """What each household carries from month to month."""

    cash: Floats = column()
    food_kcal: Floats = column()
    """By food."""
    wood_m3: Floats = column()
    water_litres: Floats = column()
    wood_habit: Floats = column(1.0)
    """The share of its need that it collected last month. Likewise for water."""
    water_habit: Floats = column(1.0)
    past_harvests: Floats = column(np.nan)
    """By season, latest first. Likewise its incomes."""
    past_incomes: Floats = column(np.nan)


@attrs.define(eq=False)
class Season(Rows):
    """Each household's luck for this season, and its totals so far."""

    has_inputs: Floats = column()
    has_schemes: Floats = column()
    ganyu_luck: Floats = column(1.0)
    non_farm_luck: Floats = column(1.0)
    months: Floats = column()
    farming_hours: Floats = column()
    ganyu_hours: Floats = column()
    non_farm_hours: Floats = column()
    harvest_value: Floats = column()
    income: Floats = column()
    living: Floats = column()
    """That income, and the market's price for the food that it produced and kept."""


@attrs.define(eq=False)
class Cultivation(Rows):
    """By plot."""

    hours_per_ha: Floats = column()
    """The work that it has had this season."""


@attrs.define(eq=False)
class Month(Rows):
    """Each household's needs and flows in this month. Food is in kcal."""

    whole: bool = True
    """False once a household has left during the month, taking its side of any exchange with it."""
    kind: Floats = column()
    """Its place in `LivelihoodKind`."""
    people: Floats = column()
    health: Floats = column()
    need: Floats = column()
    wood_need: Floats = column()
    water_need: Floats = column()
    wood_met: Floats = column()
    water_met: Floats = column()

    hours: Floats = column()
    allotted: Floats = column()
    worked: Floats = column()
    borrowed_hours: Floats = column()
    plot_hours: Floats = column()
    """What its plots received."""

    opening_store: Floats = column()
    harvest_value: Floats = column()
    """At the scenario's opening prices, so that fresh roots and dry grain can be added up."""
    produced: Floats = column()
    kept: Floats = column()
    """By food: the part of what it produced that is for eating."""
    sold: Floats = column()
    lost: Floats = column()
    available: Floats = column()
    accessible: Floats = column()
    pool: Floats = column()
    borrowed: Floats = column()
    given: Floats = column()
    bought: Floats = column()
    eaten: Floats = column()
    diet: Floats = column()
    """By food."""

    opening_cash: Floats = column()
    ganyu_pay: Floats = column()
    non_farm_pay: Floats = column()
    produce_sales: Floats = column()
    scheme_pay: Floats = column()
    animal_sales: Floats = column()
    transfers: Floats = column()
    """What users' systems have paid it, through the ledger."""
    food_spending: Floats = column()
    other_spending: Floats = column()


@attrs.define(eq=False)
class Tallies:
    """What the summary is made from."""

    indicators: list[Floats] = attrs.Factory(list)
    """For each month, an array by group of households and indicator."""
    money: dict[str, float] = attrs.Factory(dict)
    """The village's totals since the start, by category."""
    seasons: Floats = attrs.Factory(lambda: np.zeros((len(LivelihoodKind), len(LivelihoodKind), len(Trajectory))))
    """Households' whole seasons, by their type before, their type after and their trajectory."""
    livings: Floats = attrs.Factory(lambda: np.zeros((2, len(LivelihoodKind))))
    """Over those seasons, by type: the sum of `Season.living`, and of the people who lived on it."""
