"""The opening village (3.2)."""

import warnings
from collections.abc import Iterator
from math import floor

import numpy as np

from ecs_village import Clock, Simulation, System, VillageNote
from ecs_village.components.farming import Land, Plot
from ecs_village.components.food import FoodSupply
from ecs_village.components.households import Label
from ecs_village.components.livelihoods import (
    Activity,
    Commons,
    Cultivation,
    Drivers,
    Livelihood,
    LivelihoodKind,
    Month,
    Patch,
    Purse,
    Season,
    Stocks,
    Tallies,
)
from ecs_village.randomness import KeyPart
from ecs_village.systems.malawi.enrolment import create_household
from ecs_village.systems.malawi.network import link, small_world
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import households
from ecs_village.systems.malawi.survey import HouseholdRecord
from ecs_village.systems.malawi.synthesis import apportion, draw_plots, gamma, sample_of

Plan = tuple[tuple[KeyPart, ...], HouseholdRecord, bool | None]
"""A household's key and record, and whether it holds land. None leaves that to chance."""


class MalawiVillage(System):
    """Creates the households, people, plots, network and commons, from the user's tables or the paper's Table 2 (3.2).

    Households are of three types: farmers, farm labourers and non-farm workers. Unless `village.survey` lists them,
    `village.households` are divided among the types as in each type's `sample` under `types`, and our own draws match
    its means and spreads: counts are binomial or negative binomial, and capital, ages and areas follow gamma
    distributions. Land is in farm plots and dimba, which are damp plots that can be cropped in the dry season. Plots
    start fallow, with fertilities that vary by `village.fertility_cv`. A person is in lasting poor health with the
    chance `people.ill`.

    Households stand on a ring in a random order. Each is linked to the next `network.links`, and each link is moved to
    a random household with the chance `network.rewiring`. Those linked are neighbours. Unless its area is given, the
    forest covers `farmland * village.forest_cover / village.cropland_cover`, and the water likewise by
    `village.water_cover`. Both start full.
    """

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        parameters = sim.parameters
        sim.ledger.open_when_needed(Livelihood, Purse)
        homes, farmland = [], 0.0
        for key, record, has_land in plans(parameters, sim.clock):
            homes.append(household := create_household(sim, record, key, labelled=True))
            farmland += give_land(sim, household, record, has_land)
        if not farmland and parameters.work.ganyu_per_ha is not None:
            advice = "For work on farms outside it, set work.ganyu_per_ha to null."
            warnings.warn(f"The village has no farmland, and so no ganyu (casual farm work). {advice}", VillageNote, 1)
        ring = sorted(homes, key=lambda household: sim.luck("malawi.ring", household))
        network = parameters.network
        for one, other in small_world(len(ring), network.links, network.rewiring, sim.rng("malawi.network")):
            link(sim, ring[one], ring[other])
        drivers = Drivers(sim.clock.date_of(1).year, len(homes))
        sim.spawn(commons(parameters, farmland), drivers, *_empty_arrays(parameters), key=("malawi.village",))
        households(sim)


def plans(parameters: MalawiParameters, clock: Clock) -> Iterator[Plan]:
    """Yield the key, the record and the landholding of each opening household, from the survey or else synthetic."""
    if (village := parameters.surveyed_village(clock)) is not None:
        for record in village.households:
            assert record.label is not None
            yield ("malawi.surveyed", record.label.key), record, None
        return
    samples = [kind.sample for kind in parameters.types.each]
    numbers = apportion(parameters.village.households, [sample.households for sample in samples])
    for kind, sample, number in zip(LivelihoodKind, samples, numbers, strict=True):
        for place in range(number):
            has_land = place < floor(number * sample.landholders / sample.households + 0.5)
            yield ("malawi.household", kind, place), HouseholdRecord(kind), has_land


def give_land(
    sim: Simulation[MalawiParameters], household: int, record: HouseholdRecord, has_land: bool | None
) -> float:
    """Create a household's plots, from its record or else by drawing them, and return their total hectares.

    `has_land` says whether a household whose record lists no plots holds land. If it is None, that is drawn too.
    """
    sample, rng = (
        sample_of(sim.parameters, sim.get(household, Livelihood).kind),
        sim.rng("malawi.plots", household, lifetime=True),
    )
    if has_land is None:
        has_land = sim.luck("malawi.landholder", household) * sample.households < sample.landholders
    plots = record.plots if record.plots is not None else draw_plots(rng, sample) if has_land else ()
    sim.add(household, Land())
    for number, plot in enumerate(plots):
        drawn = gamma(rng, (1.0, sim.parameters.village.fertility_cv))
        patch = Patch(plot.hectares, plot.dimba, drawn if plot.fertility is None else plot.fertility)
        label, name = ([Label(plot.label.text)], plot.label.key) if plot.label else ([], str(number))
        sim.spawn(Plot(household), patch, *label, key=(sim.key(household), "plot", name))
    return sum(plot.hectares for plot in plots)


def commons(parameters: MalawiParameters, farmland_ha: float) -> Commons:
    """Return the opening forest and water, both full, and by default in proportion to the farmland (3.2.2)."""
    village, pools = parameters.village, parameters.commons
    whole = farmland_ha / village.cropland_cover
    forest = whole * village.forest_cover if village.forest_ha is None else village.forest_ha
    water = whole * village.water_cover if village.water_ha is None else village.water_ha
    return Commons(forest, water, forest * pools.wood.capacity, water * pools.water.capacity, forest)


def _empty_arrays(parameters: MalawiParameters) -> tuple[object, ...]:
    """Return the components that hold the village's arrays and totals, with no rows for households yet."""
    foods = np.zeros((0, len(parameters.market.foods)))
    seasons = np.zeros((0, parameters.livelihoods.memory + parameters.livelihoods.lasting - 1))
    allotted, worked = np.zeros((0, len(parameters.types.farmer.time))), np.zeros((0, len(Activity)))
    month = Month(allotted=allotted, worked=worked, kept=foods, diet=foods)
    stocks = Stocks(food_kcal=foods, past_harvests=seasons, past_incomes=seasons)
    return month, stocks, Season(), Cultivation(), FoodSupply(), Tallies()
