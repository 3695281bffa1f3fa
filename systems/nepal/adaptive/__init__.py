"""Systems for households that live within a budget and can run short of money.

The scenario `nepal/adaptive` adds them to the paper's systems.
"""

from ecs_village.systems.nepal.adaptive.aliases import AdaptiveSimulation
from ecs_village.systems.nepal.adaptive.coping import CopingSystem
from ecs_village.systems.nepal.adaptive.credit import CreditSystem
from ecs_village.systems.nepal.adaptive.plans import Plan
from ecs_village.systems.nepal.adaptive.spending import SpendingSystem

__all__ = ["AdaptiveSimulation", "CopingSystem", "CreditSystem", "Plan", "SpendingSystem"]
