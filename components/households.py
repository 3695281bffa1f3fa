"""Households, who belongs to them, and who controls the money."""

from typing import NamedTuple

from ecs_village import Account, component, listing, owner, reference


@component
class Household:
    """People who share a home. Their roles are reckoned from the referent."""

    referent: int | None = reference(default=None)
    members: tuple[int, ...] = listing(init=False)


@component
class Member:
    """Whose household a person is in, and who pays for them."""

    household: int = owner(listed_in=(Household, "members"))
    controller: int | None = reference(default=None, pays=True)
    """The villager who controls this one's finances, perhaps himself. None means that the household does."""


@component
class Label:
    """The id that the user's own table gave a household or a villager."""

    text: str


@component
class FinanceController(Account):
    """An account, held by a household or an independent son. `cash`, `debt` and `reconstruction_loan` read it."""

    meat_portions: int = 0
    """How many portions each of its dependants eats a week."""
    instalment: float = 0.0
    """The monthly repayment of the reconstruction loan."""


@component
class Remittance:
    """Marks a household that is sent money each month by a relative outside the model."""

    monthly: float | None = None
    """None means the scenario's standard amount."""


class Loan(NamedTuple):
    lender: int
    owed: float
    interest_rate: float


@component
class NeighbourLoans:
    """The part of a household's debt that it owes to other households."""

    is_optional = True

    loans: tuple[Loan, ...] = ()
    """Oldest first."""
    borrowed: float = 0.0
    """In all, so far."""
