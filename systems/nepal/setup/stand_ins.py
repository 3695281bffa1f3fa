"""Stand-ins for the simulation, which let the set-up call a system's steps without affecting the run."""

import copy
import datetime as dt
from typing import Any, TypeVar, cast

from ecs_village import DAYS_PER_YEAR, Calendar, Order, System
from ecs_village.model import is_bundled
from ecs_village.systems.nepal.aliases import NepalSimulation

S = TypeVar("S", bound=System)


class StandIn:
    """A proxy with the same attributes as the object `original`, except for those given as keyword arguments."""

    def __init__(self, original: object, /, **attributes: Any) -> None:
        self._original = original
        vars(self).update(attributes)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._original, name)


def ignore(*_: Any, **__: Any) -> None:
    """Do nothing."""


def copy_if_replaced(sim: NepalSimulation, system: S, *steps: str) -> S:
    """Return a copy of `system` if a user has overridden any of the methods named in `steps`, or else `system` itself.

    Creating the starting village calls some of a system's methods early, for example to draw past yields. A user's
    method may store data on its system, so it is called on a copy to keep those early calls from affecting the run.
    """
    if all(is_bundled(getattr(system, step)) for step in steps):
        return system
    return copy.deepcopy(system, {id(sim): sim})


def years_before(sim: NepalSimulation, step: int, years: int) -> NepalSimulation:
    """Return a proxy for the simulation, with its clock set to `years` years before the time step `step`.

    It lets a system's method be called as if on another date. Payments made through the proxy are ignored.
    """
    date = sim.clock.day_of(step - years * DAYS_PER_YEAR)
    day_of_year = (sim.clock.day_of_year + step - sim.clock.step - 1) % DAYS_PER_YEAR + 1
    clock = StandIn(sim.clock, step=step - years * DAYS_PER_YEAR, date=date, year=date.year, day_of_year=day_of_year)
    return for_forecast(sim, {}, clock=clock)


def as_date(date: dt.date | str) -> dt.date:
    return dt.date.fromisoformat(date) if isinstance(date, str) else date


def for_forecast(sim: NepalSimulation, orders: dict[tuple[int, str], Order], **attributes: Any) -> NepalSimulation:
    """Return a proxy for the simulation, through which a system can be run just to learn its recurring payments.

    This is used before a run starts, to forecast how much cash each household needs. The proxy ignores one-off
    payments, logged events and recorded rows. Each keyword argument replaces an attribute of the simulation, such as
    `clock`.

    A system can set up a recurring payment in two ways. One made with `ledger.order` would stay in the real ledger and
    be paid twice once the run began. So it is stored in `orders` instead, keyed by (entity, category). One made with
    `ledger.keep` is dropped when the set-up ends, so it can safely go to the real ledger.
    """

    def order(
        entity: int,
        category: str,
        amount: float,
        every: str | Calendar = "step",
        *,
        start: dt.date | str | int | None = None,
        until: dt.date | str | int | None = None,
    ) -> None:
        first = sim.clock.first_step_from(as_date(start)) if isinstance(start, dt.date | str) else start
        last = sim.clock.last_step_until(as_date(until)) if isinstance(until, dt.date | str) else until
        placed = Order(category, amount, every, first or 0)
        orders[entity, category] = placed if last is None else placed._replace(until=last)

    bookings = dict.fromkeys(("post", "book", "book_each", "transfer"), ignore)
    ledger = StandIn(sim.ledger, order=order, **bookings)
    return cast(NepalSimulation, StandIn(sim, log=ignore, record=ignore, ledger=ledger, **attributes))
