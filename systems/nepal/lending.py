"""Loans between households. Each is a liability in the ledger, with its own rate and its own lender."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from ecs_village import Liability, rule
from ecs_village.components import FinanceController, NeighbourLoans
from ecs_village.components.budgets import CreditRecord
from ecs_village.systems.nepal.aliases import NepalSimulation, NepalView


def is_barred(sim: NepalSimulation, borrower: int) -> bool:
    """Return whether a household is barred from borrowing today because it has defaulted."""
    record = sim.find(borrower, CreditRecord)
    return record is not None and not sim.reached(record.barred_until)


def make_loan(sim: NepalSimulation, lender: int, borrower: int, amount: float, interest_rate: float) -> None:
    """Move cash from one household to another as a loan. The borrower repays it after repaying the moneylender."""
    name = NeighbourLoans.liability
    before = sim.ledger.owed(borrower, name)
    sim.ledger.book(borrower, name, amount, owed={Liability(name, interest_rate, lender, repaid_as=name): amount})
    sim.ledger.book(lender, name, -amount)
    if not sim.has(borrower, NeighbourLoans):
        sim.add(borrower, NeighbourLoans())
    sim.get(borrower, NeighbourLoans).borrowed += sim.ledger.owed(borrower, name) - before


def merge_loans(sim: NepalSimulation, household: int, into: int) -> None:
    """Move the loans of `household` to the household `into`.

    Call this after the debt of `household` has been moved there. Any loan between the two households is cancelled.
    """
    sim.ledger.merge_liabilities(household, into)
    if sim.has(household, NeighbourLoans):
        sim.remove(household, NeighbourLoans)
        if not sim.has(into, NeighbourLoans):
            sim.add(into, NeighbourLoans())


# Copies of release 0.2's finance.py import the rest of this file.


@rule(NeighbourLoans, FinanceController)
def owed_to_neighbours(view: NepalView, borrower: int, own: NeighbourLoans, _: FinanceController) -> float | None:
    """Return the total that a borrower owes to neighbours, or None if it owes nothing."""
    return sum(loan.owed for loan in own.loans) or None


def pass_on_repayments(sim: NepalSimulation) -> None:
    """Pass the money that borrowers have repaid on neighbours' loans to the households that lent it."""
    sim.ledger.pass_on_repayments()


def neighbours_loans_aside(sim: NepalSimulation, daily_rate: Callable[[float], float]) -> AbstractContextManager[None]:
    """Return a context manager for charging the moneylender's interest without charging it on neighbours' loans.

    Inside the `with` block, each account's debt leaves out what it owes to neighbours. Those loans bear their own rates
    of interest instead. `daily_rate` converts a yearly rate to a daily one.
    """
    return sim.ledger.liabilities_aside(daily_rate)


def add_to_debt(sim: NepalSimulation, borrower: int, category: str, amount: float, cash: float = 0.0) -> float:
    """Add `amount` to a borrower's ordinary debt, and return the increase after the ledger has rounded it.

    `cash` is added to the borrower's cash in the same ledger entry.
    """
    account = sim.get(borrower, FinanceController)
    before = account.debt
    sim.ledger.book(borrower, category, cash, debt=amount)
    return account.debt - before
