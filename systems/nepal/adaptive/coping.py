"""Coping strategies: what a household does when it is short of money."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from ecs_village import DAYS_PER_YEAR, SimulationError, System, suggest
from ecs_village.components import Career, FinanceController, Household, Sex, Stage
from ecs_village.components.budgets import ExtraWork, LeftSchool, Outlook, Ration, WorkingAway
from ecs_village.model import is_bundled, with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.nepal import actions, answers
from ecs_village.systems.nepal.adaptations.distress_sales import Sales, sell_animals, sell_land
from ecs_village.systems.nepal.adaptive import work
from ecs_village.systems.nepal.adaptive.aliases import AdaptiveSimulation
from ecs_village.systems.nepal.adaptive.costs import food_not_bought, standard_costs
from ecs_village.systems.nepal.adaptive.parameters import CopingRules
from ecs_village.systems.nepal.adaptive.plans import Plan, all_parameters, days_left, new_plan
from ecs_village.systems.nepal.adaptive.purses import raised_by
from ecs_village.systems.nepal.careers import next_juncture
from ecs_village.systems.nepal.crops import scheduled_crops
from ecs_village.systems.nepal.interfaces import COPING, CREDIT, EXPENSES, INCOME, ORDERED_COPING, SPENDING
from ecs_village.systems.nepal.kinship import is_adult, youngest_first
from ecs_village.systems.nepal.own_food import eat_from_fields
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR
from ecs_village.systems.nepal.seasonal_prices import premium
from ecs_village.systems.nepal.setup.stand_ins import copy_if_replaced, years_before

WAYS = (
    *("savings", "borrow", "sell_animals", "eat_less", "more_work", "leave_school", "migrate", "sell_land"),
    "harvest_early",
)
"""The names of the bundled coping strategies. Each is carried out by the `CopingSystem` method of that name."""

Way = Callable[[AdaptiveSimulation, Plan, float], float]
"""A coping strategy.

It takes the simulation, a plan and a shortfall, and returns how much of the shortfall it meets.
"""


class CopingSystem(System):
    """Tries the coping strategies in `coping.order`, one after another, until a household's lack of money is met.

    A household checks for a shortfall at the start of each month, and again on any day when it cannot pay its bills.
    Savings and credit can be used without cutting spending. Before any other listed strategy, the household gives up
    its comforts (meat, better food and other spending that can be cut).

    If the listed strategies are not enough, the household sells its last animals (only if `sell_animals` is listed),
    and then cuts its food to the minimum. Charity from outside the model pays any bills that remain.
    """

    every = "day"
    needs = {Household: (FinanceController,)}
    provides = (ORDERED_COPING,)
    parameter_groups = {"coping": CopingRules, "distress_sales": Sales}
    step_answers = dict.fromkeys((*WAYS, "cut_comforts", "go_without"), answers.an_amount)

    def check_schedule(self, sim: AdaptiveSimulation) -> None:
        if sim.provider(SPENDING) is None:
            raise SimulationError(
                f"{sim.scenario.name}: {type(self).__name__} needs SpendingSystem, and cannot run without it. "
                "Add SpendingSystem to the scenario's `systems`."
            )
        known = [*WAYS, *own_ways(sim)]
        for parameters in all_parameters(sim):
            for name in set(parameters.coping.order).difference(known):
                raise SimulationError(
                    f'{sim.scenario.name}: coping.order has "{name}", which is neither a built-in coping strategy nor '
                    f"a Coping system in the scenario's `systems`. {suggest(name, known)}"
                )

    @reactive_until_edited
    def process(self, sim: AdaptiveSimulation) -> None:
        for villager in sim.due(work.homecoming):
            sim.get(villager, Career).away = False
            sim.remove(villager, WorkingAway)
        sim.ledger.keep(with_steps(food_not_bought, sim.provider(EXPENSES)))
        for earnings in (work.extra_wages, work.childrens_wages, work.money_sent_home) if sim.provider(INCOME) else ():
            sim.ledger.keep(earnings)

    # A subclass can replace any one of these. The system then runs on every day.

    @reactive_until_edited
    def cope(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> None:
        """Try the coping strategies in order until a household's shortfall is covered.

        When it is called for the monthly plan, and not for an urgent bill, it also sets whether the household eats less
        and takes extra work for the rest of the month.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.
        """
        for way, is_painless in ways_in_order(sim, self):
            if not is_painless and not plan.is_strained:
                shortfall -= self.cut_comforts(sim, plan, shortfall)
                plan.is_strained = shortfall > 0
            if shortfall > 0:
                shortfall -= way(sim, plan, shortfall)
            if shortfall <= 0:
                break
        if sim.exists(plan.household) and not plan.is_urgent:
            outlook = sim.get(plan.household, Outlook)
            outlook.months_short = outlook.months_short + 1 if plan.is_strained else 0
            keep_if(sim, plan.household, Ration(plan.food), plan.food < 1)
            keep_if(sim, plan.household, ExtraWork(plan.extra_work), plan.extra_work > 0)

    @reactive_until_edited
    def meet_bills(self, sim: AdaptiveSimulation, household: int, shortfall: float) -> None:
        """Find the cash for today's bills, plus a safety margin, if the credit already arranged does not cover them.

        Args:
            sim: The running simulation.
            household: The household's entity id.
            shortfall: The amount by which the household's cash is negative.
        """
        if (shortfall := shortfall - sim.ledger.unused_credit(household)) <= 0:
            return
        costs = sim.value(with_steps(standard_costs, sim.provider(EXPENSES)), household)
        plan = new_plan(sim, household, costs, days_left(sim))
        plan.is_urgent = True
        self.cope(sim, plan, shortfall + plan.cushion)
        if not sim.exists(household):
            return
        if plan.is_strained:  # it does without comforts for the rest of the month
            sim.provider(SPENDING).divide_spending(sim, plan)
        if (unpaid := -sim.ledger.cash(household) - sim.ledger.unused_credit(household)) > 0:
            self.receive_charity(sim, plan, unpaid)

    @reactive_until_edited
    def savings(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Meet a shortfall from the cash of the household and its sons.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The part of the shortfall that savings meet. Every coping strategy returns such an amount.
        """
        drawn = min(plan.from_savings, shortfall)
        plan.from_savings -= drawn
        return drawn

    @reactive_until_edited
    def borrow(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Meet a shortfall by arranging credit, within the household's credit limit.

        Normally the household takes the money later, on the days when it needs it. The exception is a household that
        prefers borrowing to spending its savings. It gets part of the loan at once, so that its savings stay untouched.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The credit that was granted.
        """
        granted = float(sim.provider(CREDIT).lend(sim, plan.household, shortfall))
        if at_once := min(granted, plan.from_savings):
            sim.ledger.book(plan.household, "borrowing", at_once, debt=at_once)
        return granted

    @reactive_until_edited
    def cut_comforts(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Meet a shortfall by giving up meat and better food, and by cutting spending on things other than food.

        The household cuts only as much as it needs to. It always keeps the share `spending.least_other` of its usual
        spending on festivals and other living costs.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The money that this saves in the rest of the month.
        """
        if (saved := min(plan.comforts, shortfall)) <= 0:
            return 0.0
        plan.spending -= (plan.spending - plan.least) * saved / plan.comforts
        plan.comforts -= saved
        return saved

    @reactive_until_edited
    def more_work(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Have the adults without a salary seek extra day labour this month, if any such work is available.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The extra pay that they expect this month. It is 0 if the cash is needed today.
        """
        if plan.is_urgent or not sim.provider(INCOME):
            return 0.0
        if (most := sim.value(work.extra_pay, plan.household) * plan.days) > 0:
            plan.extra_work = min(shortfall / most, 1)
        return min(shortfall, most)

    @reactive_until_edited
    def sell_animals(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Sell animals, but keep a herd worth `coping.kept_herd`. A household with a smaller herd sells none.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The cash that the sales raised.
        """
        kept = sim.parameters.coping.kept_herd
        return raised_by(sim, plan.household, shortfall, lambda: sell_animals(sim, plan.household, kept))

    @reactive_until_edited
    def harvest_early(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Eat or barter a crop from the field, if its harvest is no more than the crop's `early_days` away.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The value of what was taken from the fields.
        """
        return eat_from_fields(
            sim, plan.household, shortfall, sim.parameters.coping.early_loss, partial(coming_yield, sim)
        )

    @reactive_until_edited
    def eat_less(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Eat less this month, down to the share `coping.lean_food` of the household's need for food.

        Food is not cut when the cash is needed today, for an urgent bill.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The money that this saves in the rest of the month.
        """
        return cut_food(sim, plan, shortfall, sim.parameters.coping.lean_food)

    @reactive_until_edited
    def migrate(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Send one adult of working age who has no salary to work elsewhere for some months.

        The youngest such man goes, or the youngest such woman if there is no such man. One adult always stays at home.
        Nobody goes until the household has been short of money for `coping.patience_months`. Nobody goes if the
        household would gain nothing by it.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The household's net gain in the rest of the month, or 0 if nobody goes.
        """
        members = youngest_first(sim, sim.get(plan.household, Household).members)
        at_home = [one for one in members if is_adult(sim, one) and sim.get(one, Career).resident]
        able = sorted(
            (one for one in at_home if work.can_seek_work(sim, one)), key=lambda one: sim.get(one, Sex).female
        )
        if not (able and len(at_home) > 1 and sim.provider(INCOME) and has_waited(sim, plan)):
            return 0.0
        career = sim.get(migrant := able[0], Career)
        forgone = sim.value(work.own_daily_pay, migrant)
        gain = (
            work.sent_home_daily(sim) - forgone
        ) * DAYS_PER_YEAR + plan.food * plan.costs.food / plan.costs.residents
        if gain <= 0 or not work.sent_home_daily(sim):
            return 0.0
        until = sim.clock.step + round(sim.parameters.coping.months_away * DAYS_PER_YEAR / MONTHS_PER_YEAR)
        career.away = True
        sim.add(migrant, WorkingAway(until))
        actions.shock(sim, migrant, "labour", 0, until=until)
        sim.log("working_away", migrant, f"until step {until}")
        return float(gain * plan.days / DAYS_PER_YEAR)

    @reactive_until_edited
    def leave_school(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Take the eldest pupil out of school or college to work. The child never returns, and gets no certificate.

        The child must be at least `coping.youngest_worker` years old, and the household must have been short of money
        for `coping.patience_months`. Children leave only in the monthly plan, and never for an urgent bill.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The child's expected earnings in the rest of the month, or 0 if no child leaves.
        """
        rules = sim.parameters.coping
        for child in youngest_first(sim, sim.get(plan.household, Household).members)[::-1]:
            career = sim.get(child, Career)
            is_pupil = career.stage in (Stage.SCHOOL, Stage.COLLEGE) and career.resident
            if is_pupil and work.has_turned(sim, child, rules.youngest_worker) and has_waited(sim, plan):
                sim.log("left_school", child, career.stage)
                sim.add(child, LeftSchool(sim.value(next_juncture, child) or sim.clock.span))
                career.stage = Stage.FARMING
                sim.log("career", child, career.stage)
                return rules.child_work * sim.value(work.labourers_pay, child) * plan.days
        return 0.0

    @reactive_until_edited
    def sell_land(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Sell fields to pay bills, but never just to keep a safety margin of cash.

        If `sell_animals` comes earlier in `coping.order`, the household sells its last animals first.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The cash that the sales raised.
        """
        if (shortfall := shortfall - plan.cushion) <= 0:
            return 0.0
        return raised_by(sim, plan.household, shortfall, partial(sell_last_assets, sim, plan.household, land=True))

    @reactive_until_edited
    def go_without(self, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
        """Have a household sell its remaining animals and then cut its food, as a last resort.

        Animals are sold only if `coping.order` lists `sell_animals`. Food is never cut below the share
        `coping.least_food` of what the household needs.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            shortfall: The amount of money that the household still lacks.

        Returns:
            The money that was raised or saved.
        """
        if (shortfall := shortfall - plan.cushion - plan.from_savings) <= 0:
            return 0.0
        raised = raised_by(sim, plan.household, shortfall, partial(sell_last_assets, sim, plan.household, land=False))
        return raised + cut_food(sim, plan, max(shortfall - raised, 0), sim.parameters.coping.least_food)

    @reactive_until_edited
    def receive_charity(self, sim: AdaptiveSimulation, plan: Plan, unpaid: float) -> None:
        """Give a destitute household money from outside the model, for its unpaid bills and a week's minimum of food.

        Args:
            sim: The running simulation.
            plan: The household's plan for the rest of the month.
            unpaid: The total of the bills that it cannot pay today.
        """
        food = sim.parameters.coping.least_food * plan.costs.food * 7 / DAYS_PER_YEAR
        sim.ledger.book(plan.household, "unpaid_bills", unpaid + food)


def coming_yield(sim: AdaptiveSimulation, name: str, harvest: int) -> float:
    """Return the yield that the crop `name` will have at a future harvest, on the time step `harvest`.

    The answer comes from the crop system's `draw_yield` method. Asking in advance changes nothing in the run.
    """
    system = copy_if_replaced(sim, scheduled_crops(sim), "draw_yield")
    return float(system.draw_yield(years_before(sim, harvest, 0), name))


def keep_if(sim: AdaptiveSimulation, household: int, component: Any, is_wanted: bool) -> None:
    """Give a household `component` if `is_wanted` is true, and otherwise remove its component of that type.

    For example, a household has a `Ration` component only during a month in which it eats less.
    """
    if is_wanted:
        sim.add(household, component)
    elif sim.has(household, type(component)):
        sim.remove(household, type(component))


def own_ways(sim: AdaptiveSimulation) -> Mapping[str, Any]:
    """Return the coping strategies that the user has added to the scenario, as a dict from name to system.

    Such a strategy is a system that has its own `before_borrowing` method.
    """
    return {name: one for name, one in COPING.among(sim.schedule).items() if not is_bundled(one.before_borrowing)}


def ways_in_order(sim: AdaptiveSimulation, system: CopingSystem) -> Iterator[tuple[Way, bool]]:
    """Yield the coping strategies in the order in which a household tries them, each as (function, flag).

    The flag is True if the household tries the strategy before it gives up comforts such as meat. It is True for
    savings and for borrowing.

    The order comes from `coping.order`, and `go_without` is always last. A user's own `Coping` system may be missing
    from that list. Such a system is tried just before borrowing, or after the whole list if borrowing is not in it. Its
    flag is True.
    """
    order = sim.parameters.coping.order
    own = own_ways(sim)
    unnamed = [(partial(_try_coping_system, one), True) for name, one in own.items() if name not in order]
    for name in order:
        if name == "borrow":
            yield from unnamed
        yield (
            partial(_try_coping_system, own[name]) if name in own else getattr(system, name),
            name in ("savings", "borrow"),
        )
    if "borrow" not in order:
        yield from unnamed
    yield system.go_without, False


def _try_coping_system(way: Any, sim: AdaptiveSimulation, plan: Plan, shortfall: float) -> float:
    """Try a user's coping system, `way`, by calling its `before_borrowing` method. Return the cash that it raised."""
    return raised_by(sim, plan.household, shortfall, lambda: way.before_borrowing(sim, plan.household, shortfall))


def has_waited(sim: AdaptiveSimulation, plan: Plan) -> bool:
    """Return whether a household has been short of money for long enough to send someone away or out of school.

    The wait is `coping.patience_months`. The result is False when the plan is for an urgent bill, because migrating and
    leaving school are decided only in the monthly plan.
    """
    return not plan.is_urgent and sim.get(plan.household, Outlook).months_short >= sim.parameters.coping.patience_months


def cut_food(sim: AdaptiveSimulation, plan: Plan, shortfall: float, least: float) -> float:
    """Cut the food in a household's monthly plan to meet a shortfall, and return the money saved this month.

    The household still eats at least the share `least` of what it needs. Nothing is cut if the plan is for an urgent
    bill, because eating less later brings no cash today.
    """
    seasonal = plan.costs.rations * premium(sim.parameters.crops, sim.parameters.food.staples_kg, sim.clock.day_of_year)
    bill = 0 if plan.is_urgent else plan.costs.food * plan.days / DAYS_PER_YEAR + seasonal * plan.days
    saved = max(min(shortfall, (plan.food - least) * bill), 0.0)
    if saved:
        plan.food = max(plan.food - saved / bill, least)
    return saved


def sell_last_assets(sim: AdaptiveSimulation, household: int, *, land: bool) -> None:
    """Sell a household's remaining animals, and then its land if `land` is true, for as long as its cash is negative.

    Animals are sold only if `coping.order` lists `sell_animals`. Some households would rather sell land than animals,
    which means that `sell_land` comes first in that list. If `land` is true, such a household sells only land.
    """
    order = sim.parameters.coping.order
    if "sell_animals" in (order[: order.index("sell_land")] if land and "sell_land" in order else order):
        sell_animals(sim, household)
    if land:
        sell_land(sim, household)
