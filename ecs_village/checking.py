"""Testing a model's invariants after every system, to name the one that breaks them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ecs_village.errors import InvariantError
from ecs_village.schedule import Slot, System

if TYPE_CHECKING:
    from ecs_village.simulation import Simulation

_MOST_SHOWN = 10


class Invariants:
    """What must hold of a model. One is made for a run, so it may remember what it saw at the last check."""

    def always(self, sim: "Simulation", events: list[tuple[str, int | None]]) -> Iterator[str]:
        """What is wrong, however briefly. `events` has the kind and entity of each since the last check."""
        return iter(())

    def by_the_end_of_the_step(self, sim: "Simulation") -> Iterator[str]:
        """What a later system may yet put right. Keep the words the same for as long as it stays wrong."""
        return iter(())


class Checker:
    def __init__(self, sim: "Simulation", invariants: Invariants) -> None:
        self._sim = sim
        self._invariants = invariants
        self._slot = Slot("invariants", System())
        self._events_seen = 0
        self._unsettled: dict[str, str] = {}
        """Each thing that is wrong for now, and since whose turn."""

    def after(self, culprit: str) -> None:
        sim = self._sim
        events = [(kind, entity) for _, kind, entity, *_ in sim._recorder.events[self._events_seen :]]
        self._events_seen += len(events)
        with self._own_turn():
            broken = list(self._invariants.always(sim, events))
        if abs(sim.ledger._transferred) > 1e-3:
            broken.append(f"transfers add up to {sim.ledger._transferred:,.2f}, not zero. Use sim.ledger.transfer")
        if abs(ordered := sim.ledger._orders.transfers_today(sim._running)) > 1e-3:
            broken.append(f'its orders of "transfer" add up to {ordered:,.2f}, not zero. Use another category')
        if broken:
            raise _broken(culprit, broken, "")
        self.note_unsettled(culprit)

    def note_unsettled(self, culprit: str) -> None:
        with self._own_turn():
            wrong = list(self._invariants.by_the_end_of_the_step(self._sim))
        self._unsettled = {problem: self._unsettled.get(problem, culprit) for problem in wrong}

    def end_step(self) -> None:
        for culprit in self._unsettled.values():
            its_own = [problem for problem, since in self._unsettled.items() if since == culprit]
            raise _broken(culprit, its_own, ", and no later system put it right")

    @contextmanager
    def _own_turn(self) -> Iterator[None]:
        """So that the rules which invariants read neither wake the system that has just run nor use up its news."""
        running, self._sim._running = self._sim._running, self._slot
        try:
            yield
        finally:
            self._sim._running = running


def _broken(culprit: str, problems: list[str], besides: str) -> InvariantError:
    more = [f"and {len(problems) - _MOST_SHOWN:,} more"] if len(problems) > _MOST_SHOWN else []
    return InvariantError(f"{culprit} broke an invariant{besides}: {'; '.join(problems[:_MOST_SHOWN] + more)}.")
