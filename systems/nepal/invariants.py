"""What must hold of the village, however it has been adapted (section 7). `run --check` tests it."""

from collections import Counter
from collections.abc import Iterator

from ecs_village.checking import Invariants
from ecs_village.components import (
    Age,
    Animal,
    Career,
    CropStrategy,
    FinanceController,
    Herd,
    Household,
    Kin,
    Land,
    Lifespan,
    MaritalStatus,
    Marriage,
    Member,
    Plot,
    Sex,
)
from ecs_village.rules import View, rule
from ecs_village.simulation import Simulation
from ecs_village.systems.nepal.kinship import staying
from ecs_village.systems.nepal.parameters.crops import Use

Events = list[tuple[str, int | None]]
_COMINGS = {"birth": 1, "immigration": 1, "death": -1, "emigration": -1}


class NepalInvariants(Invariants):
    def __init__(self) -> None:
        self._villagers: set[int] | None = None
        self._fields: dict[int, int] | None = None

    def always(self, sim: Simulation, events: Events) -> Iterator[str]:
        yield from self._people_come_and_go_by_events(sim, events)
        yield from self._land_is_conserved(sim, events)
        for faults in (villager_faults, household_faults, field_faults, animal_faults):
            yield from (fault for found in sim.current(faults).values() for fault in found)

    def by_the_end_of_the_step(self, sim: Simulation) -> Iterator[str]:
        accounts = [account for account, _ in sim.query(FinanceController)]
        for account, cash in zip(accounts, sim.ledger.cash_of(accounts), strict=True):
            if cash < 0:
                yield f"account {account} has negative cash, which FinanceSystem should turn into debt"
        yield from (fault for found in sim.current(unfilled_roles).values() for fault in found)

    def _people_come_and_go_by_events(self, sim: Simulation, events: Events) -> Iterator[str]:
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

    def _land_is_conserved(self, sim: Simulation, events: Events) -> Iterator[str]:
        before, self._fields = self._fields, {household: len(land.plots) for household, (land,) in sim.query(Land)}
        if before is not None and not any(kind == "land" for kind, _ in events):
            at_risk = sum(before.get(entity or 0, 0) for kind, entity in events if kind == "dissolution")
            was, now = sum(before.values()), sum(self._fields.values())
            if not was - at_risk <= now <= was:
                yield f'the village had {was} fields and has {now}. If that is meant, log an event "land"'


@rule(Member)
def villager_faults(view: View, villager: int, member: Member) -> list[str] | None:
    if lacking := _lacking(view, villager, Age, Sex, Kin, Career, Marriage, Lifespan):
        return [f"villager {villager} has no {lacking}"]
    kin, born, faults = view.get(villager, Kin), view.get(villager, Age).born, []
    if view.find(member.household, Household) is None:
        faults.append("belongs to an entity that is no household")
    if not view.reached(born):
        faults.append("has yet to be born")
    if (view.get(villager, Marriage).status is MaritalStatus.MARRIED) != (kin.partner is not None):
        faults.append("is married with no partner" if kin.partner is None else "has a partner but is not married")
    if kin.partner is not None and getattr(view.find(kin.partner, Kin), "partner", None) != villager:
        faults.append(f"is not the partner of their partner, {kin.partner}")
    for role, parent in (("mother", kin.mother), ("father", kin.father)):
        if parent is not None:
            age, sex = view.find(parent, Age), view.find(parent, Sex)
            if age is None or sex is None or age.born >= born or sex.female != (role == "mother"):
                faults.append(f"has a {role}, {parent}, who is no older or is of the other sex")
    return [f"villager {villager} {fault}" for fault in faults] or None


@rule(Household)
def household_faults(view: View, household: int, _: Household) -> list[str] | None:
    lacking = _lacking(view, household, FinanceController, Land, Herd, CropStrategy)
    return [f"household {household} has no {lacking}"] if lacking else None


@rule(Plot)
def field_faults(view: View, field: int, plot: Plot) -> list[str] | None:
    crop = view.parameters.crops.kinds.get(plot.crop)
    if plot.crop is None or (crop is not None and (crop.use is Use.PADDY) == plot.paddy):
        return None
    return [f'field {field} holds "{plot.crop}", which is no crop for {"a paddy" if plot.paddy else "dry land"}']


@rule(Animal)
def animal_faults(view: View, entity: int, animal: Animal) -> list[str] | None:
    if animal.kind not in view.parameters.livestock.kinds:
        return [f'animal {entity} is of the unknown kind "{animal.kind}"']
    return None if view.reached(animal.born) else [f"animal {entity} has yet to be born"]


@rule(Household)
def unfilled_roles(view: View, household: int, home: Household) -> list[str] | None:
    faults = []
    if home.referent not in staying(view, household):
        faults.append(f"household {household} has no referent among its members")
    for villager in home.members:
        controller = view.get(villager, Member).controller
        if controller and (controller not in home.members or view.find(controller, FinanceController) is None):
            faults.append(f"villager {villager}'s finance controller, {controller}, holds no account in the household")
    return faults or None


def _lacking(view: View, entity: int, *kinds: type) -> str:
    return ", ".join(kind.__name__ for kind in kinds if view.find(entity, kind) is None)
