"""Storage (section 6.3.2.1 of the model description)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Flows, Settlers
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.compiling import compiled


class StorageSystem(System):
    """Stored food grows a year older. Part of each year's harvest spoils, and the oldest harvest is lost altogether.

    A household keeps each year's harvest as a separate stock. Each year, `stock' = stock * (1 - storage.loss)`, and
    what was harvested more than `storage.years` years ago is lost altogether. Meals are taken from the oldest stock
    first.

    This is section 6.3.2.1 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Settlers: (Chronicle,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        sim.single(Chronicle).flows.spoiled += age(sim.single(Settlers).stocks, sim.parameters.storage.loss)


@compiled
def age(stocks: Floats, loss: float) -> float:
    """Make all stored food a year older, in place, and return the total food that spoils.

    `stocks` has a row for each year's harvest, newest first, and a column for each household. The oldest row spoils
    entirely, and every other row loses the share `loss`.
    """
    spoiled: float = stocks[-1].sum() + loss * stocks[:-1].sum()
    for years in range(len(stocks) - 1, 0, -1):
        for household in range(stocks.shape[1]):
            stocks[years, household] = stocks[years - 1, household] * (1 - loss)
    stocks[0] = 0
    return spoiled


@compiled
def withdraw(stocks: Floats, amounts: Floats) -> Floats:
    """Take `amounts` of food from households' `stocks`, in place and oldest food first.

    Return, for each household, the part of its amount that could not be taken because its food ran out.
    """
    wanted = amounts.astype(np.float64)
    for years in range(len(stocks) - 1, -1, -1):
        for household in range(len(wanted)):
            taken = min(stocks[years, household], wanted[household])
            stocks[years, household] -= taken
            wanted[household] -= taken
    return wanted


def surplus(stocks: Floats, buffer: float) -> Floats:
    """Return the stored food that each household has above `buffer`, the reserve that it keeps for itself."""
    spare: Floats = np.maximum(stocks.sum(axis=0) - buffer, 0)
    return spare


def eat_down_to(shortfall: Floats, settlers: Settlers, flows: Flows) -> None:
    """Set the food that each household still lacks to `shortfall`, and count the reduction as food eaten in `flows`.

    This takes nothing from households' stocks. The caller must do that.
    """
    flows.eaten += float((settlers.shortfall - shortfall).sum())
    settlers.shortfall = shortfall
