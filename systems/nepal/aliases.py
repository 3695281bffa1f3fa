"""Types with which a type checker can check each use of `sim.parameters` and `view.parameters` in the Nepal model."""

from typing import Protocol, TypeAlias

from ecs_village import Reader, Simulation, View
from ecs_village.systems.nepal.parameters import NepalParameters

NepalSimulation: TypeAlias = Simulation[NepalParameters]
"""Short for `Simulation[NepalParameters]`: an ordinary `Simulation` whose `parameters` a type checker can check."""

NepalView: TypeAlias = View[NepalParameters]
"""Short for `View[NepalParameters]`: an ordinary `View` whose `parameters` a type checker can check."""


class NepalReader(Reader, Protocol):
    """The type of an argument that may be the running simulation or a read-only view of it.

    It accepts a `NepalSimulation` or a `NepalView`. Use it for a function that only reads the model's state.
    """

    @property
    def parameters(self) -> NepalParameters:
        """The parameter values that apply on the current time step."""
