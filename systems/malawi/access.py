"""The calories that households can get from their own production and the market, before they cope (section 3.1.6)."""

import warnings
from typing import ClassVar

import numpy as np

from ecs_village import Simulation, SimulationError, System, VillageWarning
from ecs_village.components.food import Floats
from ecs_village.components.livelihoods import Drivers, Livelihood, Month, Purse, Stocks, Tallies
from ecs_village.systems.malawi.drivers import kcal_for_money
from ecs_village.systems.malawi.parameters import MalawiParameters
from ecs_village.systems.malawi.roster import Households, Needs, households


class AccessSystem(System):
    """Works out the calories that each household can get from its own food and the market, and how many it can spare.

    A household's expenses besides food are `E = spending.per_person * members + spending.of_income * income`. As far as
    its cash goes, it pays E and also spends the share `spending.of_savings` of the cash with which it began the month.
    Its money for food, M, is the larger of two amounts: its income less E, and the cost of the grain that it still
    needs. M is never negative, and never more than its cash. These rules for money are our own.

    Two measures of food follow. Available calories are counted before any losses, and accessible calories are those
    that the household can actually get. Let F be the calories of the household's own food, from this month's production
    and from storage. Let k be the calories of grain that a unit of money buys at the market price. Then
    `available = F + losses + M * k`, where losses are the part of this month's production that was lost, and
    `accessible = F + market.efficiency * M * k`. Neighbours can borrow the accessible calories that are beyond the
    household's need, except for the food that it would store under `food.storage_months`.

    This is section 3.1.6 of Dobbie et al. (2018).
    """

    every = "month"
    needs: ClassVar[Needs] = {Month: (Drivers, Stocks)}

    def process(self, sim: Simulation[MalawiParameters]) -> None:
        parameters = sim.parameters
        homes, spending, buys = households(sim), parameters.spending, kcal_for_money(sim)
        month, stocks = homes.month, homes.stocks

        empty_purses(sim, homes)
        report_arrears(sim)
        earned = income(month)
        expenses = spending.per_person * month.people + spending.of_income * earned
        paid = np.minimum(expenses + spending.of_savings * month.opening_cash, stocks.cash)
        month.other_spending += paid
        stocks.cash -= paid

        food = month.kept + stocks.food_kcal
        own = food.sum(axis=1)
        money = food_money(earned - expenses, stocks.cash, (month.need - own) / buys)
        month.available = own + month.lost + money * buys / parameters.market.efficiency
        month.accessible = own + money * buys
        to_store = np.minimum(food @ parameters.market.keeps, parameters.food.storage_months * month.need)
        to_store = np.minimum(to_store, np.maximum(own - month.need, 0))
        month.pool = np.maximum(month.accessible - month.need - to_store, 0)


def empty_purses(sim: Simulation[MalawiParameters], homes: Households) -> None:
    """Apply outside payments and charges, such as cash transfers or insurance premiums, to households' cash.

    Such amounts first go into a household's `Purse`, its account in `sim.ledger`. A payment is moved from there to its
    cash, and counts as this month's income. A charge is taken from its cash, and any part that the cash cannot meet
    stays in the purse until a later month.
    """
    for household, (purse, _) in sim.query(Purse, Livelihood):
        if purse.debt or purse.reconstruction_loan:
            raise SimulationError(
                f"Household {household} was given a debt, and the Malawi model has no credit. "
                "Give it a payment or a charge instead."
            )
        (row,) = homes.crowd.rows_of(np.array([household]))
        amount = max(purse.cash, -homes.stocks.cash[row])
        sim.ledger.book(household, "to_household", -amount)
        homes.stocks.cash[row] += amount
        (homes.month.transfers if amount > 0 else homes.month.other_spending)[row] += abs(amount)
        homes.month.charges[row] += max(-amount, 0)


def unpaid_charges(sim: Simulation[MalawiParameters]) -> float:
    """Return the total of the charges, such as insurance premiums, that households have lacked the cash to pay.

    The total includes what was still owed by households that have since left the village or ended.
    """
    owed = (max(-purse.cash, 0.0) for _, (purse, _) in sim.query(Purse, Livelihood))
    return sum(owed, sim.single(Tallies).written_off)


def report_arrears(sim: Simulation[MalawiParameters]) -> None:
    """Add the total of households' unpaid charges, such as insurance premiums, to the run's summary.

    Warn if any are still unpaid on the last step. The total is reported separately because `sim.ledger` records a
    charge in full when it falls due, even if the money is never collected.
    """
    unpaid = unpaid_charges(sim)
    if unpaid or any(sim.query(Purse, Livelihood)):
        sim.measure("unpaid_charges", unpaid)
    if sim.clock.step == sim.clock.steps and round(unpaid, 2):
        message = (
            "Some households lacked the cash for a premium or another charge, and had not paid it when the run ended. "
            "The ledger, which is the record of payments, enters a charge as soon as it falls due. "
            "The ledger counts it as paid, but `programme_cost` does not. See `unpaid_charges` in the summary."
        )
        warnings.warn(message, VillageWarning, stacklevel=1)


def income(month: Month) -> Floats:
    """Return each household's cash income this month, from wages, sales of produce and transfers.

    Money raised to cope with a food shortage, by public work schemes or by selling animals, is left out.
    """
    return month.ganyu_pay + month.non_farm_pay + month.produce_sales + month.transfers


def food_money(spending_capacity: Floats, cash: Floats, shortfall: Floats) -> Floats:
    """Return the money that each household can spend on food, from 0 up to all of its cash.

    It is the month's `spending_capacity` (income less other expenses) or, if that is more, the cost of the food that
    the household lacks (`shortfall`).
    """
    return np.minimum(np.maximum(np.maximum(spending_capacity, shortfall), 0), cash)


def deficit(month: Month) -> Floats:
    """Return the kcal by which each household's accessible food falls short of its need."""
    return np.maximum(month.need - month.accessible, 0)
