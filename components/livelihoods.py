"""Livelihoods: people's health and schooling, households' types, ties, land and stocks, and the village's commons.

What changes seldom is a component of the person, plot or household. What changes for everyone each month is a set of
arrays on the village's entity.
"""

from enum import IntEnum, StrEnum
from typing import Any, NamedTuple

import attrs
import numpy as np

from ecs_village import Account, choice, component, owner, reference
from ecs_village.components.food import Floats, Ids, Rows, column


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
    """From 0 to 1, which is full health."""


@component
class Schooling:
    """A person's level of education."""

    level: int = 0
    """0, 1 or 2, from the least to the most."""


@component
class Enrolment:
    """When a person joined the village.

    It marks a person as one of the Malawi model's.
    """

    step: int
    """The time step of joining. Unless people age, they stay as old as they were then."""


@component
class Livelihood:
    """A household's way of life, and which way it is going. Money is in the scenario's currency.

    Its cash today is in `Stocks`.
    """

    kind: LivelihoodKind = choice(LivelihoodKind)
    """Farmer, farm labourer or non-farm worker."""
    opening_capital: float = 0.0
    """Its cash when it joined."""
    trajectory: Trajectory | None = None
    """Hanging in, stepping up, stepping out or falling down, over its last whole season."""


@component
class Livestock:
    """A household's numbers of animals, and the usual numbers to which they recover after sales."""

    cattle: int = 0
    """How many cattle it has."""
    poultry: int = 0
    """How many birds it has."""
    usual_cattle: int = 0
    """The number to which its cattle recover."""
    usual_poultry: int = 0
    """The number to which its birds recover."""


@component
class Purse(Account):
    """Money that an added policy has paid to a household, or charged it, and that has yet to pass into or out of its
    cash.

    It comes from the ledger, and joins the cash in `Stocks`. Below zero, it is owed.
    """

    is_optional = True


@component
class Tie:
    """One direction of a link in the social network."""

    household: int = owner()
    """The household from which it leads."""
    other: int | None = reference(default=None)
    """The neighbour to whom it leads."""


@component
class Patch:
    """The size and quality of a plot.

    It stands beside a `Plot`.
    """

    hectares: float
    """Its area, in hectares."""
    dimba: bool = False
    """True if it is damp land that can be cropped in the dry season."""
    fertility: float = 1.0
    """A factor on its yields."""


@attrs.define
class Commons:
    """The forest and the water that all households draw on."""

    forest_ha: float
    """The area of forest, in hectares."""
    water_ha: float
    """The area of water, in hectares."""
    wood_m3: float
    """The stock of wood, in cubic metres."""
    water_litres: float
    """The stock of water, in litres."""
    opening_forest_ha: float
    """The forest at the start."""


@attrs.define(eq=False)
class Drivers:
    """What the village takes from outside: growth, rain and prices. Money is in the scenario's currency."""

    year: int
    """The one in which this season began."""
    projected_households: float
    """The number that growth has reached, before rounding."""
    rainfall_mm: float = np.nan
    """The rainfall of the whole season: what has fallen, and what is to come if the weather stays as it is."""
    prices: Floats = attrs.Factory(lambda: np.zeros(0))
    """The price of a kilogram of each food."""
    rain_by_month: Floats = attrs.Factory(lambda: np.zeros(0))
    """For each month of the season so far, what a whole season of that month's weather would bring."""


@attrs.define(eq=False)
class Stocks(Rows):
    """What each household carries from month to month. Money is in the scenario's currency."""

    cash: Floats = column()
    """Its money in hand."""
    food_kcal: Floats = column()
    """Its food in store, by food."""
    wood_m3: Floats = column()
    """Its firewood, in cubic metres."""
    water_litres: Floats = column()
    """Its water, in litres."""
    wood_habit: Floats = column(1.0)
    """The share of its need for firewood that it collected last month."""
    water_habit: Floats = column(1.0)
    """The share of its need for water that it collected last month."""
    past_harvests: Floats = column(np.nan)
    """The value of its harvest in each recent season, latest first."""
    past_incomes: Floats = column(np.nan)
    """Its income in each recent season, latest first."""


@attrs.define(eq=False)
class Season(Rows):
    """Each household's luck for this season, and its totals so far. Money is in the scenario's currency."""

    has_inputs: Floats = column()
    """1 if it has fertiliser and pesticide, and otherwise 0."""
    has_schemes: Floats = column()
    """1 if it has a place on a public work scheme, and otherwise 0."""
    ganyu_luck: Floats = column(1.0)
    """A factor on the hours that it finds of ganyu, which is casual work on others' farms."""
    non_farm_luck: Floats = column(1.0)
    """A factor on the hours that it finds of non-farm work."""
    months: Floats = column()
    """The months for which it has been present."""
    farming_hours: Floats = column()
    """Its hours of farming."""
    ganyu_hours: Floats = column()
    """Its hours of casual work on others' farms."""
    non_farm_hours: Floats = column()
    """Its hours of work outside farming."""
    harvest_value: Floats = column()
    """The value of its harvest, at the opening prices."""
    income: Floats = column()
    """Its income from ganyu, non-farm work, sales of produce and transfers."""
    living: Floats = column()
    """That income, and the market's price for the food that it produced and kept."""


@attrs.define(eq=False)
class Cultivation(Rows):
    """The work done on each plot."""

    hours_per_ha: Floats = column()
    """The hours worked on each hectare so far this season."""


@attrs.define(eq=False)
class Month(Rows):
    """Each household's needs and flows in this month. Food is in kcal. Money is in the scenario's currency.

    `kind` is a place in `LivelihoodKind`, and the columns of `allotted` and `worked` follow `Activity`. `transfers`
    come from users' systems, through the ledger. `harvest_value` is in money so that fresh roots and dry grain can be
    added up. A household that leaves takes its side of any exchange with it, so the books balance only while `whole` is
    true.
    """

    whole: bool = True
    """True if no household has left during the month."""
    kind: Floats = column()
    """Its type of livelihood."""
    people: Floats = column()
    """Its number of members."""
    health: Floats = column()
    """Their mean, from 0 to 1."""
    need: Floats = column()
    """Its need for food."""
    wood_need: Floats = column()
    """Its need for firewood, in cubic metres."""
    water_need: Floats = column()
    """Its need for water, in litres."""
    wood_met: Floats = column()
    """A share of the need."""
    water_met: Floats = column()
    """A share of the need."""

    hours: Floats = column()
    """Those that its members can work."""
    allotted: Floats = column()
    """Hours, by activity."""
    worked: Floats = column()
    """Hours, by activity."""
    borrowed_hours: Floats = column()
    """The hours that neighbours worked for it."""
    plot_hours: Floats = column()
    """The work that its plots received."""

    opening_store: Floats = column()
    """Food in store as the month began."""
    harvest_value: Floats = column()
    """The value of its harvest, at the opening prices."""
    produced: Floats = column()
    """Food from crops, animals and foraging."""
    kept: Floats = column()
    """The part of that which is for eating, by food."""
    sold: Floats = column()
    """Food."""
    lost: Floats = column()
    """Food."""
    available: Floats = column()
    """Food that it has or could buy, before losses and the market's inefficiency."""
    accessible: Floats = column()
    """The same after those, and after coping."""
    pool: Floats = column()
    """Food that it can spare for neighbours."""
    borrowed: Floats = column()
    """Food from neighbours."""
    given: Floats = column()
    """Food to neighbours."""
    bought: Floats = column()
    """Grain."""
    eaten: Floats = column()
    """The food energy that it ate."""
    diet: Floats = column()
    """What was eaten, by food."""

    opening_cash: Floats = column()
    """Its cash at the start of the month."""
    ganyu_pay: Floats = column()
    """Its pay for casual work on others' farms."""
    non_farm_pay: Floats = column()
    """Its pay for work outside farming."""
    produce_sales: Floats = column()
    """Its proceeds from selling produce."""
    scheme_pay: Floats = column()
    """Its pay from a public work scheme."""
    animal_sales: Floats = column()
    """Its proceeds from selling animals."""
    transfers: Floats = column()
    """Money from any added policy."""
    food_spending: Floats = column()
    """What it spent on food."""
    other_spending: Floats = column()
    """What it spent on everything else."""
    charges: Floats = column()
    """The part of `other_spending` that an added policy took through the ledger, which is not consumption."""
    is_counted: Floats = column()
    """1 once the month has ended and been added to the measures of living standards, and otherwise 0."""


class Subtotal(NamedTuple):
    """What some households lived on in one or more months, up to a step. `values` is by quantity and household."""

    step: int
    entity: Ids
    key: Ids
    values: Floats


@attrs.define(eq=False)
class LivingTotals:
    """The running totals from which living standards are measured, and what is needed to value the current month."""

    by_year: list[Subtotal] = attrs.Factory(list)
    """Subtotals that each lie within one year of the run."""
    by_record: list[Subtotal] = attrs.Factory(list)
    """Subtotals that each lie between two records."""
    step: int = 0
    """The step of the month that has yet to be counted."""
    season: int = 0
    """The year in which that month's season began."""
    parameters: Any = None
    """The parameters in force in the month that has yet to be counted."""
    prices: Floats = attrs.Factory(lambda: np.zeros(0))
    """The price of a kilogram of each food, in the month that has yet to be counted."""
    keys: Ids = attrs.Factory(lambda: np.zeros(0, np.int64))
    """The key of each household in `Month`."""


@attrs.define(eq=False)
class Tallies:
    """Records from which the results are made. They affect no household. Money is in the scenario's currency.

    `indicators` has an array for each month, by group of households and indicator. `livings` sums `Season.living`.
    """

    indicators: list[Floats] = attrs.Factory(list)
    """Each month's means, by group of households."""
    money: dict[str, float] = attrs.Factory(dict)
    """The village's totals since the start, by category."""
    seasons: Floats = attrs.Factory(lambda: np.zeros((len(LivelihoodKind), len(LivelihoodKind), len(Trajectory))))
    """A count of households' whole seasons, by their type before, their type after and their trajectory."""
    livings: Floats = attrs.Factory(lambda: np.zeros((2, len(LivelihoodKind))))
    """Over those seasons, by type: income plus the value of food kept, and the people who lived on it."""
    welfare: LivingTotals = attrs.Factory(LivingTotals)
    """What each household has consumed and earned, for the table `welfare` and the summary."""
    written_off: float = 0.0
    """The charges that households still owed when they left."""
