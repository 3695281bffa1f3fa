"""The cost of meat under the scenario's `buy_meat` step, for the monthly decision and the starting cash.

See sections S11 and I11 of the paper.
"""

from collections.abc import Iterator

from ecs_village import Clock, Order, rule
from ecs_village.components import FinanceController
from ecs_village.model import with_steps
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.expenses import ExpenseSystem


def payments(clock: Clock, order: Order, first: int, last: int) -> Iterator[tuple[int, float]]:
    """Yield (time step, amount) for each payment of the recurring payment `order`, from step `first` through `last`."""
    calendar = clock.calendar(order.every) if isinstance(order.every, str) else order.every
    start = max(first, order.start, calendar.offset)
    if order.paid and start <= (end := min(last, order.until)):
        marks = calendar.between(start, end + 1)
        for day in marks.nonzero()[0].tolist():
            yield start + day, order.amount * marks.item(day)


@rule(FinanceController)
def meat_orders(view: NepalView, account: int, _: FinanceController, system: ExpenseSystem) -> list[list[Order]]:
    """Return the recurring payments for meat that an account would make, for each possible number of portions.

    The list is indexed by the weekly portions for each person, from 0 to `food.most_meat_portions`.
    """
    choices = range(view.parameters.food.most_meat_portions + 1)
    return [list(system.buy_meat(view, account, portions)) for portions in choices]


def affordable_portions(sim: NepalSimulation, system: ExpenseSystem, account: int, weekly_budget: float) -> int:
    """Return the most portions of meat a week, for each person, that an account can buy with `weekly_budget`.

    The cost comes from the `buy_meat` method of `system`, and is averaged over the weeks of the cash forecast.
    """
    first, last = sim.clock.step + 1, sim.clock.step + sim.parameters.finance.forecast_days
    weeks = len(sim.clock.steps_on(sim.parameters.food.meat_day.value, first, last)) or 1
    choices = sim.value(with_steps(meat_orders, system), account)
    for portions in range(len(choices) - 1, 0, -1):
        cost = -sum(amount for order in choices[portions] for _, amount in payments(sim.clock, order, first, last))
        if cost <= weekly_budget * weeks:
            return portions
    return 0
