"""Storage (6.3.2.1)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Flows, Settlers


class StorageSystem(System):
    """Stocks grow a year older: part of each spoils, and all of the oldest (6.3.2.1)."""

    every = "year"
    needs = {Settlers: (Chronicle,)}

    def process(self, sim: Simulation) -> None:
        stocks, loss = sim.single(Settlers).stocks, sim.parameters.storage.loss
        sim.single(Chronicle).flows.spoiled += float(stocks[-1].sum() + loss * stocks[:-1].sum())
        stocks[1:] = stocks[:-1] * (1 - loss)
        stocks[0] = 0


def withdraw(stocks: Floats, amounts: Floats) -> Floats:
    """Take each household's amount from its oldest food first. Returns what could not be had."""
    wanted = amounts.copy()
    for stock in stocks[::-1]:
        taken = np.minimum(stock, wanted)
        stock -= taken
        wanted -= taken
    return wanted


def surplus(stocks: Floats, buffer: float) -> Floats:
    spare: Floats = np.maximum(stocks.sum(axis=0) - buffer, 0)
    return spare


def eat_down_to(shortfall: Floats, settlers: Settlers, flows: Flows) -> None:
    flows.eaten += float((settlers.shortfall - shortfall).sum())
    settlers.shortfall = shortfall
