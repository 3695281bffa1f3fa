"""Adding people and households to the Malawi village, and removing them.

To enrol is to give a new entity the components that the Malawi systems need. Another model of demography needs only
`enrol_person`, `enrol_household` and `release_household`.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from ecs_village import Simulation, SimulationError
from ecs_village.components.farming import Land, Plot
from ecs_village.components.households import Household, Label, Member
from ecs_village.components.livelihoods import (
    Commons,
    Enrolment,
    Health,
    Livelihood,
    Livestock,
    Patch,
    Purse,
    Schooling,
    Tallies,
)
from ecs_village.components.people import Age, Sex
from ecs_village.randomness import KeyPart
from ecs_village.systems.malawi.network import join, leave, neighbours
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import MONTHS, household_values, households
from ecs_village.systems.malawi.survey import HouseholdRecord
from ecs_village.systems.malawi.synthesis import completed, draw_kind, education, sample_of
from ecs_village.systems.people.persons import Listed


def enrol_person(sim: Simulation[MalawiParameters], person: int) -> None:
    """Give a new person the components that the Malawi systems need: `Schooling`, `Health` and `Enrolment`.

    Missing schooling and health are drawn at random, and `Enrolment` records the step on which the person joined. A
    component that the person already has is kept, so a second call changes nothing.

    Args:
        sim: The simulation.
        person: An entity that already has `Member`, `Age` and `Sex`.

    Raises:
        SimulationError: If the person has no `Member`.
    """
    people, livelihood = sim.parameters.people, sim.find(sim.get(person, Member).household, Livelihood)
    if sim.find(person, Schooling) is None:
        kind = livelihood.kind if livelihood else draw_kind(sim.luck("malawi.type", person), sim.parameters)
        level = education(sim.luck("malawi.education", person), sample_of(sim.parameters, kind).education)
        sim.add(person, Schooling(level))
    if sim.find(person, Health) is None:
        sim.add(person, Health(people.ill_health if sim.luck("malawi.health", person) < people.ill else 1.0))
    if sim.find(person, Enrolment) is None:
        sim.add(person, Enrolment(sim.clock.step))


def enrol_household(
    sim: Simulation[MalawiParameters], household: int, *, parents: int | None = None, among: Sequence[int] | None = None
) -> None:
    """Add a new household to the Malawi village: give it a livelihood type, links to neighbours, and land.

    Call this once for each new household. `enrol_person` is called for each of its members. The household has no cash
    or animals unless it already has a `Livelihood` and `Livestock`. It stays landless if no neighbour has land to
    spare. This follows section 3.3.2 of Dobbie et al. (2018).

    Args:
        sim: The simulation.
        household: An entity that has a `Household`.
        parents: The household from which the new one splits off. The new one takes that household's type, and asks
            it for a link and land first. By default, the type is drawn and the first link is to one of `among`.
        among: The households from which a random neighbour can be drawn. The default is all the others in the village.

    Raises:
        SimulationError: If the household has already been added to the village.
    """
    if sim.find(household, Land) is not None:
        raise SimulationError(
            f"Household {household} is already enrolled in the Malawi village. Call enrol_household only once for it."
        )
    if sim.find(household, Livelihood) is None:
        drawn = draw_kind(sim.luck("malawi.type", household), sim.parameters)
        sim.add(household, Livelihood(drawn if parents is None else sim.get(parents, Livelihood).kind))
    if sim.find(household, Livestock) is None:
        sim.add(household, Livestock())
    sim.add(household, Land())
    for person in sim.get(household, Household).members:
        enrol_person(sim, person)
    if among is None:
        among = [other for other in sim.crowd(household_values).entity.tolist() if other != household]
    if len(among):
        host = among[int(sim.luck("malawi.host", household) * len(among))] if parents is None else parents
        join(sim, household, host, among)
        near = neighbours(sim, household)
        order = sim.rng("malawi.land", household, lifetime=True).permutation(len(near))
        ask_for_land(sim, household, [*([] if parents is None else [parents]), *(near[place] for place in order)])


def release_household(sim: Simulation[MalawiParameters], household: int, *, heir: int | None = None) -> None:
    """Pass a household's land, animals and cash to an heir, and remove its links to neighbours.

    Call this before removing the household with `sim.despawn`. Any charges that it still owes, such as insurance
    premiums, are written off.

    Args:
        sim: The simulation.
        household: The household that is ending or leaving the village.
        heir: The household that inherits. The default is a neighbour drawn at random. If there is no neighbour either,
            the land returns to the forest, and the animals and cash leave the village.

    Raises:
        SimulationError: If `heir` is the household itself, or is not a household of the Malawi village.
    """
    homes, herd = households(sim), sim.get(household, Livestock)
    if heir is None:
        near = neighbours(sim, household)
        heir = near[int(sim.luck("malawi.heir", household) * len(near))] if near else None
    elif heir == household or sim.find(heir, Livelihood) is None:
        raise SimulationError(
            f"The heir of household {household} must be another household of the Malawi village, not {heir}. "
            "Pass a household that is still in the village as `heir`, or leave `heir` out for a random neighbour."
        )
    for plot in sim.get(household, Land).plots:
        if heir is None:
            sim.single(Commons).forest_ha += sim.get(plot, Patch).hectares
            sim.despawn(plot)
        else:
            sim.get(plot, Plot).household = heir
    if heir is not None:
        theirs = sim.get(heir, Livestock)
        theirs.cattle, theirs.poultry = theirs.cattle + herd.cattle, theirs.poultry + herd.poultry
        theirs.usual_cattle += herd.usual_cattle
        theirs.usual_poultry += herd.usual_poultry
        rows = homes.crowd.rows_of(np.array([household, heir]))
        moved = homes.stocks.cash[rows[0]] * np.array([-1, 1])
        homes.stocks.cash[rows] += moved
        homes.month.opening_cash[rows] += moved
    if (purse := sim.find(household, Purse)) is not None:
        sim.single(Tallies).written_off += max(-purse.cash, 0.0)
    leave(sim, household)
    for kind in (Livelihood, Livestock, Land):
        sim.remove(household, kind)


def ask_for_land(sim: Simulation[MalawiParameters], household: int, donors: Sequence[int]) -> None:
    """Give a new household one plot from one of the households in `donors`, which are asked in order.

    The first donor that has a fallow plot and at least one other plot gives its smallest fallow plot. If there is no
    such donor, the first donor whose largest plot is at least twice `growth.smallest_patch_ha` gives half of that plot.
    A donor's only plot can therefore be split, but is never given whole. If no donor can give, the household gets
    nothing.
    """

    def area(plot: int) -> float:
        return sim.get(plot, Patch).hectares

    holdings = [plots for donor in donors if (plots := sim.get(donor, Land).plots)]
    for plots in holdings:
        fallow = [plot for plot in plots if sim.get(plot, Plot).crop is None]
        if fallow and len(plots) > 1:
            sim.get(gift := min(fallow, key=area), Plot).household = household
            return sim.log("land_gift", gift)
    for plots in holdings:
        patch = sim.get(max(plots, key=area), Patch)
        if patch.hectares >= 2 * sim.parameters.growth.smallest_patch_ha:
            patch.hectares /= 2
            half = Patch(patch.hectares, patch.dimba, patch.fertility)
            return sim.log("land_split", sim.spawn(Plot(household), half, key=(sim.key(household), "split")))


def create_household(
    sim: Simulation[MalawiParameters], record: HouseholdRecord, key: tuple[KeyPart, ...], *, labelled: bool
) -> int:
    """Create a household and its members from the starting values in `record`, and return its entity id.

    Missing values are drawn at random. The household has no land or links to neighbours yet. `key` identifies it to the
    random number generator, so that it gets the same random numbers in every run with the same seed. If `labelled` is
    true, the household and its members are labelled with their ids from the user's survey.
    """
    household = sim.spawn(Household(), key=key)
    kind = record.kind or draw_kind(sim.luck("malawi.type", household), sim.parameters)
    record = completed(
        attrs.evolve(record, kind=kind),
        lambda purpose: sim.rng(f"malawi.{purpose}", household, lifetime=True),
        sim.parameters,
    )
    cattle, poultry = record.cattle or 0, record.poultry or 0
    sim.add(household, Livelihood(kind, record.capital or 0.0))
    sim.add(household, Livestock(cattle, poultry, cattle, poultry))
    if labelled and record.label:
        sim.add(household, Label(record.label.text))
    for number, person in enumerate(record.people or ()):
        parts = [
            *(Member(household), Age(sim.clock.step - int(person.age * MONTHS)), Sex(person.sex)),
            *([] if person.education is None else [Schooling(person.education)]),
            *([] if person.health is None else [Health(person.health)]),
            *([Label(person.label.text)] if labelled and person.label else []),
            *([Listed(person.listed.key, person.listed.ties)] if person.listed else []),
        ]
        name = person.label.key if person.label else number
        enrol_person(sim, sim.spawn(*parts, key=(sim.key(household), "person", name)))
    return household
