"""Lives whose flows depend only on age, so that they can be added up once and shared."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecs_village.clock import Calendar
from ecs_village.errors import SimulationError
from ecs_village.money.amounts import Floats, checked
from ecs_village.money.orders import Order


class Profile:
    """What a life of some kind pays at each age, from 0 to `last_age`. Make it once, as in a cached function.

    In its orders, `start`, `until` and the steps of a `Calendar` are ages.
    """

    def __init__(self, last_age: int, orders: Iterable[Order]) -> None:
        if not isinstance(last_age, int | np.integer) or last_age < 0:
            raise SimulationError(f"A profile's last age is a whole number of steps, zero or more, not {last_age!r}.")
        self.last_age = int(last_age)
        self.orders = tuple(orders)
        flows = np.zeros((2, last_age + 1))
        self.payments: list[tuple[str, float, Floats]] = []
        for order in self.orders:
            marks, amount = _ages_of(order, self.last_age), checked(order.amount, order.category)
            # As in the order book, the first layer is paid, and the sum of the two is foreseen.
            flows += np.outer([order.paid, int(order.foreseen) - int(order.paid)], marks * amount)
            if order.paid and amount and marks.any():
                self.payments.append((order.category, amount, marks))
        self.layers: list[tuple[int, int, Floats]] = []
        for layer, by_age in enumerate(flows):  # each is cut down to the ages from its first flow to its last
            if len(ages := np.flatnonzero(by_age)):
                self.layers.append((layer, int(ages[0]), by_age[ages[0] : ages[-1] + 1]))

    def __deepcopy__(self, copies: object) -> "Profile":
        return self


class Life(NamedTuple):
    """One entity's life, as a rule gives it to `sim.ledger.keep_lives`."""

    profile: Profile
    """What it pays at each age, and how long it lasts."""
    born: int
    """The step on which its age was 0."""
    own: tuple[Order, ...] = ()
    """Any orders that are this entity's alone, such as its luck. They are dated by step, as usual."""

    def orders(self) -> Iterator[Order]:
        """Yield the same flows as ordinary orders, dated by step."""
        profile, born = self.profile, self.born
        for order in profile.orders:
            every = order.every
            if isinstance(every, Calendar):
                every = Calendar(every.marks, every.offset + born)
            yield order._replace(every=every, start=born + order.start, until=born + min(order.until, profile.last_age))
        yield from self.own


def _ages_of(order: Order, last_age: int) -> Floats:
    """Return 1 for each age at which an order falls due, and 0 for the others."""
    if type(order) is not Order:
        raise SimulationError(f"A profile is made of Order objects, not {order!r}.")
    name, every, first, last = order.category, order.every, order.start, order.until
    if not (isinstance(first, int | np.integer) and isinstance(last, int | np.integer) and first >= 0):
        raise SimulationError(f'The order "{name}" needs whole ages from 0 as `start` and `until`: {first}, {last}.')
    if name == "transfer":
        raise SimulationError(
            'A profile pays one account, so its orders cannot be of "transfer". Use another category.'
        )
    marks, stop = np.zeros(last_age + 1), max(min(last, last_age) + 1, 0)
    if isinstance(every, Calendar):
        first, stop = max(first, every.offset), min(stop, every.offset + len(every.marks))
        if first < stop:
            marks[first:stop] = every.between(first, stop)
    elif every == "step":
        marks[first:stop] = 1
    else:
        raise SimulationError(f'The order "{name}" is in a profile, so `every` is "step" or a Calendar of ages.')
    return marks
