"""A person's own state."""

from enum import StrEnum

from ecs_village import choice, component, reference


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


class MaritalStatus(StrEnum):
    """Whether a person is or was married."""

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
    """Female or male."""

    @property
    def female(self) -> bool:
        """Whether this is a woman or a girl."""
        return self.kind is SexKind.FEMALE


@component
class Lifespan:
    """How long a person will live, drawn at birth."""

    age_days: int
    """The age at which this person is destined to die."""


@component
class Career:
    """A person's schooling and work."""

    stage: Stage = choice(Stage, default=Stage.PRESCHOOL)
    """Such as school, farming, labouring, a salaried job, work abroad or a pension."""
    education: Education = choice(Education, default=Education.NONE)
    """The highest qualification: none, the School Leaving Certificate, or two years beyond it."""
    away: bool = False
    """Lives elsewhere while at this stage, as a boarder does. Only a survey says this of anyone."""

    @property
    def resident(self) -> bool:
        """Whether they live and eat in the village."""
        return self.stage is not Stage.ABROAD and self.stage is not Stage.MIGRATED and not self.away


@component
class Background:
    """What a person's chances of marrying and moving may depend on.

    `schooling_years` is None until it is drawn.
    """

    ethnicity: str = ""
    """The name of this person's ethnic group."""
    schooling_years: float | None = None
    """Those that they have had or, for a child, will have."""


@component
class Kin:
    """Living relatives, and descent, which outlasts them.

    A family is named by a line of numbers, one for each generation of fathers, oldest first. Siblings were born
    into the same family, and the family that an ancestor founded is the start of that line.
    """

    partner: int | None = reference(default=None)
    """The spouse. A man with several wives is the partner of each, and his own is the first."""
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
    """Whether a person is married, and from what age.

    `age_days` is None for someone who never marries.
    """

    age_days: int | None = None
    """The age at marriage, past or destined, if there is one."""
    status: MaritalStatus = choice(MaritalStatus, default=MaritalStatus.SINGLE)
    """Single, married, widowed or divorced."""
    spouse_absent: bool = False
    """Married to someone who is not in the model, and so without a partner."""


@component
class Fertility:
    """A married woman's children."""

    desired_children: int
    """How many she plans to have."""
    children: int = 0
    """How many she has borne, living or not."""
    next_birth: int | None = None
    """The time step of her next birth, if one is due."""
    last_birth: int | None = None
    """The time step of her last, in a model that times the next from it."""
