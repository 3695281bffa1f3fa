"""The state of the village on step 0 (sections I1-I14 of the paper)."""

from ecs_village.systems.nepal.setup.finances import OpeningFinances
from ecs_village.systems.nepal.setup.village import OpeningVillage

__all__ = ["OpeningFinances", "OpeningVillage"]
