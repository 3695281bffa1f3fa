"""Testing a model's invariants after every system, to name the one that breaks them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from ecs_village.errors import InvariantError
from ecs_village.model.invariants import Invariants
from ecs_village.model.schedule import Slot
from ecs_village.model.systems import System
from ecs_village.money.accounts import Accounts
from ecs_village.money.turns import Turn

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation

_MOST_SHOWN = 10


class Checker:
    """Tests a model's invariants (conditions that should always hold) in a run with `check=True`.

    They are tested after each system runs, so that the error can name the system that broke one.
    """

    def __init__(
        self, sim: "Simulation", invariants: Invariants, turn: Turn[Slot], accounts: Accounts, events: list[Any]
    ) -> None:
        self._sim, self._invariants, self._turn, self._accounts, self._events = sim, invariants, turn, accounts, events
        self._slot = Slot("invariants", System())
        self._events_seen = 0
        self._unsettled: dict[str, str] = {}
        """Each problem that must be put right by the end of the step, with the system after whose turn it appeared."""

    def after(self, culprit: str) -> None:
        """Test the model's invariants (conditions that should always hold), and raise `InvariantError` if any fails.

        `culprit` is the name of what has just run, which is usually a system. The error gives it as the cause.
        """
        events = [(kind, entity) for _, kind, entity, *_ in self._events[self._events_seen :]]
        self._events_seen += len(events)
        with self._own_turn():
            broken = list(self._invariants.always(self._sim, events))
        if abs(transferred := self._accounts.transferred) > 1e-3:
            broken.append(f"transfers add up to {transferred:,.2f}, not zero. Use sim.ledger.transfer")
        if abs(ordered := self._accounts.orders.transfers_today(self._turn.party)) > 1e-3:
            broken.append(f'its orders of "transfer" add up to {ordered:,.2f}, not zero. Use another category')
        if broken:
            raise _invariant_error(culprit, broken, "")
        self.note_unsettled(culprit)

    def note_unsettled(self, culprit: str) -> None:
        """Note which system first broke a condition that must hold at the end of the step, in a checked run.

        A later system may still put the problem right, so no error is raised yet. Each new failure is attributed to
        `culprit`, the name of the system that has just run.
        """
        with self._own_turn():
            wrong = list(self._invariants.by_the_end_of_the_step(self._sim))
        self._unsettled = {problem: self._unsettled.get(problem, culprit) for problem in wrong}

    def end_step(self) -> None:
        """Raise `InvariantError` if a condition that must hold by the end of each step is still failing.

        The error names the system after which the condition began to fail.
        """
        for culprit in self._unsettled.values():
            its_own = [problem for problem, since in self._unsettled.items() if since == culprit]
            raise _invariant_error(culprit, its_own, ", and no later system put it right")

    @contextmanager
    def _own_turn(self) -> Iterator[None]:
        """Provide a `with` block in which the checks of `check=True` can read the run's data without affecting the run.

        The engine notes which data each system reads, so that it can run the system again when those data change.
        Without this block, whatever the checks read would be noted as read by the system that has just run. That system
        could then run again needlessly, or miss a change. Inside the block, the reading is noted under a dummy system
        instead.
        """
        running, self._turn.party = self._turn.party, self._slot
        try:
            yield
        finally:
            self._turn.party = running


def _invariant_error(culprit: str, problems: list[str], besides: str) -> InvariantError:
    more = [f"and {len(problems) - _MOST_SHOWN:,} more"] if len(problems) > _MOST_SHOWN else []
    return InvariantError(f"{culprit} broke an invariant{besides}: {'; '.join(problems[:_MOST_SHOWN] + more)}.")
