"""Salaries, wages, pensions and remittances (P1, P7)."""

from collections.abc import Iterator

import numpy as np

from ecs_village import Calendar, Order, Simulation, System, View, reactive, rule
from ecs_village.components import Age, Career, Conditions, FinanceController, Household, Member, Remittance, Stage
from ecs_village.systems.nepal.parameters.money import Income


class IncomeSystem(System):
    """Pays salaries, labouring wages, pensions and remittances (P1, P7)."""

    every = "day"
    needs = {Conditions: (), Household: (FinanceController,), Member: (Age, Career)}

    @reactive
    def process(self, sim: Simulation) -> None:
        sim.ledger.keep(earnings)
        sim.ledger.keep(remittances)


@rule(Career)
def earnings(view: View, villager: int, career: Career) -> Iterator[Order]:
    income: Income = view.parameters.income
    if career.stage in income.salaries:
        yield Order("salary", income.salaries[career.stage], "month_end")
    if career.stage is Stage.LABOURING:
        yield Order("wage", income.labour_wage, view.value(days_with_work, villager), foreseen=False)
        yield Order("wage", expected_wage(view), "ordinary_day", paid=False)
    if career.stage is Stage.PENSION:
        yield Order("pension", income.pension, "month")


@rule(Remittance)
def remittances(view: View, household: int, remittance: Remittance) -> Iterator[Order]:
    yield Order("remittance", monthly_remittance(remittance, view.parameters.income), "month")


def monthly_remittance(remittance: Remittance, income: Income) -> float:
    return income.remittance if remittance.monthly is None else remittance.monthly


def expected_wage(view: View) -> float:
    """Nobody knows which days will bring work, so a forecast counts a share of what today's chances would pay (S11)."""
    income: Income = view.parameters.income
    chance = income.labour_probability
    for shock in view.single(Conditions).shocks:
        if shock.target == "labour" and view.reached(shock.start) and not (shock.until and view.passed(shock.until)):
            chance *= shock.factor
    return view.parameters.finance.forecast_labour_share * min(chance, 1) * income.labour_wage  # type: ignore[no-any-return]


@rule(Age)
def days_with_work(view: View, villager: int, _: Age) -> Calendar:
    """The days on which a labourer is offered work, which is never declined."""
    chance = view.parameters.income.labour_probability * view.calendar("ordinary_day").marks
    for shock in view.single(Conditions).shocks:
        if shock.target == "labour":
            chance[max(shock.start, 0) : None if shock.until is None else max(shock.until + 1, 0)] *= shock.factor
    return Calendar(np.less(view.rng("nepal.work", villager).random(view.span), chance))
