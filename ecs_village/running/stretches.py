"""A fast path for consecutive steps on which no system has to run.

On such steps, standing orders are paid, accounts are settled and `Life` objects end, and nothing else happens.
"""

from collections.abc import Callable, Container

from ecs_village.model.schedule import Slot
from ecs_village.money.accounts import Accounts
from ecs_village.money.settlement import AnyHas, BeyondLimits, Routine
from ecs_village.money.turns import OVER, Turn


class Stretch:
    """A series of steps on which no system has to run, which the ledger can therefore pass in one loop.

    The loop pauses for each `Life` that ends, so that its end is handled on the right step and in its system's turn.
    """

    def __init__(
        self, slots: list[Slot], routine: Routine, condition: AnyHas | None, ender: Slot | None, limited: bool
    ) -> None:
        self._routine, self._condition, self._ender, self._limited = routine, condition, ender, limited
        self._stale = [stale for slot in slots for stale in slot.stale] if ender else []

    @classmethod
    def plan(cls, slots: list[Slot], watchful: list[Slot]) -> "Stretch | None":
        """Return a `Stretch` if the skipped systems that still need checking (`watchful`) allow one, or else None.

        They must be, in this order: at most one that ends lives, at most one that waits for a sum of cash, and one that
        keeps settling the accounts, and may wait for a shortfall that cannot be borrowed. A stretch ends lives without
        calling `process`, so the first must be a bundled one. A user's `process` may do more at each end.
        """
        *others, settler = watchful
        routine = settler.while_asleep
        if type(routine) is not Routine or not routine.is_plain() or settler.endings:
            return None
        limited = type(settler.wake_when) is BeyondLimits
        if settler.wake_when and not limited:
            return None
        condition = ender = None
        if others and type(others[-1].wake_when) is AnyHas and not (others[-1].while_asleep or others[-1].endings):
            condition = others[-1].wake_when
            others.pop()
        last = others[-1] if others else None
        if last and last.is_bundled and len(last.endings) == 1 and not (last.wake_when or last.while_asleep):
            ender = others.pop()
        return None if others else cls(slots, routine, condition, ender, limited)

    def next_end(self) -> int:
        """Return the step on which the next `Life` ends, or `OVER` if none will."""
        return OVER if self._ender is None else self._ender.next_end

    def run(
        self,
        accounts: Accounts,
        turn: Turn[Slot],
        limit: int,
        busy: Container[int],
        recorded: Container[int],
        stops: Callable[[], bool],
    ) -> int:
        """Advance from the current step, whose standing orders have been paid, to the step `limit` at the latest.

        It stops before any step in `busy`, on any step in `recorded`, and when `stops()` is true. The clock is left on
        a step whose orders have been paid and whose accounts have yet to be settled.

        Returns:
            Usually 0. If the end of a life has made a system due, it returns the position in the schedule from which
            the systems have yet to take their turns on that step.
        """
        clock, ender, routine = accounts.reruns.clock, self._ender, self._routine
        step, limit = clock.step, min(limit, accounts.orders.last_step())
        alarms = accounts.reruns.alarms
        while step < limit and step not in recorded:
            pause = limit
            if ender is not None:
                if ender.next_end <= step:
                    turn.party, turn.position = ender, ender.position
                    ender.endings[0].end_due()
                    ender.next_end = ender.endings[0].next_end()
                    if any(self._stale) or stops() or not routine.is_plain():
                        return ender.position + 1
                    turn.party, turn.position = turn.outside, OVER
                pause = min(ender.next_end, limit)
            stop = step
            while stop < pause and stop not in recorded and stop + 1 not in alarms and stop + 1 not in busy:
                stop += 1
            if stop == step:
                break
            step = clock.step = routine.pass_steps(self._condition, self._limited, stop)
            if step < stop:
                break
        return 0
