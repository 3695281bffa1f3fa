"""Population growth (section 3.3.2 of the paper)."""

from math import floor
from typing import ClassVar

from ecs_village import Simulation, System
from ecs_village.components.livelihoods import Drivers
from ecs_village.model import Interface
from ecs_village.randomness import uniform
from ecs_village.systems.malawi.enrolment import create_household, enrol_household
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.households import Growth
from ecs_village.systems.malawi.roster import MONTHS, Needs, households, months_into_season
from ecs_village.systems.malawi.series import read_households
from ecs_village.systems.malawi.survey import HouseholdRecord
from ecs_village.systems.malawi.synthesis import draw_kind

GROWTH = Interface("GrowthSystem", implied_by_name=True)


class GrowthSystem(System):
    """At the end of each farming year, new households arrive and ask their neighbours for land.

    The projected number of households N grows by the year's increase in `growth.table`, or else by our own
    `N' = N * (1 + growth.rate)`. The number that arrive is the rise in N, after N is rounded to a whole number. A
    newcomer is drawn like the households at the start of the run, or copies a surveyed household, but has no land.

    A newcomer makes up to `network.links` links. The first is to a random household, and the others are to that
    household's neighbours. With the chance `network.rewiring`, each of those other links goes to a random household
    instead.

    The newcomer asks its neighbours for land in a random order. The first neighbour that has a fallow plot and at least
    one other plot gives its smallest fallow plot. If there is no such neighbour, the first whose largest plot is at
    least twice `growth.smallest_patch_ha` gives half of that plot. Otherwise the newcomer is landless.

    This is section 3.3.2 of Dobbie et al. (2018).
    """

    provides = (GROWTH,)
    every = "month"
    needs: ClassVar[Needs] = {Drivers: ()}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        if months_into_season(sim) < MONTHS - 1:
            return
        drivers, settled = sim.single(Drivers), households(sim).crowd.entity.tolist()
        before = drivers.projected_households
        drivers.projected_households += increase(sim.parameters.growth, drivers.year, before)
        for number in range(floor(drivers.projected_households + 0.5) - floor(before + 0.5)):
            key = "malawi.newcomer", drivers.year, number
            household = create_household(sim, newcomer(sim, uniform(sim.seed, *key)), key, labelled=False)
            sim.log("new_household", household)
            enrol_household(sim, household, among=settled)


def increase(growth: Growth, year: int, projected: float) -> float:
    """Return how many households the village should gain over the farming year that begins in `year`.

    The number comes from `growth.table` if that covers the year. Otherwise it is `growth.rate` times `projected`, the
    projected number of households so far. It need not be a whole number.
    """
    given = {} if growth.table is None else read_households(growth.table).values
    if ("households", year) in given and ("households", year + 1) in given:
        return given["households", year + 1] - given["households", year]
    return projected * growth.rate


def newcomer(sim: Simulation[MalawiParameters], draw: float) -> HouseholdRecord:
    """Return the starting values for a household that arrives in the village.

    If the user gave a survey, they are those of a random surveyed household. Otherwise only the livelihood type is set,
    and the rest is drawn later. `draw` is the random number, from 0 to 1, that makes the choice.
    """
    village = sim.parameters.surveyed_village(sim.clock)
    if village is None:
        return HouseholdRecord(draw_kind(draw, sim.parameters))
    return village.households[int(draw * len(village.households))]
