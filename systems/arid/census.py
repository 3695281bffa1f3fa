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
    """Starts the year: adds last year's measures to the summary's means, and resets each household's need for food.

    Each household's shortfall, the food that it has yet to eat this year, is set to `population.need`. Hunger is
    therefore not carried from one year to the next. The rest is our own bookkeeping: the year's counts of food, moves,
    births and deaths start from zero, and last year's measures join the means unless it was among the first
    `output.burn_in` years.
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
    """Add last year's measures to the summary's totals and reset the yearly counts, unless `year` has already begun."""
    chronicle = sim.single(Chronicle)
    if chronicle.year < year:
        if year - 1 > sim.parameters.output.burn_in:
            add_year(chronicle, measures(sim))
        chronicle.flows, chronicle.has_eaten, chronicle.year = Flows(), False, year


def open_books(sim: Simulation[AridParameters]) -> Chronicle:
    """Return the `Chronicle` of yearly totals, after starting the new year's counts if that is due.

    An action between steps, or before `NewYearSystem` has run, then counts towards the year that is beginning.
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
    """Return the number of settlements, the largest one's size, the total soil and tenure, and the number hungry."""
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
