"""The village at the start (sections I1-I11 of the paper).

The survey behind the paper's draws is unpublished, so they are assumed.
"""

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
    """The seven types of household in the paper's Fig. 10."""

    LONE = "lone"
    COUPLE = "couple"
    NUCLEAR = "nuclear"
    WITH_GRANDMOTHER = "with_grandmother"
    WITH_GRANDPARENTS = "with_grandparents"
    WITH_DAUGHTER_IN_LAW = "with_daughter_in_law"
    COMPLEX = "complex"


_ELSEWHERE = "for other places: 0 is the paper's model"


def _count(default: Any, about: str, source: str, unit: str, low: float = 0, high: float = 1000) -> Any:
    """Declare a numeric parameter whose range is 0 to 1,000, unless other limits are given."""
    return parameter(default, about=about, source=source, unit=unit, low=low, high=high)


def _empty_list_problems(group: Parameters, *names: str) -> Iterator[tuple[str, str]]:
    """Yield (name, error message) for each parameter in `names` whose value in `group` is an empty list."""
    return ((name, "needs at least one value.") for name in names if not getattr(group, name))


@attrs.frozen
class TypeDraws(Parameters):
    """How common one type of household is in a generated village, and the possible ages of its first member.

    The first member is the person who is generated first, usually a husband. The other members' ages are drawn relative
    to that person's.
    """

    weight: float = _count(REQUIRED, "The relative frequency of this type of household", "assumed", "households")
    ages: tuple[float, ...] = parameter(
        about="The ages to draw from, for the man or lone person around whom the household is built",
        unit="years",
        source="assumed, and tuned to the census's ages and the households at the end",
        low=19,
        high=95,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return _empty_list_problems(self, "ages")


@attrs.frozen
class FamilySize(Parameters):
    """The distribution of the number of children, for mothers in one band of age."""

    from_age: float = years(REQUIRED, "The mother's age from which these shares apply", "assumed")
    shares: tuple[float, ...] = share(REQUIRED, "The shares of mothers who have 1, 2, 3... children in all", "assumed")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not sum(self.shares):
            yield "shares", "needs a share above 0."


@attrs.frozen
class Families(Parameters):
    """The distributions from which the starting village's families are drawn (section I1 of the paper)."""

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
        0.05,
        about="The largest share by which a drawn age is randomly raised or lowered",
        unit="share",
        source="I1",
        low=0,
        high=0.2,
    )
    sizes: Mapping[str, FamilySize] = parameter(
        {
            "younger": FamilySize(from_age=0, shares=(0.1, 0.6, 0.3)),
            "middle": FamilySize(from_age=30, shares=(0.05, 0.45, 0.35, 0.15)),
            "older": FamilySize(from_age=45, shares=(0.05, 0.3, 0.35, 0.2, 0.1)),
        },
        about="The number of children that a mother has in her life, by her age",
        source="assumed",
    )
    first_birth_ages: tuple[float, ...] = years(
        (19, 20, 21, 22, 23, 25, 27), "The ages to draw from, for a mother at her first birth", "assumed", 14
    )
    birth_intervals: tuple[float, ...] = years(
        (1.6, 2.1, 2.4, 2.9, 3.3, 3.8, 4.6, 6.2), "The gaps in age between siblings to draw from", "assumed", 0.75
    )
    mother_older_by: tuple[float, ...] = years(
        (22, 25, 27, 29, 31, 34),
        "The ages to draw from, for a man's mother at his birth",
        "assumed, and tuned to the census's ages",
        14,
    )
    brothers_within: float = years(3.0, "The largest age gap between a complex household's brothers", "I1")
    widowed_share: float = parameter(
        0.0,
        about="The share of nuclear households that are a widow and her children",
        unit="share",
        source=_ELSEWHERE,
        low=0,
        high=1,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        yield from _empty_list_problems(self, "first_birth_ages", "birth_intervals", "mother_older_by")
        if not sum(draws.weight for draws in self.types.values()):
            yield "types", "needs at least one household type with a `weight` above 0."
        if not any(size.from_age == 0 for size in self.sizes.values()):
            yield "sizes", "needs an entry with a from_age of 0, so that mothers of every age are covered."
        if self.birth_intervals and min(self.birth_intervals) >= self.brothers_within:
            yield (
                "birth_intervals",
                (
                    f"needs an interval shorter than brothers_within ({self.brothers_within:g}), to use as the age gap "
                    "between brothers. Add a shorter interval, or raise brothers_within."
                ),
            )


@attrs.frozen
class Schooling(Parameters):
    """The parameters that give an education, by age, to villagers who are not born during the run.

    See section I2 of the paper.
    """

    school_from_days: int = days(2090, "The age from which a child is in school, and not in pre-school", "I2")
    college_from_days: int = days(5740, "The age from which a child has left school, and may be in college", "I2")
    days_into_year: int = days(
        265,
        "The point in the school year at which school_from_days and college_from_days hold. They move with the date",
        "I2: 1 January",
    )
    finished_from_days: int = days(6570, "The age from which nobody is still in college", "I2")
    in_college: float = share(
        0.5, "The share in college, of those aged from college_from_days to finished_from_days", "I2"
    )
    young_until: float = years(28.0, "The age up to which someone counts as a young adult", "I2")
    young_plus_two: float = share(0.25, "The share of young adults who completed college", "I2")
    young_slc: float = share(0.25, "The share of young adults who left with the School Leaving Certificate (SLC)", "I2")
    middle_until: float = years(45.0, "The age from which nobody has a qualification", "I2")
    middle_slc: float = share(0.25, "The share with the SLC, of those aged from young_until to middle_until", "I2")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not self.school_from_days <= self.college_from_days <= self.finished_from_days:
            yield "college_from_days", "must lie between school_from_days and finished_from_days."
        if self.young_plus_two + self.young_slc > 1:
            yield (
                "young_slc",
                "and young_plus_two add up to more than 1. Lower one of them. "
                "They are the shares of young adults whose education ended with school and with college.",
            )


@attrs.frozen
class Farms(Parameters):
    """The rules that give the starting households their land and polytunnels (sections I7-I9 of the paper)."""

    base_ropani: float = _count(
        1.8854, "The intercept of the regression of a farm's area on its number of adults", "I7", "ropani", -1000
    )
    ropani_per_adult: float = _count(2.0284, "The further land that a farm has for each adult", "I7", "ropani")
    noise_ropani: tuple[float, ...] = _count(
        (1.6715, 0.4728), "The standard deviation of each random term that is added to a farm's area", "I7", "ropani"
    )
    spread: float = _count(
        0.0,
        "The standard deviation of the log of a random factor on a farm's area, to make farms vary more",
        _ELSEWHERE,
        "",
        high=3,
    )
    yield_spread: float = _count(
        0.0,
        "The standard deviation of the log of a farm's own yields, where its mix of crops is drawn",
        _ELSEWHERE,
        "",
        high=3,
    )
    least_ropani: float = _count(5.0, "The smallest farm", "I7", "ropani")
    paddy_from_ropani: float = _count(16.0, "The smallest farm that has paddy fields", "I8", "ropani")
    paddy_fields: tuple[int, ...] = _count(
        (2, 3, 4), "The equally likely numbers of paddy fields on a farm that has any", "I8", "fields"
    )
    polytunnel_share: float = share(3 / 14, "The share of households that have polytunnels", "I9: 3 of 14")
    polytunnel_adults: int = _count(
        2, "The fewest working adults that a household with polytunnels has", "I9", "people"
    )
    polytunnel_age: float = years(60.0, "The age below which an adult counts towards polytunnel_adults", "I9")
    polytunnels: tuple[int, ...] = _count(
        (1, 2, 3), "The equally likely numbers of polytunnels on a farm that has any", "I9", "tunnels"
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return _empty_list_problems(self, "paddy_fields", "polytunnels")


@attrs.frozen
class Opening(Parameters):
    """The rules that give the starting households their cash, debts and remittances (section I11 of the paper)."""

    meat_portions: int = _count(2, "The portions of meat that the opening cash allows for", "I11", "per week", high=21)
    covers_deficit: bool = parameter(
        True,
        about="True if opening cash makes up any loss in the first year, and false if it only bridges the seasons",
        source="I11",
    )
    remittance_share: float = share(
        2 / 14,
        "The share of households that receive a remittance, among those for which no survey says",
        "I11: 2 of 14",
    )
    sons_keep: float = share(1.0, "The share that a son has saved of his past earnings, after his own costs", "I11")
    net_finances: tuple[float, ...] = parameter(
        tuple(1000.0 * n for n in (-60, -40, -30, -20, -15, -10, -5, 50, 150, 250, 350, 450, 600, 750)),
        about="Households' savings or debts, drawn without replacement. A survey's cash and debt take their place",
        unit="{currency}",
        source=FITTED,
        low=-1_000_000_000,
        high=1_000_000_000,
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        return _empty_list_problems(self, "net_finances")


@attrs.frozen
class Survey(Parameters):
    """The tables of a user's own survey, and the assumptions with which they are read."""

    households: InputTable | None = parameter(None, about="Your village's households", source="optional")
    villagers: InputTable | None = parameter(None, about="Your village's people", source="optional")
    plots: InputTable | None = parameter(
        None, about="Your households' land, with a row for each plot", source="optional"
    )
    animals: InputTable | None = parameter(
        None, about="Your households' animals, with a row for each kind", source="optional"
    )
    crops: InputTable | None = parameter(
        None, about="Your households' crops, with a row for each harvest", source="optional"
    )
    village: Word | None = parameter(None, about="The one village to take from the survey", source="optional")
    sample: int | None = parameter(
        None,
        about="The number of households to draw from the survey by their weights, afresh for each seed",
        unit="households",
        source="optional",
        low=1,
        high=MOST_HOUSEHOLDS,
    )
    growing_days: Mapping[str, int] = days(
        {"others": 120},
        "The time from planting to harvest, for each surveyed crop that you name, and for all `others`",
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
        0.5, "The share of the gap between a household's surveyed yield and the village's that persists", "assumed"
    )
    widest_gap: float = years(
        15.0, "The largest gap in age between two people who are inferred to be partners", "assumed"
    )
    parent_ages: tuple[float, float] = years(
        (15.0, 50.0), "The least and the most by which an inferred mother is older than her child", "assumed", 1
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.parent_ages[0] > self.parent_ages[1]:
            yield "parent_ages", "must give the lower age first."
        if "others" not in self.growing_days:
            yield "growing_days", 'needs a value for "others".'
        for crop in (crop for crop, length in self.growing_days.items() if length >= DAYS_PER_YEAR):
            yield f"growing_days.{crop}", "must be less than a year."
        for name in ("village", "sample"):
            if getattr(self, name) is not None and not any(self.tables):
                yield (
                    name,
                    (
                        "needs a survey to take households from. "
                        "Set `population.survey.households` or `population.survey.villagers` to your table."
                    ),
                )

    @property
    def tables(self) -> Tables:
        return Tables(self.households, self.villagers, self.plots, self.animals, self.crops)


def _at_setup(group: Parameters, about: str, source: str) -> Any:
    """Declare a group of parameters that is read only when the village is created, and so cannot change later."""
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
    families: Families = _at_setup(Families(), "The families that live in the opening households", "I1")
    schooling: Schooling = parameter(
        Schooling(), about="The education of the opening villagers, and of each new wife", source="I2"
    )
    farms: Farms = _at_setup(Farms(), "The opening households' land and polytunnels", "I7-I9")
    opening: Opening = _at_setup(Opening(), "The opening households' money", "I11")
