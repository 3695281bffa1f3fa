"""Eating, and sharing within a settlement (section 6.3.2.2 of the model description)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters, Strategy
from ecs_village.systems.arid.storage import eat_down_to, surplus, withdraw
from ecs_village.systems.arid.torus import share, sum_by_cell


class SharingSystem(System):
    """Households eat their stored food: alone, from a common pool, or with help from neighbours that have a surplus.

    Each household eats up to `population.need`, oldest food first. `sharing.strategy` says how food is shared within a
    settlement, which is the households of one cell. With `independent`, a household has only its own food. With
    `pooling`, the settlement's food from each year's harvest is first divided equally among its households.

    With `restricted`, each household eats its own food first, and then has `surplus = max(stocks - storage.buffer, 0)`.
    All give the same share of their surplus, as far as is needed to feed the rest of the settlement. If the surplus is
    too small for that, it goes to the hungriest households, until they all lack the same amount. That last rule is our
    own interpretation. Food shared within a settlement leaves no debt.

    This is section 6.3.2.2 of the model description by Janssen (2010).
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
    """Divide the stored food of each cell's households equally among them, separately for each year's harvest."""
    heads = np.bincount(settlers.cell)[settlers.cell]
    for stock in settlers.stocks:
        stock[:] = sum_by_cell(settlers.cell, stock, cells)[settlers.cell] / heads


def share_surplus(settlers: Settlers, shortfall: Floats, buffer: float, cells: int) -> Floats:
    """Feed hungry households from the surpluses of others in the same cell, and return the food that each still lacks.

    A surplus is the food that a household has above `buffer`. All the donors in a cell give the same share of their
    surplus. `cells` is the number of cells.
    """
    cell, spare = settlers.cell, surplus(settlers.stocks, buffer)
    offered, shortage = sum_by_cell(cell, spare, cells), sum_by_cell(cell, shortfall, cells)
    withdraw(settlers.stocks, spare * share(np.minimum(shortage, offered), offered)[cell])
    return levelled(cell, shortfall, offered)


def levelled(cell: Ints, shortfall: Floats, offered: Floats) -> Floats:
    """Give each cell's `offered` food to its hungriest households first, and return the food that each still lacks.

    The households that get food all end up lacking the same amount. For example, an offer of 30 turns shortfalls of 40,
    20 and 5 into 15, 15 and 5. No household's shortfall rises.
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
