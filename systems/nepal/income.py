"""Salaries, wages, pensions and remittances (sections P1 and P7 of the paper)."""

import warnings
from collections.abc import Iterator

from ecs_village import Calendar, Order, System, VillageWarning, rule
from ecs_village.components import Age, Career, Conditions, FinanceController, Household, Member, Remittance, Stage
from ecs_village.components.people import AddedStage
from ecs_village.model import with_steps
from ecs_village.systems.edits import reactive_until_edited
from ecs_village.systems.idle_settings import is_changed, is_dated
from ecs_village.systems.nepal import answers
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView
from ecs_village.systems.nepal.interfaces import INCOME
from ecs_village.systems.nepal.occupations import occupation_at, pay_orders
from ecs_village.systems.nepal.parameters.money import Income
from ecs_village.systems.nepal.shocks import factor_today, shocks_to_work, spells
from ecs_village.systems.nepal.workdays import chance_after_shocks, draw_days, pay_for_days_missed


class IncomeSystem(System):
    """Pays salaries, labouring wages, pensions and remittances (sections P1 and P7 of the paper).

    Salaries, pensions and remittances come monthly. A labourer has a chance of finding work on each day that is not a
    festival. An occupation that the scenario adds has either a monthly salary or a daily wage. Earnings go to the
    account that pays the earner's costs, which is the household's or a grown son's.
    """

    every = "day"
    needs = {Conditions: (), Household: (FinanceController,), Member: (Age, Career)}
    provides = (INCOME,)
    rule_steps = ("pay_salary", "pay_wage", "pay_pension", "pay_occupation", "pay_remittance")
    step_answers = dict.fromkeys(rule_steps, answers.orders)

    def check_schedule(self, sim: NepalSimulation) -> None:
        amounts = [one.monthly for _, (one,) in sim.query(Remittance)]
        is_meant_for_all = is_dated if None in amounts else is_changed
        if any(amounts) and is_meant_for_all(sim.scenario, "income.remittance"):
            message = (
                f'{sim.scenario.name}: "income.remittance" does not change the remittances that the survey gives. '
                'To change them all, use "income.remittance_factor".'
            )
            warnings.warn(message, VillageWarning, stacklevel=1)

    @reactive_until_edited
    def process(self, sim: NepalSimulation) -> None:
        sim.ledger.keep(with_steps(earnings, self))
        sim.ledger.keep(with_steps(remittances, self))

    @reactive_until_edited
    def pay_salary(self, view: NepalView, villager: int, stage: Stage) -> Iterator[Order]:
        """Yield the standing orders (recurring payments) for the monthly pay of a villager with a salaried job, in
        Nepal or abroad (section P1 of the paper).

        Args:
            view: The read-only view of the running simulation.
            villager: The villager's entity id.
            stage: The villager's career stage, which selects a salary from `income.salaries`.
        """
        salary = view.parameters.income.salaries[stage]
        yield Order("salary", salary, "month_end")
        yield from pay_for_days_missed(view, villager, salary)

    @reactive_until_edited
    def pay_wage(self, view: NepalView, villager: int) -> Iterator[Order]:
        """Yield the recurring payments of a labourer's wage, on the days when they find work (section P1 of the paper).

        Households cannot know those days in advance. So the method also yields a cautious estimate of the daily wage,
        which is used only in cash forecasts and is never paid (section S11).
        """
        yield Order("wage", view.parameters.income.labour_wage, view.value(days_with_work, villager), foreseen=False)
        for start, until, factor in spells(view.value(shocks_to_work, villager), 0, view.span):
            yield Order("wage", expected_wage(view, factor), "ordinary_day", start, until, paid=False)

    @reactive_until_edited
    def pay_pension(self, view: NepalView, villager: int) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for a pensioner's monthly pension (section P1 of the paper)."""
        yield Order("pension", view.parameters.income.pension, "month")

    @reactive_until_edited
    def pay_occupation(self, view: NepalView, villager: int, stage: AddedStage) -> Iterator[Order]:
        """Yield the recurring payments of a villager's salary or wage, in an occupation listed in
        `careers.occupations`.

        The paper has no such occupations.

        Args:
            view: The read-only view of the running simulation.
            villager: The villager's entity id.
            stage: The villager's occupation, from `careers.occupations`.
        """
        yield from pay_orders(view, villager, occupation_at(view, stage))

    @reactive_until_edited
    def pay_remittance(self, view: NepalView, household: int, remittance: Remittance) -> Iterator[Order]:
        """Yield the standing order (recurring payment) for the monthly remittance of a household that receives one
        (section P7 of the paper).

        Args:
            view: The read-only view of the running simulation.
            household: The household's entity id.
            remittance: The household's `Remittance` component, which may hold an amount from a survey.
        """
        # Inflation raises the parameters, so only a surveyed amount needs the level of prices.
        level = 1 if remittance.monthly is None else getattr(view.parameters.prices, "level", 1)
        income = view.parameters.income
        yield Order("remittance", level * income.remittance_factor * monthly_remittance(remittance, income), "month")


_PAPER = IncomeSystem()


@rule(Career)
def earnings(view: NepalView, villager: int, career: Career, system: IncomeSystem = _PAPER) -> Iterator[Order]:
    """Yield the recurring payments of a villager's salary, wage or pension, according to their career stage."""
    if isinstance(career.stage, AddedStage):
        # A system that provides income without subclassing IncomeSystem need not have this step.
        yield from getattr(system, "pay_occupation", _PAPER.pay_occupation)(view, villager, career.stage)
    elif career.stage in view.parameters.income.salaries:
        yield from system.pay_salary(view, villager, career.stage)
    if career.stage is Stage.LABOURING:
        yield from system.pay_wage(view, villager)
    if career.stage is Stage.PENSION:
        yield from system.pay_pension(view, villager)


@rule(Remittance)
def remittances(
    view: NepalView, household: int, remittance: Remittance, system: IncomeSystem = _PAPER
) -> Iterator[Order]:
    """Yield the standing orders (recurring payments) for the remittance that a household receives."""
    yield from system.pay_remittance(view, household, remittance)


def monthly_remittance(remittance: Remittance, income: Income) -> float:
    """Return a household's monthly remittance: the amount from a survey if it has one, or else the standard amount."""
    return income.remittance if remittance.monthly is None else remittance.monthly


def expected_wage(view: NepalView, own_factor: float = 1) -> float:
    """Return the daily income that a cash forecast expects from a labourer (section S11 of the paper).

    To be cautious, it is only the share `finance.forecast_labour_share` of the average pay. `own_factor` multiplies the
    chance of work, for shocks such as illness.
    """
    share, wage = view.parameters.finance.forecast_labour_share, view.parameters.income.labour_wage
    return share * chance_of_work(view, own_factor) * wage


def chance_of_work(view: NepalView, own_factor: float) -> float:
    """Return today's chance that a labourer finds work. `own_factor` is the multiplier from their personal shocks."""
    return chance_after_shocks(view, view.parameters.income.labour_probability * own_factor)


def own_chance_of_work(view: NepalView, villager: int) -> float:
    """Return today's chance that a villager would find labouring, allowing for all the shocks that are in force."""
    return chance_of_work(view, factor_today(view, view.value(shocks_to_work, villager)))


@rule(Age)
def days_with_work(view: NepalView, villager: int, _: Age) -> Calendar:
    """Return the days on which a labourer is offered work, which is never declined."""
    return draw_days(view, villager, view.parameters.income.labour_probability, view.calendar("ordinary_day"))
