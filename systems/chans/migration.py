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
    """A person leaves the area permanently.

    A person within `demography.migration.out_ages` leaves with the chance `m * demography.migration.permanent_share`,
    where m is the step's chance of a distant move, from `demography.migration.out`. Temporary moves are left out, so
    nobody returns. The person goes alone, and by our own interpretation a spouse who is left behind becomes single.

    This is the procedure Migrate-out-individual-level in the pseudo-code of An et al. (2014).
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
    """An in-migrant who resembles a resident joins that resident's household.

    Each person within `demography.migration.in_ages` is joined by a newcomer with the chance
    `demography.migration.person_in`, so arrivals grow with the population. The newcomer has that person's sex,
    ethnicity and schooling, and an age that differs by a uniform draw of up to `demography.migration.age_spread` either
    way. By our own interpretation, the newcomer is single and has no kin in the model.

    This is the procedure Migrate-in-individual-level in the pseudo-code of An et al. (2014).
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
    """A whole household leaves the area permanently.

    Each household leaves with the chance `demography.migration.household_out`. If that chance depends on age, sex or
    other traits, the eldest member's are used. The household and all of its members are removed, and do not return.

    This is the procedure Migrate-out-household-level in the pseudo-code of An et al. (2014).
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
    """A new household arrives, as a copy of one that already lives here.

    Each resident household is copied with the chance `demography.migration.household_in`, so arrivals grow with the
    number of households. By our own interpretation, the new household copies each member's age, sex, ethnicity and
    schooling, and the marriages and parentage among the members. The newcomers are not related to the people that they
    copy, and each wife draws her own planned number of children.

    This is the procedure Migrate-in-household-level in the pseudo-code of An et al. (2014).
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
    """Create an in-migrant in `household` who resembles a resident, and return the in-migrant's entity id.

    `seed` is the resident's entity id. The in-migrant has that resident's sex, ethnicity and schooling, and is older by
    `older_by` steps.
    """
    born = min(sim.get(seed, Age).born - older_by, sim.clock.step)
    background, key = background_like(sim, seed), (sim.key(seed), "like", reason, sim.clock.step)
    return create_person(sim, household, sim.get(seed, Sex).kind, born, background, key)


def copy_ties(sim: Simulation[HasDemography], original: int, copy: int, copies: dict[int, int], root: int) -> None:
    """Give one member of an arriving household the family ties of the resident on whom they are modelled.

    An arriving household is a copy of a resident household. `copy` is the newcomer, `original` is the resident, and
    `copies` maps each resident member to their copy. If the resident's spouse or parent was copied too, that copy
    becomes the newcomer's spouse or parent.

    The newcomers must not count as the residents' kin, so they need family identifiers of their own. The integer `root`
    is used to make those identifiers differ from the residents'.
    """
    theirs, kin = sim.get(original, Kin), sim.get(copy, Kin)
    for relative in ("partner", "mother", "father"):
        if (one := getattr(theirs, relative)) in copies:
            setattr(kin, relative, copies[one])
    kin.born_into, kin.founded = (tuple(name ^ root for name in line) for line in (theirs.born_into, theirs.founded))
    if kin.partner is not None or theirs.partner is None:
        was, marriage = sim.get(original, Marriage), sim.get(copy, Marriage)
        marriage.status, marriage.age_days, marriage.spouse_absent = was.status, was.age_days, was.spouse_absent
