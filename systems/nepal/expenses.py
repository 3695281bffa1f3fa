"""Food, meat, schooling, festivals and other living costs (sections P1 and S2 of the paper)."""

from collections.abc import Iterator
from itertools import pairwise

from ecs_village import Calendar, Forecast, Order, System, rule
from ecs_village.components import Age, Career, FinanceController, Household, Member, Sex, Stage
from ecs_village.components.people import AddedStage, AnyStage
from ecs_village.model import with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.aliases import NepalReader, NepalSimulation, NepalView
from ecs_village.systems.nepal.careers import IN_EDUCATION, SALARIED_IN_NEPAL, coming_juncture
from ecs_village.systems.nepal.draws import to_days
from ecs_village.systems.nepal.income import days_with_work
from ecs_village.systems.nepal.interfaces import CAREERS, EXPENSES
from ecs_village.systems.nepal.kinship import controller_of
from ecs_village.systems.nepal.occupations import days_at_work, occupation_at
from ecs_village.systems.nepal.parameters import NepalParameters
from ecs_village.systems.nepal.parameters.money import Expenses, Food
from ecs_village.systems.nepal.seasonal_prices import premium_orders
from ecs_village.systems.nepal.shocks import shocks_to_attendance, spells

ATTENDING = frozenset({*SALARIED_IN_NEPAL, Stage.SCHOOL, Stage.COLLEGE})
"""The stages at which someone is out of the village on every working day."""


class ExpenseSystem(System):
    """Charges each resident's living costs to the account that pays for them (sections P1 and S2 of the paper).

    That account (the finance controller) is the household's or a grown son's. Food and other living costs are daily,
    and the cost of food depends on age and sex. Fees for school and college are monthly, and festival days cost more.
    Meat is bought each week, in the amount that the account's holder has decided it can afford.
    """

    every = "day"
    needs = {Household: (FinanceController,), Member: (Age, Sex, Career)}
    provides = (EXPENSES,)
    rule_steps = EXPENSES.methods
    step_answers = {**dict.fromkeys(rule_steps, answers.orders), "calculate_fees": answers.an_amount}

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        sim.ledger.keep(with_steps(living_costs, self))
        sim.ledger.keep(with_steps(meat, self))
        if sim.parameters.crops.has_seasonal_prices:
            sim.ledger.keep(seasonal_food)

    def foresee(self, sim: NepalSimulation, forecast: Forecast) -> None:
        if CAREERS.is_among(sim.systems):  # without such a system, nobody starts or leaves school
            foresee_schooling(sim, forecast, self)

    @reactive_until_edited
    def pay_living_expenses(self, view: NepalView, villager: int) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for a resident's daily living expenses other than food (section
        P1 of the paper).
        """
        yield Order("other_living", -view.parameters.expenses.other_living, "day")

    @reactive_until_edited
    def pay_festival_expenses(self, view: NepalView, villager: int) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for a resident's extra spending on festival days (section P1 of
        the paper).
        """
        yield Order("festival", -view.parameters.expenses.festival, "festival")

    @reactive_until_edited
    def calculate_fees(self, view: NepalView, villager: int, stage: AnyStage) -> float:
        """Return a villager's monthly fees for school or college (section P1 of the paper).

        Args:
            view: The read-only view of the running simulation.
            villager: The villager's entity id.
            stage: The career stage to charge for. A forecast may ask about the villager's next stage.
        """
        return fees(stage, view.parameters.expenses)

    @reactive_until_edited
    def calculate_food_expenses(
        self, view: NepalView, villager: int, career: Career, age: Age, sex: Sex
    ) -> Iterator[Order]:
        """Yield the standing orders (recurring payments) for a resident's food at each age, less the meals eaten away
        from home (section S2 of the paper).

        Args:
            view: The read-only view of the running simulation.
            villager: The villager's entity id.
            career: The villager's `Career`, which decides the days on which they eat away from home.
            age: The villager's `Age`.
            sex: The villager's `Sex`.
        """
        parameters = view.parameters
        ration, away = daily_food_cost(parameters), days_away(view, villager, career.stage)
        is_daily = is_paid_daily(view, career.stage)  # and so the days away allow for shocks already
        shocks = [] if away is None or is_daily else shocks_to_attendance(view, villager)
        for first, last, need in needs_through_life(parameters.food, sex, age, view.span):
            yield Order("food", -ration * need, "day", first, last)
            if away is not None:
                for start, until, attendance in spells(shocks, first, last) if shocks else [(first, last, 1)]:
                    saving = ration * need * parameters.food.eaten_away * min(attendance, 1)
                    yield Order("food", saving, away, start, until, foreseen=not is_daily)

    @reactive_until_edited
    def buy_meat(self, view: NepalView, account: int, portions: int) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for the meat that a household or a son has decided to buy each
        week (sections S2 and S11 of the paper).

        Args:
            view: The read-only view of the running simulation.
            account: The household, or the son with his own account, who pays.
            portions: The portions a week for each resident whom that account pays for.
        """
        if portions:
            day = view.parameters.food.meat_day.value
            yield Order("meat", -portions * cost_of_a_portion_each(view, account), day, foreseen=False)


_PAPER = ExpenseSystem()


@rule(Career, Age, Sex)
def living_costs(
    view: NepalView, villager: int, career: Career, age: Age, sex: Sex, system: ExpenseSystem = _PAPER
) -> Iterator[Order]:
    """Yield the standing orders (recurring payments) for all of a resident's living costs except meat.

    Someone who lives away has none.
    """
    if career.resident:
        yield from system.pay_living_expenses(view, villager)
        yield from system.pay_festival_expenses(view, villager)
        yield Order("education", -system.calculate_fees(view, villager, career.stage), "month")
        yield from system.calculate_food_expenses(view, villager, career, age, sex)


@rule(FinanceController)
def meat(
    view: NepalView, account: int, controller: FinanceController, system: ExpenseSystem = _PAPER
) -> Iterator[Order]:
    """Yield the recurring payments for the meat that one account buys.

    Cash forecasts leave these payments out, because the forecast is used to decide how much meat to buy.
    """
    for order in system.buy_meat(view, account, controller.meat_portions):
        yield order._replace(foreseen=False) if order.foreseen else order


@rule(FinanceController)
def seasonal_food(view: NepalView, account: int, _: FinanceController) -> Iterator[Order]:
    """Yield recurring payments that adjust an account's food bill for the seasonal rise and fall of staple prices."""
    return premium_orders(view, "food", view.parameters.food.staples_kg, rations_of(view, account))


def rations_of(view: NepalReader, account: int) -> float:
    """Return the total need for food of the residents whom an account pays for. One adult woman's need counts as 1."""
    member = view.find(account, Member)
    return view.value(food_needs, account if member is None else member.household).get(account, 0)


def cost_of_a_portion_each(view: NepalReader, account: int) -> float:
    """Return the cost of one portion of meat for every resident whom an account pays for (section S11 of the paper)."""
    return view.parameters.food.meat_portion * rations_of(view, account)


@rule(Household)
def food_needs(view: NepalView, household: int, home: Household) -> dict[int, float]:
    """Return a household's need for food today, split by the account (the household's or a son's) that pays for it.

    One adult woman's need counts as 1.
    """
    needs: dict[int, float] = {}
    for villager in home.members:
        account = controller_of(view, villager)
        needs[account] = needs.get(account, 0) + view.value(food_need, villager)
    return needs


def daily_food_cost(parameters: NepalParameters) -> float:
    """Return the cost of an adult woman's daily food, without meat (Table 5 of the paper)."""
    return parameters.crops.cost_of(parameters.food.staples_kg) + parameters.expenses.other_food


@rule(Career, Age, Sex)
def food_need(view: NepalView, villager: int, career: Career, age: Age, sex: Sex) -> float:
    """Return the food that a villager needs in the village today, relative to an adult woman (Table 6 of the paper).

    The result is 0 for someone who lives away from the village.
    """
    spells = needs_through_life(view.parameters.food, sex, age, view.span) if career.resident else ()
    return next((need for _, until, need in spells if not view.passed(until)), 0.0)


def needs_through_life(food: Food, sex: Sex, age: Age, last_step: int) -> Iterator[tuple[int, int, float]]:
    """Yield a villager's need for food in each band of age, as (first time step, last time step, need).

    One adult woman's need counts as 1. The values are from Table 6 of the paper.
    """
    bands = food.female_needs if sex.female else food.male_needs
    starts = [age.born + to_days(years) for years, _ in bands]
    for (start, following), (_, need) in zip(pairwise([*starts, last_step]), bands, strict=True):
        if following > max(start, 0):
            yield start, following - 1, need


def days_away(view: NepalView, villager: int, stage: AnyStage) -> Calendar | None:
    """Return the days on which a villager eats a main meal outside the village, or None if there are none.

    See section S2 of the paper.
    """
    if stage is Stage.LABOURING:
        return view.value(days_with_work, villager)
    if isinstance(stage, AddedStage):
        return view.value(days_at_work, villager) if occupation_at(view, stage).eats_away else None
    return view.calendar("working_day") if stage in ATTENDING else None


def is_paid_daily(view: NepalReader, stage: AnyStage) -> bool:
    """Return whether a stage is labouring, or a scenario-defined occupation that is paid by the day."""
    return occupation_at(view, stage).is_daily if isinstance(stage, AddedStage) else stage is Stage.LABOURING


def fees(stage: AnyStage, expenses: Expenses) -> float:
    """Return the monthly fees for school or college, or 0 for any other stage."""
    return expenses.school if stage is Stage.SCHOOL else expenses.college if stage is Stage.COLLEGE else 0.0


def foresee_schooling(sim: NepalSimulation, forecast: Forecast, system: ExpenseSystem | None = None) -> None:
    """Add to a cash forecast the changes in fees as children start or leave school and college during its period."""
    for villager, (step, rise) in sim.current(with_steps(next_change_in_fees, system)).items():
        if step <= forecast.last:
            forecast.expect_every(villager, -rise, "month", start=step)


@rule(Career, Age, Sex)
def next_change_in_fees(
    view: NepalView, villager: int, career: Career, age: Age, sex: Sex, system: ExpenseSystem = _PAPER
) -> tuple[int, float] | None:
    """Return (time step, change in monthly fees) for a pupil's next move, such as from school to college.

    If the pupil could go on to either of two stages, the more expensive one is assumed. The change is negative if the
    fees fall. The result is None for someone who is not in education, or has no move to come.
    """
    if career.stage not in IN_EDUCATION or (coming := coming_juncture(view, career, age, sex)) is None:
        return None
    step, juncture = coming
    branches = ((juncture.to, juncture.chance), (juncture.otherwise or career.stage, 1 - juncture.chance))
    named = view.parameters.careers.stage
    dearest = max(system.calculate_fees(view, villager, named(stage)) for stage, chance in branches if chance)
    return step, dearest - system.calculate_fees(view, villager, career.stage)
