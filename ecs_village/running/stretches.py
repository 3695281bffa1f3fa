"""A fast path for consecutive steps on which no system has to run.

On such steps, standing orders are paid, accounts are settled and `Life` objects end, and nothing else happens.
"""

from collections.abc import Callable, Container

from ecs_village.model.schedule import Slot
from ecs_village.money.accounts import Accounts
from ecs_village.money.settlement import AnyHas, BeyondLimits, Routine
from ecs_village.money.turns import OVER, Turn


class Stretch:
    """A series of steps on which no system has to run, so that payments and interest can be done in a fast loop.

    The loop pauses whenever an entity's `Life` ends, as when an animal reaches its last age. The responsible system's
    callback can then handle that on the right step.
    """

    def __init__(
        self, slots: list[Slot], routine: Routine, condition: AnyHas | None, ender: Slot | None, limited: bool
    ) -> None:
        self._routine, self._condition, self._ender, self._limited = routine, condition, ender, limited
        self._stale = [stale for slot in slots for stale in slot.stale] if ender else []

    @classmethod
    def plan(cls, slots: list[Slot], watchful: list[Slot]) -> "Stretch | None":
        """Return a `Stretch` if the coming steps, on which no system is due, can be done in a fast loop, or None.

        `slots` holds all the systems. `watchful` holds those that are being skipped but still need attention on each
        step. The loop can stand in for at most three of those, which must run in the following order.

        First may come a system that has called `sim.ledger.end_lives`. It must be built in, because the loop does not
        call its `process`, in which a user's system might do more. Next may come a system that waits for an account to
        reach an amount of cash. Last must come a system that has called `sim.ledger.keep_settling`, which may also wait
        for an account to need more than it can borrow.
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
        """Return the next step on which an entity's `Life` ends, as when an animal reaches its last age.

        If there is none, the result is `OVER`, a number larger than any step.
        """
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
        """Advance the accounts and the clock in a fast loop, without running any system, as far as the step `limit`.

        The loop stops before any step in `busy`, on any step in `recorded`, and when `stops()` is true. It both starts
        and ends part-way through a step: the recurring payments have been made, but borrowing and interest have yet to
        be done.

        Returns:
            Usually 0. If the end of an entity's `Life`, such as an animal's, means that systems must run on the current
            step, the result is the position in the schedule of the first system that has yet to run.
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
