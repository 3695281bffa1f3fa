"""What accounts can expect of the coming steps."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ecs_village.clock import Calendar, Clock
from ecs_village.errors import SimulationError
from ecs_village.orders import exact


class Forecast:
    """The foreseen standing orders projected forward, and whatever systems `expect` besides."""

    def __init__(
        self,
        clock: Clock,
        accounts: list[int],
        cash: NDArray[np.float64],
        flows: NDArray[np.float64],
        account_of: Callable[[int], int],
    ) -> None:
        self.accounts = accounts
        """The entities that hold accounts, in the order of the rows of `cash()`."""
        self.first = clock.step + 1
        self.last = clock.step + flows.shape[1]
        self._clock = clock
        self._flows = np.ascontiguousarray(flows)
        self._flows[:, 0] += cash
        self._account_of = account_of
        self._index = {account: index for index, account in enumerate(accounts)}

    def expect(self, entity: int, amount: float, on: int) -> None:
        """Count on a flow to or from an entity's finance controller on one step. Beyond the forecast it is ignored."""
        if self.first <= on <= self.last:
            self._flows[self._row(entity), on - self.first] += exact(amount)

    def expect_every(self, entity: int, amount: float, every: str, start: int = 0) -> None:
        """Count on a flow on each step of a calendar, from step `start`."""
        skipped = max(start - self.first, 0)
        flows = self._flows[self._row(entity), skipped:]
        flows += exact(amount) * self.marks(every)[skipped:]

    def expect_table(self, entities: Sequence[int], amounts: NDArray[np.float64], on: Sequence[int]) -> None:
        """Count on many flows at once: a row of amounts for each entity, and a column for each step in `on`."""
        rows, columns = np.array([self._row(entity) for entity in entities]), np.array(on) - self.first
        within = (columns >= 0) & (columns < self._flows.shape[1])
        cells = rows[:, None] * self._flows.shape[1] + columns[within]
        np.add.at(self._flows.reshape(-1), cells.reshape(-1), exact(amounts[:, within]).reshape(-1))

    def marks(self, every: str) -> NDArray[np.float64]:
        """For each step of the forecast, 1 if it is on a calendar and 0 if not."""
        calendar: Calendar = self._clock.calendar(every)
        return calendar.marks[self.first : self.last + 1]  # type: ignore[return-value]

    def cash(self) -> NDArray[np.float64]:
        """Each account's cash at the end of each step, were nothing borrowed or repaid: a row for each account."""
        cash = self._flows.cumsum(axis=1)
        if not np.isfinite(cash[:, -1]).all():
            raise SimulationError("A system's `foresee` expected an amount that is not a finite number.")
        return cash

    def __getitem__(self, entity: int) -> NDArray[np.float64]:
        """The row of `cash()` for an entity's finance controller."""
        return self.cash()[self._row(entity)]  # type: ignore[no-any-return]

    def _row(self, entity: int) -> int:
        row = self._index.get(entity)
        return self._index[self._account_of(entity)] if row is None else row
