"""Standing orders, and the table of what they will pay into each account on each coming step."""

from collections.abc import Callable, Iterable
from math import inf, isfinite
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ecs_village.clock import Calendar, Clock
from ecs_village.errors import SimulationError
from ecs_village.rules import Tracker
from ecs_village.schedule import Slot

if TYPE_CHECKING:
    from ecs_village.journal import Journal

Money = TypeVar("Money", float, NDArray[np.float64])

ROUNDER = 1.5 * 2**32
_LOOK_AHEAD_STEPS = 1_500
_STEP = (int, np.integer)
_NEVER = 2**62
_PAID, _FORESEEN = range(2)
_BOTH = slice(None)


def exact(amount: Money) -> Money:
    """Round to a multiple of 2**-20, about a millionth of a currency unit.

    Floats add such multiples exactly up to 8 billion, so a total does not depend on the order of its terms, an
    order that is withdrawn leaves no residue, and a ledger sums to its balance at any recording interval.
    """
    return (amount + ROUNDER) - ROUNDER


def checked(amount: float, category: str) -> float:
    """An amount as the ledger holds it."""
    if not isinstance(category, str):
        raise SimulationError(f'A category is text, such as "cash_transfer", not {category!r}.')
    try:
        if isfinite(amount):
            return (float(amount) + ROUNDER) - ROUNDER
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
    paid: bool = True
    """An order that is not paid is only an expectation, such as the average that luck will bring."""

    @classmethod
    def once(cls, category: str, amount: float, on: int, *, foreseen: bool = True, paid: bool = True) -> "Order":
        return tuple.__new__(cls, (category, amount, "step", on, on, foreseen, paid))


class Placed:
    """An order in force on one account, from step `first` to step `last`. With no calendar it pays on every step."""

    __slots__ = ("amount", "calendar", "first", "last", "layer", "order", "row")

    def __init__(self, order: Order, clock: Clock, row: int, first: int) -> None:
        category, amount, every, start, until, foreseen, paid = self.order = order
        if not isinstance(start, _STEP) or not isinstance(until, _STEP):
            raise SimulationError(f'The order "{category}" needs whole steps as `start` and `until`: {start}, {until}.')
        self.amount = checked(amount, category)
        self.layer = (_BOTH if foreseen else _PAID) if paid else _FORESEEN
        self.row = row
        self.first = start if start > first else first
        self.last = until
        self.calendar = None
        if every != "step" and every != clock.unit:
            self.calendar = calendar = every if isinstance(every, Calendar) else clock.calendar(every)
            self.first = max(self.first, calendar.offset)
            self.last = min(until, calendar.offset + len(calendar.marks) - 1)


class KeptOrders:
    """The orders that one rule gives for one system."""

    __slots__ = ("finished", "slot", "tracker")

    def __init__(self, tracker: Tracker[Iterable[Order]], slot: Slot, finished: int) -> None:
        self.slot = slot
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
        self.turn: float = inf
        """The position of the system that is running. Between steps, every turn is over."""
        self._clock = clock
        self._payer = payer
        self._journal = journal
        self._held: dict[int, dict[Source, list[Placed]]] = {}
        self._has_transfers = False
        self._origin = 0
        self._end = min(clock.span, _LOOK_AHEAD_STEPS)
        self._due = np.zeros((2, 0, self._end))
        """By layer, account and step since `_origin`."""

    def widen(self, cash: NDArray[np.float64]) -> None:
        """Make room for more accounts."""
        self.cash = cash
        self._hold(np.pad(self._due, ((0, 0), (0, len(cash) - self._due.shape[1]), (0, 0))))

    def post_today(self) -> None:
        step = self._clock.step
        if step >= self._end:
            self._look_ahead(step)
        self.cash += self._due[_PAID, :, step - self._origin]

    def foreseen(self, rows: list[int], steps: int) -> NDArray[np.float64]:
        """What the foreseen orders will pay into some accounts on each of the next steps."""
        step = self._clock.step
        if step + steps >= self._end:
            self._look_ahead(step + steps)
        return self._due[_FORESEEN, rows, step + 1 - self._origin : step + 1 + steps - self._origin]

    def held(self, source: Source, entity: int) -> list[Order]:
        return [placed.order for placed in self._held.get(entity, {}).get(source, ())]

    def transfers_today(self, slot: Slot) -> float:
        """What a system's orders in the category "transfer" add up to on this step."""
        step = self._clock.step
        sources: list[Source] = [slot, *slot.kept.values()]
        return sum(
            placed.amount
            for held in (self._held.values() if self._has_transfers else ())
            for source in sources
            for placed in held.get(source, ())
            if placed.order.category == "transfer" and placed.order.paid and placed.order.start <= step <= placed.last
            if placed.calendar is None or step in placed.calendar
        )

    def set(self, source: Source, entity: int, orders: Iterable[Order]) -> None:
        """Make these the orders that a source has on an entity. Those that it had already are left in place."""
        first = self._first_step(source)
        held = self._held.get(entity) or {}
        old, new, row = held.pop(source, []), [], None
        try:
            for order in orders:
                for index, placed in enumerate(old):
                    if placed.order == order:
                        new.append(old.pop(index))
                        break
                else:
                    if type(order) is not Order:
                        raise SimulationError(f"A rule for standing orders must yield Order objects, not {order!r}.")
                    if order.amount != 0 and order.until >= first and (order.paid or order.foreseen):
                        row = self._payer(entity) if row is None else row
                        new.append(self._place(order, row, first))
            while old:
                self._withdraw(old.pop(), first)
        finally:  # an order that is refused leaves the others as they were
            if new or old:
                held[source] = new + old
                self._held[entity] = held
            elif not held:
                self._held.pop(entity, None)

    def follow(self, entity: int, row: int | None) -> None:
        """Move an entity's orders to the row of whoever now pays for it. If nobody does, they end."""
        if row is None:
            for source in self._held.get(entity, ()):
                if isinstance(source, KeptOrders):
                    source.tracker.stale.add(entity)
            return self.release(entity)
        for source, orders in self._held.get(entity, {}).items():
            first = self._first_step(source)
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
        step = self._clock.step
        if isinstance(source, Slot):
            return step + 1 if source.position < self.turn else step
        return step + 1 if source.finished == step or source.slot.position < self.turn else step

    def _place(self, order: Order, row: int, first: int) -> Placed:
        placed = Placed(order, self._clock, row, first)
        if order.category == "transfer":
            self._has_transfers = True
        (self._pay if placed.first == self._clock.step else self._project)(placed, placed.first, placed.amount)
        return placed

    def _withdraw(self, placed: Placed, first: int) -> None:
        if first <= placed.last:
            self._pay(placed, max(first, placed.first), -placed.amount)
        if placed.order.paid:
            self._enter(placed, first - 1)

    def _pay(self, placed: Placed, first: int, amount: float) -> None:
        is_today = first == self._clock.step and first <= placed.last and placed.order.paid
        if is_today and (placed.calendar is None or first in placed.calendar):
            self.cash[placed.row] += amount
        self._project(placed, first, amount)

    def _project(self, placed: Placed, first: int, amount: float) -> None:
        stop = placed.last + 1 if placed.last < self._end else self._end
        if first < stop:
            calendar, origin = placed.calendar, self._origin
            if calendar is None and stop - first == 1:
                cell = placed.row * (self._end - origin) + first - origin
                if placed.order.paid:
                    self._cells[cell] += amount
                if placed.order.foreseen:
                    self._cells[cell + len(self._cells) // 2] += amount
            else:
                due = self._due[placed.layer, placed.row, first - origin : stop - origin]
                due += amount if calendar is None else amount * calendar.between(first, stop)

    def _enter(self, placed: Placed, last: int) -> None:
        if self._journal is not None and placed.order.paid and placed.first <= (last := min(last, placed.last)):
            self._journal.add_span(
                placed.row, placed.order.category, placed.amount, placed.calendar, placed.first, last
            )

    def _look_ahead(self, last: int) -> None:
        self._origin = self._clock.step
        self._end = min(self._clock.span, last + _LOOK_AHEAD_STEPS)
        self._hold(np.zeros((2, len(self.cash), self._end - self._origin)))
        for placed in self._all():
            self._project(placed, max(placed.first, self._origin), placed.amount)

    def _hold(self, due: NDArray[np.float64]) -> None:
        self._due = due
        self._cells: Any = due.reshape(-1).data

    def _all(self) -> list[Placed]:
        return [placed for held in self._held.values() for orders in held.values() for placed in orders]
