"""Food, meat, schooling, festivals and other living costs (P1, S2)."""

from collections.abc import Iterator
from itertools import pairwise

from ecs_village.components import Age, Career, FinanceController, Household, Member, Sex, Stage
from ecs_village.systems.nepal.careers import IN_EDUCATION, SALARIED_IN_NEPAL, first_step
from ecs_village.systems.nepal.draws import to_days
from ecs_village.systems.nepal.income import days_with_work
from ecs_village.systems.nepal.kinship import controller_of
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.life import Careers
from ecs_village.systems.nepal.parameters.money import Expenses, Food

from ecs_village.clock import Calendar
from ecs_village.forecast import Forecast
from ecs_village.orders import Order
from ecs_village.rules import Reader, View, rule
from ecs_village.schedule import System
from ecs_village.simulation import Simulation


class ExpenseSystem(System):
    """Charges each resident's living costs to their finance controller (P1, S2)."""

    def process(self, sim: Simulation) -> None:
        sim.ledger.keep(living_costs)
        sim.ledger.keep(meat)

    def foresee(self, sim: Simulation, forecast: Forecast) -> None:
        if "CareerSystem" in sim.systems:  # without it, nobody starts or leaves school
            foresee_schooling(sim, forecast)


@rule(Career, Age, Sex)
def living_costs(view: View, villager: int, career: Career, age: Age, sex: Sex) -> Iterator[Order]:
    if not career.resident:
        return
    parameters: NepalParameters = view.parameters
    yield Order("other_living", -parameters.expenses.other_living, "day")
    yield Order("festival", -parameters.expenses.festival, "festival")
    yield Order("education", -fees(career.stage, parameters.expenses), "month")
    ration, away = daily_food_cost(parameters), days_away(view, villager, career.stage)
    for start, until, need in needs_through_life(parameters.food, sex, age, view.span):
        yield Order("food", -ration * need, "day", start, until)
        if away is not None:
            saving = ration * need * parameters.food.eaten_away
            yield Order("food", saving, away, start, until, foreseen=career.stage is not Stage.LABOURING)


@rule(FinanceController)
def meat(view: View, account: int, controller: FinanceController) -> Iterator[Order]:
    # Not foreseen, because the forecast is what decides how much meat to buy (S11).
    if controller.meat_portions:
        yield Order("meat", -controller.meat_portions * cost_of_a_portion_each(view, account), "sunday", foreseen=False)


def cost_of_a_portion_each(view: Reader, account: int) -> float:
    """A portion of meat for every resident whose finances an account controls (S11)."""
    member = view.find(account, Member)
    members = view.get(account if member is None else member.household, Household).members
    needs = sum(food_need(view, villager) for villager in members if controller_of(view, villager) == account)
    return view.parameters.food.meat_portion * needs  # type: ignore[no-any-return]


def daily_food_cost(parameters: NepalParameters) -> float:
    """An adult woman's food, without meat (Table 5)."""
    return parameters.crops.cost_of(parameters.food.staples_kg) + parameters.expenses.other_food


def food_need(view: Reader, villager: int) -> float:
    """What a villager eats in the village today, relative to an adult woman (Table 6)."""
    if not view.get(villager, Career).resident:
        return 0.0
    food: Food = view.parameters.food
    born = view.get(villager, Age).born
    bands = food.female_needs if view.get(villager, Sex).female else food.male_needs
    return next((need for years, need in reversed(bands) if view.reached(born + to_days(years))), bands[0][1])


def needs_through_life(food: Food, sex: Sex, age: Age, last_step: int) -> Iterator[tuple[int, int, float]]:
    """Table 6 as spells: the first step, the last step and the need."""
    bands = food.female_needs if sex.female else food.male_needs
    starts = [age.born + to_days(years) for years, _ in bands]
    for (start, following), (_, need) in zip(pairwise([*starts, last_step]), bands, strict=True):
        if following > max(start, 0):
            yield start, following - 1, need


def days_away(view: View, villager: int, stage: Stage) -> Calendar | None:
    """The days on which a villager eats a main meal outside the village (S2)."""
    if stage is Stage.LABOURING:
        return days_with_work(view, villager)
    if stage in SALARIED_IN_NEPAL or stage is Stage.SCHOOL or stage is Stage.COLLEGE:
        return view.calendar("working_day")
    return None


def fees(stage: Stage, expenses: Expenses) -> float:
    return expenses.school if stage is Stage.SCHOOL else expenses.college if stage is Stage.COLLEGE else 0.0


def foresee_schooling(sim: Simulation, forecast: Forecast) -> None:
    """Fees start and stop with the school year. Where the next stage is uncertain, expect the dearer one."""
    expenses: Expenses = sim.parameters.expenses
    careers: Careers = sim.parameters.careers
    school_day = sim.clock.next_day_of_year(careers.school_year_starts, after=sim.clock.step)
    for villager, (career, age, sex) in sim.query(Career, Age, Sex):
        if career.stage in IN_EDUCATION:
            for juncture in careers.facing[career.stage, sex.kind][:1]:
                step = first_step(juncture, age.born, careers, sim.clock)
                if step <= forecast.last:
                    branches = (
                        (juncture.to, juncture.chance),
                        (juncture.otherwise or career.stage, 1 - juncture.chance),
                    )
                    rise = max(fees(stage, expenses) for stage, chance in branches if chance) - fees(
                        career.stage, expenses
                    )
                    forecast.expect_every(villager, -rise, "month", step if step > sim.clock.step else school_day)
