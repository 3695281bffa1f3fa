"""What a household decides to consume each month, from its income and its savings."""

import warnings

import numpy as np

from ecs_village import DAYS_PER_YEAR, Simulation, SimulationError, System, View, VillageWarning, rule
from ecs_village.components import FinanceController, Household
from ecs_village.components.budgets import Budget, Outlook
from ecs_village.model import is_bundled, with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.adaptive.costs import MONTHS, Costs, departures_from_standard, standard_costs
from ecs_village.systems.nepal.adaptive.parameters import Spending
from ecs_village.systems.nepal.adaptive.plans import Plan
from ecs_village.systems.nepal.adaptive.purses import Purse, family_cash, purses
from ecs_village.systems.nepal.finance import independent_sons, meat_portions
from ecs_village.systems.nepal.herds import adjust_herd, shortages
from ecs_village.systems.nepal.interfaces import CREDIT, EXPENSES, LIMITED_FINANCE, ORDERED_COPING, SPENDING
from ecs_village.systems.nepal.parameters.animals import Restocking

_WEEKS = DAYS_PER_YEAR / 7
_PAPERS_DECISIONS = "plan_month", "repay_debts", "choose_meat"


class SpendingSystem(System):
    """Decides each month what a household and its sons consume, from their forecast income and their savings.

    This is buffer-stock saving (Deaton 1991; Carroll 1997). A family's resources are the coming year's income and its
    cash, less its debts. It spends a concave function of those, so the poor spend nearly all that they get, and the
    rich keep savings. Its standard costs are what the paper's households pay. Spending above them goes on meat, better
    food and other things. Below them it cuts other things first, and food only as a way of coping. Spare cash repays
    debts, and then buys any animals that the household lacks.
    """

    every = "day"
    needs = {Household: (FinanceController,)}
    provides = (SPENDING,)
    parameter_groups = {"spending": Spending}
    step_answers = {
        "expect_income": answers.a_number,
        "choose_spending": answers.an_amount,
        "choose_ceremony": answers.an_amount,
    }

    def check_schedule(self, sim: Simulation) -> None:
        for needed in (EXPENSES, CREDIT, ORDERED_COPING, LIMITED_FINANCE):
            if sim.provider(needed) is None:
                wanted = needed.name.partition(".")[0]
                raise SimulationError(
                    f"{sim.scenario.name}: {type(self).__name__} needs {wanted}, or a subclass of it."
                )
        order, finance = [*sim.schedule.values()], sim.provider(LIMITED_FINANCE)
        if order.index(finance) < max(order.index(sim.provider(one)) for one in (SPENDING, ORDERED_COPING)):
            raise SimulationError(
                f"{sim.scenario.name}: SpendingSystem and CopingSystem must run before FinanceSystem."
            )
        own = type(finance)
        for step in (name for name in _PAPERS_DECISIONS if name in vars(own) and not is_bundled(getattr(own, name))):
            cause = f"{own.__name__}.{step} is not called, since {type(self).__name__} takes the monthly decisions"
            warnings.warn(f"{cause}. Replace a step of that system, or of CreditSystem.", VillageWarning, stacklevel=1)

    @reactive_until_edited
    def process(self, sim: Simulation) -> None:
        new = sim.current(has_no_budget)
        if due := [household for household, _ in sim.query(Household)] if sim.clock.on("month") else sorted(new):
            for household, purse in purses(sim, due, days_left(sim)):
                if sim.exists(household):  # another's way of coping may have ended it
                    self.plan_month(sim, household, purse)
        sim.ledger.keep(with_steps(departures_from_standard, sim.provider(EXPENSES)))
        sim.current(has_no_budget)  # a new household wakes the system, and asking lets it sleep again
        sim.wake_on(sim.clock.next_on("month"))

    # A subclass can replace any one of these. The system then runs on every day.

    @reactive_until_edited
    def plan_month(self, sim: Simulation, household: int, purse: Purse) -> None:
        """Decide a household's spending, have it cope with any shortfall, and put its spare cash to use."""
        rules: Spending = sim.parameters.spending
        credit, days = sim.provider(CREDIT), days_left(sim)
        plan = new_plan(sim, household, days)
        costs, forecast = plan.costs, purse.surplus + plan.costs.total
        income = self.expect_income(sim, household, forecast)
        remember(sim, household, income, costs.residents)
        owed = credit.review_credit(sim, household, income)
        resources = income + purse.cash + purse.season - purse.saved_for_houses - owed
        plan.spending = max(self.choose_spending(sim, household, resources, costs.total), plan.least)

        other = other_costs_this_month(sim, costs, days)
        extra = above_standard(rules, plan, plan.spending, other)
        plan.comforts = extra - above_standard(rules, plan, plan.least, other)
        lack = plan.cushion - min(purse.lowest - extra * purse.lowest_after / days, purse.closing - extra)
        # Money is short if cash will run low, or if income no longer pays for the least that the household can live on.
        shortfall = max(lack, (plan.least - forecast) * plan.years)
        if shortfall > 0:
            plan.savings = shortfall - max(lack, 0)
            sim.provider(ORDERED_COPING).cope(sim, plan, shortfall)
            if not sim.exists(household):
                return
        if plan.is_strained or sim.get(household, Outlook).months_short:
            outlook = sim.get(household, Outlook)
            outlook.months_short = outlook.months_short + 1 if plan.is_strained else 0
        self.divide_spending(sim, plan)
        if lack < 0 and not plan.is_strained and (owed or sim.value(shortages, household)):
            daily = (plan.spending - costs.total) / DAYS_PER_YEAR
            lowest = float((purse.path - daily * np.arange(len(purse.path))).min()) - plan.cushion
            spare = credit.repay(sim, household, min(-lack, purse.cash), min(-lack, purse.cash, lowest))
            self.restock(sim, household, spare)

    @reactive_until_edited
    def expect_income(self, sim: Simulation, household: int, forecast: float) -> float:
        """Return the yearly income that a household counts on. It moves towards the forecast a little each month.

        When its number of residents changes, the household takes the forecast as it stands.
        """
        outlook = sim.find(household, Outlook)
        if outlook is None or outlook.residents != costs_of(sim, household).residents:
            return forecast
        return float(outlook.income + (forecast - outlook.income) / sim.parameters.spending.memory_months)

    @reactive_until_edited
    def choose_spending(self, sim: Simulation, household: int, resources: float, standard: float) -> float:
        """Return what a household would like to consume in a year, given its resources and its standard costs."""
        rules: Spending = sim.parameters.spending
        return buffer_stock_spending(resources, standard, rules.buffer, rules.elasticity)

    @reactive_until_edited
    def divide_spending(self, sim: Simulation, plan: Plan) -> None:
        """Share a plan's spending between meat, other food and other things, and make it the household's `Budget`."""
        food, costs, household = sim.parameters.food, plan.costs, plan.household
        on_food, other = split(sim.parameters.spending, costs, plan.spending)
        portion = food.meat_portion * costs.rations * _WEEKS
        portions = meat_portions(on_food, portion, food.most_meat_portions)
        for account in (household, *sim.current(independent_sons).get(household, ())):
            if (controller := sim.get(account, FinanceController)).meat_portions != portions:
                controller.meat_portions = portions
        factor = plan.food + (on_food - portions * portion) / costs.food if costs.food else plan.food
        until = sim.clock.next_on("month") - 1
        if (budget := sim.find(household, Budget)) is None:
            sim.add(household, Budget(until, factor, other, plan.extra_work))
        else:
            budget.until, budget.food, budget.other, budget.extra_work = until, factor, other, plan.extra_work

    @reactive_until_edited
    def restock(self, sim: Simulation, household: int, spare: float) -> None:
        """Buy the animals that a household lacks, with the cash that it can spare all year (S10)."""
        lacking = sim.value(shortages, household)
        if lacking and spare > 0 and sim.parameters.livestock.restocking is Restocking.WHEN_AFFORDABLE:
            adjust_herd(sim, household, lacking, spare)

    @reactive_until_edited
    def choose_ceremony(self, sim: Simulation, household: int, usual: float) -> float:
        """Return what a household spends on a funeral or a wedding gift: the usual amount, or less if it is poor."""
        if not sim.has(household, Budget):
            return usual
        means = max(family_cash(sim, household), 0) + sim.provider(CREDIT).unused_credit(sim, household)
        return float(min(usual, sim.parameters.spending.ceremony_share * means))


def buffer_stock_spending(resources: float, standard: float, buffer: float, elasticity: float) -> float:
    """Return a year's spending. It equals the standard costs when resources are a year of those and the buffer."""
    if resources <= 0 or standard <= 0:
        return 0.0
    return float(standard * (resources / (standard * (1 + buffer))) ** elasticity)


def split(rules: Spending, costs: Costs, spending: float) -> tuple[float, float]:
    """Return what a year's spending leaves for food above the standard, and its factor on other costs."""
    extra = spending - costs.total
    on_food = max(extra, 0) * (rules.extra_on_food if costs.other else 1)
    return on_food, 1 + (extra - on_food) / costs.other if costs.other else 1.0


def above_standard(rules: Spending, plan: Plan, spending: float, other_this_month: float) -> float:
    """Return what a yearly rate of spending adds to the standard costs of the rest of the month."""
    on_food, factor = split(rules, plan.costs, spending)
    return on_food * plan.years + (factor - 1) * other_this_month


def other_costs_this_month(sim: Simulation, costs: Costs, days: int) -> float:
    """Return the standard costs other than food and fees in the days that are left. Festivals make some months dear."""
    today = sim.clock.step
    return -sum([order.amount * sum(one.between(today, today + days).tolist()) for order, one in costs.other_orders])


def new_plan(sim: Simulation, household: int, days: int) -> Plan:
    """Return a plan to live without comforts for some days."""
    rules, costs = sim.parameters.spending, costs_of(sim, household)
    least = costs.total - (1 - rules.least_other) * costs.other
    return Plan(household, costs, days / DAYS_PER_YEAR, rules.cushion * costs.total / MONTHS, least, least)


def costs_of(sim: Simulation, household: int) -> Costs:
    return sim.value(with_steps(standard_costs, sim.provider(EXPENSES)), household)


def days_left(sim: Simulation) -> int:
    """Return the number of days that are left in this month, counting today."""
    return sim.clock.next_on("month") - sim.clock.step


def remember(sim: Simulation, household: int, income: float, residents: int) -> None:
    if (outlook := sim.find(household, Outlook)) is None:
        sim.add(household, Outlook(income, residents))
    else:
        outlook.income, outlook.residents = income, residents


@rule(Household)
def has_no_budget(view: View, household: int, _: Household) -> bool | None:
    return None if view.has(household, Budget) else True
