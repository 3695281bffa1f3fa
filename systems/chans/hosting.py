"""Adding and removing people and households, and telling the model in which they live (the host) of each change."""

from collections.abc import Iterable

from ecs_village import Simulation, SimulationError, System
from ecs_village.components import (
    Age,
    Background,
    Fertility,
    Household,
    Kin,
    Land,
    MaritalStatus,
    Marriage,
    Member,
    Sex,
    SexKind,
)
from ecs_village.model import Interface
from ecs_village.randomness import KeyPart
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.people.families import part

Key = tuple[KeyPart, ...]

HOST = Interface("Host", ("arrived", "leaving", "marrying", "merging", "founded", "ending"))


class Host(System):
    """The base class of a system that reacts to the births, deaths, weddings and moves of the CHANS demography.

    CHANS (coupled human and natural systems) is the library's general model of household demography. Subclass `Host` to
    run its systems inside another model, such as the Nepal village. Override the methods that you need, for example to
    give a new household land or to pass on a dead person's money. By default the methods do nothing, and none returns a
    value.
    """

    provides = (HOST,)

    @reactive_until_edited
    def process(self, sim: Simulation) -> None:
        pass

    def arrived(self, sim: Simulation, villager: int, reason: str) -> None:
        """React to a birth or to an in-migrant's arrival. The person's household and kin are already set.

        Args:
            sim: The simulation.
            villager: The new person's entity.
            reason: "birth", "married" for a spouse from elsewhere, "alone" for a lone in-migrant, or "household" for a
                member of an arriving household.
        """

    def leaving(self, sim: Simulation, villager: int, reason: str) -> None:
        """React to a death or a departure, just before the person is removed.

        Args:
            sim: The simulation.
            villager: The person's entity.
            reason: "death", "married" for a bride or her child who moves away, "alone" for a lone emigrant, or
                "household" for a member of a departing household.
        """

    def marrying(self, sim: Simulation, villager: int, *, leaves: bool) -> None:
        """React to a resident's wedding, just before it takes place.

        Args:
            sim: The simulation.
            villager: The resident who is marrying. If both spouses are residents, the method is called for each.
            leaves: Whether this person will leave their household to live with their spouse.
        """

    def merging(self, sim: Simulation, household: int, into: int) -> None:
        """React to a wedding that has moved the last of a household's members into another household.

        `ending` is called afterwards, when the empty household is removed.

        Args:
            sim: The simulation.
            household: The household that is now empty.
            into: The household that its members have joined.
        """

    def founded(self, sim: Simulation, household: int, source: int, reason: str) -> None:
        """React to a new household, whose members are already in it.

        Args:
            sim: The simulation.
            household: The new household's entity.
            source: The household that its members left or, for an arrival, the household that it copies.
            reason: "fission" for a couple who leave a parent, "divorce", or "arrival" for a household from elsewhere.
        """

    def ending(self, sim: Simulation, household: int, reason: str) -> None:
        """React to the end of an empty household, just before it is removed.

        Args:
            sim: The simulation.
            household: The household's entity.
            reason: "emigrated" if the whole household left together, and otherwise "nobody left".
        """


def hosts(sim: Simulation) -> list[Host]:
    """Return the systems in the schedule that are a `Host`, which means that they react to births, deaths and moves.

    Raise `SimulationError` if households own land and there is no `Host`, since nothing would pass the land on.
    """
    found = list(HOST.among(sim.systems).values())
    if not found and sim.query(Land):
        raise SimulationError(
            "These households own land, so the CHANS systems need a Host to pass it on when households form or end. "
            "A Host is a system that reacts to births, deaths and moves. "
            "Add a subclass of Host, such as NepalHost or MalawiHost, to the scenario's systems."
        )
    return found


def create_person(sim: Simulation, household: int, sex: SexKind, born: int, background: Background, key: Key) -> int:
    """Create an unmarried person with no relatives, put them in `household`, and return their entity id.

    `born` is the step of their birth. `key` identifies the person to the random number generator, so that they get the
    same random numbers in every run with the same seed.
    """
    return sim.spawn(Member(household), Age(born), Sex(sex), Kin(), Marriage(), background, key=key)


def background_like(sim: Simulation, seed: int) -> Background:
    """Return a new `Background` that copies the ethnicity and schooling of the person whose entity id is `seed`."""
    theirs = sim.get(seed, Background)
    return Background(theirs.ethnicity, theirs.schooling_years)


def welcome(sim: Simulation, villager: int, reason: str) -> None:
    """Log a person's birth or immigration, and tell the rest of the model by calling each `Host` system's `arrived`.

    A `reason` of "birth" is logged as a birth, and any other reason as an immigration.
    """
    sim.log(*(("birth", villager) if reason == "birth" else ("immigration", villager, reason)))
    for host in hosts(sim):
        host.arrived(sim, villager, reason)


def remove_person(sim: Simulation, villager: int, reason: str) -> None:
    """Remove a person who has died (`reason` is "death") or emigrated (any other `reason`), and log the event.

    Each `Host` system's `leaving` is called first, so that the model can, for example, pass on the person's money. A
    spouse who remains is widowed by a death, and becomes single after an emigration.
    """
    for host in hosts(sim):
        host.leaving(sim, villager, reason)
    for partner in part(sim, villager):
        unmarry(sim, partner, MaritalStatus.WIDOWED if reason == "death" else MaritalStatus.SINGLE)
    sim.log(*(("death", villager) if reason == "death" else ("emigration", villager, reason)))
    sim.despawn(villager)


def unmarry(sim: Simulation, villager: int, status: MaritalStatus) -> None:
    """End a marriage for one spouse: clear their partner, set their marital `status`, and cancel any birth that is due.

    The other spouse is not changed.
    """
    marriage = sim.get(villager, Marriage)
    sim.get(villager, Kin).partner, marriage.status, marriage.age_days = None, status, None
    if (fertility := sim.find(villager, Fertility)) is not None:
        fertility.next_birth = None


def establish_household(sim: Simulation, movers: list[int], reason: str) -> None:
    """Create a new household, move the people in `movers` into it, and log the event with its `reason`.

    Each `Host` system's `founded` is called, so that it can give the household land or a place to live.
    """
    source = sim.get(movers[0], Member).household
    household = sim.spawn(Household(), key=(sim.key(movers[0]), "household", sim.clock.step, reason))
    move(sim, movers, household)
    announce(sim, household, source, reason)


def announce(sim: Simulation, household: int, source: int, reason: str) -> None:
    """Log a new household, and tell the rest of the model by calling each `Host` system's `founded`.

    `source` is the household that the members came from, or that an arriving household copies.
    """
    for host in hosts(sim):
        host.founded(sim, household, source, reason)
    sim.log("new_household", household, reason)


def remove_household(sim: Simulation, household: int, reason: str) -> None:
    """Remove an empty household, and log the event.

    Each `Host` system's `ending` is called first, so that it can pass on the household's property.
    """
    for host in hosts(sim):
        host.ending(sim, household, reason)
    if sim.exists(household):  # a host may have its own way of ending one
        sim.log("dissolution", household, reason)
        sim.despawn(household)


def move(sim: Simulation, movers: Iterable[int], household: int) -> None:
    """Move the people in `movers` into `household`.

    In the Nepal model, a person's costs may be paid by a relative (`Member.controller`). That link is cleared for
    anyone who changes household.
    """
    for villager in movers:
        member = sim.get(villager, Member)
        if member.household != household:
            member.controller, member.household = None, household


def unmarried_children(sim: Simulation, *parents: int) -> list[int]:
    """Return the members of the household of `parents[0]` who have no spouse and are children of any of `parents`."""
    members = sim.get(sim.get(parents[0], Member).household, Household).members
    kin = ((member, sim.get(member, Kin)) for member in members)
    return [child for child, own in kin if own.partner is None and (own.mother in parents or own.father in parents)]
