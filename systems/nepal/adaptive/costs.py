"""A household's standard costs, which are what the paper's always pay, and the orders that raise or cut them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from ecs_village import DAYS_PER_YEAR, Calendar, Order, View, rule
from ecs_village.components import Career, Household
from ecs_village.components.budgets import Budget, Ration
from ecs_village.model import with_steps
from ecs_village.systems.nepal.expenses import ExpenseSystem, daily_food_cost, food_needs

MONTHS = 12


class Costs(NamedTuple):
    """What the standard living of a household's residents costs in a year, without meat."""

    total: float
    food: float
    other: float
    """Other living costs and festivals. What is left of the total is fees for education."""
    other_orders: tuple[tuple[Order, Calendar], ...]
    """The orders that make up `other`, added up over the residents, each with its calendar."""
    residents: int
    rations: float
    """The residents' need for food, in adult women's rations."""


@rule(Household)
def standard_costs(view: View, household: int, home: Household, system: ExpenseSystem) -> Costs:
    """Add up what the scheduled steps charge a household's residents."""
    amounts: defaultdict[tuple[Any, ...], float] = defaultdict(float)
    residents, fees = 0, 0.0
    for villager in home.members:
        if (career := view.get(villager, Career)).resident:
            residents += 1
            fees += MONTHS * system.calculate_fees(view, villager, career.stage)
            for order in (*system.pay_living_expenses(view, villager), *system.pay_festival_expenses(view, villager)):
                if order.paid and not view.passed(order.until) and view.reached(order.start):
                    amounts[order.category, order.every] += order.amount
    orders = tuple(
        (Order(category, amount, every), view.calendar(every) if isinstance(every, str) else every)
        for (category, every), amount in amounts.items()
    )
    other = -sum(order.amount * float(days.marks[:DAYS_PER_YEAR].sum()) for order, days in orders)
    rations = sum(view.value(food_needs, household).values())
    food = rations * daily_food_cost(view.parameters) * DAYS_PER_YEAR
    return Costs(food + other + fees, food, other, orders, residents, rations)


@rule(Budget)
def comforts(view: View, household: int, budget: Budget, system: ExpenseSystem) -> Iterator[Order]:
    """Yield what a budget adds to the standard costs, or saves of them, until the next forecast is made."""
    yield Order("food", -budget.extra_food, "step", 0, budget.until)
    yield Order("other_living", -budget.extra_other, "step", 0, budget.until)
    if budget.other_cut:
        for order, _ in view.value(with_steps(standard_costs, system), household).other_orders:
            yield Order(order.category, -budget.other_cut * order.amount, order.every, 0, budget.until)


@rule(Ration)
def food_not_bought(view: View, household: int, ration: Ration) -> Iterator[Order]:
    """Yield what a household saves by eating less. The forecast that decides on that leaves it out."""
    bill = sum(view.value(food_needs, household).values()) * daily_food_cost(view.parameters)
    yield Order("food", (1 - ration.share) * bill, foreseen=False)
