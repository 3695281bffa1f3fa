"""The creation of the starting village, either synthetic or from a survey whose gaps are filled by the same rules."""

import warnings
from collections.abc import Mapping

from ecs_village import System, VillageNote
from ecs_village.components import Conditions, Label, Member, YieldHistory
from ecs_village.systems.nepal.aliases import NepalSimulation
from ecs_village.systems.nepal.backgrounds import give_background
from ecs_village.systems.nepal.earthquake import can_strike
from ecs_village.systems.nepal.fission import create_household
from ecs_village.systems.nepal.households import update_roles
from ecs_village.systems.nepal.setup.births import level_births
from ecs_village.systems.nepal.setup.families import Family, household_types
from ecs_village.systems.nepal.setup.farms import (
    give_animals,
    give_fields,
    give_polytunnels,
    past_yields,
    sow_standing_crops,
)
from ecs_village.systems.nepal.setup.sized import SizedFamily
from ecs_village.systems.nepal.setup.surveyed import populate
from ecs_village.systems.nepal.survey.records import HouseholdRecord, SurveyedVillage


class OpeningVillage(System):
    """Creates the starting village's people, land, animals and crops (sections I1-I10 and I12-I14 of the paper).

    Whatever a survey gives is used. Otherwise families are drawn from seven types of household. Each person is given a
    past in education and work, and ages at marriage and death. The numbers of fields and animals follow from the number
    of adults. Polytunnels, past yields and standing crops come last. The village's money is added separately, by
    `OpeningFinances`.
    """

    def process(self, sim: NepalSimulation) -> None:
        if sim.parameters.earthquake.enabled and not can_strike((one.name, one.kind) for one in sim.scenario.systems):
            warnings.warn(
                "The earthquake never strikes, as the scenario has no EarthquakeSystem. Add it to `systems`.",
                VillageNote,
                1,
            )
        define_calendars(sim)
        survey = sim.parameters.opening_village(sim.clock, sim.seed)
        households = create_households(sim, survey)
        if survey is None or sim.parameters.population.survey.villagers is None:
            draw_families(sim, {household: given.members for household, given in households.items()})
        else:
            populate(sim, households, survey.unknown_relatives)
        update_roles(sim)
        level_births(sim)
        sim.spawn(Conditions(), YieldHistory({}), key=("village",))
        for household, given in households.items():
            give_fields(sim, household, given)
            give_animals(sim, household, given.animals)
        give_polytunnels(sim, households)
        past_yields(sim, sim.single(YieldHistory))
        sow_standing_crops(sim, list(households))


def create_households(sim: NepalSimulation, survey: SurveyedVillage | None) -> dict[int, HouseholdRecord]:
    """Create the empty households, and return a dict from each one's entity id to its survey data.

    If `survey` is None, each household gets a blank `HouseholdRecord`.
    """
    if survey is None:
        numbers = range(sim.parameters.population.households)
        return {create_household(sim, ("household", number)): HouseholdRecord() for number in numbers}
    households = {create_household(sim, ("surveyed household", home.key)): home for home in survey.households.values()}
    for household, home in households.items():
        sim.add(household, Label(home.label))
    return households


def draw_families(sim: NepalSimulation, sizes: Mapping[int, int | None]) -> None:
    """Generate the members of each household. `sizes` maps each household to its surveyed size, or to None."""
    rng, households = sim.rng("nepal.household_types"), [household for household, size in sizes.items() if not size]
    types = household_types(sim.parameters.population.families, len(households), rng.random())
    if any(sim.has(household, Label) for household in sizes):
        # Otherwise a survey's first households would always be those who live alone.
        rng.shuffle(types)
    for household, kind in zip(households, types, strict=True):
        Family(sim, household).populate(kind)
    for household, size in sizes.items():
        if size:
            SizedFamily(sim, household).populate_with(size)
    for villager, _ in sim.query(Member):
        give_background(sim, villager)


def define_calendars(sim: NepalSimulation) -> None:
    """Define three named sets of days on the clock: "festival", "ordinary_day" and "working_day".

    An ordinary day is any day that is not a festival. A working day is an ordinary day that is not a weekly day off.
    They follow sections P1 and S2 of the paper, and its footnote 8.
    """
    festival = sim.clock.yearly(*sim.parameters.expenses.festival_days).marks > 0
    day_off = sum(sim.clock.calendar(day).marks for day in sim.parameters.expenses.days_off)
    sim.clock.define("festival", festival)
    sim.clock.define("ordinary_day", ~festival)
    sim.clock.define("working_day", ~festival & (day_off == 0))
