"""The life course: school, college, work and retirement (S1)."""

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
    """Moves villagers from one career stage to the next, at each turning point (juncture) of the life course (S1).

    A juncture is an age, or a time spent in a stage, at which someone may change stage: starting or leaving school,
    taking up labouring, finding a salaried job, going abroad, being promoted, coming home or retiring. Each has a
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
        """Apply the career junctures that fall today to a villager, who may then move to a new stage (S1)."""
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
        """Return a villager's career stage after a juncture (S1). It also draws the past of those not born here (I3).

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
    """Return the scenario's career system, or the paper's `CareerSystem` if the scenario has none."""
    return sim.provider(CAREERS) or CareerSystem()


@happening(Career, Age, Sex)
def next_juncture(view: NepalView, villager: int, career: Career, age: Age, sex: Sex) -> int | None:
    """Return the step of a villager's next career juncture, or None if there are no more."""
    coming = coming_juncture(view, career, age, sex)
    return None if coming is None else coming[0]


def coming_juncture(view: NepalView, career: Career, age: Age, sex: Sex) -> tuple[int, Juncture] | None:
    """Return the step of a villager's next career juncture and the juncture itself, or None if there are no more.

    A juncture that falls on a birthday does not come again once that birthday has passed.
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
    """Return the first step on which someone born on the step `born` can meet a career juncture.

    That is their birthday at the juncture's age, or else the first start of a school year from that birthday onwards.
    """
    birthday = born + juncture.age * DAYS_PER_YEAR
    if juncture.occasion is Occasion.BIRTHDAY:
        return birthday
    return calendar.next_day_of_year(careers.school_year_starts, after=birthday - 1)


def take_junctures(sim: NepalSimulation, villager: int, system: CareerSystem | None = None) -> None:
    """Apply each career juncture that falls today to a villager, and log any change of stage (S1)."""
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
    """Return a villager's stage after the juncture called `name`.

    Each villager has one random draw for each juncture.
    """
    juncture = sim.parameters.careers.junctures[name]
    has_a_chance = juncture.graduates or education is not Education.PLUS_TWO
    lucky = has_a_chance and sim.luck(f"nepal.juncture.{name}", villager) < juncture.chance
    named = juncture.to if lucky else juncture.otherwise
    following: AnyStage = stage if named is None else sim.parameters.careers.stage(named)
    return stage if following is Stage.MIGRATED and not may_migrate else following


def is_single(sim: NepalSimulation, villager: int) -> bool:
    return sim.get(villager, Marriage).status is MaritalStatus.SINGLE
