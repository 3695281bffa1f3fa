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
    """A person's main activity at a stage of life, such as school, labouring or a salaried job.

    `FARMING` means working only on the household's own farm, with no personal income.
    """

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
        """Return a sentence that tells the user how to define a new occupation called `name`.

        It is added to the error message when a scenario names a career stage that does not exist, for example under
        `income.salaries`.
        """
        return f" For an occupation of your own, set `careers.occupations.{name}.monthly_pay` instead."


class AddedStage(str):
    """An occupation, such as fisher, that a scenario has defined under `careers.occupations`.

    It can be used as a person's `Career.stage`, like the built-in members of `Stage`. Get one with
    `sim.parameters.careers.stage("fisher")`. It equals its name as text, has a `value`, and can be compared with `is`.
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
    """Convert a name, such as "school", to a `Stage`. Raises `SimulationError` if no `Stage` has that name.

    A `value` that is already a `Stage` or an `AddedStage` is returned unchanged.
    """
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
    """A person's ethnic group and schooling, on which their chances of marrying and moving may depend.

    `schooling_years` is None until the model has drawn a value for this person.
    """

    ethnicity: str = ""
    """The name of this person's ethnic group."""
    schooling_years: float | None = None
    """The years of schooling that this person has had or, for a child, will have."""


@component
class Kin:
    """A person's living spouse and parents, and their ancestry, by which the model recognises relatives.

    The ancestry is kept after those relatives have died. Each family (a couple and their children) has an id.
    `born_into` lists the ids of the families on the father's side, from the oldest down to the one in which this person
    was born, so siblings have the same `born_into`. `founded` is the same kind of list, but ends with the family that
    began with this person's marriage.

    For example, a man who was born in family 4 has `born_into` (4,). If he marries and starts family 9, his `founded`
    is (4, 9), which is also his children's `born_into`.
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
    """The numbers of children that a married woman wants and has borne, and the timing of her births."""

    desired_children: int
    """The number of children that the woman plans to have."""
    children: int = 0
    """The number of children that the woman has borne, living or not."""
    next_birth: int | None = None
    """The time step of her next birth, if one is due."""
    last_birth: int | None = None
    """The time step of her last birth, in a model that times the next from it."""
