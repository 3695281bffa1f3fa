"""The three types of household, and the village that they make up."""

from collections.abc import Iterator, Mapping
from functools import cached_property

import attrs
import numpy as np

from ecs_village import Clock, Parameters, parameter
from ecs_village.components.food import Floats
from ecs_village.files import InputTable
from ecs_village.systems.malawi.parameters.units import FITTED, adding_to_one, amount
from ecs_village.systems.malawi.survey import MOST_HOUSEHOLDS
from ecs_village.systems.shares import ASSUMED, REQUIRED, share

Moments = tuple[float, float]
"""A mean and a standard deviation."""
Uses = tuple[float, float, float]


@attrs.frozen
class Sample(Parameters):
    """The survey statistics for one type of household, such as the mean and SD of its size, animals and land.

    The defaults are a column of Table 2 of Dobbie et al. (2018). Synthetic households are drawn to match them.
    """

    households: int = amount(
        REQUIRED,
        "The number of households of this type in the paper's sample",
        "households",
        "Table 2",
        setup_only=True,
    )
    landholders: int = amount(
        REQUIRED, "The number of those households that hold land", "households", "Table 2", setup_only=True
    )
    size: Moments = amount(REQUIRED, "The mean and SD of household size", "people", "Table 2", high=30)
    capital: Moments = amount(REQUIRED, "The mean and SD of a household's opening cash", "{currency}", "Table 2")
    cattle: Moments = amount(REQUIRED, "The mean and SD of a household's cattle", "head", "Table 2", high=1_000)
    poultry: Moments = amount(REQUIRED, "The mean and SD of a household's poultry", "head", "Table 2", high=1_000)
    age: Moments = amount(REQUIRED, "The mean and SD of members' ages", "years", "Table 2", low=1, high=80)
    education: Moments = amount(REQUIRED, "The mean and SD of members' education", "level, 0 to 2", "Table 2", high=2)
    farm_plots: Moments = amount(
        REQUIRED, "The mean and SD of a landholder's number of farm plots", "plots", "Table 2", high=30, setup_only=True
    )
    dimba_plots: Moments = amount(
        REQUIRED,
        "The mean and SD of a landholder's number of dimba (damp, dry-season) plots",
        "plots",
        "Table 2",
        high=30,
        setup_only=True,
    )
    area: Moments = amount(
        REQUIRED, "The mean and SD of a landholder's total area", "ha", "Table 2", high=1_000, setup_only=True
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.landholders > self.households:
            yield "landholders", f"cannot exceed the {self.households:,} households."
        for name in ("size", "farm_plots"):
            if getattr(self, name)[0] < 1:
                yield name, "needs a mean of at least 1. The mean is the first number in [mean, SD]."
        if self.area[0] == 0:
            yield "area", "needs a mean above 0. For no land, set `landholders` to 0."


@attrs.frozen
class HouseholdType(Parameters):
    """The parameters of one type of household: farmers, labourers or non-farm workers."""

    sample: Sample = parameter(
        about="The survey statistics that synthetic households are drawn to match", source="Table 2"
    )
    hours: Moments = amount(
        REQUIRED, "The hours that a healthy man works, and then a healthy woman", "hours a month", high=720
    )
    time: tuple[float, float, float, float, float] = share(
        REQUIRED, "The shares of time for firewood, water, own farm, ganyu (casual farm work) and non-farm work"
    )
    crop_uses: Uses = share(REQUIRED, "The shares of a harvest that are eaten, sold and lost")
    livestock_uses: Uses = share(REQUIRED, "The shares of livestock's output that are eaten, sold and lost")
    subsistence: float = share(
        REQUIRED, "The share of a household's farm land that goes to staples before anything else"
    )
    preferences: Mapping[str, float] = amount(
        REQUIRED, "The preference for each combination of crops. One that is left out has a weight of 1", "weight"
    )
    input_access: float = share(REQUIRED, "Chance of having fertiliser and pesticide in a season")
    scheme_access: float = share(REQUIRED, "Chance of a place on a work scheme in a season")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        for name in ("time", "crop_uses", "livestock_uses"):
            yield from adding_to_one(name, getattr(self, name))


_FARMER = HouseholdType(
    sample=Sample(
        households=73,
        landholders=62,
        size=(4.7, 2.3),
        capital=(13.6, 40.7),
        cattle=(0.1, 0.5),
        poultry=(2.1, 4.1),
        age=(22.1, 20.2),
        education=(0.45, 0.63),
        farm_plots=(2.0, 1.1),
        dimba_plots=(0.1, 0.4),
        area=(0.57, 0.47),
    ),
    hours=(120.0, 130.0),
    time=(0.08, 0.17, 0.55, 0.12, 0.08),
    crop_uses=(0.75, 0.15, 0.1),
    livestock_uses=(0.6, 0.35, 0.05),
    subsistence=0.6,
    preferences={"grains": 3.0, "grains_pulses": 4.0, "cash_crops": 2.0},
    input_access=0.55,
    scheme_access=0.15,
)
_LABOURER = HouseholdType(
    sample=Sample(
        households=15,
        landholders=10,
        size=(5.1, 2.1),
        capital=(8.0, 38.0),
        cattle=(0.0, 0.0),
        poultry=(1.4, 2.5),
        age=(22.6, 19.9),
        education=(0.45, 0.5),
        farm_plots=(1.5, 0.8),
        dimba_plots=(0.0, 0.0),
        area=(0.32, 0.29),
    ),
    hours=(130.0, 130.0),
    time=(0.08, 0.17, 0.25, 0.45, 0.05),
    crop_uses=(0.85, 0.05, 0.1),
    livestock_uses=(0.6, 0.35, 0.05),
    subsistence=0.8,
    preferences={"grains": 5.0, "grains_pulses": 3.0},
    input_access=0.45,
    scheme_access=0.25,
)
_NON_FARM = HouseholdType(
    sample=Sample(
        households=28,
        landholders=26,
        size=(4.4, 2.0),
        capital=(4.4, 29.6),
        cattle=(0.0, 0.0),
        poultry=(3.8, 7.1),
        age=(20.3, 18.5),
        education=(0.49, 0.58),
        farm_plots=(1.8, 1.1),
        dimba_plots=(0.0, 0.2),
        area=(0.57, 0.44),
    ),
    hours=(150.0, 130.0),
    time=(0.08, 0.17, 0.25, 0.05, 0.45),
    crop_uses=(0.8, 0.1, 0.1),
    livestock_uses=(0.75, 0.2, 0.05),
    subsistence=0.6,
    preferences={"grains": 4.0, "grains_pulses": 3.0},
    input_access=0.55,
    scheme_access=0.1,
)


@attrs.frozen
class Types(Parameters):
    farmer: HouseholdType = parameter(_FARMER, about="Farmers", source="1.2")
    labourer: HouseholdType = parameter(_LABOURER, about="Agricultural labourers", source="1.2")
    non_farm: HouseholdType = parameter(_NON_FARM, about="Non-agricultural workers", source="1.2")

    @property
    def each(self) -> tuple[HouseholdType, ...]:
        """Return the parameters of farmers, labourers and non-farm households, in that order."""
        return self.farmer, self.labourer, self.non_farm

    @cached_property
    def arrays(self) -> Mapping[str, Floats]:
        """Return a dictionary from a parameter's name, such as "hours", to its values for the three types of household.

        Each array has a row for farmers, labourers and non-farm households. `sample` and `preferences` are left out.
        """
        names = ("hours", "time", "crop_uses", "livestock_uses", "subsistence", "input_access", "scheme_access")
        return {name: np.array([getattr(kind, name) for kind in self.each]) for name in names}

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not any(kind.sample.households for kind in self.each):
            yield (
                "farmer.sample.households",
                "and the other types' sample sizes are all 0, so no household could be drawn. Set one above 0. "
                "These sizes set each type's share of the village's households.",
            )


@attrs.frozen
class Survey(Parameters):
    households: InputTable | None = parameter(None, about="Your table of the village's households", source="optional")
    people: InputTable | None = parameter(None, about="Your table of the households' members", source="optional")
    plots: InputTable | None = parameter(None, about="Your table of the households' plots of land", source="optional")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.plots is not None and self.households is None and self.people is None:
            yield "plots", "needs the table `households` or `people` to be given as well."


@attrs.frozen
class Village(Parameters):
    households: int = amount(
        116, "The number of households at the start", "households", "3.2.1", low=1, high=MOST_HOUSEHOLDS, headline=True
    )
    survey: Survey = attrs.Factory(Survey)
    cropland_cover: float = amount(
        0.316, "The share of the village's area that is farmland", "share", "3.2.2", low=0.001, high=1
    )
    forest_cover: float = share(0.678, "The share of the village's area that is forest", "3.2.2")
    water_cover: float = share(0.007, "The share of the village's area that is open water", "3.2.2")
    forest_ha: float | None = amount(
        None, "The area of forest, in place of the area that `forest_cover` gives", "ha", "optional"
    )
    water_ha: float | None = amount(
        None, "The area of open water, in place of the area that `water_cover` gives", "ha", "optional"
    )
    fertility_cv: float = share(0.2, "The coefficient of variation of fertility between plots")


@attrs.frozen
class People(Parameters):
    ageing: bool = parameter(False, about="Whether people grow older", source="3.3.2", setup_only=True)
    female: float = share(0.52, "Chance that a synthetic person is female")
    adult_age: int = amount(
        18, "The age of adulthood. Every synthetic household has someone at least this old", "years", low=1, high=60
    )
    oldest: int = amount(95, "The greatest age that a synthetic person can have", "years", low=60, high=120)
    working_ages: tuple[int, int] = amount((15, 69), "The first and last ages of work", "years", high=120)
    ill: float = share(0.1, "Chance that a new person is in lasting poor health")
    ill_health: float = share(
        0.5, "The health of a person in poor health, which is also their share of a full month's work"
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.working_ages[0] > self.working_ages[1]:
            yield "working_ages", "must give the younger age first."


@attrs.frozen
class Network(Parameters):
    links: int = amount(
        2, "The number of links that each household makes. It has twice as many on average", "links", high=50
    )
    rewiring: float = share(0.1, "Chance that a link goes to a household at random")
    asked_for_food: int = amount(
        3, "The most neighbours that a household asks for food in a month (`n-f-interact`)", "households", high=100
    )
    asked_for_labour: int = amount(
        3, "The most neighbours that a household asks for labour in a month", "households", high=100
    )


@attrs.frozen
class Growth(Parameters):
    rate: float = amount(0.02, "Yearly growth in the number of households", "share", high=0.2, headline=True)
    table: InputTable | None = parameter(None, about="Your projection of households", source="optional")
    smallest_patch_ha: float = amount(
        0.05, "The smallest plot that can result from halving a plot for a new household", "ha", low=0.001, high=100
    )


@attrs.frozen
class Livelihoods(Parameters):
    non_farm_threshold: float = share(
        0.5,
        "The share of working time in non-farm work that makes a household a non-farm one",
        "tuned, so that most landholders keep their type at first",
    )
    ganyu_threshold: float = share(
        0.7788,
        "The share of working time in ganyu (casual farm work) that makes any other household a labourer",
        FITTED,
    )
    counts_seeking: bool = parameter(
        True, about="Whether working time includes the time spent looking for ganyu (casual farm work)", source=ASSUMED
    )
    margin: float = share(
        0.1568, "The share by which a harvest or an income must change to count as a rise or a fall", FITTED
    )
    memory: int = amount(
        3,
        "The number of earlier seasons with which a harvest or an income is compared",
        "seasons",
        low=1,
        high=50,
        setup_only=True,
    )
    lasting: int = amount(
        2,
        "The number of seasons for which a rise or a fall must last to count",
        "seasons",
        FITTED,
        low=1,
        high=50,
        setup_only=True,
    )
    summary_months: int = parameter(
        60,
        about="The number of months, at the end of the run, over which the summary's indicators are averaged",
        unit="months",
        source=ASSUMED,
        low=1,
        setup_only=True,
    )
