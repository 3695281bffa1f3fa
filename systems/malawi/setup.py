"""The opening village (section 3.2 of the paper)."""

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
    """Creates the starting village: its households, people, plots, network of neighbours, forest and water.

    Households are of three types: farmers, farm labourers and non-farm workers. They come from the user's tables in
    `village.survey`, or else `village.households` of them are drawn. Each type's `sample`, under `types`, holds the
    statistics of Table 2 of Dobbie et al. (2018), and sets that type's share of the households. Our own draws match the
    sample's means and standard deviations: counts are binomial or negative binomial, and capital, ages and areas follow
    gamma distributions.

    Land is in farm plots and dimba, which are damp plots that can be cropped in the dry season. Plots start fallow, and
    their fertility has the coefficient of variation `village.fertility_cv`. A person is in lasting poor health with the
    chance `people.ill`.

    To make the network of neighbours, households are put on a ring in a random order, and each is linked to the next
    `network.links` households. Each link is then moved to a random household with the chance `network.rewiring`.

    Unless its area is given, the forest covers `farmland * village.forest_cover / village.cropland_cover`. The open
    water's area follows in the same way from `village.water_cover`. Both start at full capacity.

    This is section 3.2 of Dobbie et al. (2018).
    """

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        parameters = sim.parameters
        sim.ledger.open_when_needed(Livelihood, Purse)
        homes, farmland = [], 0.0
        for key, record, has_land in plans(parameters, sim.clock):
            homes.append(household := create_household(sim, record, key, labelled=True))
            farmland += give_land(sim, household, record, has_land)
        if not farmland and parameters.work.ganyu_per_ha is not None:
            advice = "To let households find such work outside the village, set work.ganyu_per_ha to null."
            warnings.warn(f"The village has no farmland, and so no ganyu (casual farm work). {advice}", VillageNote, 1)
        ring = sorted(homes, key=lambda household: sim.luck("malawi.ring", household))
        network = parameters.network
        for one, other in small_world(len(ring), network.links, network.rewiring, sim.rng("malawi.network")):
            link(sim, ring[one], ring[other])
        drivers = Drivers(sim.clock.date_of(1).year, len(homes))
        sim.spawn(commons(parameters, farmland), drivers, *_empty_arrays(parameters), key=("malawi.village",))
        households(sim)


def plans(parameters: MalawiParameters, clock: Clock) -> Iterator[Plan]:
    """Yield what is needed to create each household at the start of the run, from the user's survey or else synthetic.

    Each item has three parts: an identifier that fixes the household's random draws, its known starting values, and
    whether it holds land. For a surveyed household, the last is None.
    """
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
    """Create a household's plots at the start of the run, and return their total hectares.

    `record` holds the household's known starting values, and its plots are used if it lists them. If `record.plots` is
    None, `has_land` decides. True gives the household random plots, False leaves it landless, and None chooses between
    those two at random.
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
    """Return the village's forest and open water at the start of the run, both at full capacity.

    Unless `village.forest_ha` or `village.water_ha` is given, each area is in proportion to `farmland_ha`. This is
    section 3.2.2 of Dobbie et al. (2018).
    """
    village, pools = parameters.village, parameters.commons
    whole = farmland_ha / village.cropland_cover
    forest = whole * village.forest_cover if village.forest_ha is None else village.forest_ha
    water = whole * village.water_cover if village.water_ha is None else village.water_ha
    return Commons(forest, water, forest * pools.wood.capacity, water * pools.water.capacity, forest)


def _empty_arrays(parameters: MalawiParameters) -> tuple[object, ...]:
    """Return empty stores for the village's changing state, such as households' cash, food and hours of work.

    Each store is a component for the village's entity. Rows for the households and plots are added later.
    """
    foods = np.zeros((0, len(parameters.market.foods)))
    seasons = np.zeros((0, parameters.livelihoods.memory + parameters.livelihoods.lasting - 1))
    allotted, worked = np.zeros((0, len(parameters.types.farmer.time))), np.zeros((0, len(Activity)))
    month = Month(allotted=allotted, worked=worked, kept=foods, diet=foods)
    stocks = Stocks(food_kcal=foods, past_harvests=seasons, past_incomes=seasons)
    return month, stocks, Season(), Cultivation(), FoodSupply(), Tallies()
