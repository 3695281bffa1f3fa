"""Population aggregation in arid environments (Janssen 2010). Sections cited are those of its model description."""

from ecs_village.systems.arid.census import NewYearSystem
from ecs_village.systems.arid.exchange import ExchangeSystem
from ecs_village.systems.arid.farming import HarvestSystem, KnowledgeSystem, SoilSystem
from ecs_village.systems.arid.migration import MigrationSystem
from ecs_village.systems.arid.observer import AridObserver
from ecs_village.systems.arid.parameters import AridParameters
from ecs_village.systems.arid.population import BirthSystem, DeathSystem
from ecs_village.systems.arid.rainfall import RainfallSystem
from ecs_village.systems.arid.setup import OpeningLandscape
from ecs_village.systems.arid.sharing import SharingSystem
from ecs_village.systems.arid.storage import StorageSystem

__all__ = [
    "AridObserver",
    "AridParameters",
    "BirthSystem",
    "DeathSystem",
    "ExchangeSystem",
    "HarvestSystem",
    "KnowledgeSystem",
    "MigrationSystem",
    "NewYearSystem",
    "OpeningLandscape",
    "RainfallSystem",
    "SharingSystem",
    "SoilSystem",
    "StorageSystem",
]
