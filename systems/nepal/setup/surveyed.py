"""The creation of a survey's people, in place of synthetic ones (section I1 of the paper).

Whatever it leaves out is drawn by I2 to I6.
"""

from collections import defaultdict
from collections.abc import Mapping
from statistics import fmean

import numpy as np

from ecs_village import DAYS_PER_YEAR
from ecs_village.components import Age, Household, Kin, Label, MaritalStatus, Stage
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.backgrounds import give_background
from ecs_village.systems.nepal.destinies import create_villager, plan_family
from ecs_village.systems.nepal.draws import to_days
from ecs_village.systems.nepal.kinship import youngest_first
from ecs_village.systems.nepal.parameters.customs import Residence, customs_of
from ecs_village.systems.nepal.setup.families import past_wedding
from ecs_village.systems.nepal.survey.records import HouseholdRecord, VillagerRecord
from ecs_village.systems.people.families import couples, join, trace_through_wives
from ecs_village.systems.people.persons import Ties
from ecs_village.systems.people.relatives import Inference, Usual
from ecs_village.systems.people.ties import link, settle_unpartnered, trace_lines


def populate(
    sim: NepalSimulation, households: Mapping[int, HouseholdRecord], unknown_relatives: tuple[str, ...]
) -> None:
    """Create the surveyed members of each household, with their relationships, marriages and careers."""
    records = {
        create(sim, household, record): record for household, home in households.items() for record in home.villagers
    }
    by_key = {record.key: villager for villager, record in records.items()}
    ties = {villager: record.ties for villager, record in records.items()}
    link(sim, ties, by_key)
    infer_relatives(sim, records, unknown_relatives)
    found_families(sim, ties)
    if customs_of(sim.parameters).residence is Residence.MATRILOCAL:
        trace_through_wives(sim)
    for villager, record in records.items():
        give_background(sim, villager, record.education, record.career, record.resident)


def infer_relatives(sim: NepalSimulation, records: Mapping[int, VillagerRecord], unknown: tuple[str, ...]) -> None:
    """Guess who are partners and parents from ages alone, in households where the survey does not say.

    A household is skipped if the survey gives any member's relationship or marital status. `unknown` names the kinds of
    relative that the survey does not record, and only those are guessed.
    """
    marriage, population = sim.parameters.marriage, sim.parameters.population
    usual = Usual(
        husband_older_by=fmean(marriage.wife_younger_by),
        widest_gap=population.survey.widest_gap,
        youngest_husband=marriage.youngest_bride,
        most_have_married=lambda years: bool(marriage.female.remaining(np.array(years)) < 1 / 2),
        mother_older_by=fmean(population.families.mother_older_by),
        parent_ages=population.survey.parent_ages,
    )
    migrants = {villager for villager, record in records.items() if record.career is Stage.MIGRATED}
    for _, (home,) in sim.query(Household) if unknown else ():
        if not any(records[member].ties.is_telling for member in home.members):
            Inference(sim, usual).infer(youngest_first(sim, home.members)[::-1], unknown, absent=migrants)


def create(sim: NepalSimulation, household: int, record: VillagerRecord) -> int:
    """Create one villager from their survey record, labelled with their survey id, and return their entity id."""
    villager = create_villager(sim, household, record.sex, age_days(sim, record), ("surveyed villager", record.key))
    sim.add(villager, Label(record.label))
    return villager


def age_days(sim: NepalSimulation, record: VillagerRecord) -> int:
    """Return a surveyed villager's age in days, from their date of birth or else from their age in years.

    A whole number of years is read as the age at the last birthday, and the days since that birthday are drawn at
    random. The draw never puts a birthday on the run's start date, so the villager still has the surveyed age on that
    day.
    """
    if record.birth_date is not None:
        return -sim.clock.step_of(record.birth_date)
    assert record.age is not None
    if not record.age.is_integer():
        return to_days(record.age)
    since_birthday = sim.rng(f"nepal.birthday.{record.key}", lifetime=True).integers(DAYS_PER_YEAR - 1)
    return to_days(record.age) + int(since_birthday)


def found_families(sim: NepalSimulation, ties: Mapping[int, Ties]) -> None:
    """Give surveyed villagers their lines of descent, past weddings and plans for children.

    A parent without a partner is taken to be widowed, unless the survey gives another status. See sections I4 and I5 of
    the paper.
    """
    children: defaultdict[int | None, list[int]] = defaultdict(list)
    eldest_first = youngest_first(sim, list(ties))[::-1]
    for villager in eldest_first:
        kin = sim.get(villager, Kin)
        children[kin.mother].append(villager)
        children[kin.father].append(villager)
    trace_lines(sim, ties)
    for villager in (villager for villager in eldest_first if sim.get(villager, Kin).partner is None):
        if children[villager] or ties[villager].status not in (None, MaritalStatus.SINGLE):
            wedding = past_wedding(sim, villager, children[villager])
            settle_unpartnered(sim, villager, ties[villager].status or MaritalStatus.WIDOWED, wedding)
    for husband, wife in couples(sim, eldest_first):
        hers = children[wife]
        wedding = past_wedding(sim, wife, hers)
        join(sim, husband, wife, wedding)
        plan_family(sim, wife, len(hers), since=sim.get(hers[-1], Age).born if hers else wedding)
