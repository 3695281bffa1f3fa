"""Soil, local knowledge and the harvest (section 6.3.1 of the model description)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Chronicle, Floats, Ints, Landscape, Settlers
from ecs_village.systems.arid.parameters import AridParameters, Soil
from ecs_village.systems.arid.rainfall import noise
from ecs_village.systems.arid.torus import head_counts, share, sum_by_cell


class SoilSystem(System):
    """Each cell's soil regrows, and is then depleted by the households that lived there at the end of last year.

    A cell's soil R first regrows towards its capacity C, to `R' = R + g * R * (R / C)^gamma * (1 - R / C)`. The rate g
    and the exponent gamma are the `regeneration` and `degradation` of the entry in `soil.regimes` that `soil.regime`
    names. The larger gamma is, the more slowly worn soil recovers. The cell's P households then deplete the soil, which
    leaves `max(R' - soil.depletion * P, soil.floor)`.

    This is section 6.3.1.3 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Landscape: (Settlers,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        land, soil = sim.single(Landscape), sim.parameters.soil
        land.soil = depleted(regrown(land.soil, soil, land.capacity), head_counts(land, sim.single(Settlers)), soil)


class KnowledgeSystem(System):
    """A settlement farms better for every year that its households have spent there.

    A settlement is the households of one cell. A household's tenure is the number of its harvests in that cell, this
    year's included. With T the sum of the settlement's tenures, the cell's farming efficiency is
    `a = T / (T + farming.learning)`. An empty cell has the efficiency of one household in its first year. Every tenure
    then grows by one.

    This is section 6.3.1.4 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Landscape: (Settlers,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        land, settlers = sim.single(Landscape), sim.single(Settlers)
        experience = sum_by_cell(settlers.cell, settlers.tenure, len(land.soil))
        land.efficiency = efficiency(experience, sim.parameters.farming.learning)
        settlers.tenure += 1


class HarvestSystem(System):
    """Each household harvests and stores food. The amount depends on its cell's productivity, the rain and luck.

    In a normal year, each of a cell's P households would harvest `Q = a * R * P^farming.elasticity`, where a is the
    cell's efficiency and R is its soil. A household's actual harvest is Q times the cell's rain factor, times its own
    normal draw with a mean of one and the standard deviation `farming.noise`. The draw is never below zero. The harvest
    is added to the household's stored food.

    This is section 6.3.1 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Landscape: (Settlers, Chronicle)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        land, settlers, farming = sim.single(Landscape), sim.single(Settlers), sim.parameters.farming
        land.quality = quality(land.efficiency, land.soil, head_counts(land, settlers), farming.elasticity)
        luck = noise(sim.rng("arid.harvest"), farming.noise, len(settlers))
        harvest = (land.rain * land.quality)[settlers.cell] * luck
        settlers.stocks[0] += harvest
        sim.single(Chronicle).flows.harvested += float(harvest.sum())


def regrown(level: Floats, soil: Soil, capacity: Floats | None = None) -> Floats:
    """Return each cell's soil after a year of regrowth: `R + g * R * (R / C)^gamma * (1 - R / C)`.

    R is the present soil, `level`. The rate g and the exponent gamma are the `regeneration` and `degradation` of the
    chosen `soil.regime`. C is the most soil that a cell can hold: its value in `capacity`, or `soil.capacity` if
    `capacity` is None. If `capacity` is given, any soil above it is lost first.
    """
    if capacity is not None:
        level = np.minimum(level, capacity)
    regime = soil.regimes[soil.regime]
    fullness = level / soil.capacity if capacity is None else share(level, capacity)
    return level + regime.regeneration * level * fullness**regime.degradation * (1 - fullness)


def depleted(level: Floats, heads: Floats | Ints, soil: Soil) -> Floats:
    """Return each cell's soil after a year of farming: `level - soil.depletion * heads`, but at least `soil.floor`.

    `level` is the present soil, and `heads` is the number of households in the cell. Janssen (2010) writes
    `R - eta * P`.
    """
    return np.maximum(level - soil.depletion * heads, soil.floor)


def efficiency(experience: Floats, learning: float) -> Floats:
    """Return each cell's farming efficiency, from the total years that its households have spent there.

    It is `experience / (experience + learning)`, which Janssen (2010) writes as `tl / (tl + lf)`.

    An empty cell has the efficiency of one household in its first year.
    """
    years = np.maximum(experience, 1)
    return years / (years + learning)


def quality(efficiency: Floats, soil: Floats, heads: Floats | Ints, elasticity: float) -> Floats:
    """Return one household's harvest in each cell in a year of normal rain: `efficiency * soil * heads^elasticity`.

    `heads` is the number of households in the cell. Janssen (2010) writes this as `Q = a * R * P^alpha`.
    """
    return efficiency * soil * heads**elasticity
