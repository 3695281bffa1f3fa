"""Conditions that must always hold in the village, however it is adapted (section 7 of the paper).

`run --check` tests them.
"""

from collections.abc import Iterator

from ecs_village import rule
from ecs_village.components import (
    Animal,
    Career,
    CropStrategy,
    FinanceController,
    Herd,
    Household,
    Land,
    Lifespan,
    Member,
    Plot,
)
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.kinship import staying
from ecs_village.systems.nepal.parameters.crops import Use
from ecs_village.systems.nepal.parameters.customs import customs_of
from ecs_village.systems.people.invariants import Events, PeopleInvariants, lacking


class NepalInvariants(PeopleInvariants):
    """Checks that the village's people, households, fields, animals and accounts are consistent, and reports errors."""

    def __init__(self) -> None:
        super().__init__()
        self._fields: dict[int, int] | None = None

    def always(self, sim: NepalSimulation, events: Events) -> Iterator[str]:
        yield from super().always(sim, events)
        yield from self._land_is_conserved(sim, events)
        if any(Lifespan in system.needs.get(Member, ()) for system in sim.systems.values()):
            yield from sim.current(has_no_lifespan).values()
        for faults in (career_faults, household_faults, field_faults, animal_faults):
            yield from (fault for found in sim.current(faults).values() for fault in found)

    def by_the_end_of_the_step(self, sim: NepalSimulation) -> Iterator[str]:
        accounts = [account for account, _ in sim.query(FinanceController)]
        for account, cash in zip(accounts, sim.ledger.cash_of(accounts), strict=True):
            if cash < 0:
                yield f"account {account} has negative cash, which FinanceSystem should turn into debt"
        yield from (fault for found in sim.current(unfilled_roles).values() for fault in found)

    def _land_is_conserved(self, sim: NepalSimulation, events: Events) -> Iterator[str]:
        """Yield an error message if the village's number of fields has changed and no logged event explains it."""
        before, self._fields = self._fields, {household: len(land.plots) for household, (land,) in sim.query(Land)}
        if before is not None and not any(kind == "land" for kind, _ in events):
            at_risk = sum(before.get(entity or 0, 0) for kind, entity in events if kind == "dissolution")
            if self._fields and customs_of(sim.parameters).passes_land_on:
                at_risk = 0
            was, now = sum(before.values()), sum(self._fields.values())
            if not was - at_risk <= now <= was:
                yield f'the village had {was} fields and has {now}. If that is meant, log an event "land"'


@rule(Member)
def career_faults(view: NepalView, villager: int, _: Member) -> list[str] | None:
    """Return a list with an error message if a villager has no `Career` component, and otherwise None."""
    return None if view.find(villager, Career) else [f"villager {villager} has no Career"]


@rule(Member)
def has_no_lifespan(view: NepalView, villager: int, _: Member) -> str | None:
    """Return an error message if a villager has no `Lifespan` component, and otherwise None."""
    return None if view.find(villager, Lifespan) else f"villager {villager} has no Lifespan"


@rule(Household)
def household_faults(view: NepalView, household: int, _: Household) -> list[str] | None:
    """Return an error message in a list if a household lacks an account, land, herd or crop plan, or else None."""
    missing = lacking(view, household, FinanceController, Land, Herd, CropStrategy)
    return [f"household {household} has no {missing}"] if missing else None


@rule(Plot)
def field_faults(view: NepalView, field: int, plot: Plot) -> list[str] | None:
    """Return a list with an error message if a field's crop is unknown or does not suit its land, or else None."""
    if plot.crop is None:
        return None
    crop = view.parameters.crops.kinds.get(plot.crop)
    if crop is not None and (crop.use is Use.PADDY) == plot.paddy:
        return None
    return [f'field {field} holds "{plot.crop}", which is no crop for {"a paddy" if plot.paddy else "dry land"}']


@rule(Animal)
def animal_faults(view: NepalView, entity: int, animal: Animal) -> list[str] | None:
    """Return an error message in a list if an animal's kind is unknown or it is not yet born, or else None."""
    if animal.kind not in view.parameters.livestock.kinds:
        return [f'animal {entity} is of the unknown kind "{animal.kind}"']
    return None if view.reached(animal.born) else [f"animal {entity} has yet to be born"]


@rule(Household)
def unfilled_roles(view: NepalView, household: int, home: Household) -> list[str] | None:
    """Return error messages about a household's head and who pays for its members, or None if all is well.

    The head must be a member who has not migrated. Anyone who pays for a member must be a member with an account.
    """
    faults = []
    if home.referent not in staying(view, household):
        faults.append(f"household {household} has no referent among its members")
    for villager in home.members:
        controller = view.get(villager, Member).controller
        if controller and (controller not in home.members or view.find(controller, FinanceController) is None):
            faults.append(f"villager {villager}'s finance controller, {controller}, holds no account in the household")
    return faults or None
