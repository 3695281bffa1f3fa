"""The village at the start (I1-I11). The survey behind the paper's draws is unpublished, so they are assumed."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from typing import Any

import attrs

from ecs_village import DAYS_PER_YEAR, Clock, Parameters, parameter
from ecs_village.files import InputTable, Word
from ecs_village.systems.nepal.parameters.units import FITTED, days, years
from ecs_village.systems.nepal.survey.reading import MOST_HOUSEHOLDS, Tables
from ecs_village.systems.shares import REQUIRED, share


class HouseholdType(StrEnum):
    """The seven structures of Fig. 10."""

    LONE = "lone"
    COUPLE = "couple"
    NUCLEAR = "nuclear"
    WITH_GRANDMOTHER = "with_grandmother"
    WITH_GRANDPARENTS = "with_grandparents"
    WITH_DAUGHTER_IN_LAW = "with_daughter_in_law"
    COMPLEX = "complex"


_ELSEWHERE = "for other places: 0 is the paper's model"


def _count(default: Any, about: str, source: str, unit: str, low: float = 0, high: float = 1000) -> Any:
    return parameter(default, about=about, source=source, unit=unit, low=low, high=high)


def _empty(group: Parameters, *names: str) -> Iterator[tuple[str, str]]:
    return ((name, "needs at least one value.") for name in names if not getattr(group, name))


@attrs.frozen
class TypeDraws(Parameters):
    weight: float = _count(REQUIRED, "How often this type is seen", "assumed", "households")
    ages: tuple[float, ...] = parameter(
        about="Ages to draw from, for the man or lone person whom it is built around",
        unit="years",
        source="assumed, and tuned to the census's ages and the households at the end",
        low=19,
        high=95,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return _empty(self, "ages")


@attrs.frozen
class FamilySize(Parameters):
    from_age: float = years(REQUIRED, "The mother's age from which this applies", "assumed")
    shares: tuple[float, ...] = share(REQUIRED, "Of mothers who have 1, 2, 3... children in all", "assumed")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not sum(self.shares):
            yield "shares", "needs a share above 0."


@attrs.frozen
class Families(Parameters):
    types: Mapping[HouseholdType, TypeDraws] = parameter(
        {
            HouseholdType.LONE: TypeDraws(weight=2, ages=(50, 63)),
            HouseholdType.COUPLE: TypeDraws(weight=2, ages=(54, 67)),
            HouseholdType.NUCLEAR: TypeDraws(weight=3.278, ages=(31, 34, 38, 42, 46)),
            HouseholdType.WITH_GRANDMOTHER: TypeDraws(weight=1, ages=(34, 40)),
            HouseholdType.WITH_GRANDPARENTS: TypeDraws(weight=2, ages=(36,)),
            HouseholdType.WITH_DAUGHTER_IN_LAW: TypeDraws(weight=2, ages=(23,)),
            HouseholdType.COMPLEX: TypeDraws(weight=1.722, ages=(30,)),
        },
        about="The household types",
        source="assumed",
        sources={
            f"{name}.weight": FITTED for name in ("nuclear", "with_grandparents", "with_daughter_in_law", "complex")
        },
    )
    age_noise: float = parameter(
        0.05, about="On the age drawn, plus or minus", unit="share", source="I1", low=0, high=0.2
    )
    sizes: Mapping[str, FamilySize] = parameter(
        {
            "younger": FamilySize(from_age=0, shares=(0.1, 0.6, 0.3)),
            "middle": FamilySize(from_age=30, shares=(0.05, 0.45, 0.35, 0.15)),
            "older": FamilySize(from_age=45, shares=(0.05, 0.3, 0.35, 0.2, 0.1)),
        },
        about="Lifetime children, by the mother's age",
        source="assumed",
    )
    first_birth_ages: tuple[float, ...] = years(
        (19, 20, 21, 22, 23, 25, 27), "A mother's age at her eldest's birth", "assumed", 14
    )
    birth_intervals: tuple[float, ...] = years(
        (1.6, 2.1, 2.4, 2.9, 3.3, 3.8, 4.6, 6.2), "Between siblings", "assumed", 0.75
    )
    mother_older_by: tuple[float, ...] = years(
        (22, 25, 27, 29, 31, 34), "A man's mother's age at his birth", "assumed, and tuned to the census's ages", 14
    )
    brothers_within: float = years(3.0, "The largest age gap between a complex household's brothers", "I1")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from _empty(self, "first_birth_ages", "birth_intervals", "mother_older_by")
        if not sum(draws.weight for draws in self.types.values()):
            yield "types", "needs a type with a weight above 0."
        if not any(size.from_age == 0 for size in self.sizes.values()):
            yield "sizes", "needs an entry with a from_age of 0."
        if self.birth_intervals and min(self.birth_intervals) >= self.brothers_within:
            yield "birth_intervals", f"needs an interval shorter than brothers_within ({self.brothers_within:g})."


@attrs.frozen
class Schooling(Parameters):
    school_from_days: int = days(2090, "Younger children are in pre-school", "I2")
    college_from_days: int = days(5740, "Younger children are in school", "I2")
    days_into_year: int = days(
        265, "Those two ages hold this long after the school year began, and move with the date", "I2: 1 January"
    )
    finished_from_days: int = days(6570, "Nobody older is still in college", "I2")
    in_college: float = share(0.5, "Of those between college_from_days and that age", "I2")
    young_until: float = years(28.0, "The end of the young adults' band", "I2")
    young_plus_two: float = share(0.25, "Young adults who completed college", "I2")
    young_slc: float = share(0.25, "Young adults who left with the SLC", "I2")
    middle_until: float = years(45.0, "The end of the next band; nobody older has a qualification", "I2")
    middle_slc: float = share(0.25, "Those in that band who have the SLC", "I2")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not self.school_from_days <= self.college_from_days <= self.finished_from_days:
            yield "college_from_days", "must lie between school_from_days and finished_from_days."
        if self.young_plus_two + self.young_slc > 1:
            yield "young_slc", "and young_plus_two add up to more than 1."


@attrs.frozen
class Farms(Parameters):
    base_ropani: float = _count(1.8854, "The regression's intercept", "I7", "ropani", -1000)
    ropani_per_adult: float = _count(2.0284, "The regression's slope", "I7", "ropani")
    noise_ropani: tuple[float, ...] = _count((1.6715, 0.4728), "The SD of each noise term", "I7", "ropani")
    spread: float = _count(
        0.0, "The SD of the log of a factor on the area, for farms that vary more", _ELSEWHERE, "", high=3
    )
    yield_spread: float = _count(
        0.0, "The SD of the log of a farm's own yields, where its mix of crops is drawn", _ELSEWHERE, "", high=3
    )
    least_ropani: float = _count(5.0, "The smallest farm", "I7", "ropani")
    paddy_from_ropani: float = _count(16.0, "The smallest farm that has paddy fields", "I8", "ropani")
    paddy_fields: tuple[int, ...] = _count((2, 3, 4), "Equally likely numbers", "I8", "fields")
    polytunnel_share: float = share(3 / 14, "Households with polytunnels", "I9: 3 of 14")
    polytunnel_adults: int = _count(2, "The working adults that such a household has at least", "I9", "people")
    polytunnel_age: float = years(60.0, "Those adults are younger than this", "I9")
    polytunnels: tuple[int, ...] = _count((1, 2, 3), "Equally likely numbers", "I9", "tunnels")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return _empty(self, "paddy_fields", "polytunnels")


@attrs.frozen
class Opening(Parameters):
    meat_portions: int = _count(2, "Opening cash allows for this much meat", "I11", "per week", high=21)
    covers_deficit: bool = parameter(
        True,
        about="True if opening cash makes up any loss in the first year, and false if it only bridges the seasons",
        source="I11",
    )
    remittance_share: float = share(
        2 / 14, "Households that receive a remittance, of those for which no survey says", "I11: 2 of 14"
    )
    sons_keep: float = share(1.0, "Of his past earnings after his own costs, what a son has saved", "I11")
    net_finances: tuple[float, ...] = parameter(
        tuple(1000.0 * n for n in (-60, -40, -30, -20, -15, -10, -5, 50, 150, 250, 350, 450, 600, 750)),
        about="Savings or debts, dealt out without replacement. A survey's cash and debt take their place",
        unit="{currency}",
        source=FITTED,
        low=-1_000_000_000,
        high=1_000_000_000,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return _empty(self, "net_finances")


@attrs.frozen
class Survey(Parameters):
    households: InputTable | None = parameter(None, about="Your village's households", source="optional")
    villagers: InputTable | None = parameter(None, about="Your village's people", source="optional")
    plots: InputTable | None = parameter(None, about="Their land, a row for each plot", source="optional")
    animals: InputTable | None = parameter(None, about="Their animals, a row for each kind", source="optional")
    crops: InputTable | None = parameter(None, about="Their crops, a row for each harvest", source="optional")
    village: Word | None = parameter(None, about="The one village to take from the survey", source="optional")
    sample: int | None = parameter(
        None,
        about="Draw this many of its households by their weight, afresh for each seed",
        unit="households",
        source="optional",
        low=1,
        high=MOST_HOUSEHOLDS,
    )
    growing_days: Mapping[str, int] = days(
        {"others": 120},
        "From planting to harvest, for each crop in the survey that you name, and for others",
        "assumed",
        1,
    )
    price_levels: Mapping[str, float] = parameter(
        {},
        about="The survey's prices of a crop, relative to its usual price over the year, where that is not 1",
        unit="factor",
        source="optional",
        low=0.01,
        high=100,
    )
    own_yields: float = share(
        0.5, "The part of the gap between a household's surveyed yield and the village's that lasts", "assumed"
    )
    widest_gap: float = years(15.0, "The most between partners' ages, where only ages suggest that they are", "assumed")
    parent_ages: tuple[float, float] = years((15.0, 50.0), "A mother who is inferred is this much older", "assumed", 1)

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.parent_ages[0] > self.parent_ages[1]:
            yield "parent_ages", "must give the lower age first."
        if "others" not in self.growing_days:
            yield "growing_days", 'needs a value for "others".'
        for crop in (crop for crop, length in self.growing_days.items() if length >= DAYS_PER_YEAR):
            yield f"growing_days.{crop}", "must be less than a year."
        for name in ("village", "sample"):
            if getattr(self, name) is not None and not any(self.tables):
                yield name, "needs a survey to take households from: give `households` or `villagers`."

    @property
    def tables(self) -> Tables:
        return Tables(self.households, self.villagers, self.plots, self.animals, self.crops)


def _at_setup(group: Parameters, about: str, source: str) -> Any:
    return parameter(group, about=about, source=source, setup_only=True)


@attrs.frozen
class Population(Parameters):
    households: int = parameter(
        14,
        about="Households at the start",
        unit="households",
        source="I1",
        low=1,
        high=MOST_HOUSEHOLDS,
        setup_only=True,
        headline=True,
    )
    survey: Survey = _at_setup(Survey(), "A real village, in place of the synthetic one", "optional")
    families: Families = _at_setup(Families(), "Who lives in them", "I1")
    schooling: Schooling = parameter(Schooling(), about="Of the first villagers, and of each new wife", source="I2")
    farms: Farms = _at_setup(Farms(), "Their land and polytunnels", "I7-I9")
    opening: Opening = _at_setup(Opening(), "Their money", "I11")
