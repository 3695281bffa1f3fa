"""Eating, and sharing within a settlement (6.3.2.2)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters, Strategy
from ecs_village.systems.arid.storage import eat_down_to, surplus, withdraw
from ecs_village.systems.arid.torus import share, sum_by_cell


class SharingSystem(System):
    """Households eat from their stocks: alone, from a pool, or with help from those that have a surplus (6.3.2.2).

    Each household eats up to `population.need`, oldest food first, under one `sharing.strategy`. With `independent`, it
    has only its own stocks. With `pooling`, a settlement's food of each age is first divided equally among its
    households.

    With `restricted`, each eats its own food first, and then has `surplus = max(stocks - storage.buffer, 0)`. All give
    the same share of their surplus, as far as is needed to feed the rest of the settlement. If that is too little, our
    own reading is that it raises the worst fed to one level. Food shared within a settlement leaves no debt.
    """

    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        settlers, chronicle, cells = sim.single(Settlers), sim.single(Chronicle), len(sim.single(Landscape).soil)
        strategy = sim.parameters.sharing.strategy
        if strategy is Strategy.POOLING:
            pool(settlers, cells)
        shortfall = withdraw(settlers.stocks, settlers.shortfall)
        if strategy is Strategy.RESTRICTED:
            shortfall = share_surplus(settlers, shortfall, sim.parameters.storage.buffer, cells)
        eat_down_to(shortfall, settlers, chronicle.flows)
        chronicle.has_eaten = True


def pool(settlers: Settlers, cells: int) -> None:
    """Divide each settlement's stored food of every age equally among its households."""
    heads = np.bincount(settlers.cell)[settlers.cell]
    for stock in settlers.stocks:
        stock[:] = sum_by_cell(settlers.cell, stock, cells)[settlers.cell] / heads


def share_surplus(settlers: Settlers, shortfall: Floats, buffer: float, cells: int) -> Floats:
    """Feed each settlement's hungry households from the others' surpluses, and return the shortfalls that remain.

    Every household with a surplus in a settlement gives the same share of it.
    """
    cell, spare = settlers.cell, surplus(settlers.stocks, buffer)
    offered, shortage = sum_by_cell(cell, spare, cells), sum_by_cell(cell, shortfall, cells)
    withdraw(settlers.stocks, spare * share(np.minimum(shortage, offered), offered)[cell])
    return levelled(cell, shortfall, offered)


def levelled(cell: Ints, shortfall: Floats, offered: Floats) -> Floats:
    """Return households' shortfalls after each cell's `offered` food has raised its worst-fed households to one level.

    No food is taken from a household that is itself short.
    """
    cells = len(offered)
    level = np.where(offered > 0, 0, np.inf)
    helped = np.flatnonzero(shortfall > level[cell])
    while len(helped):
        home, lacking = cell[helped], shortfall[helped]
        unmet = sum_by_cell(home, lacking, cells) - offered
        level = np.maximum(level, unmet / np.maximum(np.bincount(home, minlength=cells), 1))
        still = lacking > level[home]
        if still.all():
            break
        helped = helped[still]
    remaining: Floats = np.minimum(shortfall, level[cell])
    return remaining
