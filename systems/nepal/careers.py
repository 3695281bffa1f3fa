"""The life course: school, college, work and retirement (section S1 of the paper)."""

from ecs_village import DAYS_PER_YEAR, Clock, System, happening
from ecs_village.components import Age, Career, Education, MaritalStatus, Marriage, Member, Sex, Stage
from ecs_village.components.people import AnyStage
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.interfaces import CAREERS
from ecs_village.systems.nepal.parameters.careers import Careers, Juncture, Occasion

IN_EDUCATION = frozenset({Stage.PRESCHOOL, Stage.SCHOOL, Stage.COLLEGE})
SALARIED_IN_NEPAL = frozenset({Stage.SALARIED_1, Stage.SALARIED_2, Stage.SALARIED_3, Stage.SALARIED_4})
QUALIFICATIONS: dict[AnyStage, Education] = {Stage.SCHOOL: Education.SLC, Stage.COLLEGE: Education.PLUS_TWO}


class CareerSystem(System):
    """Moves villagers from one career stage to the next as they grow older (section S1 of the paper).

    A change of stage happens at a juncture, which is a turning point at a set age: starting or leaving school, taking
    up labouring, finding a salaried job, going abroad, being promoted, coming home or retiring. Each juncture has a
    chance, which may depend on sex and education.
    """

    every = "day"
    needs = {Member: (Age, Sex, Marriage, Career)}
    provides = (CAREERS,)
    step_answers = {"choose_stage": answers.a_stage}

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        for villager in sim.due(next_juncture):
            self.update_career(sim, villager)

    @reactive_until_edited
    def update_career(self, sim: NepalSimulation, villager: int) -> None:
        """Move a villager to a new career stage if one of today's turning points (junctures) leads to it (section S1 of
        the paper).
        """
        take_junctures(sim, villager, self)

    @reactive_until_edited
    def choose_stage(
        self,
        sim: NepalSimulation,
        villager: int,
        juncture: str,
        stage: AnyStage,
        *,
        may_migrate: bool,
        education: Education | None = None,
    ) -> AnyStage:
        """Return a villager's career stage after a turning point (juncture), such as leaving school (section S1 of the
        paper).

        The method is also called to draw the past careers of villagers who were not born during the run (section I3).

        Args:
            sim: The running simulation.
            villager: The villager's entity id.
            juncture: The juncture's name in `careers.junctures`, such as "college".
            stage: The villager's stage before the juncture.
            may_migrate: Whether the villager is free to leave the village for good.
            education: The villager's qualification, if it is known.

        Returns:
            The new stage, or `stage` if nothing changes.
        """
        return outcome(sim, villager, juncture, stage, may_migrate=may_migrate, education=education)


def scheduled_careers(sim: NepalSimulation) -> CareerSystem:
    """Return the scenario's career system, or the default `CareerSystem` if the scenario has none."""
    return sim.provider(CAREERS) or CareerSystem()


@happening(Career, Age, Sex)
def next_juncture(view: NepalView, villager: int, career: Career, age: Age, sex: Sex) -> int | None:
    """Return the time step of a villager's next career turning point, such as leaving school, or else None."""
    coming = coming_juncture(view, career, age, sex)
    return None if coming is None else coming[0]


def coming_juncture(view: NepalView, career: Career, age: Age, sex: Sex) -> tuple[int, Juncture] | None:
    """Return a villager's next career turning point, as (time step, `Juncture`), or None if none is left.

    Some turning points fall on a birthday, and a villager meets those only once. Others fall on the first day of the
    school year, and come round every year while the villager stays in the same career stage.
    """
    careers = view.parameters.careers
    coming = []
    for juncture in careers.facing.get((career.stage, sex.kind), ()):
        step = first_step(juncture, age.born, careers, view)
        while juncture.occasion is Occasion.SCHOOL_DAY and view.passed(step):
            step += DAYS_PER_YEAR
        if not view.passed(step):
            coming.append((step, juncture))
    return min(coming, key=lambda pair: pair[0], default=None)


def first_step(juncture: Juncture, born: int, careers: Careers, calendar: Clock | NepalView) -> int:
    """Return the first time step on which a career turning point (`juncture`) applies to someone born on step `born`.

    For most turning points, that is the birthday on which they reach `juncture.age`. For one that is tied to the school
    year, it is the first start of a school year on or after that birthday.
    """
    birthday = born + juncture.age * DAYS_PER_YEAR
    if juncture.occasion is Occasion.BIRTHDAY:
        return birthday
    return calendar.next_day_of_year(careers.school_year_starts, after=birthday - 1)


def take_junctures(sim: NepalSimulation, villager: int, system: CareerSystem | None = None) -> None:
    """Take a villager through any career turning points that fall today, and log any change of career stage.

    See section S1 of the paper.
    """
    choose = (system or scheduled_careers(sim)).choose_stage
    careers = sim.parameters.careers
    career, born, sex = sim.get(villager, Career), sim.get(villager, Age).born, sim.get(villager, Sex).kind
    for name, juncture in careers.junctures.items():
        if not juncture.faces(career.stage, sex):
            continue
        overdue = sim.clock.step - first_step(juncture, born, careers, sim.clock)
        if overdue == 0 or (overdue > 0 and juncture.occasion is Occasion.SCHOOL_DAY and overdue % DAYS_PER_YEAR == 0):
            may_migrate = is_single(sim, villager)
            stage = choose(sim, villager, name, career.stage, may_migrate=may_migrate, education=career.education)
            if stage is not career.stage:
                career.education = QUALIFICATIONS.get(career.stage, career.education)
                career.stage, career.away = stage, False
                sim.log("career", villager, stage)


def outcome(
    sim: NepalSimulation,
    villager: int,
    name: str,
    stage: AnyStage,
    *,
    may_migrate: bool,
    education: Education | None = None,
) -> AnyStage:
    """Return a villager's career stage after the turning point `name`, which is a key of `careers.junctures`.

    `stage` is their stage before it. Each villager has one fixed random draw for each turning point, so asking again
    gives the same answer.

    If the turning point would make the villager migrate for good and `may_migrate` is false, they stay in `stage`.
    `education` is their qualification. It matters because college graduates get no chance at some turning points.
    """
    juncture = sim.parameters.careers.junctures[name]
    has_a_chance = juncture.graduates or education is not Education.PLUS_TWO
    lucky = has_a_chance and sim.luck(f"nepal.juncture.{name}", villager) < juncture.chance
    named = juncture.to if lucky else juncture.otherwise
    following: AnyStage = stage if named is None else sim.parameters.careers.stage(named)
    return stage if following is Stage.MIGRATED and not may_migrate else following


def is_single(sim: NepalSimulation, villager: int) -> bool:
    return sim.get(villager, Marriage).status is MaritalStatus.SINGLE
