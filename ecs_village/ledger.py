"""Accounts, and the only ways in which their money can move."""

import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ecs_village.clock import FORESIGHT_YEARS, Calendar
from ecs_village.errors import SimulationError, VillageWarning
from ecs_village.forecast import Forecast
from ecs_village.journal import Journal
from ecs_village.orders import KeptOrders, Order, OrderBook, checked, exact
from ecs_village.rules import Rule, Tracker
from ecs_village.schedule import Slot, System

if TYPE_CHECKING:
    from ecs_village.simulation import Simulation

BALANCES = ("cash", "debt", "reconstruction_loan")
Floats = NDArray[np.float64]

_POSTS_BEFORE_WARNING = 3


class _Balance:
    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name
        self._index = BALANCES.index(name)

    def __get__(self, account: Any, owner: type | None = None) -> float:
        if account is None:
            return self  # type: ignore[return-value]
        world = account._home and account._home[0]()
        row = world.ledger._rows.get(account._home[1]) if world else None
        return 0.0 if row is None else world.ledger.balances.item(self._index, row)

    def __set__(self, account: Any, value: float) -> None:
        raise SimulationError(
            f"{type(account).__name__}.{self._name} changes only through the ledger, so that every movement is "
            "recorded. Use sim.ledger.post(entity, category, amount), or sim.ledger.book for a debt."
        )


class Account:
    """The base of the component that gives its entity an account. The balances are the ledger's."""

    __slots__ = ()
    cash = _Balance()
    debt = _Balance()
    reconstruction_loan = _Balance()


class Ledger:
    """Each account has a row in the arrays `cash`, `debt` and `reconstruction_loan`; other rows hold zero."""

    cash: Floats
    debt: Floats
    reconstruction_loan: Floats

    def __init__(self, sim: "Simulation", journal: Journal | None) -> None:
        self.holders: list[tuple[int, int]] = []
        """For each row ever used, the account's entity and that entity's household."""
        self.balances = np.zeros((len(BALANCES), 0))
        self._sim = sim
        self._world = sim._world
        self._clock = sim.clock
        self._journal = journal
        self._rows: dict[int, int] = {}
        self._steps_in_debt = np.zeros(0)
        self._entry_step = 0
        self._orders = OrderBook(sim.clock, self.row, journal)
        self._widen()

    # One-off flows

    def post(self, entity: int, category: str, amount: float) -> None:
        """A one-off flow on the entity's finance controller; money in is positive. No forecast sees it coming."""
        self.book(entity, category, amount)
        slot = self._sim._running
        steps = slot.posts.setdefault(category, set())
        if len(steps) < _POSTS_BEFORE_WARNING and slot is not self._sim._outside:
            steps.add(self._clock.step)
            if len(steps) == _POSTS_BEFORE_WARNING and type(slot.system).foresee is System.foresee:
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
        row = self.row(entity)
        cash = checked(cash, category)
        if debt or reconstruction_loan:
            debt, reconstruction_loan = checked(debt, category), checked(reconstruction_loan, category)
            if self.debt[row] + debt < 0 or self.reconstruction_loan[row] + reconstruction_loan < 0:
                raise SimulationError(f'"{category}" would take more off entity {entity}\'s debt than it owes.')
        self._enter(row, category, cash, debt, reconstruction_loan)

    def transfer(self, giver: int, receiver: int, cash: float, *, debt: float = 0.0) -> None:
        """Move cash, and perhaps debt, between two entities' finance controllers."""
        self.row(receiver)
        self.book(giver, "transfer", -cash, debt=-debt)
        self.book(receiver, "transfer", cash, debt=debt)

    def book_all(self, category: str, *, cash: Floats | None = None, debt: Floats | None = None) -> None:
        """Change every account's cash or debt at once. The arrays have the rows of `ledger.cash`."""
        journal, rounded = self._journal, None
        if cash is not None:
            rounded = exact(cash)
            self._cash += rounded
            if journal is not None:
                journal.bulk[category, 0].append((self._entry_step, rounded))
        if debt is not None:
            rounded = exact(debt) if rounded is None or debt is not cash else rounded
            self._debt += rounded
            if journal is not None:
                journal.bulk[category, 1].append((self._entry_step, rounded))

    # Standing orders

    def order(
        self,
        entity: int,
        category: str,
        amount: float,
        every: str | Calendar = "step",
        *,
        start: int | None = None,
        until: int | None = None,
    ) -> None:
        """Set or replace this system's standing order for an entity and category. An amount of 0 ends it."""
        self.row(entity)
        order = Order(category, checked(amount, category), every, start or 0)
        order = order if until is None else order._replace(until=until)
        slot = self._sim._running if self._clock.step else self._sim._outside  # set-up's orders outlive it
        held = self._orders.held(slot, entity)
        if order not in held:
            self._orders.set(slot, entity, [*(other for other in held if other.category != category), order])

    def keep(self, rule: Rule[Iterable[Order]]) -> None:
        """Pay today, and forecast, the orders that a rule gives each entity. They lapse on a step without this call."""
        slot, step = self._sim._running, self._clock.step
        kept = slot.kept.get(rule)
        if kept is None:
            if slot is self._sim._outside:
                raise SimulationError("sim.ledger.keep is for a system's `process`. Elsewhere, use sim.ledger.order.")
            kept = slot.kept[rule] = KeptOrders(Tracker(rule, self._sim._view), max(step - 1, 0))
        self._world.catch_up()
        if kept.tracker.stale:
            self._revise(kept)
        kept.finished = step

    def forecast(self, steps: int) -> Forecast:
        """What every account can expect of the next steps, as things stand."""
        most = FORESIGHT_YEARS * self._clock.unit.per_year
        if not 1 <= steps <= most:
            raise SimulationError(f"A forecast covers 1 to {most} steps, not {steps}.")
        self._world.catch_up()
        for slot in self._sim._schedule:
            for kept in slot.kept.values():
                self._revise(kept)
        accounts = sorted(self._rows)
        rows = self.rows(accounts)
        forecast = Forecast(self._clock, accounts, self.cash[rows], self._orders.foreseen(rows, steps), self.account)
        self._sim._foresee(forecast)
        return forecast

    # Reading

    def row(self, entity: int) -> int:
        """The row of the entity's finance controller."""
        self._world.catch_up()
        row = self._rows.get(entity)
        return self._rows[self.account(entity)] if row is None else row

    def cash_of(self, entity: int) -> float:
        """The cash of the entity's finance controller."""
        return self._cash.item(self._rows.get(entity) or self.row(entity))

    def rows(self, accounts: Iterable[int]) -> NDArray[np.intp]:
        """The rows of some entities that hold accounts."""
        return np.array([self._rows[account] for account in accounts], dtype=np.intp)

    def account(self, entity: int) -> int:
        """The entity's finance controller: itself, whoever it names as paying for it, or else its owner's."""
        if not self._world.exists(entity):
            raise self._world.missing(entity)
        subject: int | None = entity
        while subject is not None:
            if subject in self._rows:
                return subject
            if (payer := self._world.linked(subject, pays=True)) in self._rows:
                return payer
            subject = self._world.linked(subject)
        raise SimulationError(f"Entity {entity} has no finance controller, so money cannot flow to or from it.")

    def steps_in_debt(self) -> dict[tuple[int, int], int]:
        """How many steps each account, open or closed, has ended in debt, keyed as in `holders`."""
        totals = dict.fromkeys(self.holders, 0)
        for holder, steps in zip(self.holders, self._steps_in_debt.tolist(), strict=False):
            totals[holder] += int(steps)
        return totals

    # Called by the engine

    def follow(self, entity: int) -> None:
        """Open, close or relabel the entity's account to match its components, and move the orders that it affects."""
        old = self._rows.get(entity)
        wanted = any(isinstance(component, Account) for component in self._world.entities[entity].values())
        holder = (entity, self._world.linked(entity) or entity) if wanted else None
        if holder != (None if old is None else self.holders[old]):
            self._rows.pop(entity, None)
            if holder is not None:
                self._rows[entity] = len(self.holders)
                self.holders.append(holder)
                if len(self.holders) > len(self.cash):
                    self._widen()
        self._move_orders(entity, set())
        new = self._rows.get(entity)
        if old is not None and new is None:
            self._close(old)
        elif old is not None and new != old:
            self.balances[:, new] += self.balances[:, old]
            self.balances[:, old] = 0

    def release(self, entity: int) -> None:
        """End an entity's orders and close its account."""
        self._orders.release(entity)
        if entity in self._rows:
            self._close(self._rows.pop(entity))

    def dismiss(self, slot: Slot) -> None:
        """End all of a system's orders."""
        self._orders.drop(slot)
        self.lapse(slot, unless_kept_on=None)

    def lapse(self, slot: Slot, unless_kept_on: int | None) -> None:
        for rule, kept in list(slot.kept.items()):
            if kept.finished != unless_kept_on:
                self._orders.drop(kept)
                slot.kept.pop(rule).tracker.close()

    def open_step(self) -> None:
        self._orders.post_today()

    def close_step(self) -> None:
        step = self._clock.step
        if step:
            self._steps_in_debt += np.sign(self._debt)
        self._entry_step = step + 1  # what is posted between steps belongs to the next

    def write_up(self) -> None:
        """Check the books, and bring the journal up to the end of this step."""
        unused = np.ones(len(self.cash), dtype=bool)
        unused[list(self._rows.values())] = False
        if not np.isfinite(self.balances).all() or (self.debt < 0).any() or self.balances[:, unused].any():
            raise SimulationError(
                f"By step {self._clock.step} the ledger holds a balance that is not a number, a negative debt, or "
                "money in a row without an account. Check the arrays that a system gives to sim.ledger.book_all."
            )
        if self._journal is not None:
            self._orders.write_up()

    def _revise(self, kept: KeptOrders) -> None:
        for entity, orders in kept.tracker.refresh():
            self._orders.set(kept, entity, orders or ())

    def _move_orders(self, entity: int, seen: set[int]) -> None:
        seen.add(entity)
        self._orders.follow(entity)
        for dependant in self._world.dependants(entity):
            if dependant not in seen:
                self._move_orders(dependant, seen)

    def _enter(self, row: int, category: str, cash: float, debt: float, reconstruction_loan: float) -> None:
        self._cash[row] += cash
        if debt or reconstruction_loan:
            self._debt[row] += debt
            self.balances[2, row] += reconstruction_loan
        if self._journal is not None:
            self._journal.posts[category].append((self._entry_step, row, cash, debt, reconstruction_loan))

    def _close(self, row: int) -> None:
        cash, debt, reconstruction_loan = self.balances[:, row].tolist()
        self._enter(row, "closing", -cash, 0.0, 0.0)
        self._enter(row, "write_off", 0.0, -debt, -reconstruction_loan)

    def _widen(self) -> None:
        extra = max(32, self.balances.shape[1] // 4)
        self.balances = np.pad(self.balances, ((0, 0), (0, extra)))
        self._steps_in_debt = np.pad(self._steps_in_debt, (0, extra))
        self._cash, self._debt = self.balances[0], self.balances[1]
        self._orders.widen(self._cash)
        frozen = self.balances.view()
        frozen.flags.writeable = False
        self.cash, self.debt, self.reconstruction_loan = frozen
