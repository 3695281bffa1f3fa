"""Labour allocation (section 3.1.2 of the paper)."""

from typing import ClassVar

import numpy as np

from ecs_village import Simulation, System
from ecs_village.components.food import Floats
from ecs_village.components.households import Member
from ecs_village.components.livelihoods import Activity, Health, Livelihood, Month
from ecs_village.components.people import Age, Sex
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import Needs, households, persons

FARM_WORK = [Activity.CROPS, Activity.LENT, Activity.CLEARING, Activity.LIVESTOCK, Activity.FORAGING]
_ON_THE_FARM = np.isin(list(Activity), FARM_WORK).astype(float)


class LabourSystem(System):
    """Works out each household's hours of work for the month, and divides them among its activities.

    A household has `H = sum of hours * health` over its members within `people.working_ages`. Here `hours` is a healthy
    man's or woman's monthly hours of work, which `types` gives for each type of household (farmer, labourer or
    non-farm). That type's shares of `time` divide H among firewood, water, the household's own farm, ganyu (casual work
    on others' farms) and non-farm work. By our own rule, hours that an activity does not use are idle, and can be spent
    only on a public work scheme.

    This is section 3.1.2 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Member: (Age, Sex, Health), Livelihood: (), Month: ()}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        homes, types = households(sim), sim.parameters.types.arrays
        people, month = persons(sim, homes), homes.month
        full_time = types["hours"][homes.kind[people.home], people.female]
        month.hours = homes.total(people.home, full_time * people.health * people.working)
        month.allotted = month.hours[:, None] * types["time"][homes.kind]


def farm_hours_left(month: Month) -> Floats:
    """Return the hours that each household has allotted to its own farm this month and has not yet used."""
    left: Floats = np.maximum(month.allotted[:, Activity.CROPS] - month.worked @ _ON_THE_FARM, 0)
    return left


def idle_hours(month: Month) -> Floats:
    """Return the hours that each household has not yet spent on any activity this month."""
    left: Floats = np.maximum(month.hours - month.worked.sum(axis=1), 0)
    return left
