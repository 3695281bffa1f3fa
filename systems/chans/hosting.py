"""How people and households come and go, and how the model that they live in hears of it."""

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
    """A system that is told of each coming and going as it happens, so that it can give land or close an account."""

    provides = (HOST,)

    @reactive_until_edited
    def process(self, sim: Simulation) -> None:
        pass

    def arrived(self, sim: Simulation, villager: int, reason: str) -> None:
        """A birth or an in-migrant, with their household and kin in place."""

    def leaving(self, sim: Simulation, villager: int, reason: str) -> None:
        """Just before a "death", or before someone leaves for another reason."""

    def marrying(self, sim: Simulation, villager: int, *, leaves: bool) -> None:
        """Just before the wedding of someone who lives here. One who `leaves` goes to live with their spouse."""

    def merging(self, sim: Simulation, household: int, into: int) -> None:
        """A wedding has moved the last of a household's people into another. `ending` follows."""

    def founded(self, sim: Simulation, household: int, source: int, reason: str) -> None:
        """A household from a "fission", a "divorce" or an "arrival", with its members in place."""

    def ending(self, sim: Simulation, household: int, reason: str) -> None:
        """Just before an empty household is removed."""


def hosts(sim: Simulation) -> list[Host]:
    found = list(HOST.among(sim.systems).values())
    if not found and sim.query(Land):
        raise SimulationError("These households own land, so the CHANS systems need a Host to pass it on. Add one.")
    return found


def create_person(sim: Simulation, household: int, sex: SexKind, born: int, background: Background, key: Key) -> int:
    return sim.spawn(Member(household), Age(born), Sex(sex), Kin(), Marriage(), background, key=key)


def background_like(sim: Simulation, seed: int) -> Background:
    theirs = sim.get(seed, Background)
    return Background(theirs.ethnicity, theirs.schooling_years)


def welcome(sim: Simulation, villager: int, reason: str) -> None:
    sim.log(*(("birth", villager) if reason == "birth" else ("immigration", villager, reason)))
    for host in hosts(sim):
        host.arrived(sim, villager, reason)


def remove_person(sim: Simulation, villager: int, reason: str) -> None:
    """Whoever is left behind by a living partner is single again."""
    for host in hosts(sim):
        host.leaving(sim, villager, reason)
    for partner in part(sim, villager):
        unmarry(sim, partner, MaritalStatus.WIDOWED if reason == "death" else MaritalStatus.SINGLE)
    sim.log(*(("death", villager) if reason == "death" else ("emigration", villager, reason)))
    sim.despawn(villager)


def unmarry(sim: Simulation, villager: int, status: MaritalStatus) -> None:
    marriage = sim.get(villager, Marriage)
    sim.get(villager, Kin).partner, marriage.status, marriage.age_days = None, status, None
    if (fertility := sim.find(villager, Fertility)) is not None:
        fertility.next_birth = None


def establish_household(sim: Simulation, movers: list[int], reason: str) -> None:
    source = sim.get(movers[0], Member).household
    household = sim.spawn(Household(), key=(sim.key(movers[0]), "household", sim.clock.step, reason))
    move(sim, movers, household)
    announce(sim, household, source, reason)


def announce(sim: Simulation, household: int, source: int, reason: str) -> None:
    for host in hosts(sim):
        host.founded(sim, household, source, reason)
    sim.log("new_household", household, reason)


def remove_household(sim: Simulation, household: int, reason: str) -> None:
    for host in hosts(sim):
        host.ending(sim, household, reason)
    if sim.exists(household):  # a host may have its own way of ending one
        sim.log("dissolution", household, reason)
        sim.despawn(household)


def move(sim: Simulation, movers: Iterable[int], household: int) -> None:
    for villager in movers:
        member = sim.get(villager, Member)
        if member.household != household:
            member.controller, member.household = None, household


def unmarried_children(sim: Simulation, *parents: int) -> list[int]:
    """Those who live with the first of the parents."""
    members = sim.get(sim.get(parents[0], Member).household, Household).members
    kin = ((member, sim.get(member, Kin)) for member in members)
    return [child for child, own in kin if own.partner is None and (own.mother in parents or own.father in parents)]
