"""The life course: its stages, and the junctures at which people move between them."""

from collections.abc import Mapping
from enum import StrEnum
from functools import cached_property

import attrs

from ecs_village import Parameters, parameter
from ecs_village.components import SexKind, Stage
from ecs_village.systems.nepal.parameters.units import FITTED, day_of_year, years
from ecs_village.systems.shares import REQUIRED, share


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
