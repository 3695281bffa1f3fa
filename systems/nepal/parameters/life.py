"""Careers, deaths, marriages, births and the make-up of households."""

from collections.abc import Iterator, Mapping
from enum import StrEnum
from functools import cached_property

import attrs

from ecs_village import DAYS_PER_YEAR, Clock, Parameters, parameter
from ecs_village.components import SexKind, Stage
from ecs_village.systems.nepal.curves import Mortality, Waiting
from ecs_village.systems.nepal.parameters.units import FITTED, day_of_year, days, money, years
from ecs_village.systems.shares import REQUIRED, share

MOST_CHILDREN = 12
DESTINED = "is drawn from once, at birth, so a dated change would miss everyone who is already alive"


class Occasion(StrEnum):
    BIRTHDAY = "birthday"
    SCHOOL_DAY = "school_day"


@attrs.frozen
class Juncture(Parameters):
    """A change point in the life course (Figs 3 and 4)."""

    stages: tuple[Stage, ...] = parameter(about="Who faces it", source="assumed")
    sex: SexKind | None = parameter(None, about="Who faces it; null for both sexes", source="assumed")
    graduates: bool = parameter(True, about="Whether those who completed college have the chance too", source="assumed")
    age: int = years(REQUIRED, "The birthday, or the age to have reached by the school year's first day", "assumed")
    occasion: Occasion = parameter(Occasion.BIRTHDAY, about="The day on which it falls", source="S1")
    chance: float = share(1.0, "Chance of moving to `to`", "assumed")
    to: Stage = parameter(about="The next stage", source="assumed")
    otherwise: Stage | None = parameter(None, about="The next stage for the rest; null to stay", source="assumed")

    def faces(self, stage: Stage, sex: SexKind) -> bool:
        return stage in self.stages and self.sex in (None, sex)


_SALARIED = (Stage.SALARIED_1, Stage.SALARIED_2, Stage.SALARIED_3, Stage.SALARIED_4)
UNSALARIED = (Stage.FARMING, Stage.LABOURING)
_MEN, _WOMEN, _SCHOOL_DAY = SexKind.MALE, SexKind.FEMALE, Occasion.SCHOOL_DAY


@attrs.frozen
class Careers(Parameters):
    school_year_starts: int = day_of_year(100, "When villagers begin and complete school and college", "S1")
    junctures: Mapping[str, Juncture] = parameter(
        {
            "school": Juncture(stages=(Stage.PRESCHOOL,), age=5, occasion=_SCHOOL_DAY, to=Stage.SCHOOL),
            "college": Juncture(
                stages=(Stage.SCHOOL,),
                age=15,
                occasion=_SCHOOL_DAY,
                chance=0.5,
                to=Stage.COLLEGE,
                otherwise=Stage.FARMING,
            ),
            "salaried_job": Juncture(
                stages=(Stage.COLLEGE,),
                age=17,
                occasion=_SCHOOL_DAY,
                chance=0.25,
                to=Stage.SALARIED_1,
                otherwise=Stage.FARMING,
            ),
            "boys_labour": Juncture(stages=(Stage.FARMING,), sex=_MEN, age=16, chance=0.9856, to=Stage.LABOURING),
            "men_labour": Juncture(stages=(Stage.FARMING,), sex=_MEN, age=19, chance=0.883, to=Stage.LABOURING),
            "women_labour": Juncture(stages=(Stage.FARMING,), sex=_WOMEN, age=19, chance=0.55, to=Stage.LABOURING),
            "other_salaried_job": Juncture(
                stages=UNSALARIED, sex=_MEN, graduates=False, age=19, chance=0.2463, to=Stage.SALARIED_1
            ),
            "go_abroad": Juncture(stages=UNSALARIED, sex=_MEN, age=20, chance=0.33, to=Stage.ABROAD),
            "migrate": Juncture(stages=UNSALARIED, sex=_MEN, age=21, chance=0.1, to=Stage.MIGRATED),
            "level_2": Juncture(stages=(Stage.SALARIED_1,), age=25, chance=0.75, to=Stage.SALARIED_2),
            "level_3": Juncture(stages=(Stage.SALARIED_2,), age=35, chance=0.5, to=Stage.SALARIED_3),
            "come_home": Juncture(stages=(Stage.ABROAD,), age=53, to=Stage.LABOURING),
            "level_4": Juncture(stages=(Stage.SALARIED_3,), age=45, chance=0.5, to=Stage.SALARIED_4),
            "pension": Juncture(stages=_SALARIED, age=60, to=Stage.PENSION),
            "stop_labouring": Juncture(stages=(Stage.LABOURING,), age=63, to=Stage.FARMING),
        },
        about="The life course. Junctures that fall on one day are taken in this order",
        source="assumed",
        sources={
            **{f"{name}_labour.chance": FITTED for name in ("boys", "men", "women")},
            **{f"{name}.chance": FITTED for name in ("other_salaried_job", "go_abroad")},
            **{f"{name}.age": FITTED for name in ("come_home", "pension", "stop_labouring")},
            "school": "S1, I2",
            "college": "S1, I2",
            "college.chance": "Table 2",
            "college.otherwise": "assumed",
            "salaried_job": "S1, Table 2",
            "salaried_job.age": "assumed: a two-year course",
            "salaried_job.otherwise": "assumed",
            **{f"level_{n}.{field}": "Table 2" for n in (2, 3, 4) for field in ("stages", "chance", "to")},
        },
    )

    @cached_property
    def facing(self) -> dict[tuple[Stage, SexKind], list[Juncture]]:
        """The junctures that someone of each stage and sex can meet."""
        return {
            (stage, sex): [j for j in self.junctures.values() if j.faces(stage, sex)]
            for stage in Stage
            for sex in SexKind
        }


@attrs.frozen
class Deaths(Parameters):
    female: Mortality = Mortality(
        infant=0.1206, infant_decline=4.056, background=0.0009062, senescent=2.368e-05, senescent_growth=0.1039
    )
    male: Mortality = Mortality(
        infant=0.08055, infant_decline=2.035, background=0.0007171, senescent=5.579e-05, senescent_growth=0.09532
    )


_CENSUS = dict.fromkeys(("mean", "sd", "never"), "fitted: Nepal's 2011 census")


@attrs.frozen
class Marriages(Parameters):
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
        about="Age gaps to draw from; their mean is near the census's 3.2",
        unit="years",
        source="assumed",
        low=-50,
        high=50,
    )
    youngest_bride: float = years(18.0, "No wife who joins the village is younger", "I1")
    age_noise: float = years(0.5, "Added, plus or minus, to each age gap that is drawn", "I1")

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not self.wife_younger_by:
            yield "wife_younger_by", "needs at least one value."


@attrs.frozen
class LaterBirth(Waiting):
    from_age: float = years(REQUIRED, "The mother's age at her last birth from which this curve applies", "Fig. 8")


_KARKEE = "fitted: Karkee and Lee 2016"


@attrs.frozen
class Fertility(Parameters):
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
        0.85, about="Spread of the number desired (Fig. 11)", unit="children", source="assumed", low=0.1, high=20
    )
    oldest_mother: float = years(50.0, "No birth is planned from this age", "assumed: I5 applies it only at the start")
    pregnancy_days: int = days(274, "A widow still has a birth that is due within this time", "S3")
    daughter_share: float = share(0.5, "Chance that a child is a girl", "S5")
    first_birth: Waiting = parameter(
        Waiting(earliest=0.75, latest=9.78, mean=1.905, sd=1.7325),
        about="From marriage to a first birth (Fig. 5)",
        source="fitted",
        sources={"latest": "I5", "mean": _KARKEE, "sd": "assumed"},
    )
    later_births: Mapping[str, LaterBirth] = parameter(
        {
            "under_30": LaterBirth(from_age=0, earliest=0.75, latest=9.86, mean=3.6, sd=2.27),
            "thirties": LaterBirth(from_age=30, earliest=0.75, latest=9.86, mean=4.3, sd=2.27),
            "from_40": LaterBirth(from_age=40, earliest=0.75, latest=9.86, mean=5.0, sd=2.27),
        },
        about="From one birth to the next (Fig. 8)",
        source="fitted",
        sources={
            f"{band}.{field}": source
            for band in ("under_30", "thirties", "from_40")
            for field, source in (("latest", "I5"), ("mean", "assumed, around a fitted 3.8"), ("sd", _KARKEE))
        },
    )

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if not any(curve.from_age == 0 for curve in self.later_births.values()):
            yield "later_births", "needs a curve with a from_age of 0."


@attrs.frozen
class Households(Parameters):
    adult_age: int = years(18, "Adulthood begins on this birthday", "E1.2", low=1)
    house_cost: float = money(625_000.0, "A departing son's new house", "S9")
    house_buffer: float = money(35_000.0, "What he must have besides", "S9")
    viable_farm_ropani: float = parameter(
        6.0, about="With a smaller entitlement he migrates", unit="ropani", source="S9", low=0, high=1000
    )

    @cached_property
    def adult_days(self) -> int:
        return self.adult_age * DAYS_PER_YEAR
