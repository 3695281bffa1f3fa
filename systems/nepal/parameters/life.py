"""Deaths, marriages, births and the make-up of households."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from statistics import fmean

import attrs

from ecs_village import DAYS_PER_YEAR, Clock, Parameters, parameter
from ecs_village.systems.nepal.curves import Mortality, Waiting, life_expectancy_parameter

# Releases 0.1 and 0.2 had the life course here.
from ecs_village.systems.nepal.parameters.careers import UNSALARIED, Careers, Juncture, Occasion  # noqa: F401
from ecs_village.systems.nepal.parameters.units import days, money, years
from ecs_village.systems.shares import REQUIRED, share

MOST_CHILDREN = 12
DESTINED = "is drawn from once, at birth, so a dated change would miss everyone who is already alive"


@attrs.frozen
class Deaths(Parameters):
    """The mortality curves of women and men."""

    life_expectancy: float | None = life_expectancy_parameter(
        "Life expectancy at birth, as the mean of the two sexes, who keep their gap; null leaves the curves as they are"
    )
    female: Mortality = Mortality(
        infant=0.1206, infant_decline=4.056, background=0.0009062, senescent=2.368e-05, senescent_growth=0.1039
    )
    male: Mortality = Mortality(
        infant=0.08055, infant_decline=2.035, background=0.0007171, senescent=5.579e-05, senescent_growth=0.09532
    )

    @cached_property
    def curves(self) -> dict[str, Mortality]:
        """A dict from "female" and "male" to the survival curve from which that sex's ages at death are drawn.

        If `life_expectancy` is set, both curves gain or lose the same number of years, so that their mean matches it.
        """
        given = {"female": self.female, "male": self.male}
        if self.life_expectancy is None:
            return given
        gain = self.life_expectancy - fmean(curve.mean_years() for curve in given.values())
        return {sex: attrs.evolve(curve, life_expectancy=curve.mean_years() + gain) for sex, curve in given.items()}

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.life_expectancy is None:
            return
        for sex, curve in (("female", self.female), ("male", self.male)):
            if curve.life_expectancy is not None:
                advice = (
                    "Set either `mortality.life_expectancy` for both sexes together, or `life_expectancy` under "
                    "`mortality.female` and `mortality.male`. Set the ones that you do not use to null."
                )
                yield "life_expectancy", f'cannot be set together with "mortality.{sex}.life_expectancy". {advice}'
            if any(curve.problems(clock)):
                return  # the curve reports its own fault
        for sex, curve in self.curves.items():
            if cause := curve.unreachable():
                yield "life_expectancy", f"for the {sex} curve {cause}"


_CENSUS = dict.fromkeys(("mean", "sd", "never"), "fitted: Nepal's 2011 census")


@attrs.frozen
class Marriages(Parameters):
    """The ages at which women and men marry, and the gap in age between spouses."""

    female: Waiting = parameter(
        Waiting(earliest=14, latest=50, mean=20.453, sd=3.703, never=0.018),
        about="A woman's age at marriage (Fig. 6)",
        source="fitted",
        sources=_CENSUS,
        setup_only=DESTINED,
    )
    male: Waiting = parameter(
        Waiting(earliest=14, latest=50, mean=23.858, sd=4.587, never=0.016),
        about="A man's age at marriage (Fig. 6)",
        source="fitted",
        sources=_CENSUS,
        setup_only=DESTINED,
    )
    wife_younger_by: tuple[float, ...] = parameter(
        (-1, 0, 1, 2, 2, 3, 3, 4, 5, 6, 7, 8),
        about="The gaps in age between husband and wife to draw from; their mean is near the census's 3.2",
        unit="years",
        source="assumed",
        low=-50,
        high=50,
    )
    youngest_bride: float = years(18.0, "The youngest age of a wife who joins the village", "I1")
    age_noise: float = years(0.5, "The most that is randomly added to or taken from each drawn gap in age", "I1")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not self.wife_younger_by:
            yield "wife_younger_by", "needs at least one value."


@attrs.frozen
class LaterBirth(Waiting):
    """The wait from one birth to the next, for mothers in one band of age."""

    from_age: float = years(REQUIRED, "The mother's age at her last birth from which this curve applies", "Fig. 8")


_KARKEE = "fitted: Karkee and Lee 2016"
_PLANNED = "decides each wife's births when she marries, so a dated change would miss everyone who is already married"
_ONLY_WITHOUT_TOTAL = "rate", "spread", "first_birth", "later_births"
_ONLY_WITH_TOTAL = "age_pattern", "shortest_interval"


@attrs.frozen
class Fertility(Parameters):
    """The parameters of births.

    By default each wife has a desired number of children, as in the paper. If the total fertility rate `total` is set,
    births follow age-specific birth rates instead.
    """

    total: float | None = parameter(
        None,
        about="The total fertility rate of all the village's women, in place of `rate` and the waits for births",
        unit="children",
        source="optional",
        low=0,
        high=10,
        setup_only=_PLANNED,
    )
    age_pattern: tuple[tuple[float, float], ...] = parameter(
        ((14, 0.7), (20, 1), (25, 0.9), (30, 0.7), (35, 0.5), (40, 0.25), (45, 0.06), (50, 0)),
        about="With `total`: [age, a wife's relative chance of a birth] points, joined by straight lines",
        unit="years, ratio",
        source="assumed",
        low=0,
        high=100,
        setup_only=_PLANNED,
    )
    shortest_interval: float = parameter(
        1.25,
        about="With `total`: the least time between two births",
        unit="years",
        source="assumed",
        low=0.75,
        high=10,
        setup_only=_PLANNED,
    )
    rate: float = parameter(
        2.1,
        about="Mean children desired; the paper's rates are 1.6 and 2.1",
        unit="children",
        source="Sc2",
        low=0,
        high=10,
        headline=True,
    )
    spread: float = parameter(
        0.85,
        about="The spread of the number of children that wives desire (Fig. 11)",
        unit="children",
        source="assumed",
        low=0.1,
        high=20,
    )
    oldest_mother: float = years(
        50.0, "The age from which a woman has no more births", "assumed: I5 applies it only at the start"
    )
    pregnancy_days: int = days(274, "A widow still has a birth that is due within this time", "S3")
    daughter_share: float = share(0.5, "Chance that a child is a girl", "S5")
    first_birth: Waiting = parameter(
        Waiting(earliest=0.75, latest=9.78, mean=1.905, sd=1.7325),
        about="The wait from marriage to a first birth (Fig. 5)",
        source="fitted",
        sources={"latest": "I5", "mean": _KARKEE, "sd": "assumed"},
    )
    later_births: Mapping[str, LaterBirth] = parameter(
        {
            "under_30": LaterBirth(from_age=0, earliest=0.75, latest=9.86, mean=3.6, sd=2.27),
            "thirties": LaterBirth(from_age=30, earliest=0.75, latest=9.86, mean=4.3, sd=2.27),
            "from_40": LaterBirth(from_age=40, earliest=0.75, latest=9.86, mean=5.0, sd=2.27),
        },
        about="The wait from one birth to the next (Fig. 8)",
        source="fitted",
        sources={
            f"{band}.{field}": source
            for band in ("under_30", "thirties", "from_40")
            for field, source in (("latest", "I5"), ("mean", "assumed, around a fitted 3.8"), ("sd", _KARKEE))
        },
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not any(curve.from_age == 0 for curve in self.later_births.values()):
            yield "later_births", "needs a curve with a from_age of 0, so that mothers of every age are covered."
        ages = [age for age, _ in self.age_pattern]
        if len(ages) < 2 or any(later <= earlier for earlier, later in pairwise(ages)):
            yield (
                "age_pattern",
                "needs at least two points, with rising ages, as in [[15, 1], [50, 0]]. "
                "Each point is [age in years, relative chance of giving birth].",
            )
        for name in _ONLY_WITH_TOTAL if self.total is None else _ONLY_WITHOUT_TOTAL:
            if getattr(self, name) == getattr(Fertility(), name):
                continue
            if self.total is None:
                yield name, f'does nothing without "fertility.total". Set "fertility.total" too, or remove "{name}".'
            else:
                advice = f'Change "fertility.total" instead, or set "fertility.total" to null to use "{name}".'
                yield (
                    name,
                    f'does nothing while "fertility.total" is {self.total:g}, which decides all births. {advice}',
                )


@attrs.frozen
class Households(Parameters):
    """The age of adulthood, and what a son needs in order to found his own household."""

    adult_age: int = years(18, "Adulthood begins on this birthday", "E1.2", low=1)
    house_cost: float = money(625_000.0, "The cost of the house that a son builds when he leaves home", "S9")
    house_buffer: float = money(
        35_000.0, "The cash that a son needs in order to leave home, beyond the cost of the house", "S9"
    )
    viable_farm_ropani: float = parameter(
        6.0,
        about="The least land on which a son founds a household. If his share is smaller, he migrates",
        unit="ropani",
        source="S9",
        low=0,
        high=1000,
    )

    @cached_property
    def adult_days(self) -> int:
        """The age of adulthood in days."""
        return self.adult_age * DAYS_PER_YEAR
