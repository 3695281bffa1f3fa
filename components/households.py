"""Households, who belongs to them, and who controls the money."""

from typing import NamedTuple

from ecs_village import Account, LoanList, component, listing, owner, reference


@component
class Household:
    """People who share a home."""

    referent: int | None = reference(default=None)
    """The member from whom relationships are counted, like a survey's head, if the model names one."""
    members: tuple[int, ...] = listing(init=False)
    """The people who belong to the household."""


@component
class Member:
    """The household to which a person belongs, and who pays the person's costs if the household does not.

    That payer is a villager with a separate account, such as a son who manages his own money.
    """

    household: int = owner(listed_in=(Household, "members"))
    """The household to which this person belongs."""
    controller: int | None = reference(default=None, pays=True)
    """The villager who controls this person's finances, perhaps himself, if the household does not."""


@component
class FosterChild:
    """Someone who was taken in by another household as a child, and has not yet founded a household of their own."""

    is_optional = True

    came_from: int | None = reference(default=None)
    """The household that the child left, for as long as that household exists."""


@component
class Label:
    """The name of a person, household, plot or place, as given in an input table or on a generated map."""

    text: str
    """The name, as it was written."""


@component
class FinanceController(Account):
    """The account of a household, or of a son who manages his own money. Its state includes cash, debt and a
    reconstruction loan (for rebuilding after an earthquake), in the scenario's currency.

    The ledger stores those three balances. Read them through the attributes `cash`, `debt` and `reconstruction_loan`.
    """

    meat_portions: int = 0
    """The number of portions of meat that each person who depends on this account eats in a week."""
    instalment: float = 0.0
    """The repayment of the reconstruction loan each month, in the scenario's currency."""


@component
class Remittance:
    """Money that a relative outside the model sends to a household each month.

    A `monthly` of None means the scenario's standard amount.
    """

    monthly: float | None = None
    """The amount in the scenario's currency, if it is not the standard one."""


class Loan(NamedTuple):
    """A loan from one neighbour: the lender, the amount owed and the yearly interest rate."""

    lender: int
    owed: float
    interest_rate: float


@component
class NeighbourLoans(LoanList):
    """The part of a household's debt that it owes to other households. The ledger holds the loans."""

    is_optional = True
    liability = "neighbour_loan"
    loan = Loan

    loans: tuple[Loan, ...] = ()
    """The lender, the amount owed and the interest rate of each loan, oldest first."""
    borrowed: float = 0.0
    """The total that the household has borrowed from neighbours so far, in the scenario's currency."""
