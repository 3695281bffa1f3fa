"""What is measured each year, and the turn of the year."""

from math import isnan, nan

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Flows, Landscape, Settlers
from ecs_village.systems.arid.torus import head_counts


class NewYearSystem(System):
    """Adds last year to the summary's means, and gives each household its need anew."""

    every = "year"
    needs = {Settlers: (Landscape, Chronicle)}

    def process(self, sim: Simulation) -> None:
        settlers, chronicle = sim.single(Settlers), sim.single(Chronicle)
        if sim.clock.step - 1 > sim.parameters.output.burn_in:
            add_year(chronicle, measures(sim))
        chronicle.flows = Flows()
        settlers.shortfall = np.full(len(settlers), sim.parameters.population.need, dtype=np.float64)
        settlers.risk = np.zeros(len(settlers))


def measures(sim: Simulation) -> dict[str, float]:
    """Of the landscape as it is now. A mean over nobody is NaN."""
    land, settlers = sim.single(Landscape), sim.single(Settlers)
    heads, count = head_counts(land, settlers), len(settlers)
    settlements = int(np.count_nonzero(heads))
    return {
        "population": count,
        "settlements": settlements,
        "mean_settlement_size": count / settlements if count else nan,
        "largest_settlement": int(heads.max()),
        "mean_resource": float(land.soil.sum()) / len(land.soil),
        "migrations": sim.single(Chronicle).flows.migrations,
        "mean_tenure": int(settlers.tenure.sum()) / count if count else nan,
        "hungry_share": int(np.count_nonzero(settlers.shortfall)) / count if count else nan,
    }


def add_year(chronicle: Chronicle, values: dict[str, float]) -> None:
    for name, value in values.items():
        if not isnan(value):
            chronicle.sums[name] = chronicle.sums.get(name, 0.0) + value
            chronicle.years[name] = chronicle.years.get(name, 0) + 1
