"""The past education and career of someone who is not born in the run: a starting villager or a new spouse.

See sections I2 and I3 of the paper.
"""

from ecs_village import DAYS_PER_YEAR
from ecs_village.components import Age, Career, Education, Household, Kin, Member, Sex, Stage
from ecs_village.components.people import AnyStage
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.careers import IN_EDUCATION, first_step, is_single, scheduled_careers
from ecs_village.systems.nepal.parameters.careers import Occasion
from ecs_village.systems.nepal.parameters.population import Schooling
from ecs_village.systems.people.families import years_old

_ON_ENTRY: dict[AnyStage, Education] = {
    Stage.PRESCHOOL: Education.NONE,
    Stage.SCHOOL: Education.NONE,
    Stage.COLLEGE: Education.SLC,
}


def give_background(
    sim: NepalSimulation,
    villager: int,
    education: Education | None = None,
    stage: AnyStage | None = None,
    resident: bool | None = None,
) -> None:
    """Give a `Career` (education and work) to a villager who was not born during the run.

    Any of `education`, `stage` and `resident` may be known, as from a survey. An education or a career stage that is
    None is drawn at random, to be consistent with the known values.
    """
    age_days = sim.clock.step - sim.get(villager, Age).born
    luck = sim.luck("nepal.education", villager)
    schooling = sim.parameters.population.schooling
    into_year = (sim.clock.day_of_year - sim.parameters.careers.school_year_starts) % DAYS_PER_YEAR
    career = education_at(age_days, luck, schooling, days_later=into_year - schooling.days_into_year)
    if education is not None:
        career.education = education
        if career.stage is Stage.COLLEGE and education is not Education.SLC:
            career.stage = Stage.FARMING
    elif stage is not None:
        career.education = _ON_ENTRY.get(stage, career.education)
    if stage is not None:
        career.stage = stage
    elif career.stage not in IN_EDUCATION:
        stages = [stage for _, stage in working_life(sim, villager, career.education)]
        career.stage = stages[-1] if resident is None else work_to_suit(sim, villager, stages, resident=resident)
    career.away = resident is False and career.resident
    sim.add(villager, career)


def work_to_suit(sim: NepalSimulation, villager: int, stages: list[AnyStage], *, resident: bool) -> AnyStage:
    """Choose the work of a surveyed villager, when the survey says only whether they live at home (`resident`).

    `stages` is a career that was chosen for them at random, earliest stage first. Someone who lives at home gets the
    latest of those stages that is spent in the village, such as labouring.

    Someone who lives away gets the last of those stages, if it is work away from the village. Otherwise they get an
    outside job that is open to their age and sex. The occupations that the scenario adds are tried first, and then work
    abroad.

    If nothing fits, the result is farming.
    """
    if resident or not Career(stages[-1]).resident:
        return next((stage for stage in reversed(stages) if Career(stage).resident == resident), Stage.FARMING)
    careers = sim.parameters.careers
    sex, years = sim.get(villager, Sex).kind, years_old(sim, villager)
    passed = [juncture for juncture in careers.junctures.values() if juncture.age <= years]
    offered = {j.to for j in passed if j.chance}
    elsewhere: list[AnyStage] = [stage for stage in careers.added if not stage.resident and stage in offered]
    for work in (*elsewhere, Stage.ABROAD):
        could_go = any(j.to == work and any(j.faces(stage, sex) for stage in j.stages) for j in passed)
        if could_go and not any(j.faces(work, sex) for j in passed):
            return work
    return Stage.FARMING


def education_at(age_days: int, luck: float, rules: Schooling, days_later: int = 0) -> Career:
    """Return a `Career` with schooling that suits someone who is `age_days` old.

    `luck` is a random number from 0 to 1, which decides how far they got in their education. `rules` gives the ages at
    which children are in school and in college.

    Children move up only when a school year starts, so the youngest pupils are older late in that year. The ages in
    `rules` are for the day of the year on which the paper's run starts. If this run starts `days_later` days after
    that, the youngest ages for school and college are raised by as many days.

    Anyone who has left education gets the career stage of farming. See section I2 of the paper.
    """
    if age_days < rules.school_from_days + days_later:
        return Career(Stage.PRESCHOOL)
    if age_days < rules.college_from_days + days_later:
        return Career(Stage.SCHOOL)
    if age_days < rules.finished_from_days:
        return Career(Stage.COLLEGE if luck < rules.in_college else Stage.FARMING, Education.SLC)
    if age_days < rules.young_until * DAYS_PER_YEAR:
        if luck < rules.young_plus_two:
            return Career(Stage.FARMING, Education.PLUS_TWO)
        return Career(Stage.FARMING, Education.SLC if luck < rules.young_plus_two + rules.young_slc else Education.NONE)
    has_slc = age_days < rules.middle_until * DAYS_PER_YEAR and luck < rules.middle_slc
    return Career(Stage.FARMING, Education.SLC if has_slc else Education.NONE)


def working_life(sim: NepalSimulation, villager: int, education: Education) -> list[tuple[int, AnyStage]]:
    """Draw a villager's past career, from leaving education until today (section I3 of the paper).

    Return a list of (time step on which the stage began, career stage).
    """
    careers = sim.parameters.careers
    born, sex, kin = sim.get(villager, Age).born, sim.get(villager, Sex).kind, sim.get(villager, Kin)
    household = sim.get(sim.get(villager, Member).household, Household)
    may_migrate = is_single(sim, villager) and not {kin.mother, kin.father}.isdisjoint(household.members)
    studied = Stage.COLLEGE if education is Education.PLUS_TWO else Stage.SCHOOL
    left, choose = sim.clock.step, scheduled_careers(sim).choose_stage
    stage: AnyStage = Stage.FARMING
    for name, juncture in careers.junctures.items():
        if juncture.faces(studied, sex):
            left = min(first_step(juncture, born, careers, sim.clock), sim.clock.step)
            drawn = choose(sim, villager, name, studied, may_migrate=may_migrate)
            options = drawn, juncture.otherwise, Stage.FARMING
            stage = careers.stage(next(one for one in options if one and one not in IN_EDUCATION))
            break
    spells = [(left, stage)]
    for name, juncture in sorted(careers.junctures.items(), key=lambda item: item[1].age):
        step = born + juncture.age * DAYS_PER_YEAR
        if juncture.occasion is Occasion.BIRTHDAY and left <= step <= sim.clock.step:
            stage = spells[-1][1]
            if juncture.faces(stage, sex):
                spells.append((step, choose(sim, villager, name, stage, may_migrate=may_migrate, education=education)))
    return spells
