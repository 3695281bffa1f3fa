"""Loans between households. They are part of the borrower's debt, but have their own interest and their own lender."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ecs_village import Simulation, View, rule
from ecs_village.components import FinanceController, NeighbourLoans
from ecs_village.components.households import Loan


@rule(NeighbourLoans, FinanceController)
def owed_to_neighbours(view: View, borrower: int, own: NeighbourLoans, _: FinanceController) -> float | None:
    return sum(loan.owed for loan in own.loans) or None


def make_loan(sim: Simulation, lender: int, borrower: int, amount: float, interest_rate: float) -> None:
    amount = add_to_debt(sim, borrower, "neighbour_loan", amount, cash=amount)
    sim.ledger.book(lender, "neighbour_loan", -amount)
    if not sim.has(borrower, NeighbourLoans):
        sim.add(borrower, NeighbourLoans())
    own = sim.get(borrower, NeighbourLoans)
    owed = {(loan.lender, loan.interest_rate): loan.owed for loan in own.loans}
    owed[lender, interest_rate] = owed.get((lender, interest_rate), 0) + amount
    own.loans = tuple(Loan(who, total, rate) for (who, rate), total in owed.items())
    own.borrowed += amount


def pass_on_repayments(sim: Simulation) -> None:
    """The moneylender is repaid first. Once a debt falls below what neighbours are owed, they get the difference."""
    for borrower, owed in list(sim.current(owed_to_neighbours).items()):
        if (repaid := owed - sim.get(borrower, FinanceController).debt) > 0:
            own, left = sim.get(borrower, NeighbourLoans), []
            for loan in own.loans:
                part = min(loan.owed, repaid)
                repaid -= part
                if sim.exists(loan.lender):  # or it follows them out of the village
                    sim.ledger.book(loan.lender, "neighbour_loan", part)
                left += [loan._replace(owed=loan.owed - part)] if part < loan.owed else []
            own.loans = tuple(left)


@contextmanager
def neighbours_loans_aside(sim: Simulation, daily_rate: Callable[[float], float]) -> Iterator[None]:
    """While the usual interest is charged. They then come back, with a day's interest of their own."""
    pass_on_repayments(sim)
    debts = dict(sim.current(owed_to_neighbours))
    for borrower, owed in debts.items():
        sim.ledger.book(borrower, "interest", debt=-owed)
    yield
    for borrower in debts:
        own = sim.get(borrower, NeighbourLoans)
        grown = [loan.owed * (1 + daily_rate(loan.interest_rate)) for loan in own.loans]
        owed_now = [add_to_debt(sim, borrower, "interest", amount) for amount in grown]
        own.loans = tuple(loan._replace(owed=amount) for loan, amount in zip(own.loans, owed_now, strict=True))


def add_to_debt(sim: Simulation, borrower: int, category: str, amount: float, cash: float = 0.0) -> float:
    """Returns the amount as the ledger has rounded it."""
    account = sim.get(borrower, FinanceController)
    before = account.debt
    sim.ledger.book(borrower, category, cash, debt=amount)
    return account.debt - before


def merge_loans(sim: Simulation, household: int, into: int) -> None:
    """When one household's debt has joined another's. What one owed the other is cancelled."""
    if (own := sim.find(household, NeighbourLoans)) is not None:
        theirs = sim.find(into, NeighbourLoans) or NeighbourLoans()
        sim.remove(household, NeighbourLoans)
        sim.add(into, NeighbourLoans((*theirs.loans, *own.loans), theirs.borrowed))
    for borrower, (own,) in sim.query(NeighbourLoans):
        loans = [loan._replace(lender=into) if loan.lender == household else loan for loan in own.loans]
        sim.ledger.book(borrower, "write_off", debt=-sum(loan.owed for loan in loans if loan.lender == borrower))
        own.loans = tuple(loan for loan in loans if loan.lender != borrower)
