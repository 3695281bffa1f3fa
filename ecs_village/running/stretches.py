"""A fast path for consecutive steps on which no system has to run.

On such steps, standing orders are paid, accounts are settled and `Life` objects end, and nothing else happens.
"""

from collections.abc import Callable, Container

from ecs_village.model.schedule import Slot
from ecs_village.money.accounts import Accounts
from ecs_village.money.settlement import AnyHas, BeyondLimits, Routine
from ecs_village.money.turns import OVER, Turn


class Stretch:
    """A fast way through a series of steps on which no system has to run. Only payments and interest are computed.

    The computation pauses whenever an entity, such as a goat, reaches the last age of its `Life`. It then calls the
    function that a system gave to `sim.ledger.end_lives`, for example to replace the goat on the right step.
    """

    def __init__(
        self, slots: list[Slot], routine: Routine, condition: AnyHas | None, ender: Slot | None, limited: bool
    ) -> None:
        self._routine, self._condition, self._ender, self._limited = routine, condition, ender, limited
        self._stale = [stale for slot in slots for stale in slot.stale] if ender else []

    @classmethod
    def plan(cls, slots: list[Slot], watchful: list[Slot]) -> "Stretch | None":
        """Return a `Stretch`, which passes the coming idle steps in a fast loop, or None if the loop cannot be used.

        An idle step is one on which no system is due to run. `slots` holds all the systems, and `watchful` holds those
        that still need something done on idle steps.

        The loop can do only three jobs for those systems, and only in the order below. The first two are optional.
        It cannot be used if the systems in `watchful` need anything else, or if two of them need the same job.

        1. Handle the ends of lives, such as animals' (`sim.ledger.end_lives`). This must be for a built-in system. A
           user's system might do more in its `process` method, which the loop does not call.
        2. Watch for an account to reach an amount of cash.
        3. Keep borrowing and charging interest (`sim.ledger.keep_settling`), provided that `Routine.is_plain` is true.
           The loop can also watch for an account that needs more than it can borrow.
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
        """Advance the accounts and the clock in a fast loop, without running any system, at most to the step `limit`.

        This saves time while no system has anything to do. `busy` holds the steps on which parameters change, and the
        loop stops just before any of those. `recorded` holds the steps that go in the results, and the loop stops on
        any of those. It also stops when `stops()` is true, or when something happens that a system is waiting for.

        Call this in the middle of a step, after its recurring payments and before its borrowing and interest. The loop
        stops at that same point of a step.

        Returns:
            Usually 0. The exception is when an animal's life ends, as when a goat is sold, and systems must react on
            that same step. The result then says where to resume: it is the position, in the running order, of the first
            system that has yet to run.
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
