"""People and whole households that leave and arrive."""

from ecs_village import Simulation
from ecs_village.components import Age, Household, Kin, Marriage, Member, Sex
from ecs_village.systems.chans.census import Floats, People, heads
from ecs_village.systems.chans.demography import HasDemography
from ecs_village.systems.chans.hosting import (
    announce,
    background_like,
    create_person,
    remove_household,
    remove_person,
    welcome,
)
from ecs_village.systems.chans.loop import Process


class OutMigrationSystem(Process):
    """A person leaves the area permanently (Migrate-out-individual-level).

    A person within `demography.migration.out_ages` leaves with the chance `m * demography.migration.permanent_share`,
    where m is the step's chance of a distant move, from `demography.migration.out`. Temporary moves are left out, so
    nobody returns. The person goes alone, and by our own reading a spouse who is left behind becomes single.
    """

    turn, purpose = 8, "chans.out"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        everyone = People(sim)
        return everyone.where(everyone.aged(sim.parameters.demography.migration.out_ages))

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        rules = sim.parameters.demography.migration
        return rules.out.per_step(people) * rules.permanent_share

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        remove_person(sim, villager, "alone")


class InMigrationSystem(Process):
    """An in-migrant who resembles a resident joins that resident's household (Migrate-in-individual-level).

    Each person within `demography.migration.in_ages` is joined by a newcomer with the chance
    `demography.migration.person_in`, so arrivals grow with the population. The newcomer has that person's sex,
    ethnicity and schooling, and an age that differs by a uniform draw of up to `demography.migration.age_spread` either
    way. By our own reading, the newcomer is single and has no kin in the model.
    """

    turn, purpose = 9, "chans.in"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        everyone = People(sim)
        return everyone.where(everyone.aged(sim.parameters.demography.migration.in_ages))

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        return sim.parameters.demography.migration.person_in.per_step(people)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        spread = sim.parameters.demography.migration.age_spread * sim.clock.unit.per_year
        older_by = round(sim.rng("chans.in", villager).uniform(-spread, spread))
        welcome(sim, create_like(sim, villager, sim.get(villager, Member).household, "alone", older_by), "alone")


class HouseholdOutMigrationSystem(Process):
    """A whole household leaves the area permanently (Migrate-out-household-level).

    Each household leaves with the chance `demography.migration.household_out`. Where that depends on age, sex or other
    traits, they are those of its eldest member. The household and all of its members are removed, and do not return.
    """

    turn, purpose = 1, "chans.household_out"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        return heads(sim)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        return sim.parameters.demography.migration.household_out.per_step(people)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        household = sim.get(villager, Member).household
        for member in sim.get(household, Household).members[::-1]:
            remove_person(sim, member, "household")
        remove_household(sim, household, "emigrated")


class HouseholdInMigrationSystem(Process):
    """A new household arrives, as a copy of one that already lives here (Migrate-in-household-level).

    Each household is the pattern for a new one with the chance `demography.migration.household_in`, so arrivals grow
    with the number of households. By our own reading, the new one copies each member's age, sex, ethnicity and
    schooling, and the marriages and parentage among them. Its people are no kin to those whom they copy, and its wives
    draw their own plans for children.
    """

    turn, purpose = 2, "chans.household_in"

    def qualified(self, sim: Simulation[HasDemography]) -> People:
        return heads(sim)

    def chance(self, sim: Simulation[HasDemography], people: People) -> Floats | float:
        return sim.parameters.demography.migration.household_in.per_step(people)

    def act(self, sim: Simulation[HasDemography], villager: int) -> None:
        seed = sim.get(villager, Member).household
        household = sim.spawn(Household(), key=(sim.key(seed), "arrival", sim.clock.step))
        copies = {one: create_like(sim, one, household, "household") for one in sim.get(seed, Household).members}
        for original, copy in copies.items():
            copy_ties(sim, original, copy, copies, root=sim.key(household))
        announce(sim, household, seed, "arrival")
        for copy in copies.values():
            welcome(sim, copy, "household")


def create_like(sim: Simulation[HasDemography], seed: int, household: int, reason: str, older_by: int = 0) -> int:
    """Create an in-migrant with the sex, ethnicity and schooling of the person `seed`, and return their entity.

    The in-migrant is older than that person by `older_by` steps.
    """
    born = min(sim.get(seed, Age).born - older_by, sim.clock.step)
    background, key = background_like(sim, seed), (sim.key(seed), "like", reason, sim.clock.step)
    return create_person(sim, household, sim.get(seed, Sex).kind, born, background, key)


def copy_ties(sim: Simulation[HasDemography], original: int, copy: int, copies: dict[int, int], root: int) -> None:
    """Give a person's copy the same spouse and parents within the copied household as the original has in theirs.

    `copies` maps each original member to their copy. The copies get new family identifiers, made with `root`, since
    they are not related to the originals.
    """
    theirs, kin = sim.get(original, Kin), sim.get(copy, Kin)
    for relative in ("partner", "mother", "father"):
        if (one := getattr(theirs, relative)) in copies:
            setattr(kin, relative, copies[one])
    kin.born_into, kin.founded = (tuple(name ^ root for name in line) for line in (theirs.born_into, theirs.founded))
    if kin.partner is not None or theirs.partner is None:
        was, marriage = sim.get(original, Marriage), sim.get(copy, Marriage)
        marriage.status, marriage.age_days, marriage.spouse_absent = was.status, was.age_days, was.spouse_absent
