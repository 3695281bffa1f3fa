"""Things that a system can do to the village by the model's own rules, with their money and events.

They can be called from anywhere in the schedule, or between steps. An animal or a field may be given as its entity
or as its component. A moment may be a step or a date.
"""

import datetime as dt
from collections.abc import Iterable
from numbers import Integral

from ecs_village import SimulationError, suggest
from ecs_village.components import (
    Animal,
    Conditions,
    Household,
    Marriage,
    Member,
    OwnConditions,
    Plot,
    Shock,
)
from ecs_village.systems.nepal import demography, departures
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.crops import replan
from ecs_village.systems.nepal.earthquake import strike_earthquake
from ecs_village.systems.nepal.finance import amount_of, cover_if_late
from ecs_village.systems.nepal.herds import Want, kill_animal, purchase, sell_animal
from ecs_village.systems.nepal.interfaces import ROLES
from ecs_village.systems.nepal.kinship import is_adult, staying
from ecs_village.systems.nepal.lending import make_loan
from ecs_village.systems.people.families import part

__all__ = [
    "buy_animal",
    "die",
    "emigrate",
    "kill_animal",
    "lend",
    "pay",
    "sell_animal",
    "sell_field",
    "shock",
    "stop_work",
    "strike_earthquake",
]

Moment = int | dt.date | str


def pay(sim: NepalSimulation, entity: int, category: str, amount: float) -> None:
    """Charge a bill to an entity's finance controller. What its cash cannot meet is borrowed on the same day."""
    sim.ledger.book(entity, category, -amount_of(amount, "A bill"))
    cover_if_late(sim)


def lend(sim: NepalSimulation, lender: int, borrower: int, amount: float, interest_rate: float = 0.0) -> None:
    """Lend from one household to another. The loan is debt at its own yearly rate, repaid after other debt."""
    if sim.get(lender, Household) is sim.get(borrower, Household):
        raise SimulationError(f"Household {lender} cannot lend to itself.")
    make_loan(sim, lender, borrower, amount_of(amount, "A loan"), amount_of(interest_rate, "A rate of interest"))
    cover_if_late(sim)


def buy_animal(sim: NepalSimulation, household: int, kind: str, price: float | None = None) -> int:
    """Buy and return a young animal of a kind or group, such as "goats", at its usual price or another."""
    livestock = sim.parameters.livestock
    if kind not in livestock.kinds and kind not in livestock.groups:
        raise SimulationError(f'There is no kind of animal "{kind}". {suggest(kind, livestock.kinds)}')
    want = (
        Want(livestock.kinds[kind].group, (kind,)) if kind in livestock.kinds else Want(kind, livestock.kinds_in(kind))
    )
    sim.get(household, Household)
    animal = purchase(sim, household, want, None if price is None else amount_of(price, "A price"))
    sim.log("animal_purchase", animal, sim.get(animal, Animal).kind)
    cover_if_late(sim)
    return animal


def sell_field(sim: NepalSimulation, plot: int | Plot, price: float, *, buyer: int | None = None) -> None:
    """Sell a field with any crop that stands in it, to another household or else out of the village."""
    field, price = sim.get(entity := sim.entity_of(plot), Plot), amount_of(price, "A price")
    seller = field.household
    if buyer is not None and sim.get(buyer, Household) is sim.get(seller, Household):
        raise SimulationError(f"Household {buyer} owns that field already.")
    sim.ledger.book(seller, "land_sale", price)
    sim.log("land", entity, "sold" if buyer is None else f"sold to {buyer}")
    if buyer is None:
        sim.despawn(entity)
    else:
        field.household = buyer
        sim.ledger.book(buyer, "land_purchase", -price)
    replan(sim, (seller, buyer) if buyer else (seller,))  # or their forecasts would count on the fields that they had
    if buyer is not None:
        cover_if_late(sim)


def shock(sim: NepalSimulation, entity: int | None, target: str, factor: float, *, until: Moment | None = None) -> None:
    """From tomorrow through `until`, or for good, multiply a target of one household, one person, or with None of all.

    The target is a crop's name or "crops" for yields, "tomatoes", "labour" for day labour, or "work" for any work.
    """
    last = None if until is None else _last_step(sim, until)
    added = Shock(target, amount_of(factor, "A shock's factor"), sim.clock.step + 1, last)
    if entity is None or sim.has(entity, Conditions):
        sim.single(Conditions).shocks += (added,)
    else:
        sim.add(entity, OwnConditions((*(sim.find(entity, OwnConditions) or OwnConditions()).shocks, added)))


def stop_work(sim: NepalSimulation, villager: int, until: Moment | None = None) -> None:
    """From tomorrow through `until`, or for good, they earn nothing and eat at home. Their life course goes on."""
    if not sim.has(villager, Household):  # which stops all its members
        sim.get(villager, Member)
    shock(sim, villager, "work", 0, until=until)
    sim.log("work_stopped", villager, None if until is None else f"until step {_last_step(sim, until)}")


def die(sim: NepalSimulation, villager: int) -> None:
    """End a life by the scheduled `DemographySystem.die`, with the funeral and all that follows for the family (S3).

    In a loop over villagers, one who has left in the meantime, as a widow may, is passed over.
    """
    if sim.exists(villager) or not isinstance(villager, Integral):
        demography.scheduled_demography(sim).die(sim, villager)
        _settle_roles(sim)


def emigrate(sim: NepalSimulation, who: int | Iterable[int], reason: str = "left") -> None:
    """Remove a villager, several, or a whole household. They take their accounts, and no child is left alone."""
    leavers = [int(who)] if isinstance(who, Integral) else list(dict.fromkeys(who))  # type: ignore[arg-type]
    homes = {one: one if sim.has(one, Household) else sim.get(one, Member).household for one in leavers}
    for household in dict.fromkeys(homes.values()):
        going = [one for one in leavers if homes[one] == household]
        if household in going or not any(is_adult(sim, one) for one in staying(sim, household) if one not in going):
            going = list(sim.get(household, Household).members)
        for spouse in [spouse for one in going for spouse in part(sim, one) if spouse not in going]:
            sim.get(spouse, Marriage).spouse_absent = True
            demography.conceive_no_more(sim, spouse)
        if len(going) == len(sim.get(household, Household).members):
            departures.dissolve(sim, household, reason)
        else:
            departures.emigrate(sim, going, reason)
    _settle_roles(sim)


def _settle_roles(sim: NepalSimulation) -> None:
    for system in ROLES.among(sim.systems).values():
        system.update_roles(sim)
    cover_if_late(sim)


def _last_step(sim: NepalSimulation, until: Moment) -> int:
    try:
        date = dt.date.fromisoformat(until) if isinstance(until, str) else until
        step = sim.clock.last_step_until(date) if isinstance(date, dt.date) else date
        if step == int(step) >= sim.clock.step:
            return int(step)
    except (ValueError, TypeError, OverflowError):
        pass
    today = sim.clock.step
    raise SimulationError(f"`until` is a step or a date to come, such as {today} + 90 on step {today}, not {until!r}.")
