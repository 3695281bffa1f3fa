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
    """The base of a system that is told of each birth, death, wedding and move as the CHANS systems make it happen.

    Subclass it to run the CHANS demography in another model, and override the methods that you need, for example to
    give a new household land or to close an account. By default they do nothing, and none returns a value.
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
    """Return the scheduled `Host` systems. Raise `SimulationError` if there are none, although households own land."""
    found = list(HOST.among(sim.systems).values())
    if not found and sim.query(Land):
        raise SimulationError("These households own land, so the CHANS systems need a Host to pass it on. Add one.")
    return found


def create_person(sim: Simulation, household: int, sex: SexKind, born: int, background: Background, key: Key) -> int:
    """Create a single person with no kin in a household, and return their entity. `born` is the step of their birth."""
    return sim.spawn(Member(household), Age(born), Sex(sex), Kin(), Marriage(), background, key=key)


def background_like(sim: Simulation, seed: int) -> Background:
    """Return a new `Background` with the ethnicity and schooling of the person `seed`."""
    theirs = sim.get(seed, Background)
    return Background(theirs.ethnicity, theirs.schooling_years)


def welcome(sim: Simulation, villager: int, reason: str) -> None:
    """Log a birth or an immigration, and tell each `Host` of it."""
    sim.log(*(("birth", villager) if reason == "birth" else ("immigration", villager, reason)))
    for host in hosts(sim):
        host.arrived(sim, villager, reason)


def remove_person(sim: Simulation, villager: int, reason: str) -> None:
    """Remove a person who has died or left, after telling each `Host`, and log the event.

    A spouse who remains is widowed by a death, and becomes single after a departure.
    """
    for host in hosts(sim):
        host.leaving(sim, villager, reason)
    for partner in part(sim, villager):
        unmarry(sim, partner, MaritalStatus.WIDOWED if reason == "death" else MaritalStatus.SINGLE)
    sim.log(*(("death", villager) if reason == "death" else ("emigration", villager, reason)))
    sim.despawn(villager)


def unmarry(sim: Simulation, villager: int, status: MaritalStatus) -> None:
    """End a person's marriage, give them the new marital status, and cancel any birth that was due."""
    marriage = sim.get(villager, Marriage)
    sim.get(villager, Kin).partner, marriage.status, marriage.age_days = None, status, None
    if (fertility := sim.find(villager, Fertility)) is not None:
        fertility.next_birth = None


def establish_household(sim: Simulation, movers: list[int], reason: str) -> None:
    """Create a new household, move these people into it, and tell each `Host`."""
    source = sim.get(movers[0], Member).household
    household = sim.spawn(Household(), key=(sim.key(movers[0]), "household", sim.clock.step, reason))
    move(sim, movers, household)
    announce(sim, household, source, reason)


def announce(sim: Simulation, household: int, source: int, reason: str) -> None:
    """Tell each `Host` of a new household, and log the event."""
    for host in hosts(sim):
        host.founded(sim, household, source, reason)
    sim.log("new_household", household, reason)


def remove_household(sim: Simulation, household: int, reason: str) -> None:
    """Remove an empty household, after telling each `Host`, and log the event."""
    for host in hosts(sim):
        host.ending(sim, household, reason)
    if sim.exists(household):  # a host may have its own way of ending one
        sim.log("dissolution", household, reason)
        sim.despawn(household)


def move(sim: Simulation, movers: Iterable[int], household: int) -> None:
    """Move people into a household. Each mover stops depending on their old finance controller, if they had one."""
    for villager in movers:
        member = sim.get(villager, Member)
        if member.household != household:
            member.controller, member.household = None, household


def unmarried_children(sim: Simulation, *parents: int) -> list[int]:
    """Return the unmarried children of any of these parents who live in the first parent's household."""
    members = sim.get(sim.get(parents[0], Member).household, Household).members
    kin = ((member, sim.get(member, Kin)) for member in members)
    return [child for child, own in kin if own.partner is None and (own.mother in parents or own.father in parents)]
