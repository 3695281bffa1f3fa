"""The monthly decision on how much a household consumes, given its income and its savings."""

import warnings

import numpy as np

from ecs_village import DAYS_PER_YEAR, SimulationError, System, VillageWarning, rule
from ecs_village.components import FinanceController, Household
from ecs_village.components.budgets import Budget, Cutback, Outlook
from ecs_village.model import is_bundled, with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.adaptive.aliases import AdaptiveSimulation, AdaptiveView
from ecs_village.systems.nepal.adaptive.costs import Costs, comforts, costs_cut, standard_costs
from ecs_village.systems.nepal.adaptive.parameters import Spending
from ecs_village.systems.nepal.adaptive.plans import Plan, all_parameters, days_left, new_plan
from ecs_village.systems.nepal.adaptive.purses import Purse, family_cash, purses
from ecs_village.systems.nepal.finance import independent_sons, meat_portions
from ecs_village.systems.nepal.herds import adjust_herd, shortages
from ecs_village.systems.nepal.interfaces import CREDIT, EXPENSES, LIMITED_FINANCE, ORDERED_COPING, SPENDING
from ecs_village.systems.nepal.parameters.animals import Restocking
from ecs_village.systems.nepal.parameters.units import WEEKS_PER_YEAR

_PAPERS_DECISIONS = "plan_month", "repay_debts", "choose_meat"


class SpendingSystem(System):
    """Decides each month what a household and its sons consume, from their forecast income and their savings.

    This is buffer-stock saving (Deaton 1991; Carroll 1997). A household's resources are its expected income, and its
    cash less its debts. Spending rises less than in proportion to resources, so the poor spend nearly all that they
    get, and the rich keep savings.

    Spending is compared with the standard living costs, which are what every household pays in the paper's model.
    Anything above those costs goes on meat, better food and other things. A household that spends less than those costs
    cuts non-food items, and eats less only as a coping strategy. Spare cash repays debts, and then buys any animals
    that the household lacks.
    """

    every = "day"
    needs = {Household: (FinanceController,)}
    provides = (SPENDING,)
    parameter_groups = {"spending": Spending}
    step_answers = {
        "expect_income": answers.a_number,
        "choose_spending": answers.an_amount,
        "choose_ceremony": answers.an_amount,
        "afford_fields": answers.a_count,
    }

    def check_schedule(self, sim: AdaptiveSimulation) -> None:
        for needed in (EXPENSES, CREDIT, ORDERED_COPING, LIMITED_FINANCE):
            if sim.provider(needed) is None:
                wanted = needed.name.partition(".")[0]
                raise SimulationError(
                    f"{sim.scenario.name}: {type(self).__name__} needs {wanted}, or a subclass of it. "
                    f"Add {wanted} to the scenario's `systems`."
                )
        order, finance = [*sim.schedule.values()], sim.provider(LIMITED_FINANCE)
        if order.index(finance) < max(order.index(sim.provider(one)) for one in (SPENDING, ORDERED_COPING)):
            raise SimulationError(
                f"{sim.scenario.name}: SpendingSystem and CopingSystem must run before FinanceSystem. "
                "List them before it in the scenario's `systems`."
            )
        if any(one.livestock.restocking is Restocking.AT_ONCE for one in all_parameters(sim)):
            raise SimulationError(
                f"{sim.scenario.name}: `livestock.restocking: at_once` buys animals even when a household cannot "
                "afford them, so it cannot be used with SpendingSystem. Use when_affordable, when_in_funds or never."
            )
        own = type(finance)
        for step in (name for name in _PAPERS_DECISIONS if not is_bundled(getattr(own, name))):
            cause = f"{own.__name__}.{step} is not called, since {type(self).__name__} takes the monthly decisions"
            advice = f"To change those decisions, override a method of {type(self).__name__} or CreditSystem instead."
            warnings.warn(f"{cause}. {advice}", VillageWarning, stacklevel=1)

    @reactive_until_edited
    def process(self, sim: AdaptiveSimulation) -> None:
        due = (
            [home for home, _ in sim.query(Household)] if sim.clock.on("month") else sorted(sim.current(has_no_budget))
        )
        if due:
            costs, days = with_steps(standard_costs, sim.provider(EXPENSES)), days_left(sim)
            for household, purse in purses(sim, due, days):
                if sim.exists(household):  # another household's coping strategy may have ended it
                    self.plan_month(sim, new_plan(sim, household, sim.value(costs, household), days), purse)
        sim.ledger.keep(comforts)
        sim.ledger.keep(with_steps(costs_cut, sim.provider(EXPENSES)))
        sim.current(has_no_budget)  # a new household wakes the system, which sleeps again once it has read this
        sim.wake_on(sim.clock.next_on("month"))

    # A subclass can replace any one of these. The system then runs on every day.

    @reactive_until_edited
    def plan_month(self, sim: AdaptiveSimulation, plan: Plan, purse: Purse) -> None:
        """Decide a household's spending for the month, have it cope with any shortfall, and use its spare cash.

        Spare cash repays debts, and then buys animals.

        Args:
            sim: The running simulation.
            plan: The household's plan for the month, which this method fills in.
            purse: The cash of the household and its sons, with their forecast.
        """
        household, costs, credit = plan.household, plan.costs, sim.provider(CREDIT)
        forecast = purse.surplus + costs.total + costs.unforeseen
        outlook = update_outlook(sim, plan, self.expect_income(sim, plan, forecast))
        payments, debt = credit.start_month(sim, household), sim.get(household, FinanceController).debt
        savings = purse.cash + purse.season - purse.saved_for_houses - debt
        plan.spending = max(self.choose_spending(sim, plan, outlook.income - payments, savings), plan.least)

        extra = above_standard(sim, plan, plan.spending)
        cushion = plan.cushion
        lack = cushion - min(purse.lowest - extra * purse.lowest_after / plan.days, purse.closing - extra)
        # Money is short if cash will run low, or if income no longer pays for the least that the household can live on.
        deficit = (plan.spending - forecast) * plan.days / DAYS_PER_YEAR if forecast < plan.least else 0
        if (shortfall := max(lack, deficit)) > 0 or outlook.months_short:
            plan.comforts = extra - above_standard(sim, plan, plan.least)
            plan.from_savings, plan.cushion = shortfall - max(lack, 0), min(cushion, max(lack, 0))
            sim.provider(ORDERED_COPING).cope(sim, plan, shortfall)
            if not sim.exists(household):
                return
        self.divide_spending(sim, plan)

        has_spare = lack < 0 and not (plan.is_strained or plan.from_savings)
        if has_spare and (debt or payments or sim.value(shortages, household)):
            daily = (plan.spending - costs.total) / DAYS_PER_YEAR
            lowest = float((purse.path - daily * np.arange(len(purse.path))).min()) - cushion
            this_month = min(-lack, purse.cash)
            is_short_sighted = sim.parameters.livestock.restocking is Restocking.WHEN_IN_FUNDS
            spare = credit.repay(
                sim, household, this_month, this_month if is_short_sighted else min(this_month, lowest)
            )
            self.restock(sim, household, spare)

    @reactive_until_edited
    def expect_income(self, sim: AdaptiveSimulation, plan: Plan, forecast: float) -> float:
        """Return the yearly income that a household expects, which is a moving average of its monthly forecasts.

        When its number of residents changes, the household adopts the forecast at once.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            forecast: The income that this month's forecast gives for the coming year.
        """
        outlook = sim.find(plan.household, Outlook)
        if outlook is None or outlook.residents != plan.costs.residents:
            return forecast
        return float(outlook.income + (forecast - outlook.income) / sim.parameters.spending.memory_months)

    @reactive_until_edited
    def choose_spending(self, sim: AdaptiveSimulation, plan: Plan, income: float, savings: float) -> float:
        """Return how much a household would like to consume, as a yearly rate.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            income: The yearly income that it expects, after interest and instalments.
            savings: Its savings less any debt, which may be negative.
        """
        return buffer_stock_spending(sim.parameters.spending, plan.costs.total + plan.costs.free_meals, income, savings)

    @reactive_until_edited
    def divide_spending(self, sim: AdaptiveSimulation, plan: Plan) -> None:
        """Divide a household's planned spending between meat, other food and other things.

        The plan is compared with the standard living costs, which every household pays in the paper's model. Spending
        above those costs goes on meat, other food and other things, and is stored in the household's `Budget` component
        and its portions of meat. Spending below them means a cut in non-food costs, which is stored in its `Cutback`
        component.
        """
        parameters, costs, household = sim.parameters, plan.costs, plan.household
        extra = max(plan.spending - costs.total, 0)
        on_food, portion = (
            extra * parameters.spending.extra_on_food,
            parameters.food.meat_portion * costs.rations * WEEKS_PER_YEAR,
        )
        portions = meat_portions(on_food, portion, parameters.food.most_meat_portions)
        for account in (household, *(sim.value(independent_sons, household) or ())):
            if (controller := sim.get(account, FinanceController)).meat_portions != portions:
                controller.meat_portions = portions
        if (budget := sim.find(household, Budget)) is None:
            sim.add(household, budget := Budget(0))
        until = sim.clock.step + plan.days - 1
        if extra or budget.until >= sim.clock.step:  # otherwise the last budget has ended, and none is needed
            budget.until, budget.extra_other = until, (extra - on_food) / DAYS_PER_YEAR
            budget.extra_food = (on_food - portions * portion) / DAYS_PER_YEAR
        cutback = sim.find(household, Cutback)
        if plan.spending < costs.total or (cutback and cutback.until >= sim.clock.step):
            if cutback is None:
                sim.add(household, cutback := Cutback(0, 0))
            cutback.until, cutback.share = until, other_cut(costs, plan.spending)

    @reactive_until_edited
    def restock(self, sim: AdaptiveSimulation, household: int, spare: float) -> None:
        """Buy the animals that a household lacks, with the cash that it can spare (section S10 of the paper).

        Nothing is bought unless `livestock.restocking` is `when_affordable` or `when_in_funds`.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            spare: The most that it may spend on animals.
        """
        lacking = sim.value(shortages, household)
        if lacking and spare > 0 and sim.parameters.livestock.restocking.depends_on_means:
            adjust_herd(sim, household, lacking, spare)

    @reactive_until_edited
    def choose_ceremony(self, sim: AdaptiveSimulation, household: int, usual: float) -> float:
        """Return what a household spends on a funeral or a wedding gift: the usual amount, or less if it is poor.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            usual: The usual cost of the ceremony.
        """
        if not sim.has(household, Budget):
            return usual
        return float(min(usual, sim.parameters.spending.ceremony_share * means_of(sim, household)))

    @reactive_until_edited
    def afford_fields(self, sim: AdaptiveSimulation, household: int, planned: int, cost_each: float) -> int:
        """Return how many of its planned fields a household can afford to plant today, with its cash and credit.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            planned: The number of fields that it planned for the crop.
            cost_each: The cost of planting one field, including any hire of oxen.
        """
        if max(sim.ledger.cash(household), 0) >= planned * cost_each or not sim.has(household, Budget):
            return planned
        return min(planned, int(means_of(sim, household) / cost_each))


def means_of(sim: AdaptiveSimulation, household: int) -> float:
    """Return what a household could spend: its own and its sons' cash, plus the credit that it can still get."""
    return float(max(family_cash(sim, household) + sim.provider(CREDIT).unused_credit(sim, household), 0))


def buffer_stock_spending(rules: Spending, standard: float, income: float, savings: float) -> float:
    """Return a household's yearly spending under buffer-stock saving, given its income and savings.

    `standard` is its usual yearly living costs. It spends exactly `standard` when its income equals `standard` and its
    savings are `rules.buffer` years of `standard`. With more resources it spends more, as set by `rules.elasticity`.
    """
    resources, usual = income + savings / rules.horizon, standard * (1 + rules.buffer / rules.horizon)
    return float(standard * (resources / usual) ** rules.elasticity) if resources > 0 and standard > 0 else 0.0


def other_cut(costs: Costs, spending: float) -> float:
    """Return the share to cut from festivals and other non-food costs, so that yearly costs fall to `spending`."""
    return (costs.total - spending) / costs.other if spending < costs.total and costs.other else 0.0


def above_standard(sim: AdaptiveSimulation, plan: Plan, spending: float) -> float:
    """Return how much more than its standard living costs a household would spend in the rest of the month.

    `spending` is its total spending, as a yearly rate. The standard costs, `plan.costs`, are what it would pay in the
    paper's model. The result is negative if `spending` is below them.
    """
    costs, today = plan.costs, sim.clock.step
    if spending >= costs.total:
        return (spending - costs.total) * plan.days / DAYS_PER_YEAR
    # A cut saves more in a month with festivals.
    flows = 0.0
    for order in costs.other_orders:
        days = sim.clock.calendar(order.every) if isinstance(order.every, str) else order.every
        flows += order.amount * sum(days.between(today, today + plan.days).tolist())
    return other_cut(costs, spending) * flows


def update_outlook(sim: AdaptiveSimulation, plan: Plan, income: float) -> Outlook:
    """Store the income that a household now expects in its `Outlook`, and return that component."""
    if (outlook := sim.find(plan.household, Outlook)) is None:
        sim.add(plan.household, outlook := Outlook(income, plan.costs.residents))
    outlook.income = income
    if outlook.residents != plan.costs.residents:
        outlook.residents = plan.costs.residents
    return outlook


@rule(Household)
def has_no_budget(view: AdaptiveView, household: int, _: Household) -> bool | None:
    """Return True for a household that has not yet made its first monthly plan, and None for any other."""
    return None if view.has(household, Budget) else True
