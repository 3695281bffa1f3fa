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
        """Check the conditions that must hold after each system runs, and yield a description of each broken one.

        `events` lists the events since the last check, each as its kind and its entity. Anything that is yielded stops
        the run with an error.
        """
        return iter(())

    def by_the_end_of_the_step(self, sim: "Simulation") -> Iterator[str]:
        """Check the conditions that need hold only at the end of a step, and yield a description of each broken one.

        One system may break such a condition if a later system repairs it. The run stops with an error only if the
        condition is still broken at the end of the step.

        To name the system at fault, the engine looks for the point in the step at which the same description first
        appeared. So yield exactly the same text for as long as a condition stays broken.
        """
        return iter(())
