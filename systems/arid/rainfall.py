"""Rainfall (sections 6.1 and 6.3.1.1 of the model description)."""

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.settlements import Climate, Floats, Landscape
from ecs_village.files import InputTable
from ecs_village.systems.arid.parameters import AridParameters, Pdsi, Weather
from ecs_village.systems.arid.tables import read_pdsi


class RainfallSystem(System):
    """The year's drought index scales the harvest everywhere, with some random variation between cells.

    The year's Palmer Drought Severity Index (PDSI), which is negative in a dry year, is `climate.shift` plus the value
    from `climate.pdsi`: a constant, or a series that repeats. The harvest relative to a normal year's is then
    `f = w * (1 - (1 - 1 / w)^max(1 - PDSI / b, 0))`, where w is `climate.wettest` and b is `climate.barren_pdsi`. Each
    cell's rain factor is f times its own normal draw, with a mean of one and the standard deviation `climate.noise`,
    and is never below zero.

    This is section 6.3.1.1 of the model description by Janssen (2010).
    """

    every = "year"
    needs = {Landscape: (Climate,)}

    def process(self, sim: Simulation[AridParameters]) -> None:
        land, climate, weather = sim.single(Landscape), sim.single(Climate), sim.parameters.climate
        climate.pdsi = pdsi_on(sim.clock.step, weather, climate) + weather.shift
        luck = noise(sim.rng("arid.rain"), weather.noise, len(land.soil))
        land.rain = rain_factor(climate.pdsi, weather) * luck


def pdsi_on(step: int, weather: Weather, climate: Climate) -> float:
    """Return the Palmer Drought Severity Index on a step, before `climate.shift` is added.

    The index is a constant, or comes from a yearly series that starts on step 1 and repeats when it runs out.
    """
    source = weather.pdsi
    if isinstance(source, InputTable | Pdsi):
        series = read_pdsi(source).values if isinstance(source, InputTable) else climate.synthetic
        return float(series[(step - 1) % len(series)])
    return float(source)


def rain_factor(pdsi: float, weather: Weather) -> float:
    """Return the harvest at the drought index `pdsi`, as a multiple of a normal year's harvest.

    The result is 0 at or below `weather.barren_pdsi`, and 1 at an index of 0. In wetter years it rises towards
    `weather.wettest`. The curve is the Mitscherlich-Baule yield function.
    """
    dryness: float = (1 - 1 / weather.wettest) ** max(1 - pdsi / weather.barren_pdsi, 0)
    return weather.wettest * (1 - dryness)


def noise(rng: np.random.Generator, sd: float, count: int) -> Floats:
    """Draw `count` normal factors with a mean of 1 and the standard deviation `sd`, raising any negative one to 0."""
    return np.maximum(rng.normal(1, sd, count), 0)
