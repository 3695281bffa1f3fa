"""A family's money: the accounts of a household and its sons, taken together."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ecs_village import DAYS_PER_YEAR
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.finance import independent_sons
from ecs_village.systems.nepal.fission import couples_waiting, price_of_leaving, saving_for_a_house

Floats = NDArray[np.float64]


class Purse(NamedTuple):
    """The combined cash of a household and of its sons who have their own accounts, with a forecast of that cash.

    The forecast assumes only the standard living costs that the paper's model charges, with no extra spending.
    """

    cash: float
    saved_for_houses: float
    """The part of the cash that is set aside for a couple's house, by a son or by a household that pools its money."""
    surplus: float
    """The coming year's income less its standard costs."""
    season: float
    """The seasonal adjustment: an average day's cash less today's. Cash rises and falls with the harvests."""
    path: Floats
    """The cash at the end of each coming day."""
    lowest: float
    """The lowest cash in the rest of this month."""
    lowest_after: int
    """The number of days until the cash is at its `lowest`, counting today."""
    closing: float
    """The cash at the end of the month."""


def purses(sim: NepalSimulation, households: Iterable[int], days: int) -> Iterator[tuple[int, Purse]]:
    """Yield (household, `Purse`) for each household. A `Purse` has the cash and forecast of the household and its sons.

    `days` is the number of days left in the month, counting today.
    """
    forecast = sim.ledger.forecast(horizon := max(sim.parameters.finance.forecast_days, days))
    row_of = {account: row for row, account in enumerate(forecast.accounts)}
    sons_of, savers_of = sim.current(independent_sons), sim.current(saving_for_a_house)
    waiting = couples_waiting(sim)
    paths = np.empty((len(row_of), horizon + 1))
    homes, own_cash = list(households), sim.ledger.cash_of(row_of)
    paths[:, 0], paths[:, 1:] = own_cash, forecast.cash()
    for household, sons in sons_of.items():
        family = paths[row_of[household]]
        for son in sons:
            family += paths[row_of[son]]
    paths = paths[[row_of[household] for household in homes]]
    cash, gain, month = paths[:, 0], paths[:, -1] - paths[:, 0], paths[:, :days]
    columns = [cash, gain * (DAYS_PER_YEAR / horizon), np.add.reduce(paths, axis=1) / (horizon + 1) - cash - gain / 2]
    columns += [month.min(axis=1), month.argmin(axis=1) + 1, month[:, -1]]
    for household, path, now, surplus, season, *rest in zip(
        homes, paths, *(one.tolist() for one in columns), strict=True
    ):
        saved = sum([max(own_cash[row_of[son]], 0) for son in savers_of[household]]) if household in savers_of else 0
        if household in waiting:
            saved = max(saved, min(now + season, price_of_leaving(sim.parameters.households)))
        yield household, Purse(now, saved, surplus, season, path, *rest)


def family_cash(sim: NepalSimulation, household: int) -> float:
    """Return the cash of a household and its sons."""
    return sum(sim.ledger.cash_of([household, *(sim.value(independent_sons, household) or ())]))


def raised_by(sim: NepalSimulation, household: int, shortfall: float, act: Callable[[], object]) -> float:
    """Call `act`, which raises money for a household, such as by selling animals. Return the cash that it raised.

    This lets a household raise money today for a `shortfall` that will come later in the month. A function such as
    `sell_animals` sells only while the household's cash is negative. So the cash is set to `-shortfall` before `act` is
    called, and that adjustment is undone afterwards.

    The result is infinite if `act` removes the household from the model.
    """
    # The two entries cancel. If the household ends in between, the first makes its closing balance right.
    aside = sim.ledger.cash(household) + shortfall
    sim.ledger.book(household, "closing", -aside)
    before = sim.ledger.cash(household)
    act()
    if not sim.exists(household):
        return np.inf
    raised = sim.ledger.cash(household) - before
    sim.ledger.book(household, "closing", aside)
    return raised
