"""Named liabilities: what an account owes on terms of its own, besides its ordinary debt."""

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
"""The one name that is not counted in `debt`, because the released tables give it columns of its own."""


@attrs.frozen(cache_hash=True)
class Liability:
    """The terms of a loan. `sim.ledger.book(entity, category, cash, owed={liability: amount})` lends on them.

    What is owed is part of the account's `debt`, but bears its own interest. A repayment of `debt` goes to the ordinary
    debt first, and then to the liabilities, oldest first. The name "reconstruction_loan" is the exception: it is
    recorded apart from `debt`, in the columns that releases have always had for it.
    """

    name: str
    """What the loan is called. Loans of one name may differ in their other terms."""
    interest_rate: float = 0.0
    """The rate for a year, which compounds on each step."""
    lender: int | None = None
    """The entity that receives repayments of `debt` which reach this loan, if the lender is in the village."""
    repaid_as: str = "repayment"
    """The category under which the lender receives them."""

    def __attrs_post_init__(self) -> None:
        if not (isinstance(self.name, str) and isinstance(self.repaid_as, str)):
            raise SimulationError(f'{self} needs text, such as "cooperative", as its name and its `repaid_as`.')
        if not (isinstance(self.interest_rate, Real) and 0 <= self.interest_rate < inf):
            raise SimulationError(f'"{self.name}" needs an interest rate of zero or more, not {self.interest_rate!r}.')
        if not isinstance(self.lender, Integral | None):
            raise SimulationError(f'The lender of "{self.name}" must be an entity or None, not {self.lender!r}.')
        if self.name == APART and self.lender is not None:
            raise SimulationError(f'"{APART}" is no part of `debt`, so a lender would never be repaid. Rename it.')


_INTEREST_FREE = Liability(APART)


class Books(Protocol):
    """What the liabilities need of the accounts."""

    reruns: Reruns
    rows: dict[int, int]
    holders: list[tuple[int, int]]
    debt: Any
    entry_step: int

    def row(self, entity: int) -> int: ...

    def enter(self, row: int, category: str, cash: float, debt: float = 0.0, apart: float = 0.0) -> None: ...


class Liabilities:
    """What each account owes on each of its liabilities. The accounts hold the totals."""

    def __init__(self, accounts: Books) -> None:
        self._accounts = accounts
        self._owed: dict[int, dict[Liability, float]] = {}
        """By row, oldest first. A liability that has been paid off is removed."""
        self.need_settling = False
        """False while every liability is free of interest and apart from the debt, so that a step changes none."""
        self._is_aside = False
        self._charged_on = -1

    def of(self, row: int) -> dict[Liability, float]:
        return self._owed.get(row, {}).copy()

    def book(self, row: int, category: str, cash: float, debt: float, owed: Mapping[Any, float], apart: float) -> None:
        """Make one entry, or none if any part of it is refused. `debt` is the change in the ordinary debt."""
        held, totals = self.of(row), [debt, 0.0]
        changes = [*owed.items(), (_INTEREST_FREE if apart > 0 else APART, apart)] if apart else owed.items()
        for which, amount in changes:
            for liability, change in self._shares(row, held, which, checked(amount, category), category):
                held[liability] = held.get(liability, 0.0) + change
                totals[liability.name == APART] += change
        if self._accounts.debt[row] + totals[0] < 0:
            raise self._too_much(row, category)
        self._accounts.enter(row, category, cash, *totals)
        self._hold(row, held)

    def relabel(self, row: int, name: str, owed: Mapping[Liability, float]) -> None:
        """Make these the parts of an account's debt that have a name. The debt itself stays as it is."""
        self._hold(row, {one: amount for one, amount in self.of(row).items() if one.name != name} | dict(owed))

    def move(self, giver: int, receiver: int) -> None:
        """Move all the liabilities of one row to another. The caller moves the totals."""
        self._add(receiver, self._owed.pop(giver, {}))

    def forget(self, row: int) -> None:
        self._owed.pop(row, None)

    def follow_debt(self, giver: int, receiver: int, debt: float) -> None:
        """Move the liabilities that a transfer of debt has taken with it. The ordinary debt goes first."""
        if giver in self._owed:
            self._add(receiver, self._take(giver, min(self._repaid(giver), debt)))

    def merge(self, entity: int, into: int) -> None:
        """Give one account another's place, as borrower and as lender. What either owed the other is written off."""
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
        """Pay lenders what borrowers have repaid beyond their ordinary debt, and reduce those named loans to match."""
        accounts = self._accounts
        for row in [*self._owed] if self.need_settling and not self._is_aside else ():
            for liability, part in self._take(row, self._repaid(row)).items():
                if liability.lender is not None and accounts.reruns.world.exists(liability.lender):
                    accounts.enter(accounts.row(liability.lender), liability.repaid_as, part)

    def aside(self, step_rate: StepRate | None) -> AbstractContextManager[None]:
        """Leave only the ordinary debt in `debt` for a while, and then add a step's interest to each liability."""
        return self._set_aside(step_rate) if self.need_settling and not self._is_aside else nullcontext()

    @contextmanager
    def _set_aside(self, step_rate: StepRate | None) -> Iterator[None]:
        accounts = self._accounts
        self.pass_on_repayments()
        named = {accounts.holders[row][0]: self._in_debt(row) for row in self._owed}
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
        self.need_settling = False  # until `_hold` finds otherwise
        for row, held in [*self._owed.items()]:
            interest = {one: exact(owed * (1 + step_rate(one.interest_rate))) - owed for one, owed in held.items()}
            self.book(row, "interest", 0.0, 0.0, interest, 0.0)

    def _compounding(self, yearly_rate: float) -> float:
        return float((1 + yearly_rate) ** (1 / self._accounts.reruns.clock.unit.per_year) - 1)

    def _shares(
        self, row: int, held: dict[Liability, float], which: object, amount: float, category: str
    ) -> list[tuple[Liability, float]]:
        """Return the changes that an amount makes: to one liability, or to those of a name, oldest first."""
        if isinstance(which, Liability):
            if held.get(which, 0.0) + amount < 0:
                raise self._too_much(row, category, which.name)
            if which.lender is not None and which not in held:
                self._accounts.row(which.lender)  # which refuses a lender that could not be repaid
            return [(which, amount)]
        if not isinstance(which, str) or amount > 0:
            raise SimulationError(f'"{category}" needs a Liability to lend on, not {which!r}. A name can only repay.')
        parts = _oldest_first({one: owed for one, owed in held.items() if one.name == which}, -amount)
        if sum(parts.values()) < -amount:
            names = {one.name for one in held}
            raise self._too_much(row, category, which, suggest(which, names) if names and which not in names else "")
        return [(one, -part) for one, part in parts.items()]

    def _in_debt(self, row: int) -> float:
        return sum([owed for one, owed in self._owed[row].items() if one.name != APART], 0.0)

    def _repaid(self, row: int) -> float:
        return float(self._in_debt(row) - self._accounts.debt[row])

    def _take(self, row: int, amount: float) -> dict[Liability, float]:
        """Take an amount off the liabilities that are part of the debt. Returns how much came off each."""
        if amount <= 0:
            return {}
        held = self._owed[row]
        parts = _oldest_first({one: owed for one, owed in held.items() if one.name != APART}, amount)
        self._hold(row, {one: owed - parts.get(one, 0.0) for one, owed in held.items()})
        return parts

    def _add(self, row: int, more: Mapping[Liability, float]) -> None:
        held = self.of(row)
        self._hold(row, held | {one: held.get(one, 0.0) + amount for one, amount in more.items()})

    def _hold(self, row: int, held: dict[Liability, float]) -> None:
        self._owed[row] = held = {one: owed for one, owed in held.items() if owed}
        if not held:
            del self._owed[row]
        for one in held:
            if one.interest_rate or one.name != APART:
                self.need_settling = True

    def _too_much(self, row: int, category: str, name: str = "", advice: str = "") -> SimulationError:
        entity, which = self._accounts.holders[row][0], f' on "{name}"' if name else ""
        message = f'"{category}" would take more off entity {entity}\'s debt than it owes{which}. {advice}'
        return SimulationError(message.rstrip())


def _oldest_first(held: Mapping[Liability, float], amount: float) -> dict[Liability, float]:
    """Share a repayment among some liabilities, paying off each in turn."""
    parts = {}
    for liability, owed in held.items():
        if amount > 0:
            parts[liability] = min(owed, amount)
            amount -= parts[liability]
    return parts
