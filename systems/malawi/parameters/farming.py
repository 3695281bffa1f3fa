"""Foods, crops and their combinations, livestock, rainfall and prices."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from functools import cached_property

import attrs
import numpy as np

from ecs_village import Clock, Parameters, parameter, suggest
from ecs_village.components.food import Floats
from ecs_village.files import InputTable
from ecs_village.systems.malawi.parameters.units import Monthly, adding_to_one, amount
from ecs_village.systems.malawi.series import read_prices
from ecs_village.systems.shares import ASSUMED, REQUIRED, share

GRAIN, MEAT, WILD = "grains", "meat", "wild_foods"


class FoodGroup(StrEnum):
    CEREALS = "cereals"
    ROOTS = "roots"
    PULSES = "pulses"
    FRUIT = "fruit"
    VEGETABLES = "vegetables"
    MILK = "milk"
    EGGS = "eggs"
    MEAT = "meat"


@attrs.frozen
class Food(Parameters):
    """The energy, price and other properties of one food or cash crop."""

    kcal: float = amount(
        REQUIRED, "The food's energy. A product with none is sold and not eaten", "kcal per kg", high=9_000
    )
    price: float = amount(
        REQUIRED, "The food's price in an ordinary year, at the start of the run", "{currency} per kg", low=1e-6
    )
    group: FoodGroup | None = parameter(
        None, about="The food's group, for diet diversity. Cereals and roots are staples", source=ASSUMED
    )
    keeps: bool = parameter(False, about="Whether the food can be stored", source=ASSUMED)
    multiplier: float = amount(
        1.0, "A factor on the food's price, whether that is drawn or from a table", "factor", low=1e-6
    )


_FOODS = {
    GRAIN: Food(kcal=3_600.0, price=0.2, group=FoodGroup.CEREALS, keeps=True),
    "annual_roots": Food(kcal=1_000.0, price=0.08, group=FoodGroup.ROOTS),
    "permanent_roots": Food(kcal=1_500.0, price=0.08, group=FoodGroup.ROOTS, keeps=True),
    "pulses": Food(kcal=3_400.0, price=0.6, group=FoodGroup.PULSES, keeps=True),
    "fruit": Food(kcal=500.0, price=0.1, group=FoodGroup.FRUIT),
    "vegetables": Food(kcal=250.0, price=0.15, group=FoodGroup.VEGETABLES),
    "cash_crops": Food(kcal=0.0, price=0.8),
    "milk": Food(kcal=650.0, price=0.4, group=FoodGroup.MILK),
    "eggs": Food(kcal=1_400.0, price=2.0, group=FoodGroup.EGGS),
    MEAT: Food(kcal=1_800.0, price=2.5, group=FoodGroup.MEAT),
    WILD: Food(kcal=500.0, price=0.05, group=FoodGroup.VEGETABLES),
}
STAPLES = (FoodGroup.CEREALS, FoodGroup.ROOTS)


@attrs.frozen
class Market(Parameters):
    """The parameters of foods and their prices."""

    foods: Mapping[str, Food] = parameter(
        _FOODS, about="The foods and cash crops that are grown, gathered and traded", source=ASSUMED
    )
    prices: InputTable | None = parameter(None, about="Your prices by year", source="optional")
    price_cv: float = share(0.15, "The coefficient of variation of each price between years")
    price_trend: float = amount(0.0, "Yearly change in all prices", "share", low=-0.2, high=0.2)
    efficiency: float = amount(0.85, "The share of money spent on food that buys calories", "share", low=0.01, high=1)
    farm_gate: float = share(0.8, "The share of the market price that a seller gets")

    @cached_property
    def places(self) -> Mapping[str, int]:
        """Return each food's position in the arrays of foods, by its name."""
        return {name: place for place, name in enumerate(self.foods)}

    @cached_property
    def kcal(self) -> Floats:
        return np.array([food.kcal for food in self.foods.values()])

    @cached_property
    def usual_prices(self) -> Floats:
        return np.array([food.price for food in self.foods.values()])

    @cached_property
    def multipliers(self) -> Floats:
        return np.array([food.multiplier for food in self.foods.values()])

    @cached_property
    def keeps(self) -> Floats:
        """Return an array with 1 for each food that can be stored, and 0 for the others."""
        return np.array([food.keeps for food in self.foods.values()], float)

    @cached_property
    def groups(self) -> Floats:
        """Return an array by food and food group (such as cereals), with 1 where the food is in the group."""
        return np.array([[food.group is group for group in FoodGroup] for food in self.foods.values()], float)

    def trend(self, years: int) -> float:
        """Return the factor by which `price_trend` has raised prices after some years."""
        return (1 + self.price_trend) ** years

    def given_prices(self, year: int, otherwise: Floats) -> Floats:
        """Return each food's price in the farming year that begins in `year`, times that food's `multiplier`.

        The price comes from the user's table, `market.prices`. If the table has none, it comes from the array
        `otherwise`.
        """
        if self.prices is None:
            return otherwise * self.multipliers
        given = read_prices(self.prices, tuple(self.foods)).values
        prices = [given.get((food, year), price) for food, price in zip(self.foods, otherwise, strict=True)]
        return np.array(prices, np.float64) * self.multipliers

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name in (GRAIN, MEAT, WILD):
            if name not in self.foods or not self.foods[name].kcal:
                yield f"foods.{name}", "must be listed, with a kcal above 0, because the model's own rules use it."


@attrs.frozen
class Rainfall(Parameters):
    mean_mm: float = amount(1_000.0, "The mean rainfall in a season", "mm", high=10_000, headline=True)
    cv: float = share(0.15, "The coefficient of variation of rainfall between seasons", headline=True)
    table: InputTable | None = parameter(None, about="Your rainfall by year", source="optional")
    reference_mm: float = amount(
        1_000.0,
        "The rainfall at which crop yields and the renewal of water have their stated values",
        "mm",
        low=1,
        high=10_000,
    )
    multiplier: float = amount(1.0, "A factor on the rainfall, whether drawn or from a table", "factor", high=100)
    calendar: Monthly | None = share(
        (0.26, 0.22, 0.15, 0.05, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.09, 0.23),
        "Each month's share of a season's rain, January to December. With null, a change also alters past months",
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.calendar is not None:
            yield from adding_to_one("calendar", self.calendar)


@attrs.frozen
class Crop(Parameters):
    """The work that one crop needs, its harvest months, and the regression that gives its yield."""

    hours: Monthly = amount(
        REQUIRED, "The work that the crop needs in each month, January to December", "hours per ha", high=10_000
    )
    harvest: Monthly = share(REQUIRED, "The share of the yield that is harvested in each month, January to December")
    kg_per_ha: float = amount(
        REQUIRED, "The yield with all the work done, no inputs and the reference rainfall", "kg per ha"
    )
    labour: float = amount(
        1.0, "The yield lost, in proportion to the share of the work that was missed", "share of yield", high=10
    )
    inputs: float = amount(0.0, "The yield gained by having fertiliser and pesticide", "share of yield", high=10)
    rain: tuple[float, float] = amount(
        (0.3, -0.8),
        "The yield's coefficients on (rainfall / reference rainfall - 1) and on the square of that",
        "share of yield",
        low=-9,
        high=9,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from adding_to_one("harvest", self.harvest)


def _months(**values: float) -> Monthly:
    """Return twelve values, January to December, from keywords such as `jan=40`. A month that is not named gets 0."""
    names = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
    return tuple(float(values.get(name, 0)) for name in names)  # type: ignore[return-value]


_CROPS = {
    GRAIN: Crop(
        hours=_months(aug=30, sep=70, oct=100, nov=130, dec=150, jan=140, feb=70, mar=30, apr=90, may=90),
        harvest=_months(apr=0.5, may=0.5),
        kg_per_ha=1_100.0,
        inputs=0.6,
        rain=(0.6, -1.5),
    ),
    "annual_roots": Crop(
        hours=_months(nov=60, dec=130, jan=150, feb=90, mar=40, apr=90, may=120),
        harvest=_months(apr=0.3, may=0.7),
        kg_per_ha=4_500.0,
    ),
    "permanent_roots": Crop(
        hours=_months(jun=40, jul=50, aug=60, sep=60, oct=70, nov=90, dec=100, jan=90, feb=50, mar=30),
        harvest=_months(jul=0.15, aug=0.2, sep=0.25, oct=0.25, nov=0.15),
        kg_per_ha=4_000.0,
        rain=(0.2, -0.4),
    ),
    "pulses": Crop(
        hours=_months(sep=40, oct=70, nov=110, dec=130, jan=130, feb=70, mar=40, apr=110, may=110),
        harvest=_months(apr=0.4, may=0.6),
        kg_per_ha=600.0,
        inputs=0.1,
        rain=(0.4, -1.2),
    ),
    "fruit": Crop(
        hours=_months(jun=20, sep=20, oct=30, nov=60, dec=60, jan=40),
        harvest=_months(nov=0.3, dec=0.45, jan=0.25),
        kg_per_ha=3_000.0,
        labour=0.5,
        rain=(0.2, -0.4),
    ),
    "vegetables": Crop(
        hours=_months(jun=200, jul=200, aug=200, sep=180, oct=120),
        harvest=_months(aug=0.3, sep=0.4, oct=0.3),
        kg_per_ha=4_000.0,
        inputs=0.3,
        rain=(0.0, 0.0),
    ),
    "cash_crops": Crop(
        hours=_months(sep=90, oct=130, nov=170, dec=200, jan=200, feb=150, mar=150, apr=170, may=120),
        harvest=_months(apr=0.4, may=0.6),
        kg_per_ha=550.0,
        inputs=0.5,
        rain=(0.4, -1.2),
    ),
}


@attrs.frozen
class Combination(Parameters):
    """A mix of crops that can be grown together on one plot, and the conditions for growing it."""

    crops: Mapping[str, float] = share(REQUIRED, "Each crop's share of the plot")
    dimba: bool = parameter(
        False,
        about="Whether the crops are grown on dimba (damp, dry-season plots) and not on farm plots",
        source=ASSUMED,
    )
    least_ha: float = amount(0.0, "The smallest plot on which the crops can be grown", "ha", high=1_000)
    needs_inputs: bool = parameter(False, about="Whether the crops need fertiliser and pesticide", source=ASSUMED)
    education: int = amount(0, "The education that at least one working member needs for these crops", "level", high=2)
    sowing: tuple[int, ...] = amount(
        (11, 12), "The months in which a fallow plot can still be sown with these crops", "months", low=1, high=12
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from adding_to_one("crops", self.crops.values())


_COMBINATIONS = {
    "grains": Combination(crops={GRAIN: 1.0}),
    "grains_pulses": Combination(crops={GRAIN: 0.7, "pulses": 0.3}),
    "grains_annual_roots": Combination(crops={GRAIN: 0.7, "annual_roots": 0.3}),
    "grains_permanent_roots": Combination(crops={GRAIN: 0.7, "permanent_roots": 0.3}, sowing=()),
    "grains_pulses_fruit": Combination(crops={GRAIN: 0.6, "pulses": 0.25, "fruit": 0.15}, least_ha=0.2, sowing=()),
    "annual_roots": Combination(crops={"annual_roots": 1.0}, sowing=(12, 1)),
    "permanent_roots": Combination(crops={"permanent_roots": 1.0}, sowing=()),
    "pulses": Combination(crops={"pulses": 1.0}),
    "cash_crops": Combination(crops={"cash_crops": 1.0}, least_ha=0.1, needs_inputs=True, education=1),
    "vegetables": Combination(crops={"vegetables": 1.0}, dimba=True, sowing=(6, 7)),
    "vegetables_fruit": Combination(crops={"vegetables": 0.7, "fruit": 0.3}, dimba=True, education=1, sowing=()),
}


@attrs.frozen
class Farming(Parameters):
    first_month: int = amount(
        6, "The first month of the agricultural season", "month", "1.3", low=1, high=12, setup_only=True
    )
    crops: Mapping[str, Crop] = parameter(
        _CROPS, about="The crops, which by default are the seven types of section 1.3", source=ASSUMED
    )
    combinations: Mapping[str, Combination] = parameter(
        _COMBINATIONS, about="The mixes of crops that a plot can grow, in order of priority for labour", source=ASSUMED
    )
    persistence: float = share(0.8, "The chance that a plot keeps last season's crops, if they are still allowed")
    least_labour: float = share(
        0.5, "The share of a plot's busiest month's work that a household must be able to do to sow it"
    )
    clearing_chance: float = share(0.005, "The monthly chance that a household which could clear forest does so")
    clearing_ha: float = amount(0.1, "The area of forest that a household clears at a time", "ha", low=0.001, high=100)
    clearing_hours: float = amount(400.0, "The work needed to clear forest", "hours per ha")
    protected_forest: float = share(0.25, "The share of the opening forest that is never cleared")

    @cached_property
    def places(self) -> Mapping[str | None, int]:
        """Return a dictionary from each crop combination's name to its row in the arrays `mixes` and `hours`.

        The key None stands for fallow, which has the last row.
        """
        return {name: place for place, name in enumerate((*self.combinations, None))}

    @cached_property
    def mixes(self) -> Floats:
        """Return each crop's share of a plot, with a row for each combination of crops and a column for each crop."""
        rows = [[mix.crops.get(crop, 0.0) for crop in self.crops] for mix in self.combinations.values()]
        return np.array([*rows, [0.0] * len(self.crops)])

    @cached_property
    def hours(self) -> Floats:
        """Return the hours of work that a hectare needs, by combination of crops and by month, with January as 0."""
        hours: Floats = self.mixes @ np.array([crop.hours for crop in self.crops.values()])
        return hours

    @cached_property
    def hours_to_date(self) -> Floats:
        """Return the hours of work that a hectare needs from the start of the farming year to each month's end.

        There is a row for each combination of crops, and a column for each calendar month, with January as 0.
        """
        shift = self.first_month - 1
        return np.roll(np.roll(self.hours, -shift, axis=1).cumsum(axis=1), shift, axis=1)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not self.combinations:
            yield "combinations", "needs at least one combination of crops."
        for name, mix in self.combinations.items():
            for crop in (crop for crop in mix.crops if crop not in self.crops):
                yield f"combinations.{name}.crops.{crop}", f"is not in farming.crops. {suggest(crop, self.crops)}"


@attrs.frozen
class AnimalKind(Parameters):
    hours: float = amount(REQUIRED, "The work needed to tend an animal", "hours a head a month", high=720)
    output: Mapping[str, float] = amount(
        REQUIRED, "The amount of each food that an hour of tending yields", "kg an hour"
    )
    price: float = amount(
        REQUIRED,
        "The price that an animal fetches in a forced sale, while meat is at its opening price",
        "{currency} a head",
        low=0.01,
    )
    recovery: float = share(REQUIRED, "The monthly chance that a household regains one of the animals that it has sold")


@attrs.frozen
class Animals(Parameters):
    poultry: AnimalKind = parameter(
        AnimalKind(hours=1.0, output={"eggs": 0.1, "meat": 0.04}, price=2.5, recovery=0.15),
        about="Poultry",
        source="3.1.4",
    )
    cattle: AnimalKind = parameter(
        AnimalKind(hours=15.0, output={"milk": 0.6, "meat": 0.05}, price=150.0, recovery=0.01),
        about="Cattle",
        source="3.1.4",
    )

    @property
    def kinds(self) -> Mapping[str, AnimalKind]:
        """Return the kinds of animal by name, in the order in which they are tended and sold."""
        return {"poultry": self.poultry, "cattle": self.cattle}
