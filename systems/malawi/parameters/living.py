"""Needs, the commons, work, spending and coping."""

from collections.abc import Iterator

import attrs

from ecs_village import Clock, Parameters, parameter
from ecs_village.systems.malawi.parameters.units import FITTED, Monthly, amount
from ecs_village.systems.shares import ASSUMED, REQUIRED, share


@attrs.frozen
class BasicNeeds(Parameters):
    days: int = amount(30, "In a month", "days", "3.1.1", low=1, high=31)
    water_litres: float = amount(36.0, "For a person", "litres a day", "3.1.1", high=1_000)
    cooking_mj: float = amount(240.0, "w in equation 1", "MJ a person a month", high=10_000)
    wood_mj_per_kg: float = amount(16.0, "e in equation 1", "MJ per kg", low=1, high=100)
    wood_kg_per_m3: float = amount(700.0, "d in equation 1", "kg per m3", low=100, high=2_000)


@attrs.frozen
class Pool(Parameters):
    capacity: float = amount(REQUIRED, "The most that it holds", "m3 of wood, or litres, per ha")
    renewal: float = amount(REQUIRED, "Added each month; water's follows rainfall", "m3 of wood, or litres, per ha")
    per_hour: float = amount(REQUIRED, "Collected from a full pool", "m3 of wood, or litres, an hour", low=1e-6)


@attrs.frozen
class CommonPools(Parameters):
    wood: Pool = parameter(Pool(capacity=50.0, renewal=0.125, per_hour=0.01), about="The forest", source=ASSUMED)
    water: Pool = parameter(Pool(capacity=3e6, renewal=1e6, per_hour=200.0), about="Open water", source=ASSUMED)
    rules: float = share(0.25, "Weight that a household gives to the sustainable level")
    norms: float = share(0.25, "Weight that it gives to what its neighbours took")
    reserve: float = amount(0.2, "Stock that it would like to have in hand", "months of need", high=12)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.rules + self.norms > 1:
            yield "rules", f"and `norms` add up to {self.rules + self.norms:g}, and the most is 1."


@attrs.frozen
class Work(Parameters):
    ganyu_wage: float = amount(0.1429, "For casual farm labour", "{currency} an hour", FITTED)
    ganyu_availability: float = share(0.7, "Of the hours offered in the busiest months, those hired", headline=True)
    ganyu_calendar: Monthly = share(
        (0.8, 0.6, 0.6, 1.0, 1.0, 0.7, 0.7, 0.8, 0.9, 1.0, 1.0, 1.0), "Factor on that, January to December"
    )
    ganyu_per_ha: float | None = amount(
        40.03,
        "The most that a hectare of farms can use, before both factors; null for no limit",
        "hours a month",
        FITTED,
    )
    non_farm_wage: float = amount(0.4093, "For non-agricultural work", "{currency} an hour", FITTED)
    non_farm_availability: float = share(0.7, "Of the hours offered, those hired")
    luck: float = share(
        0.3199, "A household's season of either kind of work is up to this much better or worse", FITTED
    )
    foraging: float = share(0.15, "Of the farm hours left over, those spent gathering wild foods")
    foraging_kcal: tuple[float, float] = amount((400.0, 200.0), "Mean and SD", "kcal an hour")


@attrs.frozen
class Eating(Parameters):
    storage_months: float = amount(0.0, "Food that can be kept", "months of need", "3.1.5", high=36, headline=True)
    storage_loss: float = share(0.02, "Of stored food, each month")
    surplus_sold: float = share(1.0, "Of food that is not eaten, given or stored, what is sold and not lost")
    appetite: float = amount(1.15, "The most that is eaten", "times the need", low=1, high=100)
    least_kcal: float = amount(50.0, "For a food group to count in the diet", "kcal a person a month", low=1)


@attrs.frozen
class Spending(Parameters):
    per_person: float = amount(0.5, "On things other than food", "{currency} a month")
    of_income: float = share(0.15, "Further spending on them")
    of_savings: float = share(0.05, "Further spending on them, each month")


@attrs.frozen
class Coping(Parameters):
    scheme_months: tuple[int, ...] = amount((10, 11, 12, 1), "When work schemes run", "months", low=1, high=12)
    scheme_hours: float = amount(48.0, "The most that a household can work on one", "hours a month")
    scheme_wage: tuple[float, float] = amount((0.25, 0.08), "Mean and SD", "{currency} an hour")
    coverage_cv: float = share(0.15, "Variation between years in the reach of schemes, and of inputs")
    sell_livestock: bool = parameter(True, about="Whether households sell animals for food", source="3.1.7")
