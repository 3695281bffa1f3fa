"""Storage (6.3.2.1)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Flows, Settlers
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.compiling import compiled


class StorageSystem(System):
    """Stored food grows a year older. Part of each stock spoils, and the oldest stock is lost altogether (6.3.2.1).

    A household keeps each year's harvest as a separate stock. Each year, `stock' = stock * (1 - storage.loss)`, and
    what was harvested more than `storage.years` years ago is lost altogether. Meals are taken from the oldest stock
    first.
    """

    every = "year"
    needs = {Settlers: (Chronicle,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        sim.single(Chronicle).flows.spoiled += age(sim.single(Settlers).stocks, sim.parameters.storage.loss)


@compiled
def age(stocks: Floats, loss: float) -> float:
    """Make every stock a year older, in place, and return the total food that spoils.

    The share `loss` of each stock spoils, and so does all of the oldest. `stocks` has a row for each age, newest first.
    """
    spoiled: float = stocks[-1].sum() + loss * stocks[:-1].sum()
    for years in range(len(stocks) - 1, 0, -1):
        for household in range(stocks.shape[1]):
            stocks[years, household] = stocks[years - 1, household] * (1 - loss)
    stocks[0] = 0
    return spoiled


@compiled
def withdraw(stocks: Floats, amounts: Floats) -> Floats:
    """Take each household's amount from its stocks, oldest food first, and return the part that they could not meet."""
    wanted = amounts.astype(np.float64)
    for years in range(len(stocks) - 1, -1, -1):
        for household in range(len(wanted)):
            taken = min(stocks[years, household], wanted[household])
            stocks[years, household] -= taken
            wanted[household] -= taken
    return wanted


def surplus(stocks: Floats, buffer: float) -> Floats:
    """Return the food that each household holds above its buffer."""
    spare: Floats = np.maximum(stocks.sum(axis=0) - buffer, 0)
    return spare


def eat_down_to(shortfall: Floats, settlers: Settlers, flows: Flows) -> None:
    """Lower households' shortfalls of food to these new values, and count the difference as food eaten."""
    flows.eaten += float((settlers.shortfall - shortfall).sum())
    settlers.shortfall = shortfall
