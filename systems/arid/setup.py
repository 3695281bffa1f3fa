"""Initialisation (section 5)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Climate, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters


class OpeningLandscape(System):
    """Untouched soil, and households scattered over it at random with full stores."""

    def process(self, sim: Simulation) -> None:
        p: AridParameters = sim.parameters
        cells, count, series = p.landscape.side**2, p.population.households, p.climate.synthetic
        stocks = np.zeros((p.storage.years + 1, count))
        stocks[: p.storage.years] = p.storage.opening
        soil = np.full(cells, p.soil.capacity, dtype=np.float64)
        sim.spawn(
            Landscape(p.landscape.side, soil, rain=np.ones(cells), efficiency=np.ones(cells), quality=np.zeros(cells)),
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
