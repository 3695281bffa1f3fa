"""Building the synthetic village."""

from ecs_village.components import Conditions, Member, YieldHistory
from ecs_village.schedule import System
from ecs_village.simulation import Simulation
from ecs_village.systems.nepal.backgrounds import give_background
from ecs_village.systems.nepal.fission import create_household
from ecs_village.systems.nepal.households import update_roles
from ecs_village.systems.nepal.setup.families import Family, household_types
from ecs_village.systems.nepal.setup.farms import (
    give_animals,
    give_fields,
    give_polytunnels,
    past_yields,
    sow_standing_crops,
)


class SyntheticVillage(System):
    """Everything at the start but the money (I1-I10, I12-I14)."""

    def process(self, sim: Simulation) -> None:
        define_calendars(sim)
        households = [create_household(sim, ("household", n)) for n in range(sim.parameters.population.households)]
        types = household_types(sim.parameters.population, sim.rng("nepal.household_types").random())
        for household, kind in zip(households, types, strict=True):
            Family(sim, household).populate(kind)
        for villager, _ in sim.query(Member):
            give_background(sim, villager)
        update_roles(sim)
        sim.spawn(Conditions(), YieldHistory(past_yields(sim)), key=("village",))
        for household in households:
            give_fields(sim, household)
            give_animals(sim, household)
        give_polytunnels(sim, households)
        sow_standing_crops(sim, households)


def define_calendars(sim: Simulation) -> None:
    """Festivals (P1), the other days, and the days of work and study: Sunday to Friday (S2, footnote 8)."""
    festival = sim.clock.yearly(*sim.parameters.expenses.festival_days).marks > 0
    saturday = sim.clock.calendar("saturday").marks > 0
    sim.clock.define("festival", festival)
    sim.clock.define("ordinary_day", ~festival)
    sim.clock.define("working_day", ~festival & ~saturday)
