"""Accounts, and the only ways in which their money can move."""

import datetime as dt
import warnings
from collections.abc import Callable, Iterable
from math import inf
from typing import TYPE_CHECKING, Any

import numpy as np

from ecs_village.clock import FORESIGHT_YEARS, Calendar
from ecs_village.documents import Place
from ecs_village.errors import SimulationError, VillageWarning, ended
from ecs_village.forecast import Forecast
from ecs_village.journal import Journal
from ecs_village.orders import ROUNDER, KeptOrders, Order, OrderBook, checked, exact
from ecs_village.rules import Rule, Tracker
from ecs_village.schedule import Slot
from ecs_village.settings import convert

if TYPE_CHECKING:
    from ecs_village.simulation import Simulation

BALANCES = ("cash", "debt", "reconstruction_loan")

_POSTS_BEFORE_WARNING = 3
_ZERO, _ROUNDER = np.array(0.0), np.array(ROUNDER)  # numpy takes an array operand faster than a float


class _Balance:
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        self._index = BALANCES.index(name)

    def __get__(self, account: Any, owner: type | None = None) -> float:
        if account is None:
            return self  # type: ignore[return-value]
        world = account._home and account._home[0]()
        row = world.ledger._rows.get(account._home[1]) if world else None
        if world and world.ledger._view._cell is not None:
            world.ledger._view._look_again_next_step()
        return 0.0 if row is None else world.ledger._cells[self._index][row]

    def __set__(self, account: Any, value: float) -> None:
        raise SimulationError(
            f"{type(account).__name__}.{self._name} changes only through the ledger, so that every movement is "
            "recorded. Use sim.ledger.post(entity, category, amount), or sim.ledger.book for a debt."
        )


class Account:
    """The base of the component that gives its entity an account. The balances are the ledger's."""

    __slots__ = ()
    _is_account = True
    cash = _Balance()
    debt = _Balance()
    reconstruction_loan = _Balance()


class Ledger:
    """Each account has a row in the arrays of balances, and a row is never used again."""

    def __init__(self, sim: "Simulation", journal: Journal | None) -> None:
        self.holders: list[tuple[int, int]] = []
        """For each row ever used, the account's entity and that entity's household."""
        self.balances = np.zeros((len(BALANCES), 0))
        self._sim = sim
        self._world = sim._world
        self._view = sim._view
        self._clock = sim.clock
        self._journal = journal
        self._rows: dict[int, int] = {}
        self._steps_in_debt = np.zeros(0, dtype=int)
        self._borrowed = np.zeros(0)
        self._recent_debts: list[bytes] = []
        self._entry_step = 0
        self._settled_on = -1
        self._unsettled_by: Slot | None = None
        """A system that took money after this step's shortfalls had been covered."""
        self._warned_of_overdraft = False
        self._closed = False
        self._transferred = 0.0
        self._rate = 0.0, _ZERO
        self._orders = OrderBook(sim.clock, self.row, journal)
        self.open_step = self._orders.post_today
        self._widen()

    # One-off flows

    def post(self, entity: int, category: str, amount: float) -> None:
        """A one-off flow on the entity's finance controller; money in is positive. No forecast sees it coming."""
        self.book(entity, category, amount)
        slot = self._sim._running
        steps = slot.posts.setdefault(category, set())
        if len(steps) < _POSTS_BEFORE_WARNING and slot is not self._sim._outside:
            steps.add(self._clock.step)
            if len(steps) == _POSTS_BEFORE_WARNING and "foresee" not in vars(type(slot.system)):
                warnings.warn(
                    f'{type(slot.system).__name__} keeps posting "{category}", and households are not forecasting '
                    "it. Use sim.ledger.order if they can count on it, or sim.ledger.book if it is a surprise.",
                    VillageWarning,
                    stacklevel=2,
                )

    def book(
        self, entity: int, category: str, cash: float = 0.0, *, debt: float = 0.0, reconstruction_loan: float = 0.0
    ) -> None:
        """Change any of the balances of the entity's finance controller, in one entry."""
        row = self._rows[entity] if type(entity) is int and entity in self._rows else self.row(entity)
        if debt or reconstruction_loan:
            debt, reconstruction_loan = checked(debt, category), checked(reconstruction_loan, category)
            if self._cells[1][row] + debt < 0 or self._cells[2][row] + reconstruction_loan < 0:
                raise SimulationError(f'"{category}" would take more off entity {entity}\'s debt than it owes.')
        elif cash == 0:
            return
        self._enter(row, category, checked(cash, category), debt, reconstruction_loan)

    def transfer(self, giver: int, receiver: int, cash: float, *, debt: float = 0.0) -> None:
        """Move cash, and perhaps debt, between two entities' finance controllers."""
        row = self.row(receiver)
        if debt and self._cells[1][row] + checked(debt, "transfer") < 0:
            raise SimulationError(f"That transfer would take more off entity {receiver}'s debt than it owes.")
        self.book(giver, "transfer", -cash, debt=-debt)
        self._enter(row, "transfer", exact(float(cash)), exact(float(debt)), 0.0)

    def borrow_shortfalls(self) -> None:
        """Turn every account's negative cash into debt."""
        overdrawn = np.minimum(self._cash, _ZERO)
        self._settled_on, self._unsettled_by = self._entry_step, None
        self._cash -= overdrawn
        self._debt -= overdrawn
        self._borrowed -= overdrawn
        if self._journal is not None:
            self._journal.overdrafts.append((self._entry_step, overdrawn.tobytes()))

    def charge_interest(self, rate: float, *, exempt: Iterable[int] = ()) -> None:
        """Add a step's interest to every account's debt, except those of the `exempt` entities."""
        if rate != self._rate[0]:
            if not 0 <= rate < inf:
                raise SimulationError(f"A rate of interest must be zero or more, not {rate}.")
            self._rate = rate, np.array(rate)
        interest = self._debt * self._rate[1]
        interest += _ROUNDER  # as `exact` does, without new arrays
        interest -= _ROUNDER
        for entity in exempt:
            interest[self.row(entity)] = 0
        self._debt += interest
        if self._journal is not None:
            self._journal.interest.append((self._entry_step, interest.tobytes()))

    # Standing orders

    def order(
        self,
        entity: int,
        category: str,
        amount: float,
        every: str | Calendar = "step",
        *,
        start: dt.date | int | None = None,
        until: dt.date | int | None = None,
    ) -> None:
        """Set or replace this system's standing order for an entity and category. An amount of 0 ends it.

        `start` and `until` are dates or steps, and both are included.
        """
        if self._closed:
            raise ended()
        self.row(entity)
        first = self._step(start, self._clock.first_step_from)
        last = self._step(until, self._clock.last_step_until)
        order = Order(category, checked(amount, category), every, first or 0)
        order = order if last is None else order._replace(until=last)
        slot = self._sim._running if self._clock.step else self._sim._outside  # set-up's orders outlive it
        held = self._orders.held(slot, entity)
        if order not in held:
            self._orders.set(slot, entity, [*(other for other in held if other.category != category), order])
            if self._settled_on == self._entry_step:
                self._unsettled_by = slot

    def keep(self, rule: Rule[Iterable[Order]]) -> None:
        """Pay today, and forecast, the orders that a rule gives each entity. They lapse on a step without this call."""
        slot, step = self._sim._running, self._clock.step
        kept = slot.kept.get(rule)
        if kept is None:
            if slot is self._sim._outside:
                raise SimulationError("sim.ledger.keep is for a system's `process`. Elsewhere, use sim.ledger.order.")
            kept = slot.kept[rule] = KeptOrders(Tracker(rule, self._view), slot, max(step - 1, 0))
            slot.stale.append(kept.tracker.stale)
        self._view._settle()
        if kept.tracker.stale:
            self._revise(kept)
        kept.finished = step

    def forecast(self, steps: int) -> Forecast:
        """What every account can expect of the next steps, as things stand."""
        most = FORESIGHT_YEARS * self._clock.unit.per_year
        if not 1 <= steps <= most:
            raise SimulationError(f"A forecast covers 1 to {most} steps, not {steps}.")
        self._view._look_again_now()
        for slot in self._sim._schedule:
            for kept in slot.kept.values():
                self._revise(kept)
        accounts = sorted(self._rows)
        flows = self._orders.foreseen([*map(self._rows.__getitem__, accounts)], steps)
        flows[:, 0] += self.cash_of(accounts)
        forecast = Forecast(self._clock, accounts, flows, self.account)
        self._sim._foresee(forecast)
        return forecast

    # Reading

    def row(self, entity: int) -> int:
        """The row of the entity's finance controller."""
        self._world.catch_up()
        row = self._rows.get(entity) if isinstance(entity, int) else None
        return self._rows[self.account(entity)] if row is None else row

    def cash_of(self, accounts: Iterable[int]) -> list[float]:
        """The cash of each of some entities that hold accounts."""
        try:
            return [*map(self._cells[0].__getitem__, map(self._rows.__getitem__, accounts))]
        except KeyError as missing:
            raise SimulationError(f"Entity {missing} holds no account.") from None

    def balances_of(self, accounts: Iterable[int]) -> list[list[float]]:
        """The cash, debt and reconstruction loan of each of some entities that hold accounts."""
        return self.balances[:, [*map(self._rows.__getitem__, accounts)]].T.tolist()  # type: ignore[no-any-return]

    def borrowed(self, entity: int) -> float:
        """All the shortfalls that an entity's finance controller has had to borrow so far."""
        return float(self._borrowed[self.row(entity)])

    def account(self, entity: int) -> int:
        """The entity's finance controller: itself, whoever it names as paying for it, or else its owner's."""
        if not self._world.exists(entity):
            raise self._world.missing(entity)
        controller = self._controller(entity)
        if controller is None:
            raise SimulationError(f"Entity {entity} has no finance controller, so money cannot flow to or from it.")
        return controller

    def steps_in_debt(self) -> dict[tuple[int, int], int]:
        """How many steps each account, open or closed, has ended in debt, keyed as in `holders`."""
        self._count_debts()
        totals = dict.fromkeys(self.holders, 0)
        for holder, steps in zip(self.holders, self._steps_in_debt.tolist(), strict=False):
            totals[holder] += steps
        return totals

    # Called by the engine

    def follow(self, entity: int) -> None:
        """Open, close or relabel the entity's account to match its components, and move the orders that it affects."""
        old = self._rows.get(entity)
        wanted = any(self._world.stores[kind].is_account for kind in self._world.entities[entity])
        holder = (entity, self._world.payer_and_owner(entity)[1] or entity) if wanted else None
        if holder != (None if old is None else self.holders[old]):
            self._rows.pop(entity, None)
            if holder is not None:
                self._rows[entity] = len(self.holders)
                self.holders.append(holder)
                if len(self.holders) > len(self._cash):
                    self._widen()
        self._move_orders(entity, set())
        new = self._rows.get(entity)
        if old is not None and new is None:
            self._close(old)
        elif old is not None and new != old:
            self.balances[:, new] += self.balances[:, old]
            self.balances[:, old] = 0
            self._borrowed[new] = self._borrowed[old]

    def release(self, entity: int) -> None:
        """End an entity's orders and close its account."""
        self._orders.release(entity)
        if entity in self._rows:
            self._close(self._rows.pop(entity))

    def dismiss(self, slot: Slot) -> None:
        """End all of a system's orders."""
        self._orders.drop(slot)
        self.lapse(slot)

    def end_turn(self, slot: Slot) -> None:
        """End the orders that a system did not keep today, and bring the others up to date from tomorrow."""
        for rule, kept in tuple(slot.kept.items()):
            if kept.finished != self._clock.step:
                self.lapse(slot, rule)
            elif kept.tracker.stale:
                self._revise(kept)

    def lapse(self, slot: Slot, *rules: Rule[Any]) -> None:
        """End the orders that a system kept by some rules, or by all of them."""
        for rule in rules or tuple(slot.kept):
            kept = slot.kept.pop(rule)
            self._orders.drop(kept)
            kept.tracker.close()
            slot.stale = [stale for stale in slot.stale if stale is not kept.tracker.stale]

    def close_step(self) -> None:
        step = self._clock.step
        self._orders.turn = inf
        self._entry_step = step + 1  # what is posted between steps belongs to the next
        if self._unsettled_by is not None:
            self._warn_of_overdraft(self._unsettled_by)
        if step:
            self._recent_debts.append(self._debt.tobytes())
            if not step % 256:
                self._count_debts()

    def write_up(self) -> None:
        """Check the books, and bring the journal up to the end of this step."""
        if not np.isfinite(self.balances).all():
            raise SimulationError(f"By step {self._clock.step} a balance has grown too large to be held as a number.")
        if self._journal is not None:
            self._orders.write_up()

    def close(self) -> None:
        self._closed = True

    def _warn_of_overdraft(self, slot: Slot) -> None:
        self._unsettled_by = None
        if not self._warned_of_overdraft and self._cash.min() < 0:
            self._warned_of_overdraft = True
            warnings.warn(
                f"{type(slot.system).__name__} takes money after the day's shortfalls have been borrowed, so step "
                f"{self._clock.step} ends with negative cash that does not count as debt. Add it before FinanceSystem.",
                VillageWarning,
                stacklevel=2,
            )

    def _count_debts(self) -> None:
        debts = np.frombuffer(b"".join(self._recent_debts)).reshape(len(self._recent_debts), len(self._steps_in_debt))
        self._steps_in_debt += np.count_nonzero(debts, axis=0)
        self._recent_debts.clear()

    def _step(self, moment: Any, step_of: Callable[[dt.date], int]) -> Any:
        if isinstance(moment, dt.date | str):
            return step_of(convert(dt.date, moment, "start or until", Place("sim.ledger.order")))
        return moment

    def _controller(self, entity: int | None) -> int | None:
        while entity is not None and entity not in self._rows:
            payer, entity = self._world.payer_and_owner(entity)
            if payer in self._rows:
                return payer
        return entity

    def _revise(self, kept: KeptOrders) -> None:
        for entity, orders in kept.tracker.refresh():
            self._orders.set(kept, entity, orders or ())

    def _move_orders(self, entity: int, seen: set[int]) -> None:
        seen.add(entity)
        self._orders.follow(entity, self._rows.get(self._controller(entity) or 0))
        for dependant in self._world.dependants(entity):
            if dependant not in seen:
                self._move_orders(dependant, seen)

    def _enter(self, row: int, category: str, cash: float, debt: float, reconstruction_loan: float) -> None:
        if self._closed:
            raise ended()
        self._cells[0][row] += cash
        if category == "transfer":
            self._transferred += cash - debt
        if self._settled_on == self._entry_step and cash < 0:
            self._unsettled_by = self._sim._running
        if debt or reconstruction_loan:
            self._cells[1][row] += debt
            self._cells[2][row] += reconstruction_loan
        if self._journal is not None:
            self._journal.posts[category] += self._entry_step, row, cash, debt, reconstruction_loan

    def _close(self, row: int) -> None:
        cash, debt, reconstruction_loan = self.balances[:, row].tolist()
        self._enter(row, "closing", -cash, 0.0, 0.0)
        self._enter(row, "write_off", 0.0, -debt, -reconstruction_loan)

    def _widen(self) -> None:
        self._count_debts()
        extra = max(32, self.balances.shape[1] // 4)
        self.balances = np.pad(self.balances, ((0, 0), (0, extra)))
        self._steps_in_debt = np.pad(self._steps_in_debt, (0, extra))
        self._borrowed = np.pad(self._borrowed, (0, extra))
        self.bind_views()

    def bind_views(self) -> None:
        self._cash, self._debt = self.balances[0], self.balances[1]
        self._orders.widen(self._cash)
        # One number is read or written three times as fast through a memoryview as through an array.
        self._cells: list[Any] = [balance.data for balance in self.balances]
