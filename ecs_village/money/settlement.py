"""Settling all the accounts, which means covering shortfalls, borrowing what remains and charging interest.

This can be done in a system's turn, in its place on a step when it is skipped, or for many such steps in one loop.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ecs_village.money import kernels
from ecs_village.money.accounts import Accounts
from ecs_village.money.amounts import Floats
from ecs_village.money.liabilities import StepRate

Rows = NDArray[np.int64]

EARLIER_WORK = 50_000
"""The work, in accounts times steps, after which a process compiles the loops, as it is likely to make more runs."""
MOST_ACCOUNTS = 400
"""The most accounts for which the loops are compiled. In larger runs memory is scarce, and numba takes about 100 MB."""

_NO_ROWS: Rows = np.zeros(0, np.int64)


class Groups:
    """A list of account holders, arranged in small groups, whose accounts the ledger needs to find quickly.

    Its main use is to list who pays off whose negative cash. Each group is then a pair: a holder, and the guarantor who
    helps that holder.

    The method `rows` gives the positions of their accounts in the array of balances. It leaves out any group in which
    an account has closed.
    """

    def __init__(self, accounts: Accounts, groups: Iterable[tuple[int, ...]], *, shared: bool = False) -> None:
        self._accounts, self._groups = accounts, tuple(groups)
        self.shared = shared
        """True if the groups are pairs of an account and a guarantor who pool their money."""
        self._rows, self._made_at = _NO_ROWS, -1

    def rows(self) -> Rows:
        """Return the index, in the array of all balances, of every account in these groups of account holders.

        A group is usually a holder and the guarantor who pays off that holder's negative cash. The result is then one
        flat array: holder, guarantor, holder, guarantor, and so on.
        """
        if self._made_at != self._accounts.changes:
            row_of = self._accounts.rows
            held = [row_of[one] for group in self._groups if all(map(row_of.__contains__, group)) for one in group]
            self._rows, self._made_at = np.array(held, np.int64), self._accounts.changes
        return self._rows


class AnyHas:
    """A callable that returns True when any of the `watched` accounts has at least the amount `enough` in cash.

    It is a class so that the engine can read `watched` and `enough`, and make the same test inside its fast loop over
    many steps (`kernels.pass_steps`).
    """

    def __init__(self, accounts: Accounts, watched: Iterable[int], enough: float) -> None:
        self._accounts, self._watched, self.enough = accounts, tuple(watched), float(enough)
        self.groups = Groups(accounts, zip(self._watched))

    def __call__(self) -> bool:
        rows, cash, enough = self._accounts.rows, self._accounts.cash, self.enough
        for account in self._watched:  # noqa: SIM110  (`any` takes twice as long, and this is asked daily)
            if account in rows and cash[rows[account]] >= enough:
                return True
        return False


class BeyondLimits:
    """A callable that returns True when any account's negative cash is more than that account may borrow.

    If an account pools its money with other accounts (its guarantors), their cash is added to its own for this test.
    """

    def __init__(self, accounts: Accounts, pairs: Groups) -> None:
        self._accounts, self._pairs = accounts, pairs

    def __call__(self) -> bool:
        accounts, rows = self._accounts, self._pairs.rows().tolist() if self._pairs.shared else []
        cash, debt, limit = accounts.cash.tolist(), accounts.debt, accounts.pages[kernels.LIMIT]
        for account, guarantor in zip(rows[::2], rows[1::2], strict=True):
            cash[account] += cash[guarantor]
            cash[guarantor] = 0
        return min(cash, default=0) < 0 and any(
            own < 0 and debt[row] - own > limit[row] for row, own in enumerate(cash)
        )


class Settler:
    """Settles a run's accounts: it has guarantors pay off negative cash, borrows the rest, and charges interest.

    A guarantor is an account that has agreed to help another. The module `kernels` does the arithmetic, and this class
    records the guarantors' transfers for the results.
    """

    work_so_far: ClassVar[int] = 0
    """The number of accounts times the number of steps, summed over the runs that this process has settled."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self._is_compiled: bool | None = None
        self._gifts: Floats = np.zeros(0)
        self._exempt: frozenset[int] = frozenset()
        self._guarantors: dict[int, Sequence[int]] = {}
        self._pairs = Groups(accounts, ())

    def __getstate__(self) -> dict[str, Any]:
        """Return this object's attributes, for copying or pickling a run.

        The result leaves out the decision on whether to speed up borrowing and interest with the numba compiler. The
        copy decides that afresh, since it may be running in another process.
        """
        return vars(self) | {"_is_compiled": None, "_gifts": np.zeros(0)}

    def pairs(self, guarantors: Mapping[int, Sequence[int]], shared: bool) -> Groups:
        """List who will pay off whose negative cash, as (account holder, guarantor) pairs.

        `guarantors` maps each account holder to the holders that will help it. `shared` says whether a holder and its
        guarantors pool their money. The previous result is reused if both arguments are unchanged.
        """
        if guarantors != self._guarantors or shared != self._pairs.shared:
            pairs = [(account, guarantor) for account, some in guarantors.items() for guarantor in some]
            self.accounts.check_holders(one for pair in pairs for one in pair)
            self._guarantors = {account: [*some] for account, some in guarantors.items()}
            self._pairs = Groups(self.accounts, pairs, shared=shared)
        return self._pairs

    def cover(self, pairs: Groups) -> None:
        """Have each guarantor pay off the negative cash of the account that it is paired with, as far as it can."""
        rows, step = pairs.rows(), self.accounts.entry_step
        self._enter_gifts(self._run(kernels.cover, rows, pairs.shared, step, self._gift_buffer(rows, 1), 0))

    def borrow(self) -> None:
        """Turn each account's negative cash into debt, up to its limit, and note that this step's borrowing is done."""
        accounts = self.accounts
        accounts.settled_on, accounts.unsettled_by = accounts.reruns.clock.step, None
        self._run(kernels.borrow, max(accounts.entry_step, 1))

    def charge(self, rate: float, exempt: frozenset[int]) -> None:
        """Add one step's interest, at `rate`, to the debt of every account except those at the indices in `exempt`."""
        self._mark_exempt(exempt)
        self._run(kernels.charge, rate)

    def settle(self, pairs: Groups, rate: float, exempt: frozenset[int]) -> None:
        """Deal with all negative cash and charge one step's interest, in one call.

        In each (account, guarantor) pair of `pairs`, the guarantor pays off the account's negative cash if it can. What
        remains is borrowed. Interest at `rate` is then charged, except to the accounts at the indices in `exempt`.
        """
        accounts, rows = self.accounts, pairs.rows()
        if exempt is not self._exempt:
            self._mark_exempt(exempt)
        accounts.settled_on, accounts.unsettled_by = accounts.entry_step, None
        if noted := self._run(
            kernels.settle, rows, pairs.shared, rate, accounts.entry_step, self._gift_buffer(rows, 1), 0
        ):
            self._enter_gifts(noted)

    def pass_steps(
        self, pairs: Groups, rate: float, exempt: frozenset[int], until: AnyHas | None, limited: bool, stop: int
    ) -> int:
        """Advance the accounts through many steps in one fast loop, and return the step at which the loop stopped.

        Each step's negative cash is covered or borrowed, interest is charged, and the next step's recurring payments
        are made. The loop stops at the step `stop`, or earlier if the condition `until` holds. If `limited` is true, it
        also stops when an account needs more than it may borrow. The returned step's borrowing and interest have yet to
        be done.
        """
        accounts, rows = self.accounts, pairs.rows()
        if exempt is not self._exempt:
            self._mark_exempt(exempt)
        (due, origin), first = accounts.orders.table(), accounts.entry_step
        watched, enough = (_NO_ROWS, 0.0) if until is None else (until.groups.rows(), until.enough)
        gifts = self._gift_buffer(rows, stop - first)
        step, noted = self._run(
            kernels.pass_steps, rows, pairs.shared, rate, gifts, due, origin, watched, enough, limited, first, stop
        )
        if noted:
            self._enter_gifts(noted)
        if step > first:
            accounts.entry_step, accounts.settled_on, accounts.unsettled_by = step, step - 1, None
        return accounts.entry_step

    def _run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        """Apply one piece of arithmetic, such as borrowing or charging interest, to all the accounts' balances.

        `loop` is the function from the module `kernels` that does the arithmetic, and `arguments` are its further
        arguments. The first call in a run decides whether those functions are speeded up with the numba compiler.
        """
        accounts = self.accounts
        if self._is_compiled is None:
            self._is_compiled = Settler.work_so_far >= EARLIER_WORK and len(accounts.rows) <= MOST_ACCOUNTS
            Settler.work_so_far += len(accounts.rows) * accounts.reruns.clock.steps
        if self._is_compiled:
            return kernels.compiled()[loop](accounts.books, accounts.books, *arguments)
        views = [one.data if type(one) is np.ndarray and one.ndim == 1 else one for one in arguments]
        return loop(accounts.books, accounts.pages, *views)

    def _mark_exempt(self, exempt: frozenset[int]) -> None:
        """Flag the accounts at the indices in `exempt`, and no others, as paying no interest."""
        if exempt != self._exempt:
            marks = self.accounts.books[kernels.EXEMPT]
            marks[:] = 0
            marks[[*exempt]] = 1
        self._exempt = exempt

    def _gift_buffer(self, pairs: Rows, steps: int) -> Floats:
        """Return an array for logging the transfers by which one account (a guarantor) covers another's negative cash.

        `pairs` lists the accounts and their guarantors. The array has room for two transfers for each pair on each of
        `steps` steps. It has length zero if the run records no tables.
        """
        if self.accounts.journal is not None and len(self._gifts) < 4 * len(pairs) * steps:
            self._gifts = np.empty(4 * len(pairs) * steps)
        return self._gifts

    def _enter_gifts(self, noted: int) -> None:
        """Record, for the results' table `ledger`, the transfers by which accounts have covered others' negative cash.

        The transfers were logged in the array `_gifts`, and fill its first `noted` values.
        """
        if noted and self.accounts.journal is not None:
            self.accounts.journal.gifts += self._gifts[:noted].tobytes()


class Routine:
    """A callable that borrows to cover negative cash and charges interest, on steps when the finance system is skipped.

    `sim.ledger.keep_settling` creates one.
    """

    def __init__(
        self,
        settler: Settler,
        first: Callable[[], object] | None,
        pairs: Groups,
        rate: float,
        exempt: frozenset[int],
        step_rate: StepRate | None,
    ) -> None:
        self._settler, self._first, self._step_rate = settler, first, step_rate
        self._pairs, self._rate, self._exempt = pairs, rate, exempt
        self._liabilities = settler.accounts.liabilities

    def __call__(self) -> None:
        settler = self._settler
        if self._first is not None:
            self._first()
        if not self._liabilities.need_settling:
            return settler.settle(self._pairs, self._rate, self._exempt)
        settler.cover(self._pairs)
        settler.borrow()
        with self._liabilities.aside(self._step_rate):
            settler.charge(self._rate, self._exempt)

    def is_plain(self) -> bool:
        """Return whether borrowing and interest can be done for many steps in one fast loop (`kernels.pass_steps`).

        They cannot if the system gave `sim.ledger.keep_settling` a function to call on each step. Nor can they while
        any account has a named loan (a `Liability`), other than an interest-free reconstruction loan.
        """
        return self._first is None and not self._liabilities.need_settling

    def pass_steps(self, until: AnyHas | None, limited: bool, stop: int) -> int:
        return self._settler.pass_steps(self._pairs, self._rate, self._exempt, until, limited, stop)
