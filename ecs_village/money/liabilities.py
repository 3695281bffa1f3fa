"""Named loans (liabilities), each with its own terms, that an account owes in addition to its ordinary debt."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from math import inf
from numbers import Integral, Real
from typing import Any, Protocol

import attrs

from ecs_village.entities.reruns import Reruns
from ecs_village.errors import SimulationError, suggest
from ecs_village.money.amounts import checked, exact

StepRate = Callable[[float], float]
"""A function that turns a yearly rate of interest into the rate for one step."""

APART = "reconstruction_loan"
"""The name of the one loan that is not counted in `debt`, because the released tables give it columns of its own."""


@attrs.frozen(cache_hash=True)
class Liability:
    """The terms of a named loan: its name, its interest rate and its lender.

    The amount owed counts as part of the account's `debt`, but bears its own interest. A repayment of `debt` first
    clears the ordinary debt, which is the part that is not a named loan. It then pays off the named loans, oldest
    first.

    A loan named "reconstruction_loan" is treated differently. It is not part of `debt`, and has its own columns in the
    results.

    Raises:
        SimulationError: If the rate is negative, a field has the wrong type, or a "reconstruction_loan" has a lender.

    Example:
        loan = Liability("cooperative", interest_rate=0.12)
        sim.ledger.book(household, "borrowing", 5000, owed={loan: 5000})
    """

    name: str
    """The name of the loan. Loans with the same name may differ in their other terms."""
    interest_rate: float = 0.0
    """The yearly interest rate, such as 0.12. Interest is added, and compounds, on each step."""
    lender: int | None = None
    """The entity that lent the money and receives the repayments, or None for a lender outside the village."""
    repaid_as: str = "repayment"
    """The ledger's category under which the lender receives repayments."""

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.name, str) and isinstance(self.repaid_as, str)):
            raise SimulationError(
                f'{self} needs text, such as "cooperative", as its name and its `repaid_as`. '
                "`repaid_as` is the category under which the lender's receipts are recorded."
            )
        if not (isinstance(self.interest_rate, Real) and 0 <= self.interest_rate < inf):
            raise SimulationError(
                f'"{self.name}" needs an interest rate of zero or more, not {self.interest_rate!r}. '
                "Give a finite number, such as 0.12 for 12% a year."
            )
        if not isinstance(self.lender, Integral | None):
            raise SimulationError(
                f'The lender of "{self.name}" must be an entity or None, not {self.lender!r}. '
                "Give the lender's integer id, or None for a lender outside the village."
            )
        if self.name == APART and self.lender is not None:
            raise SimulationError(
                f'A Liability named "{APART}" cannot have a lender. That loan is kept apart from `debt`, so the '
                "lender would never be repaid. Give the Liability another name."
            )


_INTEREST_FREE = Liability(APART)


class Books(Protocol):
    """A description, for type checkers, of the attributes and methods of `Accounts` that this module uses.

    `Accounts` holds all the balances in a run. This module keeps track of named loans, such as a loan from a
    cooperative.
    """

    reruns: Reruns
    rows: dict[int, int]
    holders: list[tuple[int, int]]
    debt: Any
    entry_step: int

    def row(self, entity: int) -> int: ...

    def enter(self, row: int, category: str, cash: float, debt: float = 0.0, apart: float = 0.0) -> None: ...


class Liabilities:
    """Tracks how much each account owes on each of its named loans, such as a loan from a cooperative.

    The class `Accounts` holds each account's total debt, and this class holds the breakdown by loan.
    """

    def __init__(self, accounts: Books) -> None:
        self._accounts = accounts
        self._owed: dict[int, dict[Liability, float]] = {}
        """The amount owed on each loan, oldest first, by the account's row. A loan that is paid off is removed."""
        self.need_settling = False
        """Whether the loans need attention on each step. It is False if all are interest-free reconstruction loans."""
        self._is_aside = False
        self._charged_on = -1

    def of(self, row: int) -> dict[Liability, float]:
        """Return a new dictionary of what the account at the index `row` owes on each of its named loans."""
        return self._owed.get(row, {}).copy()

    def book(self, row: int, category: str, cash: float, debt: float, owed: Mapping[Any, float], apart: float) -> None:
        """Change the cash and the debts of the account at the index `row`, in one entry recorded under `category`.

        `owed` gives the change in each named loan (a `Liability`), and `apart` the change in the reconstruction loan.
        `debt` is the change in the rest of the debt. If any of these is invalid, an error is raised and nothing
        changes.
        """
        held, totals = self.of(row), [debt, 0.0]
        changes = [*owed.items(), (_INTEREST_FREE if apart > 0 else APART, apart)] if apart else owed.items()
        for which, amount in changes:
            for liability, change in self._changes_for(row, held, which, checked(amount, category), category):
                held[liability] = held.get(liability, 0.0) + change
                totals[liability.name == APART] += change
        if self._accounts.debt[row] + totals[0] < 0:
            raise self._overpayment_error(row, category)
        self._accounts.enter(row, category, cash, *totals)
        self._store(row, held)

    def relabel(self, row: int, name: str, owed: Mapping[Liability, float]) -> None:
        """Replace an account's loans called `name`, such as "neighbour_loan", without changing its total debt.

        The account is at the index `row`. `owed` gives the new loans and the amount owed on each. For example, suppose
        that the total debt is 1,000, and that the loans from neighbours fall from 300 to 200. The other 100 is still
        owed, as debt with no particular lender.
        """
        self._store(row, {one: amount for one, amount in self.of(row).items() if one.name != name} | dict(owed))

    def move(self, giver: int, receiver: int) -> None:
        """Move all the named loans (`Liability` objects) of the account at the index `giver` to the one at `receiver`.

        The accounts' total debts are not changed, so the caller must move that debt too.
        """
        self._add(receiver, self._owed.pop(giver, {}))

    def forget(self, row: int) -> None:
        self._owed.pop(row, None)

    def follow_debt(self, giver: int, receiver: int, debt: float) -> None:
        """Move named loans from the account `giver` to `receiver`, to match a transfer of the amount `debt`.

        A transfer takes the giver's ordinary debt (the part that is not a named loan) first. Only the amount beyond
        that is taken from the named loans, oldest first.
        """
        if giver in self._owed:
            self._add(receiver, self._reduce(giver, min(self._repaid_beyond_ordinary(giver), debt)))

    def merge(self, entity: int, into: int) -> None:
        """Hand all the named loans that `entity` owes, and all those that it has made, over to the entity `into`.

        Any loans between the two are written off.
        """
        accounts = self._accounts
        giver, receiver = accounts.row(entity), accounts.row(into)
        if apart := sum(amount for one, amount in self.of(giver).items() if one.name == APART):
            accounts.enter(giver, "transfer", 0.0, 0.0, -apart)
            accounts.enter(receiver, "transfer", 0.0, 0.0, apart)
        self.move(giver, receiver)
        for row in [row for row, held in self._owed.items() if any(one.lender == entity for one in held)]:
            for one, amount in self._owed.pop(row).items():
                self._add(row, {attrs.evolve(one, lender=into) if one.lender == entity else one: amount})
        if to_itself := {one: -amount for one, amount in self.of(receiver).items() if one.lender == into}:
            self.book(receiver, "write_off", 0.0, 0.0, to_itself, 0.0)

    def pass_on_repayments(self) -> None:
        """Pass borrowers' repayments on to the lenders of their named loans (`Liability` objects).

        A repayment of `debt` first clears the ordinary debt, which is the part that is not a named loan. Whatever is
        left over pays off the named loans, oldest first. For example, a household with 100 of ordinary debt and a
        neighbour's loan of 500 repays 300. This method then reduces the loan by 200, and pays that 200 to the
        neighbour. A lender outside the village has no account, so nothing is paid to it.
        """
        accounts = self._accounts
        for row in [*self._owed] if self.need_settling and not self._is_aside else ():
            for liability, part in self._reduce(row, self._repaid_beyond_ordinary(row)).items():
                if liability.lender is not None and accounts.reruns.world.exists(liability.lender):
                    accounts.enter(accounts.row(liability.lender), liability.repaid_as, part)

    def aside(self, step_rate: StepRate | None) -> AbstractContextManager[None]:
        """Return a context manager in which interest can be charged on debt without affecting the named loans.

        Named loans (`Liability` objects) have their own interest rates, so inside the `with` block they are taken out
        of each account's `debt`. When the block ends, they are put back, and are charged their own interest, at most
        once a step.

        `step_rate` converts a yearly interest rate to the rate for one step. If it is None, compound interest is used.
        """
        return self._set_aside(step_rate) if self.need_settling and not self._is_aside else nullcontext()

    @contextmanager
    def _set_aside(self, step_rate: StepRate | None) -> Iterator[None]:
        accounts = self._accounts
        self.pass_on_repayments()
        named = {accounts.holders[row][0]: self._named_debt(row) for row in self._owed}
        for account, total in named.items():
            accounts.enter(accounts.rows[account], "interest", 0.0, -total)
        self._is_aside = True
        try:
            yield
        finally:
            self._is_aside = False
            for account, total in named.items():
                if account in accounts.rows:
                    accounts.enter(accounts.rows[account], "interest", 0.0, total)
        if self._charged_on != accounts.entry_step:
            self._charged_on = accounts.entry_step
            self._charge_interest(step_rate or self._compounding)

    def _charge_interest(self, step_rate: StepRate) -> None:
        self.need_settling = False  # until `_store` finds otherwise
        for row, held in [*self._owed.items()]:
            interest = {one: exact(owed * (1 + step_rate(one.interest_rate))) - owed for one, owed in held.items()}
            self.book(row, "interest", 0.0, 0.0, interest, 0.0)

    def _compounding(self, yearly_rate: float) -> float:
        """Return the interest rate for one step that compounds to a yearly rate."""
        return float((1 + yearly_rate) ** (1 / self._accounts.reruns.clock.unit.per_year) - 1)

    def _changes_for(
        self, row: int, held: dict[Liability, float], which: object, amount: float, category: str
    ) -> list[tuple[Liability, float]]:
        """Return the change to each of an account's loans when `amount` is borrowed or, if it is negative, repaid.

        The result is a list of (loan, change) pairs. `held` gives what the account owes on each loan now. `which` is
        one `Liability` or, for a repayment only, a loan's name. Loans that share that name are repaid oldest first.
        """
        if isinstance(which, Liability):
            if held.get(which, 0.0) + amount < 0:
                raise self._overpayment_error(row, category, which.name)
            if which.lender is not None and which not in held:
                self._accounts.row(which.lender)  # raises if the lender has no account to be repaid into
            return [(which, amount)]
        if not isinstance(which, str) or amount > 0:
            raise SimulationError(
                f'"{category}" needs a Liability as the key of `owed` in order to lend, not {which!r}. Write, for '
                'example, owed={Liability("cooperative"): 500}. The name of a loan can be used as the key only to '
                "repay it, with a negative amount."
            )
        parts = _oldest_first({one: owed for one, owed in held.items() if one.name == which}, -amount)
        if sum(parts.values()) < -amount:
            names = {one.name for one in held}
            raise self._overpayment_error(
                row, category, which, suggest(which, names) if names and which not in names else ""
            )
        return [(one, -part) for one, part in parts.items()]

    def _named_debt(self, row: int) -> float:
        """Return what an account owes on all its named loans (`Liability` objects) except the reconstruction loan."""
        return sum([owed for one, owed in self._owed[row].items() if one.name != APART], 0.0)

    def _repaid_beyond_ordinary(self, row: int) -> float:
        """Return the amount by which an account's named loans (`Liability` objects) exceed its total `debt`.

        A positive result is a repayment that has yet to be taken off those loans. For example, if the loans add up to
        500 and `debt` has fallen to 400, the result is 100. It is negative if the account has other debt too. The
        reconstruction loan does not count.
        """
        return float(self._named_debt(row) - self._accounts.debt[row])

    def _reduce(self, row: int, amount: float) -> dict[Liability, float]:
        """Take `amount` off an account's named loans, oldest first, and return how much came off each loan.

        The reconstruction loan is left alone, since it is not part of the account's `debt`.
        """
        if amount <= 0:
            return {}
        held = self._owed[row]
        parts = _oldest_first({one: owed for one, owed in held.items() if one.name != APART}, amount)
        self._store(row, {one: owed - parts.get(one, 0.0) for one, owed in held.items()})
        return parts

    def _add(self, row: int, more: Mapping[Liability, float]) -> None:
        held = self.of(row)
        self._store(row, held | {one: held.get(one, 0.0) + amount for one, amount in more.items()})

    def _store(self, row: int, held: dict[Liability, float]) -> None:
        """Store what an account owes on each loan, leaving out the loans that are paid off."""
        self._owed[row] = held = {one: owed for one, owed in held.items() if owed}
        if not held:
            del self._owed[row]
        for one in held:
            if one.interest_rate or one.name != APART:
                self.need_settling = True

    def _overpayment_error(self, row: int, category: str, name: str = "", advice: str = "") -> SimulationError:
        entity, which = self._accounts.holders[row][0], f' on "{name}"' if name else ""
        message = f'"{category}" would take more off entity {entity}\'s debt than it owes{which}. {advice}'
        return SimulationError(message.rstrip())


def _oldest_first(held: Mapping[Liability, float], amount: float) -> dict[Liability, float]:
    """Split a repayment of `amount` among the loans in `held`, and return the part that goes to each loan.

    `held` gives what is owed on each loan, oldest first. Each loan is paid off in full before the next gets anything.
    """
    parts = {}
    for liability, owed in held.items():
        if amount > 0:
            parts[liability] = min(owed, amount)
            amount -= parts[liability]
    return parts
