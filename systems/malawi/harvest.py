"""Harvests (section 3.1.5 of the paper)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Cultivation, Drivers, Month, Season, Stocks
from ecs_village.systems.malawi.activities import dispose
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.farming import Crop
from ecs_village.systems.malawi.roster import Needs, households, plots


class HarvestSystem(System):
    """Households harvest the crops that are due, and eat, sell or lose the yield.

    A hectare yields `kg_per_ha * max(1 - labour * (1 - L) + inputs * I + a * (R - 1) + b * (R - 1)^2, 0)`. The crop's
    entry in `farming.crops` gives `kg_per_ha`, `labour` and `inputs`, and its `rain` gives a and b. L is the share of
    the work that the plot has needed so far that was done. I is one if the household has fertiliser and pesticide, and
    otherwise zero. R is the farming year's rainfall divided by `rainfall.reference_mm`. The formula is our own, and a
    plot that has had no work yields nothing.

    The month's harvest is that yield times the crop's area, the plot's fertility and the month's share in the crop's
    `harvest`. It is divided into what is kept to eat, sold and lost by the `crop_uses` of the household's type (farmer,
    labourer or non-farm). A crop that is not food is sold instead of kept. Sales fetch the share `market.farm_gate` of
    the market price.

    This is section 3.1.5 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Month: (Cultivation, Drivers, Season, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        parameters = sim.parameters
        farming, now = parameters.farming, sim.clock.date.month - 1
        due = [(place, name, crop) for place, (name, crop) in enumerate(farming.crops.items()) if crop.harvest[now]]
        if not due:
            return
        homes = households(sim)
        land = plots(sim, homes)
        labour = np.minimum(ratio(land.cultivation.hours_per_ha, farming.hours_to_date[land.combination, now], 1), 1)
        inputs = homes.season.has_inputs[land.home]
        rain = sim.single(Drivers).rainfall_mm / parameters.rainfall.reference_mm
        kg = np.zeros_like(homes.month.kept)
        for place, name, crop in due:
            hectares = land.hectares * farming.mixes[land.combination, place]
            reaped = hectares * land.fertility * yield_per_ha(crop, labour, inputs, rain) * crop.harvest[now]
            kg[:, parameters.market.places[name]] = homes.total(land.home, reaped)
        homes.month.harvest_value += kg @ sim.scenario.parameters.market.usual_prices
        dispose(sim, homes, kg, parameters.types.arrays["crop_uses"])


def yield_per_ha(crop: Crop, labour: Floats, inputs: Floats, rain: float) -> Floats:
    """Return a crop's yield on each plot in kg a hectare, from its regression on labour, inputs and rainfall.

    `labour` is the share of the work needed so far that was done. `inputs` is 1 with fertiliser and pesticide, and 0
    without. `rain` is the season's rainfall divided by `rainfall.reference_mm`. A plot that has had no work yields
    nothing, whatever the other terms.
    """
    weather = crop.rain[0] * (rain - 1) + crop.rain[1] * (rain - 1) ** 2
    factor = 1 - crop.labour * (1 - labour) + crop.inputs * inputs + weather
    return crop.kg_per_ha * np.maximum(factor, 0) * (labour > 0)
