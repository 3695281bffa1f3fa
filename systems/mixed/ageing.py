"""Running the CHANS demography in the Malawi village.

The CHANS systems decide who is born, marries, moves and dies. The Malawi model's rules decide who gets the land.
"""

from ecs_village import (
    ScenarioError,
    Simulation,
    System,
    View,
    component,
    reference,
    rule,
)
from ecs_village.components import Age, Background, Household, Kin, Land, MaritalStatus, Marriage, Member, Sex
from ecs_village.components.livelihoods import Livelihood
from ecs_village.model import Interface
from ecs_village.systems.chans import Host
from ecs_village.systems.chans.households import EMPTY_HOUSEHOLDS
from ecs_village.systems.chans.loop import PROCESS
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.malawi import MalawiParameters, enrol_household, enrol_person, release_household
from ecs_village.systems.malawi.growth import GROWTH
from ecs_village.systems.mixed.kinship import HasKinship, Kinship
from ecs_village.systems.mixed.schedules import require, scheduled, warn_if_set
from ecs_village.systems.people.columns import RELATIVES
from ecs_village.systems.people.families import couples, join
from ecs_village.systems.people.persons import Listed, Ties
from ecs_village.systems.people.relatives import Inference, Usual
from ecs_village.systems.people.ties import link, settle_unpartnered, trace_lines

GUESSED_KIN = Interface("GuessedKin", implied_by_name=True)
MALAWI_HOST = Interface("MalawiHost", implied_by_name=True)


@component
class Merged:
    """The mark of an empty household whose last members have married into another. That household, `into`, inherits."""

    into: int | None = reference(default=None)


class GuessedKin(System):
    """Guesses spouses and parents from ages and sexes, for people who have no family ties yet.

    It does so at set-up, and for each household that the Malawi model's `GrowthSystem` adds.
    """

    provides = (GUESSED_KIN,)
    needs = {Member: (Age, Sex), Household: ()}
    parameter_groups = {"kinship": Kinship}

    def check_schedule(self, sim: Simulation[MalawiParameters]) -> None:
        if scheduled(sim, PROCESS):
            check_schedule(sim)

    @reactive_until_edited
    def process(self, sim: Simulation[HasKinship]) -> None:
        for _, strangers in sim.revised(without_kin):
            guess_kin(sim, strangers)


class MalawiHost(Host):
    """Applies the CHANS systems' arrivals and departures to the Malawi village.

    It enrols each new person, finds land for each new household (3.3.2), and passes on the land of a household that
    ends.
    """

    provides = (MALAWI_HOST,)
    needs = {Household: (Livelihood, Land)}

    def arrived(self, sim: Simulation[MalawiParameters], villager: int, reason: str) -> None:
        enrol_person(sim, villager)

    def founded(self, sim: Simulation[MalawiParameters], household: int, source: int, reason: str) -> None:
        enrol_household(sim, household, parents=None if reason == "arrival" else source)

    def merging(self, sim: Simulation[MalawiParameters], household: int, into: int) -> None:
        sim.add(household, Merged(into))

    def ending(self, sim: Simulation[MalawiParameters], household: int, reason: str) -> None:
        merged = sim.find(household, Merged)
        release_household(sim, household, heir=None if merged is None else merged.into)


def check_schedule(sim: Simulation[MalawiParameters]) -> None:
    """Raise `ScenarioError` if a system that this mix needs is missing or out of order, or if people do not age."""
    require(sim, MALAWI_HOST)
    if scheduled(sim, EMPTY_HOUSEHOLDS):
        require(sim, PROCESS, EMPTY_HOUSEHOLDS)
    if scheduled(sim, GROWTH):
        require(sim, GUESSED_KIN)
    warn_if_set(sim, "growth.rate", reader=GROWTH, advice='Set "demography.migration.household_in.constant".')
    if not sim.parameters.people.ageing:
        raise ScenarioError(f'{sim.scenario.name}: the CHANS systems need "people.ageing" to be true.')


@rule(Household)
def without_kin(view: View[HasKinship], household: int, home: Household) -> list[int] | None:
    """Return the members of a household who have no `Kin` component yet, or None if there are none."""
    return [member for member in home.members if view.find(member, Kin) is None] or None


def guess_kin(sim: Simulation[HasKinship], people: list[int]) -> None:
    """Give family ties to one household's people, from the survey where it has them and otherwise from their ages.

    A couple are taken to have married at the usual age, or at the birth of their first child if that was earlier.
    """
    rules = sim.parameters.kinship
    people = sorted(people, key=lambda person: sim.get(person, Age).born)
    for person in people:
        for part in (Kin(), Marriage(), Background(schooling_years=0)):
            sim.add(person, part)
    usual = Usual(
        husband_older_by=rules.husband_older_by,
        widest_gap=rules.widest_gap,
        youngest_husband=rules.wedding_age,
        most_have_married=lambda years: years >= rules.wedding_age,
        mother_older_by=rules.mother_older_by,
        parent_ages=rules.parent_ages,
    )
    listed = {person: entry for person in people if (entry := sim.find(person, Listed))}
    ties = {person: listed[person].ties if person in listed else Ties() for person in people}
    link(sim, ties, {entry.key: person for person, entry in listed.items()})
    if not any(own.is_telling for own in ties.values()):
        known = {name for own in ties.values() for name in (*own.relatives, *own.answered)}
        Inference(sim, usual).infer(people, [name for name in RELATIVES if name not in known])
    trace_lines(sim, ties)

    def wedding(wife: int, husband: int) -> int:
        """Return the step on which a couple are taken to have married."""
        of_age = max(sim.get(one, Age).born for one in (wife, husband)) + rules.wedding_age * sim.clock.unit.per_year
        births = [sim.get(child, Age).born for child in people if sim.get(child, Kin).mother == wife]
        return min(round(of_age), sim.clock.step, *births)

    for person in people:
        if (status := ties[person].status) and status is not MaritalStatus.SINGLE and not sim.get(person, Kin).partner:
            settle_unpartnered(sim, person, status, wedding(person, person))
    for husband, wife in couples(sim, people):
        join(sim, husband, wife, wedding(wife, husband))
