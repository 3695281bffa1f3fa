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
    """A household's main source of living: its own farm, labour on others' farms, or non-farm work."""

    FARMER = "farmer"
    LABOURER = "labourer"
    """An agricultural labourer."""
    NON_FARM = "non_farm"
    """A non-agricultural worker."""


class Trajectory(StrEnum):
    """The direction in which a household's livelihood changed over a season.

    A household is hanging in (holding steady), stepping up (improving within its type of livelihood), stepping out
    (moving to a better type) or falling down (declining, or moving to a worse type).
    """

    HANGING_IN = "hanging_in"
    STEPPING_UP = "stepping_up"
    STEPPING_OUT = "stepping_out"
    FALLING_DOWN = "falling_down"


class Activity(IntEnum):
    """The kinds of work that a household does. Each value is a column index of the array of hours `Month.worked`.

    A household divides its hours among `WOOD`, `WATER`, `CROPS`, `GANYU` (casual work on others' farms) and `NON_FARM`.
    The hours for `LENT` (helping neighbours), `CLEARING`, `LIVESTOCK` and `FORAGING` come out of those set aside for
    `CROPS`. `SCHEMES` (public work schemes) uses hours that would otherwise be idle.
    """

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
    """The person's health, from 0 to 1, where 1 is full health."""


@component
class Schooling:
    """A person's level of education."""

    level: int = 0
    """The level of education: 0, 1 or 2, from the least to the most."""


@component
class Enrolment:
    """When a person joined the village.

    Every person whom the Malawi model simulates has this component, so it also serves to find those people. It has
    nothing to do with enrolment in school.
    """

    step: int
    """The time step on which the person joined. Unless ageing is switched on, they stay as old as they were then."""


@component
class Livelihood:
    """A household's main source of living, and its trend last season. Money is in the scenario's currency.

    The household's current cash is not held here, but in the component `Stocks`.
    """

    kind: LivelihoodKind = choice(LivelihoodKind)
    """The household's main living: farming, farm labour or non-farm work."""
    opening_capital: float = 0.0
    """The household's cash when it joined the village."""
    trajectory: Trajectory | None = None
    """Whether the household was hanging in, stepping up, stepping out or falling down in its last whole season."""


@component
class Livestock:
    """A household's numbers of animals, and the usual numbers to which they recover after sales."""

    cattle: int = 0
    """The number of cattle that the household has."""
    poultry: int = 0
    """The number of birds that the household has."""
    usual_cattle: int = 0
    """The number of cattle to which the herd recovers after sales."""
    usual_poultry: int = 0
    """The number of birds to which the flock recovers after sales."""


@component
class Purse(Account):
    """A household's account in the ledger, through which a policy added to the Malawi model pays or charges it.

    The Malawi model keeps cash in the component `Stocks`, so money paid into this account is then moved there. A
    negative balance is a charge that the household has yet to pay.
    """

    is_optional = True


@component
class Tie:
    """A one-way link from a household to a neighbour in the social network. A mutual link consists of two of these."""

    household: int = owner()
    """The household from which the link leads."""
    other: int | None = reference(default=None)
    """The neighbour to whom the link leads."""


@component
class Patch:
    """The size and quality of a plot.

    It goes on the same entity as a `Plot`.
    """

    hectares: float
    """The plot's area, in hectares."""
    dimba: bool = False
    """True if the plot is damp land that can be cropped in the dry season."""
    fertility: float = 1.0
    """A factor by which the plot's yields are multiplied."""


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
    """The area of forest at the start of the run, in hectares."""


@attrs.define(eq=False)
class Drivers:
    """The external conditions of the village: population growth, rain and prices.

    Money is in the scenario's currency.
    """

    year: int
    """The year in which the current season began."""
    projected_households: float
    """The number of households that population growth implies by now, before rounding."""
    rainfall_mm: float = np.nan
    """The rainfall of the whole season: what has fallen, and what is to come if the weather stays as it is."""
    prices: Floats = attrs.Factory(lambda: np.zeros(0))
    """The price of a kilogram of each food."""
    rain_by_month: Floats = attrs.Factory(lambda: np.zeros(0))
    """The weather of each month of the season so far, as the rain that a whole season of such weather would bring."""


@attrs.define(eq=False)
class Stocks(Rows):
    """What each household carries from month to month. Money is in the scenario's currency."""

    cash: Floats = column()
    """The household's money in hand."""
    food_kcal: Floats = column()
    """The household's food in store, in kcal, by kind of food."""
    wood_m3: Floats = column()
    """The household's firewood, in cubic metres."""
    water_litres: Floats = column()
    """The household's stock of water, in litres."""
    wood_habit: Floats = column(1.0)
    """The share of its need for firewood that the household collected last month."""
    water_habit: Floats = column(1.0)
    """The share of its need for water that the household collected last month."""
    past_harvests: Floats = column(np.nan)
    """The value of the household's harvest in each recent season, latest first."""
    past_incomes: Floats = column(np.nan)
    """The household's income in each recent season, latest first."""


@attrs.define(eq=False)
class Season(Rows):
    """Each household's access to inputs and work this season, and its totals. Money is in the scenario's currency.

    The totals are of its hours of work, its harvest and its income in the season so far.
    """

    has_inputs: Floats = column()
    """1 if the household has fertiliser and pesticide, and otherwise 0."""
    has_schemes: Floats = column()
    """1 if the household has a place on a public work scheme, and otherwise 0."""
    ganyu_luck: Floats = column(1.0)
    """A factor on the hours of ganyu (casual work on others' farms) that the household can find."""
    non_farm_luck: Floats = column(1.0)
    """A factor on the hours of non-farm work that the household can find."""
    months: Floats = column()
    """The number of this season's months for which the household has been present."""
    farming_hours: Floats = column()
    """The household's hours of farming."""
    ganyu_hours: Floats = column()
    """The household's hours of casual work on others' farms."""
    non_farm_hours: Floats = column()
    """The household's hours of work outside farming."""
    harvest_value: Floats = column()
    """The value of the household's harvest, at the prices of the start of the run."""
    income: Floats = column()
    """The household's income from ganyu, non-farm work, sales of produce and transfers."""
    living: Floats = column()
    """The household's income, plus the market value of the food that it produced and kept."""


@attrs.define(eq=False)
class Cultivation(Rows):
    """The work done on each plot."""

    hours_per_ha: Floats = column()
    """The hours worked on each hectare so far this season."""


@attrs.define(eq=False)
class Month(Rows):
    """Each household's needs, work, food and money in this month. Food is in kcal. Money is in the scenario's currency.

    `kind` is an index into `LivelihoodKind`. `allotted` and `worked` have columns for the kinds of work, numbered as in
    `Activity`. `transfers` is money that users' own systems paid through the ledger. `harvest_value` is in money so
    that fresh roots and dry grain can be added up.

    When a household leaves the village, its row is dropped. The totals that households gave and received therefore
    match only if none has left this month, which is what `whole` says.
    """

    whole: bool = True
    """True if no household has left during the month."""
    kind: Floats = column()
    """The household's type of livelihood."""
    people: Floats = column()
    """The household's number of members."""
    health: Floats = column()
    """The mean health of the household's members, from 0 to 1."""
    need: Floats = column()
    """The household's need for food."""
    wood_need: Floats = column()
    """The household's need for firewood, in cubic metres."""
    water_need: Floats = column()
    """The household's need for water, in litres."""
    wood_met: Floats = column()
    """The share of the household's need for firewood that was met."""
    water_met: Floats = column()
    """The share of the household's need for water that was met."""

    hours: Floats = column()
    """The hours that the household's members can work."""
    allotted: Floats = column()
    """The hours that the household set aside for each activity."""
    worked: Floats = column()
    """The hours that the household worked at each activity."""
    borrowed_hours: Floats = column()
    """The hours that neighbours worked for the household."""
    plot_hours: Floats = column()
    """The hours of work that the household's plots received."""

    opening_store: Floats = column()
    """The food that the household had in store when the month began."""
    harvest_value: Floats = column()
    """The value of the household's harvest, at the prices of the start of the run."""
    produced: Floats = column()
    """The food that the household produced from crops, animals and foraging."""
    kept: Floats = column()
    """The food that the household produced and kept to eat, by kind of food."""
    sold: Floats = column()
    """The food that the household sold."""
    lost: Floats = column()
    """The food that the household lost, such as by spoiling in store."""
    available: Floats = column()
    """The food that the household has or could buy, before losses and the market's inefficiency."""
    accessible: Floats = column()
    """The food that the household has or could buy, after losses, the market's inefficiency and any coping."""
    pool: Floats = column()
    """The food that the household can spare for neighbours."""
    borrowed: Floats = column()
    """The food that the household received from neighbours."""
    given: Floats = column()
    """The food that the household gave to neighbours."""
    bought: Floats = column()
    """The grain that the household bought."""
    eaten: Floats = column()
    """The food energy that the household ate."""
    diet: Floats = column()
    """The food energy that the household ate, by kind of food."""

    opening_cash: Floats = column()
    """The household's cash at the start of the month."""
    ganyu_pay: Floats = column()
    """The household's pay for casual work on others' farms."""
    non_farm_pay: Floats = column()
    """The household's pay for work outside farming."""
    produce_sales: Floats = column()
    """The household's proceeds from selling produce."""
    scheme_pay: Floats = column()
    """The household's pay from a public work scheme."""
    animal_sales: Floats = column()
    """The household's proceeds from selling animals."""
    transfers: Floats = column()
    """The money that the household received from any added policy."""
    food_spending: Floats = column()
    """The household's spending on food."""
    other_spending: Floats = column()
    """The household's spending on everything except food."""
    charges: Floats = column()
    """The part of `other_spending` that an added policy took through the ledger, which is not consumption."""
    is_counted: Floats = column()
    """1 once the month has ended and been added to the measures of living standards, and otherwise 0."""


class Subtotal(NamedTuple):
    """Each household's totals of consumption and other measures of living standards, over one or more months.

    `step` is the time step of the last of those months. `values` holds the totals, indexed by measure and then by
    household. `entity` gives each household's id in this run. `key` gives a second identifier for each household, which
    stays the same when the run is repeated under another scenario.
    """

    step: int
    entity: Ids
    key: Ids
    values: Floats


@attrs.define(eq=False)
class LivingTotals:
    """The running totals from which living standards are measured, such as each household's consumption.

    It also keeps the latest month's prices and parameters, until that month has been added to the totals.
    """

    by_year: list[Subtotal] = attrs.Factory(list)
    """Subtotals that each lie within one year of the run."""
    by_record: list[Subtotal] = attrs.Factory(list)
    """Subtotals that each lie between two recorded steps."""
    step: int = 0
    """The time step of the latest month, which has yet to be added to the subtotals."""
    season: int = 0
    """The year in which the season of the latest month began."""
    parameters: Any = None
    """The parameters in force in the month that has yet to be counted."""
    prices: Floats = attrs.Factory(lambda: np.zeros(0))
    """The price of a kilogram of each food, in the month that has yet to be counted."""
    keys: Ids = attrs.Factory(lambda: np.zeros(0, np.int64))
    """The key of each household in `Month`."""


@attrs.define(eq=False)
class Tallies:
    """Running totals from which the results are made. They affect no household. Money is in the scenario's currency.

    `indicators` has an array for each month, indexed by group of households and by indicator. `livings` sums
    `Season.living`, which is a household's income plus the value of the food that it produced and kept.
    """

    indicators: list[Floats] = attrs.Factory(list)
    """Each month's mean of each indicator, by group of households."""
    money: dict[str, float] = attrs.Factory(dict)
    """The village's total flows of money since the start, by category."""
    seasons: Floats = attrs.Factory(lambda: np.zeros((len(LivelihoodKind), len(LivelihoodKind), len(Trajectory))))
    """A count of households' whole seasons, by their type before, their type after and their trajectory."""
    livings: Floats = attrs.Factory(lambda: np.zeros((2, len(LivelihoodKind))))
    """The totals of `Season.living` and of the people who lived on it, over whole seasons, by type of household."""
    welfare: LivingTotals = attrs.Factory(LivingTotals)
    """What each household has consumed and earned, for the table `welfare` and the summary."""
    written_off: float = 0.0
    """The charges that households still owed when they left."""
