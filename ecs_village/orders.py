"""Standing orders, and the table of what they will pay into each account on each coming step."""

from collections.abc import Callable, Iterable
from math import isfinite
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecs_village.clock import Calendar, Clock
from ecs_village.errors import SimulationError
from ecs_village.rules import Tracker
from ecs_village.schedule import Slot

if TYPE_CHECKING:
    from ecs_village.journal import Journal

Money = TypeVar("Money", float, NDArray[np.float64])

_ROUNDER = 1.5 * 2**28
_LOOK_AHEAD_STEPS = 2_000
_NEVER = 2**62


def exact(amount: Money) -> Money:
    """Round to a multiple of 2**-24, about a 17-millionth of a currency unit.

    Floats add such multiples exactly up to 500 million, so a total does not depend on the order of its terms, an
    order that is withdrawn leaves no residue, and a ledger sums to its balance at any recording interval.
    """
    return (amount + _ROUNDER) - _ROUNDER


def checked(amount: float, category: str) -> float:
    """An amount as the ledger holds it."""
    if type(category) is not str and not isinstance(category, str):
        raise SimulationError(f'A category is text, such as "cash_transfer", not {category!r}.')
    try:
        if isfinite(amount):
            return (float(amount) + _ROUNDER) - _ROUNDER
    except TypeError:
        pass
    raise SimulationError(f'The amount of "{category}" must be a finite number, not {amount!r}.')


class Order(NamedTuple):
    """A recurring flow; money in is positive. `start` and `until` are steps, and both are included."""

    category: str
    amount: float
    every: str | Calendar = "step"
    start: int = 0
    until: int = _NEVER
    foreseen: bool = True
    """Whether forecasts count it. Luck, such as which days will bring work, is not foreseen."""

    @classmethod
    def once(cls, category: str, amount: float, on: int, *, foreseen: bool = True) -> "Order":
        return cls(category, amount, "step", on, on, foreseen)


class Placed:
    """An order in force on one account, from step `first` to step `last`."""

    __slots__ = ("amount", "calendar", "first", "last", "order", "row")

    def __init__(self, order: Order, calendar: Calendar, row: int, first: int) -> None:
        self.order = order
        self.amount = checked(order.amount, order.category)
        self.calendar = calendar
        self.row = row
        self.first = max(first, order.start, calendar.offset)
        self.last = min(order.until, calendar.offset + len(calendar.marks) - 1)


class KeptOrders:
    """The orders that one rule gives for one system."""

    __slots__ = ("finished", "tracker")

    def __init__(self, tracker: Tracker[Iterable[Order]], finished: int) -> None:
        self.tracker = tracker
        self.finished = finished
        """The last step on which the system kept them."""


Source = KeptOrders | Slot


class OrderBook:
    """Holds each entity's orders, and what they add up to.

    A step's orders are in the cash from its start. A change to them takes effect on that step if their system has
    yet to run, and on the next if it has, just as if each system posted its own flows in its turn.
    """

    def __init__(self, clock: Clock, payer: Callable[[int], int], journal: "Journal | None") -> None:
        self.cash: NDArray[np.float64] = np.zeros(0)
        self._clock = clock
        self._payer = payer
        self._journal = journal
        self._held: dict[int, dict[Source, list[Placed]]] = {}
        self._origin = 0
        self._end = min(clock.span, _LOOK_AHEAD_STEPS)
        self._due = np.zeros((2, 0, self._end))
        """By whether foreseen, account and step since `_origin`."""

    def widen(self, cash: NDArray[np.float64]) -> None:
        """Make room for more accounts."""
        self.cash = cash
        self._due = np.pad(self._due, ((0, 0), (0, len(cash) - self._due.shape[1]), (0, 0)))

    def post_today(self) -> None:
        step = self._clock.step
        if step >= self._end:
            self._look_ahead(step)
        column, cash = step - self._origin, self.cash
        cash += self._due[0, :, column]
        cash += self._due[1, :, column]

    def foreseen(self, rows: NDArray[np.intp], steps: int) -> NDArray[np.float64]:
        """What the foreseen orders will pay into some accounts on each of the next steps."""
        step = self._clock.step
        if step + steps >= self._end:
            self._look_ahead(step + steps)
        return self._due[1, rows, step + 1 - self._origin : step + 1 + steps - self._origin]

    def held(self, source: Source, entity: int) -> list[Order]:
        return [placed.order for placed in self._held.get(entity, {}).get(source, ())]

    def set(self, source: Source, entity: int, orders: Iterable[Order]) -> None:
        """Make these the orders that a source has on an entity. Those that it had already are left in place."""
        first = self._first_step(source)
        held = self._held.setdefault(entity, {})
        old, new, row = list(held.get(source, ())), [], None
        for order in orders:
            for placed in old:
                if placed.order == order:
                    old.remove(placed)
                    new.append(placed)
                    break
            else:
                if type(order) is not Order:
                    raise SimulationError(f"A rule for standing orders must yield Order objects, not {order!r}.")
                if order.amount != 0 and order.until >= first:
                    row = self._payer(entity) if row is None else row
                    new.append(self._place(order, row, first))
        for placed in old:
            self._withdraw(placed, first)
        if new:
            held[source] = new
        else:
            held.pop(source, None)
            if not held:
                del self._held[entity]

    def follow(self, entity: int) -> None:
        """Move an entity's orders to whoever now pays for it."""
        for source, orders in self._held.get(entity, {}).items():
            row, first = self._payer(entity), self._first_step(source)
            for index, placed in enumerate(orders):
                if placed.row != row:
                    self._withdraw(placed, first)
                    orders[index] = self._place(placed.order, row, first)

    def release(self, entity: int) -> None:
        for source, orders in self._held.pop(entity, {}).items():
            first = self._first_step(source)
            for placed in orders:
                self._withdraw(placed, first)

    def drop(self, source: Source) -> None:
        for entity in [entity for entity, held in self._held.items() if source in held]:
            self.set(source, entity, ())

    def write_up(self) -> None:
        """Enter in the journal what the orders still in force have paid, up to the end of this step."""
        step = self._clock.step
        for placed in self._all():
            self._enter(placed, step)
            placed.first = max(placed.first, step + 1)

    def _first_step(self, source: Source) -> int:
        return max(self._clock.step, source.finished + 1)

    def _place(self, order: Order, row: int, first: int) -> Placed:
        every = order.every
        placed = Placed(order, every if type(every) is Calendar else self._clock.calendar(every), row, first)  # type: ignore[arg-type]
        self._pay(placed, placed.first, placed.amount)
        return placed

    def _withdraw(self, placed: Placed, first: int) -> None:
        self._pay(placed, max(first, placed.first), -placed.amount)
        self._enter(placed, first - 1)

    def _pay(self, placed: Placed, first: int, amount: float) -> None:
        if first == self._clock.step and first <= placed.last and first in placed.calendar:
            self.cash[placed.row] += amount
        self._project(placed, first, amount)

    def _project(self, placed: Placed, first: int, amount: float) -> None:
        stop = min(placed.last + 1, self._end)
        if first < stop:
            marks, offset, origin = placed.calendar.marks, placed.calendar.offset, self._origin
            layer = 1 if placed.order.foreseen else 0
            if stop - first == 1:
                self._due[layer, placed.row, first - origin] += amount * marks.item(first - offset)
            else:
                due = self._due[layer, placed.row, first - origin : stop - origin]
                due += amount * marks[first - offset : stop - offset]

    def _enter(self, placed: Placed, last: int) -> None:
        last = min(last, placed.last)
        if self._journal is not None and placed.first <= last:
            self._journal.add_span(
                placed.row, placed.order.category, placed.amount, placed.calendar, placed.first, last
            )

    def _look_ahead(self, last: int) -> None:
        self._origin = self._clock.step
        self._end = min(self._clock.span, last + _LOOK_AHEAD_STEPS)
        self._due = np.zeros((2, len(self.cash), self._end - self._origin))
        for placed in self._all():
            self._project(placed, max(placed.first, self._origin), placed.amount)

    def _all(self) -> list[Placed]:
        return [placed for held in self._held.values() for orders in held.values() for placed in orders]
