"""The CHANS demography in the Malawi village. CHANS says who comes and goes, and Malawi who gets the land."""

from collections.abc import Iterator

import attrs

from ecs_village import (
    Clock,
    Parameters,
    ScenarioError,
    Simulation,
    System,
    View,
    component,
    parameter,
    reactive,
    reference,
    rule,
)
from ecs_village.components import Age, Background, Household, Kin, Land, MaritalStatus, Marriage, Member, Sex
from ecs_village.components.livelihoods import Livelihood
from ecs_village.systems.chans import EmptyHouseholdSystem, Host
from ecs_village.systems.chans.loop import Process
from ecs_village.systems.malawi import GrowthSystem, enrol_household, enrol_person, release_household
from ecs_village.systems.mixed.schedules import require, scheduled, warn_if_set
from ecs_village.systems.people.columns import RELATIVES
from ecs_village.systems.people.families import couples, join
from ecs_village.systems.people.persons import Listed, Ties
from ecs_village.systems.people.relatives import Inference, Usual
from ecs_village.systems.people.ties import link, settle_unpartnered, trace_lines


def _years(default: float | tuple[float, float], about: str) -> float:
    return parameter(default, about=about, unit="years", source="assumed", low=1, high=100)  # type: ignore[no-any-return]


@attrs.frozen
class Kinship(Parameters):
    """Malawi's people have no kin, so those that no table gives are guessed from their ages."""

    wedding_age: float = _years(19.0, "By which most women have married")
    husband_older_by: float = _years(5.0, "Usually")
    widest_gap: float = _years(15.0, "Between partners")
    mother_older_by: float = _years(27.0, "Usually")
    parent_ages: tuple[float, float] = _years((15.0, 45.0), "A mother is this much older")  # type: ignore[assignment]

    def problems(self, clock: Clock) -> Iterator[tuple[str, str]]:
        if self.parent_ages[0] > self.parent_ages[1]:
            yield "parent_ages", "must give the lower age first."


@component
class Merged:
    """An empty household whose last people have married into another."""

    into: int | None = reference(default=None)


class GuessedKin(System):
    """Gives kin to the people of each household that has none: at set-up, and to any that Malawi's growth brings."""

    needs = {Member: (Age, Sex), Household: ()}
    parameter_groups = {"kinship": Kinship}

    def check_schedule(self, sim: Simulation) -> None:
        if scheduled(sim, Process):
            check_schedule(sim)

    @reactive
    def process(self, sim: Simulation) -> None:
        for _, strangers in sim.revised(without_kin):
            guess_kin(sim, strangers)


class MalawiHost(Host):
    """Enrols newcomers, finds land for a new household (3.3.2), and passes on that of one that ends."""

    needs = {Household: (Livelihood, Land)}

    def arrived(self, sim: Simulation, villager: int, reason: str) -> None:
        enrol_person(sim, villager)

    def founded(self, sim: Simulation, household: int, source: int, reason: str) -> None:
        enrol_household(sim, household, parents=None if reason == "arrival" else source)

    def merging(self, sim: Simulation, household: int, into: int) -> None:
        sim.add(household, Merged(into))

    def ending(self, sim: Simulation, household: int, reason: str) -> None:
        merged = sim.find(household, Merged)
        release_household(sim, household, heir=None if merged is None else merged.into)


def check_schedule(sim: Simulation) -> None:
    require(sim, MalawiHost)
    if scheduled(sim, EmptyHouseholdSystem):
        require(sim, Process, EmptyHouseholdSystem)
    if scheduled(sim, GrowthSystem):
        require(sim, GuessedKin)
    warn_if_set(sim, "growth.rate", reader=GrowthSystem, advice='Set "demography.migration.household_in.constant".')
    if not sim.parameters.people.ageing:
        raise ScenarioError(f'{sim.scenario.name}: the CHANS systems need "people.ageing" to be true.')


@rule(Household)
def without_kin(view: View, household: int, home: Household) -> list[int] | None:
    return [member for member in home.members if view.find(member, Kin) is None] or None


def guess_kin(sim: Simulation, people: list[int]) -> None:
    """A couple married when she reached the usual age, or else at their first child's birth."""
    rules: Kinship = sim.parameters.kinship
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
        Inference(sim, usual).infer(
            people, [name for name in RELATIVES if not any(name in own.relatives for own in ties.values())]
        )
    trace_lines(sim, ties)

    def wedding(wife: int, husband: int) -> int:
        of_age = max(sim.get(one, Age).born for one in (wife, husband)) + rules.wedding_age * sim.clock.unit.per_year
        births = [sim.get(child, Age).born for child in people if sim.get(child, Kin).mother == wife]
        return min(round(of_age), sim.clock.step, *births)

    for person in people:
        if (status := ties[person].status) and status is not MaritalStatus.SINGLE and not sim.get(person, Kin).partner:
            settle_unpartnered(sim, person, status, wedding(person, person))
    for husband, wife in couples(sim, people):
        join(sim, husband, wife, wedding(wife, husband))
