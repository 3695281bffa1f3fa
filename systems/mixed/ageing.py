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
    """A component that marks a household as empty because its last members moved to another household at a wedding.

    `into` is the household that they joined, which inherits the empty household's property.
    """

    into: int | None = reference(default=None)


class GuessedKin(System):
    """Guesses spouses and parents from ages and sexes, for people who have no family ties yet.

    The Malawi model's people have no relatives, and the CHANS demography needs them. The guesses are made at the start
    of the run, and for each household that the Malawi model's `GrowthSystem` adds later.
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
    """Updates the Malawi village when the CHANS demography adds or removes people and households.

    A new person is given the health and schooling that the Malawi model needs. A new household asks its neighbours for
    land, as in section 3.3.2 of the Malawi paper. When a household ends, its land, animals and cash are passed on.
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
    """Check that a scenario can run the CHANS demography in the Malawi village.

    Raise `ScenarioError` if a required system is missing, if the systems are in the wrong order, or if `people.ageing`
    is false.
    """
    require(sim, MALAWI_HOST)
    if scheduled(sim, EMPTY_HOUSEHOLDS):
        require(sim, PROCESS, EMPTY_HOUSEHOLDS)
    if scheduled(sim, GROWTH):
        require(sim, GUESSED_KIN)
    warn_if_set(sim, "growth.rate", reader=GROWTH, advice='Set "demography.migration.household_in.constant".')
    if not sim.parameters.people.ageing:
        raise ScenarioError(
            f'{sim.scenario.name}: the CHANS systems need "people.ageing" to be true. '
            "They model births, marriages and deaths, so people must grow older."
        )


@rule(Household)
def without_kin(view: View[HasKinship], household: int, home: Household) -> list[int] | None:
    """Return those members of a household who have not yet been given family ties (a `Kin` component).

    Return None if every member has been given them.
    """
    return [member for member in home.members if view.find(member, Kin) is None] or None


def guess_kin(sim: Simulation[HasKinship], people: list[int]) -> None:
    """Give spouses and parents to the `people` of one household.

    The ties come from the user's survey if it gives them, and are otherwise guessed from ages and sexes. A couple are
    taken to have married when the younger reached `kinship.wedding_age`, or at the birth of their first child if that
    was earlier. No wedding is put later than the present step.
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
