"""What accounts can expect of the coming steps."""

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
    """Today's cash, the foreseen standing orders projected forward, and whatever systems `expect` besides."""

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
        """Count on a flow to or from an entity's finance controller on one step. Beyond the forecast it is ignored."""
        self.expect_all(entity, [(on, amount)])

    def expect_every(self, entity: int, amount: float, every: str, start: int = 0) -> None:
        """Count on a flow on each step of a calendar, from step `start`."""
        cells, origin, amount = self._cells, self._starts[entity] - self.first, exact(amount)
        for step in self._clock.steps_on(every, max(start, self.first), self.last):
            cells[origin + step] += amount

    def expect_all(self, entity: int, flows: Iterable[tuple[int, float]]) -> None:
        """Count on several flows, each a step and an amount."""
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
        """Count on flows that come once for each of some things that entities have, such as fields of a crop.

        `counts` is by entity and then name. `flows` has each name's steps and amounts, and `less` is by entity.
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
        """For each step of the forecast, 1 if it is on a calendar and 0 if not."""
        return self._clock.calendar(every).between(self.first, self.last + 1)  # type: ignore[return-value]

    def cash(self) -> NDArray[np.float64]:
        """Each account's cash at the end of each step, were nothing borrowed or repaid: a row for each account."""
        cash = self._flows.cumsum(axis=1)
        if not isfinite(sum(cash[:, -1].tolist())):
            raise SimulationError("A system's `foresee` expected an amount that is not a finite number.")
        return cash

    def __getitem__(self, entity: int) -> NDArray[np.float64]:
        """The row of `cash()` for an entity's finance controller."""
        return self.cash()[self._starts[entity] // self._flows.shape[1]]  # type: ignore[no-any-return]


class _Starts(dict[int, int]):
    """Where the row of each entity's finance controller starts among the cells."""

    account_of: Callable[[int], int]

    def __missing__(self, entity: int) -> int:
        account = self.account_of(entity)
        if account not in self:
            raise SimulationError(f"The account of entity {account} was opened after this forecast was made.")
        return self[account]
