"""Salaries, wages, pensions and remittances (P1, P7)."""

from collections.abc import Iterator

import numpy as np
from ecs_village.components import Career, Conditions, Remittance, Stage
from ecs_village.systems.nepal.parameters.money import Income

from ecs_village.clock import Calendar
from ecs_village.forecast import Forecast
from ecs_village.orders import Order
from ecs_village.rules import View, rule
from ecs_village.schedule import System
from ecs_village.simulation import Simulation


class IncomeSystem(System):
    """Pays salaries, labouring wages, pensions and remittances (P1, P7)."""

    def process(self, sim: Simulation) -> None:
        sim.ledger.keep(earnings)
        sim.ledger.keep(remittances)

    def foresee(self, sim: Simulation, forecast: Forecast) -> None:
        """Nobody knows which days will bring work, so count a share of what today's chances would pay."""
        income: Income = sim.parameters.income
        chance = min(income.labour_probability * sim.single(Conditions).factor("labour", sim.clock.step), 1)
        daily = sim.parameters.finance.forecast_labour_share * chance * income.labour_wage
        for villager, (career,) in sim.query(Career):
            if career.stage is Stage.LABOURING:
                forecast.expect_every(villager, daily, "ordinary_day")


@rule(Career)
def earnings(view: View, villager: int, career: Career) -> Iterator[Order]:
    income: Income = view.parameters.income
    if career.stage in income.salaries:
        yield Order("salary", income.salaries[career.stage], "month_end")
    if career.stage is Stage.LABOURING:
        yield Order("wage", income.labour_wage, days_with_work(view, villager), foreseen=False)
    if career.stage is Stage.PENSION:
        yield Order("pension", income.pension, "month")


@rule(Remittance)
def remittances(view: View, household: int, remittance: Remittance) -> Iterator[Order]:
    amount = view.parameters.income.remittance if remittance.monthly is None else remittance.monthly
    yield Order("remittance", amount, "month")


def days_with_work(view: View, villager: int) -> Calendar:
    """The days on which a labourer is offered work, which is never declined."""
    chance = view.parameters.income.labour_probability * view.calendar("ordinary_day").marks
    for shock in view.single(Conditions).shocks:
        if shock.target == "labour":
            chance[max(shock.start, 0) : None if shock.until is None else max(shock.until + 1, 0)] *= shock.factor
    return Calendar(np.less(view.rng("nepal.work", villager).random(view.span), chance))
