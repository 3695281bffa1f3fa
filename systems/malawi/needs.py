"""Basic needs (section 3.1.1 of the paper)."""

from collections.abc import Mapping
from typing import ClassVar

from ecs_village import Parameters, Simulation, System
from ecs_village.components.households import Member
from ecs_village.components.livelihoods import Enrolment, Health, Month
from ecs_village.components.people import Age, Sex
from ecs_village.systems.malawi.arithmetic import ratio
from ecs_village.systems.malawi.calories import CalorieNeeds, daily_kcal
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.parameters.living import BasicNeeds
from ecs_village.systems.malawi.roster import Needs, households, persons


class NeedsParameters(MalawiParameters):
    """A type hint for `sim.parameters` in `NeedsSystem`: the Malawi parameters, plus the section `calorie_needs`."""

    calorie_needs: CalorieNeeds


class NeedsSystem(System):
    """Works out the food, water and fuel that each household's present members need this month.

    A household's need for food is `needs.days` times the sum of its members' daily kilocalories, which go by age in
    `calorie_needs.male` and `calorie_needs.female`. With n members, it needs `n * needs.water_litres * needs.days`
    litres of water, and `n * needs.cooking_mj / (needs.wood_mj_per_kg * needs.wood_kg_per_m3)` cubic metres of
    firewood. The household's health, which the food security scores use, is the mean of its members' health.

    This is section 3.1.1 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Member: (Age, Sex, Health, Enrolment), Month: ()}
    parameter_groups: ClassVar[Mapping[str, type[Parameters]]] = {"calorie_needs": CalorieNeeds}

    def process(self, sim: Simulation[NeedsParameters]) -> None:
        homes, needs = households(sim), sim.parameters.needs
        people, month = persons(sim, homes), homes.month
        kcal = daily_kcal(sim.parameters.calorie_needs, people.age, people.female)
        month.people = homes.total(people.home)
        month.health = ratio(homes.total(people.home, people.health), month.people)
        month.need = homes.total(people.home, kcal) * needs.days
        month.water_need = month.people * needs.water_litres * needs.days
        month.wood_need = month.people * firewood_m3(needs)


def firewood_m3(needs: BasicNeeds) -> float:
    """Return the cubic metres of firewood that one person needs in a month (the paper's equation 1)."""
    return needs.cooking_mj / (needs.wood_mj_per_kg * needs.wood_kg_per_m3)
