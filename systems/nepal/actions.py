"""Actions that a system can take in the village, such as charging a bill, selling a field or ending a life.

Each follows the model's own rules, books its money in the ledger and logs its events. It can be called from anywhere in
the schedule, or between steps. An animal or a field may be given as its entity id or as its component. A `Moment` is a
step or a date.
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
    """Charge a bill to a household or a villager. Whatever its cash cannot cover is borrowed on the same day.

    Args:
        sim: The running simulation.
        entity: The household or villager. The money comes from the account that pays for them.
        category: The name under which the ledger records the bill, such as "hospital".
        amount: The size of the bill.

    Raises:
        SimulationError: If the amount is negative or is not a finite number.

    Example:
        actions.pay(sim, villager, "hospital", 50_000)
    """
    sim.ledger.book(entity, category, -amount_of(amount, "A bill"))
    cover_if_late(sim)


def lend(sim: NepalSimulation, lender: int, borrower: int, amount: float, interest_rate: float = 0.0) -> None:
    """Lend money from one household to another. The borrower repays this loan after its debt to the moneylender.

    Args:
        sim: The running simulation.
        lender: The household that lends.
        borrower: The household that borrows.
        amount: The size of the loan.
        interest_rate: The loan's own yearly rate of interest, such as 0.1 for 10%.

    Raises:
        SimulationError: If either entity is not a household, if they are the same household, or if the amount or the
            rate is negative.
    """
    if sim.get(lender, Household) is sim.get(borrower, Household):
        raise SimulationError(f"Household {lender} cannot lend to itself.")
    make_loan(sim, lender, borrower, amount_of(amount, "A loan"), amount_of(interest_rate, "A rate of interest"))
    cover_if_late(sim)


def buy_animal(sim: NepalSimulation, household: int, kind: str, price: float | None = None) -> int:
    """Buy a young animal for a household.

    Args:
        sim: The running simulation.
        household: The household that buys it.
        kind: A kind of animal such as "cattle", or a group such as "bovines", from which a kind is picked at random.
        price: The price to pay. If it is None, the kind's usual purchase price is paid.

    Returns:
        The new animal's entity id.

    Raises:
        SimulationError: If there is no such kind or group, if the buyer is not a household, or if the price is
            negative.
    """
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
    """Sell a field, with any crop that stands in it, to another household or to someone outside the village.

    Args:
        sim: The running simulation.
        plot: The field, as its entity id or its `Plot` component.
        price: The price of the whole field.
        buyer: The household that buys it. If it is None, the field is removed from the model.

    Raises:
        SimulationError: If the price is negative, or if the buyer is not a household or already owns the field.
    """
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
    replan(sim, (seller, buyer) if buyer else (seller,))  # so that their forecasts use the fields that they now own
    if buyer is not None:
        cover_if_late(sim)


def shock(sim: NepalSimulation, entity: int | None, target: str, factor: float, *, until: Moment | None = None) -> None:
    """Multiply a yield or the availability of work by a factor, from tomorrow onwards.

    Args:
        sim: The running simulation.
        entity: The household or villager who is affected, or None for the whole village.
        target: What is multiplied. It is a crop's name for that crop's yield, "crops" for every field crop, "tomatoes"
            for the polytunnels, "labour" for day labour, or "work" for any work.
        factor: The multiplier. For example, 0.5 halves the target, and 0 removes it.
        until: The last time step or date of the shock. If it is None, the shock is permanent.

    Raises:
        SimulationError: If the factor is negative, or if `until` is in the past or is not a step or a date.

    Example:
        actions.shock(sim, household, "maize", 0.5, until="2016-12-31")
    """
    last = None if until is None else _last_step(sim, until)
    added = Shock(target, amount_of(factor, "A shock's factor"), sim.clock.step + 1, last)
    if entity is None or sim.has(entity, Conditions):
        sim.single(Conditions).shocks += (added,)
    else:
        sim.add(entity, OwnConditions((*(sim.find(entity, OwnConditions) or OwnConditions()).shocks, added)))


def stop_work(sim: NepalSimulation, villager: int, until: Moment | None = None) -> None:
    """Stop a villager from working, from tomorrow onwards. They earn no wage or salary, and eat all meals at home.

    Their career stage does not change, and they still reach each later stage at the usual age.

    Args:
        sim: The running simulation.
        villager: The villager who stops, or a household to stop all of its members.
        until: The last time step or date without work. If it is None, they never work again.

    Raises:
        SimulationError: If the entity is neither a villager nor a household, or if `until` is in the past or is not a
            step or a date.
    """
    if not sim.has(villager, Household):  # a household is accepted too, and then all its members stop
        sim.get(villager, Member)
    shock(sim, villager, "work", 0, until=until)
    sim.log("work_stopped", villager, None if until is None else f"until step {_last_step(sim, until)}")


def die(sim: NepalSimulation, villager: int) -> None:
    """End the life of `villager` today, with the funeral and all the consequences for the family.

    A villager who no longer exists is skipped without an error, so this is safe to call in a loop over villagers. That
    matters because one death can make a widow leave the village before the loop reaches her.

    The death is carried out by the `die` method of the scenario's demography system (section S3 of the paper).
    """
    if sim.exists(villager) or not isinstance(villager, Integral):
        demography.scheduled_demography(sim).die(sim, villager)
        _update_roles_and_accounts(sim)


def emigrate(sim: NepalSimulation, who: int | Iterable[int], reason: str = "left") -> None:
    """Remove one villager, several villagers or a whole household from the village.

    Those who leave take their own accounts with them. If no adult would remain in a household, its children leave too,
    and the household ends.

    Args:
        sim: The running simulation.
        who: The entity id of a villager or a household, or several such ids.
        reason: The text that is recorded with the event.

    Raises:
        SimulationError: If an entity is neither a villager nor a household.
    """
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
    _update_roles_and_accounts(sim)


def _update_roles_and_accounts(sim: NepalSimulation) -> None:
    """Bring the households up to date after someone has died or left.

    Each household's head is chosen again, and so is the account that pays for each member. If today's accounts have
    already been settled, any negative cash is covered at once.
    """
    for system in ROLES.among(sim.systems).values():
        system.update_roles(sim)
    cover_if_late(sim)


def _last_step(sim: NepalSimulation, until: Moment) -> int:
    """Convert `until`, a time step or a date, to a time step. Raise `SimulationError` if it is invalid or past."""
    try:
        date = dt.date.fromisoformat(until) if isinstance(until, str) else until
        step = sim.clock.last_step_until(date) if isinstance(date, dt.date) else date
        if step == int(step) >= sim.clock.step:
            return int(step)
    except (ValueError, TypeError, OverflowError):
        pass
    today = sim.clock.step
    raise SimulationError(
        f"`until` must be a step or a date that has not passed, not {until!r}. "
        f"Today is step {today}, so 90 days from now is step {today + 90}. "
        "A step is a whole number, and a date is written as YYYY-MM-DD."
    )
