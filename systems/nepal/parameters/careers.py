"""The life course: its stages, and the junctures at which people move between them."""

import re
from collections.abc import Collection, Iterator, Mapping
from enum import StrEnum
from functools import cached_property

import attrs

from ecs_village import Clock, Parameters, SimulationError, parameter, suggest
from ecs_village.components import SexKind, Stage
from ecs_village.components.people import AddedStage, AnyStage
from ecs_village.systems.nepal.parameters.units import FITTED, MONTHS_PER_YEAR, day_of_year, money, years
from ecs_village.systems.shares import REQUIRED, share

_STAGES = {stage.value: stage for stage in Stage}


def stage_name(text: str) -> str:
    """Return a career stage's name in lower case, with underscores for spaces and hyphens.

    If it names one of the paper's stages, the result is that member of the `Stage` enum.
    """
    if type(text) is Stage:
        return text
    name = re.sub(r"[- ]", "_", text.strip().lower())
    return _STAGES.get(name, name)


@attrs.frozen
class Occupation(Parameters):
    """A kind of work, such as fishing, that a scenario adds to the career stages in the paper's model."""

    monthly_pay: float | None = money(
        None, "The salary, which is paid at the end of each of the occupation's `months`", "assumed", "month"
    )
    daily_pay: float | None = money(None, "The wage, which is paid for each day with work", "assumed", "day")
    chance_of_work: float = share(1.0, "With `daily_pay`, the chance of work on a day that is no festival", "assumed")
    months: tuple[int, ...] = parameter(
        tuple(range(1, MONTHS_PER_YEAR + 1)),
        about="The months in which there is work",
        unit="month of the year",
        source="assumed",
        low=1,
        high=MONTHS_PER_YEAR,
    )
    resident: bool = parameter(
        True,
        about="False for those who live elsewhere all year, and so cost their household nothing",
        source="assumed",
        setup_only="says where people live, so it cannot change by date",
    )
    eats_away: bool = parameter(
        True, about="True if `food.eaten_away` is saved on each day of work", source="assumed: as for S2's workers"
    )

    @property
    def is_daily(self) -> bool:
        """Whether the work is paid by the day, as labouring is."""
        return self.daily_pay is not None

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.monthly_pay is None and self.daily_pay is None:
            yield "monthly_pay", "or `daily_pay` is needed for an occupation. For unpaid work, set one of them to 0."
        if self.monthly_pay is not None and self.is_daily:
            yield "daily_pay", "cannot be given with `monthly_pay`. Remove one, or set it to null."
        if not self.is_daily and self.chance_of_work != 1:
            yield (
                "chance_of_work",
                (
                    "is only for `daily_pay`, because a `monthly_pay` does not depend on finding work. "
                    "Remove `chance_of_work`, or use `daily_pay`."
                ),
            )
        if not self.months:
            yield "months", "needs at least one month. For work all year, leave `months` out."


class Occasion(StrEnum):
    """The day on which a career turning point falls: a birthday, or the first day of the school year."""

    BIRTHDAY = "birthday"
    SCHOOL_DAY = "school_day"


@attrs.frozen
class Juncture(Parameters):
    """A turning point in the life course, at which a villager may move to another career stage.

    See Figs 3 and 4 of the paper.
    """

    stages: tuple[str, ...] = parameter(
        about="The stages or added occupations of those to whom this juncture applies", source="assumed"
    )
    sex: SexKind | None = parameter(
        None, about="The sex to which this juncture applies; null for both sexes", source="assumed"
    )
    graduates: bool = parameter(True, about="True if those who completed college have the chance too", source="assumed")
    age: int = years(
        REQUIRED, "The age at this juncture: on the birthday, or by the school year's first day", "assumed"
    )
    occasion: Occasion = parameter(Occasion.BIRTHDAY, about="The day on which this juncture falls", source="S1")
    chance: float = share(1.0, "The chance of moving to the stage `to`", "assumed")
    to: str = parameter(about="The next stage, or an added occupation", source="assumed")
    otherwise: str | None = parameter(
        None, about="The next stage for those who do not move to `to`; null if they stay as they are", source="assumed"
    )

    def __attrs_post_init__(self) -> None:
        object.__setattr__(self, "stages", tuple(map(stage_name, self.stages)))
        object.__setattr__(self, "to", stage_name(self.to))
        object.__setattr__(self, "otherwise", None if self.otherwise is None else stage_name(self.otherwise))

    def faces(self, stage: str, sex: SexKind) -> bool:
        """Return whether this career turning point applies to someone of a given career stage and sex."""
        return stage in self.stages and self.sex in (None, sex)


_SALARIED = (Stage.SALARIED_1, Stage.SALARIED_2, Stage.SALARIED_3, Stage.SALARIED_4)
UNSALARIED = (Stage.FARMING, Stage.LABOURING)
_MEN, _WOMEN, _SCHOOL_DAY = SexKind.MALE, SexKind.FEMALE, Occasion.SCHOOL_DAY


@attrs.frozen
class Careers(Parameters):
    """The parameters of careers: the school year's start, the turning points (junctures), and any extra occupations."""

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

    occupations: Mapping[str, Occupation] = parameter(
        {},
        about="Kinds of work to add to the paper's stages, each with a `monthly_pay` or a `daily_pay`",
        source="for scenarios: the paper has none",
    )

    @cached_property
    def added(self) -> dict[AddedStage, Occupation]:
        """The occupations that the scenario adds to the paper's, as a dict from career stage to `Occupation`."""
        return {AddedStage(stage_name(name), one.resident): one for name, one in self.occupations.items()}

    @cached_property
    def stages(self) -> dict[str, AnyStage]:
        """Every career stage by name: the paper's stages, and the occupations that the scenario adds."""
        return {stage.value: stage for stage in self.added} | _STAGES

    @cached_property
    def facing(self) -> dict[tuple[str, SexKind], list[Juncture]]:
        """A dict from (career stage, sex) to the career turning points that apply to such a person."""
        return {
            (stage, sex): [j for j in self.junctures.values() if j.faces(stage, sex)]
            for stage in self.stages.values()
            for sex in SexKind
        }

    def stage(self, name: str) -> AnyStage:
        """Return the career stage or scenario-defined occupation called `name`.

        Raise `SimulationError` if there is none.
        """
        if (stage := self.stages.get(name) or self.stages.get(stage_name(name))) is None:
            raise SimulationError(f'There is no stage or occupation "{name}". {suggest(name, self.stages)}')
        return stage

    def occupation(self, stage: AddedStage) -> Occupation:
        """Return the parameters of one of `careers.occupations`. Raise `SimulationError` if it is not there."""
        if stage not in self.added:
            raise SimulationError(f'"{stage}" is not in careers.occupations. {suggest(stage, self.added)}')
        return self.added[stage]

    def is_salaried(self, stage: AnyStage) -> bool:
        """Return whether `stage` is one of `careers.occupations` and has a monthly pay above zero.

        The result is False for the paper's own stages, even the salaried ones.
        """
        return isinstance(stage, AddedStage) and bool(self.occupation(stage).monthly_pay)

    def unreachable(self, given: Collection[str] = ()) -> list[str]:
        """Return the names of the occupations in `careers.occupations` that no villager can ever have.

        A villager starts in education, in farming, or in one of the career stages `given` by a survey. They reach other
        stages only through the turning points in `careers.junctures`.
        """
        # First villagers and brides start from these stages, and a survey's people from theirs, at any age.
        starts = (Stage.PRESCHOOL, Stage.SCHOOL, Stage.COLLEGE, Stage.FARMING, *given)
        waiting = [(stage, sex, 0) for stage in starts for sex in SexKind]
        reached = set(waiting)
        while waiting:
            stage, sex, age = waiting.pop()
            for one in self.facing.get((stage, sex), ()):
                if one.age < age and one.occasion is Occasion.BIRTHDAY:
                    continue
                for following, chance in ((one.to, one.chance), (one.otherwise, 1 - one.chance * one.graduates)):
                    if following and chance and (state := (following, sex, max(age, one.age))) not in reached:
                        reached.add(state)
                        waiting.append(state)
        stages = {stage for stage, _, _ in reached}
        return [name for name in self.occupations if stage_name(name) not in stages]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        spellings: dict[str, str] = {}
        for name in self.occupations:
            if (standard := stage_name(name)) in _STAGES:
                yield (
                    f"occupations.{name}",
                    (
                        "has the name of a built-in career stage. Give the new occupation another name, "
                        "or change the existing stage's pay under `income`."
                    ),
                )
            if (other := spellings.setdefault(standard, name)) != name:
                yield (
                    f"occupations.{name}",
                    f'is another spelling of "{other}". Remove or rename one of the two occupations.',
                )
        for name, juncture in self.junctures.items():
            named = [("to", juncture.to), ("otherwise", juncture.otherwise), *(("stages", s) for s in juncture.stages)]
            for field, stage in named:
                if stage is not None and stage not in self.stages:
                    advice = f"To add an occupation, give it a pay under `careers.occupations.{stage}`."
                    yield f"junctures.{name}.{field}", f'cannot be "{stage}". {suggest(stage, self.stages)} {advice}'
