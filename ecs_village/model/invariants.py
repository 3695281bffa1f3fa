"""What must hold of a model, for a checked run to test."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation


class Invariants:
    """What must hold of a model. One is made for a run, so it may remember what it saw at the last check."""

    def always(self, sim: "Simulation", events: list[tuple[str, int | None]]) -> Iterator[str]:
        """What is wrong, however briefly. `events` has the kind and entity of each since the last check."""
        return iter(())

    def by_the_end_of_the_step(self, sim: "Simulation") -> Iterator[str]:
        """What a later system may yet put right. Keep the words the same for as long as it stays wrong."""
        return iter(())
