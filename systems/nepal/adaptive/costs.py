"""A household's standard living costs, and the recurring payments that make it spend more or less than those.

The standard costs are what a household in the paper's model always pays, whatever its income.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ecs_village import DAYS_PER_YEAR, Calendar, Order, rule
from ecs_village.components import Age, Career, Household, Sex
from ecs_village.components.budgets import Budget, Cutback, Ration
from ecs_village.components.people import AddedStage
from ecs_village.model import with_steps
from ecs_village.systems.nepal.aliases import NepalView
from ecs_village.systems.nepal.expenses import ExpenseSystem, food_need
from ecs_village.systems.nepal.income import own_chance_of_work
from ecs_village.systems.nepal.occupations import occupation_at, possible_days, share_worked
from ecs_village.systems.nepal.parameters.units import MONTHS_PER_YEAR
from ecs_village.systems.nepal.seasonal_prices import premium_orders


class Costs(NamedTuple):
    """The yearly standard living costs of one resident or of a household, without meat.

    The standard costs are what the paper's model charges, whatever the household's income.
    """

    total: float
    """The total that they pay, after the value of their free meals is taken off."""
    food: float
    """The value of all their food, including the meals that they get free at work and at school."""
    free_meals: float
    """The value of the meals that they get free at work and at school."""
    unforeseen: float
    """The part of the free meals that depends on luck in finding work, and so is in no forecast."""
    other: float
    """The other living costs and the spending on festivals. The rest of the total is food and fees for education."""
    residents: int
    rations: float
    """The residents' need for food, in units of one adult woman's need."""
    other_orders: tuple[Order, ...]
    """The standing orders that make up `other`."""


_NOTHING = Costs(0, 0, 0, 0, 0, 0, 0, ())


@rule(Household)
def standard_costs(view: NepalView, household: int, home: Household, system: ExpenseSystem) -> Costs:
    """Return a household's yearly standard living costs, which are the sum of its residents' costs.

    The standard costs are what the paper's model charges, whatever the household's income.
    """
    each = with_steps(own_costs, system)
    *amounts, orders = zip(_NOTHING, *[view.value(each, villager) for villager in home.members], strict=True)
    merged: defaultdict[tuple[Any, ...], float] = defaultdict(float)
    for order in (order for own in orders for order in own):
        merged[order.category, order.every] += order.amount
    return Costs._make([*map(sum, amounts), tuple(Order(name, merged[name, every], every) for name, every in merged)])


@rule(Career, Age, Sex)
def own_costs(view: NepalView, villager: int, career: Career, age: Age, sex: Sex, system: ExpenseSystem) -> Costs:
    """Return one villager's yearly costs of food, fees, festivals and other living, at today's prices, without meat."""
    if not career.resident:
        return _NOTHING
    meals = in_force(view, system.calculate_food_expenses(view, villager, career, age, sex))
    food = -sum([yearly(view, order) for order in meals if order.amount < 0])
    free = sum([yearly(view, order) for order in meals if order.amount > 0 and order.foreseen])
    if unforeseen := sum([order.amount for order in meals if order.amount > 0 and not order.foreseen]):
        unforeseen = yearly(view, on_days_with_work(view, villager, career, unforeseen))
    orders = in_force(
        view, [*system.pay_living_expenses(view, villager), *system.pay_festival_expenses(view, villager)]
    )
    other, free = -sum([yearly(view, order) for order in orders]), free + unforeseen
    total = food - free + other + MONTHS_PER_YEAR * system.calculate_fees(view, villager, career.stage)
    return Costs(total, food, free, unforeseen, other, 1, view.value(food_need, villager), orders)


def on_days_with_work(view: NepalView, villager: int, career: Career, saving: float) -> Order:
    """Return a recurring refund for the food that a day worker need not buy, because they eat a meal at work.

    `saving` is the money saved on one day with work. The refund is an average: `saving` times the worker's chance of
    finding work, on every day when work is possible.
    """
    if isinstance(career.stage, AddedStage):
        occupation = occupation_at(view, career.stage)
        return Order("food", saving * share_worked(view, villager, occupation), possible_days(view, occupation))
    return Order("food", saving * own_chance_of_work(view, villager), "ordinary_day")


def in_force(view: NepalView, orders: Iterable[Order]) -> tuple[Order, ...]:
    """Return the standing orders (recurring payments) that are active today.

    An order is left out if it has not started, if it has ended, or if it exists only for forecasts and is never paid.
    """
    return tuple([one for one in orders if one.paid and view.reached(one.start) and not view.passed(one.until)])


def yearly(view: NepalView, order: Order) -> float:
    """Return the total that a standing order (recurring payment) pays in a year."""
    if order.every == "day":
        return order.amount * DAYS_PER_YEAR
    days = order.every if isinstance(order.every, Calendar) else view.calendar(order.every)
    return order.amount * float(days.marks[:DAYS_PER_YEAR].sum())


@rule(Budget)
def comforts(view: NepalView, household: int, budget: Budget) -> tuple[Order, ...]:
    """Return the recurring payments for a household's extra spending this month, on food and on other things.

    Extra spending is whatever exceeds the standard living costs that the paper's model charges. The payments end with
    the month, so they are not in the next month's forecast.
    """
    food, other, until = budget.extra_food, budget.extra_other, budget.until
    return Order("food", -food, "step", 0, until), Order("other_living", -other, "step", 0, until)


@rule(Cutback)
def costs_cut(view: NepalView, household: int, cutback: Cutback, system: ExpenseSystem) -> Iterator[Order]:
    """Yield recurring refunds of the money that a household saves this month by cutting its non-food spending.

    The expense system always charges festivals and other living costs in full, so a cut is booked as a refund.
    """
    for order in view.value(with_steps(standard_costs, system), household).other_orders:
        yield Order(order.category, -cutback.share * order.amount, order.every, 0, cutback.until)


@rule(Ration)
def food_not_bought(view: NepalView, household: int, ration: Ration, system: ExpenseSystem) -> Iterator[Order]:
    """Yield recurring refunds for the money that a household saves by eating less.

    The expense system always charges for a full diet, so a cut is booked as a refund. Cash forecasts leave the refunds
    out, because the household uses its forecast to decide whether to eat less.
    """
    costs = view.value(with_steps(standard_costs, system), household)
    saved = min((1 - ration.share) * costs.food, costs.food - costs.free_meals)
    yield Order("food", saved / DAYS_PER_YEAR, foreseen=False)
    for order in premium_orders(view, "food", view.parameters.food.staples_kg, (ration.share - 1) * costs.rations):
        yield order._replace(foreseen=False)
