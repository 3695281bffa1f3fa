"""Population growth (3.3.2)."""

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
    """At the end of each season, new households arrive and ask their neighbours for land (3.3.2).

    The projected number of households grows by the year's increase in `growth.table`, or else by our own
    `N' = N * (1 + growth.rate)`. As many arrive as the rounded projection has risen by. Each is drawn as at the start,
    or copies a surveyed household, but has no land. It makes up to `network.links` links, to a random household and to
    that one's neighbours, and each but the first goes to anyone with the chance `network.rewiring`.

    It asks its neighbours in a random order, and the first that has several patches, one of them fallow, gives its
    smallest fallow one. Failing that, the first that can do so gives half of its largest patch, if the halves are at
    least `growth.smallest_patch_ha`. Otherwise the newcomer is landless.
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
    """Return the rise in the projected number of households over the season that begins in `year`."""
    given = {} if growth.table is None else read_households(growth.table).values
    if ("households", year) in given and ("households", year + 1) in given:
        return given["households", year + 1] - given["households", year]
    return projected * growth.rate


def newcomer(sim: Simulation[MalawiParameters], draw: float) -> HouseholdRecord:
    """Return the record of an arriving household, chosen by a uniform draw.

    It copies a surveyed household if there is a survey. Otherwise it holds only a type of livelihood.
    """
    village = sim.parameters.surveyed_village(sim.clock)
    if village is None:
        return HouseholdRecord(draw_kind(draw, sim.parameters))
    return village.households[int(draw * len(village.households))]
