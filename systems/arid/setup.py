"""Initialisation (section 5)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Climate, Floats, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.arid.tables import read_capacities


class OpeningLandscape(System):
    """Creates a landscape of untouched soil, and scatters households with full stores over it at random.

    The landscape is a square of `landscape.side` cells a side. Each cell's soil starts at its capacity, which is
    `soil.capacity` unless `soil.capacity_spread` or the table `soil.capacities` makes cells differ. Each of the
    `population.households` households is put on a cell drawn uniformly, with no debt or past experience, and with
    `storage.opening` of food from each of the last `storage.years` harvests.

    The run also draws a synthetic series of the drought index, our own stand-in for the historical series in Janssen
    (2010). It has `climate.synthetic.years` independent normal values, with the mean `climate.synthetic.mean` and the
    standard deviation `climate.synthetic.sd`.
    """

    def process(self, sim: Simulation[AridParameters]) -> None:
        p = sim.parameters
        cells, count, series = p.landscape.side**2, p.population.households, p.climate.synthetic
        stocks = np.zeros((p.storage.years + 1, count))
        stocks[: p.storage.years] = p.storage.opening
        capacity = capacities(p, sim.rng("arid.capacity"))
        soil = np.full(cells, p.soil.capacity, dtype=np.float64) if capacity is None else capacity.copy()
        sim.spawn(
            Landscape(p.landscape.side, soil, np.ones(cells), np.ones(cells), np.zeros(cells), capacity),
            Climate(sim.rng("arid.climate", lifetime=True).normal(series.mean, series.sd, series.years)),
            Settlers(
                cell=sim.rng("arid.opening").integers(cells, size=count),
                tenure=np.ones(count, dtype=np.int64),
                stocks=stocks,
                debt=np.zeros(count),
                shortfall=np.zeros(count),
                risk=np.zeros(count),
            ),
            Chronicle(),
        )


def capacities(p: AridParameters, rng: np.random.Generator) -> Floats | None:
    """Return the most soil that each cell can hold, or None if every cell simply has `soil.capacity`.

    This is the capacity C in section 6.3.1.3 of the model description by Janssen (2010).
    """
    soil, side = p.soil, p.landscape.side
    if soil.capacities is None and not soil.capacity_spread:
        return None
    capacity = soil.capacity * (1 + soil.capacity_spread * rng.uniform(-1, 1, side**2))
    if soil.capacities is not None:
        given = read_capacities(soil.capacities, side).by_cell
        capacity[list(given)] = list(given.values())
    return capacity
