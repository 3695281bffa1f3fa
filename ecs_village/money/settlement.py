"""Settling all the accounts: in a system's turn, in its place while it sleeps, and over a stretch of quiet steps."""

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
"""A process whose earlier runs came to this many accounts times steps is likely to make many more, so it compiles."""
MOST_ACCOUNTS = 400
"""A run with more accounts is not compiled, since memory is then scarcer than time, and numba takes about 100 MB."""

_NO_ROWS: Rows = np.zeros(0, np.int64)


class Groups:
    """Groups of accounts, and their rows in one array. A group is left out once any of its accounts has closed."""

    def __init__(self, accounts: Accounts, groups: Iterable[tuple[int, ...]], *, shared: bool = False) -> None:
        self._accounts, self._groups = accounts, tuple(groups)
        self.shared = shared
        """True if they are pairs of an account and a guarantor who share a purse."""
        self._rows, self._made_at = _NO_ROWS, -1

    def rows(self) -> Rows:
        if self._made_at != self._accounts.changes:
            row_of = self._accounts.rows
            held = [row_of[one] for group in self._groups if all(map(row_of.__contains__, group)) for one in group]
            self._rows, self._made_at = np.array(held, np.int64), self._accounts.changes
        return self._rows


class AnyHas:
    """The condition that any of some accounts has enough cash. A stretch of quiet steps can test it as it goes."""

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
    """The condition that some account lacks more than it may borrow, counting the cash of those who share its purse."""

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
    """Runs the loops of `kernels` on one run's books, and keeps the journal in step with them."""

    work_so_far: ClassVar[int] = 0
    """The accounts times the steps of the runs in this process that have settled accounts."""

    def __init__(self, accounts: Accounts) -> None:
        self.accounts = accounts
        self._is_compiled: bool | None = None
        self._gifts: Floats = np.zeros(0)
        self._exempt: frozenset[int] = frozenset()
        self._guarantors: dict[int, Sequence[int]] = {}
        self._pairs = Groups(accounts, ())

    def __getstate__(self) -> dict[str, Any]:
        """Let a copy choose again whether to compile, since it may be in another process."""
        return vars(self) | {"_is_compiled": None, "_gifts": np.zeros(0)}

    def pairs(self, guarantors: Mapping[int, Sequence[int]], shared: bool) -> Groups:
        """Pair each account with each of its guarantors. They seldom change, so the last pairs are used again."""
        if guarantors != self._guarantors or shared != self._pairs.shared:
            pairs = [(account, guarantor) for account, some in guarantors.items() for guarantor in some]
            self.accounts.check_holders(one for pair in pairs for one in pair)
            self._guarantors = {account: [*some] for account, some in guarantors.items()}
            self._pairs = Groups(self.accounts, pairs, shared=shared)
        return self._pairs

    def cover(self, pairs: Groups) -> None:
        rows, step = pairs.rows(), self.accounts.entry_step
        self._enter_gifts(self._run(kernels.cover, rows, pairs.shared, step, self._room_for(rows, 1), 0))

    def borrow(self) -> None:
        accounts = self.accounts
        accounts.settled_on, accounts.unsettled_by = accounts.reruns.clock.step, None
        self._run(kernels.borrow, max(accounts.entry_step, 1))

    def charge(self, rate: float, exempt: frozenset[int]) -> None:
        self._mark(exempt)
        self._run(kernels.charge, rate)

    def settle(self, pairs: Groups, rate: float, exempt: frozenset[int]) -> None:
        """Cover, borrow and charge interest in one call."""
        accounts, rows = self.accounts, pairs.rows()
        if exempt is not self._exempt:
            self._mark(exempt)
        accounts.settled_on, accounts.unsettled_by = accounts.entry_step, None
        if noted := self._run(
            kernels.settle, rows, pairs.shared, rate, accounts.entry_step, self._room_for(rows, 1), 0
        ):
            self._enter_gifts(noted)

    def pass_steps(
        self, pairs: Groups, rate: float, exempt: frozenset[int], until: AnyHas | None, limited: bool, stop: int
    ) -> int:
        """Settle and pay orders until the step `stop`, or until a condition holds. Returns the step left to settle."""
        accounts, rows = self.accounts, pairs.rows()
        if exempt is not self._exempt:
            self._mark(exempt)
        (due, origin), first = accounts.orders.table(), accounts.entry_step
        watched, enough = (_NO_ROWS, 0.0) if until is None else (until.groups.rows(), until.enough)
        gifts = self._room_for(rows, stop - first)
        step, noted = self._run(
            kernels.pass_steps, rows, pairs.shared, rate, gifts, due, origin, watched, enough, limited, first, stop
        )
        if noted:
            self._enter_gifts(noted)
        if step > first:
            accounts.entry_step, accounts.settled_on, accounts.unsettled_by = step, step - 1, None
        return accounts.entry_step

    def _run(self, loop: Callable[..., Any], *arguments: Any) -> Any:
        accounts = self.accounts
        if self._is_compiled is None:
            self._is_compiled = Settler.work_so_far >= EARLIER_WORK and len(accounts.rows) <= MOST_ACCOUNTS
            Settler.work_so_far += len(accounts.rows) * accounts.reruns.clock.steps
        if self._is_compiled:
            return kernels.compiled()[loop](accounts.books, accounts.books, *arguments)
        views = [one.data if type(one) is np.ndarray and one.ndim == 1 else one for one in arguments]
        return loop(accounts.books, accounts.pages, *views)

    def _mark(self, exempt: frozenset[int]) -> None:
        if exempt != self._exempt:
            marks = self.accounts.books[kernels.EXEMPT]
            marks[:] = 0
            marks[[*exempt]] = 1
        self._exempt = exempt

    def _room_for(self, pairs: Rows, steps: int) -> Floats:
        """Return an array in which every pair could note two gifts on each step, or an empty one if none is kept."""
        if self.accounts.journal is not None and len(self._gifts) < 4 * len(pairs) * steps:
            self._gifts = np.empty(4 * len(pairs) * steps)
        return self._gifts

    def _enter_gifts(self, noted: int) -> None:
        if noted and self.accounts.journal is not None:
            self.accounts.journal.gifts += self._gifts[:noted].tobytes()


class Routine:
    """The settlement that is repeated in a system's place on each step while it sleeps."""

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
        """Return whether the loops of `kernels` are all that it needs, so that they can pass many steps in one call."""
        return self._first is None and not self._liabilities.need_settling

    def pass_steps(self, until: AnyHas | None, limited: bool, stop: int) -> int:
        return self._settler.pass_steps(self._pairs, self._rate, self._exempt, until, limited, stop)
