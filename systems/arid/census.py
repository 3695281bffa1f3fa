"""The yearly measures of the landscape, and the bookkeeping at the start of each year."""

from math import isnan, nan
from typing import Any

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Flows, Ints, Landscape, Settlers
from ecs_village.model import Interface
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.compiling import compiled

NEW_YEAR = Interface("NewYearSystem")


class NewYearSystem(System):
    """Starts the year: resets each household's need for food, and adds last year's results to the run's averages.

    Each household's shortfall, the food that it has yet to eat this year, is set to `population.need`. Hunger is
    therefore not carried from one year to the next.

    The system also keeps the records for the results, which are our own addition to the model. The year's counts of
    food, moves, births and deaths start from zero. Last year's population and other measures are added to the averages
    in the run's summary, unless that year was among the first `output.burn_in` years.
    """

    provides = (NEW_YEAR,)
    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        settlers = sim.single(Settlers)
        turn_year(sim, sim.clock.step)
        settlers.shortfall = np.full(len(settlers), sim.parameters.population.need, dtype=np.float64)
        settlers.risk = np.zeros(len(settlers))


def turn_year(sim: Simulation[AridParameters], year: int) -> None:
    """Reset the yearly counts of food, moves, births and deaths to zero, unless they have been reset for `year`.

    `year` is 1 for the run's first year, 2 for its second, and so on. Before the reset, last year's population and
    other measures are added to the totals for the run's summary, unless last year was among the first `output.burn_in`
    years.
    """
    chronicle = sim.single(Chronicle)
    if chronicle.year < year:
        if year - 1 > sim.parameters.output.burn_in:
            add_year(chronicle, measures(sim))
        chronicle.flows, chronicle.has_eaten, chronicle.year = Flows(), False, year


def open_books(sim: Simulation[AridParameters]) -> Chronicle:
    """Return the `Chronicle`, which holds the year's counts of food, moves, births and deaths.

    If a new year is about to begin and `NewYearSystem` has not yet reset the counts, they are reset first. A gift of
    food that is made between two steps is therefore counted in the coming year.
    """
    if NEW_YEAR.is_among(sim.systems):
        turn_year(sim, sim.clock.step + sim.is_between_steps)
    return sim.single(Chronicle)


def measures(sim: Simulation[AridParameters]) -> dict[str, float]:
    """Return the present population, settlements, soil and other yearly measures. A mean over no households is NaN."""
    land, settlers = sim.single(Landscape), sim.single(Settlers)
    count, cells = len(settlers), len(land.soil)
    settlements, largest, soil, tenure, hungry = _totals(land.soil, settlers.cell, settlers.tenure, settlers.shortfall)
    return {
        "population": count,
        "settlements": settlements,
        "mean_settlement_size": count / settlements if count else nan,
        "largest_settlement": largest,
        "mean_resource": soil / cells,
        "migrations": sim.single(Chronicle).flows.migrations,
        "mean_tenure": tenure / count if count else nan,
        "hungry_share": hungry / count if count else nan,
    }


@compiled
def _totals(soil: Floats, cell: Ints, tenure: Ints, shortfall: Floats) -> tuple[Any, ...]:
    """Return five totals for the landscape.

    They are the number of occupied cells, the households in the fullest cell, the sum of all cells' soil, the sum of
    households' years on their present cells (`tenure`), and the number of households that are short of food.
    """
    heads = np.zeros(len(soil), dtype=np.int64)
    for home in cell:
        heads[home] += 1
    return np.count_nonzero(heads), heads.max(), soil.sum(), tenure.sum(), np.count_nonzero(shortfall)


def add_year(chronicle: Chronicle, values: dict[str, float]) -> None:
    """Add one year's measures to the running totals from which the summary's means are worked out."""
    count = values["population"]
    chronicle.squares += count**2
    chronicle.lowest = count if chronicle.lowest is None else min(chronicle.lowest, count)
    for name, value in values.items():
        if not isnan(value):
            chronicle.sums[name] = chronicle.sums.get(name, 0.0) + value
            chronicle.years[name] = chronicle.years.get(name, 0) + 1
