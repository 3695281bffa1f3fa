"""Forecasts of each account's cash over the coming steps."""

from collections.abc import Callable, Iterable, Mapping
from itertools import count
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecs_village.clock import Clock
from ecs_village.errors import SimulationError
from ecs_village.money.amounts import ROUNDER, exact


class Forecast:
    """A projection of every account's cash over the coming steps, which `sim.ledger.forecast` returns.

    It starts from today's cash, and adds the recurring payments (standing orders) that households know about. Each
    system's `foresee` method can add other payments by calling `expect` and the related methods. The forecast covers
    the steps from `first` to `last`. `forecast[entity]` is the projected cash of the account that handles an entity's
    money.
    """

    def __init__(self, clock: Clock, accounts: list[int], flows: NDArray[np.float64], account_of: Callable[[int], int]):
        self.accounts = accounts
        """The entities that hold accounts, in the order of the rows of `cash()`."""
        self.first = clock.step + 1
        self.last = clock.step + flows.shape[1]
        self._clock = clock
        self._flows = np.ascontiguousarray(flows)
        self._cells: Any = self._flows.reshape(-1).data
        self._starts = _Starts(zip(accounts, count(0, flows.shape[1])))
        self._starts.account_of = account_of

    def expect(self, entity: int, amount: float, on: int) -> None:
        """Add one expected payment to the forecast. No money moves.

        Args:
            entity: The entity that will receive or pay the money. An entity with no account of its own uses another's,
                usually its household's.
            amount: The amount, which is positive for money in.
            on: The step of the payment. The payment is ignored if the forecast does not cover that step.

        Raises:
            SimulationError: If the forecast has no account that handles the entity's money.

        Example:
            forecast.expect(household, 20_000, on=harvest_step)
        """
        self.expect_all(entity, [(on, amount)])

    def expect_every(self, entity: int, amount: float, every: str, start: int = 0) -> None:
        """Add a recurring expected payment, such as a monthly wage, to the forecast. No money moves.

        Args:
            entity: The entity that will receive or pay the money. An entity with no account of its own uses another's,
                usually its household's.
            amount: The amount each time, which is positive for money in.
            every: How often it is paid, as the name of one of the clock's calendars, such as "month".
            start: The first step on which it can be paid.

        Raises:
            SimulationError: If the forecast has no account that handles the entity's money, or there is no such
                calendar.
        """
        cells, origin, amount = self._cells, self._starts[entity] - self.first, exact(amount)
        for step in self._clock.steps_on(every, max(start, self.first), self.last):
            cells[origin + step] += amount

    def expect_all(self, entity: int, flows: Iterable[tuple[int, float]]) -> None:
        """Add several expected payments for one entity to the forecast. No money moves.

        Each of `flows` is a (step, amount) pair, and money in is positive. Steps outside the forecast are ignored.
        """
        cells, first, last, origin = self._cells, self.first, self.last, self._starts[entity] - self.first
        for step, amount in flows:
            if first <= step <= last:
                cells[origin + step] += (amount + ROUNDER) - ROUNDER

    def expect_for_each(
        self,
        counts: Mapping[int, Mapping[Any, int]],
        flows: Mapping[Any, list[tuple[int, float]]],
        less: Mapping[int, float],
    ) -> None:
        """Add expected income that depends on how many items each entity has, such as a harvest from each maize field.

        Args:
            counts: The number of items of each kind that each entity has, by entity and then by kind.
            flows: The (step, amount) pairs that one item brings, by kind. A kind that is not listed brings nothing.
            less: Each entity's cost for one item, which is subtracted from each amount in `flows`. It must list every
                entity in `counts`.

        Raises:
            SimulationError: If the forecast has no account that handles the money of one of the entities.

        Example:
            forecast.expect_for_each({household: {"maize": 3}}, {"maize": [(harvest_step, 2000)]}, {household: 150})
        """
        first, last, cells = self.first, self.last, self._cells
        within = {name: [flow for flow in some if first <= flow[0] <= last] for name, some in flows.items()}
        for entity, own in counts.items():
            origin, cost = self._starts[entity] - first, less[entity]
            for name, number in own.items():
                if number and name in within:
                    for step, amount in within[name]:
                        cells[origin + step] += (number * (amount - cost) + ROUNDER) - ROUNDER

    def marks(self, every: str) -> NDArray[np.float64]:
        """Mark the steps of the forecast on which a recurring payment, such as a monthly wage, falls due.

        `every` names the payment's calendar, such as "month" for the first day of each month. The result has a value
        for each step of the forecast: 1 if the payment is due, and 0 if not.
        """
        return self._clock.calendar(every).between(self.first, self.last + 1)  # type: ignore[return-value]

    def cash(self) -> NDArray[np.float64]:
        """Return each account's projected cash at the end of each step, if nothing were borrowed or repaid.

        The array has a row for each of `accounts`, and a column for each step from `first` to `last`. Raises
        `SimulationError` if an expected amount was not a finite number.
        """
        cash = self._flows.cumsum(axis=1)
        if not isfinite(sum(cash[:, -1].tolist())):
            raise SimulationError(
                "A system's `foresee` method added an amount to the forecast that is not a finite number. Check the "
                "amounts that it passes to `forecast.expect` and the related methods."
            )
        return cash

    def __getitem__(self, entity: int) -> NDArray[np.float64]:
        """Return the projected cash on each step for `entity`, in its own account or the one that handles its money."""
        return self.cash()[self._starts[entity] // self._flows.shape[1]]  # type: ignore[no-any-return]


class _Starts(dict[int, int]):
    """A lookup that finds where an entity's expected payments are stored in a forecast.

    A forecast stores one long array: all the steps of the first account, then all those of the second, and so on. This
    dictionary gives the index at which an entity's account begins. An entity without an account of its own, such as a
    child, gets the index of the account that handles its money.
    """

    account_of: Callable[[int], int]

    def __missing__(self, entity: int) -> int:
        account = self.account_of(entity)
        if account not in self:
            raise SimulationError(
                f"The account of entity {account} was opened after this forecast was made. Make a new one with "
                "sim.ledger.forecast."
            )
        return self[account]
