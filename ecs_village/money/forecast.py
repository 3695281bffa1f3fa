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

    It starts from today's cash, and adds the standing orders that are foreseen. Each system's `foresee` method can add
    other flows with the `expect` methods. `first` and `last` are the steps that it covers, and `forecast[entity]` is
    the projected cash of the account that pays for an entity.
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
        """Add one expected flow to the forecast. No money moves.

        Args:
            entity: The entity that will receive or pay it. The flow goes to the account that pays for this entity.
            amount: The amount, which is positive for money in.
            on: The step of the flow. It is ignored if the forecast does not cover that step.

        Raises:
            SimulationError: If no account in the forecast pays for the entity.

        Example:
            forecast.expect(household, 20_000, on=harvest_step)
        """
        self.expect_all(entity, [(on, amount)])

    def expect_every(self, entity: int, amount: float, every: str, start: int = 0) -> None:
        """Add a recurring expected flow to the forecast. No money moves.

        Args:
            entity: The entity that will receive or pay it. The flow goes to the account that pays for this entity.
            amount: The amount each time, which is positive for money in.
            every: The name of the calendar on whose steps it falls, such as "month".
            start: The first step on which it can fall.

        Raises:
            SimulationError: If no account in the forecast pays for the entity, or there is no such calendar.
        """
        cells, origin, amount = self._cells, self._starts[entity] - self.first, exact(amount)
        for step in self._clock.steps_on(every, max(start, self.first), self.last):
            cells[origin + step] += amount

    def expect_all(self, entity: int, flows: Iterable[tuple[int, float]]) -> None:
        """Add several expected flows for one entity, each given as a (step, amount) pair. See `expect`."""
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
        """Add expected flows that entities get once for each item that they have, such as each field of a crop.

        Args:
            counts: The number of items of each kind that each entity has, by entity and then by kind.
            flows: The (step, amount) pairs that one item brings, by kind. A kind that is not listed brings nothing.
            less: A cost to subtract from each of those amounts, by entity. It must list every entity in `counts`.

        Raises:
            SimulationError: If no account in the forecast pays for one of the entities.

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
        """Return an array with a value for each step of the forecast: 1 if it is on the calendar `every`, else 0."""
        return self._clock.calendar(every).between(self.first, self.last + 1)  # type: ignore[return-value]

    def cash(self) -> NDArray[np.float64]:
        """Return each account's projected cash at the end of each step, if nothing were borrowed or repaid.

        The array has a row for each of `accounts`, and a column for each step from `first` to `last`. Raises
        `SimulationError` if an expected amount was not a finite number.
        """
        cash = self._flows.cumsum(axis=1)
        if not isfinite(sum(cash[:, -1].tolist())):
            raise SimulationError("A system's `foresee` expected an amount that is not a finite number.")
        return cash

    def __getitem__(self, entity: int) -> NDArray[np.float64]:
        """Return the projected cash, on each step, of the account that pays for an entity."""
        return self.cash()[self._starts[entity] // self._flows.shape[1]]  # type: ignore[no-any-return]


class _Starts(dict[int, int]):
    """For each entity, the index in the forecast's flattened array at which the row of its paying account starts."""

    account_of: Callable[[int], int]

    def __missing__(self, entity: int) -> int:
        account = self.account_of(entity)
        if account not in self:
            raise SimulationError(
                f"The account of entity {account} was opened after this forecast was made. Make a new one with "
                "sim.ledger.forecast."
            )
        return self[account]
