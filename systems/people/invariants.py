"""Checks that hold in any model of people: the population changes only by logged events, and kinship is consistent."""

from collections import Counter
from collections.abc import Iterator

from ecs_village import Invariants, Simulation, View, rule
from ecs_village.components import Age, Household, Kin, MaritalStatus, Marriage, Member, Sex

Events = list[tuple[str, int | None]]
_COMINGS = {"birth": 1, "immigration": 1, "death": -1, "emigration": -1}


class PeopleInvariants(Invariants):
    """Checks that every arrival and departure has a logged event, and that partners and parents are consistent."""

    def __init__(self) -> None:
        self._villagers: set[int] | None = None

    def always(self, sim: Simulation, events: Events) -> Iterator[str]:
        yield from self._people_come_and_go_by_events(sim, events)
        yield from (fault for found in sim.current(villager_faults).values() for fault in found)

    def _people_come_and_go_by_events(self, sim: Simulation, events: Events) -> Iterator[str]:
        """Yield a message for each villager whose arrival or departure does not match the logged events."""
        before, self._villagers = self._villagers, {villager for villager, _ in sim.query(Member)}
        if before is None or (before == self._villagers and not events):
            return
        unexplained: Counter[int | None] = Counter(self._villagers - before)
        unexplained.subtract(before - self._villagers)
        for kind, entity in events:
            unexplained[entity] -= _COMINGS.get(kind, 0)
        for villager, change in unexplained.items():
            if change:
                there = "is in" if villager in self._villagers else "is not in"
                yield f"villager {villager} {there} the village, against the events ({', '.join(_COMINGS)}) logged"


@rule(Member)
def villager_faults(view: View, villager: int, member: Member) -> list[str] | None:
    """Return messages on whatever is inconsistent in a villager's household, age, marriage or parents, or None."""
    if missing := lacking(view, villager, Age, Sex, Kin, Marriage):
        return [f"villager {villager} has no {missing}"]
    kin, born, faults = view.get(villager, Kin), view.get(villager, Age).born, []
    if view.find(member.household, Household) is None:
        faults.append("belongs to an entity that is no household")
    if not view.reached(born):
        faults.append("has yet to be born")
    marriage = view.get(villager, Marriage)
    if (marriage.status is MaritalStatus.MARRIED) != (kin.partner is not None or marriage.spouse_absent):
        faults.append("is married with no partner" if kin.partner is None else "has a partner but is not married")
    if kin.partner is not None and not _is_first_spouse_or_further(view, villager, kin.partner):
        faults.append(f"is not the partner of their partner, {kin.partner}")
    for role, parent in (("mother", kin.mother), ("father", kin.father)):
        if parent is not None:
            age, sex = view.find(parent, Age), view.find(parent, Sex)
            if age is None or sex is None or age.born >= born or sex.female != (role == "mother"):
                faults.append(f"has a {role}, {parent}, who is no older or is of the other sex")
    return [f"villager {villager} {fault}" for fault in faults] or None


def _is_first_spouse_or_further(view: View, villager: int, partner: int) -> bool:
    """Return whether a villager's marriage to `partner` is also shown by the partner's own `Kin` component.

    Normally each has the other as `Kin.partner`. A second wife is valid too, if her husband and his first wife have
    each other as partners and she belongs to their family (`Kin.founded`). The same holds for a second husband.
    """
    theirs = view.find(partner, Kin)
    if theirs is None or theirs.partner in (None, villager):
        return theirs is not None and theirs.partner == villager
    is_a_couple = getattr(view.find(theirs.partner or 0, Kin), "partner", None) == partner
    return is_a_couple and bool(theirs.founded) and theirs.founded == view.get(villager, Kin).founded


def lacking(view: View, entity: int, *kinds: type) -> str:
    """Return the names of the component types in `kinds` that an entity lacks, joined by commas."""
    return ", ".join(kind.__name__ for kind in kinds if view.find(entity, kind) is None)
