"""Needs, the commons, work, spending and coping."""

from collections.abc import Iterator

import attrs

from ecs_village import Clock, Parameters, parameter
from ecs_village.systems.malawi.parameters.units import FITTED, Monthly, amount
from ecs_village.systems.shares import ASSUMED, REQUIRED, share


@attrs.frozen
class BasicNeeds(Parameters):
    days: int = amount(30, "The number of days in a month, for working out needs", "days", "3.1.1", low=1, high=31)
    water_litres: float = amount(36.0, "The water that one person needs", "litres a day", "3.1.1", high=1_000)
    cooking_mj: float = amount(
        240.0, "The energy that a person needs for cooking (w in equation 1)", "MJ a person a month", high=10_000
    )
    wood_mj_per_kg: float = amount(16.0, "The energy in firewood (e in equation 1)", "MJ per kg", low=1, high=100)
    wood_kg_per_m3: float = amount(700.0, "The density of firewood (d in equation 1)", "kg per m3", low=100, high=2_000)


@attrs.frozen
class Pool(Parameters):
    """The parameters of one common pool: the forest's firewood, or the open water."""

    capacity: float = amount(REQUIRED, "The most that the common pool can hold", "m3 of wood, or litres, per ha")
    renewal: float = amount(
        REQUIRED,
        "The amount that the pool regains each month. For water, it is scaled by the rainfall",
        "m3 of wood, or litres, per ha",
    )
    per_hour: float = amount(
        REQUIRED, "The rate at which a household collects from a full pool", "m3 of wood, or litres, an hour", low=1e-6
    )


@attrs.frozen
class CommonPools(Parameters):
    wood: Pool = parameter(Pool(capacity=50.0, renewal=0.125, per_hour=0.01), about="The forest", source=ASSUMED)
    water: Pool = parameter(Pool(capacity=3e6, renewal=1e6, per_hour=200.0), about="Open water", source=ASSUMED)
    rules: float = share(
        0.25, "The weight that a household gives to the sustainable level when it collects wood or water"
    )
    norms: float = share(0.25, "The weight that a household gives to what its neighbours collected")
    reserve: float = amount(
        0.2, "The spare stock of wood and water that a household would like to hold", "months of need", high=12
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.rules + self.norms > 1:
            yield "rules", f"and `norms` add up to {self.rules + self.norms:g}, but their sum must not be more than 1."


@attrs.frozen
class Work(Parameters):
    ganyu_wage: float = amount(0.1429, "The wage for ganyu (casual farm work)", "{currency} an hour", FITTED)
    ganyu_availability: float = share(
        0.7,
        "The share of the hours offered for ganyu (casual farm work) that are hired in the busiest months",
        headline=True,
    )
    ganyu_calendar: Monthly = share(
        (0.8, 0.6, 0.6, 1.0, 1.0, 0.7, 0.7, 0.8, 0.9, 1.0, 1.0, 1.0),
        "A factor on `ganyu_availability` for each month, January to December",
    )
    ganyu_per_ha: float | None = amount(
        40.03,
        "The most ganyu that a hectare can use, before the availability and calendar factors; null for no limit",
        "hours a month",
        FITTED,
    )
    non_farm_wage: float = amount(0.4093, "The wage for non-agricultural work", "{currency} an hour", FITTED)
    non_farm_availability: float = share(0.7, "The share of the hours offered for non-farm work that are hired")
    luck: float = share(
        0.3199, "The most by which a household's luck raises or lowers the paid work that it finds in a season", FITTED
    )
    foraging: float = share(0.15, "The share of left-over farm hours that is spent gathering wild foods")
    foraging_kcal: tuple[float, float] = amount(
        (400.0, 200.0), "The mean and SD of the wild food that is gathered in an hour", "kcal an hour"
    )


@attrs.frozen
class Eating(Parameters):
    storage_months: float = amount(
        0.0, "The most food that a household can store", "months of need", "3.1.5", high=36, headline=True
    )
    storage_loss: float = share(0.02, "The share of stored food that is lost each month")
    surplus_sold: float = share(1.0, "The share of food not eaten, given or stored that is sold. The rest is lost")
    appetite: float = amount(1.15, "The most that a household eats", "times the need", low=1, high=100)
    least_kcal: float = amount(
        50.0, "The energy that a food group must give to count towards diet diversity", "kcal a person a month", low=1
    )


@attrs.frozen
class Spending(Parameters):
    per_person: float = amount(
        0.5, "The basic spending on things other than food, for each member", "{currency} a month"
    )
    of_income: float = share(0.15, "The share of income that is also spent on things other than food")
    of_savings: float = share(0.05, "The share of savings that is also spent each month on things other than food")


@attrs.frozen
class Coping(Parameters):
    scheme_months: tuple[int, ...] = amount(
        (10, 11, 12, 1), "The months in which public work schemes run", "months", low=1, high=12
    )
    scheme_hours: float = amount(48.0, "The most that a household can work on a public work scheme", "hours a month")
    scheme_wage: tuple[float, float] = amount(
        (0.25, 0.08), "The mean and SD of the wage on a public work scheme", "{currency} an hour"
    )
    coverage_cv: float = share(
        0.15, "The coefficient of variation, between years, of access to work schemes and to farm inputs"
    )
    sell_livestock: bool = parameter(True, about="Whether households sell animals for food", source="3.1.7")
