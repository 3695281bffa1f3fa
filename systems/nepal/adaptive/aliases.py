"""Types with which a type checker can check each use of the parameters of `nepal/adaptive`."""

from typing import Protocol, TypeAlias

from ecs_village import Reader, Simulation, View
from ecs_village.systems.nepal.adaptations.distress_sales import WithSales
from ecs_village.systems.nepal.adaptive.parameters import CopingRules, Credit, Spending


class AdaptiveParameters(WithSales):
    """The Nepal parameters with the groups that the adaptive systems add. Only type checkers use this class."""

    spending: Spending
    credit: Credit
    coping: CopingRules


AdaptiveSimulation: TypeAlias = Simulation[AdaptiveParameters]
"""A `NepalSimulation` whose `parameters` also have the groups `spending`, `credit`, `coping` and `distress_sales`."""

AdaptiveView: TypeAlias = View[AdaptiveParameters]
"""A `NepalView` whose `parameters` also have the groups `spending`, `credit`, `coping` and `distress_sales`."""


class AdaptiveReader(Reader, Protocol):
    """Either an `AdaptiveSimulation` or an `AdaptiveView`, for a function that both systems and rules call."""

    @property
    def parameters(self) -> AdaptiveParameters:
        """The parameters that are in force on this step."""
