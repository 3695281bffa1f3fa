"""Deaths and births (section 6.3.3 of the model description)."""

import numpy as np
from numpy.typing import NDArray

from ecs_village import Simulation, SimulationError, System
from ecs_village.components.settlements import Chronicle, Floats, Flows, Ints, Settlers
from ecs_village.systems.arid.parameters import MOST_HOUSEHOLDS, AridParameters, Population
from ecs_village.systems.compiling import compiled


class DeathSystem(System):
    """The less a household has eaten, the likelier it is to die. Its stored food is then lost.

    A household that has eaten h this year, from its own stores or from others', dies with the chance
    `population.death_rate * (2 - h / population.plenty)`. Taking h as the food eaten, and not the food produced, is our
    own interpretation. The household's debt or credit is cancelled.

    This is section 6.3.3 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Settlers: (Chronicle,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        settlers, flows, rates = sim.single(Settlers), sim.single(Chronicle).flows, sim.parameters.population
        settlers.risk = death_rate(rates.need - settlers.shortfall, rates)
        remove(settlers, sim.rng("arid.deaths").random(len(settlers)) < settlers.risk, flows)


class BirthSystem(System):
    """The more a household has eaten, the likelier it is to split in two, each with half its stored food.

    A surviving household that has eaten h this year splits with the chance
    `population.birth_rate * h / population.plenty`. If `population.births_among_survivors` is false, the survivors make
    up for the births that the dead households would have had: this chance is divided by the household's chance of
    having survived the year. The expected growth is then exactly the birth rate less the death rate.

    Both halves stay on the cell, with no debt or credit. Their years of experience on the cell start again at one.

    This is section 6.3.3 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Settlers: (Chronicle,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        settlers, rates = sim.single(Settlers), sim.parameters.population
        chance = birth_rate(rates.need - settlers.shortfall, rates)
        if (
            not rates.births_among_survivors
        ):  # Survivors' chances rise, so that growth is the birth rate less the death rate.
            chance /= 1 - settlers.risk
        parents = (sim.rng("arid.births").random(len(settlers)) < chance).nonzero()[0]
        if len(settlers) + len(parents) > MOST_HOUSEHOLDS:
            raise SimulationError(
                f"The population has passed the limit of {MOST_HOUSEHOLDS:,} households. Shorten the run, or limit "
                "the population's growth with a smaller landscape, a lower birth rate or a higher soil.depletion."
            )
        _halve(parents, settlers.stocks, settlers.tenure, settlers.debt)
        settlers.copy(parents)
        sim.single(Chronicle).flows.births += len(parents)


@compiled
def _halve(parents: Ints, stocks: Floats, tenure: Ints, debt: Floats) -> None:
    """Prepare the households in `parents` to split in two, before each is copied to make the new household.

    Each one's stored food is halved, its `tenure` (years on its cell) is set to 1, and its debt is set to 0.
    """
    for parent in parents:
        stocks[:, parent] /= 2
        tenure[parent], debt[parent] = 1, 0


def remove(settlers: Settlers, dies: NDArray[np.bool_], flows: Flows) -> None:
    """Remove the households for which `dies` is true, and count the deaths and the abandoned food in `flows`."""
    dead = dies.nonzero()[0]
    flows.deaths += len(dead)
    flows.abandoned += float(settlers.stocks.take(dead, axis=1).sum())
    settlers.keep(~dies)


def death_rate(eaten: Floats, rates: Population) -> Floats:
    """Return each household's chance of dying this year, which falls as the food that it has `eaten` rises.

    The chance is `rates.death_rate * (2 - eaten / rates.plenty)`.
    """
    return rates.death_rate * (2 - eaten / rates.plenty)


def birth_rate(eaten: Floats, rates: Population) -> Floats:
    """Return each household's chance of splitting in two this year, which rises with the food that it has `eaten`.

    The chance is `rates.birth_rate * eaten / rates.plenty`.
    """
    return rates.birth_rate * eaten / rates.plenty
