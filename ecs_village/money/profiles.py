"""Flows of money that depend only on age, such as an animal's, so that they can be computed once and shared."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ecs_village.clock import Calendar
from ecs_village.errors import SimulationError
from ecs_village.money.amounts import Floats, checked
from ecs_village.money.orders import ByAge, Order

_FEW_AGES = 8
"""An order that falls due at no more ages than this is added age by age, which is quicker than adding an array."""


class Profile:
    """The income and costs that one kind of entity, such as a goat, brings at each age from 0 to `last_age`.

    Many entities can share a profile. Each has its own `Life`, which pairs the profile with the entity's step of birth.
    Create each profile only once, for example in a cached function, and reuse it.

    Args:
        last_age: The age, in steps, at which the life ends.
        orders: The recurring payments, as `Order` objects. Their `start` and `until` are read as ages in steps, and
            not as steps of the run. Their `every` must be "step", or a `Calendar` whose steps are also read as ages.

    Raises:
        SimulationError: If an age is not a whole number, `last_age` or a `start` is negative, or an order has a named
            calendar or the category "transfer".

    Example:
        goat = Profile(700, [Order("fodder", -5), Order("goat_sale", 9000, start=700, until=700)])
    """

    def __init__(self, last_age: int, orders: Iterable[Order]) -> None:
        if not isinstance(last_age, int | np.integer) or last_age < 0:
            raise SimulationError(
                f"A Profile's `last_age` must be a whole number of steps, zero or more, not {last_age!r}."
            )
        self.last_age = int(last_age)
        self.orders = tuple(orders)
        self.frequent_payments: list[tuple[str, float, Floats]] = []
        """The paid orders that fall due at many ages: each one's category, amount, and a 1 or 0 for every age."""
        self.single_payments: list[tuple[str, float, int]] = []
        """The category, amount and age of each payment of the other paid orders."""
        self.flows = ByAge([], [])
        """The flows of all the orders by age, ready to be added to the table of coming payments."""
        frequent = np.zeros((2, last_age + 1))
        for order in self.orders:
            marks, amount = _ages_of(order, self.last_age), checked(order.amount, order.category)
            if not amount:
                continue
            # As in the order book, the first layer is paid, and the sum of the two is foreseen.
            signs = int(order.paid), int(order.foreseen) - int(order.paid)
            if len(ages := np.flatnonzero(marks)) > _FEW_AGES:
                frequent += np.outer(signs, marks * amount)
                if order.paid:
                    self.frequent_payments.append((order.category, amount, marks))
                continue
            for age, flow in zip(ages.tolist(), (marks[ages] * amount).tolist(), strict=True):
                self.flows.singles.extend((layer, age, sign * flow) for layer, sign in enumerate(signs) if sign)
                if order.paid:
                    self.single_payments.append((order.category, flow, age))
        for layer, by_age in enumerate(frequent):  # each is cut down to the ages from its first flow to its last
            if len(ages := np.flatnonzero(by_age)):
                self.flows.spells.append((layer, int(ages[0]), by_age[ages[0] : ages[-1] + 1]))

    def __deepcopy__(self, copies: object) -> "Profile":
        return self


class Life(NamedTuple):
    """The income and costs of one entity, such as a goat, over its lifetime.

    It pairs a `Profile`, which gives the payments at each age, with the entity's step of birth. To have the payments
    made, return it from a `@rule` function, and pass that function to `sim.ledger.keep_lives`.
    """

    profile: Profile
    """The flows at each age, and the age at which the life ends."""
    born: int
    """The step on which the entity's age was 0."""

    def orders(self) -> Iterator[Order]:
        """Yield this entity's lifetime payments as `Order` objects, with their ages converted to steps of the run."""
        profile, born = self.profile, self.born
        for order in profile.orders:
            every = order.every
            if isinstance(every, Calendar):
                every = Calendar(every.marks, every.offset + born)
            yield order._replace(every=every, start=born + order.start, until=born + min(order.until, profile.last_age))


def _ages_of(order: Order, last_age: int) -> Floats:
    """Return an array with a value for each age from 0 to `last_age`: 1 if the payment `order` is due then, else 0."""
    if type(order) is not Order:
        raise SimulationError(
            f"A profile is made of Order objects, not {order!r}. "
            "Give Profile a list of payments, each written as Order(category, amount)."
        )
    name, every, first, last = order.category, order.every, order.start, order.until
    if not (isinstance(first, int | np.integer) and isinstance(last, int | np.integer) and first >= 0):
        raise SimulationError(
            f'The order "{name}" is in a Profile, so it needs whole ages from 0, counted in steps, as `start` and '
            f"`until`, not {first} and {last}. "
            "Both must be integers, and `start` cannot be negative."
        )
    if name == "transfer":
        raise SimulationError(
            'An order in a Profile cannot have the category "transfer". That category is for money that moves between '
            "two accounts, and a Profile pays only one. Use another category."
        )
    marks, stop = np.zeros(last_age + 1), max(min(last, last_age) + 1, 0)
    if isinstance(every, Calendar):
        first, stop = max(first, every.offset), min(stop, every.offset + len(every.marks))
        if first < stop:
            marks[first:stop] = every.between(first, stop)
    elif every == "step":
        marks[first:stop] = 1
    else:
        raise SimulationError(
            f'The order "{name}" is in a Profile, whose payments depend on age and not on the date. Its `every` must '
            'therefore be "step" or a Calendar of ages, and not a name such as "month".'
        )
    return marks
