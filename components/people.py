"""The components of a person: age, sex, career, kin, marriage and fertility."""

from enum import StrEnum
from typing import Any, ClassVar

import attrs

from ecs_village import SimulationError, choice, component, reference, suggest


class SexKind(StrEnum):
    """Female or male."""

    FEMALE = "female"
    MALE = "male"


class Education(StrEnum):
    """The highest qualification attained."""

    NONE = "none"
    SLC = "slc"
    PLUS_TWO = "plus_two"


class Stage(StrEnum):
    """A stage of the life course. `FARMING` is work at home only, with no income of one's own."""

    PRESCHOOL = "preschool"
    SCHOOL = "school"
    COLLEGE = "college"
    FARMING = "farming"
    LABOURING = "labouring"
    ABROAD = "abroad"
    SALARIED_1 = "salaried_1"
    SALARIED_2 = "salaried_2"
    SALARIED_3 = "salaried_3"
    SALARIED_4 = "salaried_4"
    PENSION = "pension"
    MIGRATED = "migrated"

    @staticmethod
    def advice_for(name: object) -> str:
        """Return the end of the error for a scenario that names an unknown stage, as under `income.salaries`."""
        return f" For an occupation of your own, set `careers.occupations.{name}.monthly_pay` instead."


class AddedStage(str):
    """A stage of the life course that a scenario has added under `careers.occupations`.

    `sim.parameters.careers.stage("fisher")` returns one. Like a `Stage`, it equals its name, has a `value`, and can be
    compared with `is`.
    """

    _made: ClassVar[dict[tuple[str, bool], "AddedStage"]] = {}
    resident: bool
    """False if people at this stage live outside the village."""

    def __new__(cls, name: str, resident: bool = True) -> "AddedStage":
        stage = super().__new__(cls, name)
        stage.resident = resident
        return cls._made.setdefault((str(name), resident), stage)

    def __reduce__(self) -> tuple[Any, ...]:
        return AddedStage, (self.value, self.resident)

    @property
    def value(self) -> str:
        """The stage's name, as plain text."""
        return str(self)


AnyStage = Stage | AddedStage


def _as_stage(value: str) -> AnyStage:
    """Return the `Stage` that a name stands for, or raise `SimulationError`. A stage is returned as it is."""
    if isinstance(value, (Stage, AddedStage)):
        return value
    try:
        return Stage(value)
    except ValueError:
        advice = f'For an added occupation, use sim.parameters.careers.stage("{value}").'
        raise SimulationError(f'"{value}" is not a Stage. {suggest(value, map(str, Stage))} {advice}') from None


class MaritalStatus(StrEnum):
    """The states of being single, married, widowed or divorced."""

    SINGLE = "single"
    MARRIED = "married"
    WIDOWED = "widowed"
    DIVORCED = "divorced"


@component
class Age:
    """A person's age, which follows from when they were born.

    The age in steps is `sim.clock.step - born`.
    """

    born: int
    """The time step of birth, negative for those born before the run."""


@component
class Sex:
    """A person's sex."""

    kind: SexKind = choice(SexKind)
    """The person's sex, female or male."""

    @property
    def female(self) -> bool:
        """True for a woman or a girl."""
        return self.kind is SexKind.FEMALE


@component
class Lifespan:
    """How long a person will live, drawn at birth."""

    age_days: int
    """The age at which this person is destined to die."""


@component
class Career:
    """A person's schooling and work."""

    stage: AnyStage = attrs.field(default=Stage.PRESCHOOL, converter=_as_stage)
    """The person's stage, such as school, farming, labouring, a salaried job, work abroad or an added occupation."""
    education: Education = choice(Education, default=Education.NONE)
    """The highest qualification: none, the School Leaving Certificate, or two years beyond it."""
    away: bool = False
    """True for someone who lives elsewhere although their stage is a local one, as a boarder or seasonal migrant does.
    """

    @property
    def resident(self) -> bool:
        """True if this person lives and eats in the village."""
        stage = self.stage
        if type(stage) is AddedStage:
            return stage.resident and not self.away
        return stage is not Stage.ABROAD and stage is not Stage.MIGRATED and not self.away


@component
class Background:
    """The social background on which a person's chances of marrying and moving may depend.

    `schooling_years` is None until it is drawn.
    """

    ethnicity: str = ""
    """The name of this person's ethnic group."""
    schooling_years: float | None = None
    """The years of schooling that this person has had or, for a child, will have."""


@component
class Kin:
    """A person's living relatives, and their line of descent, which is kept after the relatives have died.

    A family is identified by a tuple of numbers, one for each generation of fathers, oldest first. Siblings were born
    into the same family, and the family that an ancestor founded is a prefix of that tuple.
    """

    partner: int | None = reference(default=None)
    """The person's spouse. A man with several wives is the partner of each, and his own partner is the first wife."""
    mother: int | None = reference(default=None)
    """The mother, while she is in the model."""
    father: int | None = reference(default=None)
    """The father, while he is in the model."""
    born_into: tuple[int, ...] = ()
    """The family of birth, by descent through fathers."""
    founded: tuple[int, ...] = ()
    """The family that began with this person's marriage, if there has been one."""


@component
class Marriage:
    """A person's marital status and age at marriage.

    `age_days` is None for someone who never marries.
    """

    age_days: int | None = None
    """The age in days at which the person married or is destined to marry, if they ever do."""
    status: MaritalStatus = choice(MaritalStatus, default=MaritalStatus.SINGLE)
    """The person's marital status: single, married, widowed or divorced."""
    spouse_absent: bool = False
    """True if the person is married to someone outside the model, and so has no `Kin.partner`."""


@component
class Fertility:
    """A married woman's children."""

    desired_children: int
    """The number of children that the woman plans to have."""
    children: int = 0
    """The number of children that the woman has borne, living or not."""
    next_birth: int | None = None
    """The time step of her next birth, if one is due."""
    last_birth: int | None = None
    """The time step of her last birth, in a model that times the next from it."""
