"""Types with which a type checker can check each use of the parameters of `nepal/adaptive`."""

from typing import Protocol, TypeAlias

from ecs_village import Reader, Simulation, View
from ecs_village.systems.nepal.adaptations.distress_sales import WithSales
from ecs_village.systems.nepal.adaptive.parameters import CopingRules, Credit, Spending


class AdaptiveParameters(WithSales):
    """A type for type checkers only: the Nepal parameters, plus those for spending, credit, coping and asset sales."""

    spending: Spending
    credit: Credit
    coping: CopingRules


AdaptiveSimulation: TypeAlias = Simulation[AdaptiveParameters]
"""A `NepalSimulation` whose `parameters` also have the groups `spending`, `credit`, `coping` and `distress_sales`."""

AdaptiveView: TypeAlias = View[AdaptiveParameters]
"""A `NepalView` whose `parameters` also have the groups `spending`, `credit`, `coping` and `distress_sales`."""


class AdaptiveReader(Reader, Protocol):
    """The type of an argument that may be the running simulation or a read-only view of it.

    It accepts an `AdaptiveSimulation` or an `AdaptiveView`. Use it for a function that only reads the model's state.
    """

    @property
    def parameters(self) -> AdaptiveParameters:
        """The parameter values that apply on the current time step."""
