"""A model's invariants, which are conditions that must always be true and that a run can be asked to check."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ecs_village.running.simulation import Simulation


class Invariants:
    """The conditions that must always be true of a model's state, such as that everyone belongs to a household.

    Subclass this, and set the subclass as an observer's `invariants`. A run with checks turned on tests them after
    every system, and raises an error that names the system which broke one. Each run makes its own instance, so the
    instance may remember what it saw at the last check.
    """

    def always(self, sim: "Simulation", events: list[tuple[str, int | None]]) -> Iterator[str]:
        """Yield a description of each broken condition that must hold after every system's turn.

        `events` lists the events since the last check, each as its kind and its entity. Anything that is yielded stops
        the run with an error.
        """
        return iter(())

    def by_the_end_of_the_step(self, sim: "Simulation") -> Iterator[str]:
        """Yield a description of each broken condition that a later system may still repair within the step.

        The run stops with an error if any is still yielded at the end of the step. Keep a description the same for as
        long as its condition stays broken, because the words are used to trace the system that broke it.
        """
        return iter(())
